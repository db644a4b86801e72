"""A bqplot figure with the package's style, which can also draw itself as a static image."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import bqplot as bq
import ipywidgets as ipw
import numpy as np

from sdewidgets.widgets.base import theme
from sdewidgets.widgets.base.elements import lazy
from sdewidgets.widgets.base.page import Figure, Readout
from sdewidgets.widgets.base.view import View

from . import svg
from .axes import Axis
from .svg import Picture

if TYPE_CHECKING:
    from sdewidgets.fitting.census import Census

MARGIN = {"top": 8, "bottom": 42, "left": 62, "right": 16}
# The first factor is for a page to set, and the second for the view that holds the chart.
_STRETCH = "var(--sw-chart-stretch, 1) * var(--sw-chart-fit, 1)"
_WIDTHS = {f"{round(255 * opacity):02x}": width for opacity, width in theme.WIDTHS.items()}


class Curve(NamedTuple):
    """Values to read off a chart, in the units that are plotted, with `x` increasing."""

    label: str
    colour: str
    x: np.ndarray
    y: np.ndarray
    #: The lower and upper edge of a band round it.
    band: tuple[np.ndarray, np.ndarray] | None = None
    unit: str = ""
    #: Whether it has values only at its points, as observations do.
    dots: bool = False


def faded(colour: str, opacity: float) -> str:
    """A "#rrggbb" colour with an opacity. This draws faster than a mark's own opacity."""
    return f"{colour}{round(255 * opacity):02x}"


def send(mark: bq.Mark, **values: Any) -> None:
    """Update a mark in one message: arrays as float32, and only what has changed."""
    with mark.hold_sync():
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                value = np.clip(value, -1e30, 1e30).astype(np.float32)
                old = getattr(mark, name)
                if old is not None and np.array_equal(old, value.squeeze(), equal_nan=True):
                    continue
            setattr(mark, name, value)


