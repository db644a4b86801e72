"""The invasion rate of one rare population, as a mean over the residents' stationary distribution.

By the ergodic theorem, λ = Σ_i ∫ g(x, i) p(x, i) dx, where g is the drift of the rare population's
logarithm, x the residents that act on it, and i the regime.
"""

import math
from collections.abc import Set
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sdewidgets.analysis.groups.boundary import Boundary
from sdewidgets.analysis.proved.expectation import NoFormula
from sdewidgets.analysis.proved.log_growth import events_on, log_growth
from sdewidgets.model.chain import Array
from sdewidgets.model.per_capita import PerCapita, per_capita
from sdewidgets.model.symbolic.expr import Expr, flatten
from sdewidgets.model.symbolic.limits import NoLimit
from sdewidgets.model.symbolic.zeros import without_zero_terms
from sdewidgets.wording import listed

from .diffusion import Diffusion, Interval
from .dynamics import Dynamics
from .fokker_planck import TOLERANCE, Density, GridValues, long_run
from .messages import CannotServe, NoStationaryDistribution, finding

_ROUNDING = 1e-9


class MeanGrowth(NamedTuple):
    """The rate, its numerical error, and the resident populations over which it is a mean."""

    value: float
    error: float
    residents: tuple[str, ...]


def mean_growth(face: Boundary, muted: Set[str]) -> MeanGrowth:
    """The rate of a boundary face's rare population. It may raise `CannotServe`."""
    if face.auxiliary:
        raise CannotServe(finding("rare_group", names=listed(face.group)))
    model, no_formula = face.model, CannotServe(finding("no_growth_formula", name=face.invader))
    try:
        growth = _log_growth(face, muted)
        dynamics = Dynamics(model, sorted(growth.symbols), muted, face.invader)
    except (NoFormula, NoLimit):
        raise no_formula from None
    try:
        value, error = _mean(growth, dynamics)
    except NoStationaryDistribution:
        raise CannotServe(finding("residents_lost", names=listed(dynamics.names))) from None
    if not math.isfinite(value):
        raise no_formula
    return MeanGrowth(value, error, tuple(n for n in face.residents if n in dynamics.names))


def _log_growth(face: Boundary, muted: Set[str]) -> Expr:
    """The drift of the rare population's logarithm, without the noise that is muted."""
    model = face.model
    terms = per_capita(model, face.invader)
    if terms is None:
        raise NoFormula("no limit")
    state, changes = terms.state, terms.changes
    events = list(events_on(model, terms))
    formulas = [*state.terms(), *(term for event in events for term in event.terms())]
    if any(event.at for event in events) or any("t" in term.symbols for term in formulas):
        raise CannotServe(finding("time_dependent"))
    if "white" in muted:
        state = replace(state, noise={})
    if "jumps" in muted:
        timed = {event.name for event in model.equations.events if event.rate is None}
        state, changes = replace(state, jump=None), {n: changes[n] for n in timed & changes.keys()}
    return without_zero_terms(log_growth(model, PerCapita(state, changes)), model.values)


def _mean(growth: Expr, dynamics: Dynamics) -> tuple[float, float]:
    """The mean of a formula over the residents and the regimes, and its error."""
    if dynamics.events:
        from .master_equation import CountDistribution  # it loads scipy.sparse

        law = CountDistribution(dynamics)
        if law.is_quasi_stationary:
            raise NoStationaryDistribution(finding("dies_out", name=listed(dynamics.names)))
        in_regime = np.eye(len(dynamics.regimes))[law.regimes]
        return _sum(growth, dynamics, law.points, law.shares[:, None] * in_regime)
    regimes = dynamics.model.stationary[dynamics.regimes]
    if not dynamics.names:
        return _sum(growth, dynamics, np.empty((1, 0)), regimes)
    diffusion = Diffusion(dynamics, growth)
    low, high = diffusion.support()
    if low == high:
        return _sum(growth, dynamics, np.array([[diffusion.checked_rest(low)]]), regimes)
    interval = Interval(diffusion, low, high)
    if absorbing := [end.value for end in interval.ends if end.absorbs]:
        raise diffusion.no_distribution(absorbing[0])

    def measure(density: Density) -> GridValues:
        terms = density.terms(lambda x: dynamics.at(growth, x[:, None]))
        size = density.terms(lambda x: np.abs(dynamics.at(growth, x[:, None])))
        with np.errstate(invalid="ignore"):
            values = np.array([terms.sum()])
        return GridValues(values, np.array([size.sum()]), [density.probabilities, size])

    limit, (coarse, _) = long_run(interval, measure)
    if limit.relative_error > 10 * TOLERANCE:
        raise CannotServe(finding("not_converged", error=limit.relative_error))
    if coarse.depends_on_start():
        raise CannotServe(finding("several_outcomes", name=diffusion.name))
    return float(limit.values[0]), float(limit.errors[0] + 1e-6 * measure(coarse).scales[0])


def _sum(growth: Expr, dynamics: Dynamics, points: Array, shares: Array) -> tuple[float, float]:
    """A weighted sum, whose error is the rounding of terms that may cancel, as r and σ²/2 do."""
    size = sum(np.abs(dynamics.at(term, points)) for _, term in flatten(growth, "+", "-"))
    value = np.sum(shares * dynamics.at(growth, points))
    return float(value), _ROUNDING * float(np.sum(shares * size))
