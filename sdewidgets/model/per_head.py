"""A population's terms per head: how a `Compartment` reads as a `Species`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from .equations import Equations, StateEquation
from .text.evaluate import evaluate
from .text.expr import ONE, ZERO, Expr, Num, Op, call, flatten
from .text.names import Names

Values = Mapping[str, np.ndarray]  # each parameter by regime, as ``model.values``


@dataclass(frozen=True)
class PerHead:
    """The equation of the same species, and the relative change at each event that alters it."""

    state: StateEquation
    changes: Mapping[str, Expr]


def per_head(equations: Equations, values: Values, name: str) -> PerHead | None:
    """A population's terms per head, or None unless it is a factor of all its whole terms.

    A term that the parameters make zero in every regime is left out. A factor that divides by the
    population, as in ``x*y/(x + y)``, may still have no limit at zero.
    """
    state = equations.states[name]
    if state.kind not in ("species", "compartment") or any(whole_terms(equations, values, name)):
        return None

    def part(term: Expr) -> Expr:
        return divided(term, name, values) or ZERO

    if state.kind == "compartment":
        noise = Names((source, part(term)) for source, term in state.noise.items())
        jump = state.jump and part(state.jump)
        state = replace(state, kind="species", drift=part(state.drift), noise=noise, jump=jump)
    changes = {e.name: part(e.change[name]) for e in equations.events if name in e.change}
    return PerHead(state, changes)


def whole_terms(equations: Equations, values: Values, name: str) -> Iterator[tuple[str, Expr]]:
    """Each term of which a population is no factor, after where it stands: "drift", say."""
    state = equations.states[name]
    places = []
    if state.kind != "species":
        places = [("drift", state.drift), *(("noise", term) for term in state.noise.values())]
        places += [("jump", state.jump or ZERO)]
    places += [(f"change at {e.name}", e.change.get(name, ZERO)) for e in equations.events]
    for place, formula in places:
        for _, term in flatten(formula, "+", "-"):
            if divided(term, name, values) is None:
                yield place, term


def divided(expr: Expr, name: str, values: Values) -> Expr | None:
    """`expr` with a factor `name` taken out, for a positive `name`; None if it has none."""
    if name not in expr.symbols:
        return ZERO if _is_zero(expr, values) else None
    if not isinstance(expr, Op):
        return ONE
    u, v = expr.args[0], expr.args[-1]
    first = divided(u, name, values)
    match expr.name:
        case "+" | "-" | "min" | "max":
            second = None if first is None else divided(v, name, values)
            if first is None or second is None:
                return None
            if expr.name in ("min", "max"):
                return call(expr.name, first, second)
            return first + second if expr.name == "+" else first - second
        case "*" if first is None:
            second = divided(v, name, values)
            return second and u * second
        case _ if first is None:
            return None
        case "*":
            return first * v
        case "/" if first == ZERO or divided(v, name, values) is None:
            return first / v
        case "neg":
            return -first
        case "abs":
            return call("abs", first)
        case "**" if v.symbols <= values.keys() and np.all(evaluate(v, values) >= 1):
            lowered = Num(v.value - 1) if isinstance(v, Num) else v - 1
            return first if lowered == ZERO else first * u**lowered
    return None


def _is_zero(expr: Expr, values: Values) -> bool:
    if expr.symbols <= values.keys():
        return not np.any(evaluate(expr, values))
    if isinstance(expr, Op) and expr.name in ("*", "/", "neg"):
        return any(_is_zero(arg, values) for arg in expr.args[: 2 if expr.name == "*" else 1])
    return False
