"""Interval arithmetic over unbounded spans: where can a formula lie, whatever the path does?"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from sdewidgets.model import Model
from sdewidgets.model.text.draws import Draw
from sdewidgets.model.text.expr import MARK, Expr, Num, Op, Sym


class Undefined(Exception):
    """A formula may have no value somewhere."""


@dataclass(frozen=True)
class Span:
    """The numbers from `low` to `high`. A condition is 1 where it holds, and 0 elsewhere."""

    low: float
    high: float

    def __add__(self, other: "Span") -> "Span":
        return Span(self.low + other.low, self.high + other.high)

    def __neg__(self) -> "Span":
        return Span(-self.high, -self.low)

    def __sub__(self, other: "Span") -> "Span":
        return self + -other

    def __mul__(self, other: "Span") -> "Span":
        # An infinite end is never reached, so zero times it is zero.
        ends = [a * b if a and b else 0.0 for a in self.ends for b in other.ends]
        return Span(min(ends), max(ends))

    def __truediv__(self, other: "Span") -> "Span":
        if other.low <= 0 <= other.high:
            raise Undefined
        # The inverse of an unbounded span comes near zero, but keeps its sign.
        ends = sorted(math.copysign(max(1 / abs(end), _TINY), end) for end in other.ends)
        return self * Span(*ends)

    @property
    def ends(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def sign(self) -> "Span":
        """All numbers of the signs that this span holds."""
        return Span(0.0 if self.low >= 0 else -math.inf, 0.0 if self.high <= 0 else math.inf)

    def through(self, rising: Callable[[float], float]) -> "Span":
        low, high = float(rising(self.low)), float(rising(self.high))
        if not low <= high:
            raise Undefined
        return Span(low, high)


_TINY = 1e-100
NOUGHT, POSITIVE, ANY = (
    Span(0.0, 0.0),
    Span(0.0, math.inf),
    Span(-math.inf, math.inf),
)
RISING: Mapping[str, Callable[[float], float]] = {
    "exp": lambda x: _TINY if x == -math.inf else np.exp(x),
    "log": lambda x: np.log(x) if x > 0 else math.nan,
    "sqrt": np.sqrt,
    "tanh": np.tanh,
    "floor": np.floor,
    "sign": np.sign,
    "indicator": float,
    "pi": lambda one: math.pi * one,
}


def spans_in(model: Model, regime: int) -> dict[str, Span]:
    """Where each name of a model may lie in one regime."""
    box = {name: Span(v[regime], v[regime]) for name, v in model.values.items()}
    box |= {name: POSITIVE if name in model.populations else ANY for name in model.states}
    box |= {n: box[d.state] if d.kernel is None else ANY for n, d in model.delays.items()}
    box |= {name: Span(min(each.values), max(each.values)) for name, each in model.inputs.items()}
    return box | {"t": POSITIVE, MARK.name: Span(0.0, 1.0)}


def span_of(formula: Expr, box: Mapping[str, Span], *, limits: bool = False) -> Span:
    """Where a formula lies while its names are in `box`. It may raise `Undefined`.

    exp(-t) counts as above zero, unless the `limits` that it only approaches are asked for too.
    """
    if isinstance(formula, Num):
        return Span(formula.value, formula.value)
    if isinstance(formula, Sym):
        return box[formula.name]
    assert isinstance(formula, Op)
    parts = [span_of(part, box, limits=limits) for part in formula.args]
    with np.errstate(all="ignore"):
        span = apply(formula.name, parts[0], parts[-1])
    if not span.low <= span.high:
        raise Undefined
    if limits and _may_fade(formula.name, parts[0], parts[-1]):
        return Span(min(span.low, 0.0), max(span.high, 0.0))
    return span


def _may_fade(name: str, a: Span, b: Span) -> bool:
    endless = [math.inf in map(abs, span.ends) for span in (a, b)]
    if name == "**":
        return endless[1] or (endless[0] and b.low < 0)
    return (name == "/" and endless[1]) or (name == "exp" and a.low == -math.inf)


def span_of_draw(draw: Draw, box: Mapping[str, Span]) -> Span:
    standard = {"normal": ANY, "uniform": Span(0.0, 1.0), "exponential": POSITIVE}
    return span_of(draw.location, box) + span_of(draw.scale, box) * standard[draw.distribution]


def apply(name: str, a: Span, b: Span) -> Span:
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
            return Span(max(a.low, -a.high, 0.0), max(a.high, -a.low))
        case "min" | "max":
            pick = min if name == "min" else max
            return Span(pick(a.low, b.low), pick(a.high, b.high))
        case "exp" if a.low == -math.inf:
            return Span(min(_TINY, float(np.exp(a.high))), float(np.exp(a.high)))
        case "sin" | "cos" if a.low == a.high:
            return a.through(np.sin if name == "sin" else np.cos)
        case "sin" | "cos":
            return Span(-1.0, 1.0)
        case "%":
            if b.low <= 0 <= b.high:
                raise Undefined
            return Span(min(b.low, 0.0), max(b.high, 0.0))
        case ">" | ">=":
            return apply(name.replace(">", "<"), b, a)
        case "<":
            return Span(float(a.high < b.low), float(a.low < b.high))
        case "<=":
            return Span(float(a.high <= b.low), float(a.low <= b.high))
        case "==":
            return apply("<=", a, b) * apply(">=", a, b)
        case "!=":
            return Span(1.0, 1.0) - apply("==", a, b)
        case "and" | "or":
            return apply("min" if name == "and" else "max", a, b)
    return a.through(RISING[name])


def _power(base: Span, exponent: Span) -> Span:
    if exponent.low != exponent.high:
        return (exponent * base.through(RISING["log"])).through(RISING["exp"])
    power = exponent.low
    if power < 0:
        return Span(1.0, 1.0) / _power(base, -exponent)
    even = power % 2 == 0
    return (apply("abs", base, base) if even else base).through(lambda x: np.float_power(x, power))
