"""The criterion of a lone population, where none is stated: its growth rate when rare.

By Itô's formula, log x drifts at  f − σ²/2 + ν E[log(1 + γ)],  less ν E[γ] if the jumps are
compensated. Each event adds such a term too, and a pulse has one over its period for ν. Let λ be
the long-run average of all that at x = 0. If f is never above its value at zero, and σ, ν and γ do
not depend on x, then limsup (log x)/t ≤ λ: so λ < 0 proves extinction. If x tended to zero,
(log x)/t would tend to λ: so λ > 0 proves that it does not, provided that no trend in time makes
crowding ever stronger.
"""

from dataclasses import dataclass, field

import numpy as np

from sdewidgets.analysis.groups.finding import groups_of
from sdewidgets.analysis.influence import by_regime, formulas_of, names_in, present_and_past
from sdewidgets.analysis.wording import listed
from sdewidgets.model import Criterion, Model
from sdewidgets.model.per_head import PerHead, per_head, whole_terms
from sdewidgets.model.rewriting import as_compartment
from sdewidgets.model.text.calculus import slope
from sdewidgets.model.text.expr import ONE, ZERO, Expr, Op, Sym, call, flatten, to_text
from sdewidgets.model.theory.formulas import BoundFormulas, Theory
from sdewidgets.model.theory.provenance import altered_species

from .crowding import regimes_where_crowding_may_help
from .expectation import Expectation, NoFormula, at_zero, is_constant, vanishes
from .individuals import counts_individuals
from .log_growth import Measured, early_hazard, events_on, log_growth
from .seasons import has_trend, settles

MEASURE = "Measure its invasion rate instead."
_SIMULATE = "Simulate, and read run.risk."


@dataclass(frozen=True)
class Derived:
    """A derived theory, and what `values` its extra names have in each regime.

    `doubt` is a clause that says why no verdict follows from it, and `advice` what to do then.
    """

    theory: Theory
    criteria: dict[str, Criterion] = field(default_factory=dict)
    values: dict[str, np.ndarray] = field(default_factory=dict)
    doubt: str | None = None
    advice: str = MEASURE


def subject_of_derivation(model: Model) -> str | None:
    """The one population with terms per head, or else the only one, if nothing is stated."""
    if model.criteria or model.extinct or model.persistent:
        return None
    closed = [
        name
        for name in model.populations
        if name in model.species or per_head(model.equations, model.values, name)
    ]
    candidates = closed or model.populations
    return candidates[0] if len(candidates) == 1 else None


def derive(model: Model, species: str) -> Derived:
    if found := obstacle(model, species):
        return found
    own = present_and_past(model, species)
    terms = per_head(model.equations, model.values, species)
    assert terms is not None
    expectation = Expectation(model)
    try:
        rate = expectation.of(log_growth(model, terms, own))
    except NoFormula as why:
        measured = isinstance(why, Measured)
        return Derived(model.theory, doubt=str(why), advice=_SIMULATE if measured else MEASURE)

    name = "growth"
    while name in model.parameters or name in model.states:
        name += "_when_rare"
    formula = call("mean", rate) if len(model.regimes) > 1 else rate
    meaning = f"The long-run growth rate of log {species} while {species} is rare."
    if expectation.by_regime:
        averaged = listed([each.removeprefix("@") for each in expectation.by_regime])
        meaning += f" For {averaged}, read the average in each regime."
    if expectation.over_a_period:
        meaning += " A cycle in time is averaged over its period, which the mark runs through."
    formulas = [*terms.state.terms(), *(f for e in events_on(model, terms) for f in e.terms())]
    if any(e.at for e in events_on(model, terms)) or any(settles(model, f) for f in formulas):
        meaning += " Only what holds after the last change at a fixed time counts."
    stated_bounds = {} if altered_species(model) else model.theory.bounds
    theory = Theory(
        {name: formula},
        {species: Op("<", (Sym(name), ZERO))},
        {species: Op(">", (Sym(name), ZERO))},
        model.theory.hypotheses,
        stated_bounds or {species: _logistic_bounds(model, terms, Sym(name), own)},
    )
    criterion = Criterion(to_text(formula), meaning, "Derived from the equation by Itô's formula")
    return Derived(theory, {name: criterion}, expectation.by_regime, _doubt(model, terms, own))


