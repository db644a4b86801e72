"""Arithmetic on a sequence of regimes: lists of (time, regime) changes, the first at time 0."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np


def painted(
    schedule: Sequence[tuple[float, str]], start: float, end: float, regime: str, t_end: float
) -> list[tuple[float, str]]:
    """The schedule with one regime laid over an interval."""
    start, end = max(min(start, end), 0.0), min(max(start, end), t_end)
    if not start < end:
        raise ValueError(f"Choose a stretch of time between 0 and {t_end:g} to paint.")
    changes = [*(change for change in schedule if change[0] < start), (start, regime)]
    if end < t_end:
        resumed = [name for time, name in schedule if time <= end][-1]
        changes += [(end, resumed), *(change for change in schedule if change[0] > end)]
    return [now for i, now in enumerate(changes) if i == 0 or now[1] != changes[i - 1][1]]


def shares(times: np.ndarray, regimes: np.ndarray, t_end: float, count: int) -> np.ndarray:
    """The share of the time up to `t_end` that is spent in each regime."""
    spells = np.diff(np.minimum(times, t_end), append=t_end)
    return np.bincount(regimes, weights=spells, minlength=count) / t_end


def spells(
    times: np.ndarray, regimes: np.ndarray, t_end: float, cells: int
) -> list[tuple[int, int, int]]:
    """(first cell, cells, regime) for each spell, on a strip cut into equal cells."""
    middles = (np.arange(cells) + 0.5) * t_end / cells
    seen = regimes[np.searchsorted(times, middles, side="right") - 1]
    starts = np.flatnonzero(np.diff(seen, prepend=-1))
    lengths = np.diff(starts, append=cells)
    return list(zip(starts.tolist(), lengths.tolist(), seen[starts].tolist(), strict=True))
