"""The estimates behind a gauge. The invasion graph uses the same ones, so the two agree."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sdewidgets.analysis import (
    InvasionRate,
    InvasionTable,
    groups_of,
    invasion_estimates,
    invasion_rate,
)
from sdewidgets.analysis.estimated.averages import Z_TEST
from sdewidgets.analysis.estimated.budget import DEFAULT_PATHS
from sdewidgets.analysis.estimated.communities import Survey
from sdewidgets.analysis.estimated.invasion_rate import NOT_SETTLED, RECOVERS
from sdewidgets.analysis.groups.naming import Names
from sdewidgets.analysis.kolmogorov.messages import CannotServe
from sdewidgets.engine import Run, integrate
from sdewidgets.experiment import Setup, Watch
from sdewidgets.model import Model

MOST_GROUPS = 4  # beyond this, the other communities are too many to check after every move
TABLE_PATHS = 16
LIFETIME_PATHS = 200
_TABLE_BUDGET = 200_000  # steps; a table needs only signs, so its step needs little refinement


class Inputs(NamedTuple):
    """All that an invasion rate depends on."""

    model: Model
    muted: tuple[str, ...]
    dt: float
    seed: int

    @classmethod
    def of(cls, source: Setup | Run) -> Inputs:
        settings = source.settings
        return cls(source.model, tuple(sorted(source.muted)), settings.dt, settings.seed)


class Lifetime(NamedTuple):
    """The median time to extinction, which is infinite if it is beyond `horizon`."""

    horizon: float
    median: float


class Estimates(NamedTuple):
    """All that has been estimated so far."""

    rate: InvasionRate | None = None
    table: InvasionTable | None = None
    lifetime: Lifetime | None = None


# The gauges of one explorer all need the same table.
_last_table: dict[Inputs, InvasionTable] = {}


def estimates(setup: Setup, name: str, watch: Watch) -> Iterator[Estimates]:
    """Increasingly complete estimates, the quickest first."""
    inputs, groups = Inputs.of(setup), groups_of(setup.model)
    has_table = 1 < len(groups) <= MOST_GROUPS
    for rate in _rates(inputs, name, watch):
        yield Estimates(replace(rate, provisional=True) if has_table else rate)
    found = Estimates(rate)
    if has_table:
        if (table := _last_table.get(inputs)) is None:
            *_, table = tables(inputs, TABLE_PATHS, watch)
            _last_table.clear()
            _last_table[inputs] = table
        yield (found := Estimates(_in_the_long_run(rate, table, name), table))
    if setup.report is not None and setup.report.always_lost(name):
        for lifetime in _lifetimes(setup, rate.group or (name,), watch):
            yield found._replace(lifetime=lifetime)


def tables(inputs: Inputs, paths: int, watch: Watch) -> Iterator[InvasionTable]:
    """The invasion table as it grows. A rate whose sign is in doubt gets a gauge's full effort."""

    def estimate(rare: Names, residents: Sequence[str], pause: Any) -> InvasionRate:
        rates = partial(_rates, inputs, rare, pause, residents)
        *_, rate = rates(paths=paths, budget=_TABLE_BUDGET)
        can_improve = rate.limited_by_step or any(f.kind == "few_events" for f in rate.findings)
        if (
            paths <= DEFAULT_PATHS
            and not _is_clear(rate)
            and (rate.outcome != NOT_SETTLED or can_improve)
        ):
            *_, rate = rates()
        return rate

    options = {"t_end": None, "dt": inputs.dt, "paths": paths, "seed": inputs.seed, "threads": 1}
    return Survey(inputs.model, options, inputs.muted, watch, estimate).tables()


def _rates(
    inputs: Inputs, rare: Names, watch: Watch, residents: Names | None = None, **effort: Any
) -> Iterator[InvasionRate]:
    """The rate from Kolmogorov's equation, which has no sampling error, or else by simulation."""
    model, muted, dt, seed = inputs
    watch(0)  # it waits here while a control moves
    with suppress(CannotServe):
        rate = invasion_rate(model, rare, residents=residents, method="kolmogorov", muted=muted)
        if rate.outcome != NOT_SETTLED:
            return iter([rate])
    return invasion_estimates(
        model,
        rare,
        residents=residents,
        dt=dt,
        seed=seed,
        muted=muted,
        threads=1,
        watch=watch,
        **effort,
    )


def _is_clear(rate: InvasionRate) -> bool:
    """Whether another estimate is sure to have the same sign."""
    return rate.has_sign and abs(rate.value) > Z_TEST * rate.stderr


def _in_the_long_run(rate: InvasionRate, table: InvasionTable, name: str) -> InvasionRate:
    """A rate that dying residents leave in doubt gives way to the table's, among the survivors."""
    if _is_clear(rate):
        return rate
    can_return = {member for each in table.communities if each.is_sure for member in each.names}
    rates = (other for each in table.communities for other in each.rates)
    can_return.update(*(other.group for other in rates if other.outcome == RECOVERS))
    # Dying residents that can return with it may keep pace with it, and then their ratio matters.
    if can_return.difference(rate.community, rate.group) and any(
        each.kind == "ratio_decides_sign" for each in rate.findings
    ):
        return rate
    same = (each for each in table.rates(name) if set(each.community) == set(rate.community))
    return next((each for each in same if each.outcome != NOT_SETTLED), rate)


def _lifetimes(setup: Setup, group: tuple[str, ...], watch: Watch) -> Iterator[Lifetime]:
    """Extend the horizon until half of the paths are extinct, or a run becomes slow."""
    settings = replace(setup.settings, schedule=None, paths=LIFETIME_PATHS, saves=501, threads=1)
    for factor in (1, 4, 16, 64, 256):
        horizon, started = factor * setup.model.t_end, time.thread_time()
        run = integrate(
            setup.model, replace(settings, t_end=horizon), muted=setup.muted, watch=watch
        )
        is_past = np.all([run[name] == 0 for name in group], axis=0).mean(axis=0) >= 0.5
        yield Lifetime(horizon, float(run.t[np.argmax(is_past)]) if is_past[-1] else math.inf)
        if is_past[-1] or time.thread_time() - started > 0.5:
            return
