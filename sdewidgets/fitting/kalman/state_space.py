"""The state-space model: an SDE, a census and an observation error, checked against each other.

The filter's coordinates are the logarithms of the species, and of those compartments whose noise
is per capita. Other states are filtered untransformed.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from sdewidgets.engine.layout import Array
from sdewidgets.findings import FindingError
from sdewidgets.fitting import messages
from sdewidgets.fitting.census import Census
from sdewidgets.model import Model
from sdewidgets.model.checks import choice, number, shown, suggestion
from sdewidgets.model.model import require_model
from sdewidgets.model.symbolic.division import divide_by
from sdewidgets.model.symbolic.expr import TIME, Expr, Sym, substitute
from sdewidgets.model.symbolic.limits import order_at_zero
from sdewidgets.wording import listed

from .kernel import generate_kernel
from .layout import ERRORS
from .parameter_batch import ParameterBatch
from .stationary_start import StationaryStart

ErrorSize = float | Mapping[str, float] | None

MAX_STATES, MAX_REGIMES = 12, 8
STARTS = ("conditional", "stationary")


class StateSpaceModel:
    """All that a likelihood depends on, apart from the values of the parameters.

    Attributes
    ----------
    counts
        Rows × the model's states, with NaN for what was not counted.
    rows
        The indices of the first row, the last row, and each row that has a count. The filter
        takes the counts of each but the first, so a stationary start lists the first row twice.
    observations
        The number of counts in the likelihood.
    stationary
        The stationary start, or None if the likelihood is conditional on the first row.
    observed
        The names of the states that were counted.
    error_sizes
        Each state's lognormal error, with NaN for one that is needed and was not given.
    is_log
        For each state, whether the filter uses its logarithm.
    units
        Each state's typical scale in the filter's coordinates, for jitters.
    """

    def __init__(
        self, model: Model, census: Census, error: str, error_size: Any, start: str = "conditional"
    ) -> None:
        self.model, self.census = require_model(model), census
        self.error = choice(error, "error", ERRORS)
        self.start = choice(start, "start", STARTS)
        _check_model(model)
        if start == "stationary":
            _check_autonomous(model)
        self.counts = _count_table(model, census)
        _check_input_times(model, census)
        states, is_counted = model.equations.states, np.isfinite(self.counts)
        self.first_counts = {
            name: count
            for name, count in zip(states, self.counts[0].tolist(), strict=True)
            if count > 0 or (count == 0 and not states[name].is_per_capita)
        }
        if any(state.initial.symbols & self.first_counts.keys() for state in states.values()):
            # An OU process starts at its mean, which may depend on a counted state.
            self.model = model = model.with_initial(**self.first_counts)
        if not is_counted[1:].any():
            raise ValueError(
                "The census has no count after its first row, which only starts the model. "
                "Give counts at two times or more."
            )
        self.rows = np.union1d(np.flatnonzero(is_counted.any(axis=1)), [0, len(census) - 1])
        self.median_interval = float(np.median(np.diff(census.elapsed[self.rows])))
        if start == "stationary":
            self.rows = np.append(0, self.rows)
        self.observations = int(is_counted[self.rows[1:]].sum())
        self.observed = [n for n, column in zip(states, is_counted.T, strict=True) if column.any()]
        self.error_sizes = self._error_sizes(error_size)
        if self.error == "none" and not any(state.noise for state in states.values()):
            raise FindingError(messages.NO_RANDOMNESS)
        self._check_counts()
        starts = np.where(is_counted[0], self.counts[0], list(model.start.values()))
        if self.error == "poisson":
            starts[self.counts[0] == 0] = 0.5
        logs = [n for n, value in zip(states, starts, strict=True) if _takes_log(model, n, value)]
        self.is_log = np.array([name in logs for name in states])
        self.kernel = generate_kernel(model.equations, frozenset(logs))
        largest = np.fmax(np.fmax.reduce(self.counts), np.abs(starts))
        self.units = np.where(self.is_log, 1.0, np.where(largest > 0, largest / 100, 1e-2))
        self.stationary = self._stationary_start() if start == "stationary" else None

    @property
    def untransformed_compartments(self) -> list[str]:
        """The compartments with noise whose Gaussian approximation can reach below zero."""
        states = zip(self.model.equations.states.values(), self.is_log, strict=True)
        return [s.name for s, is_log in states if s.is_compartment and s.noise and not is_log]

    @property
    def symbols(self) -> set[str]:
        """The names that the drift and diffusion terms use."""
        states = self.model.equations.states.values()
        return {name for state in states for term in state.terms() for name in term.symbols}

    def column(self, name: str) -> int:
        return list(self.model.states).index(name)

    def row_name(self, row: int) -> str:
        """A row as a user knows it, such as "year 2011"."""
        return messages.row_name(self.census, row)

    def parameters(self) -> ParameterBatch:
        """The model's own values, as a batch of one set."""
        if np.isnan(self.error_sizes).any():
            raise ValueError(
                'error="lognormal" needs error_size, the standard deviation of a count\'s '
                "logarithm, such as 0.1. sw.fit can estimate it."
            )
        batch = ParameterBatch.of(self.model, self.error_sizes[None])
        self.check_start(batch)
        return batch

    def check_start(self, batch: ParameterBatch) -> None:
        """Refuse a stationary start for values that have no stable equilibrium."""
        if self.stationary and not all(np.isfinite(m).all() for m in self.initial_moments(batch)):
            raise ValueError(
                f'start="stationary" needs a stable equilibrium with every population present, but '
                f"none was found for {shown(self.model.name)} with these values. A population may "
                "grow without limit, die out or cycle, or a total may be conserved. Change the "
                "values, add density dependence, or leave start out."
            )

    def initial_moments(self, batch: ParameterBatch) -> tuple[Array, Array]:
        """The means and covariances that the filter starts from, by set and regime."""
        if self.stationary:
            return self.stationary.moments(batch)
        means, variances = self._given_first_row(batch)
        covariances = variances[:, None, :, None] * np.eye(means.shape[1])
        regimes = len(self.model.regimes)
        return means[:, None].repeat(regimes, 1), covariances.repeat(regimes, 1)

    def _stationary_start(self) -> StationaryStart:
        """Its search begins at the mean counts, in case there are several equilibria."""
        guess = np.array(list(self.model.start.values()), dtype=float)
        for column in map(self.column, self.observed):
            guess[column] = np.nanmean(self.counts[:, column]) or guess[column]
        guess[self.is_log] = np.log(np.maximum(guess[self.is_log], 1e-300))
        scales = np.where(self.is_log, 1, 100 * self.units)
        return StationaryStart(self.model, self.kernel, self.is_log, guess, scales)

    def _given_first_row(self, batch: ParameterBatch) -> tuple[Array, Array]:
        """Sets × states of means and variances at the first row, under a flat prior on log x."""
        count, variances = self.counts[0], batch.error_sizes**2
        with np.errstate(all="ignore"):
            if self.error == "poisson":
                from scipy.special import digamma, zeta

                shape = np.maximum(count, 0.5)  # a zero needs the Jeffreys prior
                means = np.where(self.is_log, digamma(shape), shape)
                variances = np.where(self.is_log, zeta(2, shape), shape) + np.zeros_like(variances)
            else:
                means = np.where(self.is_log, np.log(count), count * np.exp(variances / 2))
                variances = np.where(self.is_log, variances, means**2 * np.expm1(variances))
            starts = np.where(self.is_log, np.log(batch.starts), batch.starts)
        is_counted = np.isfinite(count)
        return np.where(is_counted, means, starts), np.where(is_counted, variances, 0.0)

    def zero_likelihood_error(self, row: int) -> ValueError:
        cause = "its equations may be undefined there, or grow without limit"
        if self.error != "poisson":
            cause += ', or it may need noise or error="lognormal" to reach them'
        return ValueError(
            f"The counts at {self.row_name(row)} have zero likelihood under the model: {cause}. "
            "Check that its parameters and initial values suit the size of the counts and the "
            "unit of time."
        )

    def _error_sizes(self, given: Any) -> Array:
        if self.error != "lognormal" and given is not None:
            raise ValueError(
                f'error_size belongs with error="lognormal", but error is "{self.error}". '
                "Change error, or leave error_size out."
            )
        sizes = dict.fromkeys(self.model.states, 0.0)
        if self.error == "lognormal":
            sizes |= dict.fromkeys(self.observed, np.nan)
        by_name = given if isinstance(given, Mapping) else dict.fromkeys(self.observed, given)
        for name, size in by_name.items():
            if name not in self.observed:
                hint = suggestion(name, self.observed)
                raise ValueError(f"error_size names {shown(name)}, which was not counted. {hint}")
            if size is not None:
                sizes[name] = number(size, "error_size", least=0)
        return np.array(list(sizes.values()))

    def _check_counts(self) -> None:
        states = list(self.model.equations.states.values())
        if self.error == "poisson":
            is_invalid = self.counts % 1 > 0
        else:
            is_invalid = self.counts == 0
            if self.start == "conditional":
                is_invalid[0] &= [state.is_per_capita for state in states]
            if self.error == "none":
                is_invalid &= [state.is_population for state in states]
        if is_invalid.any():
            row, i = np.argwhere(is_invalid)[0]
            place, count = f"'{states[i].name}' at {self.row_name(row)}", self.counts[row, i]
            raise FindingError(messages.impossible_count(place, count, self.error))


