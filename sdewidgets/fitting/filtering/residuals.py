"""Where each count fell in the distribution that the earlier counts gave it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sdewidgets.engine.layout import Array

from .problem import Problem
from .smoother import Mixture

# Summed over the rows. Against exact laws, the log-likelihood is out by about 0.5 at this much.
_SPILT = 0.3


def residuals(problem: Problem, predicted: list[Mixture], sizes: Array) -> Array:
    """Rows × states of normal quantiles. A whole count takes the middle of its step."""
    from scipy.special import digamma, ndtr, ndtri, zeta

    found, in_logs = np.full(problem.counts.shape, np.nan), problem.in_logs
    for row, mixture in zip(problem.rows[1:], predicted, strict=True):
        count, variances = problem.counts[row], np.einsum("hii->hi", mixture.covariances)
        with np.errstate(all="ignore"):
            if problem.error == "poisson":
                # A count is at most y if the state is below a gamma variate of shape y + 1.
                shape = np.maximum([count, count + 1], 1e-9)
                levels = np.where(in_logs, digamma(shape), shape)
                spreads = np.where(in_logs, zeta(2, shape), shape)
                levels[0, count == 0] = -np.inf
            else:
                levels = np.where(in_logs, np.log(count), count)[None]
                spreads = (np.where(in_logs, 1, count) * sizes)[None] ** 2
            scores = (levels[:, None] - mixture.means) / np.sqrt(variances + spreads[:, None])
        shares, scores = mixture.weights / mixture.weights.sum(), np.nan_to_num(scores)
        below, above = ((shares @ ndtr(side * scores)).mean(axis=0) for side in (1, -1))
        size = -ndtri(np.maximum(np.minimum(below, above), 1e-300))
        found[row] = np.where(np.isfinite(count), np.sign(below - above) * size, np.nan)
    return found


def near_empty(problem: Problem, predicted: list[Mixture]) -> Iterator[str]:
    """A sentence for each compartment whose Gaussians reach far below zero."""
    from scipy.special import ndtr

    for name in problem.may_empty:
        i, spilt = list(problem.model.states).index(name), 0.0
        for mixture in predicted:
            spreads = np.sqrt(np.maximum(mixture.covariances[:, i, i], 1e-300))
            spilt += mixture.weights @ ndtr(-mixture.means[:, i] / spreads)
        if spilt > _SPILT:
            yield (
                f"{name} is often near zero, where the filter only roughly follows its noise, so "
                "the log-likelihood may be out by 1 or more. Do not choose between models on a "
                "difference of a few units."
            )
