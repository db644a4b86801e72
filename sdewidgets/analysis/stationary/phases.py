"""Systematic sampling of a periodically forced model at all phases of its season.

Times that are a whole number of periods apart all show one phase. So each batch of samples has N
equally spaced times over M whole periods, where N is a prime that does not divide M, and meets the
phases 0, 1/N, ..., (N - 1)/N once each. The prime also serves for shorter periods, and for those
that no formula shows, such as an input's.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sdewidgets.analysis.influence import time_scales
from sdewidgets.engine import Run, Settings
from sdewidgets.engine.launch import Watch
from sdewidgets.model import Model
from sdewidgets.model.symbolic.expr import TIME

_PRIMES = (199, 97, 47, 23, 11)
_MOST_VALUES = 1_500_000  # over all states, of 24 bytes each in a run


def batch_size(model: Model, paths: int, batches: int) -> int:
    """The largest N that fits in memory."""
    room = _MOST_VALUES / (batches * paths * len(model.states))
    return next((n for n in _PRIMES if n <= room), _PRIMES[-1])


def sampled_steps(
    settings: Settings, span: float, cycle: float, batches: int, size: int
) -> np.ndarray:
    """The steps of batches of `size` samples, over about the last `span` of a run.

    `cycle` is the period, or 0 if there is none. Each batch is shifted into the gaps between the
    phases of the others.
    """
    periods = max(1, int(span / batches / cycle + 1e-9)) if cycle else 1
    periods -= periods % size == 0
    batch, index = np.divmod(np.arange(batches * size), size)
    phases = periods * (batch + index / size) + batch / (batches * size)
    times = settings.t_end - (cycle or span / batches) * phases[::-1]
    return np.round(times / settings.step).astype(np.int64)


def is_forced(model: Model) -> bool:
    """Whether time enters a model: by a formula, an input, or events at fixed times."""
    equations, clocks = model.equations, {TIME.name, *model.inputs}
    terms = [term for state in equations.states.values() for term in state.terms()]
    terms += [term for event in equations.events for term in event.terms()]
    if equations.jump_rate is not None:
        terms.append(equations.jump_rate)
    has_timed_events = any(event.rate is None for event in equations.events)
    return has_timed_events or any(term.symbols & clocks for term in terms)


class Sample(NamedTuple):
    """The saves of a run that are pooled, from time `start` on, and those a fixed lag before."""

    run: Run
    columns: np.ndarray
    lagged: np.ndarray
    start: float
    is_under_two_cycles: bool = False


def late_sample(
    run: Run, after: float | None = None, lag: int = 0, watch: Watch | None = None
) -> Sample:
    """The paths after a burn-in, by default of half the run, with no phase favoured.

    For a forced model the same paths are simulated again and saved at other times, less any part
    of a cycle. `lag` is a number of the run's own saves.
    """
    model, settings, end = run.model, run.settings, run.t[-1]
    start = max(end / 2 if after is None else min(after, end), run.t[lag])
    if start >= end or not is_forced(model):
        columns = np.flatnonzero(run.t >= start * (1 - 1e-12))
        return Sample(run, columns, columns - lag, run.t[columns[0]])
    span, cycle = end - start, time_scales(model).cycle
    cycles = math.floor(span / cycle + 1e-9) if cycle else 0
    if cycles:
        span = cycle * max(cycles - cycles % 2, 1)
    size, shift = batch_size(model, settings.paths, 2), round(run.t[lag] / settings.step)
    steps = sampled_steps(settings, span, cycle if cycles > 1 else 0, 2, size)
    steps = np.unique(steps.clip(max(shift, 1)))
    saved = np.unique([0, *steps, *steps - shift])
    again = Run(model, replace(settings, threads=1), None, run.muted, watch, saved)
    columns, lagged = np.searchsorted(saved, [steps, steps - shift])
    return Sample(again, columns, lagged, end - span, cycle > 0 and cycles < 2)
