"""The Fokker-Planck equation of one state with regimes, by the Scharfetter-Gummel scheme.

In the coordinate u, the density p of regime i obeys

    ∂p/∂t = -∂(b p - ∂(D p)/∂u)/∂u + Σ p_j q_ji.

The flux between two nodes is the exact one for constant coefficients (Scharfetter and Gummel 1969).
That makes a Markov chain on nodes × regimes whose rates are never negative. The scheme has order
two, and becomes the upwind scheme, of order one, where D = 0. A first grid equidistributes a power
of the density. Its cells are then halved until Richardson's extrapolation stands still.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sdewidgets.model.chain import Array

from .diffusion import Diffusion, End, Interval
from .elimination import MOST_ENTRIES, Elimination, Generator
from .messages import CannotServe, NoStationaryDistribution, finding
from .tails import SPAN, growth

TOLERANCE = 1e-4
_MOST_NODES = 50_000
_ADAPTED_CELLS = 90
_WIDEST_CELL = 2.0
_GAUSS_NODES = 0.5 + np.sqrt(0.15) * np.array([[-1.0], [0.0], [1.0]])
_GAUSS_WEIGHTS = np.array([5, 8, 5]) / 18


class Grid:
    """The chain on the nodes `u`. A path exits half a cell beyond a node that `absorbs`."""

    def __init__(self, interval: Interval, u: Array, absorbs: tuple[bool, bool], start: float):
        self.interval, self.u, self._absorbs = interval, u, absorbs
        self.edges = np.concatenate([u[:1], (u[1:] + u[:-1]) / 2, u[-1:]])
        self.widths = np.diff(self.edges)
        self.live = slice(int(absorbs[0]), len(u) - absorbs[1])
        self.generator = self._generator()
        self.elimination = Elimination(self.generator)
        regimes = len(interval.diffusion.dynamics.regimes)
        self.start = np.zeros(len(self.generator.exits))
        self.start[regimes * np.abs(u[self.live] - start).argmin()] = 1

    def _generator(self) -> Generator:
        u, switching = self.u, self.interval.diffusion.dynamics.switching
        h, count = np.diff(u), len(switching)
        b, d = self.interval.coefficients(np.append(u, u[:-1] + h * _GAUSS_NODES))
        drift = (_GAUSS_WEIGHTS @ b[len(u) :].reshape(3, -1)).reshape(-1, count)
        d, h = d[: len(u)], h[:, None]
        change = np.diff(d, axis=0)
        velocity = drift - change / h
        with np.errstate(all="ignore"):
            # With the logarithmic mean of D, the density is right even across a jump in D.
            is_level = np.abs(change) <= 1e-6 * d[1:]
            conductance = np.where(is_level, d[1:], change / np.log(d[1:] / d[:-1])) / h
            speed = np.abs(velocity)
            against = np.where(speed > 0, speed / np.expm1(speed / conductance), conductance)
        up, down = np.zeros((2, len(u), count))
        up[:-1], down[1:] = against + np.maximum(velocity, 0), against + np.maximum(-velocity, 0)
        low, high = self.interval.ends
        up[0, low.holds], down[-1, high.holds] = 0, 0
        up, down = ((rates / self.widths[:, None])[self.live].ravel() for rates in (up, down))
        exits, states = np.zeros(len(up)), np.arange(len(up))
        exits[:count] += down[:count]
        exits[-count:] += up[-count:]
        old, new = np.nonzero(switching)
        firsts = states[::count, None]
        rows = [states[:-count], states[count:], (firsts + old).ravel()]
        columns = [states[count:], states[:-count], (firsts + new).ravel()]
        rates = [up[:-count], down[count:], np.tile(switching[old, new], len(firsts))]
        return Generator(
            np.concatenate(rows), np.concatenate(columns), np.concatenate(rates), exits
        )

    def on_nodes(self, values: Array) -> Array:
        """Values on the chain's states as nodes × regimes, with zero at an absorbing node."""
        live = values.reshape(len(self.u[self.live]), -1)
        table = np.zeros((len(self.u), live.shape[1]))
        table[self.live] = live
        return table

    def terms(self, shares: Array, function: Callable[[Array], Array]) -> Array:
        """Each node's part of the sum of shares × function(x), with the tails beyond the grid."""
        u, x = self.u, self.interval.x
        terms = (shares * np.where(shares > 0, function(x(u)), 0.0)).sum(axis=1)
        for end, node, inward in zip(self.interval.ends, (0, -1), (1, -1), strict=True):
            if self._absorbs[node] or math.isinf(end.tail.exponent):
                continue
            values = function(x(end.u + np.array([inward * SPAN, 0]))).mean(axis=1)
            decay = end.tail.exponent - float(growth(values))
            if decay < 1e-6:
                terms[node] = math.copysign(math.inf, values[1])
            elif decay < 1:
                # Start inside the boundary layer that reflection at the last node makes.
                depths = inward * (u - end.u)
                inner = np.abs(depths - 2 * SPAN).argmin()
                whole = terms[inner] / self.widths[inner] / decay
                on_grid = terms[depths < depths[inner]].sum() + terms[inner] / 2
                terms[node] += whole - on_grid if abs(whole) > abs(on_grid) else 0.0
        return terms

    def halved(self, start: float) -> "Grid":
        u = np.empty(2 * len(self.u) - 1)
        u[::2], u[1::2] = self.u, self.edges[1:-1]
        return Grid(self.interval, u, self._absorbs, start)


