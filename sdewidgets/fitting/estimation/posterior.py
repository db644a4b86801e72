"""Draws of the unknowns in proportion to their likelihood, by sequential Monte Carlo.

Each prior is a Cauchy density, cut off at ten scales. The scale is wide enough to leave it nearly
flat across the unknown's interval. Along a ridge with no end, it keeps the draws finite.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from sdewidgets.engine.layout import Array
from sdewidgets.fitting.filtering.pieces import cutting_parameters

from .surface import Surface
from .unknowns import Unknown

_TAIL = 10.0  # scales
_FREEDOM = 5  # of the Student's t from which draws are proposed
_MOST_STAGES = 25


class _Prior:
    """Coordinates in which the prior is standard normal."""

    def __init__(self, surface: Surface, ends: Array) -> None:
        fallbacks = [
            abs(u.typed) or s for u, s in zip(surface.unknowns, surface.scales, strict=True)
        ]
        found = map(_centre_and_scale, surface.signs, ends, fallbacks)
        self.centres, self.scales = np.array(list(found)).T
        # A census holds few switches, so a prior flat in their rate would make it too fast.
        self.powers = np.array([2 if _is_switching(surface, u) else 1 for u in surface.unknowns])
        tails = np.arctan(_TAIL ** (1 / self.powers))
        self.lowest = np.where(surface.signs, 0, -tails)
        self.spans = tails - self.lowest

    def values(self, points: Array) -> Array:
        from scipy.special import ndtr

        angles = self.lowest + self.spans * ndtr(points)
        return self.centres + self.scales * np.tan(angles) ** self.powers

    def points(self, values: Array) -> Array:
        from scipy.special import ndtri

        sizes = (values - self.centres) / self.scales
        angles = np.arctan(np.sign(sizes) * np.abs(sizes) ** (1 / self.powers))
        return ndtri(np.clip((angles - self.lowest) / self.spans, 0, 1))


def _is_switching(surface: Surface, unknown: Unknown) -> bool:
    rates = surface.unknowns.problem.model.switching_rates
    is_in_rates = any(unknown.name in rate.symbols for row in rates for rate in row)
    return unknown.kind == "speed" or (is_in_rates and bool(unknown.sign))


def _centre_and_scale(sign: int, ends: Array, fallback: float) -> tuple[float, float]:
    finite = ends[np.isfinite(ends)]
    if len(finite) == 2 and not sign:
        return ends.mean(), 4 * np.ptp(ends) or fallback
    scale = (4 if len(finite) == 2 else 2) * np.abs(finite).max(initial=0) or fallback
    return (0, sign * scale) if sign else (finite.sum(), scale)


class _Student:
    def __init__(self, mean: Array, root: Any) -> None:
        self.mean, self.root = mean, root

    def draw(self, random: np.random.Generator, count: int) -> Array:
        spreads = np.sqrt(_FREEDOM / random.chisquare(_FREEDOM, (count, 1)))
        return self.mean + spreads * random.standard_normal((count, len(self.mean))) @ self.root.T

    def log_density(self, points: Array) -> Array:
        squares = (np.linalg.solve(self.root, (points - self.mean).T) ** 2).sum(axis=0)
        return -(_FREEDOM + len(self.mean)) / 2 * np.log1p(squares / _FREEDOM)


def draws(surface: Surface, ends: Array, count: int) -> Array:
    """Rows of values. They start as a guess from the intervals, which the likelihood then bends."""
    prior, random = _Prior(surface, ends), np.random.default_rng(0)
    edges = prior.points(ends.T)
    low, high = np.sort(np.where(np.isinf(edges), 2 * np.sign(edges), edges), axis=0)
    guess = _Student((low + high) / 2, np.diag(np.maximum(high - low, 1e-9) / 4))

    # Each time of an abrupt change needs a route of its own, so those are drawn from a grid.
    cutting = cutting_parameters(surface.unknowns.problem)
    is_gridded = np.array([each.name in cutting for each in surface.unknowns])
    grid = np.diag(guess.root) * is_gridded.sum() / 3 + ~is_gridded

    def values(points: Array) -> Array:
        return prior.values(np.where(is_gridded, np.round(points / grid) * grid, points))

    def gaps(points: Array) -> Array:
        """The logarithm of the posterior over the guess."""
        heights = surface.at(values(points))[0]
        return heights - (points**2).sum(axis=1) / 2 - guess.log_density(points)

    points, heat = guess.draw(random, count), 0.0
    found = gaps(points)
    if np.isinf(found).all():
        raise ValueError("The fit is too fragile to forecast from: see its warnings.")
    for stage in range(_MOST_STAGES):
        rise = _rise(found, 1 - heat) if stage + 1 < _MOST_STAGES else 1 - heat
        is_last, heat = rise == 1 - heat, heat + rise
        weights = np.exp(rise * (found - found.max())).cumsum()
        chosen = np.searchsorted(
            weights / weights[-1], (np.arange(count) + random.random()) / count
        )
        points, found = points[chosen], found[chosen]
        has_moved = np.zeros(count, dtype=bool)
        for turn in range(8 if is_last else 4):
            if turn % 2:  # along the line between two others, which follows any ridge
                apart = points[random.permutation(count)] - points[random.permutation(count)]
                trials = points + apart * 10 ** random.uniform(-1, 0, (count, 1))
                odds = np.zeros(count)
            else:
                spread = np.atleast_2d(np.cov(points.T)) + 1e-10 * guess.root**2
                fresh = _Student(points.mean(axis=0), np.linalg.cholesky(0.8 * spread))
                trials = fresh.draw(random, count)
                odds = fresh.log_density(points) - fresh.log_density(trials)
            tried = gaps(trials)
            odds += heat * (tried - found) + guess.log_density(trials) - guess.log_density(points)
            moves = np.log(random.random(count)) < odds
            points[moves], found[moves] = trials[moves], tried[moves]
            has_moved |= moves
            if has_moved.mean() > (0.75 if is_last else 0.5):
                break
        if is_last:
            break
    return values(random.permutation(points))


def _rise(gaps: Array, most: float) -> float:
    """How much more of the likelihood the draws can take, and keep a third of their worth."""
    gaps, rise = gaps[np.isfinite(gaps)] - gaps.max(), most
    while (weights := np.exp(rise * gaps)).sum() ** 2 < len(gaps) / 3 * (weights**2).sum():
        rise *= 0.8
    return rise
