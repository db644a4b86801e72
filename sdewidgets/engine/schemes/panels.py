"""Formulas in time that a kernel holds constant through a panel of the timetable.

The timetable cuts a run at its pulses, at its inputs' times and wherever a formula in time alone
jumps. Between two cuts lies a panel, and its middle says on which side of each jump it is.
"""

from __future__ import annotations

from collections.abc import Iterator

from sdewidgets.model.equations import Equations
from sdewidgets.model.text.expr import (
    COMPARISONS,
    MARK,
    TIME,
    Expr,
    Op,
    Sym,
    call,
    substitute,
    walk,
)


def middle(name: str) -> Sym:
    """The time, or an input, in the middle of the panel."""
    return Sym(f"@middle:{name}")


def at_middle(expr: Expr, equations: Equations) -> Expr:
    return substitute(expr, {name: middle(name) for name in (TIME.name, *equations.inputs)})


def has_threshold(equations: Equations, name: str) -> bool:
    """Whether a state's drift has a jump that depends on states, so that no panel foresees it."""
    jumps = filter(_can_jump, walk(equations.states[name].drift))
    return any(not jump.symbols.isdisjoint(equations.states) for jump in jumps)


def _can_jump(expr: Expr) -> bool:
    return isinstance(expr, Op) and expr.name in (*COMPARISONS, "floor", "sign", "%")


def is_in_time_alone(expr: Expr, equations: Equations) -> bool:
    timed = not expr.symbols.isdisjoint((TIME.name, *equations.inputs))
    return timed and expr.symbols.isdisjoint((*equations.order, MARK.name))


def held_in_panels(expr: Expr, equations: Equations) -> Expr:
    """`expr` with its steps in time taken from the panel's middle, which rounding cannot sway."""
    if not isinstance(expr, Op) or expr.symbols.isdisjoint((TIME.name, *equations.inputs)):
        return expr
    args = tuple(held_in_panels(arg, equations) for arg in expr.args)
    level = _level(expr, equations)
    if level is None:
        return Op(expr.name, args)
    level = at_middle(level, equations)
    return args[0] - args[1] * level if expr.name == "%" else level


def levels(equations: Equations) -> list[Expr]:
    """The whole numbers and conditions that depend on time alone, inner ones first."""
    found = (_level(part, equations) for term in _terms(equations) for part in walk(term))
    return sorted(dict.fromkeys(filter(None, found)), key=lambda level: level.size)


def has_timetable(equations: Equations) -> bool:
    rates = [event.rate for event in equations.events]
    is_timed = any(rate is None or TIME.name in rate.symbols for rate in rates)
    return bool(is_timed or equations.inputs or levels(equations))


def _terms(equations: Equations) -> Iterator[Expr]:
    for state in equations.states.values():
        yield from (state.drift, *state.noise.values())
    yield from filter(None, (event.rate for event in equations.events))


def _level(expr: Expr, equations: Equations) -> Expr | None:
    if not (isinstance(expr, Op) and _can_jump(expr) and is_in_time_alone(expr, equations)):
        return None
    return call("floor", expr.args[0] / expr.args[1]) if expr.name == "%" else expr
