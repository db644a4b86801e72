"""Curves over time, written as SVG by Python, for the picture that has to follow a slider.

A bqplot mark takes a message of its own, and the browser then works through each of its points
several times. Here all the curves are one message, which the browser has only to paint.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import ipywidgets as ipw
import numpy as np

from . import parts, still
from .chart import MARGIN, power_of_ten, ticks

GRID = 4000  # a point is rounded to one of this many places along each axis


class Curve(NamedTuple):
    """A line, or the outline of a filled band if its `width` is 0. `kind` names its CSS class."""

    kind: str
    t: np.ndarray
    values: np.ndarray
    colour: str
    width: float = 1
    opacity: float = 1
    dashes: str = "solid"


class Frame(NamedTuple):
    """The ranges of the axes. With `log`, the limits and the curves' values are log10."""

    t_end: float
    low: float = 0
    high: float = 1
    log: bool = False


class Plot(ipw.Box):
    """Axes with the margins of a `Chart`, and curves that stretch with the page."""

    def __init__(self, y_label: str, height: int, frame: Frame) -> None:
        self._y_label, self._height = y_label, height
        self._axes, self._lines = parts.html("", "sw-axes"), parts.html("", "sw-curves")
        super().__init__(
            [self._axes, self._lines],
            layout=ipw.Layout(height=f"{height}px"),
            _dom_classes=["sw-plot", "sw-picture"],
        )
        self.frame: Frame | None = None
        self.show(frame, [])

    def show(self, frame: Frame, curves: Sequence[Curve]) -> None:
        """Replace the picture. The axes are sent only if they have changed."""
        self.curves = curves
        lines = "".join(_live_path(curve, frame) for curve in curves)
        if frame != self.frame:
            self.frame = frame
            self._axes.value = f"<svg>{self._draw_axes(frame)}</svg>"
        self._lines.value = (
            f'<svg viewBox="0 0 {GRID} {GRID}" preserveAspectRatio="none" role="img" '
            f'aria-label="Simulated paths over time">{lines}</svg>'
        )

    def still(self) -> still.Picture:
        """The same picture at a fixed width."""
        assert self.frame is not None
        across, down = still.WIDTH - MARGIN["left"] - MARGIN["right"], self._down
        lines = "".join(_still_path(curve, self.frame, across, down) for curve in self.curves)
        place = f'x="{MARGIN["left"]}" y="{MARGIN["top"]}" width="{across}" height="{down}"'
        axes = self._draw_axes(self.frame)
        body = f'<svg {place} overflow="visible">{axes}</svg><svg {place}>{lines}</svg>'
        return still.Picture(body, self._height)

    @property
    def _down(self) -> int:
        return self._height - MARGIN["top"] - MARGIN["bottom"]

    def _draw_axes(self, frame: Frame) -> str:
        down = self._down
        rules, labels = _rule("0", 0, "0", down) + _rule("0", down, "100%", down), ""
        for time in ticks(0, frame.t_end, 8):
            x = f"{100 * time / frame.t_end:.2f}%"
            rules += _rule(x, down, x, down + 6)
            labels += still.text(x, down + 18, _tick_text(time), "middle")
        for value in ticks(frame.low, frame.high, 6, whole=frame.log):
            y = down * (frame.high - value) / (frame.high - frame.low)
            rules += _rule("-4", y, "100%", y)
            label = power_of_ten(value) if frame.log else _tick_text(value)
            labels += still.text(-7, y + 4, label, "end")
        labels += still.text("50%", down + 35, "time", "middle")
        labels += still.text(-down / 2, -46, self._y_label, "middle", 'transform="rotate(-90)"')
        return f'<g class="sw-rules" stroke="#ddd">{rules}</g>{labels}'


def _rule(x1: str, y1: float, x2: str, y2: float) -> str:
    return f'<line x1="{x1}" y1="{y1:.1f}" x2="{x2}" y2="{y2:.1f}"/>'


def _tick_text(value: float) -> str:
    """Short enough to fit in the margin."""
    if value == 0 or 1e-3 <= abs(value) < 1e5:
        return parts.number_text(value, 6)
    digits, exponent = f"{value:.2e}".split("e")
    return f"{float(digits):g}e{int(exponent)}".replace("-", "−")


def _strokes(curve: Curve, frame: Frame) -> list[np.ndarray]:
    """Each unbroken stretch as points, in shares of the frame from its top left corner."""
    with np.errstate(over="ignore"):
        down = (frame.high - curve.values) / (frame.high - frame.low)
    points = np.column_stack([curve.t / frame.t_end, down.clip(-1, 2)])
    known = ~np.isnan(down)
    if known.all():
        return [points]
    if curve.width:
        pieces = np.split(points, np.flatnonzero(np.diff(known)) + 1)
    else:  # a band stays one shape
        pieces = [points[known]]
    return [piece for piece in pieces if len(piece) > 1 and not np.isnan(piece[0, 1])]


def _live_path(curve: Curve, frame: Frame) -> str:
    outline = ""
    for points in _strokes(curve, frame):
        # Whole steps from point to point make the shortest message.
        steps = np.rint(GRID * points).astype(int)
        steps[1:] -= steps[:-1].copy()
        outline += ("M%d %dl" + " %d %d" * (len(steps) - 1)) % tuple(steps.ravel().tolist())
    return f'<path class="line sw-{curve.kind}" {_paint(curve)} d="{outline}"/>'


def _still_path(curve: Curve, frame: Frame, across: float, down: float) -> str:
    outline = "".join(
        "M" + " ".join(f"{x * across:.1f} {y * down:.1f}" for x, y in points.tolist())
        for points in _strokes(curve, frame)
    )
    return f'<path {_paint(curve)} stroke-linejoin="round" d="{outline}"/>'


def _paint(curve: Curve) -> str:
    if not curve.width:
        return f'fill="{curve.colour}" fill-opacity="{curve.opacity:.2g}"'
    paint = f'fill="none" stroke="{curve.colour}" stroke-width="{curve.width:g}"'
    if curve.dashes in still.DASHES:
        paint += f' stroke-dasharray="{still.DASHES[curve.dashes]}"'
    return f'{paint} stroke-opacity="{curve.opacity:.2g}"'
