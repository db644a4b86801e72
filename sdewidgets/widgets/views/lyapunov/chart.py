"""The chart of LV: a heat map over two states, or curves over one."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

import bqplot as bq
import numpy as np

from sdewidgets.analysis.theory.lyapunov import LyapunovFunction
from sdewidgets.engine import Run
from sdewidgets.model import Model
from sdewidgets.model.text.typeset import unicode_name
from sdewidgets.widgets.base import elements, theme
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.drawing.axes import round_up
from sdewidgets.widgets.drawing.chart import Chart, Curve, send
from sdewidgets.widgets.drawing.layers import Underlay
from sdewidgets.widgets.drawing.legend import JOINT, Entry, Legend, reference_entry
from sdewidgets.widgets.drawing.summaries import plotted
from sdewidgets.wording import number_text, percent, time_text

from . import heat_map
from .messages import drift_name
from .plane import Plane

MOST_ENDS = 100


class DriftChart:
    """The chart, the heat map beneath it, and their legend."""

    def __init__(self, view: View, height: int) -> None:
        self._view = view
        chart = self.chart = Chart("", "", height)
        chart.across.most_ticks = 6
        self._zero = chart.add(bq.Lines, colors=[theme.GREY], stroke_width=1)
        self._before = chart.add(bq.Lines, colors=[theme.GREY], line_style="dashed")
        self._curves = chart.add(bq.Lines, stroke_width=3)
        self._ends = chart.add(bq.Scatter, colors=[JOINT], default_size=18, opacities=[0.75])
        self.underlay, self._legend = Underlay(chart), Legend()
        self._bar = elements.html("", "sw-colour-bar", "sw-scrolls")
        self._bar_picture = svg.Picture()
        key = elements.row([self._bar, self._legend], "sw-caption", "sw-key")
        self.box = elements.column([key, self.underlay.box])
        self._unit = 1.0
        self._unit_is_for: Hashable = None

    def draw(
        self,
        function: LyapunovFunction,
        plane: Plane,
        run: Run,
        by_regime: np.ndarray,
        earlier: tuple[str, np.ndarray] | None,
    ) -> None:
        """`earlier` is the name of another model, and its values on the same plane."""
        model, chart, name = function.model, self.chart, drift_name(plane.plus)
        values, is_map = plane.shown(by_regime), len(plane.axes) == 2
        key = function.texts, plane.plus, tuple(a[:2] for a in plane.axes), self._view.axis_resets
        unit = heat_map.unit_for(values)
        if key != self._unit_is_for or not 0.01 < unit / self._unit < 100:
            self._unit, self._unit_is_for = unit, key
        census = self._view.outcome.setup.census
        time = "time" if census is None else f"t, time since {time_text(0, census)}"
        titles = [time if a.name == "t" else elements.title(model, a.name) for a in plane.axes]
        chart.x_axis.label, chart.y_axis.label = [*titles, name][:2]
        curves = [] if is_map else self._draw_curves(model, plane, by_regime, earlier, key)
        self._zero.visible = self._curves.visible = not is_map
        self._before.visible = not is_map and earlier is not None
        ends = self._draw_ends(plane, run)
        entries = [Entry(c.label, c.colour) for c in curves] if len(by_regime) > 1 else []
        if all(axis.name != "t" for axis in plane.axes):
            entries.append(_ends_entry(run, ends.shape[1], census))
        entries += reference_entry(earlier)
        if np.isnan(values).any():
            entries.append(Entry("no value", heat_map.NO_VALUE, "block"))
        self._legend.show(entries)
        body = heat_map.heat_map(values, earlier[1] if earlier else None, self._unit)
        obstacles = ends if is_map else self._points_on(curves)
        body += heat_map.labels(values, name, obstacles, float(chart.up.fraction(0)))
        about = f"{name} is blue-green below zero and red above"
        self.underlay.show(body, f"{about}.")
        bar = self._bar_picture = heat_map.colour_bar(self._unit) if is_map else svg.Picture()
        about += ", and deeper at each power of ten."
        self._bar.value = svg.inline(bar.body, bar.width, bar.height, about) if is_map else ""
        elements.set_class(self._bar, "sw-hidden", not is_map)

        def remark(x: float, y: float) -> str:
            point = plane.point(x, y)
            drift = function.combination(1, plane.plus, point)
            regime = int(drift.argmax()) if plane.regime is None else plane.regime
            parts = [f"{name} = {number_text(drift[regime])}"] if is_map else []
            parts.append(f"V = {number_text(function.V(**point)[regime])}")
            return ", ".join([*parts, f"in {model.regimes[regime]}"] if len(drift) > 1 else parts)

        chart.describe(_description(function, plane, values, titles), curves, remark)

    def still(self) -> svg.Picture:
        chart = self.chart.still(underlay=self.underlay.body)
        return svg.stack([self._bar_picture, self._legend.still(), chart])

    def _draw_curves(
        self,
        model: Model,
        plane: Plane,
        by_regime: np.ndarray,
        earlier: tuple[str, np.ndarray] | None,
        key: Hashable,
    ) -> list[Curve]:
        (x,), clip = plane.grid(), self.chart.up.clip
        names, colours = list(model.regimes), theme.regime_colours(model)
        if len(names) == 1:
            names, colours = [drift_name(plane.plus)], [JOINT]
        kept = range(len(names)) if plane.regime is None else [plane.regime]
        self.chart.hold_y(self._view, *_limits(by_regime[kept]), key=key)
        send(self._zero, x=x[[0, -1]], y=np.zeros(2))
        send(self._curves, x=x, y=clip(by_regime[kept]), colors=[colours[i] for i in kept])
        if earlier is not None:
            send(self._before, x=x, y=clip(earlier[1]))
        return [Curve(names[i], colours[i], x, by_regime[i]) for i in kept]

    def _draw_ends(self, plane: Plane, run: Run) -> np.ndarray:
        """Draw the final states of the paths, and return those that are inside the chart."""
        ends = np.zeros((2, min(run.settings.paths, MOST_ENDS)))
        for row, (name, log, *_) in enumerate(plane.axes):
            ends[row] = np.nan if name == "t" else plotted(run, name, log)[:MOST_ENDS, -1]
        fractions, inside = self._locate(*ends)
        if inside.any():
            self.chart.plot(self._ends, *ends[:, inside])
        self._ends.visible = bool(inside.any())
        return fractions[:, inside]

    def _points_on(self, curves: list[Curve]) -> np.ndarray:
        """Points along the visible parts of the curves, which are close even where it is steep."""
        x = np.linspace(self.chart.x.min, self.chart.x.max, 5000)
        y = [np.interp(x, curve.x, self.chart.up.clip(curve.y)) for curve in curves]
        fractions, inside = self._locate(np.tile(x, len(curves)), np.concatenate(y))
        return fractions[:, inside]

    def _locate(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Points as fractions across and up, and whether each is inside the chart."""
        fractions = np.array([self.chart.across.fraction(x), self.chart.up.fraction(y)])
        return fractions, np.all((fractions >= 0) & (fractions <= 1), axis=0)


