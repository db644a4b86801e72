"""Go back through a census, for the hidden states and regimes given all of its counts.

At each row, points from each regime's Gaussian are shared among the histories that could have
ended there, and each history carries its share back (Barber 2006, expectation correction).
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from sdewidgets.engine.layout import Array

from . import layout as at
from .filter import Filter, Job
from .histories import Integers, even_points
from .numbers import Numbers
from .route import Interval, Routes


class Mixture(NamedTuple):
    """Gaussians over the states as the filter follows them, each with its weight and regime."""

    weights: Array
    regimes: Integers
    means: Array
    covariances: Array

    def merged(self, regimes: int) -> Mixture:
        """One Gaussian for each regime."""
        shares = self.weights * (self.regimes == np.arange(regimes)[:, None])
        weights = shares.sum(axis=1)
        shares = shares / np.maximum(weights, 1e-300)[:, None]
        means = shares @ self.means
        misses = self.means - means[:, None]
        covariances = np.tensordot(shares, self.covariances, 1)
        covariances += (misses * shares[..., None]).swapaxes(1, 2) @ misses
        return Mixture(weights / weights.sum(), np.arange(regimes), means, covariances)


class _Stage(NamedTuple):
    """One interval's histories, before its last counts were known and after."""

    predicted: Mixture
    filtered: Mixture
    earlier: list[tuple[Mixture, Array]]  # at each row before, with its covariance with the end


def go_back(filter: Filter, numbers: Numbers) -> tuple[list[Mixture], list[Mixture]]:
    """For one set: each row given all counts, and each later row with counts given those before."""
    problem, regimes = filter.problem, numbers.generators.shape[1]
    values = {name: by_set[0] for name, by_set in numbers.values.items()}
    route = Routes(problem, filter.resolution.histories, True).find(
        b"", numbers.generators[0], values
    )
    belief = filter.first_belief(numbers)
    job, stages = Job(filter, route, numbers, belief, keep=True), []
    for i, interval in enumerate(route.intervals):
        chances = np.exp(belief.log_chances[0])[interval.ends[:, 0]]
        if regimes > 1:
            chances *= np.exp(interval.histories.log_chances(numbers.generators * interval.length))[
                0
            ]
        if not np.isfinite(job.advance(i, i + 1)).all():
            raise ValueError(problem.impossible(problem.rows[i + 1]))
        times = problem.census.elapsed[problem.rows[i] : problem.rows[i + 1]]
        stages.append(_stage(job, interval, chances, times, filter.resolution.steps, belief.means))
        if not stages[-1].filtered.weights.any():  # the likelihood rests on an earlier pass
            simpler = replace(filter.resolution, passes=filter.passes - 1)
            return go_back(Filter(problem, simpler, filter.pause), numbers)
    rows = [stages[-1].filtered.merged(regimes)]
    for stage in reversed(stages):
        filter.pause()
        ends, predicted = _shared(rows[-1], stage.filtered, problem.units), stage.predicted
        inverses = _inverse(predicted.covariances, problem.units)
        for row, joint in reversed(stage.earlier):
            gains = joint @ inverses
            means = row.means + (gains @ (ends.means - predicted.means)[..., None])[..., 0]
            change = gains @ (ends.covariances - predicted.covariances) @ gains.swapaxes(1, 2)
            smoothed = Mixture(ends.weights, row.regimes, means, row.covariances + change)
            rows.append(smoothed.merged(regimes))
    return rows[::-1], [stage.predicted for stage in stages]


