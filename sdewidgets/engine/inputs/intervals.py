"""Bounds on a formula over intervals of one name, which no narrow feature can slip through."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from sdewidgets.model.text.evaluate import evaluate
from sdewidgets.model.text.expr import Expr, Op

Interval = tuple[Any, Any]


def enclose(expr: Expr, name: str, interval: Interval, values: Mapping[str, Any]) -> Interval:
    """A lower and an upper bound, but for rounding, while `name` ranges over `interval`."""
    if name not in expr.symbols:
        value = evaluate(expr, values)
        return value, value
    if not isinstance(expr, Op):
        return interval
    args = [enclose(arg, name, interval, values) for arg in expr.args]
    if expr.name not in _RULES:
        return -math.inf, math.inf
    with np.errstate(all="ignore"):
        return _RULES[expr.name](*args)


def _hull(*candidates: Any) -> Interval:
    """NaN, as from 0 × infinity, is left out."""
    return reduce(np.fmin, candidates), reduce(np.fmax, candidates)


def _if_zero_within(a: Interval, value: Any) -> Any:
    return np.where((a[0] <= 0) & (a[1] >= 0), value, np.nan)


def _times(a: Interval, b: Interval) -> Interval:
    return _hull(*(x * y for x in a for y in b))


def _power(a: Interval, b: Interval) -> Interval:
    corners = [np.float_power(x, y) for x in a for y in b]
    zeros = [_if_zero_within(a, np.float_power(x, y)) for x in (0.0, -0.0) for y in b]
    return _hull(*corners, *zeros)


def _sine(a: Interval, shift: float = 0.0) -> Interval:
    low, high = _hull(np.sin(a[0] + shift), np.sin(a[1] + shift))
    first, last = ((x + shift) / (2 * math.pi) for x in a)
    trough, crest = (np.floor(last - at) >= first - at for at in (0.75, 0.25))
    return np.where(trough, -1.0, low), np.where(crest, 1.0, high)


def _rising(function: Callable[..., Any]) -> Callable[..., Interval]:
    return lambda *args: (function(*(a[0] for a in args)), function(*(a[1] for a in args)))


_RULES: dict[str, Callable[..., Interval]] = {
    "+": _rising(np.add),
    "-": lambda a, b: (a[0] - b[1], a[1] - b[0]),
    "neg": lambda a: (-a[1], -a[0]),
    "*": _times,
    "/": lambda a, b: _times(a, _power(b, (-1.0, -1.0))),
    "**": _power,
    "abs": lambda a: _hull(abs(a[0]), abs(a[1]), _if_zero_within(a, 0.0)),
    "sin": _sine,
    "cos": lambda a: _sine(a, math.pi / 2),
    "log": _rising(lambda x: np.log(np.maximum(x, 0))),
    "sqrt": _rising(lambda x: np.sqrt(np.maximum(x, 0))),
    "exp": _rising(np.exp),
    "tanh": _rising(np.tanh),
    "sign": _rising(np.sign),
    "min": _rising(np.minimum),
    "max": _rising(np.maximum),
}
