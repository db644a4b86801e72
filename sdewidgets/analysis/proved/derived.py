"""The criterion of a one-species model that states none: its growth rate when rare.

By Itô's formula, log x drifts at  f − σ²/2 + ν E[log(1 + γ)],  less ν E[γ] if the jumps are
compensated. Let λ be the long-run average of that at x = 0. If f is never above its value at
zero, and σ and γ do not depend on x, then limsup (log x)/t ≤ λ: so λ < 0 proves extinction. If
x tended to zero, (log x)/t would tend to λ: so λ > 0 proves that it does not, provided that no
trend in time makes crowding ever stronger.
"""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from sdewidgets.analysis.influence import formulas_of, has_trend, names_in, present_and_past
from sdewidgets.analysis.wording import listed
from sdewidgets.model import Criterion, Model
from sdewidgets.model.text.calculus import derivative, over_marks, surviving
from sdewidgets.model.text.expr import ONE, ZERO, Expr, Op, Sym, call, flatten, to_text
from sdewidgets.model.theory.formulas import BoundFormulas, Theory
from sdewidgets.model.theory.provenance import altered_species

from .crowding import regimes_where_crowding_may_help
from .expectation import Expectation, NoFormula, at_zero, is_constant, vanishes


@dataclass(frozen=True)
class Derived:
    """A derived theory, and what `values` its extra names have in each regime.

    `doubt` is a clause that says why no verdict follows from it, and `advice` what to do then.
    """

    theory: Theory
    criteria: dict[str, Criterion] = field(default_factory=dict)
    values: dict[str, np.ndarray] = field(default_factory=dict)
    doubt: str | None = None
    advice: str = "Measure its invasion rate instead."


def needs_derivation(model: Model) -> bool:
    return len(model.species) == 1 and not (model.criteria or model.extinct or model.persistent)


def derive(model: Model) -> Derived:
    (species,) = model.species
    own = present_and_past(model, species)
    if inflow := _inflow(model, species, own):
        return Derived(
            model.theory,
            doubt=f"its growth per head has no limit at zero, owing to the term {to_text(inflow)}",
            advice="Such an inflow or outflow has no invasion rate: simulate, and read run.risk.",
        )
    expectation = Expectation(model)
    try:
        rate = expectation.of(_log_drift_when_rare(model, species, own))
    except NoFormula as why:
        return Derived(model.theory, doubt=str(why))

    name = "growth"
    while name in model.parameters or name in model.states:
        name += "_when_rare"
    formula = call("mean", rate) if len(model.regimes) > 1 else rate
    meaning = f"The long-run growth rate of log {species} while {species} is rare."
    if expectation.by_regime:
        averaged = listed([each.removeprefix("@") for each in expectation.by_regime])
        meaning += f" For {averaged}, read the average in each regime."
    stated_bounds = {} if altered_species(model) else model.theory.bounds
    theory = Theory(
        {name: formula},
        {species: Op("<", (Sym(name), ZERO))},
        {species: Op(">", (Sym(name), ZERO))},
        model.theory.hypotheses,
        stated_bounds or {species: _logistic_bounds(model, species, Sym(name), own)},
    )
    criterion = Criterion(to_text(formula), meaning, "Derived from the equation by Itô's formula")
    return Derived(theory, {name: criterion}, expectation.by_regime, _doubt(model, species, own))


def _inflow(model: Model, species: str, own: frozenset[str]) -> Expr | None:
    """A term of the growth, such as m/x, whose divisor alone vanishes with the species."""
    for _, term in flatten(model.equations.states[species].drift, "+", "-"):
        with suppress(NoFormula):
            factors = flatten(term, "*", "/")
            places = {above for above, f in factors if vanishes(model, at_zero(model, f, own))}
            if places == {False} and not own.isdisjoint(term.symbols):
                return term
    return None


def _log_drift_when_rare(model: Model, species: str, own: frozenset[str]) -> Expr:
    equations, state = model.equations, model.equations.states[species]
    drift = at_zero(model, state.drift, own)
    for noise in state.noise.values():
        drift -= at_zero(model, noise, own) ** 2 / 2
    jump = ZERO if state.jump is None else at_zero(model, state.jump, own)
    if jump != ZERO and equations.jump_rate is not None:
        effect = over_marks(call("log", surviving(jump)))
        if equations.compensated:
            effect -= over_marks(jump)
        drift += equations.jump_rate * effect
    return drift


def _doubt(model: Model, species: str, own: frozenset[str]) -> str | None:
    """Why the growth rate when rare does not settle the species' fate."""
    equations, state = model.equations, model.equations.states[species]
    for what, terms in (("noise", state.noise.values()), ("jump", [state.jump or ZERO])):
        if not own.isdisjoint(names_in(terms)):
            return f"its {what} changes with its abundance, so it may fare differently when common"
    formulas = formulas_of(model, species)
    for name in sorted(names_in(formulas) - own - {"t"}):
        if name in equations.delays or (name in equations.states and not _is_steady(model, name)):
            return f"its growth depends on {name}, whose long-run law is not known"
    if any(has_trend(formula) for formula in formulas):
        return "its crowding changes with time, and not only with the seasons"
    if regimes := regimes_where_crowding_may_help(model, species):
        where = f" in regime {listed(regimes)}" if len(regimes) < len(model.regimes) else ""
        if (True, Sym(species)) in flatten(state.drift, "*", "/"):
            return (
                f"its growth{where} may be higher when it is common than when it is rare (growth "
                f"is per head, so check that the factor {species} in it is meant)"
            )
        return (
            f"its growth{where} may be higher when it is common than when it is rare, as under "
            "an Allee effect, and then its fate can depend on its start"
        )
    return None


def _is_steady(model: Model, name: str) -> bool:
    try:
        Expectation(model).of(Sym(name))
    except NoFormula:
        return False
    return True


def _logistic_bounds(
    model: Model, species: str, rate: Expr, own: frozenset[str]
) -> tuple[BoundFormulas, ...]:
    """With growth r − kx, log x stays level only if the average of kx is the rate when rare."""
    growth = model.equations.states[species].drift
    crowding = -derivative(growth, species)
    if len(growth.symbols & own) > 1 or not is_constant(model, crowding):
        return ()
    lowest, highest = call("lowest", crowding), call("highest", crowding)
    when = Op("and", (Op(">", (lowest, ZERO)), Op(">", (rate, ZERO))))
    return (BoundFormulas(rate / highest, rate / lowest, ONE, when),)
