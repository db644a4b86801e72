"""Refine the filter until its log-likelihood stands still."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from .filter import Filter, Pause, Resolution
from .numbers import Numbers
from .problem import Problem

QUICK = Resolution(steps=4, histories=64, passes=3)
ROUGH = Resolution(steps=2, histories=16, passes=2)

# For each field: the factor that refines it, its limit, and a change that is small enough.
_LADDERS = {"steps": (2, 512, 0.03), "passes": (2, 24, 0.03), "histories": (4, 4096, 0.08)}


class Care(NamedTuple):
    first: Resolution
    leeway: float  # a factor on the changes that are small enough
    budget: float  # steps of one state, in one likelihood


FULL_CARE = Care(QUICK, 1, 3e7)


class Settled(NamedTuple):
    value: float  # with what the last refinements added
    enough: Resolution  # the coarsest that agrees with it
    doubt: float  # how far refining still moved it, where that was too far

    def sentences(self) -> list[str]:
        return [
            f"The log-likelihood had not settled when the filter reached its limits, and may be "
            f"out by {self.doubt:.2g} or more. The model may change much faster than it is "
            "counted, or have regimes but hardly any noise or counting error."
        ] * (self.doubt > 0.2)


def total(problem: Problem, numbers: Numbers, resolution: Resolution, pause: Pause) -> float:
    value = float(Filter(problem, resolution, pause).run(numbers)[0].sum())
    return -math.inf if math.isnan(value) else value


def settle(problem: Problem, numbers: Numbers, pause: Pause, care: Care = FULL_CARE) -> Settled:
    """The log-likelihood of one set of numbers."""
    enough, doubt, gains = care.first, 0.0, 0.0
    value = total(problem, numbers, enough, pause)
    is_needed = {"passes": not problem.terms.is_linear, "histories": len(problem.model.regimes) > 1}
    for name, (factor, most, small) in _LADDERS.items():
        change = 0.0
        while is_needed.get(name, True):
            finer = replace(enough, **{name: getattr(enough, name) * factor})
            if math.isinf(value) and (name != "steps" or finer.steps > 128):
                break
            work = Filter(problem, enough, pause).work(numbers) * factor
            # Steps that are too long give no value at all, so they may go further.
            budget = max(care.budget, FULL_CARE.budget / 10) if name == "steps" else care.budget
            if getattr(finer, name) > most or work > budget:
                doubt += change if math.isfinite(change) else 0.0
                break
            better = total(problem, numbers, finer, pause)
            change = abs(better - value)
            # Far from the counts, a log-likelihood is huge and its last digits mean nothing.
            if change <= care.leeway * small * max(1, min(abs(value), 1e15) / (20 * problem.size)):
                gains += better - value
                break
            enough, value = finer, better
    return Settled(value + gains, enough, doubt)
