"""Draw a survey's findings as SVG, the same on the page and in a still picture."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sdewidgets.analysis.grid import label_position
from sdewidgets.model.text.typeset import html_text
from sdewidgets.widgets.base import theme
from sdewidgets.widgets.drawing import svg

from .survey import REFUSED, Findings

SIDE = 1024
#: Each outcome's colour and texture, so that none rests on colour alone.
LOOKS = {
    "recovers": (theme.VERDICT_COLOURS["persistent"], ""),
    "cannot recover": (theme.VERDICT_COLOURS["extinct"], "M-1 1l2-2M0 8l8-8M7 9l2-2"),
    "too close to call": (theme.GREY, "M3 3h1v1h-1z"),
    "not settled": ("#c9a100", "M4 0v8M0 4h8"),
}
_WORDS = {
    "persistent": "proved persistent",
    "extinct": "proved extinct",
    "undecided": "nothing proved",
    REFUSED: REFUSED,
}
_LEAST_ROOM = 0.09


def terrain(findings: Findings, name: str) -> str:
    """Elements that fill their SVG parent. `name` keeps its patterns apart from other maps'."""
    body = ""
    for index, outcome in enumerate(LOOKS):
        if cells := "".join(_cells(findings.measured == outcome)):
            # The mask stretches with the map, while the texture beneath it keeps its shape.
            mask = _stretched(f'<path d="{cells}" fill="white" shape-rendering="crispEdges"/>')
            body += (
                f'<mask id="{name}-m{index}">{mask}</mask>'
                f'<g mask="url(#{name}-m{index})">{_patch(outcome, f"{name}-p{index}")}</g>'
            )
    edges = "".join(
        f"M{a[0] * SIDE:.0f} {(1 - a[1]) * SIDE:.0f}L{b[0] * SIDE:.0f} {(1 - b[1]) * SIDE:.0f}"
        for a, b in findings.edges
    )
    body += _stretched(
        f'<path class="sw-proved-edge" d="{edges}" fill="none" stroke="currentColor" '
        'stroke-width="2.5" stroke-linecap="round" vector-effect="non-scaling-stroke"/>'
    )
    return body + "".join(_labels(findings.proved))


def key_html(findings: Findings, name: str) -> str:
    """The legend, for the page."""
    return "".join(
        f'<div><svg width="22" height="14">{picture}</svg>{html_text(text)}</div>'
        for text, picture in _key(findings, name)
    )


def key_still(findings: Findings, name: str) -> svg.Picture:
    """The legend, for a still picture."""
    rows = [
        svg.Picture(f'<svg width="22" height="14">{picture}</svg>{svg.text(28, 12, text)}', 16, 190)
        for text, picture in _key(findings, name)
    ]
    return svg.stack(rows, gap=4)


def _key(findings: Findings, name: str) -> Iterator[tuple[str, str]]:
    found = set(findings.measured.flat)
    for index, outcome in enumerate(LOOKS):
        if outcome in found or (found and index < 2):
            yield f"measured: {outcome}", _patch(outcome, f"{name}-k{index}")
    yield "edge of a proof", '<path d="M0 7h22" stroke="currentColor" stroke-width="2.5"/>'


def _stretched(body: str) -> str:
    box = f'viewBox="0 0 {SIDE} {SIDE}" preserveAspectRatio="none"'
    return f'<svg width="100%" height="100%" {box}>{body}</svg>'


def _patch(outcome: str, name: str) -> str:
    colour, texture = LOOKS[outcome]
    return (
        f'<pattern id="{name}" width="8" height="8" patternUnits="userSpaceOnUse">'
        f'<rect width="8" height="8" fill="{colour}" opacity="{0.2 if texture else 0.4}"/>'
        f'<path d="{texture}" stroke="{colour}" stroke-width="1.1" opacity="0.6"/></pattern>'
        f'<rect width="100%" height="100%" fill="url(#{name})"/>'
    )


def _cells(inside: np.ndarray) -> Iterator[str]:
    """Rectangles that cover the squares around a grid's marked points, a run at a time."""
    for row, marked in enumerate(inside.T):
        step = SIDE / (len(inside) - 1)
        for first, past in np.flatnonzero(np.diff(np.pad(marked, 1))).reshape(-1, 2):
            width = (past - first) * step
            left, top = (first - 0.5) * step, SIDE - (row + 0.5) * step
            yield f"M{left:g} {top:g}h{width:g}v{step:g}h{-width:g}z"


def _labels(proved: np.ndarray) -> Iterator[str]:
    for verdict, words in _WORDS.items():
        if (proved == verdict).sum() > 2:  # not for a point that falls on a threshold
            (u, v), room = label_position(proved == verdict)
            margin = 0.15
            if room < _LEAST_ROOM:
                words, margin = theme.VERDICT_SIGNS.get(verdict, ""), 0.02
            u = min(max(u, margin), 1 - margin)
            half = 8 + 3.7 * len(words)
            yield (
                f'<svg x="{u:.1%}" y="{1 - min(max(v, 0.04), 0.96):.1%}" overflow="visible">'
                f'<rect class="sw-zone" x="{-half:g}" y="-10" width="{2 * half:g}" height="20" '
                'rx="10" fill="white" opacity="0.85"/><text y="4" text-anchor="middle" '
                f'font-size="12" font-weight="600" fill="currentColor">{words}</text></svg>'
            )
