"""Stationarity diagnostics for the residents: extinction, trends and slow burn-in."""

import math
from collections.abc import Sequence, Set
from typing import NamedTuple

import numpy as np

from sdewidgets.engine import Run

from .averages import Z_95, average, window

# Changes in a logarithm: one too small to be a trend, and one too large to be a fluctuation.
_SLIGHT = 0.01
_EXTREME = 20.0
_NEARLY_ALL = 0.97
# A difference of two totals is trusted down to this share of them.
_DIGITS_KEPT = 1e-9
# A spread of logarithms that is slow to cross, and the largest logarithm to start from.
_WIDE = 2.0
_MAX_LOG = 460.0


class Fates(NamedTuple):
    """The residents that go extinct, that have another trend, or that go extinct on some paths."""

    dying: list[str]
    moving: list[str]
    split: list[str]


def fates(run: Run, names: Sequence[str], absorbing: Set[str], start: float) -> Fates:
    """Classify the named states. For those in `absorbing`, zero is absorbing."""
    found = Fates([], [], [])
    for name in names:
        logs = run.log(name) if name in run.model.populations else None
        if logs is not None and (gone := _is_extinct(logs)).any():
            if gone.all() and not np.isfinite(logs[:, run.t >= start]).any():
                found.dying.append(name)
                continue
            if name in absorbing and (_persists(logs).any() or not np.isfinite(logs[:, -1]).all()):
                found.split.append(name)
                continue
        if logs is None or not np.isfinite(logs[:, run.t >= start]).all():
            values = run[name]
            change = _dealiased(run, name, _trend(run.t, values, start), start, False)
            if abs(change) > _SLIGHT * np.abs(values).mean():
                found.moving.append(name)
            continue
        first = logs[0, 0] if np.isfinite(logs[0, 0]) else np.median(logs.max(axis=1))
        logs = np.where(np.isfinite(logs), logs, first)  # a compartment may start empty
        change, end = _trend(run.t, logs, start), np.median(logs[:, -1])
        change = _dealiased(run, name, change, start, True)
        has_sunk = end < min(first - _EXTREME, np.median(logs[:, len(run.t) // 2]))
        if change < -_SLIGHT or (has_sunk and _is_extinct(logs).mean() > 0.5):
            # One that climbs all through the last quarter is coming back from a crash.
            is_climbing = (np.diff(logs[:, 3 * len(run.t) // 4 :]) > 0).mean() > _NEARLY_ALL
            (found.moving if is_climbing else found.dying).append(name)
        # One that has grown extremely large already shows all of its effect in the estimated rate.
        elif change > _SLIGHT and end < _EXTREME:
            found.moving.append(name)
    return found


def _is_extinct(logs: np.ndarray) -> np.ndarray:
    """For each path, whether it spends the last quarter of the run far below where it has been."""
    top = logs[:, 3 * logs.shape[1] // 4 :].max(axis=1)
    return np.isneginf(top) | (top < logs.max(axis=1) - _EXTREME)


def _persists(logs: np.ndarray) -> np.ndarray:
    """For each path, whether it stays close to its highest all through the second half."""
    late = logs[:, logs.shape[1] // 2 :]
    return late.min(axis=1) > late.max() - _EXTREME / 4


def is_steady(run: Run, name: str) -> bool:
    """Whether a population keeps to one level on all paths, and does not wander off."""
    quarter = len(run.t) // 4
    early, late = (run.log(name)[:, i * quarter : (i + 1) * quarter] for i in (1, 3))
    if not (np.isfinite(early).all() and np.isfinite(late).all()):
        return False
    # A random walk's spread would have grown by half.
    return bool(late.std() < min(_WIDE, 1.25 * early.std() + _SLIGHT))


def _trend(t: np.ndarray, series: np.ndarray, start: float) -> float:
    """The change after `start` that is due to a significant and steady trend, or else zero."""
    slopes, middle = np.diff(series) / np.diff(t), (start + t[-1]) / 2
    trend = average(slopes, window(t, start, t[-1]))
    # An approach to an equilibrium is a trend too, but one that fades.
    early, late = window(t, start, middle), window(t, middle, t[-1])
    kept = average(slopes * np.sign(trend.mean), late - early / 2)
    fades = kept.mean < -kept.half_width(Z_95)
    change = trend.mean * (t[-1] - start)
    # Without noise all paths agree, so every chaotic fluctuation would be significant.
    is_fluctuation = (series == series[0]).all() and abs(change) < series[0, t >= start].std()
    return change if trend.is_significant and not (fades or is_fluctuation) else 0.0


def _dealiased(run: Run, name: str, change: float, start: float, in_logs: bool) -> float:
    """A change, or that of the state's averages between saves if theirs is smaller.

    A season that is nearly in step with the saves is aliased to a slow trend, but averages are not.
    """
    if not change:
        return 0.0
    with np.errstate(all="ignore"):
        totals = run.running_average(name) * run.t
        parts = np.diff(totals)
        series = parts / np.diff(run.t)
        if in_logs:
            if not (parts > _DIGITS_KEPT * totals[:, 1:]).all():
                return change
            series = np.log(series)
    return min(change, _trend((run.t[1:] + run.t[:-1]) / 2, series, start), key=abs)


def later_starts(run: Run, names: Sequence[str], dying: Sequence[str]) -> dict[str, float]:
    """Initial values nearer to the stationary distribution, for residents with a slow burn-in.

    One that is close to its own threshold makes deep, long excursions, and a high start
    affects it for far longer than any trend can be told from its noise.
    """
    names = [name for name in names if np.isfinite(run.log(name)[:, len(run.t) // 2 :]).all()]
    starts = {name: math.exp(-_MAX_LOG) for name in names if name in dying}
    for name in names:
        logs = run.log(name)[:, 3 * len(run.t) // 4 :]
        if name not in dying and logs.std() > _WIDE:
            # The deepest excursions have not happened yet, so the mean so far is too high.
            starts[name] = math.exp(np.clip(logs.mean() - logs.std(), -_MAX_LOG, _MAX_LOG))
    return starts