def obstacle(model: Model, name: str) -> Derived | None:
    """Why a population has no growth rate per head when rare, if its own terms show that."""
    terms = per_head(model.equations, model.values, name)
    if terms is None and counts_individuals(model, name):
        doubt = (
            "it consists of individuals, and could not be shown to be closed, to be limited in "
            "size and to suffer deaths throughout"
        )
        return Derived(model.theory, doubt=doubt, advice=_SIMULATE)
    if terms is None:
        whole = list(whole_terms(model.equations, model.values, name))
        place, term = next((each for each in whole if not _is_fed(model, name, each[1])), whole[0])
        doubt = f"the term {to_text(term)} in its {place} is not proportional to {name}"
        advice = _SIMULATE
    elif inflow := _inflow(model, terms.state.drift, present_and_past(model, name)):
        doubt = f"its growth per head has no limit at zero, owing to the term {to_text(inflow)}"
        advice = "Such an inflow or outflow has no invasion rate: simulate, and read run.risk."
        term = inflow
    else:
        return None
    if _is_fed(model, name, term):
        group = next((group for group in groups_of(model) if name in group), ())
        if len(group) > 1:
            advice = f"Measure the invasion rate of its group instead: {listed(group)}."
        elif group:
            advice = MEASURE
    if terms is not None and name in model.species:
        advice += f" Write it with whole terms: {as_compartment(model, name)}."
    return Derived(model.theory, doubt=doubt, advice=advice)


def _is_fed(model: Model, name: str, term: Expr) -> bool:
    """Whether a term comes from another state, or from the past, which may vanish as well."""
    others = {n for n, state in model.equations.states.items() if state.kind != "ou"} - {name}
    return not term.symbols.isdisjoint((*others, *model.delays))


def _inflow(model: Model, growth: Expr, own: frozenset[str]) -> Expr | None:
    """A term of the growth, such as m/x, whose divisor alone vanishes with the species."""
    for _, term in flatten(growth, "+", "-"):
        places, inner = set(), None
        for above, factor in flatten(term, "*", "/"):
            if isinstance(factor, Op) and factor.name == "**" and _is_inverse(model, factor):
                above, factor = not above, factor.args[0]
            try:
                places |= {above} if vanishes(model, at_zero(model, factor, own)) else set()
            except NoFormula:
                if above and len(list(flatten(factor, "+", "-"))) > 1:  # as in D*(y/x - 1)
                    inner = _inflow(model, factor, own)
        if places == {False} or (inner and not places):
            return term
    return None


def _is_inverse(model: Model, power: Op) -> bool:
    exponent = power.args[1]
    return is_constant(model, exponent) and bool((by_regime(model, exponent) < 0).all())


def _doubt(model: Model, terms: PerHead, own: frozenset[str]) -> str | None:
    """Why the growth rate when rare does not settle the species' fate."""
    equations, state, species = model.equations, terms.state, terms.state.name
    shocks = {"noise": [*state.noise.values()], "jump": [state.jump or ZERO]}
    for event in events_on(model, terms):
        drawn = [part for draw in event.draws.values() for part in draw.arguments]
        shocks[f"share of gain or loss at {event.name}"] = [terms.changes[event.name], *drawn]
        shocks[f"rate of {event.name}"] = [event.rate or ZERO]
    formulas = formulas_of(model, species)
    for what, parts in shocks.items():
        if not own.isdisjoint(names_in(parts)):
            return f"its {what} changes with its abundance, so it may fare differently when common"
        formulas += [] if what in ("noise", "jump") else parts
    for name in sorted(names_in(formulas) - own - {"t"}):
        if name in equations.delays or (name in equations.states and not _is_steady(model, name)):
            return f"its growth depends on {name}, whose long-run law is not known"
    if any(has_trend(model, formula) for formula in formulas):
        return "its crowding changes with time, and not only with the seasons"
    if regimes := regimes_where_crowding_may_help(model, species, state.drift):
        where = f" in regime {listed(regimes)}" if len(regimes) < len(model.regimes) else ""
        if species in model.species and (True, Sym(species)) in flatten(state.drift, "*", "/"):
            return (
                f"its growth{where} may be higher when it is common than when it is rare (growth "
                f"is per head, so check that the factor {species} in it is meant)"
            )
        return (
            f"its growth{where} may be higher when it is common than when it is rare, as under "
            "an Allee effect, and then its fate can depend on its start"
        )
    return early_hazard(model, terms)


def _is_steady(model: Model, name: str) -> bool:
    try:
        Expectation(model).of(Sym(name))
    except NoFormula:
        return False
    return True


def _logistic_bounds(
    model: Model, terms: PerHead, rate: Expr, own: frozenset[str]
) -> tuple[BoundFormulas, ...]:
    """With growth r − kx, log x stays level only if the average of kx is the rate when rare."""
    growth = terms.state.drift
    rise = slope(growth, terms.state.name)
    if rise is None or growth.symbols & own - {terms.state.name} or not is_constant(model, rise):
        return ()
    lowest, highest = call("lowest", -rise), call("highest", -rise)
    when = Op("and", (Op(">", (lowest, ZERO)), Op(">", (rate, ZERO))))
    return (BoundFormulas(rate / highest, rate / lowest, ONE, when),)