def _ends_entry(run: Run, inside: int, census: Any) -> Entry:
    label, count = f"paths at {time_text(run.t[-1], census)}", min(run.settings.paths, MOST_ENDS)
    if inside < count:
        label += f" ({percent(1 - inside / count)} outside)"
    return Entry(label, JOINT, "dot")


def _limits(values: np.ndarray) -> tuple[float, float]:
    """Limits that show the change of sign, even if the curve diverges on one side of it."""
    known = np.clip(values[np.isfinite(values)], -1e29, 1e29)
    up, down = known.max(initial=0), -known.min(initial=0)
    most = 3 * float(np.median(np.abs(known))) if known.any() else 0
    peaks = values[:, 1:-1][(values[:, 1:-1] > values[:, :-2]) & (values[:, 1:-1] > values[:, 2:])]
    most = max(most, min(peaks.max(initial=0), 100 * most)) or math.inf
    up, down = min(up, most), min(down, most)
    least = 0.2 * max(up, down) or 1
    return -round_up(max(down, least)), round_up(max(1.25 * up, least))


def _description(
    function: LyapunovFunction, plane: Plane, values: np.ndarray, titles: list[str]
) -> str:
    model, drawn = function.model, {side.name for side in plane.axes}
    held = [n for n in function.arguments if n not in drawn]
    parts = [f"{drift_name(plane.plus)} over {' and '.join(titles)}"]
    parts += [f"{unicode_name(name)} = {number_text(plane.held[name])}" for name in held]
    if len(model.regimes) > 1:
        if plane.regime is None:
            parts.append("in the regime where it is highest")
        else:
            parts.append(f"in regime {model.regimes[plane.regime]}")
    return f"{', '.join(parts)}. It is negative on {percent((values < 0).mean())} of the picture."
