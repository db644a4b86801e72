"""95% intervals from the profile likelihood: all ends at once, each by the secant method."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sdewidgets.engine.layout import Array

from .climb import Climbed, climb
from .search import Summit
from .surface import Surface
from .unknowns import Unknowns

REACH = 100  # times an estimate's scale, at which an end counts as open
_ROUNDS = 14


class Profiles(NamedTuple):
    ends: Array  # unknowns × 2, and infinite where open
    higher: Array | None = None  # values that beat the summit, in which case there are no ends


def cutoff(unknowns: Unknowns, level: float) -> float:
    """The fall in twice the log-likelihood at an end. It is exact for a regression."""
    from scipy.special import stdtrit

    counts = unknowns.problem.size
    spare = max(counts - len(unknowns) + any(each.is_noise for each in unknowns), 1)
    return counts * math.log1p(stdtrit(spare, (1 + level) / 2) ** 2 / spare)


@dataclass
class _End:
    """The search for one end. A depth is the root of twice the fall in the log-likelihood."""

    axis: int
    side: int
    limit: float
    inner: Array
    heading: Array  # of the ridge, for each unit along the axis
    stride: float
    depth: float = 0.0
    outer: tuple[float, float] | None = None  # a coordinate beyond the end, and its depth
    found: float | None = None

    def trial(self, target: float) -> Array:
        here = self.inner[self.axis]
        if self.outer is None:
            move = self.side * min(self.stride, abs(self.limit - here))
        else:
            share = (target - self.depth) / (self.outer[1] - self.depth)
            move = (self.outer[0] - here) * min(max(share, 0.15), 0.9)
        return self.inner + self.heading * move

    def learn(self, point: Array, depth: float, target: float) -> None:
        here, there = self.inner[self.axis], point[self.axis]
        rise, move = depth - self.depth, there - here
        if abs(depth - target) < 0.06 and rise > 0.05:
            self.found = there + move * (target - depth) / rise
        elif depth > target:
            self.outer = there, depth
        else:
            wanted = 1.05 * (target - depth) / rise if rise > 0 else math.inf
            self.stride = min(abs(move) * min(wanted, 4), 1.5)
            self.heading = (point - self.inner) / move
            self.inner, self.depth = point, depth
            if abs(there - self.limit) < 1e-9:
                self.found = self.limit

    def best_guess(self, target: float) -> float:
        if self.found is not None:
            return self.found
        return self.limit if self.outer is None else float(self.trial(target)[self.axis])


def profiles(surface: Surface, summit: Summit, may_stop: bool = True) -> Profiles:
    """`surface` is the summit's, or a rougher one with its scales."""
    size, known = len(summit.values), surface.points(np.vstack([summit.values, summit.rivals]))
    quiet = _without_noises(surface, known[0])
    known, heights = (
        np.vstack([known, quiet.points]),
        np.append(surface.heights(known), quiet.heights),
    )
    if may_stop and heights.max() > heights[0] + 0.1:
        return Profiles(np.empty(0), surface.values(known[heights.argmax()]))
    # Where a noise could be zero, the usual cutoff holds the truth as seldom as 85% of the time.
    target = math.sqrt(cutoff(surface.unknowns, 0.98))
    if not (quiet.heights > heights[0] - target**2 / 2).any():
        target = math.sqrt(cutoff(surface.unknowns, 0.95))
    top, depths = heights[0], np.sqrt(2 * np.maximum(heights[0] - heights, 0))
    # Another maximum belongs in the intervals, unless it may be the regimes with names swapped.
    is_near = (depths < target - 0.1) & (len(surface.unknowns.problem.model.regimes) == 1)
    is_near[0] = True
    sizes, directions = np.linalg.eigh(summit.curvature)
    covariance = directions / np.maximum(np.abs(sizes), 1.0) @ directions.T
    highest = np.abs(surface.points(REACH * np.maximum(surface.scales, np.abs(summit.values))))
    ends = []
    for axis in range(size):
        heading, stride = covariance[axis] / covariance[axis, axis], covariance[axis, axis] ** 0.5
        for side in (-1, 1):
            limit = 0 if side < 0 and surface.signs[axis] else side * highest[axis]
            beyond = np.where(is_near, side * (known[:, axis] - known[0, axis]), 0)
            k = beyond.argmax() if beyond.max() > stride / 2 else 0
            end = _End(axis, side, limit, known[k], heading, min(target * stride, 1), depths[k])
            end.found = limit if side * (known[k, axis] - limit) > -1e-9 else None
            ends.append(end)
    for _ in range(_ROUNDS):
        if not (open_ends := [end for end in ends if end.found is None]):
            break
        moving = np.array([np.delete(np.arange(size), end.axis) for end in open_ends])
        found = climb(surface, _starts(surface, open_ends, target), moving, 0.02, turns=15)
        if may_stop and found.heights.max() > top + 0.1:
            return Profiles(np.empty(0), surface.values(found.points[found.heights.argmax()]))
        for end, point, height in zip(open_ends, found.points, found.heights, strict=True):
            point = np.where(surface.signs, np.abs(point), point)
            end.learn(point, math.sqrt(2 * min(max(top - height, 0), 1e6)), target)
    points = np.array([end.best_guess(target) for end in ends]).reshape(size, 2).T
    points = np.where(surface.signs, np.maximum(points, 0), points)
    values = surface.values(points)
    values = np.where(np.abs(points) >= highest - 1e-9, np.copysign(np.inf, values), values)
    return Profiles(np.sort(values.T, axis=1) + 0.0)


def _without_noises(surface: Surface, summit: Array) -> Climbed:
    """For each noise, the best that can be done with it at zero."""
    size, noises = len(summit), [i for i, each in enumerate(surface.unknowns) if each.is_noise]
    if not noises:
        return Climbed(np.empty((0, size)), np.empty(0), np.empty(0), None)
    moving = np.array([np.delete(np.arange(size), i) for i in noises])
    return climb(surface, summit * (1 - np.eye(size)[noises]), moving, 0.02, turns=12)


def _starts(surface: Surface, ends: list[_End], target: float) -> Array:
    """For each end, the better of a move along the ridge and a move along the axis alone."""
    along = np.array([end.trial(target) for end in ends])
    straight = np.array([end.inner for end in ends])
    place = np.arange(len(ends)), [end.axis for end in ends]
    straight[place] = along[place]
    both = np.stack([along, straight], axis=1)
    return both[place[0], surface.heights(both).argmax(axis=1)]
