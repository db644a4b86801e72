"""Find the steps within which a known function changes sharply, and integrate over them."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np

from sdewidgets.engine.layout import Array
from sdewidgets.model.text.calculus import derivative
from sdewidgets.model.text.evaluate import evaluate
from sdewidgets.model.text.expr import COMPARISONS, Expr, Op, Sym
from sdewidgets.model.text.intervals import Interval, on_intervals
from sdewidgets.model.text.parser import as_number

_SHARP = 0.3  # of a function's whole range, within one step
_FINE = 0.01  # the same, within one panel of a sharp function
_PARTS = 8  # into which a panel is split
_MOST_SPLIT = (
    2048  # panels at a time; past this, a repeating feature is judged by its first repeats
)
_NARROWEST = 8.0**-12
_IN_STEPS = (*COMPARISONS, "and", "or", "indicator", "floor", "%")
NODES, WEIGHTS = np.polynomial.legendre.leggauss(4)


@lru_cache(maxsize=32)
def sharp_edges(
    expr: Expr, name: str, values: tuple[tuple[str, float], ...], dt: float, steps: float
) -> Array:
    """Where to cut steps so that `expr` is smooth on each panel, as `name` goes to dt × steps.

    The places are counted in steps, and lie strictly within them. Most functions need none.
    """
    edges = _edges(expr, name, dict(values), dt, steps, _SHARP)
    return (
        np.union1d(edges, _edges(expr, name, dict(values), dt, steps, _FINE))
        if edges.size
        else edges
    )


def gauss_points(edges: Array, steps: float) -> tuple[Array, Array]:
    """Points and weights, a row for each panel, that cover the steps in which `edges` lie."""
    cut = np.unique(np.floor(edges))
    edges = np.unique(np.concatenate([edges, cut, np.minimum(cut + 1, steps)]))
    inside = np.isin(np.floor(edges[:-1]), cut)
    starts, widths = edges[:-1][inside, None], np.diff(edges)[inside, None]
    return starts + widths * (NODES + 1) / 2, widths * WEIGHTS / 2


def _edges(
    expr: Expr, name: str, values: dict[str, float], dt: float, steps: float, share: float
) -> Array:
    expr = as_number(expr)
    slope, found = derivative(expr, name), [np.zeros(0)]
    width = float(_PARTS ** max(0, math.ceil(math.log(max(steps, 1), _PARTS)) - 2))
    starts, least, most = np.arange(0, steps, width), math.inf, -math.inf
    while starts.size and width >= _NARROWEST:
        ends = np.minimum(starts + width, steps)
        samples = evaluate(expr, {**values, name: dt * (starts + 0.382 * (ends - starts))})
        samples = samples[np.isfinite(samples)]
        least, most = samples.min(initial=least), samples.max(initial=most)
        allowed = share * (most - least) + 1e-12 * max(abs(least), abs(most))
        panels = {**values, name: Interval(*np.sort([dt * starts, dt * ends], axis=0))}
        # Bounds miss nothing, unlike samples. One that is NaN rules nothing out.
        with np.errstate(all="ignore"):
            low, high = bounds(slope, panels)
            sharp = ~(np.maximum(-low, high) * abs(dt) * min(width, 1) <= allowed)
            if sharp.any():
                low, high = bounds(expr, panels)
                sharp = sharp & ~(high - low <= allowed)
        starts = starts[np.broadcast_to(sharp, starts.shape)][:_MOST_SPLIT]
        width /= _PARTS
        starts = (starts[:, None] + width * np.arange(_PARTS)).ravel()
        starts = starts[starts < steps]
        if width < 1:
            found.append(starts[starts % 1 > 0])
    return np.unique(np.concatenate(found))


def bounds(expr: Expr, values: dict[str, Any]) -> Interval:
    """Where a formula stays, given an interval for one of its names."""

    def value(part: Expr) -> Any:
        if not isinstance(part, Op):
            return evaluate(part, values)
        bare = Op(part.name, tuple(Sym(str(i)) for i in range(len(part.args))))

        def on_numbers(*args: Any) -> Any:
            return evaluate(bare, {str(i): arg for i, arg in enumerate(args)})

        args = [*map(value, part.args)]
        if part.name in _IN_STEPS and any(isinstance(arg, Interval) for arg in args):
            return _in_steps(part.name, *map(_as_interval, (args[0], args[-1])))
        return on_intervals(part.name, on_numbers)(*args)

    return _as_interval(value(expr))


def _as_interval(value: Any) -> Interval:
    return value if isinstance(value, Interval) else Interval(value, value)


def _in_steps(name: str, a: Interval, b: Interval) -> Interval:
    """A condition's limits are whether it surely holds, and whether it may."""
    if name in (">", ">="):
        a, b = b, a
    match name:
        case "indicator":
            return Interval(np.multiply(a.low, 1.0), np.multiply(a.high, 1.0))
        case "floor":
            return Interval(np.floor(a.low), np.floor(a.high))
        case "%":
            turns = np.floor(a.low / b.low)
            is_smooth = (b.low == b.high) & (turns == np.floor(a.high / b.low))
            return Interval(
                np.where(is_smooth, a.low - turns * b.low, np.minimum(b.low, 0)),
                np.where(is_smooth, a.high - turns * b.low, np.maximum(b.high, 0)),
            )
        case "and":
            return Interval(a.low & b.low, a.high & b.high)
        case "or":
            return Interval(a.low | b.low, a.high | b.high)
        case "==" | "!=":
            surely = np.equal(a.low, b.high) & np.equal(a.high, b.low)
            never = np.less(a.high, b.low) | np.less(b.high, a.low)
            return Interval(surely, ~never) if name == "==" else Interval(never, ~surely)
        case "<" | ">":
            return Interval(np.less(a.high, b.low), ~np.greater_equal(a.low, b.high))
    return Interval(np.less_equal(a.high, b.low), ~np.greater(a.low, b.high))
