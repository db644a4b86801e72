"""A model, a census and a kind of counting error, checked against one another."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from sdewidgets.analysis.wording import listed
from sdewidgets.engine.layout import Array
from sdewidgets.fitting.census import Census
from sdewidgets.model import Model
from sdewidgets.model.checks import choice, number, shown, suggestion
from sdewidgets.model.model import require_model
from sdewidgets.model.text.evaluate import evaluate
from sdewidgets.model.text.expr import Expr

from . import kernel
from .layout import ERRORS
from .numbers import Numbers

ErrorSize = float | Mapping[str, float] | None

MOST_STATES, MOST_REGIMES = 12, 8


class Problem:
    """What a likelihood is of.

    Attributes
    ----------
    counts
        Rows × the model's states, with NaN for what was not counted.
    rows
        The first row, the last, and each that has a count.
    size
        How many counts follow the first row.
    sizes
        Each state's lognormal error, with NaN for one that is needed and was not given.
    in_logs
        For each state, whether the filter follows its logarithm.
    may_empty
        The compartments with noise that it follows as they are.
    """

    def __init__(self, model: Model, census: Census, error: str, error_size: Any) -> None:
        self.model, self.census = require_model(model), census
        self.error = choice(error, "error", ERRORS)
        _check_model(model)
        self.counts = _counts(model, census)
        _check_inputs(model, census)
        is_counted = np.isfinite(self.counts)
        self.first_counts = {
            name: count
            for name, count in zip(model.states, self.counts[0].tolist(), strict=True)
            if count > 0 or (count == 0 and name not in model.species)
        }
        if any(
            s.initial.symbols & self.first_counts.keys() for s in model.equations.states.values()
        ):
            self.model = model = model.with_initial(**self.first_counts)  # an OU's mean follows
        self.rows = np.append(0, 1 + np.flatnonzero(is_counted[1:].any(axis=1)))
        if len(self.rows) < 2:
            raise ValueError(
                "The census has no count after its first row, which only starts the model. "
                "Give counts at two times or more."
            )
        self.rows = np.union1d(self.rows, [len(census) - 1])
        self.size = int(is_counted[1:].sum())
        self.usual_length = float(np.median(np.diff(census.elapsed[self.rows])))
        self.counted = [n for n, seen in zip(model.states, is_counted.T, strict=True) if seen.any()]
        self.sizes = self._sizes(error_size)
        is_noisy = any(state.noise for state in model.equations.states.values())
        if self.error == "none" and not is_noisy:
            raise ValueError(
                'With no noise in the model and error="none", the counts would have to lie exactly '
                'on one path. Use error="lognormal" or "poisson", or give a state some noise.'
            )
        first = np.where(is_counted[0], self.counts[0], list(model.start.values()))
        first = first + 0.5 * (self.counts[0] == 0) * (self.error == "poisson")
        starts = zip(model.states, first, strict=True)
        logs = frozenset(name for name, start in starts if _is_logged(model, name, start))
        self.in_logs = np.array([name in logs for name in model.states])
        self.may_empty = [
            name
            for name, state in model.equations.states.items()
            if state.kind == "compartment" and state.noise and name not in logs
        ]
        self._check_counts()
        self.terms = kernel.terms(model.equations, logs)
        largest = np.fmax(np.fmax.reduce(self.counts), np.abs(first))
        self.units = np.where(self.in_logs, 1.0, np.where(largest > 0, largest / 100, 1e-2))

    def numbers(self) -> Numbers:
        """The model's own numbers, as one set."""
        if np.isnan(self.sizes).any():
            raise ValueError(
                'error="lognormal" needs error_size, the standard deviation of a count\'s '
                "logarithm, such as 0.1. sw.fit can estimate it."
            )
        return Numbers.of(self.model, self.sizes[None])

    def first_gaussians(self, numbers: Numbers) -> tuple[Array, Array]:
        """Sets × states of the means and variances at the first row, flat in the logarithm."""
        count, variances = self.counts[0], numbers.sizes**2
        with np.errstate(all="ignore"):
            if self.error == "poisson":
                from scipy.special import digamma, zeta

                shape = np.maximum(count, 0.5)  # a zero needs Jeffreys's prior to say anything
                means = np.where(self.in_logs, digamma(shape), shape)
                variances = np.where(self.in_logs, zeta(2, shape), shape) + 0 * variances
            else:
                means = np.where(self.in_logs, np.log(count), count * np.exp(variances / 2))
                variances = np.where(self.in_logs, variances, means**2 * np.expm1(variances))
            typed = np.where(self.in_logs, np.log(numbers.starts), numbers.starts)
        is_counted = np.isfinite(count)
        return np.where(is_counted, means, typed), np.where(is_counted, variances, 0.0)

    def when(self, row: int) -> str:
        return f"{self.census.time_label} {self.census.times[row]:.8g}"

    def impossible(self, row: int) -> str:
        """Why a row has no density."""
        cause = "its equations may have no value there, or grow without limit"
        if self.error != "poisson":
            cause += ', or it may lack the noise or the error="lognormal" to reach them'
        return (
            f"The model gives the counts at {self.when(row)} no chance: {cause}. Check that its "
            "parameters and initial values suit the size of the counts and the unit of time."
        )

    def _sizes(self, given: Any) -> Array:
        if self.error != "lognormal" and given is not None:
            raise ValueError(
                f'error_size belongs with error="lognormal", but error is "{self.error}". '
                "Change error, or leave error_size out."
            )
        by_name = given if isinstance(given, Mapping) else dict.fromkeys(self.counted, given)
        sizes = dict.fromkeys(self.model.states, 0.0)
        sizes |= dict.fromkeys(self.counted if self.error == "lognormal" else (), np.nan)
        for name, size in by_name.items():
            if name not in self.counted:
                hint = suggestion(name, self.counted)
                raise ValueError(f"error_size names {shown(name)}, which was not counted. {hint}")
            if size is not None:
                sizes[name] = number(size, "error_size", least=0)
        return np.array(list(sizes.values()))

    def _check_counts(self) -> None:
        def refuse(is_bad: Any, why: str) -> None:
            for row, state in np.argwhere(is_bad)[:1]:
                name, count = list(self.model.states)[state], self.counts[row, state]
                raise ValueError(f"The count of '{name}' at {self.when(row)} is {count:g}, {why}")

        if self.error == "poisson":
            why = 'but error="poisson" needs whole numbers. For an index, use error="lognormal".'
            return refuse(self.counts % 1 > 0, why)
        kinds = np.array([state.kind for state in self.model.equations.states.values()])
        is_bad = self.counts == 0
        is_bad[0] &= kinds == "species"
        if self.error == "none":
            is_bad &= np.isin(kinds, ["species", "compartment"])
        refuse(
            is_bad,
            f'which has no density under error="{self.error}". Use error="poisson", or leave the '
            "cell empty if nothing was counted. Do not add 1.",
        )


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
    for what, count, most in [
        ("states", len(model.states), MOST_STATES),
        ("regimes", len(model.regimes), MOST_REGIMES),
    ]:
        if count > most:
            raise ValueError(f"A likelihood takes up to {most} {what}, but the model has {count}.")


