"""Prove, by interval arithmetic, that a species never grows faster than when it is rare.

Sampling could miss a narrow rise in growth. Intervals cannot: they only fail to prove.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sdewidgets.analysis.influence import by_regime
from sdewidgets.model import Model
from sdewidgets.model.text.calculus import derivative
from sdewidgets.model.text.expr import PAST, Expr, Num, Op, Sym


class _Undefined(Exception):
    """A formula may have no value somewhere."""


@dataclass(frozen=True)
class _Interval:
    low: float
    high: float

    def __add__(self, other: "_Interval") -> "_Interval":
        return _Interval(self.low + other.low, self.high + other.high)

    def __neg__(self) -> "_Interval":
        return _Interval(-self.high, -self.low)

    def __sub__(self, other: "_Interval") -> "_Interval":
        return self + -other

    def __mul__(self, other: "_Interval") -> "_Interval":
        # An infinite end is never reached, so zero times it is zero.
        ends = [a * b if a and b else 0.0 for a in self.ends for b in other.ends]
        return _Interval(min(ends), max(ends))

    def __truediv__(self, other: "_Interval") -> "_Interval":
        if other.low <= 0 <= other.high:
            raise _Undefined
        # The inverse of an unbounded span comes near zero, but keeps its sign.
        ends = sorted(math.copysign(max(1 / abs(end), _TINY), end) for end in other.ends)
        return self * _Interval(*ends)

    @property
    def ends(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def sign(self) -> "_Interval":
        """All numbers of the signs that this span holds."""
        return _Interval(0.0 if self.low >= 0 else -math.inf, 0.0 if self.high <= 0 else math.inf)

    def through(self, rising: Callable[[float], float]) -> "_Interval":
        low, high = float(rising(self.low)), float(rising(self.high))
        if not low <= high:
            raise _Undefined
        return _Interval(low, high)


_TINY = 1e-100
_ZERO, _POSITIVE, _ANY = (
    _Interval(0.0, 0.0),
    _Interval(0.0, math.inf),
    _Interval(-math.inf, math.inf),
)
_RISING: Mapping[str, Callable[[float], float]] = {
    "exp": lambda x: _TINY if x == -math.inf else np.exp(x),
    "log": lambda x: np.log(x) if x > 0 else math.nan,
    "sqrt": np.sqrt,
    "tanh": np.tanh,
    "pi": lambda one: math.pi * one,
}


class _Ranges(NamedTuple):
    """Where a formula lies at any abundance, where at zero, and where the difference does."""

    anywhere: _Interval
    rare: _Interval
    change: _Interval


def regimes_where_crowding_may_help(model: Model, species: str) -> list[str]:
    """The regimes in which growth could not be shown to be highest at zero."""
    growth = model.equations.states[species].drift
    delayed = not growth.symbols.isdisjoint(model.equations.delays)

    def never_helps(regime: int) -> bool:
        try:
            box = _box(model, species, regime)
            if _ranges(growth, box).change.high <= 0:
                return True
            # Terms of both signs, as in b*x - c*x, may cancel in the derivative.
            return not delayed and _ranges(derivative(growth, species), box).anywhere.high <= 0
        except _Undefined:
            return False

    with np.errstate(all="ignore"):
        return [name for regime, name in enumerate(model.regimes) if not never_helps(regime)]


def _fixed(span: _Interval) -> _Ranges:
    return _Ranges(span, span, _ZERO)


def _box(model: Model, species: str, regime: int) -> dict[str, _Ranges]:
    box = {name: _fixed(_Interval(v[regime], v[regime])) for name, v in model.values.items()}
    box |= dict.fromkeys(model.states, _fixed(_ANY)) | {"t": _fixed(_POSITIVE)}
    box[species] = _Ranges(_POSITIVE, _ZERO, _POSITIVE)
    for name, delay in model.equations.delays.items():
        box[name] = box[delay.state]
        if delay.kernel is not None and delay.state == species:
            past = _fixed(_Interval(-by_regime(model, delay.lag)[regime], 0.0))
            sign = _ranges(delay.kernel, box | {PAST.name: past}).anywhere.sign
            box[name] = _Ranges(sign, _ZERO, sign)
    return box


def _ranges(formula: Expr, box: Mapping[str, _Ranges]) -> _Ranges:
    if isinstance(formula, Num):
        return _fixed(_Interval(formula.value, formula.value))
    if isinstance(formula, Sym):
        return box[formula.name]
    assert isinstance(formula, Op)
    parts = [_ranges(part, box) for part in formula.args]
    a, b = parts[0], parts[-1]
    anywhere = _apply(formula.name, a.anywhere, b.anywhere)
    rare = _apply(formula.name, a.rare, b.rare)
    steady = a.change == b.change == _ZERO
    return _Ranges(anywhere, rare, _ZERO if steady else _change(formula.name, a, b, rare))


def _apply(name: str, a: _Interval, b: _Interval) -> _Interval:
    match name:
        case "+":
            return a + b
        case "-":
            return a - b
        case "*":
            return a * b
        case "/":
            return a / b
        case "neg":
            return -a
        case "**":
            return _power(a, b)
        case "abs":
            return _Interval(max(a.low, -a.high, 0.0), max(a.high, -a.low))
        case "min" | "max":
            pick = min if name == "min" else max
            return _Interval(pick(a.low, b.low), pick(a.high, b.high))
        case "sin" | "cos" if a.low == a.high:
            return a.through(np.sin if name == "sin" else np.cos)
        case "sin" | "cos" | "sign":
            return _Interval(-1.0, 1.0)
    return a.through(_RISING[name])


def _power(base: _Interval, exponent: _Interval) -> _Interval:
    if exponent.low != exponent.high:
        return (exponent * base.through(_RISING["log"])).through(_RISING["exp"])
    power = exponent.low
    if power < 0:
        return _Interval(1.0, 1.0) / _power(base, -exponent)
    even = power % 2 == 0
    return (_apply("abs", base, base) if even else base).through(lambda x: np.float_power(x, power))


def _change(name: str, a: _Ranges, b: _Ranges, rare: _Interval) -> _Interval:
    match name:
        case "+" | "-" | "neg":
            return _apply(name, a.change, b.change)
        case "*":
            # Two ways of writing the same difference; each sees signs that the other misses.
            one = a.change * b.anywhere + a.rare * b.change
            other = a.change * b.rare + a.anywhere * b.change
            return _Interval(max(one.low, other.low), min(one.high, other.high))
        case "/":
            return (a.change - rare * b.change) / b.anywhere
        case "**" if b.change == _ZERO and a.anywhere.low >= 0:
            return (a.change * b.anywhere).sign
        case "**" if a.change == _ZERO:
            return (b.change * a.anywhere.through(_RISING["log"])).sign
        case "min" | "max":
            return a.change.sign + b.change.sign
        case "abs" if a.anywhere.low >= 0:
            return a.change
    return a.change.sign if name in _RISING else _ANY