class Chart:
    """A figure with two named axes.

    A view's `refresh` sets the limits, with `hold_x` and `hold_y` where they depend on the data,
    sends the marks, and calls `describe`. For a logarithmic axis, plot log10 of the data and pass
    ``log=True`` with the limits.
    """

    def __init__(self, x_label: str, y_label: str, height: int = 280, **margin: int) -> None:
        self.height = height
        self.across = Axis(x_label, 8, label_offset="2.6em", grid_lines="none")
        self.up = Axis(y_label, 6 if height >= 200 else 4, label_offset="4.5em", side="left")
        self.x, self.x_axis = self.across.scale, self.across.widget
        self.y, self.y_axis = self.up.scale, self.up.widget
        self._curves: Sequence[Curve] = ()
        self._remark: Callable[[float, float], str] | None = None
        self._changes = 0
        self.figure = Figure(
            self._read,
            axes=[self.x_axis, self.y_axis],
            scale_x=self.x,
            scale_y=self.y,
            fig_margin={**MARGIN, **margin},
            padding_y=0,
            display_toolbar=False,
            layout=ipw.Layout(height=f"calc({height} * var(--sw-px) * {_STRETCH})", width="auto"),
        )

    def add(self, kind: Callable[..., bq.Mark], *, behind: bool = False, **style: Any) -> Any:
        """Make a mark on these axes, above the earlier ones or else behind them."""
        scales = {"x": self.x, "y": self.y, **style.pop("scales", {})}
        mark = lazy(kind)(scales=scales, **style)
        self.figure.marks = [mark, *self.figure.marks] if behind else [*self.figure.marks, mark]
        return mark

    def plot(self, mark: bq.Mark, x: np.ndarray, y: np.ndarray, **style: Any) -> None:
        """Show a mark at any points: there may be just one, and they may be far away or NaN."""
        x, y = self.across.clip(x, 10), self.up.clip(y, 10)
        if x.shape[-1] == 1:  # bqplot would squeeze a single point into a scalar
            x, y = np.repeat(x, 2, axis=-1), np.repeat(y, 2, axis=-1)
        # bqplot breaks a line only where y is missing.
        send(mark, x=np.nan_to_num(x), y=np.where(np.isnan(x), np.nan, y), visible=True, **style)

    def x_limits(self, low: float, high: float, log: bool = False) -> None:
        """Set the horizontal range and its ticks."""
        self._set(self.across, low, high, log)

    def use_calendar(self, census: Census | None) -> None:
        """Make the horizontal axis show time: the calendar time of the census, if there is one."""
        self.across.origin = 0.0 if census is None else float(census.times[0])
        self.x_axis.label = "time" if census is None else census.time_label

    def time_limits(self, t_end: float, census: Census | None) -> None:
        """`use_calendar`, from time 0 to `t_end`."""
        self.use_calendar(census)
        self.x_limits(0, t_end)

    def y_limits(self, low: float, high: float, log: bool = False) -> None:
        """Set the vertical range and its ticks."""
        self._set(self.up, low, high, log)

    def percent_limits(self) -> None:
        """Set the vertical range for percentages, with a margin so that 0 and 100 are visible."""
        self.y_limits(-2, 102)

    def hold_x(
        self, view: View, low: float, high: float, log: bool = False, key: Hashable = None
    ) -> tuple[float, float]:
        """As `hold_y`, for the horizontal range."""
        return self._hold(self.across, view, low, high, log, key)

    def hold_y(
        self, view: View, low: float, high: float, log: bool = False, key: Hashable = None
    ) -> tuple[float, float]:
        """Keep the vertical range while it contains `low` and `high`, and return it.

        It is fitted again at the experiment's baseline, on `View.fit_axes`, and when `log` or
        `key` changes. So `key` should hold whatever decides the meaning of the axis.
        """
        return self._hold(self.up, view, low, high, log, key)

    def describe(
        self,
        sentence: str,
        curves: Sequence[Curve] = (),
        remark: Callable[[float, float], str] | None = None,
    ) -> None:
        """Set the description for screen readers, and the readout under the pointer.

        The readout has the value of each curve, or without curves the pointer's coordinates.
        ``remark(x, y)`` adds a row of plain text.
        """
        self.figure.description, self._curves, self._remark = sentence, curves, remark

    def still(self, width: float | None = None, underlay: str = "") -> Picture:
        """Draw the axes and every Lines and Scatter mark, over the SVG elements of `underlay`."""
        margin, width = self.figure.fig_margin, width or svg.page_width()
        across = width - margin["left"] - margin["right"]
        height = min(self.height, round(0.72 * width))  # a narrow chart stays wider than tall
        down = height - margin["top"] - margin["bottom"]

        def to_x(values: Any) -> np.ndarray:
            return self.across.fraction(values) * across

        def to_y(values: Any) -> np.ndarray:
            return np.clip((1 - self.up.fraction(values)) * down, -1e4, 1e4)

        body = f"<desc>{svg.escape(self.figure.description)}</desc>"
        body += f'<path d="M0 0V{down}H{across}" fill="none" stroke="#999"/>'
        labels = self.across.labels()
        needed = len(labels) * svg.CHARACTER_WIDTH * max((len(t) + 1 for _, t in labels), default=1)
        for value, label in labels[:: max(1, math.ceil(needed / (across + 40)))]:
            body += svg.text(float(to_x(value)), down + 17, label, "middle")
        for value, label in self.up.labels():
            y = float(to_y(value))
            body += f'<path d="M0 {y:.1f}H{across}" stroke="#e8e8e8"/>'
            body += svg.text(-7, y + 4, label, "end")
        body += svg.text(across / 2, down + 35, self.x_axis.label, "middle")
        body += svg.text(-down / 2, -49, self.y_axis.label, "middle", transform="rotate(-90)")
        marks = underlay
        for mark in self.figure.marks:
            if mark.visible and isinstance(mark, bq.Lines) and np.size(mark.y):
                marks += _lines(mark, to_x(mark.x), to_y(mark.y), down)
            elif mark.visible and isinstance(mark, bq.Scatter):
                marks += _dots(mark, to_x(mark.x), to_y(mark.y))
        body += f'<svg width="{across}" height="{down}">{marks}</svg>'
        return Picture(svg.translated(body, margin["left"], margin["top"]), height, width)

    def _set(self, axis: Axis, low: float, high: float, log: bool) -> None:
        if axis.set(low, high, log):
            # A CSS animation restarts only if the class changes.
            self._changes += 1
            kept = [name for name in self.figure.classes if not name.startswith("sw-rescaled")]
            notice = f"sw-rescaled-{'x' if axis is self.across else 'y'}"
            self.figure.classes = [*kept, f"sw-rescaled-{self._changes % 2}", notice]

    def _hold(
        self, axis: Axis, view: View, low: float, high: float, log: bool, key: Hashable
    ) -> tuple[float, float]:
        self._set(axis, *axis.held(view, low, high, log, key), log)
        loose = self.across.loose or self.up.loose
        self.figure.fit = partial(view.handle, view.fit_axes) if loose else None
        return axis.scale.min, axis.scale.max

    def _read(self, across: float, up: float) -> Readout:
        x, y, line = self.across.at(across), self.up.at(up), None
        curves = [curve for curve in self._curves if len(curve.x)]
        if curves:
            snap = 0.015 * (self.x.max - self.x.min)  # the pointer snaps to a dot from this far
            candidates = [(float(c.x[_nearest(c.x, x)]), snap if c.dots else 0) for c in curves]
            x = min(candidates, key=lambda each: abs(each[0] - x) - each[1])[0]
            line = float(np.clip(self.across.fraction(x), 0, 1))
        rows = [(f"{self.x_axis.label}: {self.across.text(x, 5 if curves else 3)}", "")]
        for curve in curves:
            at = _nearest(curve.x, x)
            if curve.x[at] == x if curve.dots else curve.x[0] <= x <= curve.x[-1]:
                text = f"{curve.label}: {self.up.text(float(curve.y[at]))}{curve.unit}"
                if curve.band is not None:
                    low, high = (self.up.text(float(edge[at])) for edge in curve.band)
                    text += f" ({low} to {high}{curve.unit})"
                rows.append((text, curve.colour))
        if not curves:
            rows.append((f"{self.y_axis.label}: {self.up.text(y)}", ""))
        if self._remark and (remark := self._remark(x, y)):
            rows.append((remark, ""))
        return Readout(rows, line)


