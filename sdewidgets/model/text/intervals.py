"""Interval arithmetic on arrays: between which numbers does a formula stay?"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .expr import COMPARISONS

_RISING = ("exp", "log", "sqrt", "tanh", "sign", "floor", "indicator")


class Interval(NamedTuple):
    """Lower and upper limits. A limit is NaN where the formula may have no value."""

    low: Any
    high: Any


def on_intervals(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
    """The operation `name`, which `function` does on numbers, extended to intervals."""

    def apply(*args: Any) -> Any:
        if not any(isinstance(arg, Interval) for arg in args):
            return function(*args)
        parts = [arg if isinstance(arg, Interval) else Interval(arg, arg) for arg in args]
        return _apply(name, function, parts[0], parts[-1])

    return apply


def _apply(name: str, function: Callable[..., Any], a: Interval, b: Interval) -> Interval:
    if name in (*_RISING, "neg"):
        return _hull(function(a.low), function(a.high))
    if name == "abs":
        return _hull(np.abs(a.low), np.abs(a.high), np.abs(_nearest_zero(a)))
    if name in ("sin", "cos"):
        middle, radius = function((a.low + a.high) / 2), (a.high - a.low) / 2
        return Interval(np.maximum(middle - radius, -1), np.minimum(middle + radius, 1))
    if name in COMPARISONS:
        gap = _apply("-", np.subtract, a, b)
        outcomes = _hull(*(function(end, 0) * 1.0 for end in (*gap, _nearest_zero(gap))))
        # A comparison with NaN is still 1 or 0.
        unknown = np.isnan(gap.low) | np.isnan(gap.high)
        return Interval(np.where(unknown, 0, outcomes.low), np.where(unknown, 1, outcomes.high))
    if name in ("and", "or"):
        return Interval(function(a.low, b.low) * 1.0, function(a.high, b.high) * 1.0)
    if name == "%":
        low, high = np.floor(_apply("/", np.divide, a, b))
        turns = _apply("*", np.multiply, Interval(low, high), b)
        plain = _apply("-", np.subtract, a, turns)
        least, most = np.minimum(b.low, 0), np.maximum(b.high, 0)
        return Interval(np.maximum(plain.low, least), np.minimum(plain.high, most))
    if name not in ("+", "-", "*", "/", "**", "min", "max"):
        return Interval(np.nan, np.nan)
    # Each of these is monotone in each argument, on either side of zero.
    ends = [function(x, y) for x in (*a, _nearest_zero(a)) for y in b]
    if name == "/":
        ends.append(np.where(_nearest_zero(b) == 0, np.nan, ends[0]))
    if name == "**":
        undefined = (a.low < 0) & ((b.low != b.high) | (b.low < 0) & (a.high >= 0))
        ends.append(np.where(undefined, np.nan, ends[0]))
    return _hull(*ends)


def _nearest_zero(a: Interval) -> Any:
    return np.clip(0.0, a.low, a.high)


def _hull(*values: Any) -> Interval:
    stacked = np.array(np.broadcast_arrays(*values))
    return Interval(stacked.min(axis=0), stacked.max(axis=0))
