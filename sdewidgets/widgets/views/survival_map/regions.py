"""The regions of a survival map as SVG, the same on the page and in a static image."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sdewidgets.analysis.estimated.invasion_rate import (
    CANNOT_RECOVER,
    NOT_SETTLED,
    RECOVERS,
    TOO_CLOSE,
)
from sdewidgets.analysis.grid import label_position
from sdewidgets.widgets.base import theme
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.drawing.layers import region_label
from sdewidgets.widgets.drawing.legend import Entry
from sdewidgets.widgets.views.verdicts import COLOURS, PROVED, SIMULATED

from .survey import BY_CHANCE, REFUSED, Grids

SIDE = 1024
#: Each outcome has a texture, so that none is told by its colour alone.
TEXTURES = {
    RECOVERS: "",
    CANNOT_RECOVER: "M-1 1l2-2M0 8l8-8M7 9l2-2",
    TOO_CLOSE: "M3 3h1v1h-1z",
    NOT_SETTLED: "M4 0v8M0 4h8",
}
_LABELS = {
    "persistent": f"{PROVED} persistent",
    "extinct": f"{PROVED} extinct",
    "undecided": "nothing proved",
    BY_CHANCE: BY_CHANCE,
    REFUSED: REFUSED,
}
_LEAST_ROOM = 0.09


def regions(grids: Grids, prefix: str) -> str:
    """Elements that fill their SVG parent. `prefix` makes their ids unique on the page."""
    body = ""
    for index, outcome in enumerate(TEXTURES):
        if cells := "".join(_cells(grids.estimated == outcome)):
            # The mask stretches with the map, while the texture beneath it keeps its shape.
            mask = _on_map(f'<path d="{cells}" fill="white" shape-rendering="crispEdges"/>')
            body += (
                f'<mask id="{prefix}-m{index}">{mask}</mask>'
                f'<g mask="url(#{prefix}-m{index})">{_patch(outcome, f"{prefix}-p{index}")}</g>'
            )
    edges = "".join(
        f"M{a[0] * SIDE:.0f} {(1 - a[1]) * SIDE:.0f}L{b[0] * SIDE:.0f} {(1 - b[1]) * SIDE:.0f}"
        for a, b in grids.edges
    )
    body += _on_map(
        f'<path class="sw-proved-edge" d="{edges}" fill="none" stroke="currentColor" '
        'stroke-width="2.5" stroke-linecap="round" vector-effect="non-scaling-stroke"/>'
    )
    return body + "".join(_labels(grids))


def legend_entries(grids: Grids, prefix: str) -> list[Entry]:
    """The two clear outcomes, any other that occurs, and the boundary of the proved regions."""
    found, entries = set(grids.estimated.flat), []
    for index, outcome in enumerate(TEXTURES):
        if outcome in found or (found and index < 2):
            pattern = _patch(outcome, f"{prefix}-k{index}")
            entries.append(Entry(f"{SIMULATED}: {outcome}", pattern=pattern))
    if grids.edges:
        entries.append(Entry("boundary of a proved region", "currentColor"))
    return entries


def _on_map(body: str) -> str:
    return svg.stretched(body, SIDE, SIDE)


def _patch(outcome: str, prefix: str) -> str:
    colour, texture = COLOURS[outcome], TEXTURES[outcome]
    return (
        f'<pattern id="{prefix}" width="8" height="8" patternUnits="userSpaceOnUse">'
        f'<rect width="8" height="8" fill="{colour}" opacity="{0.2 if texture else 0.4}"/>'
        f'<path d="{texture}" stroke="{colour}" stroke-width="1.1" opacity="0.6"/></pattern>'
        f'<rect width="100%" height="100%" fill="url(#{prefix})"/>'
    )


def _cells(inside: np.ndarray) -> Iterator[str]:
    """Rectangles that cover the squares around a grid's marked points, merged along each row."""
    for row, marked in enumerate(inside.T):
        step = SIDE / (len(inside) - 1)
        for first, past in np.flatnonzero(np.diff(np.pad(marked, 1))).reshape(-1, 2):
            width = (past - first) * step
            left, top = (first - 0.5) * step, SIDE - (row + 0.5) * step
            yield f"M{left:g} {top:g}h{width:g}v{step:g}h{-width:g}z"


def _labels(grids: Grids) -> Iterator[str]:
    proved, labels = grids.proved, _LABELS
    # Chance ends individuals on either background, so a note says that, and no label.
    if grids.estimated.size and BY_CHANCE in proved:
        labels = {key: labels[key] for key in labels if key not in (BY_CHANCE, "undecided")}
    for verdict, words in labels.items():
        if (proved == verdict).sum() > 2:  # not for a point that falls on a threshold
            (u, v), room = label_position(proved == verdict)
            margin = 0.2
            if room < _LEAST_ROOM:
                words, margin = theme.VERDICT_SIGNS.get(verdict, ""), 0.02
            elif verdict == "undecided":  # off its neighbours' line, which a narrow map would fill
                v -= 0.07
            yield region_label(min(max(u, margin), 1 - margin), v, words)
