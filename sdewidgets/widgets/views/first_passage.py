"""First-passage times that are right-censored at the end of the run.

All paths are censored at the same time, so the Kaplan-Meier estimate is the empirical survival
function. The confidence interval of the median is the set of times at which Wilson's interval for
the surviving proportion contains 1/2.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sdewidgets.engine import Run, integrate
from sdewidgets.experiment import Watch
from sdewidgets.findings import Finding
from sdewidgets.widgets.base.background import subtask_watch
from sdewidgets.widgets.drawing.summaries import Z, wilson_interval
from sdewidgets.wording import calendar_text, time_text


class Request(NamedTuple):
    """Follow a run's paths to `factor` times its `t_end`, and time their passage of `level`."""

    run: Run
    species: tuple[str, ...]
    level: float
    factor: int


class Passages(NamedTuple):
    """One state's sorted times, infinite if beyond `horizon`. Failed paths are left out."""

    times: np.ndarray
    failed: int
    horizon: float

    def survival(self, t: np.ndarray) -> np.ndarray:
        """The proportion of paths that have not passed the level by each time."""
        return 1 - np.searchsorted(self.times, t, side="right") / max(len(self.times), 1)

    def bin_probabilities(self, edges: np.ndarray) -> np.ndarray:
        """The proportion of all paths that pass in each bin. A bin includes its right edge."""
        return -np.diff([1.0, *self.survival(edges[1:])])

    def median(self) -> tuple[float, float, float]:
        """The median, and the ends of its 95% confidence interval. Each is infinite if censored."""
        count = len(self.times)
        survival = 1 - np.arange(count + 1) / count
        times = np.array([0, *self.times, math.inf])
        median, low, high = (
            float(times[np.argmax(np.append(share <= 0.5, True))])
            for share in (survival, *wilson_interval(survival, count))
        )
        return median, low, high

    def summary(self, census: Any) -> str:
        """The result in words, with times on the calendar of the census if there is one."""
        count, passed = len(self.times), int(np.isfinite(self.times).sum())
        if not count:
            return "Every path has failed, so there is nothing to count."
        if not self.times.any():
            return "It starts at or below the threshold. Choose a lower one."
        date, end = partial(calendar_text, census=census, digits=3), time_text(self.horizon, census)
        text = f"{passed} of {count} paths reach the threshold by {end}."
        median, low, high = self.median()
        if median < math.inf:
            upper = date(high) if high < math.inf else f"beyond {end}"
            interval = f"95% confidence interval {date(low)} to {upper}"
            text += f" Median {time_text(median, census, 3)} ({interval})."
        if passed == count > 1:
            mean, error = self.times.mean(), Z * self.times.std(ddof=1) / math.sqrt(count)
            interval = f"{date(max(mean - error, 0))} to {date(mean + error)}"
            text += f" Mean {time_text(mean, census, 3)} ({interval})."
        elif 0 < passed < count:  # the mean of the uncensored times is biased low
            text += " The mean time is unknown until all have reached it."
        if self.failed:
            text += f" Left out: {self.failed} that failed first."
        return text


class Result(NamedTuple):
    """The passages of each state, and the findings of a run that was extended."""

    passages: list[Passages]
    findings: tuple[Finding, ...]


def first_passages(request: Request, watch: Watch) -> Iterator[Result | None]:
    run, species, level, factor = request
    extended, found = factor > 1, []
    first = 1 if extended else 0  # extending the run is one more part of the work
    parts = first + len(species)
    if extended:  # on the same steps, so that each path begins as it did
        settings = dataclasses.replace(
            run.settings, t_end=factor * run.settings.t_end, dt=run.dt, threads=1
        )
        run = integrate(run.model, settings, muted=run.muted, watch=subtask_watch(watch, 0, parts))
    for index, name in enumerate(species, first):
        times = run.first_passage(name, below=level, watch=subtask_watch(watch, index, parts))
        known = ~np.isnan(times)
        found.append(Passages(np.sort(times[known]), int((~known).sum()), float(run.t[-1])))
        yield None
    yield Result(found, run.findings if extended else ())
