"""Judge a run's step by the errors that its kernel estimated. See `codegen/errors.py`."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sdewidgets.engine import layout as at
from sdewidgets.engine.layout import Array
from sdewidgets.engine.record import Record

from .amplitude import amplitude_faults
from .events import rate_faults
from .extremes import extreme_runs
from .faults import StepFault, error_units, step_variance
from .forcing import forcing_faults
from .inflows import inflow_faults
from .levels import level_faults
from .reruns import rerun
from .timing import timing_faults

# The most that a path's worst step may show: on any one path, and on average over the paths.
_LOG_ERROR = at.GROSS_LOG_ERROR, 0.06
_PLAIN_ERROR = 0.25, 0.06
_STIFFNESS = at.UNSTABLE, 0.5
# A window's error over its net move, for one sampled step and for the worst of all. Both are what
# a noisy state shows when dt is a quarter of the time in which it returns to its mean.
_SAMPLED_RATIO, _RATIO = 0.063, 0.2
_STILL = 1e-6  # fluctuations below this share of a state are not judged
_CHATTER = 0.005
# Each kind of fault can cause a later one.
_ORDER = "forcing", "step", "throughout", "rate", "amplitude", "timing", "level"
_SCREEN_MARGIN = 0.7  # the errors of several species may partly cancel in their mix


def step_faults(record: Record) -> tuple[StepFault, ...]:
    """For each state whose step is too coarse, its first fault. The plainest come first."""
    faults = [*forcing_faults(record, record.dt), *measured_faults(record), *_screened(record)]
    faults = _timed_exactly(record, [fault for fault in faults if fault.severity > 1])
    faults.sort(key=lambda f: (_ORDER.index(f.kind), f.time, -f.severity))
    first: dict[str, StepFault] = {}
    for fault in faults:
        first.setdefault(fault.state, fault)
    return tuple(first.values())


def measured_faults(record: Record) -> list[StepFault]:
    """All that is measured along a record's paths, however slight."""
    faults = [*_peaks(record), *_gradual(record)]
    for path, alike in extreme_runs(record):
        faults += [fault._replace(path=path) for fault in _gradual(alike)]
    return faults


def _gradual(record: Record) -> Iterator[StepFault]:
    """The faults of no one step, which are judged over all paths together."""
    finders = _ratios, inflow_faults, rate_faults, amplitude_faults, timing_faults, level_faults
    for find in finders:
        yield from find(record)


def _screened(record: Record) -> list[StepFault]:
    """If the mix of the species' errors is large, run again to see each one's own."""
    if _severity(record.screens, *_LOG_ERROR) < _SCREEN_MARGIN:
        return []
    logs = filter(record.in_logs, record.plan.checked)
    worst, typical = min(_log_limits(record, name) for name in logs)
    if _severity(record.screens, worst, typical) < _SCREEN_MARGIN:
        return []
    # The worst paths' groups come first, as they most often clear the run at little cost.
    dt, screens = record.settings.dt, record.screens
    suspects = np.flatnonzero(screens >= min(screens.max(), _SCREEN_MARGIN * worst))
    firsts = np.unique(suspects - suspects % at.LANES).tolist()
    if len(screens) > at.LANES and 0 < len(firsts) <= 1 + len(screens) // (8 * at.LANES):
        faults = [fault for first in firsts for fault in _peaks(rerun(record, dt, first))]
        if max(fault.severity for fault in faults) < 1:
            return faults
    return [*_peaks(rerun(record, dt))]


def _severity(peaks: Array, worst: float, typical: float) -> float:
    largest = float(peaks.max())
    mean = float(np.minimum(peaks, worst).mean())
    return max(largest / worst, mean / typical)


def _peaks(record: Record) -> Iterator[StepFault]:
    for name in record.plan.checked:
        if record.in_logs(name) and not record.detailed:
            continue
        with np.errstate(all="ignore"):
            errors = record.summary(name, at.PEAK_ERROR) / error_units(record, name)
        if record.in_logs(name):
            errors[_is_empty(record, name, 0)] = 0
            measures = [(errors, at.ERROR_AT, _log_limits(record, name))]
        else:
            stiffness = record.summary(name, at.PEAK_STIFFNESS)
            measures = [(errors, at.ERROR_AT, _PLAIN_ERROR), (stiffness, at.STIFF_AT, _STIFFNESS)]
        for peaks, row, (worst, typical) in measures:
            peaks, times = np.fmax(peaks, 0), record.summary(name, row)
            gross = peaks > worst
            path = int(np.where(gross, times, np.inf).argmin() if gross.any() else peaks.argmax())
            severity = _severity(peaks, worst, typical)
            yield StepFault(name, "step", float(times[path]), record.first_path + path, severity)


def _log_limits(record: Record, name: str) -> tuple[float, float]:
    """The worst of many random steps is no guide where it is lost in one step's own noise."""
    worst, typical = _LOG_ERROR
    return worst, min(typical + step_variance(record, name) ** 0.5 / 2, worst / 2)


def _ratios(record: Record) -> Iterator[StepFault]:
    for name in record.plan.checked:
        errors, moves = record.summary(name, at.ERRORS), record.summary(name, at.MOVES)
        in_logs = record.in_logs(name)
        size = 1 if in_logs else np.abs(record.rows(name, at.STEPPED)[:, -1])
        with np.errstate(all="ignore"):
            moves = moves + _least_move(record, name) * size * record.save_steps[-1]
            known = np.isfinite(errors + moves) & ~_is_empty(record, name, -1)
            ratio = errors[known].sum() / moves[known].sum()
        if ratio > 0:
            limit = _SAMPLED_RATIO if in_logs and not record.detailed else _RATIO
            path = record.first_path + int(np.where(known, errors, 0).argmax())
            yield StepFault(name, "throughout", float(record.t[-1]), path, float(ratio / limit))


def _is_empty(record: Record, name: str, column: int) -> NDArray[np.bool_]:
    """Where a compartment that is stepped as a logarithm is empty, and its rate moves nothing."""
    return record.rows(name, at.STEPPED)[:, column] <= at.EMPTY_LOG


def _least_move(record: Record, name: str) -> float:
    """A state that a jump in its rate holds at a level crosses it at every step, however short."""
    is_held = name in record.plan.with_thresholds and not step_variance(record, name)
    return _CHATTER if is_held else _STILL


def _timed_exactly(record: Record, faults: list[StepFault]) -> list[StepFault]:
    """A window holds dozens of steps, so follow the earliest fault's path one step at a time."""
    steps = [fault for fault in faults if fault.kind == "step"]
    if not steps:
        return faults
    first = min(steps, key=lambda fault: fault.time)
    again = rerun(record, record.settings.dt, first.path, first.time, longest_window=1)
    lane = first.path - again.first_path

    def timed(fault: StepFault) -> StepFault:
        if fault.kind != "step" or fault.time > first.time:
            return fault
        is_unstable = again.summary(fault.state, at.PEAK_STIFFNESS)[lane] > at.UNSTABLE
        time = again.summary(fault.state, at.STIFF_AT if is_unstable else at.ERROR_AT)[lane]
        if fault.path != first.path or not time:
            return fault
        # A step's error is known when the next one ends.
        return fault._replace(time=max(0.0, round(time / record.dt) - 2) * record.dt)

    return [*map(timed, faults)]
