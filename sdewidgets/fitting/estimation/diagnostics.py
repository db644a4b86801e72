"""Diagnostics of a fit: residual tests, outliers, and checks of the estimates and the data.

Under the true model the one-step-ahead residuals are independent and standard normal. Their
variance is tested by χ², their mean by a z test, and their autocorrelation by the Ljung-Box test
(1978).

An outlier inflates the fitted noise that scales its own residual, and so masks itself. Therefore
the k most extreme of n residuals are tested against the scale of the others, by the F test of the
mean-shift outlier model with a Bonferroni correction (Cook and Weisberg 1982)::

    F = (SS_all - SS_rest) / (k s²_rest),    p = C(n, k) P(F(k, n - k - 1) > F).
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from sdewidgets.engine.layout import Array
from sdewidgets.findings import Finding
from sdewidgets.fitting import messages
from sdewidgets.fitting.kalman.refinement import Refined
from sdewidgets.fitting.kalman.residuals import (
    auxiliary_residuals,
    mass_below_zero,
    quantile_residuals,
)
from sdewidgets.fitting.kalman.smoother import Smoothed
from sdewidgets.fitting.kalman.state_space import StateSpaceModel
from sdewidgets.fitting.progress import Progress

from .free_parameters import FreeParameters
from .multistart import Optimum, find_maximum

_SIGNIFICANCE = 0.003  # of each test of the residuals
_MAX_EXTREMES = 6  # residuals that are tested together; one wrong count can make two
_EXACT = 1e-7  # a relative prediction error that no real count would have
# Summed over the rows. Against exact laws, the log-likelihood is wrong by about 0.5 at this mass.
_MAX_MASS_BELOW_ZERO = 0.3


def check_inputs(system: StateSpaceModel, horizon: float = 0.0) -> Iterator[Finding]:
    """Series that do not cover the census or, if `horizon` is given, a forecast of that length."""
    census, interval = system.census, system.median_interval
    end = census.elapsed[-1] + horizon
    for name, series in system.model.inputs.items():
        if name not in system.symbols:
            continue
        times = np.array(series.times)
        spacings = np.diff(times) if len(times) > 1 else np.array([interval])
        # A value stands for the time round it, or with `steps` for the time after it.
        before = 0.501 * min(spacings[0], interval)
        after = (1.001 if series.steps else 0.501) * min(spacings[-1], interval)
        if times[-1] + after < end:
            yield messages.input_ends_early(name, series, census, is_forecast=horizon > 0)
        if horizon:
            continue
        if times[0] > before:
            yield messages.input_starts_late(name, series, census)
        gaps = np.diff(np.clip(times, 0, end))
        if gaps.max(initial=0) > 3.001 * max(np.quantile(spacings, 0.75), interval):
            yield messages.input_has_gap(
                name, times[gaps.argmax()], times[gaps.argmax() + 1], census
            )


def check_start(system: StateSpaceModel) -> Iterator[Finding]:
    if system.stationary and not system.stationary.is_exact:
        yield messages.APPROXIMATE_START


def check_refinement(refined: Refined) -> Iterator[Finding]:
    if refined.error > 0.2:
        yield messages.filter_not_converged(refined.error)


def check_gaussians(system: StateSpaceModel, smoothed: Smoothed) -> Iterator[Finding]:
    for name in system.untransformed_compartments:
        if mass_below_zero(smoothed.predictions, system.column(name)) > _MAX_MASS_BELOW_ZERO:
            yield messages.near_zero(name)


def check_call(free: FreeParameters) -> Iterator[Finding]:
    """Arguments that may not mean what the user intended."""
    system, model = free.system, free.system.model
    for each in free:
        if each.target == ("parameter", each.name, None) and np.ptp(model.values[each.name]):
            yield messages.regimes_pooled(each.name, model.regimes)
    names = {each.name for each in free}
    for name in system.observed:
        is_free = not names.isdisjoint(model.equations.states[name].initial.symbols)
        is_free |= any(each.target == ("start", name, None) for each in free)
        if np.isnan(system.counts[0, system.column(name)]) and not (is_free or system.stationary):
            yield messages.fixed_start(name, model.start[name])
    if system.observations < 3 * len(free) + 2:
        yield messages.few_counts(system.observations, len(free))


def check_optimum(optimum: Optimum, log_likelihood: float) -> Iterator[Finding]:
    """`log_likelihood` is the value at the optimum from a fully refined filter."""
    if (error := abs(optimum.log_likelihood - log_likelihood)) > 0.5:
        yield messages.coarse_search(error)
    if not optimum.is_converged:
        yield messages.SEARCH_NOT_CONVERGED
    system = optimum.objective.free.system
    if system.error != "poisson":
        counts = system.counts[system.rows[1:]]
        of_log_counts = optimum.log_likelihood + np.log(counts[counts > 0]).sum()
        if of_log_counts > -math.log(_EXACT) * system.observations:
            yield messages.EXACT_FIT


def check_estimates(optimum: Optimum, intervals: Array) -> Iterator[Finding]:
    unbounded = []
    free = optimum.objective.free
    for each, value, (low, high) in zip(free, optimum.values, intervals, strict=True):
        if math.isinf(high - low):
            unbounded.append(each.key)
        elif value == 0 and each.kind == "error":
            yield messages.zero_error(each.name, high)
        elif value == 0 and each.is_noise:
            yield messages.zero_noise(each.key, max(-low, high))
        elif value == 0 and each.sign:
            yield messages.zero_estimate(each.key, max(-low, high))
    if unbounded:
        yield messages.unidentified(unbounded)


def check_uniqueness(optimum: Optimum, intervals: Array, others: list[Array]) -> Iterator[Finding]:
    """Report the nearest of the `others`, maxima of equal height, that the intervals exclude."""
    keys = [each.key for each in optimum.objective.free]
    for values in sorted(others, key=lambda values: np.abs(values - optimum.values).sum()):
        outside = np.flatnonzero((values < intervals[:, 0]) | (values > intervals[:, 1]))
        if outside.size:
            yield messages.equivalent_maximum({keys[i]: values[i] for i in outside})
            return


def check_regimes(optimum: Optimum, progress: Progress) -> Iterator[Finding]:
    """Compare with the best fit that has one regime: switching must gain 2 in AIC."""
    free = optimum.objective.free
    system, model = free.system, free.model(optimum.values)
    if len(model.regimes) == 1:
        return
    names = {name for name, values in model.values.items() if np.ptp(values)}
    names |= {each.name for each in free if each.kind in ("parameter", "factor")}
    keys = sorted(names & system.symbols)
    keys += [each.key for each in free if each.kind in ("start", "error")]
    gain = 0.0
    if keys:
        sizes = {name: system.error_sizes[system.column(name)] for name in system.observed}
        given = {name: size for name, size in sizes.items() if not math.isnan(size)}
        alone = system.model.in_regime(int(model.stationary.argmax()))
        error_size = given if system.error == "lognormal" else None
        simpler = StateSpaceModel(alone, system.census, system.error, error_size, system.start)
        try:
            rival = find_maximum(FreeParameters(simpler, keys), progress)
        except ValueError:  # one regime cannot produce these counts at all
            return
        gain = optimum.log_likelihood - rival.log_likelihood
    if gain < max(len(free) - len(keys), 1) + 1:
        yield messages.regimes_indistinguishable(gain)


def check_residuals(
    system: StateSpaceModel, smoothed: Smoothed, error_sizes: Array
) -> Iterator[Finding]:
    residuals, error_shares = quantile_residuals(system, smoothed.predictions, error_sizes)
    auxiliary = auxiliary_residuals(system, smoothed, error_sizes)
    for name in system.observed:
        i = system.column(name)
        is_counted = np.isfinite(residuals[:, i])
        if not is_counted.any():
            continue
        if failed := _failed_tests(residuals[is_counted, i], system.error == "poisson"):
            yield messages.lack_of_fit(name, failed)
        # Poisson error is known, and small counts repeat, so their scale has a lower bound.
        least_variance = error_shares[is_counted, i].mean() if system.error == "poisson" else 1e-6
        found: dict[int, float] = {}
        if len(system.model.regimes) == 1:  # or else the smoothed errors are not Gaussian
            found = _observation_outliers(auxiliary[:, i])
        if found:
            yield messages.outliers(system.census, name, found)
        elif found := _innovation_outliers(residuals[:, i], least_variance):
            # If the second count is out of line with the first, either may be the wrong one.
            is_ambiguous = is_counted.argmax() in found and np.isfinite(system.counts[0, i])
            is_ambiguous &= not system.stationary  # then the first count has its own residual
            yield messages.outliers(system.census, name, found, or_first=bool(is_ambiguous))


def _failed_tests(residuals: Array, is_discrete: bool) -> dict[str, float]:
    """The tests that reject the model, each with the size of the effect."""
    from scipy.special import chdtr, chdtrc, ndtr

    n, squares, failed = len(residuals), float(residuals @ residuals), {}
    if chdtrc(n, squares) < _SIGNIFICANCE:
        failed["overdispersion"] = math.sqrt(squares / n)
    elif chdtr(n, squares) < _SIGNIFICANCE / 3 and not is_discrete:  # small counts often repeat
        failed["underdispersion"] = math.sqrt(squares / n)
    if 2 * ndtr(-abs(residuals.sum()) / math.sqrt(max(n, squares))) < _SIGNIFICANCE:
        failed["bias"] = residuals.mean()
    lags, centred = np.arange(1, min(n // 4, 6) + 1), residuals - residuals.mean()
    if lags.size and centred.any():
        covariances = np.array([centred[lag:] @ centred[:-lag] for lag in lags])
        ljung_box = n * (n + 2) * ((covariances / (centred @ centred)) ** 2 / (n - lags)).sum()
        if chdtrc(len(lags), ljung_box) < _SIGNIFICANCE:
            failed["autocorrelation"] = ljung_box
    return failed


def _innovation_outliers(by_row: Array, least_variance: float) -> dict[int, float]:
    """The rows of outliers, with their sizes in standard deviations, from one-step residuals."""
    rows = np.flatnonzero(np.isfinite(by_row))
    residuals = by_row[rows]
    found: dict[int, float] = {}
    extremes = masked_extremes(residuals, least_variance)
    worst = int(np.abs(residuals).argmax())
    if abs(residuals[worst]) > _normal_limit(len(rows)):  # extreme even on the model's own scale
        extremes[worst] = residuals[worst]
    for k, size in sorted(extremes.items()):
        # A wrong count spoils the next prediction too, in the opposite direction.
        ratio = residuals[k - 1] / residuals[k] if k else 0.0
        if ratio < -0.5:
            found.setdefault(int(rows[k - 1]), size * ratio)
        else:
            found[int(rows[k])] = size
    return found


def _observation_outliers(by_row: Array) -> dict[int, float]:
    """The same from auxiliary residuals, which also find a wrong count near the start."""
    rows = np.flatnonzero(np.isfinite(by_row))
    residuals = by_row[rows]
    # A wrong count pushes its neighbours' residuals the opposite way, but less far.
    return {
        int(rows[k]): size
        for k, size in sorted(masked_extremes(residuals, 1e-6).items())
        if (residuals[max(k - 1, 0) : k + 2] / residuals[k] >= -1).all()
    }


def masked_extremes(residuals: Array, least_variance: float) -> dict[int, float]:
    """The indices that fail the mean-shift outlier test, with their deletion residuals."""
    from scipy.special import fdtrc

    n = len(residuals)
    most = min(n // 3, _MAX_EXTREMES)
    if not most:
        return {}
    order = np.argsort(-np.abs(residuals - np.median(residuals)), kind="stable")
    least_p, found = _SIGNIFICANCE / (most + 1), {}
    for k in range(1, most + 1):
        rest = residuals[order[k:]]
        variance = max(rest.var(ddof=1), least_variance)
        f_ratio = (n * residuals.var() - (n - k) * rest.var()) / (k * variance)
        subsets: float = math.comb(n, k)
        if k == 2 and abs(order[0] - order[1]) == 1 and residuals[order[:2]].prod() < 0:
            subsets = (n - 1) / 2  # a test of its own, for the pair that one wrong count makes
        p = subsets * fdtrc(k, n - k - 1, f_ratio)
        if p < least_p:
            sizes = (residuals - rest.mean()) / math.sqrt(variance)
            least_p = p
            found = {int(i): sizes[i] for i in order[:k] if abs(sizes[i]) > _normal_limit(n)}
    return found


def _normal_limit(count: int) -> float:
    """The size that the largest of this many standard normal values rarely exceeds."""
    from scipy.special import ndtri

    return float(-ndtri(_SIGNIFICANCE / (2 * count)))
