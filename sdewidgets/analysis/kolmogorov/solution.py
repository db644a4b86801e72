"""The stationary distribution from Kolmogorov's forward equation, p Q = 0.

Q is the generator matrix of `fokker_planck` for a continuous state, or of `master_equation` for
counts. Where a path is absorbed in finite time, p Q = -θ p gives the quasi-stationary distribution
and its extinction rate θ.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sdewidgets.findings import Finding
from sdewidgets.model import Model
from sdewidgets.model.chain import Array
from sdewidgets.wording import listed

from .diffusion import Diffusion, Interval
from .dynamics import Dynamics
from .fokker_planck import TOLERANCE, Density, GridValues, long_run
from .messages import CannotServe, finding


@dataclass(frozen=True, eq=False)
class Solution:
    """A stationary or quasi-stationary distribution, summed over the regimes.

    Attributes
    ----------
    points, probabilities : a row of values of the `states` for each probability.
    edges : the edges of the cells round the points, or None for counts.
    mean, covariance : more accurate than sums over the points, and infinite if a tail is too heavy.
    extinction_rate : the rate of absorption from a quasi-stationary distribution; otherwise 0.
    """

    states: tuple[str, ...]
    points: Array
    probabilities: Array
    edges: Array | None
    mean: Array
    covariance: Array
    is_quasi_stationary: bool
    extinction_rate: float
    findings: tuple[Finding, ...]

    def pdf(self, name: str, values: ArrayLike) -> Array:
        """The density at each value; for a count, the probability of each value."""
        points, masses = self._marginal(name)
        x = np.asarray(values, dtype=float)
        if self.edges is None:
            return np.where(x % 1 == 0, np.interp(x, points, masses, 0, 0), 0.0)
        # The end cells may hold whole tails, and so have no density of their own.
        logs = np.log(np.maximum(masses / np.diff(self.edges), 1e-320))[1:-1]
        return np.exp(np.interp(x, points[1:-1], logs, -math.inf, -math.inf))

    def cdf(self, name: str, values: ArrayLike) -> Array:
        """The probability of being at or below each value."""
        points, masses = self._marginal(name)
        x, below = np.asarray(values, dtype=float), np.append(0, masses.cumsum()).clip(max=1)
        if self.edges is None:
            return below[np.searchsorted(points, x, side="right")]
        return np.interp(x, self.edges, below)

    def quantile(self, name: str, q: ArrayLike) -> Array:
        """The least value at which the `cdf` reaches each probability."""
        points, masses = self._marginal(name)
        q, below = np.asarray(q, dtype=float), np.append(0, masses.cumsum())
        if self.edges is None:
            return points[np.searchsorted(below[1:-1], q - 1e-12)]
        return np.interp(q, below, self.edges)

    def _marginal(self, name: str) -> tuple[Array, Array]:
        column = self.points[:, self.states.index(name)]
        if self.edges is not None:
            return column, self.probabilities
        masses = np.bincount((column - column.min()).astype(int), self.probabilities).astype(float)
        return column.min() + np.arange(len(masses)), masses


def solve(model: Model, muted: Iterable[str] = ()) -> Solution:
    """A model's distribution. It may raise `CannotServe` or `NoStationaryDistribution`."""
    dynamics = Dynamics(model, model.states, muted)
    return _of_counts(dynamics) if dynamics.events else _of_diffusion(Diffusion(dynamics))


def _caveats(boundary: str, error: float, depends_on_start: bool) -> tuple[Finding, ...]:
    found = [finding("quasi_stationary", boundary=boundary)] if boundary else []
    if error > 10 * TOLERANCE:
        found.append(finding("not_converged", error=error))
    if depends_on_start:
        found.append(finding("depends_on_start"))
    return tuple(found)


