"""Limits as states tend to zero, by the leading term of an asymptotic expansion.

Each rare state x is replaced by εx, and a formula is written as ε**p * (c + o(1)) as ε → 0. The
order p and the coefficient c are found from those of the arguments. Where constants cancel, as in
1 - exp(-x), the first term of the Taylor series is taken. Any other form, such as x log(x), raises
`NoLimit`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .calculus import derivative, is_smooth
from .context import Context, by_regime, is_constant
from .evaluate import evaluate
from .expr import ONE, ZERO, Expr, Num, Op, Sym, call, substitute, to_text, walk
from .intervals import ANY, Interval
from .operators import OPERATORS, is_condition
from .ranges import model_ranges, range_of
from .zeros import is_zero, is_zero_in_some_regime, with_delays

_ARITHMETIC = ("+", "-", "*", "/", "neg")


class NoLimit(Exception):
    """No limit is known. The argument is the subexpression that has none, as text."""


class Term(NamedTuple):
    """ε**order * (coefficient + o(1)). The coefficient is zero if terms of this order cancel."""

    order: float
    coefficient: Expr


_ZERO_TERM = Term(math.inf, ZERO)


def limit_at_zero(model: Context, expr: Expr, states: Iterable[str]) -> Expr:
    """The limit of a formula as `states` and their delays tend to zero. It may raise `NoLimit`.

    There is none if it depends on their ratios, as x/(x + y) does, or if the formula jumps at zero,
    as (x > 0) does. Terms without those states are kept as they were typed.
    """
    terms = LeadingTerms(model, states)

    def limit(part: Expr) -> Expr:
        if part.symbols.isdisjoint(terms.rare):
            return part
        if isinstance(part, Op) and part.name in ("+", "-", "*", "neg"):
            with suppress(NoLimit):  # the whole may have one where its operands do not
                return _arithmetic(part.name, *map(limit, part.args))
        found = terms.at_order(part, 0)
        if not found.symbols.isdisjoint(terms.rare):
            raise NoLimit(to_text(part))
        return found

    return limit(expr)


def order_at_zero(model: Context, expr: Expr, state: str) -> float:
    """The power p for which `expr` behaves like state**p near zero, or NaN if none is known.

    All else is held fixed, the state's delays included. A negative p means that the formula is
    unbounded, and an infinite p that it is zero.
    """
    past = {name: Sym(f"@{name}") for name in with_delays(model, [state]) - {state}}
    try:
        order, coefficient = LeadingTerms(model, [state]).leading(substitute(expr, past))
    except NoLimit:
        return math.nan
    return math.nan if order < math.inf and is_zero(coefficient, model.values) else order


class LeadingTerms:
    """Leading terms as the states `rare` tend to zero in proportion, while the `absent` are zero.

    The other populations are taken to be positive. With `prune`, a part that the parameters make
    zero in every regime counts as no term at all.
    """

    def __init__(
        self, model: Context, rare: Iterable[str], absent: Iterable[str] = (), prune: bool = True
    ) -> None:
        self._model, self._known = model, model.values if prune else {}
        self.rare, self.absent = with_delays(model, rare), with_delays(model, absent)
        self._small = self.rare | self.absent

    def at_order(self, expr: Expr, order: float) -> Expr:
        """The limit of `expr`/ε**order."""
        term = self.leading(expr)
        if term.order < order:
            raise NoLimit(to_text(expr))
        return term.coefficient if term.order == order else ZERO

    def leading(self, expr: Expr, differentiate: bool = True) -> Term:
        """The leading term. Unless it may `differentiate`, constants that cancel leave zero."""
        if isinstance(expr, Sym) and expr.name in self._small:
            return _ZERO_TERM if expr.name in self.absent else Term(1, expr)
        is_fixed = expr.symbols.isdisjoint(self._small)
        if is_fixed and is_condition(expr):
            return Term(0, expr)
        if not isinstance(expr, Op) or is_constant(self._model, expr):
            return _ZERO_TERM if self._is_zero_constant(expr) else Term(0, expr)
        if is_fixed and expr.name not in _ARITHMETIC:
            return Term(0, expr)
        term = self._combined(expr, [self.leading(arg, differentiate) for arg in expr.args])
        if expr.name == "indicator" and self._is_zero_constant(term.coefficient):
            return _ZERO_TERM  # as a harvest is, below its threshold
        may_cancel = term.order == 0 and expr.name in ("+", "-", "log") and not is_fixed
        if may_cancel and is_zero(term.coefficient, self._model.values):
            return self._tangent(expr) if differentiate else _ZERO_TERM
        return term

    def singular_names(self, formulas: Iterable[Expr]) -> set[str]:
        """The names in a divisor, a logarithm or a negative power that may tend to zero."""
        names: set[str] = set()
        for part in {part for formula in formulas for part in walk(formula)}:
            if isinstance(part, Op) and part.name in ("/", "log", "**"):
                operand = part if part.name == "**" else part.args[-1]
                with suppress(NoLimit):
                    order = self.leading(operand).order
                    if order == 0 or (order > 0 and part.name == "**"):
                        continue
                names |= operand.symbols
        return names

    def _is_zero_constant(self, expr: Expr) -> bool:
        return expr.symbols <= self._known.keys() and is_zero(expr, self._known)

    def _absent_cancel(self, expr: Expr) -> bool:
        """Whether the absent states cancel, as in (a*S + a*I)/(S + I). Any other 0/0 is zero."""
        names = expr.symbols & self.absent
        slopes = (derivative(expr, name) for name in names)
        return (
            bool(names) and is_smooth(expr, names) and all(is_zero(s, self._known) for s in slopes)
        )

    def _combined(self, expr: Op, parts: list[Term]) -> Term:
        """The leading term of an operator, from those of its arguments."""
        (p, u), (q, v) = parts[0], parts[-1]
        lowest = min(p, q)
        level = [part.coefficient if part.order == lowest else ZERO for part in parts]
        match expr.name:
            case "+" | "-" | "neg":
                return Term(lowest, _arithmetic(expr.name, *level))
            case "*":
                return Term(p + q, u * v)
            case "/" if p == q == math.inf and self._absent_cancel(expr):
                return self.leading(substitute(expr, dict.fromkeys(self.absent, ONE)))
            case "/" | "abs" | "sqrt" | "sin" | "tanh" | "sign" | "floor" | "%" if p == math.inf:
                return _ZERO_TERM
            case "/" if q < math.inf:
                self._require_nonzero(expr, expr.args[1], v)
                return Term(p - q, u / v)
            case "abs":
                return Term(p, call("abs", u))
            case "sqrt":
                return Term(p / 2, call("sqrt", u))
            case "sign" if is_zero(expr.args[0], self._known):
                return _ZERO_TERM
            case "sign":
                self._require_nonzero(expr, expr, u)
                return Term(0, call("sign", u))
            case "sin" | "tanh" if p > 0:
                return parts[0]
            case "**" if p != 0:
                return self._power(expr, parts[0])
            case "min" | "max":
                return self._extreme(expr, parts, level)
            case name if OPERATORS[name].switch:
                return self._comparison(expr, level, lowest)
            case "log" | "floor" | "%" | "/" if p != 0 or q != 0:
                pass
            case _ if lowest >= 0:
                return Term(0, self._continued(expr, [c if n == 0 else ZERO for n, c in parts]))
        raise NoLimit(to_text(expr))

    def _continued(self, expr: Op, args: list[Expr]) -> Expr:
        """An operator at the limits of its arguments, provided that it is continuous there."""
        u, v = args[0], args[-1]
        if expr.name == "log" or (expr.name == "**" and not np.all(self._range(v).low > 0)):
            self._require_nonzero(expr, expr, u)
        operator = OPERATORS[expr.name]
        if operator.jumps and operator.period and not expr.symbols.isdisjoint(self.rare):
            phase = call("%", u, operator.period(v))
            if is_zero_in_some_regime(phase, self._known) or not is_smooth(u, self._moving(u)):
                raise NoLimit(to_text(expr))
        limit = Op(expr.name, tuple(args))
        if not limit.symbols and not operator.is_condition and evaluate(limit, {}) == 1:
            return ONE  # exp(0)
        return limit

    def _comparison(self, expr: Op, level: list[Expr], order: float) -> Term:
        if order < math.inf and not expr.symbols.isdisjoint(self.rare):
            if order == 0 and is_zero(level[0] - level[1], self._known):  # as in 1 + x > 1
                level = [self._tangent(expr.args[0] - expr.args[1]).coefficient, ZERO]
            self._require_nonzero(expr, expr, level[0] - level[1])
        return Term(0, call(expr.name, *level))

    def _extreme(self, expr: Op, parts: list[Term], level: list[Expr]) -> Term:
        """In a min or max of two orders, the sign of the larger term decides which is taken."""
        (larger, argument), (smaller, _) = sorted(
            zip(parts, expr.args, strict=True), key=lambda pair: pair[0].order
        )
        if larger.order == math.inf:
            return _ZERO_TERM
        if larger.order < smaller.order:
            size = larger.coefficient
            low, high = self._range(size if expr.name == "max" else -size)
            may_vanish = self._may_vanish(size)
            if np.all(low >= 0) and not may_vanish:
                return larger
            if np.all(high <= 0) and (not may_vanish or argument.symbols.isdisjoint(self.rare)):
                if not may_vanish or smaller == _ZERO_TERM:
                    return smaller
                # As in min(x, quota), where the quota is zero out of season.
                closed, taken = _where(size, 0), smaller.coefficient
                mixed = (1 - closed) * taken + closed * call(expr.name, taken, ZERO)
                return Term(smaller.order, mixed)
        return Term(larger.order, call(expr.name, *level))

    def _power(self, expr: Op, base: Term) -> Term:
        exponent = expr.args[1]
        if not is_constant(self._model, exponent):
            raise NoLimit(to_text(expr))
        powers = by_regime(self._model, exponent)
        if base.order == math.inf:
            if (powers < 0).any():
                raise NoLimit(to_text(expr))
            return _ZERO_TERM if powers.all() else Term(0, _where(exponent, 0))
        if (powers < 0).any():
            self._require_nonzero(expr, expr, base.coefficient)
        # Where the regimes differ, those of the lowest order lead.
        leading = float(powers[np.argmin(base.order * powers)])
        coefficient = base.coefficient**exponent if leading else ONE
        if (powers != leading).any():
            coefficient = coefficient * _where(exponent, leading)
        return Term(base.order * leading, coefficient)

    def _tangent(self, expr: Expr) -> Term:
        """The linear term of the Taylor series of a formula that is zero at zero."""
        total = ZERO
        for name in sorted(expr.symbols & self.rare):
            order, slope = self.leading(derivative(expr, name), differentiate=False)
            if order < 0 or 0 < order < 1:
                raise NoLimit(to_text(expr))
            if order == 0:
                total = total + slope * Sym(name)
        return Term(1, total) if expr.symbols & self.rare else _ZERO_TERM

    def _require_nonzero(self, expr: Op, argument: Expr, coefficient: Expr) -> None:
        """Refuse an operator that is singular at zero, if its `argument` may tend to zero."""
        if not argument.symbols.isdisjoint(self.rare) and self._may_vanish(coefficient):
            raise NoLimit(to_text(expr))

    def _may_vanish(self, expr: Expr) -> bool:
        """Whether it may be zero for a share of the time. A smooth formula only passes zero."""
        if is_zero_in_some_regime(expr, self._known):
            return True
        return not is_smooth(expr, self._moving(expr)) and not self._range(expr).is_nonzero.all()

    def _moving(self, expr: Expr) -> frozenset[str]:
        return expr.symbols - self._model.values.keys()

    def _range(self, expr: Expr) -> Interval:
        box = dict.fromkeys(expr.symbols, ANY) | model_ranges(self._model, positive=True)
        return range_of(expr, box)


def _arithmetic(name: str, u: Expr, v: Expr = ZERO) -> Expr:
    """A sum, difference, product or negation, with plain zeros and ones dropped."""
    return {"+": u + v, "-": u - v, "*": u * v, "neg": -u}[name]


def _where(formula: Expr, value: float) -> Expr:
    return call("indicator", call("==", formula, Num(value)))
