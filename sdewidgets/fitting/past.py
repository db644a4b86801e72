"""`smooth`: the hidden states and regimes at a census's times, given all of its counts."""

from __future__ import annotations

from dataclasses import replace
from statistics import NormalDist
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sdewidgets.engine.launch import Watch
from sdewidgets.engine.layout import Array
from sdewidgets.model import Model
from sdewidgets.model.caching import cached_property
from sdewidgets.model.checks import number

from .census import Census
from .filtering import QUICK, ErrorSize, Filter, Numbers, Pause, Problem, Resolution, settle
from .filtering.residuals import near_empty, residuals
from .filtering.smoother import go_back
from .progress import Progress

if TYPE_CHECKING:
    import pandas as pd


class Band(NamedTuple):
    low: Array
    middle: Array
    high: Array


class Past:
    """What the counts say of each of their times, if the parameters are right.

    Attributes
    ----------
    times
        The census's own times.
    chances
        Rows × regimes: the chance of each regime. `regimes` has it as a table.
    warnings
        Where the filter is only rough, in sentences.
    """

    def __init__(
        self, problem: Problem, numbers: Numbers, resolution: Resolution, pause: Pause
    ) -> None:
        self._problem, self._sizes, self.times = problem, numbers.sizes[0], problem.census.times
        rows, self._predicted = go_back(Filter(problem, resolution, pause), numbers)
        self.warnings = tuple(near_empty(problem, self._predicted))
        self.chances: Array = np.array([row.weights for row in rows])
        means = np.array([row.means for row in rows])
        variances = np.einsum("trii->tri", np.array([row.covariances for row in rows]))
        self._means = np.einsum("tr,tri->ti", self.chances, means)
        variances = variances + (means - self._means[:, None]) ** 2
        self._spreads = np.sqrt(np.maximum(np.einsum("tr,tri->ti", self.chances, variances), 0))

    @property
    def regimes(self) -> pd.DataFrame:
        """A table of rows × regimes, indexed by time."""
        import pandas as pd

        index = pd.Index(self.times, name=self._problem.census.time_label, copy=True)
        return pd.DataFrame(self.chances, index, list(self._problem.model.regimes), copy=True)

    def band(self, name: str, level: float = 0.95) -> Band:
        """A state's `low`, `middle` and `high` at each time, whether or not it was counted."""
        model, level = self._problem.model, number(level, "level", above=0)
        if level >= 1:
            raise ValueError(f"level must be below 1, such as 0.95, but got {level:g}.")
        index = list(model.states).index(name := model.require(name))
        reach = NormalDist().inv_cdf(0.5 + level / 2) * np.array([[-1], [0], [1]])
        edges = self._means[:, index] + reach * self._spreads[:, index]
        if self._problem.in_logs[index]:
            with np.errstate(over="ignore", under="ignore"):
                return Band(*np.exp(edges))
        return Band(*(np.maximum(edges, 0) if name in model.populations else edges))

    def residuals(self, name: str) -> Array:
        """How far each count lay above what the earlier ones foretold, in standard deviations.

        Under the right model these are independent and standard normal. NaN stands for no count.
        """
        model = self._problem.model
        return self._residuals[:, list(model.states).index(model.require(name))].copy()

    @cached_property
    def _residuals(self) -> Array:
        return residuals(self._problem, self._predicted, self._sizes)

    def __repr__(self) -> str:
        model, (first, last) = self._problem.model, self.times[[0, -1]]
        return f"<Past of {model.name!r}: {', '.join(model.states)}, {first:.8g} to {last:.8g}>"


def finer(resolution: Resolution) -> Resolution:
    """One row's chance of a regime needs more histories than the sum over all rows."""
    return replace(resolution, histories=min(max(resolution.histories, 256), 1024))


def smooth(
    model: Model,
    census: Census,
    *,
    error: str = "none",
    error_size: ErrorSize = None,
    quick: bool = False,
    watch: Watch | None = None,
) -> Past:
    """The hidden past under a model as it stands. The arguments are those of `log_likelihood`."""
    problem, pause = Problem(model, census, error, error_size), Progress(watch)
    numbers = problem.numbers()
    resolution = QUICK if quick else finer(settle(problem, numbers, pause).enough)
    pause.phase(1, 2 * len(problem.rows))
    return Past(problem, numbers, resolution, pause)
