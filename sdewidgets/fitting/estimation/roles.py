"""What a parameter does in the equations, which says whether a fit may change its sign."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sdewidgets.model import Model
from sdewidgets.model.text.calculus import derivative
from sdewidgets.model.text.evaluate import evaluate
from sdewidgets.model.text.expr import TIME, Expr, Sym


class Role(NamedTuple):
    keeps_sign: bool
    is_noise: bool = False  # a noise vanishes with it
    is_even: bool = False  # only its square matters


def role(model: Model, name: str) -> Role:
    """Noises, rates of switching and reversion, starts, and effects of density keep their signs."""
    states = model.equations.states.values()
    names = sorted({*model.parameters, *model.states, *model.inputs, TIME.name})
    usual = {other: 0.3 + 0.6 * (0.618 * (i + 1) % 1) for i, other in enumerate(names)}

    def value(term: Expr, changes: dict[str, float]) -> float:
        return float(evaluate(term, usual | changes))

    def is_same(term: Expr, changes: dict[str, float]) -> bool:
        return bool(np.isclose(value(term, {}), value(term, changes), 1e-9, 0))

    leads: dict[str, bool] = {}  # later users of a Brownian motion may move against the first
    is_noise = False
    for brownian, term in (pair for state in states for pair in state.noise.items()):
        vanishes = name in term.symbols and value(term, {name: 0.0}) == 0 != value(term, {})
        leads.setdefault(brownian, vanishes)
        is_noise |= vanishes
    rates = [rate for row in model.switching_rates for rate in row]
    if is_noise:
        terms = [state.drift for state in states] + [state.initial for state in states] + rates
        terms += [
            a * s.noise[key]
            for s in states
            for t in states
            for key, a in t.noise.items()
            if key in s.noise
        ]
        is_even = all(is_same(term, {name: -usual[name]}) for term in terms if name in term.symbols)
        return Role(any(leads.values()), True, is_even)
    rates += [state.reversion for state in states if state.reversion is not None]
    keeps_sign = any(name in rate.symbols for rate in rates)
    crowded = {other: 1.7 * usual[other] ** 2 for other in model.populations}
    for state in states:
        if state.name in model.populations:
            per_head = state.drift if state.kind == "species" else state.drift / Sym(state.name)
            keeps_sign |= name in state.initial.symbols
            keeps_sign |= not is_same(derivative(per_head, name), crowded)
    span = model.parameters[name].range
    return Role(keeps_sign and not (span and span[0] < 0 < span[1]))
