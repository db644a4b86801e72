"""The distribution of first-passage times, and their survival function."""

from __future__ import annotations

import math
from collections.abc import Sequence

import ipywidgets as ipw
import numpy as np

from sdewidgets.analysis.proved.individuals import counts_individuals
from sdewidgets.experiment import Experiment
from sdewidgets.model import Model
from sdewidgets.model.checks import whole_number
from sdewidgets.model.model import require_model
from sdewidgets.widgets.base import elements
from sdewidgets.widgets.base.background import BackgroundResults
from sdewidgets.widgets.drawing.axes import round_up
from sdewidgets.widgets.drawing.chart import Chart, Curve
from sdewidgets.widgets.drawing.layers import BandedCurves, Bars
from sdewidgets.widgets.drawing.legend import CONFIDENCE_BAND, Entry, Legend, reference_entry
from sdewidgets.widgets.drawing.tiles import Text, Tile, Tiles
from sdewidgets.wording import number_text

from .arguments import chosen_states, default_level, initially_present
from .chart_view import StatesView, percentage, proportion_curve
from .first_passage import Passages, Request, first_passages
from .options import Threshold, log_box, option_menu
from .theory import TheoryBox, mean_passage_times

POINTS = 401
FACTORS = [("the run", 1), ("4 × the run", 4), ("16 × the run", 16)]


