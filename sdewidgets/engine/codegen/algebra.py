"""Rewrite formulas so that a kernel does little work, and spot those that underflow breaks."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Set
from functools import reduce

from sdewidgets.model.text.expr import ONE, STEPWISE, ZERO, Expr, Num, Op, flatten, walk


def gather_constants(expr: Expr, moving: Set[str]) -> Expr:
    """Regroup sums and products so that all that is free of `moving` names stands together.

    Such a group is computed once a regime, outside the kernel. Quotients become products with
    reciprocals, so that formulas with a common denominator share one division.
    """
    if not isinstance(expr, Op) or expr.symbols.isdisjoint(moving):
        return expr
    if expr.name in STEPWISE:  # 49 * (1/49) is below 1, which would move a step
        return expr
    if expr.name in ("+", "-", "neg"):
        terms = [(plus, gather_constants(term, moving)) for plus, term in flatten(expr, "+", "-")]
        terms.sort(key=lambda term: not term[1].symbols.isdisjoint(moving))
        return reduce(lambda total, t: total + t[1] if t[0] else total - t[1], terms, ZERO)
    if expr.name in ("*", "/"):
        constant, factors = ONE, []
        for above, factor in flatten(expr, "*", "/"):
            if factor.symbols.isdisjoint(moving):
                constant = constant * factor if above else constant / factor
            else:
                factor = gather_constants(factor, moving)
                factors.append(factor if above else Op("/", (ONE, factor)))
        # Divisions are slow to finish, so they join last.
        factors.sort(key=lambda factor: isinstance(factor, Op) and factor.name == "/")
        return reduce(operator.mul, factors, constant)
    return Op(expr.name, tuple(gather_constants(arg, moving) for arg in expr.args))


def largest_parts(exprs: Iterable[Expr], wanted: Callable[[Op], bool]) -> list[Op]:
    """The distinct subexpressions that are `wanted`, without those inside others."""
    parts: list[Op] = []
    for expr in exprs:
        if isinstance(expr, Op):
            parts += [expr] if wanted(expr) else largest_parts(expr.args, wanted)
    return list(dict.fromkeys(parts))


def fragile_operands(expr: Expr, vanishing: Set[str]) -> list[Expr]:
    """The parts of `expr` that could make it 0/0 or log(0), as the `vanishing` names underflow."""
    operands = []
    for part in walk(expr):
        if not isinstance(part, Op):
            continue
        operand = part.args[-1] if part.name == "/" else part.args[0]
        if part.name == "**":
            exponent = part.args[1]
            singular = isinstance(exponent, Op) and exponent.name in ("neg", "-")
            singular |= isinstance(exponent, Num) and exponent.value < 0
        else:
            singular = part.name == "/" or (part.name == "log" and isinstance(operand, Op))
        if singular and operand.symbols & vanishing and not _keeps_clear_of_zero(operand):
            operands.append(operand)
    return operands


def _keeps_clear_of_zero(expr: Expr) -> bool:
    """Whether it has the form 1 + a x. With k + x, the parameter k might be 0."""
    terms = list(flatten(expr, "+", "-"))
    return all(plus for plus, _ in terms) and any(
        isinstance(term, Num) and term.value > 0 for _, term in terms
    )
