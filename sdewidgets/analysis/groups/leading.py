"""The leading term of a formula as some states shrink together towards zero."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sdewidgets.model import Model
from sdewidgets.model.text.calculus import derivative
from sdewidgets.model.text.evaluate import evaluate
from sdewidgets.model.text.expr import (
    COMPARISONS,
    ONE,
    STEPWISE,
    ZERO,
    Expr,
    Num,
    Op,
    Sym,
    call,
    to_text,
    walk,
)

_SAMPLES = 24
_CONDITIONS = (*COMPARISONS, "and", "or")


class NoLimit(Exception):
    """A formula is no power of the shrinking states. Its argument is that formula, as text."""


class Term(NamedTuple):
    """With each shrinking state x at εx, a formula is close to ε**order × coefficient."""

    order: float
    coefficient: Expr


NOTHING = Term(math.inf, ZERO)


def with_past(model: Model, states: Iterable[str]) -> frozenset[str]:
    """The names of some states and of their delays, which vanish with them."""
    names = frozenset(states)
    return names | {name for name, delay in model.equations.delays.items() if delay.state in names}


class Shrinking:
    """Limits as the states `rare` shrink in proportion, while those in `absent` are zero.

    With `prune`, a part that the parameters make zero in every regime counts as no term at all.
    """

    def __init__(
        self, model: Model, rare: Iterable[str], absent: Iterable[str] = (), prune: bool = True
    ) -> None:
        self._model, self._prune = model, prune
        self.rare, self.absent = with_past(model, rare), with_past(model, absent)
        self._small = self.rare | self.absent

    def at_order(self, expr: Expr, order: float) -> Expr:
        """The limit of `expr`/ε**order."""
        term = self.leading(expr)
        if term.order < order:
            raise NoLimit(to_text(expr))
        return term.coefficient if term.order == order else ZERO

    def leading(self, expr: Expr, differentiate: bool = True) -> Term:
        if isinstance(expr, Sym) and expr.name in self._small:
            return NOTHING if expr.name in self.absent else Term(1, expr)
        if (
            isinstance(expr, Op)
            and expr.name in _CONDITIONS
            and self._small.isdisjoint(expr.symbols)
        ):
            return Term(0, expr)
        if not isinstance(expr, Op) or expr.symbols <= self._model.values.keys():
            return NOTHING if self._is_zero(expr) else Term(0, expr)
        if expr.symbols.isdisjoint(self._small) and expr.name not in ("+", "-", "*", "/", "neg"):
            return Term(0, expr)
        term = self._combined(expr, [self.leading(arg, differentiate) for arg in expr.args])
        if expr.name in ("min", "max", "indicator") and self._is_zero(term.coefficient):
            return NOTHING  # as a harvest is, below its threshold
        if term.order == 0 and self._cancels(expr, term.coefficient):
            return self._tangent(expr) if differentiate else NOTHING
        return term

    def _is_zero(self, expr: Expr) -> bool:
        known = self._model.values if self._prune else {}
        return expr.symbols <= known.keys() and not np.any(evaluate(expr, known))

    def _combined(self, expr: Op, parts: list[Term]) -> Term:
        (p, u), (q, v) = parts[0], parts[-1]
        lowest = min(p, q)
        level = [part.coefficient if part.order == lowest else ZERO for part in parts]
        match expr.name:
            case "+":
                return Term(lowest, level[0] + level[1])
            case "-":
                return Term(lowest, level[0] - level[1])
            case "neg":
                return Term(p, -u)
            case "*":
                return Term(p + q, u * v)
            case "/" | "abs" | "sqrt" | "sin" | "tanh" | "sign" if p == math.inf:
                return NOTHING
            case "/" if q < math.inf:
                return Term(p - q, u / v)
            case "abs":
                return Term(p, call("abs", u))
            case "sqrt":
                return Term(p / 2, call("sqrt", u))
            case "sign":
                return Term(0, call("sign", u))
            case "sin" | "tanh" if p > 0:
                return parts[0]
            case "**" if p != 0:
                return self._power(expr, parts[0])
            case "min" | "max" if p != q and max(p, q) < math.inf:
                larger, smaller = sorted(parts, key=lambda part: part.order)
                values = sampled(self._model, larger.coefficient)
                if (values > 0).all() or (values < 0).all():
                    return larger if (values > 0).all() == (expr.name == "max") else smaller
            case "min" | "max":
                return NOTHING if lowest == math.inf else Term(lowest, call(expr.name, *level))
            case name if name in COMPARISONS:
                return Term(0, call(name, *level))
            case "log" | "floor" | "%" | "/" if p != 0 or q != 0:
                pass
            case name if lowest >= 0:
                return Term(0, Op(name, tuple(c if order == 0 else ZERO for order, c in parts)))
        raise NoLimit(to_text(expr))

    def _power(self, expr: Op, base: Term) -> Term:
        exponent = expr.args[1]
        if not exponent.symbols <= self._model.values.keys():
            raise NoLimit(to_text(expr))
        powers = np.ravel(evaluate(exponent, self._model.values))
        if base.order == math.inf:
            if (powers < 0).any():
                raise NoLimit(to_text(expr))
            return NOTHING if powers.all() else Term(0, _where(exponent, 0))
        # Where the regimes differ, those of the lowest order lead.
        leading = float(powers[np.argmin(base.order * powers)])
        coefficient = base.coefficient**exponent if leading else ONE
        if (powers != leading).any():
            coefficient = coefficient * _where(exponent, leading)
        return Term(base.order * leading, coefficient)

    def _cancels(self, expr: Op, limit: Expr) -> bool:
        """Whether constants cancel, as in 1 - exp(-x) or log(1 + x)."""
        if expr.name not in ("+", "-", "log") or expr.symbols.isdisjoint(self._small):
            return False
        # What has corners may be zero at every sample, and yet not everywhere.
        corners = (*STEPWISE, "min", "max", "abs")
        if any(isinstance(part, Op) and part.name in corners for part in walk(limit)):
            return False
        return not sampled(self._model, limit).any()

    def _tangent(self, expr: Expr) -> Term:
        total = ZERO
        for name in sorted(expr.symbols & self.rare):
            order, slope = self.leading(derivative(expr, name), differentiate=False)
            if order < 0 or 0 < order < 1:
                raise NoLimit(to_text(expr))
            if order == 0:
                total = total + slope * Sym(name)
        return Term(1, total) if expr.symbols & self.rare else NOTHING


def _where(formula: Expr, value: float) -> Expr:
    return call("indicator", call("==", formula, Num(value)))


def sampled(model: Model, expr: Expr, samples: int = _SAMPLES) -> np.ndarray:
    """A formula in each regime, at states and times of many sizes. Populations are positive."""
    random = np.random.default_rng(0)
    positive = with_past(model, model.populations) | {"t"}
    values = dict(model.values)
    for name in sorted(expr.symbols - values.keys()):
        sizes = 10 ** random.uniform(-6, 6, (samples, 1))
        values[name] = sizes if name in positive else sizes * random.choice([-1, 1], sizes.shape)
    return np.asarray(evaluate(expr, values))