def _check_inputs(model: Model, census: Census) -> None:
    """An input on the calendar would be constant through the census, and seem to have no effect."""
    first, last = census.times[[0, -1]]
    for name, series in model.inputs.items():
        if last - first <= series.times[0] < last and series.times[-1] > first:
            raise ValueError(
                f"The input '{name}' starts at time {series.times[0]:.8g}, but the model's time "
                f"runs from 0, at the census's first row, to {last - first:.8g}. Subtract "
                f"{first:.8g} from its times."
            )


def _counts(model: Model, census: Census) -> Array:
    if not isinstance(census, Census):
        raise ValueError(
            f"Expected a Census, but got {type(census).__name__}. Make one with sw.read_census."
        )
    counts = np.full((len(census), len(model.states)), np.nan)
    for name in census.names:
        try:
            place = list(model.states).index(model.require(name))
        except ValueError:
            raise ValueError(
                f"The census counts {shown(name)}, but the model's states are "
                f"{listed(list(model.states))}. Say which is which when you read it, as in "
                f"counts={{{next(iter(model.states))!r}: {shown(name)}}}."
            ) from None
        counts[:, place] = census[name]
    return counts


def _is_logged(model: Model, name: str, start: float) -> bool:
    """A compartment takes a logarithm if its noise, or else its drift, is per head."""
    state = model.equations.states[name]
    if state.kind != "compartment":
        return state.kind == "species"

    def is_per_head(term: Expr) -> bool:
        values = {other: 0.6 + i / 97 for i, other in enumerate(sorted(term.symbols))}
        return bool(abs(evaluate(term, values | {name: 1e-100})) < 1e-80)

    return start > 0 and all(map(is_per_head, state.noise.values() or [state.drift]))
