"""A bqplot figure in the house style, which can also draw itself as a still picture."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import bqplot as bq
import ipywidgets as ipw
import numpy as np

from sdewidgets.widgets.base.elements import number_text

from . import svg
from .svg import Picture

MARGIN = {"top": 8, "bottom": 42, "left": 62, "right": 16}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

ToPixels = Callable[[Any], np.ndarray]


def round_up(value: float, ladder: Sequence[float] = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)) -> float:
    """The next round number. Limits taken from so coarse a ladder seldom move in a drag."""
    if not 1e-30 < value < math.inf:
        return 1.0
    unit = 10.0 ** math.floor(math.log10(value))
    return float(f"{next((s for s in ladder if s * unit >= value * (1 - 1e-9)), 10) * unit:.6g}")


def ticks(low: float, high: float, most: int = 6, whole: bool = False) -> list[float]:
    """Round values between two limits."""
    step = round_up((high - low) / most, (1, 2, 5, 10))
    step = max(step, 1.0) if whole else step
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return [float(f"{i * step:.10g}") for i in range(first, last + 1)]


def faded(colour: str, opacity: float) -> str:
    """A "#rrggbb" colour made see-through. That draws faster than a mark's own opacity."""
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
    """A figure with two named linear axes, whose limits the view sets.

    For a logarithmic axis, plot log10 of the data and pass ``log=True`` with the limits: unlike
    a log scale, that survives zeros and follows a decay far below the smallest float.
    """

    def __init__(self, x_label: str, y_label: str, height: int = 280, **margin: int) -> None:
        self.height = height
        self.x = bq.LinearScale(min=0, max=1, allow_padding=False)
        self.y = bq.LinearScale(min=0, max=1, allow_padding=False)
        self.x_axis = bq.Axis(scale=self.x, label=x_label, label_offset="34px", grid_lines="none")
        self.y_axis = bq.Axis(scale=self.y, label=y_label, label_offset="46px", side="left")
        self.figure = bq.Figure(
            axes=[self.x_axis, self.y_axis],
            scale_x=self.x,
            scale_y=self.y,
            fig_margin={**MARGIN, **margin},
            padding_y=0,
            display_toolbar=False,
            layout=ipw.Layout(height=f"{height}px", width="auto"),
            _dom_classes=["sw-picture"],
        )

    def add(self, kind: type[bq.Mark], **style: Any) -> Any:
        """Make a mark on these axes, above the earlier ones."""
        scales = {"x": self.x, "y": self.y, **style.pop("scales", {})}
        mark = kind(scales=scales, **style)
        self.figure.marks = [*self.figure.marks, mark]
        return mark

    def x_limits(self, low: float, high: float, log: bool = False) -> None:
        """Set the horizontal range and its ticks."""
        set_limits(self.x_axis, low, high, log, most=8)

    def y_limits(self, low: float, high: float, log: bool = False) -> None:
        """Set the vertical range and its ticks."""
        set_limits(self.y_axis, low, high, log, most=6)

    def still(
        self,
        width: float = svg.WIDTH,
        under: Callable[[ToPixels, ToPixels], str] | None = None,
    ) -> Picture:
        """Draw the axes and every Lines and Scatter mark.

        ``under(to_x, to_y)`` may return further SVG to go beneath them, such as a heat map; its
        arguments turn data into pixels.
        """
        margin = self.figure.fig_margin
        across = width - margin["left"] - margin["right"]
        down = self.height - margin["top"] - margin["bottom"]

        def to_x(values: Any) -> np.ndarray:
            return (np.asarray(values, float) - self.x.min) / (self.x.max - self.x.min) * across

        def to_y(values: Any) -> np.ndarray:
            return (self.y.max - np.asarray(values, float)) / (self.y.max - self.y.min) * down

        axes = f'<path d="M0 0V{down}H{across}" fill="none" stroke="#999"/>'
        for value, label in _tick_labels(self.x_axis):
            axes += svg.text(float(to_x(value)), down + 17, label, "middle")
        for value, label in _tick_labels(self.y_axis):
            y = float(to_y(value))
            axes += f'<path d="M0 {y:.1f}H{across}" stroke="#e8e8e8"/>'
            axes += svg.text(-7, y + 4, label, "end")
        axes += svg.text(across / 2, down + 35, self.x_axis.label, "middle")
        axes += svg.text(-down / 2, -46, self.y_axis.label, "middle", 'transform="rotate(-90)"')
        marks = under(to_x, to_y) if under else ""
        for mark in self.figure.marks:
            if mark.visible and isinstance(mark, bq.Lines | bq.Scatter) and np.size(mark.y):
                draw = _lines if isinstance(mark, bq.Lines) else _dots
                marks += draw(mark, to_x(mark.x), np.clip(to_y(mark.y), -1e4, 1e4), down)
        body = (
            f'<g transform="translate({margin["left"]} {margin["top"]})">{axes}'
            f'<svg width="{across}" height="{down}">{marks}</svg></g>'
        )
        return Picture(body, self.height, width)