def _of_counts(dynamics: Dynamics) -> Solution:
    from .master_equation import CountDistribution  # it loads scipy.sparse

    law = CountDistribution(dynamics)
    points, position = np.unique(law.points, axis=0, return_inverse=True)
    masses = np.bincount(position.ravel(), law.shares).astype(float)
    mean = masses @ points
    covariance = (points - mean).T * masses @ (points - mean)
    boundary = law.boundary if law.is_quasi_stationary else ""
    return Solution(
        tuple(dynamics.names),
        points,
        masses,
        None,
        mean,
        covariance,
        law.is_quasi_stationary,
        law.extinction_rate,
        _caveats(boundary, law.error, law.depends_on_start),
    )


def _moments(density: Density) -> GridValues:
    """The mean, the variance, the extinction rate, and the mean of u, which is always finite."""
    grid, masses = density.grid, density.probabilities
    x, first = grid.interval.x(grid.u), density.terms(lambda x: x[:, None])
    with np.errstate(invalid="ignore"):  # two heavy tails leave the mean undefined
        mean, variance, weights = first.sum(), math.inf, [masses]
    if math.isfinite(mean):
        second = density.terms(lambda x: (x[:, None] - mean) ** 2)
        variance = second.sum()
        weights.append(second if math.isfinite(variance) else first)
    rate, middle = density.shares @ grid.generator.exits, masses @ grid.u
    spread = masses @ np.abs(x - mean) if math.isfinite(mean) else math.inf
    # A rate that is exponentially small needs only its logarithm to converge.
    log_rate = math.log(max(float(rate), 1e-300))
    scales = [spread, 2 * variance, max(abs(log_rate), 10), masses @ np.abs(grid.u - middle)]
    return GridValues(np.array([mean, variance, log_rate, middle]), np.array(scales), weights)


def _of_diffusion(diffusion: Diffusion) -> Solution:
    name, (low, high) = diffusion.name, diffusion.support()
    if low == high:
        raise CannotServe(finding("no_density", name=name, value=diffusion.checked_rest(low)))
    interval = Interval(diffusion, low, high)
    limit, (coarse, fine) = long_run(interval, _moments)
    mean, variance, log_rate, _ = limit.values
    absorbing = [f"{name} = {end.value:.6g}" for end in interval.ends if end.absorbs]
    findings = _caveats(listed(absorbing, "or"), limit.relative_error, coarse.depends_on_start())
    if math.isinf(variance):
        kind = "infinite_variance" if math.isfinite(mean) else "infinite_mean"
        findings += (finding(kind, name=name),)
    u, edges, masses = _extrapolated_cells(coarse, fine, limit.order)
    return Solution(
        (name,),
        interval.x(u)[:, None],
        masses,
        interval.x(edges),
        np.array([mean]),
        np.array([[variance]]),
        bool(absorbing),
        math.exp(log_rate) if absorbing else 0.0,
        findings,
    )


def _extrapolated_cells(coarse: Density, fine: Density, order: int) -> tuple[Array, Array, Array]:
    """The centres, edges and probabilities of small cells, from the extrapolated log density."""
    u = fine.grid.u
    rough, logs = (
        np.log(np.maximum(each.probabilities / each.grid.widths, 1e-300))[1:-1]
        for each in (coarse, fine)
    )
    correction = np.clip(logs[1::2] - rough, -1, 1) / (2**order - 1)
    logs += np.interp(u[1:-1], u[2:-2:2], correction)
    inner = fine.grid.edges[1:-1]
    parts = max(8000 // len(u), 1)
    edges = np.interp(np.arange((len(inner) - 1) * parts + 1) / parts, np.arange(len(inner)), inner)
    centres = (edges[1:] + edges[:-1]) / 2
    masses = np.exp(np.interp(centres, u[1:-1], logs)) * np.diff(edges)
    first, last = fine.probabilities[[0, -1]]
    masses = np.r_[first, masses * fine.probabilities[1:-1].sum() / masses.sum(), last]
    return np.r_[u[0], centres, u[-1]], np.r_[u[0], edges, u[-1]], masses
