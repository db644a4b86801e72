"""`fit`, and the `Fit` that it returns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sdewidgets.analysis.wording import listed
from sdewidgets.engine import Run, Settings
from sdewidgets.engine.launch import Watch
from sdewidgets.engine.record import check_size
from sdewidgets.model import Model
from sdewidgets.model.checks import number

from . import risk as risks
from .census import Census
from .estimation import doubts
from .estimation.posterior import draws
from .estimation.profiles import profiles
from .estimation.search import CHEAP, Summit, for_slopes, polish, search
from .estimation.surface import Surface
from .estimation.unknowns import Unknowns
from .filtering import Belief, ErrorSize, Filter, Numbers, Problem, settle
from .forecast import Forecast, Onward, Present, present
from .past import Past, finer
from .progress import Progress, shown
from .summary import ERRORS, Summary, growth_rates, table_row

if TYPE_CHECKING:
    import pandas as pd


def fit(
    model: Model,
    census: Census,
    free: Sequence[str],
    *,
    error: str = "none",
    error_size: ErrorSize = None,
    progress: bool = True,
    watch: Watch | None = None,
) -> Fit:
    """Estimate some of a model's numbers from a census, by maximum likelihood.

    Parameters
    ----------
    model
        Its values are where the search starts, and all but those in `free` stay as they are.
    free
        The keys of `sweep`: "r", "r[wet]", "sigma*", "switching_speed", or the name of a state
        that the first row does not count, for its start.
    error, error_size
        As in `log_likelihood`. A lognormal error of no given size is estimated, as "error[x]".
    progress
        Whether to show a bar if it takes long.
    watch
        Called now and then with the share done, in place of the bar. It may raise to stop the fit.
    """
    unknowns = Unknowns(Problem(model, census, error, error_size), free)
    with shown("Fitting", watch, progress) as pause:
        return Fit(unknowns, pause)


class Fit:
    """A model fitted to a census. Print it for a summary.

    Attributes
    ----------
    estimates
        The value of each key at the maximum.
    log_likelihood, aic
        The maximum, and Akaike's criterion, which is lower for the better of two models.
    model
        The model with the estimates, which starts at the first row's counts.
    census, error, error_size
        As they were given, but with each lognormal error's size by name, estimated or not.
    past
        The hidden states and regimes at the census's times, under the estimates.
    warnings
        What there is to doubt about this fit, in sentences.
    """

    def __init__(self, unknowns: Unknowns, pause: Progress) -> None:
        problem = unknowns.problem
        self._unknowns, self.census, self.error = unknowns, problem.census, problem.error
        pause.phase(0.45, 80)
        summit = self._find_summit(search(unknowns, pause), pause)
        self._values, self._scales = summit.values, summit.surface.scales
        self.estimates = dict(zip([u.key for u in unknowns], summit.values.tolist(), strict=True))
        self.model = unknowns.model(summit.values).with_initial(**problem.first_counts)
        numbers = unknowns.numbers(summit.values[None])
        sizes = zip(self.model.states, numbers.sizes[0].tolist(), strict=True)
        by_name = {name: size for name, size in sizes if name in problem.counted}
        self.error_size = by_name if self.error == "lognormal" else None
        pause.phase(1, 2 * len(problem.rows) + 60)
        settled = settle(problem, numbers, pause)
        self.log_likelihood, self.aic = settled.value, 2 * len(unknowns) - 2 * settled.value
        self.past = Past(problem, numbers, finer(settled.enough), pause)
        self.warnings = (
            *doubts.of_the_residuals(problem, self.past.residuals),
            *doubts.of_the_search(summit, settled.value),
            *doubts.of_the_estimates(summit, self._ends),
            *doubts.of_the_regimes(summit, pause),
            *doubts.of_the_question(unknowns),
            *settled.sentences(),
            *self.past.warnings,
        )
        self._posterior: tuple[Numbers, Belief] | None = None
        pause.reach(1)

    def _find_summit(self, summit: Summit, pause: Progress) -> Summit:
        """Profiles may come upon higher ground, from which the climb goes on."""
        for tries in range(4):
            filter = for_slopes(summit)
            surface = Surface(self._unknowns, filter, summit.surface.scales)
            self._resolution = filter.resolution
            pause.phase(0.9, 60)
            self._ends, higher = profiles(surface, summit, may_stop=tries < 3)
            if higher is None:
                break
            other = polish(summit.surface, higher, np.vstack([summit.values, summit.rivals]))
            if other.height <= summit.height:
                self._ends = profiles(surface, summit, may_stop=False).ends
                break
            summit = other
        return summit

    def interval(self, key: str) -> tuple[float, float]:
        """An estimate's 95% interval. An end that the counts leave open is infinite."""
        low, high = self._ends[self._unknowns.find(key)].tolist()
        return low, high

    @property
    def regimes(self) -> pd.DataFrame:
        """A table of rows × regimes: the chance of each, given all the counts."""
        return self.past.regimes

    def forecast(
        self,
        t_end: float,
        paths: int = 1000,
        *,
        seed: int = 0,
        dt: float | None = None,
        saves: int = 501,
        threads: int | None = None,
        watch: Watch | None = None,
    ) -> Run:
        """Paths for a time `t_end` onward from the last row, at which the run's time is 0.

        Each has its own draw of the parameters, and of the present state and regime. They are the
        true sizes, without counting error. The other arguments are those of `simulate` and `fit`.
        """
        asked = Settings(t_end, t_end if dt is None else dt, paths, seed, saves=saves)
        check_size(self.model, asked.paths, asked.saves)
        with shown("Forecasting", watch) as pause:
            onward, start = self._start(asked.paths, asked.seed, pause)
            step = onward.step(start, asked.t_end, lambda _: pause())[0] if dt is None else asked.dt
            settings = onward.settings(start, t_end, step, seed=seed, saves=saves, threads=threads)
            return Forecast(
                onward.model, settings, start.regimes, lambda share: pause.reach((1 + share) / 2)
            )

    def risk(
        self,
        name: str,
        below: float,
        within: float,
        *,
        seed: int = 0,
        threads: int | None = None,
        watch: Watch | None = None,
    ) -> risks.RiskEstimate:
        """The chance that a state falls `below` a level `within` a time of the last row.

        The result has a `value` and a 95% `interval`, and the same for shorter `horizons`.
        """
        name, within = self.model.require(name), number(within, "within", above=0)
        below = number(below, "below", above=0 if name in self.model.populations else None)
        seed = Settings(within, within, seed=seed, threads=threads).seed
        with shown("Forecasting", watch) as pause:
            onward, start = self._start(risks.DRAWS, seed, pause)
            found = risks.estimate_risk(onward, start, name, below, within, seed, threads, pause)
        end = self.census.elapsed[-1] + within
        held = [
            f"The input {key} has no values after {series.times[-1] + self.census.times[0]:.8g}, "
            f"so the forecast holds it at {series.values[-1]:g}. Extend its Series with a scenario."
            for key, series in self.model.inputs.items()
            if series.times[-1] < end
        ]
        loose = [key for key in self.estimates if np.isinf(self.interval(key)).any()]
        if loose:
            held.append(
                f"The counts do not pin down {listed(loose)}, so this risk also rests on how far "
                "the forecast lets an open interval run."
            )
        return replace(found, warnings=(*found.warnings, *held))

    def _start(self, paths: int, seed: int, pause: Progress) -> tuple[Onward, Present]:
        unknowns = self._unknowns
        if self._posterior is None:
            filter = Filter(unknowns.problem, self._resolution, pause)
            surface = Surface(unknowns, filter, self._scales)
            work = filter.work(unknowns.slowed(unknowns.numbers(self._values[None]))[0])
            count = 2000 if work < CHEAP else 400
            pause.phase(0.5, 10 * math.ceil(work * count / 1e6))
            values = draws(surface, self._ends, count)
            self._posterior = unknowns.slowed(unknowns.numbers(values))[0], surface.at(values)[1]
        onward = Onward(self.model, float(self.census.elapsed[-1]))
        return onward, present(unknowns.problem, *self._posterior, paths, seed)

    def _summary(self) -> Summary:
        census, (first, last) = self.census, self.census.times[[0, -1]]
        title = (
            f"{self.model.name}, fitted to {census.time_label} {first:.8g} to {last:.8g} with "
            f"{ERRORS[self.error]} counting error"
        )
        rows = [table_row(key, v, *self.interval(key)) for key, v in self.estimates.items()]
        score = (
            f"Log-likelihood {self.log_likelihood:.2f} for the {self._unknowns.problem.size:,} "
            f"counts after the first row; AIC {self.aic:.2f}."
        )
        return Summary(title, rows, [score, *growth_rates(self.model, last - first)], self.warnings)

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()
