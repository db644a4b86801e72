"""A heat map of the sign and size of LV in SVG, the same on the page and in a static image."""

from __future__ import annotations

import math

import contourpy
import numpy as np

from sdewidgets.analysis.grid import label_position
from sdewidgets.widgets.base import theme
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.drawing.axes import power_of_ten
from sdewidgets.widgets.drawing.layers import region_label

NO_VALUE = theme.GREY
_COLOURS = {-1: theme.VERDICT_COLOURS["persistent"], 1: theme.VERDICT_COLOURS["extinct"]}
_SIDE = 1000
_LEVELS = (0, 1, 10, 100)  # in units; each band is drawn over those before it
_LARGEST = 1e100
_OPACITY = 0.15
_CELLS = 22  # along each side of the grid on which labels are placed
_LETTER = 0.012  # the clearance that a label needs for each letter, as a fraction of the width


def unit_for(values: np.ndarray) -> float:
    """The power of ten at which the first band ends, so that both signs get several bands."""
    sizes = [np.abs(part) for part in (values[values > 0], values[values < 0])]
    medians = [np.median(part[np.isfinite(part)]) for part in sizes if np.isfinite(part).any()]
    return 10.0 ** min(max(math.floor(math.log10(min(medians, default=1))), -30), 30)


def heat_map(values: np.ndarray, before: np.ndarray | None, unit: float) -> str:
    """Filled contours, with the zero contours of `values` and `before`. One row gives stripes."""
    body, is_row = "", values.ndim == 1
    for sign, colour in _COLOURS.items():
        contours = _contours(sign * values, unit)
        for level in _LEVELS[:1] if is_row else _LEVELS:
            rings = contours.filled(max(level, 1e-12), 2 * _LARGEST)
            opacity = 0.1 if is_row else _OPACITY  # paler beneath curves
            body += f'<path d="{_path(rings)}" fill="{colour}" opacity="{opacity}"/>'
    if np.isnan(values).any():
        rings = _contours(np.isnan(values) - 0.01, 1).filled(0, 1e3)
        body += f'<path d="{_path(rings)}" fill="{NO_VALUE}" opacity="0.45"/>'
    for each, style in ((before, 'stroke-dasharray="6 4" opacity="0.6"'), (values, "")):
        if each is not None and not is_row and (each < 0).any():
            body += (
                f'<path d="{_path(_contours(-each, unit).lines(0))}" fill="none" {style} '
                'stroke="currentColor" stroke-width="1.8" vector-effect="non-scaling-stroke"/>'
            )
    return svg.stretched(f'<g fill-rule="evenodd">{body}</g>', _SIDE, _SIDE)


def colour_bar(unit: float) -> svg.Picture:
    """The colours of the bands, with the values that separate them."""
    cell = 40
    body = svg.text(4 * cell, 24, "0", "middle", font_size=12)
    for sign, colour in _COLOURS.items():
        for i, level in enumerate(_LEVELS):
            box = {"x": cell * (4 + i) if sign > 0 else 0, "width": cell * (4 - i), "height": 10}
            body += f"<rect {svg.attributes(**box, fill=colour, opacity=_OPACITY)}/>"
            if level:
                size = power_of_ten(round(math.log10(level * unit)))
                text = size if sign > 0 else f"−{size}"
                body += svg.text(cell * (4 + sign * i), 24, text, "middle", font_size=12)
    body += f'<path d="M{4 * cell} 0v12" stroke="currentColor" stroke-width="1.8"/>'
    return svg.Picture(body, 28, 8 * cell)


def labels(values: np.ndarray, name: str, obstacles: np.ndarray, zero: float) -> str:
    """A label on the region of each sign, clear of `obstacles`: fractions across and up.

    A single row lies under curves. Each label is then on its own side of their line at the
    fraction `zero`.
    """
    rows, body = np.atleast_2d(values), ""
    coarse = rows[np.ix_(*(np.linspace(0, n - 1, _CELLS + 1).astype(int) for n in rows.shape))].T
    side = np.linspace(0, 1, _CELLS + 1) - zero if values.ndim == 1 else coarse
    for relation, sign in (("<", -1), (">", 1)):
        text, inside = f"{name} {relation} 0", (sign * coarse > 0) & (sign * side > 0)
        free = inside.copy()
        free[*np.rint(obstacles * _CELLS).astype(int)] = False
        for region in filter(np.any, (free, inside)):  # over an obstacle only if it must be
            (u, v), clearance = label_position(region)
            if clearance >= _LETTER * len(text):
                body += region_label(min(max(u, 0.08), 0.92), v, text)
                break
    return body


def _contours(values: np.ndarray, unit: float) -> contourpy.ContourGenerator:
    with np.errstate(over="ignore"):
        scaled = np.clip(values / unit, -_LARGEST, _LARGEST)
    if scaled.ndim == 1:
        scaled = np.array([scaled, scaled])
    return contourpy.contour_generator(
        np.linspace(0, _SIDE, scaled.shape[1]),
        np.linspace(_SIDE, 0, scaled.shape[0]),
        np.ma.masked_invalid(scaled),
        fill_type="ChunkCombinedOffset",
        line_type="ChunkCombinedOffset",
    )


def _path(contour: tuple | list) -> str:
    (points,), (offsets,) = contour
    if points is None:
        return ""
    parts = np.split(np.rint(points).astype(int), offsets[1:-1])
    return "".join("M" + " ".join(map(str, part.ravel().tolist())) for part in parts)