class ExtinctionTimes(StatesView):
    """The times at which the paths first reach a quasi-extinction threshold.

    It draws `Run.first_passage` as a histogram, and as the survival function with Wilson's 95%
    confidence interval. A menu follows the same paths for longer. The median is given once half of
    the paths have reached the threshold. The mean is given only when all have, since the mean of
    the early ones is too short. An explorer calls this view ``"extinction_times"``.

    Parameters
    ----------
    source : Model or Experiment
        The model, or an experiment to share with other views.
    species : str or sequence of str, optional
        The states to follow. The default is every population that does not start at zero.
    below : float, optional
        The threshold at the start. The default is 0 for a count of individuals, and otherwise far
        below the initial value.
    log : bool
        Start with the survival function on a logarithmic axis, where a constant hazard gives a
        straight line.
    bins : int
        The number of bins in the histogram, from 2 to 500.
    theory : bool
        Start with the box **theory** ticked. It gives the exact mean, from `mean_first_passage`,
        and marks it on the histogram if it lies on the axis. That needs no path to reach the
        threshold. Where it cannot be computed, a line says why.
    height : int
        The height of the chart in pixels.

    Attributes
    ----------
    species : tuple of str
        The states that are drawn.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> view = sw.ExtinctionTimes(sw.models.births_and_deaths())
    """

    css_class = "sw-extinction"
    debounced = True
    still_patience = 5

    def __init__(
        self,
        source: Model | Experiment,
        species: str | Sequence[str] | None = None,
        *,
        below: float | None = None,
        log: bool = False,
        bins: int = 20,
        theory: bool = False,
        height: int = 240,
    ) -> None:
        model = source.model if isinstance(source, Experiment) else source
        if species is None:
            species = initially_present(model, chosen_states(require_model(model), None))
        super().__init__(source, species, height, log)
        self._first_below = self._default_level(model) if below is None else below
        self._bins = whole_number(bins, "bins", least=2, most=500)
        self._starts_with_theory = bool(theory)
        self.start()

    def build(self) -> list[ipw.Widget]:
        self._below = Threshold(self, self.species, self._first_below, may_be_zero=True)
        self._passages = BackgroundResults(self, first_passages, "Following the paths")
        self._background = self._passages
        self._times = Tile(Chart("time", "paths, %", self._height))
        self._survival = Tile(Chart("time", "surviving paths, %", self._height))
        self._survival.heading.show("Survival function")
        self._bars = Bars(self._times.chart, self._colours)
        self._curves = BandedCurves(self._survival.chart)
        self._legend, self._advice = Legend("sw-caption"), Text("sw-note", "sw-caption")
        self._summary = Text("", "sw-caption")
        self._factor = option_menu(self, "follow for", FACTORS, 1)
        self._log_box = log_box(self, self._starts_log)
        self._theory = self.embed(TheoryBox, mean_passage_times, self._starts_with_theory)
        controls = [self._below.slider, self._factor, self._theory, self._log_box]
        header, tiles = elements.row(controls, "sw-choices"), Tiles([self._times, self._survival])
        return [header, self._passages.note, tiles, self._legend, self._summary, self._advice]

    def refresh(self) -> None:
        run, earlier, level = self.outcome.run, self.earlier(), self._below.value
        self._below.slider.show(level)
        self._theory.request(self.species, level, self._census)
        runs = [run] if earlier is None else [run, earlier[1]]
        requests = [Request(each, self.species, level, self._factor.value) for each in runs]
        result, *old = self._passages.request(*requests)
        if result is None:
            return
        found, before = result.passages, old[0].passages if old and old[0] else []
        times = np.concatenate([each.times for each in found + before])
        end = horizon = found[0].horizon
        if times.size and 0 < times.max() < end:  # no time is censored
            end = min(round_up(times.max()), end)
        charts, key = (self._times.chart, self._survival.chart), (self._factor.value, horizon)
        for chart in charts:
            chart.across.most_ticks = 6
            chart.use_calendar(self._census)
        end = min(charts[0].hold_x(self, 0, end, key=key)[1], horizon)
        for chart in charts:
            chart.x_limits(0, end)
        rows = zip(self._titles, found, strict=True)
        sentences = [f"{title}: {passages.summary(self._census)}" for title, passages in rows]
        self._times.heading.show(f"Time to reach the threshold, {number_text(level)}")
        self._draw_times(found, before, end, " ".join(sentences))
        self._draw_survival(found, before, end)
        self._summary.show(*sentences, self._theory.remark)
        warnings = [f"⚠ {finding.for_screen}" for finding in result.findings]
        self._advice.show(self._cure(run.model, found), *warnings)
        entries = [*map(Entry, self._titles, self._colours), CONFIDENCE_BAND]
        self._legend.show([*entries, *self._draw_means(end), *reference_entry(earlier)])

    def _draw_times(
        self, found: list[Passages], before: list[Passages], end: float, summary: str
    ) -> None:
        chart, edges = self._times.chart, np.linspace(0, end, self._bins + 1)
        now, old = (
            100 * np.array([p.bin_probabilities(edges) for p in each]) for each in (found, before)
        )
        tallest = max(now.max(), old.max(initial=0))
        chart.hold_y(self, 0, min(round_up(max(1.05 * tallest, 5)), 102), key=end)
        self._bars.draw(edges, now, old)
        centres = (edges[1:] + edges[:-1]) / 2
        rows = zip(self._titles, self._colours, now, strict=True)
        curves = [Curve(title, colour, centres, row, unit="%") for title, colour, row in rows]
        chart.describe(f"A histogram of the first-passage times. {summary}", curves)

    def _draw_means(self, end: float) -> list[Entry]:
        """A vertical line at each exact mean that lies on the axis, and its entry in the legend."""
        means = [mean for mean in self._theory.answer.value or () if 0 < mean <= end]
        if not means:
            self._theory.draw(self._times.chart)
            return []
        heights = np.tile([0, self._times.chart.up.at(1), np.nan], len(means))
        self._theory.draw(self._times.chart, np.repeat(means, 3), heights)
        return [self._theory.entry("exact mean")]

    def _draw_survival(self, found: list[Passages], before: list[Passages], end: float) -> None:
        chart, log, t = self._survival.chart, self._log_box.value, np.linspace(0, end, POINTS)
        if log:
            most = max(1, *(len(each.times) for each in found))
            chart.y_limits(min(math.floor(math.log10(100 / most)), 1) - 0.3, 2.05, log)
        else:
            chart.percent_limits()
        curves = []
        for title, colour, passages in zip(self._titles, self._colours, found, strict=True):
            count = len(passages.times)
            survival = passages.survival(t) if count else np.full(POINTS, np.nan)
            curves.append(proportion_curve(title, colour, t, survival, count, log))
        old = np.array([np.where(t <= p.horizon, p.survival(t), np.nan) for p in before])
        self._curves.draw(curves, (t, percentage(old, log)) if before else None)
        chart.describe("The proportion of paths that have not yet reached the threshold.", curves)

    def _cure(self, model: Model, found: list[Passages]) -> str:
        """What to do if no path reaches the threshold."""
        if any(np.isfinite(each.times).any() or not len(each.times) for each in found):
            return ""
        if self._below.value == 0 and set(self.species) <= set(model.species):
            return "A species only approaches 0, and never reaches it. Raise the threshold."
        return "Raise the threshold, or follow the paths for longer."

    def _default_level(self, model: Model) -> float:
        if not set(self.species) <= set(model.populations):
            return min(model.start[name] for name in self.species) - 1
        if all(counts_individuals(model, name) for name in self.species):
            return 0
        return default_level(model, self.species)
