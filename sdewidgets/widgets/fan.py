"""Reduce a run to the few curves that show it: median, band and samples."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..engine import Run
from .chart import round_up

POINTS = 201  # the browser's time to redraw grows with the number of points
BAND = (0.05, 0.95)


@dataclass(frozen=True)
class Fan:
    """One state's curves over `t`, as log10 on a logarithmic axis."""

    t: np.ndarray
    low: np.ndarray
    median: np.ndarray
    high: np.ndarray
    mean: np.ndarray
    samples: np.ndarray


def summarise(run: Run, state: str, log: bool, samples: int = 0) -> Fan:
    """Summarise the paths that have not failed, at no more than `POINTS` times."""
    kept = np.linspace(0, len(run.t) - 1, min(POINTS, len(run.t))).round().astype(int)
    with np.errstate(all="ignore"):
        plain = run[state][:, kept]
        values = plain
        if log:
            logs = run.log(state)[:, kept] if state in run.model.species else np.log(plain)
            # A path that has gone negative ranks lowest, rather than dropping out.
            values = np.where(np.isnan(logs) & (plain <= 0), -np.inf, logs / math.log(10))
        ordered = np.sort(values, axis=0)
        alive = np.count_nonzero(~np.isnan(ordered), axis=0)
        low, median, high = (_quantile(ordered, alive, q) for q in (BAND[0], 0.5, BAND[1]))
        if log:
            top = _quantile(ordered, alive, 1.0)
            mean = top + np.log10(np.nansum(10 ** (values - top), axis=0) / alive)
        else:
            mean = np.nansum(values, axis=0) / alive
    return Fan(run.t[kept], low, median, high, mean, values[:samples])


def limits(curves: Sequence[np.ndarray], log: bool) -> tuple[float, float]:
    """Round limits that hold the curves, and zero."""
    values = np.concatenate([curve.ravel() for curve in curves])
    values = np.clip(values[np.isfinite(values)], -1e29, 1e29)
    low, high = float(values.min(initial=0)), float(values.max(initial=0))
    if log:
        return (
            -math.ceil(round_up(-low)) if low < 0 else 0,
            math.ceil(round_up(high)) if high > 0 else 1,
        )
    return -round_up(-low) if low < 0 else 0.0, round_up(high) if high > 0 or low == 0 else 0.0


def _quantile(ordered: np.ndarray, alive: np.ndarray, share: float) -> np.ndarray:
    place = share * np.maximum(alive - 1, 0)
    columns = np.arange(ordered.shape[1])
    below = ordered[np.floor(place).astype(int), columns]
    above = ordered[np.ceil(place).astype(int), columns]
    return np.where(np.isfinite(below), below + (above - below) * (place % 1), below)
