"""A gauge's axis and its regimes' bars, in SVG.

Positions are percentages across and ems down, so the type keeps its size at any width.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from sdewidgets.widgets.base import theme
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.drawing.axes import REFIT, round_up
from sdewidgets.widgets.views import verdicts
from sdewidgets.wording import number_text, percent

from .evidence import Evidence

MOST_REGIMES = 6
_REACH = 48  # percent of the width, from zero to the limit
_CLEAR = 0.15  # a mark is clear of zero beyond this share of the limit
_CHARACTER = 0.55  # ems
_AXIS, _BELOW = 1.95, 3.85  # ems from the top, to the axis and to the text under it


class Drawing(NamedTuple):
    """SVG elements, their height in ems, and a description for screen readers."""

    body: str
    height: float
    description: str


class Scale:
    """The limit of an axis about zero. It seldom changes, so that the marks are seen to move.

    The usual limit is set by the first marks. The axis is magnified only at rest, if the marks
    that decide the headline are too near to zero.
    """

    def __init__(self) -> None:
        self._usual = self._limit = self._bars = 0.0

    def bar_limit(self, longest: float) -> float:
        """The limit for the regimes' bars, which is kept unless they leave it or all but vanish."""
        if not self._bars / REFIT < longest < self._bars:
            self._bars = round_up(1.2 * longest, (1, 2, 5, 10))
        return self._bars

    def limit(self, evidence: Evidence, at_rest: bool) -> float:
        bounds = sorted(abs(end) for end in evidence.bounds if math.isfinite(end))
        largest = bounds[0] if bounds else 0.0
        if not self._usual and largest:  # a far bound would squeeze the rest against zero
            self._usual = round_up(1.1 * max(end for end in bounds if end <= 4 * largest))
        if (rate := evidence.long_run_rate) and verdicts.rate_text(rate) != "0":
            proved = 0.0 if evidence.verdict == "undecided" else largest
            largest = max(proved, abs(rate.value) + verdicts.half_width(rate))
        if at_rest and largest > self._usual:
            self._usual = round_up(1.3 * largest)
        clear = 2 * _CLEAR if evidence.is_disputed else _CLEAR
        if not self._limit or largest > min(self._limit, 2 * _CLEAR * self._usual):
            self._limit = self._usual
        if at_rest and 0 < largest < clear * self._limit:
            self._limit = round_up(2 * largest)
        return self._limit or 1.0


def axis(evidence: Evidence, limit: float, status: str) -> Drawing:
    """The estimate above the axis, and the theorem under it. `status` stands in for an estimate."""
    across = partial(_position, limit=limit)
    (low, high), marks = evidence.bounds, evidence.marks
    rate = evidence.rate if marks.dot else None
    value = verdicts.rate_text(evidence.rate) if evidence.rate else status
    value = "undefined" if evidence.has_no_rate else value
    place, labels = across(rate.value if rate else 0), _bound_labels(evidence)
    if evidence.plain and marks.theorem and not marks.dot:
        value, place, labels = number_text(low, sign=True), across(low), {}
    title = f"invasion rate {value}".rstrip()
    body = _label(title, place, 0.95, 0, 100)
    for start, tone in ((0, "extinct"), (50, "persistent")):
        body += _line(
            start, start + 50, _AXIS, _AXIS, theme.VERDICT_COLOURS[tone], 0.5, opacity=0.45
        )
    body += _line(50, 50, _AXIS - 0.5, _AXIS + 0.7, width=0.08)
    body += svg.text("50%", 0, "0", "middle", dy=f"{_BELOW}em")
    if marks.theorem and low == high:
        body += _line(across(low), across(low), 1.2, 2.7, width=0.25, class_="sw-tick")
    elif marks.theorem:
        body += _bracket([(across(end), abs(end) <= limit) for end in (low, high)])
    for end, words in labels.items():
        body += _label(words, across(end), _BELOW, *((-2, 46.5) if end < 0 else (53.5, 102)))
    if rate:
        colour = theme.state_colour(evidence.setup.model, evidence.species)
        left, right = (across(rate.value + sign * verdicts.half_width(rate)) for sign in (-1, 1))
        body += _line(left, right, _AXIS, _AXIS, colour, 0.22)
        body += (
            f'<circle class="sw-estimate" cx="{place:.2f}%" cy="{_AXIS}em" r="0.42em" '
            f'fill="{colour}" stroke="white"/>'
        )
    return Drawing(body, 4.0, ", ".join([title, *labels.values()]))


