"""Layers that several views put on a chart. Set the chart's limits before drawing a layer."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import bqplot as bq
import numpy as np

from sdewidgets.engine import Run
from sdewidgets.model.text.typeset import unicode_name
from sdewidgets.widgets.base import elements, theme

from . import svg
from .chart import MARGIN, Chart, Curve, faded, send
from .legend import Entry
from .summaries import sojourns, subsample

if TYPE_CHECKING:
    from sdewidgets.fitting.census import Census

CELLS = 500
MOST_DOTS = 1500
_DASHED: dict[str, Any] = {"stroke_width": 1.5, "line_style": "dashed", "visible": False}

Rows = tuple[np.ndarray, np.ndarray]  # times, and a row of values for each colour


class BandedCurves:
    """Curves with a band round each, and the same curves of another run as dashed lines."""

    def __init__(self, chart: Chart) -> None:
        self._chart = chart
        self._bands = chart.add(bq.Lines, stroke_width=0, fill="inside")
        self._reference = chart.add(bq.Lines, **_DASHED)
        self._curves = chart.add(bq.Lines, stroke_width=2.5)

    def draw(self, curves: Sequence[Curve], reference: Rows | None = None) -> None:
        """Draw curves that share their `x`. Each must have a band."""
        x, axis, colours = curves[0].x, self._chart.up, [curve.colour for curve in curves]

        def clipped(values: np.ndarray) -> np.ndarray:
            return np.where(values == np.inf, np.nan, axis.clip(values))

        # A band is one outline, so it collapses below the chart where it is unknown.
        bands = np.array([curve.band for curve in curves])
        bands = np.where((bands[:, 1:] < np.inf) & ~np.isnan(bands), bands, -np.inf)
        outlines = axis.clip(np.hstack([bands[:, 1], bands[:, 0, ::-1]]))
        fills = [faded(colour, 0.18) for colour in colours]
        send(self._bands, x=np.concatenate([x, x[::-1]]), y=outlines, fill_colors=fills)
        send(self._curves, x=x, y=clipped(np.array([curve.y for curve in curves])), colors=colours)
        if reference is not None:
            send(self._reference, x=reference[0], y=clipped(reference[1]), colors=colours)
        self._reference.visible = reference is not None


class Bars:
    """Filled histograms, and those of another run as dashed outlines."""

    def __init__(self, chart: Chart, colours: Sequence[str]) -> None:
        self._chart, opacity = chart, 0.35 if len(colours) == 1 else 0.18
        self._bars = chart.add(
            bq.Lines, colors=colours, fill="inside", fill_opacities=[opacity] * len(colours)
        )
        self._reference = chart.add(bq.Lines, colors=colours, **_DASHED)

    def draw(self, edges: np.ndarray, heights: Any, reference: Any = ()) -> None:
        """`heights` has a row for each colour. So has `reference`, unless it is empty."""
        for mark, rows in ((self._bars, heights), (self._reference, reference)):
            if len(rows):
                outlines = np.pad(np.repeat(rows, 2, axis=1), [(0, 0), (1, 1)])
                send(mark, x=np.repeat(edges, 2), y=self._chart.up.clip(outlines))
            mark.visible = len(rows) > 0


class FaintCurves:
    """Wide, faint curves of a run that seldom changes. They are cached until it does."""

    def __init__(self, chart: Chart, colours: Sequence[str]) -> None:
        self.curves: Rows | None = None
        self._chart, self._colours = chart, [faded(colour, 0.3) for colour in colours]
        self._mark: bq.Lines | None = None
        self._run: Run | None = None
        self._key: Hashable = None

    def draw(self, run: Run | None, key: Hashable, curves: Callable[[Run], Rows]) -> None:
        """Draw ``curves(run)``, which may depend on nothing but the run and `key`."""
        if run is not self._run or key != self._key:
            self._run, self._key, self.curves = run, key, None if run is None else curves(run)
        if self.curves is not None:
            if self._mark is None:
                self._mark = self._chart.add(bq.Lines, stroke_width=5, colors=self._colours)
            send(self._mark, x=self.curves[0], y=self._chart.up.clip(self.curves[1]), visible=True)
        elif self._mark is not None:
            self._mark.visible = False


class CensusDots:
    """The observations of a census."""

    def __init__(self, chart: Chart) -> None:
        self._chart = chart
        self._marks: dict[str, bq.Scatter] = {}

    def draw(self, census: Census | None, colours: Mapping[str, str]) -> list[Curve]:
        """Draw those of the named states that were observed, and return them as curves."""
        chart, curves = self._chart, {}
        for name, (t, counts) in observations(census, list(colours), chart.up.log).items():
            if name not in self._marks:
                self._marks[name] = chart.add(
                    bq.Scatter,
                    colors=[colours[name]],
                    stroke=theme.INK,
                    stroke_width=1,
                    default_size=40 if len(t) < 120 else 14,
                    apply_clip=False,
                )
            kept = subsample(np.searchsorted(t, chart.x.max * (1 + 1e-9)), MOST_DOTS)
            # On a logarithmic axis, a zero is drawn at the lower limit.
            chart.plot(self._marks[name], t[kept], np.maximum(counts[kept], chart.y.min))
            label = f"{unicode_name(name)}, counted"
            curves[name] = Curve(label, colours[name], t, counts, dots=True)
        for name in self._marks.keys() - curves.keys():
            self._marks[name].visible = False
        return list(curves.values())


def observations(census: Census | None, names: Sequence[str], log: bool) -> dict[str, Rows]:
    """Each observed state's times, measured from the first row, and its counts as plotted."""
    found = {}
    for name in names:
        if census is not None and name in census and (known := ~np.isnan(census[name])).any():
            counts = census[name][known]
            with np.errstate(divide="ignore"):
                found[name] = census.elapsed[known], np.log10(counts) if log else counts
    return found


