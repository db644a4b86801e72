"""The stationary distribution from long runs, by the ergodic theorem.

The step is a small share of the model's fastest time scale. The run is lengthened tenfold until it
passes the tests in `convergence`, and its first fifth is the burn-in. With a season, the sampled
times cover all phases evenly. A standard error combines the sampling error, from the spread between
paths or between batches of time, with the step's error by Richardson extrapolation.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from sdewidgets.analysis.estimated.budget import BUDGET, coarsest_step, last_change
from sdewidgets.analysis.estimated.richardson import RATIO
from sdewidgets.analysis.groups.mean_field import mean_drift
from sdewidgets.analysis.influence import time_scales
from sdewidgets.analysis.kolmogorov.messages import CannotServe, NoStationaryDistribution
from sdewidgets.analysis.proved.individuals import always_lost
from sdewidgets.engine import Run, Settings, integrate
from sdewidgets.engine.codegen import plan
from sdewidgets.engine.inputs.delays import taps_per_step
from sdewidgets.engine.per_path import PerPath
from sdewidgets.engine.record import check_size
from sdewidgets.findings import Finding
from sdewidgets.model import Model
from sdewidgets.model.chain import Array
from sdewidgets.model.symbolic.expr import ZERO
from sdewidgets.wording import listed

from .convergence import FINAL, faults, settled_value
from .deterministic import Deterministic
from .law import Law
from .notices import notice
from .phases import batch_size, sampled_steps
from .samples import Samples, is_count, tail_index

# In units of the fastest time scale: the first step, the longest step, and the first run's length.
# The steps are irrational, so that they do not meet a season at the same few phases.
_STEP, _LONGEST_STEP, _LENGTH = 1 / (96 + RATIO), 1 / (6 + RATIO), 3900
_BURN_IN = 0.2  # of the time after the equations last change
_MEMORIES = 50  # the fewest correlation times, delays or half-periods in a run
_FEWEST_EVENTS = 100
_PILOTS, _PILOT_STEPS, _RUNS = 12, 1000, 5
_EVENT_COST = 3  # in steps
_BATCHES = 16
# The tail indices below which the mean and the variance are not estimated: 1 and 2, with a margin.
_NO_MEAN, _NO_VARIANCE = 1.2, 2.3


def estimate(model: Model, settings: Settings, t_end: float | None, dt: float | None) -> Law:
    """The distribution from runs with these `settings`, and the `t_end` and `dt` that are given."""
    sampler = _Sampler(model, settings)
    run, missing = sampler.converged(t_end, dt)
    names = tuple(model.states)
    if missing.keys() >= set(wanted := model.populations or names):
        raise NoStationaryDistribution(missing[wanted[0]])
    values = {name: _sample(run, name) for name in names if name not in missing}
    mean, covariance = np.full(len(names), np.nan), np.full((len(names), len(names)), np.nan)
    errors, kept = np.full((2, len(names)), np.nan), np.isin(names, list(values))
    mean[kept], covariance[np.ix_(kept, kept)] = _moments(list(values.values()))
    errors[:, kept] = sampler.errors(run, values)
    errors[:, np.diag(covariance) == 0] = 0
    findings = [*sampler.meaning(run, values), *run.findings]
    for name, sample in values.items():
        if (index := tail_index(sample)) < _NO_VARIANCE:
            row = names.index(name)
            covariance[row] = covariance[:, row] = errors[1, row] = np.nan
            if index < _NO_MEAN:
                mean[row] = errors[0, row] = np.nan
            moments = "mean and variance" if index < _NO_MEAN else "variance"
            findings.append(notice("heavy_tail", name=name, moments=moments, index=index))
    samples, counts = Samples(values), {name for name in values if is_count(values[name])}
    functions = samples.pdf, samples.cdf, samples.quantile, samples.joint
    return Law(names, mean, covariance, *functions, tuple(findings), counts, missing, errors)


def _sample(run: Run, name: str) -> Array:
    values, constant = run[name][:, 1:], settled_value(run, name)
    return values.copy() if constant is None else np.full_like(values, constant)


def _moments(samples: Sequence[Array]) -> tuple[Array, Array]:
    """The means and the covariance. A shift makes them exact for a constant."""
    table = np.array([values.ravel() - values[0, 0] for values in samples])
    shifts = np.array([values[0, 0] for values in samples])
    with np.errstate(all="ignore"):
        return shifts + table.mean(axis=1), np.cov(table)


def _sampling_errors(values: Array) -> list[float]:
    """The standard errors of the mean and, by the delta method, of the standard deviation."""
    deviations, errors = values - values.mean(), []
    for terms in (deviations, deviations**2 / (2 * values.std() or 1)):
        # Paths that keep in phase share an error, which only the batches show.
        groups = terms.mean(axis=1), terms.mean(axis=0).reshape(_BATCHES, -1).mean(axis=1)
        errors.append(max(means.std(ddof=1) / math.sqrt(len(means)) for means in groups))
    return errors


class _Sampler:
    """Chooses the starts, the step, the length and the sampled times of a model's runs."""

    def __init__(self, model: Model, settings: Settings) -> None:
        self._model, self._settings = model, settings
        self._scales = scales = time_scales(model)
        if scales.unknown_time:
            raise NoStationaryDistribution(notice("time_trend", term=scales.unknown_time))
        if scales.closed_classes > 1:
            raise NoStationaryDistribution(notice("several_classes", count=scales.closed_classes))
        self._quiet = max(last_change(scales), scales.last_date)
        times = self._quiet + scales.cycle * (np.arange(17 if scales.cycle else 1) + 0.5) / 17
        drifts = [mean_drift(model, name) for name in model.states]
        self._flow = Deterministic(model, drifts, times * (1 + 1e-9))
        self._is_exact = plan(model.equations, settings.method).is_exact
        self._batch = batch_size(model, settings.paths, _BATCHES)
        check_size(model, settings.paths, _BATCHES * self._batch + 1)
        self._rate, self._event_rate = self._warm_up()

    def _rates(self, points: Array) -> tuple[float, float]:
        """The fastest rate near `points`, and the number of random events in unit time."""
        model, scales = self._model, self._scales
        rate = self._flow.fastest_rate(points)
        rate = max(rate, 1 / scales.cycle if scales.cycle else 0, 1 / (scales.memory or math.inf))
        clocks = [model.equations.jump_rate, *(event.rate for event in model.equations.events)]
        events = self._flow.average([clock or ZERO for clock in clocks], points)
        event_rate = np.nan_to_num(events).clip(0).sum(axis=1).mean()
        event_rate -= np.diag(model.generator) @ model.stationary
        return rate or _STEP / model.dt, float(event_rate)

    def _warm_up(self) -> tuple[float, float]:
        """The rates where the paths settle, from short pilot runs.

        If the start is far faster than that, the runs start where the pilots ended.
        """
        model, settings, start = self._model, self._settings, self._flow.start
        rate, events = self._rates(start * np.geomspace(0.8, 1.25, 5)[:, None])
        starts = None
        for _ in range(_PILOTS):
            dt = min(_STEP / rate, coarsest_step(model))
            t_end = min(_PILOT_STEPS * dt, BUDGET / (10 * _EVENT_COST * events or 1e-300))
            run = integrate(model, replace(settings, t_end=t_end, dt=dt, saves=2), per_path=starts)
            if run.failures:
                return RATIO * rate, events
            ends = np.array([run[name][:, -1] for name in model.states]).T
            before, (rate, events) = rate, self._rates(ends)
            if rate > RATIO * before:  # the pilot's own step was too long to trust
                rate = RATIO * before
            elif rate < before / RATIO and not self._quiet and ends.all():
                starts = dict(zip(model.states, ends.T, strict=True))
                self._settings = replace(settings, per_path=PerPath(model, starts, len(ends)))
            else:
                return max(rate, before if rate < before / RATIO else 0), events
        return rate, events

    def _affordable(self, dt: float) -> float:
        """The longest run at this step within the budget, which counts work and not time."""
        steps = (1 + taps_per_step(self._model, dt) / 20) / dt
        return BUDGET / (steps + _EVENT_COST * self._event_rate)

    def converged(self, t_end: float | None, dt: float | None) -> tuple[Run, dict[str, Finding]]:
        """The last run, and the states that have no distribution in it, with the reasons."""
        scales, quiet = self._scales, self._quiet
        longest = dt or min(_LONGEST_STEP / self._rate, coarsest_step(self._model))
        needed = quiet + _MEMORIES * scales.memory
        length = t_end or max(quiet + _LENGTH / self._rate, needed, 10 / scales.event_rate)
        for attempt in range(1, _RUNS + 1):
            step = dt or min(max(_STEP / self._rate, length / BUDGET), longest)
            length = t_end or min(length, self._affordable(step) * 1.001)
            if length <= needed * (1 - 1e-9):
                slowest = "the changes in its equations" if quiet > needed / 2 else scales.slowest
                data = {"t_end": length, "slowest": slowest, "longer": 2 * needed}
                raise CannotServe(notice("too_short", **data))
            run = self._run(length, step)
            can_refine = not dt and self._affordable(step / RATIO) > max(length / RATIO, needed)
            if attempt < _RUNS - 1 and can_refine and self._is_coarse(run):
                longest = step / RATIO
                continue
            is_last = bool(t_end) or attempt == _RUNS or self._affordable(longest) < 1.5 * length
            missing = faults(run, is_last)
            if is_last or all(fault.kind in FINAL for fault in missing.values()):
                break
            length = quiet + 10 * (length - quiet)
        return run, missing

    @staticmethod
    def _is_coarse(run: Run) -> bool:
        return run.suggested_dt is not None if run.failures else bool(run.step_faults)

    def _run(self, t_end: float, dt: float) -> Run:
        settings = replace(self._settings, t_end=t_end, dt=dt)
        if self._is_exact or settings.steps < _BATCHES * self._batch * 2:  # a step for each sample
            settings = replace(settings, dt=min(dt, t_end / (_BATCHES * self._batch * 2)))
        span = (1 - _BURN_IN) * (t_end - self._quiet)
        steps = sampled_steps(settings, span, self._scales.cycle, _BATCHES, self._batch)
        return Run(self._model, settings, save_steps=np.append(0, steps))

    def errors(self, run: Run, values: Mapping[str, Array]) -> Array:
        """The standard errors of the means and the standard deviations, as 2 × states."""
        with np.errstate(all="ignore"):
            errors = np.array([_sampling_errors(sample) for sample in values.values()]).T
            if self._is_exact:
                return errors
            step = min(RATIO * run.dt, coarsest_step(self._model))
            coarse = self._run(run.t[-1], step)
            if coarse.failures or coarse.dt < 2 * run.dt:
                coarse = self._run(run.t[-1], run.dt / 2)
            pairs = [(sample, coarse[name][:, 1:]) for name, sample in values.items()]
            gaps = np.array([[a.mean() - b.mean(), a.std() - b.std()] for a, b in pairs]).T
            order = 0.5 if run.findings else 1  # such as unresolved peaks, which converge slowly
            return np.hypot(errors, gaps / ((coarse.dt / run.dt) ** order - 1))

    def meaning(self, run: Run, values: Mapping[str, Array]) -> Iterator[Finding]:
        """What the samples are a distribution of, and what the run may have missed."""
        scales = self._scales
        if scales.cycle:
            yield notice("periodic")
        if self._quiet:
            yield notice("after_last_change", time=self._quiet)
        if lost := [name for name in values if name in always_lost(self._model)]:
            yield notice("quasi_stationary", names=listed(lost))
        count = scales.event_rate * (run.t[-1] - run.t[1]) * run.settings.paths
        if count < _FEWEST_EVENTS:
            yield notice("rare_events", count=count, rarest=scales.rarest)
        absent = self._model.states.keys() - values.keys()
        yield from self._flow.uncovered(self._unvisited(run, list(values)), absent)

    def _unvisited(self, run: Run, names: Sequence[str]) -> list[Array]:
        """The stable equilibria that most paths never reach, unless they are at one or left it."""
        table = np.array([run[name][:, 1:] for name in self._model.states])
        own, others = self._flow.equilibria(np.median(table, axis=(1, 2)), left=self._flow.start)
        low, high = table.min(axis=2), table.max(axis=2)
        is_judged = np.isin(list(self._model.states), names)

        def is_visited(point: Array) -> bool:
            # A state that both equilibria share says nothing, and may have no spread.
            differs = is_judged & (own is None or ~np.isclose(point, own, atol=0))
            covers = (low <= point[:, None]) & (point[:, None] <= high)
            return bool(differs.any() and covers[differs].all(axis=0).mean() > 0.5)

        return [point for point in others if not is_visited(point)]
