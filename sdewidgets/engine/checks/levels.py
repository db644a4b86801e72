"""Find waves and overshoots that many slightly wrong steps carry too high or too low."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import filterfalse

import numpy as np

from sdewidgets.engine import layout as at
from sdewidgets.engine.layout import Array
from sdewidgets.engine.record import Record

from .faults import StepFault, error_units, step_variance
from .reruns import noiseless_pair
from .timing import CYCLES

_MOST_ERROR = 0.07  # of a peak or an average, or of the state's mean size if that is larger
# Below these, a typical path's worst step is too slight to add up to that.
_LOG_ERROR, _PLAIN_ERROR = 0.008, 0.006
_LAST_WEIGHT = 0.7  # one moment is allowed more, beyond half the spread of the paths
_SAVED_VALUES = 30_000


def level_faults(record: Record) -> Iterator[StepFault]:
    """Compare each state's `_levels` at dt and at dt/2, if its steps give cause."""
    # A trial of advice must show more than that its error is just short of a fault.
    if record.rare or not _suspicion(record) > (0.1 if record.detailed else 1):
        return
    pair = noiseless_pair(record, _SAVED_VALUES // len(record.model.states))
    if pair is None or pair[0].failures or pair[1].failures:
        return
    for name in record.model.states:
        with np.errstate(all="ignore"):
            coarse, fine = (_levels(run, name) for run in pair)
            if pair[0].save_steps[1] > 2:  # a peak may fall between the saved times
                coarse, fine = coarse[1:], fine[1:]
            gaps = coarse - fine
            # Where the paths part by chance, their gaps have either sign.
            chance = 2 * gaps.std(axis=1) / math.sqrt(max(1, gaps.shape[1] - 1))
            clear = np.abs(gaps.mean(axis=1)) - chance
            sizes = np.maximum(np.abs(fine.mean(axis=1)), np.abs(record.values(name)[:64]).mean())
            if _is_spent(pair[1], name):
                clear[-1] = 0
            clear[-1] = (clear[-1] - record.values(name)[:, -1].std() / 4) * _LAST_WEIGHT
            severity = float(np.fmax(2 * clear / sizes / _MOST_ERROR, 0).max())
        yield StepFault(name, "level", float(pair[0].t[-1]), record.first_path, severity)


def _is_spent(run: Record, name: str) -> bool:
    """Whether its last value says nothing: the run stopped short, or held too many cycles."""
    values = run.values(name)[0]
    above = values > values.mean()
    is_short = run.t[-1] < 0.99 * run.settings.t_end
    return bool(is_short or np.count_nonzero(above[1:] & ~above[:-1]) > CYCLES)


def _levels(run: Record, name: str) -> Array:
    """For each path: its peak and average, the second half's average and swing, and its end."""
    areas, t, half = run.rows(name, at.AREA) / 2, run.t, (len(run.t) - 1) // 2
    values = run.values(name)
    late = (areas[:, -1] - areas[:, half]) / (t[-1] - t[half])
    swing = values[:, half:].std(axis=1)
    return np.array([values.max(axis=1), areas[:, -1] / t[-1], late, swing, values[:, -1]])


def _suspicion(record: Record) -> float:
    """Above 1 if the steps' errors are large enough to be worth two more runs."""
    states = record.model.equations.states
    names = [name for name in record.plan.checked if states[name].kind != "ou"]
    logs, found = [*filter(record.in_logs, names)], [0.0]
    # One logarithm alone cannot overshoot by small steps.
    if logs and (len(names) > 1 or record.model.delays):
        peak, limit = record.screens.mean(), _LOG_ERROR / _magnification(record, logs)
        if peak > limit:  # strong noise raises the peak by errors that cancel
            limit += 0.6 * max(step_variance(record, name) for name in logs)
        found.append(peak / limit)
    for name in filterfalse(record.in_logs, names):
        with np.errstate(all="ignore"):
            errors = record.summary(name, at.PEAK_ERROR) / error_units(record, name)
            folds = np.log(record.summary(name, at.TOP) / record.rows(name, at.STEPPED)[:, 0])
            # Euler loses a share h f'/2 of each e-fold of growth.
            share = record.summary(name, at.PEAK_STIFFNESS) / 2
            lost = share * np.where(np.isfinite(folds), folds, 0)
            found += [errors.mean() / _PLAIN_ERROR, lost.mean() / _MOST_ERROR]
    return float(np.fmax.reduce(found))


def _magnification(record: Record, logs: list[str]) -> float:
    """A slight error in a rate moves the time at which a species returns from a deep trough."""
    with np.errstate(all="ignore"):
        rises = [record.rows(n, at.STEPPED)[:, -1] - record.rows(n, at.LOWEST)[:, -1] for n in logs]
        return float(np.clip(np.nan_to_num(np.mean(rises, axis=1)).max() / 4, 1, 4))