def _check_model(model: Model) -> None:
    equations = model.equations
    refused = [f"the event '{event.name}'" for event in equations.events]
    refused += [f"the delay '{name}'" for name in equations.delays]
    refused += [f"the jump of '{n}'" for n, state in equations.states.items() if state.jump]
    if refused:
        raise ValueError(
            f"The likelihood cannot allow for {listed(refused)}. Write a crash as a brief regime, "
            "a harvest as a loss while a comparison such as (t % 1 < 0.1) holds, and a delay as "
            "a state that follows another."
        )
    for what, count, limit in [
        ("states", len(model.states), MAX_STATES),
        ("regimes", len(model.regimes), MAX_REGIMES),
    ]:
        if count > limit:
            raise ValueError(f"A likelihood takes up to {limit} {what}, but the model has {count}.")


def _check_autonomous(model: Model) -> None:
    for name, state in model.equations.states.items():
        used = {symbol for term in state.terms() for symbol in term.symbols}
        causes = [f"the input '{each}'" for each in model.inputs if each in used]
        if TIME.name in used:
            causes.append("the time t, as in a season or a trend")
        if causes:
            raise ValueError(
                f'start="stationary" needs equations that do not change with time, but that of '
                f"'{name}' depends on {listed(causes)}. Leave start out, so that the likelihood is "
                "conditional on the first row."
            )


