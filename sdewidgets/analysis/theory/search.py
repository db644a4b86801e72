"""Search all states, regimes and times for what a Lyapunov argument needs. It is no proof.

The highest value is sought inside three ever wider boxes, and on each of their faces. How it
changes from box to box tells whether it has a bound.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sdewidgets.analysis.proved.individuals import counts_individuals
from sdewidgets.engine.layout import Array

from .lyapunov import LyapunovFunction

REACHES = np.array([4.0, 6.0, 8.0])  # powers of ten either side of a population's usual size
MOST_ARGUMENTS = 12
_FIRST, _LATER = 192, 32  # points on each face: at first, and in each round of climbing
_STRIDES = np.geomspace(2, 0.004, 20)


class Edge(NamedTuple):
    """What happens as one state goes to one of its ends, at worst over all the others."""

    state: str
    end: str  # "0", "∞" or "−∞"
    drift: str  # "negative", "vanishes", "positive" or "unbounded"
    rises: bool  # whether V grows without bound


@dataclass(frozen=True)
class Findings:
    """What was found of LV + cV. `highest` is infinite if it has no bound, and NaN if no value."""

    highest: float
    place: Mapping[str, float]  # where it was highest
    regime: int
    edges: tuple[Edge, ...]
    has_floor: bool  # whether V has a lower bound
    defined: bool  # whether it had a value at every point of the smallest box


def drift_of(function: LyapunovFunction, plus: float, point: Mapping[str, Any]) -> Array:
    """LV + cV, with the regimes as its first axis."""
    with np.errstate(all="ignore"):
        return function.LV(**point) + plus * function.V(**point) if plus else function.LV(**point)


def search(
    function: LyapunovFunction,
    plus: float,
    sizes: Mapping[str, float],
    watch: Callable[[float], None] | None = None,
) -> Findings:
    """`sizes` has each state's usual size, and under "t" the span of time."""
    model, names = function.model, function.arguments or tuple(function.model.states)[:1]
    if len(names) > MOST_ARGUMENTS:
        raise ValueError(
            f"LV depends on {len(names)} states, and a search can cover {MOST_ARGUMENTS}. "
            "Only the picture is drawn."
        )
    faces = [(axis, side) for axis, name in enumerate(names) if name != "t" for side in (-1, 1)]
    counts = {name for name in names if name != "t" and counts_individuals(model, name)}

    def point(places: Array) -> dict[str, Array]:
        found = {}
        for name, place in zip(names, np.moveaxis(places, -1, 0), strict=True):
            if name == "t":
                found[name] = sizes[name] * (place / REACHES[-1] % 1)
            elif name in model.populations:
                # The boxes reach as far beyond 1, about which many a V turns.
                way = np.sign(place)
                further = way * np.maximum(-way * np.log10(sizes[name]), 0)
                value = sizes[name] * 10 ** (
                    place + further * np.minimum(abs(place) / REACHES[0], 1)
                )
                found[name] = np.round(value) if name in counts else value
            else:  # less far, since a rate may stand in an exponent
                found[name] = sizes[name] * np.sign(place) * (10 ** (abs(place) / 4) - 1)
        return found

    def climb(height: Callable[[dict[str, Array]], Array]) -> tuple[Array, Array, bool]:
        def worst(places: Array) -> Array:
            if watch:
                watch(0.0)
            return height(point(places)).max(axis=0)

        return _climb(worst, len(names), faces)

    tops, places, defined = climb(lambda at: drift_of(function, plus, at))
    depths, _, has_value = climb(lambda at: -function.V(**at))
    edges = tuple(
        Edge(
            names[axis],
            "∞" if side > 0 else "0" if names[axis] in model.populations else "−∞",
            _trend(top),
            _runs_away(-depth),
        )
        for (axis, side), top, depth in zip(faces, tops, depths, strict=False)
    )
    unbounded = [row for row, top in enumerate(tops) if _trend(top) == "unbounded"]
    row, box = np.unravel_index(tops.argmax(), tops.shape)
    if unbounded and row in unbounded and tops[row, 0] > 0:
        box = np.intp(0)  # the least extreme example
    place = {name: float(value) for name, value in point(places[row, box]).items()}
    return Findings(
        np.inf if unbounded else float(tops.max()) if tops.max() > -np.inf else np.nan,
        place,
        int(drift_of(function, plus, place).argmax()),
        edges,
        not _runs_away(depths.max(axis=0)),
        defined and has_value,
    )


def _climb(
    height: Callable[[Array], Array], size: int, faces: list[tuple[int, int]]
) -> tuple[Array, Array, bool]:
    """The highest values and their places, as (each face, and then the inside) × boxes."""
    random, reach = np.random.default_rng(0), REACHES[:, None, None]
    first = random.uniform(-1, 1, (_FIRST, size))
    # Most start near the usual sizes, and some with a few states at their ends.
    ends = (random.random(first.shape) < 0.4) & (np.arange(_FIRST) % 3 == 0)[:, None]
    tried = np.where(ends, np.sign(first) * reach, REACHES[0] * first**3)
    tried = np.repeat(tried[None], len(faces) + 1, axis=0)
    defined = None
    for stride in _STRIDES:
        tried = np.clip(tried, -reach, reach)
        for row, (axis, side) in enumerate(faces):
            tried[row, ..., axis] = side * reach[..., 0]
        heights = height(tried)
        if defined is None:
            defined = not np.isnan(heights[:, 0]).any() and np.isfinite(heights).any()
        heights = np.where(np.isnan(heights), -np.inf, heights)
        best = np.take_along_axis(tried, heights.argmax(axis=2)[..., None, None], axis=2)
        moves = random.normal(0, stride, (_LATER, size)) * (random.random((_LATER, size)) < 0.6)
        # Each box also tries the best places of the others.
        others = np.repeat(best.swapaxes(1, 2), len(REACHES), axis=1)
        tried = np.concatenate([others, best + moves], axis=2)
    return heights.max(axis=2), best[:, :, 0], bool(defined)


def _runs_away(values: Array) -> bool:
    """Whether values from the three boxes keep rising, at least as a logarithm does."""
    near, middle, far = values.tolist()
    first, second = middle - near, far - middle
    steady = first > 0 and second > max(0.9 * first, 0.01 * abs(middle))
    return far == np.inf or steady or far > 2 * abs(middle)


def _trend(tops: Array) -> str:
    near, middle, far = tops.tolist()
    # A small power of the state falls slowly, but by the same factor from box to box.
    ratios = (middle / near, far / middle) if near and middle else (1, 1)
    fades = 0 < ratios[1] < 0.99 and ratios[1] - ratios[0] < 0.1 * (1 - ratios[1]) and ratios[0] < 1
    if fades or abs(far) <= 0.5 * abs(middle) < np.inf:
        return "vanishes"
    if _runs_away(tops):
        return "unbounded"
    return "negative" if far < 0 else "positive"