def regime_bars(evidence: Evidence, scale: Scale) -> Drawing | None:
    """A criterion's value in each regime, as a bar as thick as the regime's share of the time."""
    model = evidence.setup.model
    # Bars that do not average to the criterion would explain nothing.
    averages = (
        margin
        for margin in reversed(evidence.criteria)
        if margin and np.isclose(margin.per_regime @ model.stationary, margin.value)
    )
    if not 1 < len(model.regimes) <= MOST_REGIMES or (margin := next(averages, None)) is None:
        return None
    limit = scale.bar_limit(float(np.abs(margin.per_regime).max()))
    texts = [f"{margin.typeset_label} by regime (dotted: the average)"]
    body, mean = _label(texts[0], 0, 1, 0, 100), _position(margin.value, limit)
    colours = theme.regime_colours(model)
    rows = zip(model.regimes, margin.per_regime, model.stationary, colours, strict=True)
    for row, (regime, value, share, colour) in enumerate(rows, 1):
        texts.append(f"{regime[:12]} ({percent(share)}): {number_text(value, sign=True)}")
        end, y = _position(value, limit), 2.2 * row + 0.9
        body += _label(texts[-1], 50, y - 0.7, 0, 100)
        body += _line(50, end, y, y, colour, max(0.8 * share / model.stationary.max(), 0.08))
        body += _line(50, 50, y - 0.5, y + 0.5, width=0.08)
        body += _line(mean, mean, y - 0.5, y + 0.5, width=0.12, stroke_dasharray="2 2")
    return Drawing(body, y + 0.7, ", ".join(texts))


def _position(value: float, limit: float) -> float:
    """The percentage of the width at which a value lies, or the nearer end if it is beyond."""
    return 50 + _REACH * min(max(float(value) / limit, -1), 1)


def _bound_labels(evidence: Evidence) -> dict[float, str]:
    """The theorem's numbers by their places, with at most one on each side of zero."""
    low, high = evidence.bounds
    if not evidence.marks.theorem:
        return {}
    lower, upper = (number_text(end, 2, sign=True) for end in (low, high))
    if low == high:
        name = "criterion" if evidence.is_outside_bounds else "theory"
        return {low: f"{name} {number_text(low, sign=True)}"}
    if math.isfinite(low - high) and (low < 0) == (high < 0):
        return {(low + high) / 2: f"{lower} to {upper}"}
    labels = {low: f"lower {lower}", high: f"upper {upper}"}
    return {end: words for end, words in labels.items() if math.isfinite(end)}


def _bracket(ends: Sequence[tuple[float, bool]]) -> str:
    """A line with an upright at each end that is on the scale, and an arrowhead at any other."""
    body = _line(ends[0][0], ends[1][0], 2.6, 2.6, width=0.14, class_="sw-bracket")
    for x, is_on_scale in ends:
        if is_on_scale:
            body += _line(x, x, 1.35, 2.67, width=0.14)
        else:
            for y in (2.35, 2.85):
                body += _line(x, x + math.copysign(1.8, 50 - x), 2.6, y, width=0.14)
    return body


def _line(
    x1: float,
    x2: float,
    y1: float,
    y2: float,
    colour: str = "currentColor",
    width: float = 0.1,
    **style: object,
) -> str:
    ends = f'x1="{x1:.2f}%" x2="{x2:.2f}%" y1="{y1:.2f}em" y2="{y2:.2f}em"'
    return f"<line {ends} {svg.attributes(stroke=colour, stroke_width=f'{width:.2f}em', **style)}/>"


def _label(words: str, x: float, y: float, start: float, end: float) -> str:
    """Text over the place `x`. It slides as x does, so that it stays between `start` and `end`."""
    x = min(max(x, start), end)
    along = (x - start) / (end - start)
    # The nearer edge is the anchor, so an error in the estimated length cannot cross that edge.
    anchor, shift = ("start", -along) if along < 0.5 else ("end", 1 - along)
    dx = f"{shift * _CHARACTER * len(words):.2f}em"
    return svg.text(f"{x:.2f}%", 0, words, anchor, dx=dx, dy=f"{y:.2f}em")
