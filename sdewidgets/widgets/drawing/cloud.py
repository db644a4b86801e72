"""Paths in the plane of two states, and scatter plots (clouds) of their long-run states."""

from __future__ import annotations

import math
from collections.abc import Sequence

import bqplot as bq
import numpy as np

from sdewidgets.analysis.stationary.phases import Sample
from sdewidgets.engine import Run
from sdewidgets.widgets.base import elements
from sdewidgets.wording import number_text, percent

from .axes import Axis, data_limits
from .chart import Chart
from .summaries import plotted, subsample

MOST_PATHS = 100
DOTS = 800
CONCENTRATED = 0.5  # a cloud with more than this fraction of its dots at one point is marked
LAG = 1 / 50  # of the run, when a state is plotted against its own later value
_LAYERS = 4  # the dots of one row merge, so a dense cloud needs several rows to look darker


def lag(run: Run, states: Sequence[str]) -> int:
    """A state that is named twice is plotted against its own value so many saves later."""
    return max(1, round((len(run.t) - 1) * LAG)) if states[0] == states[1] else 0


def trajectories(run: Run, states: Sequence[str], log: bool) -> np.ndarray:
    """An array of axes × paths × times."""
    (across, up), shift = _values(run, states, log), lag(run, states)
    return np.array([across[:, : len(run.t) - shift], up[:, shift:]])


def late_states(sample: Sample, states: Sequence[str], log: bool) -> tuple[np.ndarray, np.ndarray]:
    """Axes × points from a sample, and the regime of each point."""
    across, up = _values(sample.run, states, log)
    count = len(sample.columns)
    path, time = np.divmod(subsample(len(up) * count, DOTS), count)
    points = np.array([across[path, sample.lagged[time]], up[path, sample.columns[time]]])
    known = ~np.isnan(points).any(axis=0)
    return points[:, known], sample.run.regime[path, sample.lagged[time]][known]


def _values(run: Run, states: Sequence[str], log: bool) -> list[np.ndarray]:
    """Only a population has a logarithmic axis."""
    return [plotted(run, n, log and n in run.model.populations)[:MOST_PATHS] for n in states]


def axis_titles(run: Run, states: Sequence[str]) -> tuple[str, str]:
    across, up = (elements.title(run.model, name) for name in states)
    if shift := lag(run, states):
        up += f", after a lag of {number_text(run.t[shift])}"
    return across, up


def trimmed(values: np.ndarray, fraction: float = 0.03) -> np.ndarray:
    """The finite values, without a fraction at each end, so that outliers do not set the scale."""
    values = np.sort(values[np.isfinite(values)])
    cut = math.floor(fraction * len(values))
    return values[cut : len(values) - cut]


def padded_limits(values: Sequence[np.ndarray], log: bool) -> tuple[float, float]:
    """Limits with a small margin, since extinct populations lie on the axis itself."""
    low, high = data_limits(values, log)
    return low - 0.025 * (high - low), high + 0.025 * (high - low)


class Dots:
    """Dots as lines of zero length with round caps, which draw much faster than a Scatter."""

    def __init__(self, chart: Chart, size: float, opacity: float) -> None:
        self._chart, self._size, self._opacity = chart, size, opacity
        self._mark: bq.Lines | None = None

    def draw(self, clouds: Sequence[tuple[np.ndarray, str]]) -> None:
        """Each cloud is axes × points, and a colour. They are interleaved, so all are seen."""
        if not clouds:
            if self._mark is not None:
                self._mark.visible = False
            return
        if self._mark is None:
            self._mark = self._chart.add(bq.Lines, behind=True, stroke_width=self._size)
            self._chart.figure.add_class("sw-cloud")
        length = max(1, *(math.ceil(points.shape[1] / _LAYERS) for points, _ in clouds))
        rows = np.full((2, _LAYERS, len(clouds), length, 3), np.nan)
        for index, (points, _) in enumerate(clouds):
            for layer in range(_LAYERS):
                some = points[:, layer::_LAYERS]
                rows[:, layer, index, : some.shape[1], :2] = some[..., None]
        colours = [colour for _, colour in clouds] * _LAYERS
        x, y = rows.reshape(2, len(colours), -1)
        opacities = [self._opacity] * len(colours)
        self._chart.plot(self._mark, x, y, colors=colours, opacities=opacities)


def rough_text(axis: Axis, value: float, least: float = 0.002) -> str:
    """A value to two digits, or 0 if it is under the `least` fraction of a linear axis."""
    tiny = not axis.log and abs(value) < least * (axis.scale.max - axis.scale.min)
    return axis.text(0 if tiny else value, 2)


def concentration(chart: Chart, points: np.ndarray) -> tuple[np.ndarray, float]:
    """A cloud's median, and the fraction of its dots that lie at that point."""
    median = np.sort(points, axis=1)[:, [points.shape[1] // 2]]
    spans = np.array([[scale.max - scale.min] for scale in (chart.x, chart.y)])
    with np.errstate(invalid="ignore"):
        return median, float((abs(points - median) < spans / 100).all(axis=0).mean())


def location_text(chart: Chart, points: np.ndarray, name: str) -> str:
    """Where a cloud lies, in a sentence."""
    if not points.size:
        return f"Every path of {name} has failed."
    (across, up), fraction = concentration(chart, points)
    place = f"({rough_text(chart.across, across[0])},\u00a0{rough_text(chart.up, up[0])})"
    if fraction > CONCENTRATED:
        return f"{percent(fraction)} of {name} lies at {place}."
    return f"The median of {name} is at {place}."
