"""What a chart over time may show beside its curves. No mark is made until it is wanted."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import bqplot as bq
import numpy as np

from sdewidgets.engine import Run
from sdewidgets.model.text.typeset import unicode_name
from sdewidgets.widgets.base import theme

from .chart import Chart, Curve, faded, send
from .curves import evenly
from .schedule import spells

if TYPE_CHECKING:
    from sdewidgets.fitting.census import Census

CELLS = 500
MOST_DOTS = 1500

Curves = tuple[np.ndarray, np.ndarray]  # times, and a row of values for each colour


class Ghost:
    """Faint curves of a run that seldom changes, so that they are seldom worked out."""

    def __init__(self, chart: Chart, colours: Sequence[str]) -> None:
        self.curves: Curves | None = None
        self._chart, self._colours = chart, [faded(colour, 0.3) for colour in colours]
        self._mark: bq.Lines | None = None
        self._run: Run | None = None
        self._key: Hashable = None

    def draw(self, run: Run | None, key: Hashable, curves: Callable[[Run], Curves]) -> None:
        """Draw ``curves(run)``, which may otherwise depend only on `key`."""
        if run is not self._run or key != self._key:
            self._run, self._key, self.curves = run, key, None if run is None else curves(run)
        if self.curves is not None:
            if self._mark is None:
                style: dict[str, Any] = {"stroke_width": 5, "colors": self._colours}
                self._mark = self._chart.add(bq.Lines, **style)
            low, high = self._chart.y.min, self._chart.y.max
            values = np.clip(self.curves[1], 2 * low - high, 2 * high - low)
            send(self._mark, x=self.curves[0], y=values, visible=True)
        elif self._mark is not None:
            self._mark.visible = False


class Counts:
    """A census's counts, as dots."""

    def __init__(self, chart: Chart) -> None:
        self._chart = chart
        self._marks: dict[str, bq.Scatter] = {}

    def draw(self, census: Census | None, colours: Mapping[str, str]) -> list[Curve]:
        """Draw those of the named states that were counted. Set the chart's limits first."""
        curves = {}
        for name, (t, counts) in counted(census, list(colours), self._chart.up.log).items():
            if name not in self._marks:
                size = 40 if len(t) < 120 else 14
                style: dict[str, Any] = {
                    "colors": [colours[name]],
                    "stroke": theme.INK,
                    "stroke_width": 1,
                }
                self._marks[name] = self._chart.add(
                    bq.Scatter, default_size=size, apply_clip=False, **style
                )
            # On a logarithmic axis, a zero rests on the floor. bqplot needs two points.
            kept = evenly(np.searchsorted(t, self._chart.x.max * (1 + 1e-9)), MOST_DOTS)
            kept = kept.repeat(1 + (len(kept) == 1))
            heights = np.maximum(counts[kept], self._chart.y.min)
            send(self._marks[name], x=t[kept], y=heights, visible=True)
            curves[name] = Curve(
                f"{unicode_name(name)}, counted", colours[name], t, counts, dots=True
            )
        for name in self._marks.keys() - curves.keys():
            self._marks[name].visible = False
        return list(curves.values())


def counted(census: Census | None, names: Sequence[str], log: bool) -> dict[str, Curves]:
    """The model's times of each state's counts, and the counts as they are plotted."""
    found = {}
    for name in names:
        if census is not None and name in census and (known := ~np.isnan(census[name])).any():
            counts = census[name][known]
            with np.errstate(divide="ignore"):
                found[name] = census.elapsed[known], np.log10(counts) if log else counts
    return found


class Shading:
    """One path's regimes, as stripes of their colours."""

    def __init__(self, chart: Chart) -> None:
        #: For a legend.
        self.entries: list[tuple[str, str, str]] = []
        self._chart = chart
        self._mark: bq.Lines | None = None

    def draw(self, run: Run | None, path: int) -> None:
        """Shade the chart's whole height, or with no run nothing."""
        self.entries = []
        if run is None:
            if self._mark is not None:
                self._mark.visible = False
            return
        if self._mark is None:
            self._mark = self._chart.add(bq.Lines, behind=True, stroke_width=0, fill="inside")
        events, t_end, colours = run.events(path), run.t[-1], theme.regime_colours(run.model)
        found = spells(np.asarray(events.switch_times), np.asarray(events.regimes), t_end, CELLS)
        starts, _, regimes = np.array(found).T
        inside = regimes == np.arange(len(colours))[:, None]
        outline = np.pad(np.repeat(inside, 2, axis=1), [(0, 0), (1, 1)])
        send(
            self._mark,
            x=np.repeat([*starts, CELLS], 2) * t_end / CELLS,
            y=np.where(outline, self._chart.y.max, self._chart.y.min),
            fill_colors=colours,
            fill_opacities=[0.35] * len(colours),
            visible=True,
        )
        self.entries = [(n, c, "block") for n, c in zip(run.model.regimes, colours, strict=True)]
