"""Running time averages, with the proved bounds on their limits."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import bqplot as bq
import ipywidgets as ipw
import numpy as np

from sdewidgets.engine import Run
from sdewidgets.experiment import Experiment
from sdewidgets.experiment.setup import Setup
from sdewidgets.model import Model
from sdewidgets.model.checks import whole_number
from sdewidgets.model.text.typeset import unicode_name
from sdewidgets.widgets.base import theme
from sdewidgets.widgets.drawing.axes import data_limits, superscript
from sdewidgets.widgets.drawing.chart import Chart, Curve, send
from sdewidgets.widgets.drawing.legend import Entry, Legend
from sdewidgets.widgets.drawing.summaries import subsample
from sdewidgets.widgets.drawing.tiles import Tile, Tiles, state_tile
from sdewidgets.wording import number_text

from .chart_view import StatesView

POINTS = 126
ENOUGH_SAVES = 200


class AverageBound(NamedTuple):
    """The proved bounds on the long-run time average of one power of a state."""

    state: str
    power: float = 1.0
    lower: float | None = None
    upper: float | None = None


class TimeAverages(StatesView):
    """The running time average of each path, with the proved bounds on its limit.

    The chart has a few paths' averages from time 0, their median over all paths, and the bounds
    of ``thresholds(model).mean_bounds``. These bound the limit, so a curve may lie outside them
    early in the run. A bound on a power of a population is drawn against the average of that
    power, in a chart of its own. An explorer calls this view ``"averages"``.

    Parameters
    ----------
    source : Model or Experiment
        The model, or an experiment to share with other views.
    species : str or sequence of str, optional
        The states to draw. The default is every population.
    samples : int
        How many single paths to draw beside the median, from 1 to 100.
    height : int
        The height of the chart in pixels.

    Attributes
    ----------
    species : tuple of str
        The states that are drawn.

    Notes
    -----
    A power is integrated over the saved times, if there are at least 200 of them.
    `Run.running_average` integrates it over every step.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> view = sw.TimeAverages(sw.models.logistic(), samples=4)
    """

    css_class = "sw-averages"

    def __init__(
        self,
        source: Model | Experiment,
        species: str | Sequence[str] | None = None,
        *,
        samples: int = 8,
        height: int = 220,
    ) -> None:
        super().__init__(source, species, height)
        self._samples = whole_number(samples, "samples", least=1, most=100)
        self.start()

    def structure(self) -> Hashable:
        return tuple(bound.state for bound in self._bounds())

    def build(self) -> list[ipw.Widget]:
        model = self.experiment.model
        self._tiles = []
        for bound in self._bounds():
            chart = Chart("time", "average", self._height)
            colours, grey = [theme.state_colour(model, bound.state)], [theme.GREY]
            chart.add(bq.Lines, colors=grey, stroke_width=0, fill="inside", fill_opacities=[0.13])
            chart.add(bq.Lines, colors=colours, stroke_width=1, opacities=[0.4] * self._samples)
            chart.add(bq.Lines, colors=colours, stroke_width=2.5)
            chart.add(bq.Lines, colors=grey, stroke_width=2, line_style="dashed")
            self._tiles.append(state_tile(model, bound.state, chart))
        self._legend = Legend("sw-caption")
        return [self._legend, Tiles(self._tiles)]

    def refresh(self) -> None:
        run, bounds = self.outcome.run, self._bounds()
        for tile, bound in zip(self._tiles, bounds, strict=True):
            self._draw(tile, bound, run)
        entries = [Entry("single paths", shape="thin"), Entry("median")]
        if any(bound.lower is not None or bound.upper is not None for bound in bounds):
            entries.append(Entry("proved bound on the limit", shape="dashed"))
        self._legend.show(entries)

    def _bounds(self) -> list[AverageBound]:
        setup = (self.experiment.outcome or self.experiment).setup
        return [bound for state in self.species for bound in bounds_of(setup, state)]

    def _draw(self, tile: Tile, bound: AverageBound, run: Run) -> None:
        zone, thin, thick, dashed = tile.chart.figure.marks
        kept = subsample(len(run.t), POINTS)
        t, averages = run.t[kept], running_average(run, bound.state, bound.power)[:, kept]
        finite = averages[np.isfinite(averages).all(axis=1)]  # halved below, against overflow
        median = 2 * np.median(finite / 2, axis=0) if len(finite) else np.full(len(t), np.nan)
        curves = np.vstack([median, averages[: self._samples]])
        # Neither the first tenth of the run nor a distant bound may set the scale.
        late = curves[:, len(t) // 10 :]
        top = data_limits([late], log=False)[1]
        ends = np.array([end for end in (bound.lower, bound.upper) if end is not None])
        low, high = data_limits([late, 1.05 * ends[ends < 10 * top]], log=False)
        tile.chart.time_limits(t[-1], self._census)
        _, high = tile.chart.hold_y(self, low, high, key=bound.power)
        tile.chart.y_axis.label = f"time average of {_power_name(bound)}"
        curves = tile.chart.up.clip(curves)
        send(thin, x=t, y=curves[1:])
        send(thick, x=t, y=curves[0])
        zone.visible = dashed.visible = bool(len(ends))
        if len(ends):
            floor = min(bound.lower or 0.0, 2 * high)
            ceiling = min(math.inf if bound.upper is None else bound.upper, 2 * high)
            send(zone, x=t[[0, -1, -1, 0]], y=np.array([floor, floor, ceiling, ceiling]))
            levels = np.unique(np.minimum(ends, 2 * high).astype(np.float32))
            send(dashed, x=t[[0, -1]], y=np.column_stack([levels, levels]))
        ending = f"The median ends at {number_text(median[-1])}."
        statement = _statement(bound, painted=bool(run.settings.schedule))
        caption = f"{statement} {ending if len(finite) else 'No path has a finite average.'}"
        tile.chart.describe(
            f"Each path's running {tile.chart.y_axis.label}. {caption}",
            [Curve("median of the averages", thick.colors[0], t, median)],
        )
        tile.caption.show(caption)


def bounds_of(setup: Setup, state: str) -> list[AverageBound]:
    """One entry, or two if the lower and the upper bound are on different powers."""
    if setup.report is None or state not in setup.model.populations:
        return [AverageBound(state)]
    bounds = setup.report.mean_bounds(state)
    if bounds.upper == 0:
        return [AverageBound(state, bounds.upper_power, 0.0, 0.0)]
    found = []
    if bounds.lower > 0:
        found.append(AverageBound(state, bounds.lower_power, lower=bounds.lower))
    if bounds.upper < math.inf:
        found.append(AverageBound(state, bounds.upper_power, upper=bounds.upper))
    if len(found) == 2 and bounds.lower_power == bounds.upper_power:
        return [AverageBound(state, bounds.lower_power, *bounds)]
    return found or [AverageBound(state)]


def running_average(run: Run, state: str, power: float) -> np.ndarray:
    """As `Run.running_average`, but a power uses the trapezoidal rule on the saved times.

    If those are many, this avoids a second compilation and a second run at each change.
    """
    with np.errstate(all="ignore"):
        if power == 1 or len(run.t) < min(ENOUGH_SAVES, run.settings.steps):
            return run.running_average(state, power)
        values = np.exp(power * run.log(state))
        areas = np.cumsum((values[:, 1:] + values[:, :-1]) / 2 * np.diff(run.t), axis=1)
        return np.column_stack([values[:, 0], areas / run.t[1:]])


def _power_name(bound: AverageBound) -> str:
    name = unicode_name(bound.state)
    return name if bound.power == 1 else f"{name}{superscript(bound.power)}"


def _statement(bound: AverageBound, painted: bool) -> str:
    lower, upper = (end if end is None else number_text(end) for end in bound[2:])
    lead = "Proved for the random chain, not for this schedule" if painted else "Proved"
    subject = f"{lead}: the long-run time average of {_power_name(bound)} is"
    if lower is None:
        return "No bound is proved." if upper is None else f"{subject} at most {upper}."
    if upper is None:
        return f"{subject} at least {lower}."
    if math.isclose(bound.lower or 0, bound.upper or 0, rel_tol=1e-9):
        return f"{subject} {lower}."
    return f"{subject} between {lower} and {upper}."
