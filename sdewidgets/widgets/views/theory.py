"""The box "theory" of a chart, and what it computes in the background.

The solvers are imported only when a box is ticked, to save memory.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import bqplot as bq
import ipywidgets as ipw
import numpy as np

from sdewidgets.analysis.kolmogorov.messages import CannotServe, NoStationaryDistribution
from sdewidgets.analysis.stationary.phases import Sample
from sdewidgets.experiment import Experiment, Watch
from sdewidgets.model import Model
from sdewidgets.model.text.typeset import unicode_name
from sdewidgets.widgets.base import elements
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.drawing.chart import Chart
from sdewidgets.widgets.drawing.legend import JOINT, LIGHT_GREY, Entry
from sdewidgets.wording import calendar_text, listed, number_text

_PAINTED = "No theory: it describes the random chain, and not a painted schedule."
_NO_APPROXIMATION = ("several_outcomes", "no_density")  # a Gaussian would hide these findings


class Answer(NamedTuple):
    """What the theory gives, or None, with a line for the screen."""

    value: Any = None
    remark: str = ""


class TheoryBox(View):
    """A checkbox that computes ``compute(model, muted, *options)`` for the view that embeds it.

    It is a view of its own so that its estimate does not cancel that of its host, which it redraws
    when the answer arrives. Until then the last answer stays, to be drawn faintly.
    """

    css_class = "sw-theory-box"
    follows = ()

    def __init__(self, experiment: Experiment, compute: Callable[..., Answer], value: bool) -> None:
        super().__init__(experiment)
        self._compute, self._starts_ticked = compute, value
        self.answer = Answer()
        self._question: Any = None
        self._answered: Any = None
        self._lines: dict[Chart, bq.Lines] = {}
        self.start()

    def build(self) -> list[ipw.Widget]:
        self._box = elements.checkbox("theory", self._starts_ticked)
        self.on(self._box, lambda _: self._redraw_host())
        return [self._box]

    @property
    def is_stale(self) -> bool:
        return bool(self._answered != self._question)

    @property
    def remark(self) -> str:
        return "Computing the theory…" if self.is_stale else self.answer.remark

    def request(self, *options: Any) -> None:
        """Ask about the run on the screen. The host calls this whenever it draws."""
        run, is_ticked = self.outcome.run, self._box.value
        self.still_patience = 5 if is_ticked else 0
        self._question = question = (run.model, tuple(sorted(run.muted)), *options)
        if not is_ticked or run.settings.schedule is not None:
            self.answer = Answer(remark=_PAINTED if is_ticked else "")
            self._question = self._answered = None
        if self.is_stale:
            work = partial(_work, self._compute, question)
            self.estimate(work, self._receive, self._fail, key=question)
        else:
            self.subscription.cancel_estimate()

    def draw(self, chart: Chart, x: np.ndarray | None = None, y: np.ndarray | None = None) -> None:
        """Show a chart's curve, which is faint if it is stale, or else hide it."""
        if x is not None and y is not None:
            if chart not in self._lines:
                self._lines[chart] = chart.add(bq.Lines, stroke_width=2, colors=[JOINT])
            chart.plot(self._lines[chart], x, y, opacities=[0.25 if self.is_stale else 1])
        elif chart in self._lines:
            self._lines[chart].visible = False

    def entry(self, label: str) -> Entry:
        return Entry(label, LIGHT_GREY if self.is_stale else JOINT)

    def _receive(self, answer: Answer) -> None:
        self.answer, self._answered = answer, self._question
        self._redraw_host()

    def _fail(self, error: Exception) -> None:
        self._receive(Answer(remark=f"The theory could not be computed. {error}"))

    def _redraw_host(self) -> None:
        assert self.host is not None
        self.host.redraw()


def _work(compute: Callable[..., Answer], question: Any, watch: Watch) -> Iterator[Answer]:
    watch(0)  # it waits here while a control moves
    yield compute(*question)


