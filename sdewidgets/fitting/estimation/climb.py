"""Newton's method with a trust region, for many climbers at once.

SciPy's optimisers ask for one point at a time. The filter takes eight for the price of one, and
hundreds for the price of a few, so starts and profiles climb side by side.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sdewidgets.engine.layout import Array

from .surface import Surface

_REACHES = np.array([1, 0.3, 0.08])  # of the trust region
_OVERSHOOT = 2.5
_FIRST_PROBE = 1e-4


class Climbed(NamedTuple):
    points: Array
    heights: Array
    curvatures: Array  # minus the last Hessian, in the coordinates that moved
    is_done: Any


def climb(
    surface: Surface, starts: Array, moving: Any = None, tolerance: float = 1e-3, turns: int = 60
) -> Climbed:
    """Each row of `moving` lists the coordinates that its climber may change; by default all."""
    points, (count, size) = starts.copy(), starts.shape
    axes = np.eye(size)[np.tile(np.arange(size), (count, 1)) if moving is None else moving]
    free = axes.shape[1]
    heights, curvatures = np.full(count, -np.inf), np.zeros((count, free, free))
    probes, radii = np.full((count, free), _FIRST_PROBE), np.ones(count)
    if not free:
        return Climbed(points, surface.heights(points), curvatures, np.ones(count, dtype=bool))
    active = np.arange(count)
    for _ in range(turns):
        here, slopes, bends = _differences(surface, points[active], axes[active], probes[active])
        heights[active], curvatures[active] = here, bends
        sharpness = np.sqrt(np.abs(np.einsum("cii->ci", bends)) + 1e-30)
        probes[active] = np.clip(0.003 / sharpness, 1e-8, 3e-3)
        moves, promised = _moves(slopes, bends, radii[active])
        trials = points[active, None] + moves @ axes[active]
        found = surface.heights(trials)
        best = np.arange(len(active)), found.argmax(axis=1)
        with np.errstate(invalid="ignore"):
            gains = found[best] - here
        rises = gains > 0
        points[active[rises]], heights[active[rises]] = trials[best][rises], found[best][rises]
        lengths = np.abs(moves).max(axis=2)
        radii[active] = np.where(rises, np.clip(3 * lengths[best], 1e-5, 2), lengths[:, 2] / 4)
        is_done = (np.fmax(gains, promised) < tolerance) | (radii[active] < 1e-7)
        active = active[~is_done & np.isfinite(heights[active])]
        if not active.size:
            break
    return Climbed(points, heights, curvatures, ~np.isin(np.arange(count), active))


def _differences(
    surface: Surface, points: Array, axes: Array, probes: Array
) -> tuple[Array, Array, Array]:
    """The heights, their slopes and minus their second derivatives."""
    free = probes.shape[1]
    unit, (i, j) = np.eye(free), np.triu_indices(free, 1)
    stencil = np.vstack([np.zeros(free), unit, -unit, unit[i] + unit[j]])
    found = surface.heights(points[:, None] + (stencil * probes[:, None]) @ axes, is_stencil=True)
    with np.errstate(invalid="ignore", over="ignore"):
        rises = np.nan_to_num(found[:, 1:] - found[:, :1], nan=0, posinf=0, neginf=0)
        up, down, both = np.split(np.clip(rises, -1e100, 1e100), [free, 2 * free], axis=1)
    bends = -(up + down)[:, None] * unit
    bends[:, i, j] = bends[:, j, i] = up[:, i] + up[:, j] - both
    return found[:, 0], (up - down) / (2 * probes), bends / (probes[:, None] * probes[:, :, None])


def _moves(slopes: Array, bends: Array, radii: Array) -> tuple[Array, Array]:
    """Climbers × trials of moves, and the gain that each climber's longest damped move promises."""
    sizes, directions = np.linalg.eigh(bends)
    pulls = (slopes[:, None] @ directions)[:, 0]
    reaches = (radii[:, None] * _REACHES)[..., None]
    # At a saddle, such as a variance wrongly at zero, there is no slope to follow.
    pulls = np.copysign(np.maximum(np.abs(pulls), -0.3 * sizes * radii[:, None]), pulls)[:, None]
    sizes = np.abs(sizes)[:, None] + 1e-12
    damping = np.maximum(np.abs(pulls) / reaches - sizes, 0).max(axis=2, keepdims=True)
    moves = pulls / (sizes + damping)
    promised = (moves[:, 0] * pulls[:, 0]).sum(axis=1) / 2
    moves = np.concatenate([moves, _OVERSHOOT * moves[:, :1]], axis=1)
    return moves @ directions.swapaxes(1, 2), promised