def set_limits(axis: bq.Axis, low: float, high: float, log: bool, most: int) -> None:
    low, high = float(low), float(high if high > low else low + max(1.0, abs(low)))
    values = ticks(low, high, most, whole=log)
    # The labels go first, or the browser redraws the ticks with the old ones. It looks a label
    # up by the number as JavaScript prints it.
    axis.tick_labels = {str(int(v)): _power_of_ten(v) for v in values} if log else None
    axis.tick_format = "~g" if 1e-3 < max(-low, high) < 1e5 else ".2~e"  # short enough to fit
    with axis.scale.hold_sync():
        axis.scale.min, axis.scale.max = low, high
    axis.tick_values = np.array(values)


def _power_of_ten(exponent: float) -> str:
    if -2 <= exponent <= 3:
        return f"{10.0**exponent:g}"
    return "10" + str(int(exponent)).translate(_RAISED)


def _tick_labels(axis: bq.Axis) -> list[tuple[float, str]]:
    if not axis.visible or axis.tick_values is None:
        return []
    labels = {float(value): label for value, label in (axis.tick_labels or {}).items()}
    return [(v, labels.get(v, number_text(v, 6))) for v in np.ravel(axis.tick_values).tolist()]


def _pick(values: Sequence[Any], index: int, default: Any) -> Any:
    return values[index % len(values)] if len(values) else default


def _paint(part: str, colour: str | None, opacity: float) -> str:
    """Attributes that older SVG readers understand too."""
    if colour is not None and colour.startswith("#") and len(colour) == 9:
        colour, opacity = colour[:7], opacity * int(colour[7:], 16) / 255
    colour = "none" if colour in (None, "transparent") else colour
    return f'{part}="{colour}" {part}-opacity="{opacity:.2g}"'


def _lines(mark: bq.Lines, xs: np.ndarray, ys: np.ndarray, bottom: float) -> str:
    body = ""
    xs, ys = np.atleast_2d(xs), np.atleast_2d(ys)
    for i, y_row in enumerate(ys):
        path, pen, x_row = [], "M", xs[i % len(xs)]
        for x, y in zip(x_row.tolist(), y_row.tolist(), strict=False):
            if math.isfinite(x + y):
                path.append(f"{pen}{x:.1f} {y:.1f}")
            pen = " " if math.isfinite(x + y) else "M"
        if not path:
            continue
        if mark.fill == "bottom":
            path.append(f"V{bottom}H{x_row[0]:.1f}")
        colour = _pick(mark.colors, i, "black")
        fill = "none" if mark.fill == "none" else _pick(mark.fill_colors, i, colour)
        body += (
            f'<path d="{"".join(path)}{"Z" * mark.close_path}" stroke-linejoin="round" '
            f"{_paint('stroke', colour, _pick(mark.opacities, i, 1))} "
            f"{_paint('fill', fill, _pick(mark.fill_opacities, i, 1))} "
            f'stroke-width="{mark.stroke_width:g}" '
            f'stroke-dasharray="{svg.DASHES.get(mark.line_style, "none")}"/>'
        )
    return body


def _dots(mark: bq.Scatter, xs: np.ndarray, ys: np.ndarray, bottom: float) -> str:
    radius = math.sqrt(mark.default_size / math.pi)
    return "".join(
        f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius:.1f}" '
        f'fill="{_pick(mark.colors, i, "black")}" opacity="{_pick(mark.opacities, i, 1)}"/>'
        for i, (x, y) in enumerate(zip(np.ravel(xs), np.ravel(ys), strict=False))
        if math.isfinite(x + y)
    )