class Law(NamedTuple):
    """A solution of Kolmogorov's equation, or a Gaussian approximation, and its legend's label."""

    solution: Any
    names: tuple[str, ...]  # of the states that have a density
    label: str
    is_conditional: bool = False  # on not being extinct

    def densities(self, name: str, edges: np.ndarray, log: bool) -> np.ndarray:
        """The mean density in each cell."""
        with np.errstate(over="ignore"):
            values = np.nextafter(10**edges if log else edges, -np.inf)  # as a bin is half open
        return np.asarray(np.diff(self.solution.cdf(name, values)) / np.diff(edges))

    def moments(self, name: str) -> str:
        i = self.solution.states.index(name)
        mean, deviation = self.solution.mean[i], math.sqrt(self.solution.covariance[i, i])
        return f"mean {number_text(mean)}, standard deviation {number_text(deviation)}."

    def is_extinct(self, sample: Sample) -> np.ndarray:
        """Paths × times: whether no point of a conditional law has the same states at zero."""
        names = self.solution.states
        values = np.stack([sample.run[name][:, sample.columns] for name in names], axis=-1)
        code = 2.0 ** np.arange(len(names))
        possible = (self.solution.points[self.solution.probabilities > 0] == 0) @ code
        return ~np.isin((values == 0) @ code, possible)


def stationary_law(model: Model, muted: tuple[str, ...]) -> Answer:
    """The `Law` from Kolmogorov's equation or, where that cannot serve, the Gaussian one."""
    from sdewidgets.analysis.kolmogorov.solution import solve

    try:
        solution = solve(model, muted)
    except (CannotServe, NoStationaryDistribution) as refusal:
        is_final = isinstance(refusal, NoStationaryDistribution)
        if is_final or refusal.finding.kind in _NO_APPROXIMATION:
            return _refused(refusal)
        return _gaussian_law(model, muted)
    remark = " ".join(finding.statement for finding in solution.findings)
    law = Law(solution, solution.states, "theory", solution.is_quasi_stationary)
    return Answer(law, remark or "The curve is the stationary solution of Kolmogorov's equation.")


def _gaussian_law(model: Model, muted: tuple[str, ...]) -> Answer:
    from sdewidgets.analysis.stationary.gaussian import approximate

    try:
        normal = approximate(model, muted)
    except (CannotServe, NoStationaryDistribution) as refusal:
        return _refused(refusal)
    variances = zip(normal.states, normal.covariance.diagonal(), strict=True)
    names = tuple(name for name, variance in variances if variance > 0)
    if not names:
        return Answer(remark="No theory. Without noise there is no density.")
    caveats = [finding.statement for finding in (*normal.missing.values(), *normal.findings)]
    remark = caveats[0] if caveats else "The Gaussian approximation holds only for weak noise."
    return Answer(Law(normal, names, "Gaussian approximation"), remark)


def _refused(refusal: CannotServe | NoStationaryDistribution) -> Answer:
    lead = "No theory. " if isinstance(refusal, CannotServe) else ""
    return Answer(remark=lead + refusal.finding.statement)


def mean_passage_times(
    model: Model, muted: tuple[str, ...], names: tuple[str, ...], level: float, census: Any
) -> Answer:
    """Each state's exact mean time to reach a level."""
    from sdewidgets.analysis.kolmogorov.passage import mean_first_passage

    means, clauses, refusals = [], [], []
    for name in names:
        try:
            means.append(mean := mean_first_passage(model, name, below=level, muted=muted))
        except CannotServe as refusal:
            refusals.append(refusal.finding.statement)
        else:
            value = "infinite" if math.isinf(mean) else calendar_text(mean, census)
            clauses.append(value if len(names) == 1 else f"{value} for {unicode_name(name)}")
    time = "time" if census is None else census.time_label
    lead = f"Theory: the exact mean {time} is {listed(clauses)}." if means else "No theory."
    return Answer(means, " ".join([lead, *refusals[:1]]))