def _stage(
    job: Job, interval: Interval, chances: Array, times: Array, steps: int, like: Array
) -> _Stage:
    n, (table, counts, starts) = like.shape[-1], interval.pieces
    cases, last = np.arange(len(counts)), counts * steps
    path = job.path[: -(-len(cases) // job.path.shape[-1]), : last.max() + 1]
    path = path.transpose(0, 3, 1, 2).reshape(-1, *path.shape[1:3])[cases]
    means = path[..., n * at.MEAN : n * (at.MEAN + 1)]
    matrices = path[..., n * at.VECTORS :].reshape(*path.shape[:2], at.MATRICES, n, n)
    covariances, results = matrices[:, :, at.COVARIANCE], job.results[cases]
    is_good = np.isfinite(covariances[cases, last]).all(axis=(1, 2))
    is_good &= np.isfinite(means[cases, last]).all(axis=1)

    def good(array: Array) -> Array:
        return np.where(is_good.reshape(-1, *[1] * (array.ndim - 1)), np.nan_to_num(array), 0)

    def mixture(weights: Array, regimes: Integers, records: Integers) -> Mixture:
        found = means[cases, records], covariances[cases, records]
        return Mixture(good(weights), regimes, *map(good, found))

    onward = np.zeros((len(cases), last.max() + 1, n, n)) + np.eye(n)  # from a record to the end
    for k in reversed(range(last.max())):
        step = np.where((k < last)[:, None, None], good(matrices[:, k, at.TRANSITION]), np.eye(n))
        onward[:, k] = onward[:, k + 1] @ step
    earlier = []
    for time in times:
        piece = (starts < time).sum(axis=1)
        row = mixture(chances, table[cases, piece, at.REGIME].astype(np.int64), piece * steps)
        earlier.append((row, row.covariances @ onward[cases, piece * steps].swapaxes(1, 2)))
    weights, found, spreads = map(good, np.split(results, [1, 1 + n], axis=1))
    filtered = Mixture(weights[:, 0], interval.ends[:, 1], found, spreads.reshape(-1, n, n))
    return _Stage(mixture(chances, interval.ends[:, 1], last), filtered, earlier)


def _shared(smoothed: Mixture, filtered: Mixture, units: Array) -> Mixture:
    """The histories' weights and ends, given what later counts say of each regime."""
    if len(filtered.weights) == 1:
        return smoothed
    ends = np.zeros_like(filtered.weights), filtered.means.copy(), filtered.covariances.copy()
    n = len(units)
    for weight, regime, mean, covariance in zip(*smoothed, strict=True):
        own = np.flatnonzero((filtered.regimes == regime) & (filtered.weights > 0))
        if not (weight and own.size):
            continue
        offsets = _normal_points(n) @ root(covariance).T
        # A little width lets a history with no noise of its own take the points near it.
        widths = filtered.covariances[own] + np.diag(1e-3 * np.diag(covariance) + 1e-12 * units**2)
        misses = mean + offsets - filtered.means[own, None]
        logs = -((misses @ np.linalg.inv(widths)) * misses).sum(axis=2) / 2
        logs += (np.log(filtered.weights[own]) - np.linalg.slogdet(widths)[1] / 2)[:, None]
        shares = np.exp(logs - logs.max(axis=0)) + 1e-200
        shares /= shares.sum(axis=0)
        ends[0][own] = weight * shares.mean(axis=1)
        shares /= shares.sum(axis=1, keepdims=True)
        centres = shares @ offsets
        ends[1][own] = mean + centres
        ends[2][own] = np.tensordot(shares, offsets[:, :, None] * offsets[:, None], 1)
        ends[2][own] -= centres[:, :, None] * centres[:, None]
    return Mixture(ends[0], filtered.regimes, ends[1], ends[2])


def root(covariances: Array) -> Array:
    """Matrices whose products with their transposes are these, singular or not."""
    sizes = np.sqrt(np.maximum(np.einsum("...ii->...i", covariances), 1e-300))[..., None]
    values, vectors = np.linalg.eigh(np.clip(covariances / sizes / sizes.swapaxes(-1, -2), -1, 1))
    return sizes * vectors * np.sqrt(np.maximum(values, 0))[..., None, :]


def _inverse(covariances: Array, units: Array) -> Array:
    scales = np.outer(units, units)
    return np.linalg.pinv(covariances / scales + 1e-18 * np.eye(len(units)), 1e-11, True) / scales


@cache
def _normal_points(dimensions: int) -> Array:
    """Even points with a mean of exactly zero and a covariance of exactly one."""
    from scipy.special import ndtri

    points = ndtri(even_points(128, dimensions))
    return points @ np.linalg.inv(np.linalg.cholesky(points.T @ points / len(points))).T
