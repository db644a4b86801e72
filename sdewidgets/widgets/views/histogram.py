"""Histograms of the states after a burn-in, which estimate the stationary distribution."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import bqplot as bq
import ipywidgets as ipw
import numpy as np

from sdewidgets.analysis.stationary.phases import Sample
from sdewidgets.experiment import Experiment
from sdewidgets.model import Model
from sdewidgets.model.checks import number, shown, whole_number
from sdewidgets.model.text.typeset import unicode_name
from sdewidgets.widgets.base import elements, theme
from sdewidgets.widgets.drawing import summaries
from sdewidgets.widgets.drawing.axes import round_up
from sdewidgets.widgets.drawing.chart import Chart, Curve, send
from sdewidgets.widgets.drawing.layers import Bars
from sdewidgets.widgets.drawing.legend import JOINT, LIGHT_GREY, Entry, Legend, reference_entry
from sdewidgets.widgets.drawing.tiles import Text, Tiles, state_tile
from sdewidgets.wording import number_text, percent

from .cases import CaseRuns, Request
from .chart_view import StatesView, times_text
from .options import log_box
from .theory import Law, TheoryBox, stationary_law


class Histogram(StatesView):
    """The distribution of each state, pooled over all paths and the later saved times.

    The area under the histogram is the fraction of the values that lie on the axis, which is
    chosen to leave out at most 0.5% at each end. A caption gives the mean and standard deviation
    of all the values, and warns if they still have a clear trend. An explorer calls this view
    ``"histogram"``.

    With seasons, inputs or events at fixed times, the saved times might all show one phase. So the
    same paths are sampled again in the background, at all phases of a whole number of cycles.

    Parameters
    ----------
    source : Model or Experiment
        The model, or an experiment to share with other views.
    species : str or sequence of str, optional
        The states to draw. The default is every population.
    after : float, optional
        The burn-in: values are counted from this time on. The default is half of the run.
        ``after=t_end`` gives the final values alone.
    log : bool
        Start with a logarithmic axis.
    bins : int
        The number of bins, from 2 to 500.
    density : callable, optional
        ``density(x, model)`` gives a probability density to draw over the histogram. It needs
        `species` to be a single state.
    theory : bool
        Start with the box **theory** ticked. It draws the density that `stationary_distribution`
        gives by Kolmogorov's equation or, failing that, its Gaussian approximation. A line says
        which, or why there is none. After a change, the curve is faint until it has been computed
        again. Beside a quasi-stationary distribution, extinct paths are left out of the histogram.
    height : int
        The height of the chart in pixels.

    Attributes
    ----------
    species : tuple of str
        The states that are drawn.

    Examples
    --------
    While the logistic population persists, its stationary distribution is a gamma distribution.

    >>> import sdewidgets as sw
    >>> import math
    >>> import numpy as np
    >>> def gamma(x, model):
    ...     r, k, sigma = (model.values[name][0] for name in ("r", "k", "sigma"))
    ...     if not 0 < sigma**2 < 2 * r:
    ...         return np.nan
    ...     shape, rate = 2 * r / sigma**2 - 1, 2 * k / sigma**2
    ...     return np.exp(shape * np.log(rate * x) - rate * x - math.lgamma(shape)) / x
    >>> view = sw.Histogram(sw.models.logistic(), density=gamma)

    With ``theory=True``, the same curve needs no formula.

    >>> view = sw.Histogram(sw.models.logistic(), theory=True)
    """

    css_class = "sw-histogram"

    def __init__(
        self,
        source: Model | Experiment,
        species: str | Sequence[str] | None = None,
        *,
        after: float | None = None,
        log: bool = False,
        bins: int = 40,
        density: Callable[[np.ndarray, Model], Any] | None = None,
        theory: bool = False,
        height: int = 220,
    ) -> None:
        super().__init__(source, species, height, log)
        if density is not None and not callable(density):
            raise ValueError(f"density must be a function of (x, model), but got {shown(density)}.")
        if density is not None and len(self.species) > 1:
            raise ValueError(f"A density is for one state. Name one of {', '.join(self.species)}.")
        self._after = None if after is None else number(after, "after", least=0)
        self._bins = whole_number(bins, "bins", least=2, most=500)
        self._density, self._starts_with_theory = density, bool(theory)
        self.start()

    def build(self) -> list[ipw.Widget]:
        self._tiles, self._bars = [], []
        for name, colour in zip(self.species, self._colours, strict=True):
            chart = Chart(unicode_name(name), "density", self._height)
            chart.across.most_ticks = 8 if len(self.species) == 1 else 5
            self._bars.append(Bars(chart, [colour]))
            chart.add(bq.Lines, colors=[theme.GREY], stroke_width=3, visible=False)
            self._tiles.append(state_tile(self.experiment.model, name, chart))
        self._legend, self._remark = Legend("sw-grow"), Text("sw-note", "sw-caption")
        self._log_box = log_box(self, self._starts_log)
        self._background = self._runs = CaseRuns(self, "Sampling all phases")
        self._theory = self.embed(TheoryBox, stationary_law, self._starts_with_theory)
        header = elements.row([self._legend, self._theory, self._log_box], "sw-caption")
        return [header, self._runs.note, Tiles(self._tiles), self._remark]

    def refresh(self) -> None:
        run, earlier = self.outcome.run, self.earlier()
        self._theory.request()
        self._remark.show(self._theory.remark)
        runs = [run] if earlier is None else [run, earlier[1]]
        found = self._runs.fetch(*(Request(each, after=self._after) for each in runs))
        if None in found:
            return
        samples = [case.sample for (case,) in found]
        times = times_text(samples[0], self._census)
        for index in range(len(self.species)):
            self._draw(index, samples, times)
        paths = "1 path" if run.settings.paths == 1 else f"{run.settings.paths} paths"
        entries = [Entry(f"{paths}, {times}", LIGHT_GREY, "block"), *reference_entry(earlier)]
        if self._density is not None:
            entries.append(Entry("formula"))
        if law := self._theory.answer.value:
            entries.append(self._theory.entry(law.label))
        self._legend.show(entries)

    def _draw(self, index: int, pooled: list[Sample], times: str) -> None:
        name, tile, earlier = self.species[index], self._tiles[index], self.earlier()
        chart, log, law = tile.chart, self._log_box.value, self._theory.answer.value
        law = law if law and name in law.names else None
        left_out = [_left_out(law, each) for each in pooled]
        samples = [
            np.where(is_left_out, np.nan, summaries.plotted(each.run, name, log)[:, each.columns])
            for each, is_left_out in zip(pooled, left_out, strict=True)
        ]
        values = np.where(left_out[0], np.nan, pooled[0].run[name][:, pooled[0].columns])
        extinct, is_count = float(np.mean(left_out[0])), summaries.is_integer_valued(values)
        fitted = 1 if self.experiment.pinned is None else 2  # the axes fit a pinned run too
        low, high = chart.hold_x(self, *summaries.central_range(samples[:fitted], log), log)
        edges = summaries.bin_edges(low, high, self._bins, is_count and not log)
        heights = np.array([summaries.densities(sample, edges) for sample in samples])
        chart.hold_y(self, 0, round_up(1.05 * heights[:fitted].max()), key=(log, extinct > 0))
        chart.y_axis.label = "density per decade" if log else "density"
        self._bars[index].draw(edges, heights[:1], heights[1:])
        centres, fine = (edges[1:] + edges[:-1]) / 2, np.linspace(low, high, 201)
        curves = [Curve("density", self._colours[index], centres, heights[0])]
        sentences = _moments(values)
        if earlier:
            curves.append(Curve(earlier[0], theme.GREY, centres, heights[1]))
        if self._density is not None:
            y = _formula(self._density, fine, self.outcome.run.model, log)
            send(chart.figure.marks[2], x=fine, y=np.clip(y, 0, chart.up.at(2)), visible=True)
            curves.append(Curve("formula", theme.GREY, centres, np.interp(centres, fine, y)))
        if law is None:
            self._theory.draw(chart)
        else:
            cells, is_stale = edges if is_count else fine, self._theory.is_stale
            x, y = (cells[1:] + cells[:-1]) / 2, law.densities(name, cells, log)
            self._theory.draw(chart, x, y)
            sentences.append(f"{law.label.capitalize()}: {'…' if is_stale else law.moments(name)}")
            if not is_stale:
                curves.append(Curve(law.label, JOINT, centres, np.interp(centres, x, y)))
        mode = chart.across.text(centres[heights[0].argmax()], 2)
        ending = f", highest near {mode}." if heights[0].any() else "."
        chart.describe(f"A histogram of {self._titles[index]} {times}{ending}", curves)
        if extinct:
            sentences.append(f"Left out: the {percent(extinct)} that are extinct.")
        off_axis = 1 - heights[0].sum() * (edges[1] - edges[0])
        tile.caption.show(*sentences, *_warnings(samples[0], off_axis, pooled[0]))


def _left_out(law: Law | None, sample: Sample) -> np.ndarray:
    """The extinct values, if the law is conditional on survival and some path survives."""
    if law is not None and law.is_conditional and not (extinct := law.is_extinct(sample)).all():
        return extinct
    return np.array(False)


def _moments(values: np.ndarray) -> list[str]:
    known = values[~np.isnan(values)]
    if not known.size or np.isinf(known).any():
        return []
    scale = np.abs(known).max() or 1  # so that the squares stay in range
    mean, deviation = scale * (known / scale).mean(), scale * (known / scale).std()
    return [f"Mean {number_text(mean)}, standard deviation {number_text(deviation)}."]


def _warnings(sample: np.ndarray, off_axis: float, pooled: Sample) -> list[str]:
    if np.isnan(sample).all():
        return ["Every path has failed, so there is nothing to count."]
    found = []
    if pooled.is_under_two_cycles:
        found.append("This covers fewer than two cycles: lengthen the run.")
    elif _has_trend(sample):
        found.append("The values still have a trend, so this is not a stationary distribution.")
    if off_axis > 3 * summaries.TAIL:
        found.append(f"{percent(round(off_axis, 9))} lies off the axis.")
    return found


def _formula(density: Callable[..., Any], positions: np.ndarray, model: Model, log: bool) -> Any:
    with np.errstate(all="ignore"):
        x = 10**positions if log else positions
        curve = np.asarray(density(x, model), dtype=float)
        if curve.shape not in ((), x.shape):
            raise ValueError(f"density must give one value for each x, but gave {curve.shape}.")
        return curve * (x * math.log(10) if log else np.ones_like(x))


def _has_trend(sample: np.ndarray) -> bool:
    """A median test, by path, of whether the later half lies above or below the earlier half."""
    sample = sample[~np.isnan(sample).any(axis=1)][:200]
    if min(sample.shape) < 8:
        return False
    if np.ptp(ends := np.clip(sample, -1e300, 1e300)) <= 1e-3 * np.abs(ends).max():
        return False
    half = sample.shape[1] // 2
    above = sample > np.median(ends)
    shifts = above[:, half:].mean(axis=1) - above[:, :half].mean(axis=1)
    return bool(abs(shifts.mean()) > max(0.1, 4 * shifts.std(ddof=1) / math.sqrt(len(shifts))))
