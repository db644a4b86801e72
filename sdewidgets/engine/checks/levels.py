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

_MOST_ERROR = 0.07  # of a peak or an average, or of the state's mean size if that is larger
# Below these, a typical path's worst step is too slight to add up to that.
_LOG_ERROR, _PLAIN_ERROR = 0.012, 0.006
_SAVED_VALUES = 30_000


def level_faults(record: Record) -> Iterator[StepFault]:
    """Compare each state's peak and averages at dt and at dt/2, if its steps give cause."""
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
            severity = float(np.fmax(2 * clear / sizes / _MOST_ERROR, 0).max())
        yield StepFault(name, "level", float(pair[0].t[-1]), record.first_path, severity)


def _levels(run: Record, name: str) -> Array:
    """For each path: the highest value, the time average, and that of the second half."""
    areas, t, half = run.rows(name, at.AREA) / 2, run.t, (len(run.t) - 1) // 2
    highest = run.rows(name, at.STEPPED).max(axis=1)
    late = (areas[:, -1] - areas[:, half]) / (t[-1] - t[half])
    return np.array([np.exp(highest) if run.in_logs(name) else highest, areas[:, -1] / t[-1], late])


def _suspicion(record: Record) -> float:
    """Above 1 if the steps' errors are large enough to be worth two more runs."""
    states = record.model.equations.states
    names = [name for name in record.plan.checked if states[name].kind != "ou"]
    logs, found = [*filter(record.in_logs, names)], [0.0]
    # One logarithm alone cannot overshoot by small steps.
    if logs and (len(names) > 1 or record.model.delays):
        peak, limit = record.screens.mean(), _LOG_ERROR
        if peak > limit:  # strong noise raises the peak by errors that cancel
            limit += max(step_variance(record, name) for name in logs) / 2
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
