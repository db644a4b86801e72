"""The faint background to the curves of a chart over time. No mark is made until it is wanted."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence

import bqplot as bq
import numpy as np

from sdewidgets.engine import Run
from sdewidgets.widgets.base import theme

from .chart import Chart, faded, send
from .schedule import spells

CELLS = 500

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
                style = {"stroke_width": 5, "colors": self._colours}
                self._mark = self._chart.add(bq.Lines, **style)
            low, high = self._chart.y.min, self._chart.y.max
            values = np.clip(self.curves[1], 2 * low - high, 2 * high - low)
            send(self._mark, x=self.curves[0], y=values, visible=True)
        elif self._mark is not None:
            self._mark.visible = False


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
