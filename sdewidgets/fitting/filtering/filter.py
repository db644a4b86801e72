"""Take sets of numbers through a census: a Gaussian along each history, merged at each row."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sdewidgets.engine import cache
from sdewidgets.engine.inputs import gate_values
from sdewidgets.engine.layout import LANES, Array
from sdewidgets.engine.memory import aligned
from sdewidgets.model.text.evaluate import evaluate

from . import kernel
from . import layout as at
from .histories import references
from .numbers import Numbers
from .pieces import cutting_parameters
from .problem import Problem
from .route import Route, Routes, address

Pause = Callable[[], object]

_BURST = 1_000_000  # steps of one state in one call of the driver, so that Ctrl-C is soon heard


@dataclass(frozen=True)
class Resolution:
    steps: int  # in each piece
    histories: int  # from each regime, between two rows
    passes: int

    def is_as_fine_as(self, other: Resolution) -> bool:
        return all(value >= vars(other)[name] for name, value in vars(self).items())


class Belief(NamedTuple):
    """The states given the counts so far, by set and regime."""

    log_chances: Array
    means: Array
    covariances: Array


class Filter:
    """A problem at one resolution. `pause` is called often, and may raise."""

    def __init__(self, problem: Problem, resolution: Resolution, pause: Pause) -> None:
        self.problem, self.resolution, self.pause = problem, resolution, pause
        self.passes = 1 if problem.terms.is_linear else resolution.passes
        n = len(problem.in_logs)
        self.piece_cost = resolution.steps * self.passes * (n + n**2 + n**3 / 4) / 2.25
        self._cutting = cutting_parameters(problem)
        self._routes = Routes(problem, resolution.histories)

    def work(self, numbers: Numbers) -> float:
        """The cost of the first set, in steps of one state."""
        return sum(r.sizes.sum() for _, r in self._by_route(numbers[:1], None)) * self.piece_cost

    def run(
        self, numbers: Numbers, leaders: Any = None, slack: float = 0.0
    ) -> tuple[Array, Belief]:
        """Sets × intervals of the log-density of each row given those before, and the last belief.

        A set takes the histories of the set that `leaders` names for it, so that differences
        between the two are smooth. `slack` is a relative variance that states gain at each row.
        """
        densities = np.empty((len(numbers), len(self.problem.rows) - 1))
        last = self.first_belief(numbers)
        for sets, route in self._by_route(numbers, leaders):
            most = max(LANES, int(_BURST / (route.sizes.max() * self.piece_cost)))
            for some in np.array_split(sets, -(-len(sets) // most)):
                belief = Belief(*(part[some] for part in last))
                job = Job(self, route, numbers[some], belief, slack)
                costs = route.sizes.cumsum() * self.piece_cost * max(len(some), LANES)
                ends = [*(1 + np.flatnonzero(np.diff(costs // _BURST))), len(costs)]
                for first, end in zip([0, *ends], ends, strict=False):
                    densities[some, first:end] = job.advance(first, end).T
                for whole, part in zip(last, belief, strict=True):
                    whole[some] = part
        return densities, last

    def first_belief(self, numbers: Numbers) -> Belief:
        means, variances = self.problem.first_gaussians(numbers)
        with np.errstate(all="ignore"):
            chances = np.log(numbers.first_chances())
            covariances = variances[:, None, :, None] * np.eye(means.shape[1])
        regimes = chances.shape[1]
        return Belief(chances, means[:, None].repeat(regimes, 1), covariances.repeat(regimes, 1))

    def _by_route(self, numbers: Numbers, leaders: Any) -> Iterator[tuple[Any, Route]]:
        rates = numbers.generators if leaders is None else numbers.generators[leaders]
        rates = references(rates * self.problem.usual_length) / self.problem.usual_length
        keys = np.hstack(
            [rates.reshape(len(rates), -1), *(numbers.values[n] for n in self._cutting)]
        )
        groups = np.zeros(len(keys), dtype=int)
        if (keys != keys[0]).any():
            groups = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        for group in range(groups.max() + 1):
            sets = np.flatnonzero(groups == group)
            values = {name: by_set[sets[0]] for name, by_set in numbers.values.items()}
            yield sets, self._routes.find(keys[sets[0]].tobytes(), rates[sets[0]], values)


class Job:
    """Sets of numbers on their way along a route. It changes `belief` as it goes.

    Attributes
    ----------
    results
        After an interval, a row for each case: its weight, its mean and its covariance.
    path
        If kept, that interval's groups × records × rows × lanes.
    """

    def __init__(
        self,
        filter: Filter,
        route: Route,
        numbers: Numbers,
        belief: Belief,
        slack: float = 0.0,
        keep: bool = False,
    ) -> None:
        self._route, self._numbers, self._pause = route, numbers, filter.pause
        problem, (sets, regimes, _) = filter.problem, numbers.generators.shape
        n, coefficients = len(problem.in_logs), problem.terms.coefficients
        table = np.empty((sets, regimes, len(coefficients)))
        values = {**numbers.values, **gate_values(set())}
        for i, coefficient in enumerate(coefficients):
            table[..., i] = evaluate(coefficient, values)
        histories, most_pieces = route.table[:, :2].max(axis=0).tolist()
        groups, drivers = -(-histories * sets // LANES), 1 + len(problem.model.inputs)
        records = most_pieces * filter.resolution.steps + 1
        self.path = aligned(groups if keep else 1, records, at.record_rows(n), LANES)
        self.results = np.zeros((groups * LANES, 1 + n + n * n))
        self._arrays = {
            "cases": aligned(2, LANES),
            "work": aligned(at.WORK_VECTORS * n + at.WORK_MATRICES * n * n, LANES),
            "clock": aligned(at.DRIVERS + 2 * drivers, LANES),
            "points": aligned(1 + 2 * n, n, LANES),
            "terms": aligned(1 + 2 * n, n + n * n, LANES),
            "in_force": aligned(len(coefficients), LANES),
            "table": table,
            "units": problem.units,
            "sizes": np.ascontiguousarray(numbers.sizes),
            "slack": slack * np.where(problem.in_logs, 1, 30 * problem.units) ** 2,
            "chances": belief.log_chances,
            "means": belief.means,
            "covariances": belief.covariances,
            "path": self.path,
            "results": self.results,
        }
        self._drive = cache.load(kernel.driver_source())
        fields = {name: address(array) for name, array in self._arrays.items()} | {
            "kernel": cache.load(problem.terms.source).address,
            "states": n,
            "coefficients": len(coefficients),
            "drivers": drivers,
            "sets": sets,
            "regimes": regimes,
            "steps": filter.resolution.steps,
            "passes": filter.passes,
            "error": at.ERRORS.index(problem.error),
            "in_logs": sum(int(flag) << i for i, flag in enumerate(problem.in_logs)),
            "noise_varies": problem.terms.noise_varies,
            "path_stride": self.path[0].nbytes * keep,
        }
        self._job = np.array([tuple(fields.get(name, 0) for name in at.JOB.names or ())], at.JOB)[0]

    def advance(self, first: int, end: int) -> Array:
        """Go through these intervals, and give intervals × sets of their log-densities."""
        self._pause()
        table, generators = self._route.table[first:end].copy(), self._numbers.generators
        known: dict[float, Array] = {}
        for i, interval in enumerate(self._route.intervals[first:end] * (generators.shape[1] > 1)):
            if interval.length not in known:
                with np.errstate(all="ignore"):
                    chances = interval.histories.log_chances(generators * interval.length)
                known[interval.length] = np.ascontiguousarray(chances)
            table[i, at.INTERVAL.index("log_chances")] = address(known[interval.length])
        densities, job = np.empty((len(table), len(generators))), self._job
        job["intervals"], job["interval_count"] = address(table, np.int64), len(table)
        job["densities"] = address(densities)
        self._drive(job)
        return densities
