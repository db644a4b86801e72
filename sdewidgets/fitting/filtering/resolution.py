"""Refine the filter until its log-likelihood stands still."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from .filter import Filter, Pause, Resolution
from .numbers import Numbers
from .problem import Problem

QUICK = Resolution(steps=4, histories=24)
ROUGH = Resolution(steps=2, histories=16, passes=2)

_BUDGET = 3e7  # steps of one state, in one likelihood
# For each field: the factor that refines it, its limit, and a change that is small enough.
_LADDERS = {"steps": (2, 512, 0.03), "passes": (2, 24, 0.03), "histories": (4, 4096, 0.08)}


class Settled(NamedTuple):
    value: float  # at the finest resolution tried
    enough: Resolution  # the coarsest that agrees with it
    doubt: float  # how far refining still moved it, where that was too far

    def sentences(self) -> list[str]:
        return [
            f"The log-likelihood had not settled when the filter reached its limits, and may be "
            f"out by {self.doubt:.2g} or more. The model may change much faster than it is "
            "counted, or have regimes but hardly any noise or counting error."
        ] * (self.doubt > 0.2)


def total(problem: Problem, numbers: Numbers, resolution: Resolution, pause: Pause) -> float:
    return float(Filter(problem, resolution, pause).run(numbers)[0].sum())


def settle(problem: Problem, numbers: Numbers, pause: Pause, is_rough: bool = False) -> Settled:
    """The log-likelihood of one set of numbers. A rough one only serves to compare near sets."""
    enough, leeway = (ROUGH, 4) if is_rough else (QUICK, 1)
    value, doubt, gains = total(problem, numbers, enough, pause), 0.0, 0.0
    is_needed = {"passes": not problem.terms.is_linear, "histories": len(problem.model.regimes) > 1}
    for name, (factor, most, small) in _LADDERS.items():
        while is_needed.get(name, True):
            finer = replace(enough, **{name: getattr(enough, name) * factor})
            better = total(problem, numbers, finer, pause)
            # Far from the counts, a log-likelihood is huge and its last digits mean nothing.
            change = 0.0 if better == value and finer.steps >= 64 else abs(better - value)
            if change <= leeway * small * max(1, min(abs(value), 1e12) / (20 * problem.size)):
                gains += better - value if math.isfinite(value) else 0.0
                break
            if math.isinf(value) and name != "steps" and math.isinf(better):
                break
            enough, value = finer, better
            work = Filter(problem, finer, pause).work(numbers) * factor
            if getattr(finer, name) * factor > most or work > _BUDGET:
                doubt += 0.0 if math.isinf(better) else change
                break
    return Settled(value + gains, enough, doubt)
