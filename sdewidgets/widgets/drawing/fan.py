"""Reduce a run to the few curves that show it: median, band and samples."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sdewidgets.engine import Run

from .axes import round_up
from .curves import evenly

POINTS = 201  # the browser's time to redraw grows with the number of points
BAND = (0.05, 0.95)


@dataclass(frozen=True)
class Fan:
    """One state's curves over `t`, as log10 on a logarithmic axis."""

    t: np.ndarray
    low: np.ndarray
    median: np.ndarray
    high: np.ndarray
    samples: np.ndarray
    ordered: np.ndarray  # times × paths, each row rising, with the failed paths last
    log: bool

    def mean(self) -> np.ndarray:
        """The mean of the populations themselves, even on a logarithmic axis."""
        alive = _alive(self.ordered)
        with np.errstate(all="ignore"):
            if not self.log:
                return np.nansum(self.ordered, axis=1) / alive
            top = _quantiles(self.ordered, [1.0])[0]
            return top + np.log10(np.nansum(10 ** (self.ordered - top[:, None]), axis=1) / alive)


def summarise(run: Run, state: str, log: bool, samples: Sequence[int] = ()) -> Fan:
    """Summarise the paths that have not failed, at no more than `POINTS` times.

    `samples` are the numbers of the paths to keep whole.
    """
    kept = evenly(len(run.t), POINTS)
    with np.errstate(all="ignore"):
        values = plain = run[state].T[kept]
        if log:
            logs = run.log(state).T[kept] if state in run.model.populations else np.log(plain)
            # A path that has gone negative ranks lowest, rather than dropping out.
            values = np.where(np.isnan(logs) & (plain <= 0), -np.inf, logs / math.log(10))
        ordered = np.sort(values, axis=1)
        low, median, high = _quantiles(ordered, [BAND[0], 0.5, BAND[1]])
    return Fan(run.t[kept], low, median, high, values.T[list(samples)], ordered, log)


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


def _alive(ordered: np.ndarray) -> np.ndarray:
    return np.count_nonzero(~np.isnan(ordered), axis=1)


def _quantiles(ordered: np.ndarray, shares: Sequence[float]) -> np.ndarray:
    places = np.outer(shares, np.maximum(_alive(ordered) - 1, 0))
    times = np.arange(len(ordered))
    below = ordered[times, places.astype(int)]
    above = ordered[times, np.ceil(places).astype(int)]
    return np.where(np.isfinite(below), below + (above - below) * (places % 1), below)
