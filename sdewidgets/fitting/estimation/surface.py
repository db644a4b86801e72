"""The log-likelihood over coordinates that have no bounds and no units."""

from __future__ import annotations

from typing import Any

import numpy as np

from sdewidgets.engine.layout import Array
from sdewidgets.fitting.filtering import Belief, Filter

from .unknowns import Unknowns


class Surface:
    """A value is its scale times sinh(z): linear near zero, and logarithmic beyond the scale.

    One that keeps its sign is folded at zero, smoothly, so that a maximum there is like any other.
    """

    def __init__(self, unknowns: Unknowns, filter: Filter, scales: Array, slack: float = 0) -> None:
        self.unknowns, self.filter, self.scales, self.slack = unknowns, filter, scales, slack
        self.signs = np.array([each.sign for each in unknowns])
        self._powers = np.array([2 if each.sign and not each.is_even else 1 for each in unknowns])

    def values(self, points: Array) -> Array:
        sizes = self.scales * np.sinh(np.clip(points, -50, 50)) ** self._powers
        return np.where(self.signs, self.signs * np.abs(sizes), sizes)

    def points(self, values: Array) -> Array:
        sizes = np.arcsinh(np.abs(values / self.scales) ** (1 / self._powers))
        return np.where(self.signs, sizes, np.sign(values) * sizes)

    def heights(self, points: Array, is_stencil: bool = False) -> Array:
        """At points in the last axis. In a stencil, those in the axis before it are neighbours."""
        values, leaders = self.values(points).reshape(-1, points.shape[-1]), None
        if is_stencil:
            leaders = np.arange(len(values)) // points.shape[-2] * points.shape[-2]
        return self.at(values, leaders)[0].reshape(points.shape[:-1])

    def at(self, values: Array, leaders: Any = None) -> tuple[Array, Belief]:
        """The log-likelihoods of rows of values, and their beliefs at the last row."""
        numbers, excess = self.unknowns.numbers(values), np.ones(1)
        if numbers.generators.shape[1] > 1:
            numbers, excess = self.unknowns.slowed(numbers)
        densities, belief = self.filter.run(numbers, leaders, self.slack)
        # The slight slope keeps an estimate at a speed that the filter really followed.
        heights = densities.sum(axis=1) - 0.01 * np.log(excess) ** 2
        return np.where(np.isfinite(heights), heights, -np.inf), belief