class RegimeShading:
    """The regimes of one path, as stripes behind the curves."""

    def __init__(self, chart: Chart) -> None:
        self.entries: list[Entry] = []
        self._chart = chart
        self._mark: bq.Lines | None = None

    def draw(self, run: Run | None, path: int) -> None:
        """Shade the whole height of the chart. With no run, remove the shading."""
        self.entries = []
        if run is None:
            if self._mark is not None:
                self._mark.visible = False
            return
        if self._mark is None:
            self._mark = self._chart.add(bq.Lines, behind=True, stroke_width=0, fill="inside")
        events, t_end, colours = run.events(path), run.t[-1], theme.regime_colours(run.model)
        stays = sojourns(np.asarray(events.switch_times), np.asarray(events.regimes), t_end, CELLS)
        starts, _, regimes = np.array(stays).T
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
        named = zip(run.model.regimes, colours, strict=True)
        self.entries = [Entry(name, colour, "block") for name, colour in named]


class Underlay:
    """An SVG drawing, such as a heat map, that fills the plot area beneath a chart's marks.

    Display `box` in place of the chart's figure.
    """

    def __init__(self, chart: Chart) -> None:
        chart.y_axis.grid_lines = "none"
        self.body = ""
        self._html = elements.html("", "sw-underlay", "sw-picture")
        margins = (MARGIN[side] for side in ("top", "right", "bottom", "left"))
        self._html.layout.padding = " ".join(f"calc({size} * var(--sw-px))" for size in margins)
        self.box = elements.box([self._html, chart.figure], "sw-layers")

    def show(self, body: str, description: str) -> None:
        """Replace the drawing. Its positions are percentages of the plot area."""
        self.body = body
        self._html.value = svg.inline(body, "100%", "100%", description)
        self._html.remove_class("sw-waiting")

    def fade(self) -> None:
        """Mark the drawing as out of date, until the next `show`."""
        self._html.add_class("sw-waiting")


def region_label(u: float, v: float, text: str) -> str:
    """A label for an `Underlay`, centred at the fractions `u` across and `v` up."""
    half = 0.7 + 0.28 * len(text)  # in em, so that it grows with the type
    words = svg.text(0, 0, text, "middle", dy="0.35em", font_weight=600)
    return (
        f'<svg x="{u:.1%}" y="{1 - min(max(v, 0.06), 0.94):.1%}" overflow="visible">'
        f'<rect class="sw-zone" x="{-half:.2f}em" y="-0.8em" width="{2 * half:.2f}em" '
        f'height="1.6em" rx="0.8em" fill="white" opacity="0.85"/>{words}</svg>'
    )
