"""Decide how a model's compartments are stepped, from the form of their terms."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from sdewidgets.engine.layout import Array
from sdewidgets.model.equations import Equations, StateEquation
from sdewidgets.model.text.evaluate import evaluate
from sdewidgets.model.text.expr import ONE, ZERO, Expr, Num, Op, Sym


def per_head(expr: Expr, name: str) -> Expr | None:
    """`expr` over the state `name`, if that is a factor of its every term."""
    if expr in (ZERO, Sym(name)):
        return ZERO if expr == ZERO else ONE
    if not isinstance(expr, Op) or name not in expr.symbols:
        return None
    a, b = expr.args[0], expr.args[-1]
    first = per_head(a, name)
    second = per_head(b, name) if expr.name in ("+", "-", "*", "/") else None
    if first is None:
        return a * second if expr.name == "*" and second is not None else None
    match expr.name:
        case "over_marks":
            return Op(expr.name, (first,))
        case "neg":
            return -first
        case "+" | "-" if second is not None:
            return first + second if expr.name == "+" else first - second
        case "*":
            return first * b
        case "/" if second is None:
            return first / b
        case "**" if isinstance(b, Num) and b.value >= 1:
            return first * a ** (b.value - 1)
    return None


def as_species(equations: Equations, states: Mapping[str, StateEquation]) -> bool:
    """Whether the compartments that move between events can all be stepped as logarithms.

    They can if every term vanishes with its own compartment. But logarithms keep no total, so
    compartments that only pass individuals among themselves are stepped whole.
    """
    moving = [state for state in states.values() if is_flowing(state)]
    for state in moving:
        changes = [event.change.get(state.name, ZERO) for event in equations.events]
        if any(per_head(term, state.name) is None for term in (*state.terms(), *changes)):
            return False
    drifts = [[state.drift] for state in moving if state.drift != ZERO]
    return len(drifts) < 2 or not len(_vanishing_sums(drifts, equations))


def is_flowing(state: StateEquation) -> bool:
    """Whether it is a compartment that changes between events."""
    terms = (state.drift, *state.noise.values())
    return state.kind == "compartment" and any(term != ZERO for term in terms)


def moves_a_flow(equations: Equations, brownian: str) -> bool:
    """Whether a noise may pass individuals on, so that only Euler's step keeps their total."""
    for state in filter(is_flowing, equations.states.values()):
        quotient = per_head(state.noise.get(brownian, ZERO), state.name)
        if quotient is None or not quotient.symbols.isdisjoint(equations.states):
            return True
    return False


def constant_totals(equations: Equations) -> list[list[str]]:
    """Sets of compartments, with none in common, whose plain sum no drift or noise changes."""
    states = [*filter(is_flowing, equations.states.values())]
    if len(states) < 2:
        return []
    terms = [[s.drift, *(s.noise.get(b, ZERO) for b in equations.brownians)] for s in states]
    basis, totals = _vanishing_sums(terms, equations), []
    # The projection onto such sums has a block of equal entries for each set.
    for index, row in enumerate(basis.T @ basis):
        members = np.flatnonzero(np.abs(row) > 1e-6)
        if len(members) > 1 and members[0] == index and np.ptp(row[members]) < 1e-6:
            totals.append([states[member].name for member in members])
    return totals


def _vanishing_sums(terms: list[list[Expr]], equations: Equations) -> Array:
    """Orthonormal weights that make rows of terms cancel at many states, for any parameters."""
    generator, count = np.random.default_rng(0), 4 * len(terms)
    values = {
        name: generator.uniform(0.5, 1.5, count if name in equations.order else 1)
        for name in sorted({name for row in terms for term in row for name in term.symbols})
    }
    never_off = {"indicator": lambda holds: 0.3 + 0.5 * holds}
    columns = [[evaluate(term, values, never_off) + np.zeros(count) for term in r] for r in terms]
    table = np.nan_to_num(np.reshape(columns, (len(terms), -1)), posinf=0, neginf=0)
    sizes = np.abs(table).max(axis=1)
    sizes[sizes == 0] = 1
    vectors, lengths, _ = np.linalg.svd(table / sizes[:, None], full_matrices=False)
    return np.linalg.qr(vectors[:, lengths < 1e-10] / sizes[:, None])[0].T
