"""A run's values made ready for drawing."""

from __future__ import annotations

import math

import numpy as np

from sdewidgets.engine import Run


def in_log10(run: Run, state: str) -> np.ndarray:
    """Paths × saves. A value of zero or less ranks lowest; only a failed path is NaN."""
    logs = run.log(state) / math.log(10)
    return np.where(np.isnan(logs) & (run[state] <= 0), -np.inf, logs)


def evenly(count: int, most: int) -> np.ndarray:
    """At most `most` evenly spaced positions out of `count`, the first and last among them."""
    return np.linspace(0, count - 1, min(most, count)).round().astype(int)
