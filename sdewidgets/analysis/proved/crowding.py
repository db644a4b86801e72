"""Prove, by interval arithmetic, that a species never grows faster than when it is rare.

Sampling could miss a narrow rise in growth. Intervals cannot: they only fail to prove.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sdewidgets.analysis.influence import by_regime
from sdewidgets.model import Model
from sdewidgets.model.text.calculus import derivative, steps_with
from sdewidgets.model.text.expr import PAST, Expr, Num, Op, Sym

from .spans import ANY, NOUGHT, POSITIVE, RISING, Span, Undefined, apply, spans_in


class _Ranges(NamedTuple):
    """Where a formula lies at any abundance, where at zero, and where the difference does."""

    anywhere: Span
    rare: Span
    change: Span


def regimes_where_crowding_may_help(model: Model, species: str, growth: Expr) -> list[str]:
    """The regimes in which `growth` per head could not be shown to be highest at zero."""
    smooth = growth.symbols.isdisjoint(model.equations.delays) and not steps_with(growth, species)

    def never_helps(regime: int) -> bool:
        try:
            box = _box(model, species, regime)
            if _ranges(growth, box).change.high <= 0:
                return True
            # Terms of both signs, as in b*x - c*x, may cancel in the derivative.
            return smooth and _ranges(derivative(growth, species), box).anywhere.high <= 0
        except Undefined:
            return False

    with np.errstate(all="ignore"):
        return [name for regime, name in enumerate(model.regimes) if not never_helps(regime)]


def _fixed(span: Span) -> _Ranges:
    return _Ranges(span, span, NOUGHT)


def _box(model: Model, species: str, regime: int) -> dict[str, _Ranges]:
    box = {name: _fixed(span) for name, span in spans_in(model, regime).items()}
    box[species] = _Ranges(POSITIVE, NOUGHT, POSITIVE)
    for name, delay in model.equations.delays.items():
        if delay.kernel is None:
            box[name] = box[delay.state]
        elif delay.state == species:
            past = _fixed(Span(-by_regime(model, delay.lag)[regime], 0.0))
            sign = _ranges(delay.kernel, box | {PAST.name: past}).anywhere.sign
            box[name] = _Ranges(sign, NOUGHT, sign)
    return box


def _ranges(formula: Expr, box: Mapping[str, _Ranges]) -> _Ranges:
    if isinstance(formula, Num):
        return _fixed(Span(formula.value, formula.value))
    if isinstance(formula, Sym):
        return box[formula.name]
    assert isinstance(formula, Op)
    parts = [_ranges(part, box) for part in formula.args]
    a, b = parts[0], parts[-1]
    anywhere = apply(formula.name, a.anywhere, b.anywhere)
    rare = apply(formula.name, a.rare, b.rare)
    steady = a.change == b.change == NOUGHT
    return _Ranges(anywhere, rare, NOUGHT if steady else _change(formula.name, a, b, rare))


def _change(name: str, a: _Ranges, b: _Ranges, rare: Span) -> Span:
    match name:
        case "+" | "-" | "neg":
            return apply(name, a.change, b.change)
        case "*":
            # Two ways of writing the same difference; each sees signs that the other misses.
            one = a.change * b.anywhere + a.rare * b.change
            other = a.change * b.rare + a.anywhere * b.change
            return Span(max(one.low, other.low), min(one.high, other.high))
        case "/":
            return (a.change - rare * b.change) / b.anywhere
        case "**" if b.change == NOUGHT and a.anywhere.low >= 0:
            return (a.change * b.anywhere).sign
        case "**" if a.change == NOUGHT:
            return (b.change * a.anywhere.through(RISING["log"])).sign
        case ">" | ">=":
            return (a.change - b.change).sign
        case "<" | "<=":
            return (b.change - a.change).sign
        case "min" | "max" | "and" | "or":
            return a.change.sign + b.change.sign
        case "abs" if a.anywhere.low >= 0:
            return a.change
    return a.change.sign if name in RISING else ANY
