"""Find the highest of a likelihood's maxima, from values that may be far off."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sdewidgets.engine.layout import Array
from sdewidgets.fitting.filtering import QUICK, ROUGH, Care, Filter, Pause, settle
from sdewidgets.fitting.filtering.histories import even_points

from .climb import climb
from .surface import Surface
from .unknowns import Unknowns

CHEAP = 3000  # steps in a likelihood, up to which no result is left rough
_FOR_SUMMITS = Care(ROUGH, 1.5, 4e5)
_SLACK = 0.1
_FACTORS = 10.0 ** np.array([-6, -4, -3, -2, -1, -0.5, 0.5, 1, 2, 3, 4, 6])


class Summit(NamedTuple):
    surface: Surface  # scaled to suit it
    values: Array
    height: float
    curvature: Array
    is_converged: bool
    rivals: Array  # the values at the other maxima that were found


def search(unknowns: Unknowns, pause: Pause) -> Summit:
    problem, typed = unknowns.problem, np.array([each.typed for each in unknowns])
    filter = Filter(problem, QUICK, pause)
    is_tame = len(problem.in_logs) == 1 and not problem.terms.timed  # it cannot cycle
    if is_tame or filter.work(unknowns.numbers(typed[None])) > CHEAP:
        filter = Filter(problem, ROUGH, pause)
    scales = np.where(typed != 0, np.abs(typed), 0.1)
    surface = Surface(unknowns, filter, scales)
    start = np.where(typed != 0, typed, scales * surface.signs)
    sized = _sized(surface, start)
    surface = Surface(unknowns, filter, np.where(sized != 0, np.abs(sized), scales) / 2)
    starts = [surface.points(np.array([start, sized])), *_scattered(surface, sized)]
    if len(problem.in_logs) > 1:
        starts.append(_loosened(surface, np.vstack(starts)))
    points = np.vstack(starts)
    points = points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
    found = climb(surface, points, tolerance=0.02, turns=8)
    # Those that are far behind and still climbing would take most of the time.
    leading = np.argsort(-found.heights, kind="stable")[:3]
    if (slow := leading[~found.is_done[leading]]).size:
        again = climb(surface, found.points[slow], tolerance=0.02)
        found.points[slow], found.heights[slow] = again.points, again.heights
    if np.isinf(found.heights).all():
        densities = filter.run(unknowns.numbers(start[None]))[0][0]
        raise ValueError(problem.impossible(problem.rows[1 + np.isfinite(densities).argmin()]))
    # Of equal maxima, such as regimes with their names swapped, the typed values' own is best.
    best = np.argmax(found.heights > found.heights.max() - 0.03)
    rivals = surface.values(found.points[np.isfinite(found.heights)])
    return polish(surface, surface.values(found.points[best]), rivals)


def polish(surface: Surface, values: Array, rivals: Array) -> Summit:
    """Climb the last of the way, at a resolution that suits the summit."""
    tried: list[Filter] = []
    for _ in range(3):
        filter = _suited(surface, values, _FOR_SUMMITS)
        if any(other.resolution.is_as_fine_as(filter.resolution) for other in tried):
            break
        tried.append(filter)
        surface = Surface(surface.unknowns, filter, _scales(surface, values))
        found = climb(surface, surface.points(values)[None], turns=40)
        values, height = surface.values(found.points[0]), float(found.heights[0])
    signs = np.where(surface.signs, np.copysign(1, found.points[0]), 1)
    curvature = found.curvatures[0] * np.outer(signs, signs)
    # What is zero for all that the counts can tell is reported as zero.
    zeroed = np.where(np.eye(len(values)), 0, values)
    for i in np.flatnonzero((surface.at(zeroed)[0] > height - 2e-3) & (surface.signs != 0)):
        trial = np.where(np.arange(len(values)) == i, 0, values)
        if surface.at(trial[None])[0][0] > height - 3e-3:
            values = trial
    return Summit(surface, values, height, curvature, bool(found.is_done[0]), rivals)


def for_slopes(summit: Summit) -> Filter:
    """A filter for intervals and draws. A coarse one can agree at the summit by luck."""
    histories = max(summit.surface.filter.resolution.histories // 4, ROUGH.histories)
    return _suited(summit.surface, summit.values, Care(replace(ROUGH, histories=histories), 4, 1e5))


def _suited(surface: Surface, values: Array, care: Care) -> Filter:
    """A filter that is fine enough near these values. `care` is for one that is not cheap."""
    unknowns, filter = surface.unknowns, surface.filter
    numbers = unknowns.slowed(unknowns.numbers(values[None]))[0]
    if len(unknowns.problem.model.regimes) == 1 and filter.work(numbers) <= CHEAP:
        care = Care(QUICK, 1, care.budget)
    resolution = settle(unknowns.problem, numbers, filter.pause, care).enough
    is_same = resolution == filter.resolution
    return filter if is_same else Filter(unknowns.problem, resolution, filter.pause)


def _sized(surface: Surface, values: Array) -> Array:
    """Mend the values that are out by orders of magnitude, as a capacity of 1 for counts of 500.

    Noises wait until last, since a huge one would excuse any other mistake.
    """
    is_noise = np.array([each.is_noise for each in surface.unknowns])
    for group in (np.flatnonzero(~is_noise), np.flatnonzero(is_noise)):
        for _ in group:
            bases = np.where(values != 0, values, surface.scales)
            trials = np.tile(values, (len(group), len(_FACTORS), 1))
            trials[np.arange(len(group)), :, group] = bases[group, None] * _FACTORS
            trials = np.vstack([values, *trials])
            heights = surface.at(trials)[0]
            if not heights.max() > heights[0] + surface.unknowns.problem.size:
                break
            # The least change that does about as well as any: a rate of zero only hides a fault.
            changes = np.append(np.inf, np.tile(np.abs(np.log(_FACTORS)), len(group)))
            is_good = heights > heights.max() - surface.unknowns.problem.size / 2
            values = trials[np.where(is_good, changes, np.inf).argmin()]
    return values


def _scattered(surface: Surface, values: Array) -> list[Array]:
    """The best of many points near the values, and the best of many further off."""
    from scipy.special import ndtri

    unknowns, size = surface.unknowns, len(values)
    offsets = ndtri(even_points(min(8 + 8 * size, 96), size))
    shifts = np.array([0.4, 1.0, 2.0])[:, None, None] * offsets
    scattered = np.where(
        surface.signs, values * np.exp(shifts), values + 2 * surface.scales * shifts
    )
    # Regimes keep their typed order, so that their names keep their meanings.
    for name in {each.name for each in unknowns if each.regime is not None}:
        own = [i for i, each in enumerate(unknowns) if each.name == name and each.kind != "error"]
        own.sort(key=lambda i: unknowns[i].typed)
        if len({unknowns[i].sign for i in own}) == 1:
            scattered[..., own] = np.sort(scattered[..., own], axis=-1)
    points = surface.points(scattered)
    return [*points[np.arange(3), surface.heights(points).argmax(axis=1)]]


def _loosened(surface: Surface, points: Array) -> Array:
    """Climb while the states may stray at each row, so that cycles out of step trap no climber."""
    loose = Surface(surface.unknowns, surface.filter, surface.scales, _SLACK)
    moving = np.flatnonzero([not each.is_noise for each in surface.unknowns])
    found = climb(loose, points, np.tile(moving, (len(points), 1)), tolerance=0.05, turns=25)
    return found.points[np.argsort(-found.heights, kind="stable")[:2]]


def _scales(surface: Surface, values: Array) -> Array:
    """Each value's size or, if that is larger, the least change in it that the counts notice."""
    size, ladder = len(values), 10.0 ** np.arange(-3.0, 5.0)
    bases = np.maximum(np.abs(values), surface.scales)
    moves = (bases * np.where(surface.signs < 0, -1, 1))[:, None] * ladder
    trials = values + np.eye(size)[:, None] * moves[..., None]
    heights = surface.at(np.vstack([values, *trials]))[0]
    is_noticed = heights[1:].reshape(size, -1) < heights[0] - 0.5
    noticed = np.abs(moves[np.arange(size), is_noticed.argmax(axis=1)]) / 3
    return np.maximum(np.abs(values), np.where(is_noticed.any(axis=1), noticed, bases))