def _nearest(values: np.ndarray, target: float) -> int:
    return int(np.argmin(np.abs(values - target)))


def _pick(values: Sequence[Any], index: int, default: Any) -> Any:
    return values[index % len(values)] if len(values) else default


def _paint(part: str, colour: str | None, opacity: float) -> dict[str, Any]:
    """A colour and its opacity as two attributes, which older SVG readers need."""
    if colour is not None and colour.startswith("#") and len(colour) == 9:
        colour, opacity = colour[:7], opacity * int(colour[7:], 16) / 255
    paint = {part: "none" if colour in (None, "transparent") else colour}
    return paint if opacity == 1 else {**paint, f"{part}_opacity": float(opacity)}


def _lines(mark: bq.Lines, xs: np.ndarray, ys: np.ndarray, bottom: float) -> str:
    body, xs = "", np.atleast_2d(xs)
    for i, y in enumerate(np.atleast_2d(ys)):
        x, colour = xs[i % len(xs)], _pick(mark.colors, i, "black")
        if path := svg.polyline(x[: len(y)], y[: len(x)]):
            path += f"V{bottom}H{x[0]:.1f}" if mark.fill == "bottom" else ""
            paint = _paint("stroke", colour, _pick(mark.opacities, i, 1))
            if width := _WIDTHS.get(colour[7:]):
                paint |= {"stroke_width": width}
            if mark.fill != "none":
                fill = _pick(mark.fill_colors, i, colour)
                paint |= _paint("fill", fill, _pick(mark.fill_opacities, i, 1))
            body += f"<path {svg.attributes(d=path + 'Z' if mark.close_path else path, **paint)}/>"
    style = {"stroke_linecap": "round"}
    if mark.line_style in svg.DASHES:
        style = {"stroke_dasharray": svg.DASHES[mark.line_style]}
    common = svg.attributes(fill="none", stroke_width=mark.stroke_width, **style)
    return f'<g stroke-linejoin="round" {common}>{body}</g>'


def _dots(mark: bq.Scatter, xs: np.ndarray, ys: np.ndarray) -> str:
    r, body = math.sqrt(mark.default_size / math.pi), ""
    for x, y in zip(np.ravel(xs).tolist(), np.ravel(ys).tolist(), strict=False):
        if math.isfinite(x + y) and mark.marker == "diamond":
            corners = np.array([[0, 1, 0, -1], [1.5, 0, -1.5, 0]]) * r + [[x], [y]]
            body += f'<path d="{svg.polyline(*corners)}Z"/>'
        elif math.isfinite(x + y):
            body += f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{r:.1f}"/>'
    paint = _paint("fill", _pick(mark.colors, 0, "black"), _pick(mark.opacities, 0, 1))
    return f"<g {svg.attributes(**paint, **_paint('stroke', mark.stroke, 1))}>{body}</g>"