def _check_input_times(model: Model, census: Census) -> None:
    """An input in calendar time would be constant during the census, and seem to have no effect."""
    first, last = census.times[[0, -1]]
    for name, series in model.inputs.items():
        if last - first <= series.times[0] < last and series.times[-1] > first:
            raise ValueError(
                f"The input '{name}' starts at time {series.times[0]:.8g}, but the model's time "
                f"runs from 0, at the census's first row, to {last - first:.8g}. Subtract "
                f"{first:.8g} from its times."
            )


def _count_table(model: Model, census: Census) -> Array:
    if not isinstance(census, Census):
        raise ValueError(
            f"Expected a Census, but got {type(census).__name__}. Make one with sw.read_census."
        )
    counts = np.full((len(census), len(model.states)), np.nan)
    for name in census.names:
        try:
            column = list(model.states).index(model.require(name))
        except ValueError:
            raise ValueError(
                f"The census counts {shown(name)}, but the model's states are "
                f"{listed(model.states)}. Say which is which when you read it, as in "
                f"counts={{{next(iter(model.states))!r}: {shown(name)}}}."
            ) from None
        counts[:, column] = census[name]
    return counts


def _takes_log(model: Model, name: str, start: float) -> bool:
    """A compartment takes a logarithm if its noise, or else its drift, is per capita."""
    state = model.equations.states[name]
    if not state.is_compartment:
        return state.is_per_capita

    # The parameters are renamed, so that their values cannot change the coordinates during a fit.
    unknown: dict[str, Expr] = {key: Sym(f"@{key}") for key in model.parameters}

    def is_per_capita(term: Expr) -> bool:
        order = order_at_zero(model, substitute(term, unknown), name)
        return divide_by(term, name) is not None if np.isnan(order) else order >= 1  # x log x

    return start > 0 and all(map(is_per_capita, state.noise.values() or [state.drift]))