def _ones(x: Array) -> Array:
    return np.ones((len(x), 1))


class Density:
    """The stationary or quasi-stationary distribution on one grid."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.shares, self.error = grid.elimination.long_run(grid.start)
        self._table = grid.on_nodes(self.shares)
        masses = grid.terms(self._table, _ones)
        self._total = masses.sum()
        self.probabilities = masses / self._total

    def depends_on_start(self) -> bool:
        """Whether a path from near another equilibrium stays there too long to compute."""
        grid = self.grid
        rests = grid.interval.u(grid.interval.diffusion.equilibria)
        is_between = (rests.min(initial=math.inf) < grid.u) & (
            grid.u < rests.max(initial=-math.inf)
        )
        others = np.repeat(is_between[grid.live], self._table.shape[1])
        return bool(others.any()) and grid.elimination.depends_on_start(self.shares, others)

    def terms(self, function: Callable[[Array], Array]) -> Array:
        """Each node's part of the mean of a function from points to points × regimes."""
        return self.grid.terms(self._table, function) / self._total


class GridValues(NamedTuple):
    """What one grid gives."""

    values: Array
    scales: Array  # against which their errors are measured
    weights: list[Array]  # each node's share of whatever the grid must resolve


class Limit(NamedTuple):
    """Values extrapolated to cells of no width, with estimates of their errors."""

    values: Array
    errors: Array
    relative_error: float
    order: int


