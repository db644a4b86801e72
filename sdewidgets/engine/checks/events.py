"""Judge what a run's events did, and whether its steps followed their rates."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sdewidgets.engine.inputs.timetable import timetables
from sdewidgets.engine.per_path import parameter_values
from sdewidgets.engine.record import Record

from .faults import StepFault

# Shares of the expected events: those gained or lost on balance, and those put at a wrong time.
_NET, _GROSS = 0.05, 0.25
_FEW = 0.1  # events on a path, whose share hardly matters


def rate_faults(record: Record) -> Iterator[StepFault]:
    """A piece holds each rate, although states that it depends on move meanwhile."""
    for event, name in record.plan.held_rates.items():
        sums = np.array([record.report(purpose, event) for purpose in ("expected", "net", "gross")])
        sums[:, ~np.isfinite(sums).all(axis=0)] = 0
        expected, net, gross = sums.mean(axis=1)
        severity = max(abs(net) / _NET, gross / _GROSS) / (expected + _FEW)
        state = record.model.delays[name].state if name in record.model.delays else name
        path = record.first_path + int(sums[2].argmax())
        yield StepFault(state, "rate", float(record.t[-1]), path, float(severity))


def event_warnings(record: Record) -> Iterator[str]:
    yield from _shortfalls(record)
    yield from _bad_rates(record)
    if record.plan.has_timetable and record.model.events:
        values = parameter_values(record.model, record.settings.per_path, np.s_[:])
        for event in timetables(record.model, record.settings, values)[2]:
            yield (
                f"The rate of '{event}' changes with t too quickly to be followed over so long a "
                "run, so its times may be wrong. Shorten t_end, or use the rate's average."
            )


def _shortfalls(record: Record) -> Iterator[str]:
    model = record.model
    for name in model.populations:
        times, kinds = record.report("shortfall at", name), record.report("shortfall by", name)
        if times is None or kinds is None or not np.isfinite(times).any():
            continue
        kind = int(kinds[times.argmin()])
        cause = f"The event '{list(model.events)[kind - 1]}'" if kind else "A jump"
        where = (
            f"on {np.isfinite(times).sum()} of {len(times)} paths, first at t = {times.min():.6g}"
        )
        if name in model.species:
            yield (
                f"{cause} took all of '{name}', or more, {where}. A Species cannot reach zero: "
                "make it a Compartment, or take a share of it below 1."
            )
        else:
            yield (
                f"{cause} would have taken more of '{name}' than there was {where}. '{name}' "
                "stopped at 0, but any other change was made in full. Let the rate vanish with "
                f"'{name}', or limit the change, as in -min(amount, {name})."
            )


def _bad_rates(record: Record) -> Iterator[str]:
    for event in record.model.events:
        times = record.report("bad rate at", event)
        if times is None:
            continue
        times = np.where(times < record.failed_at.min(axis=0), times, np.inf)
        if count := np.isfinite(times).sum():
            yield (
                f"The rate of '{event}' was negative or had no value on {count} of {len(times)} "
                f"paths, first at t = {times.min():.6g}, and counted as 0. If that is meant, "
                "write max(rate, 0), and keep any denominator above 0."
            )