def converge(
    interval: Interval,
    bounds: tuple[float, float],
    absorbs: tuple[bool, bool],
    solve_on: Callable[[Grid], GridValues],
) -> Limit:
    """Adapt and refine a grid between two values of u, until its values converge."""
    start = float(np.clip(interval.u(interval.diffusion.start), *bounds))
    grid, computed = _adapted(interval, bounds, absorbs, start, solve_on)
    most = min(_MOST_NODES, MOST_ENTRIES // len(interval.diffusion.dynamics.regimes) ** 2)
    values, previous = [computed.values], np.full(len(computed.values), math.inf)
    while True:
        computed = solve_on(grid := grid.halved(start))
        values.append(computed.values)
        if len(values) < 3:
            continue
        limit = _extrapolated(np.array(values[-3:]), computed.scales)
        # Three grids may agree by accident, unless they show the second order clearly.
        with np.errstate(invalid="ignore"):
            allowed = np.abs(values[-1] - values[-2]) / 10 + TOLERANCE / 10 * computed.scales
            errors = np.fmax(limit.errors, np.abs(limit.values - previous))
        if limit.order == 1 or (limit.errors > allowed).any():
            limit = _limit(limit.values, errors, computed.scales, limit.order)
        if limit.relative_error < TOLERANCE or 2 * len(grid.u) > most:
            return limit
        previous = limit.values


def _adapted(
    interval: Interval,
    bounds: tuple[float, float],
    absorbs: tuple[bool, bool],
    start: float,
    solve_on: Callable[[Grid], GridValues],
) -> tuple[Grid, GridValues]:
    """A coarse grid that resolves the weights that it gives."""
    # A grid that adapts to one mode could lose another, were there no nodes at the equilibria.
    rests, jumps = interval.u(interval.diffusion.equilibria), interval.u(interval.diffusion.jumps)
    rests = rests[(bounds[0] < rests) & (rests < bounds[1])]
    anchors = np.array([start])
    for node in (*jumps, *rests):
        if bounds[0] + 1e-6 < node < bounds[1] - 1e-6 and np.abs(anchors - node).min() > 1e-6:
            anchors = np.append(anchors, node)
    u = np.union1d(np.clip(start + np.sinh(np.linspace(-3, 3, 49)), *bounds), [*bounds, *anchors])
    u = _equidistributed(u, np.ones(len(u) - 1), anchors)
    for _ in range(20):
        computed = solve_on(grid := Grid(interval, u, absorbs, start))
        # The small power reaches into the tails, and into the valley between two modes.
        need = [_per_cell(grid, w, power) for w in computed.weights for power in (1 / 3, 1 / 16)]
        if len(rests) > 1:
            need.append(np.diff(np.clip(u, rests[0], rests[-1])) / (rests[-1] - rests[0]))
        u = _equidistributed(u, np.sum(need, axis=0), anchors)
        if np.histogram(u, grid.u)[0].max() <= 4 or np.diff(u).min() < 1e-13:
            break
    return grid, computed


def _per_cell(grid: Grid, weights: Array, power: float) -> Array:
    """Each cell's share of the integral of a power of a density, given by the nodes' weights."""
    inner = np.abs(weights[1:-1]) / grid.widths[1:-1]  # an end node may hold a whole tail
    density = np.concatenate([inner[:1], inner, inner[-1:]]) ** power
    need = np.maximum(density[1:], density[:-1]) * np.diff(grid.u)
    return need / need.sum() if 0 < need.sum() < math.inf else np.zeros(len(need))


def _equidistributed(u: Array, need: Array, anchors: Array) -> Array:
    """Nodes that share the cells' `need` equally, with none far apart, and one at each anchor."""
    counts = _ADAPTED_CELLS * need / (need.sum() or 1.0) + np.diff(u) / _WIDEST_CELL
    position = np.append(0, counts.cumsum())
    fixed = np.union1d(np.interp(anchors, u, position), position[[0, -1]])
    pieces = [np.linspace(a, b, math.ceil(b - a) + 1) for a, b in pairwise(fixed)]
    return _graded(np.unique(np.interp(np.concatenate(pieces), position, u)))


def _graded(u: Array) -> Array:
    """The nodes, with cells halved until none is four times as wide as its neighbour."""
    while True:
        h = np.diff(u)
        is_wide = h > 4 * np.minimum(np.append(h[1:], math.inf), np.append(math.inf, h[:-1]))
        if not is_wide.any():
            return u
        u = np.sort(np.append(u, (u[:-1] + h / 2)[is_wide]))


def _extrapolated(values: Array, scales: Array) -> Limit:
    """Richardson's extrapolation from three grids, at the order that fits them better."""
    is_finite = np.isfinite(values).all(axis=0)
    coarse, middle, fine = np.where(is_finite, values, 0.0)
    first, second = middle - coarse, fine - middle
    limits = []
    for order in (1, 2):
        change = (2**order * second - first) / (2**order - 1)  # between two extrapolations
        best = fine + second / (2**order - 1) + change / (4**order - 1)
        limits.append(_limit(np.where(is_finite, best, values[-1]), np.abs(change), scales, order))
    return min(limits, key=lambda limit: limit.relative_error)


def _limit(values: Array, errors: Array, scales: Array, order: int) -> Limit:
    counts = (errors > 0) & np.isfinite(values)
    return Limit(values, errors, float(np.max(errors[counts] / scales[counts], initial=0)), order)


def _check(diffusion: Diffusion, end: End) -> None:
    if end.fault:
        raise CannotServe(finding(end.fault, name=diffusion.name, value=end.value))


def long_run(
    interval: Interval, measure: Callable[[Density], GridValues]
) -> tuple[Limit, list[Density]]:
    """The limit of what is measured on the long-run distribution, and the last two densities."""
    low, high = interval.ends
    diffusion = interval.diffusion
    for end in interval.ends:
        _check(diffusion, end)
    attracts = [end.absorbs or end.tail.exponent == 0 for end in interval.ends]
    if all(attracts) and diffusion.is_population and (low.value, high.value) == (0, math.inf):
        raise NoStationaryDistribution(finding("dies_out_or_unbounded", name=diffusion.name))
    for end in interval.ends:
        if math.isinf(end.value) if end.absorbs else end.tail.exponent == 0:
            raise diffusion.no_distribution(end.value)
    densities: list[Density] = []

    def solve_on(grid: Grid) -> GridValues:
        densities[:] = [*densities[-1:], Density(grid)]
        return measure(densities[-1])

    limit = converge(interval, (low.u, high.u), (low.absorbs, high.absorbs), solve_on)
    return limit._replace(relative_error=max(limit.relative_error, densities[-1].error)), densities


def passage_time(diffusion: Diffusion, level: float, side: int) -> float:
    """The mean time to reach a level that is below the start (`side` 0) or above it (1)."""
    reach = diffusion.reach()
    if reach[0] == reach[1] or not reach[0] <= level <= reach[1]:
        return math.inf
    interval = Interval(diffusion, *reach)
    near, far = interval.ends[side], interval.ends[1 - side]
    _check(diffusion, far)
    if level == near.value and not near.tail.is_reached:
        return math.inf
    if far.absorbs or far.tail.exponent == 0 or diffusion.may_be_trapped(side):
        return math.inf
    target = near.u if level == near.value else float(interval.u(level))

    def solve_on(grid: Grid) -> GridValues:
        shares, is_computable = grid.elimination.occupation(grid.start)
        times, table = grid.elimination.passage_times(), grid.on_nodes(shares)
        masses = grid.terms(table, _ones)  # they exceed 1 by the time spent beyond the grid
        log_time = math.log(times @ grid.start * masses.sum()) if is_computable else math.inf
        steps = np.abs(np.gradient(grid.on_nodes(times).max(axis=1)))
        # Beyond the bulk of the paths, the time may grow without mattering.
        passed = masses.cumsum() if side else masses[::-1].cumsum()[::-1]
        return GridValues(np.array([log_time]), np.ones(1), [masses, steps * passed])

    bounds = (far.u, target) if side else (target, far.u)
    limit = converge(interval, bounds, (not side, bool(side)), solve_on)
    if math.isinf(limit.values[0]):
        raise CannotServe(finding("too_long"))
    if limit.relative_error > 10 * TOLERANCE:
        raise CannotServe(finding("not_converged", error=limit.relative_error))
    return math.exp(limit.values[0])
