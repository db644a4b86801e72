"""Estimate a rare group's growth rate at one step size, and check that it is a long-run rate.

The estimate is the slope of the invader's logarithm after a burn-in, averaged over time and paths.
It is accepted only if the run is long beside every time scale of the environment, the residents
are stationary, and the early, middle and late parts of the run agree.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from sdewidgets.analysis.groups.boundary import Boundary
from sdewidgets.analysis.influence import influence_on
from sdewidgets.analysis.messages import finding
from sdewidgets.engine import RARE_LOG, Run, Settings, StepFault, integrate
from sdewidgets.findings import Finding
from sdewidgets.model import Model

from .averages import Z_95, Z_TEST, Average, average, window
from .budget import FEWEST_STEPS, Budget, coarsest_step, last_change, time_scale
from .ratios import ratio_range, ratio_shifts
from .residents import fates, later_starts
from .richardson import Level

# Shares of the run: what is left out at the start, and each taper of the window on the rest.
_BURN_IN = 0.15
_RAMP = 0.2
# A trend below this share of the rate is added to its error. A larger one makes it "not settled".
_TOLERATED = 0.05
# Fewer random events than this, over all paths, say too little about their spread.
_FEWEST_EVENTS = 20
# The share of the progress still to show that each level takes, as more may follow.
_PROGRESS = 0.8


class RareGrowth:
    """The growth of one group while it is held at zero, to be estimated at any step."""

    def __init__(
        self,
        boundary: Boundary,
        muted: Sequence[str] = (),
        watch: Callable[[float], object] | None = None,
        horizon_given: bool = False,
    ) -> None:
        self.boundary, self.model, self.species = boundary, boundary.model, boundary.invader
        self.influence = influence_on(self.model, self.species, muted)
        if boundary.memory > self.influence.memory:
            slowest = "the composition of the group"
            self.influence = replace(self.influence, memory=boundary.memory, slowest=slowest)
        self._muted, self._watch, self._horizon_given = muted, watch, horizon_given
        self._progress = 0.0
        self._last_change = last_change(self.influence)

    @property
    def time_scale(self) -> float:
        """The relaxation time of the environment, with allowance for changes at fixed dates."""
        influence = self.influence
        return max(time_scale(influence), influence.memory + influence.last_date / 10)

    def simulate_level(self, settings: Settings, budget: Budget) -> Level:
        """The rate, with its diagnostics."""
        run = self._run(self.model, settings, share=_PROGRESS)
        nothing = Level(run, Average.unknown(), math.nan)
        if run.failures:
            return self._failed(run, nothing, budget)
        exact = self.influence.constant_between_events
        too_coarse = not exact and any(map(self._depends_on, run.step_faults))
        rate = self._average(run)
        if math.isnan(rate.mean):
            reason = (finding("no_limit", group=self.boundary.group),)
            return replace(nothing, unsettled=reason, too_coarse=too_coarse, final=not too_coarse)
        # Each step rounds a logarithm that is as large as RARE_LOG.
        stderr = math.hypot(rate.half_width(Z_95) / Z_95, math.ulp(RARE_LOG) / run.dt)
        level = replace(nothing, average=rate, stderr=stderr, too_coarse=too_coarse, final=exact)
        if obstacle := self._obstacle(settings):
            return replace(level, unsettled=(obstacle,), too_coarse=False, final=True)
        return level if too_coarse else self._among_residents(run, level)

    def average(self, settings: Settings) -> Average:
        """The rate alone, or NaN if this step gives none."""
        if settings.steps < FEWEST_STEPS or settings.step > coarsest_step(self.model):
            return Average.unknown()
        return self._average(self._run(self.model, settings))

    def community(self, run: Run) -> tuple[str, ...]:
        """The residents that persist through a run."""
        residents = self.boundary.residents
        if run.failures:
            return residents
        dying = fates(run, residents, self.boundary.absorbing, self._start(run.settings)).dying
        return tuple(name for name in residents if name not in dying)

    def _depends_on(self, fault: StepFault) -> bool:
        """Whether the rate is affected by a state for which the step is too coarse."""
        if fault.state == self.species:
            # The invader affects no other state, so Richardson extrapolation finds its error.
            # The exception is a pulse, which both step sizes may miss.
            return fault.kind == "forcing"
        return fault.state in self.influence.linked

    def _run(self, model: Model, settings: Settings, share: float = 0.0) -> Run:
        done, span = self._progress, share * (1 - self._progress)
        self._progress += span

        def watch(fraction: float) -> None:
            if self._watch is not None:
                self._watch(done + span * fraction)

        watch(0.0)  # a brief run would never call it
        return integrate(model, settings, rare=self.species, muted=self._muted, watch=watch)

    def _burn_in(self, settings: Settings) -> float:
        """The burn-in: when the initial state's effect is far below the standard error."""
        influence = self.influence
        last = influence.last_date if self._outlasts_dates(settings) else 0.0
        last = max(last, self._last_change)
        return last + influence.memory * math.log(20 * math.sqrt(settings.paths))

    def _outlasts_dates(self, settings: Settings) -> bool:
        return 0 < self.influence.last_date < settings.t_end

    def _start(self, settings: Settings) -> float:
        return min(max(_BURN_IN * settings.t_end, self._burn_in(settings)), settings.t_end / 2)

    def _weights(self, run: Run) -> np.ndarray:
        return window(run.t, self._start(run.settings), run.t[-1], _RAMP)

    def _slopes(self, run: Run) -> np.ndarray:
        return np.diff(run.log(self.species)) / np.diff(run.t)

    def _average(self, run: Run) -> Average:
        logs = run.log(self.species)
        if run.failures or not np.isfinite(logs).all() or logs.max() > RARE_LOG / 2:
            return Average.unknown()
        return average(self._slopes(run), self._weights(run))

    def _failed(self, run: Run, level: Level, budget: Budget) -> Level:
        """Report failed paths, and test on a short run whether the step size caused it."""
        path, time, state = run.failures[0]
        counts = {"failed": len(run.failures), "paths": run.settings.paths}
        reason = (finding("failed_paths", **counts, name=state, time=time, path=path),)
        final = False
        if 20 * time < run.settings.t_end:
            short = replace(run.settings, t_end=4 * max(time, run.dt), dt=budget.finest())
            final = bool(self._run(self.model, short).failures)
        return replace(level, unsettled=reason, final=final)

    def _obstacle(self, settings: Settings) -> Finding | None:
        """Why the model alone shows that a run of this size cannot give the rate, if it does."""
        influence, start = self.influence, self._start(settings)
        burn_in = self._burn_in(settings)
        dates = {"dated": influence.dated, "date": influence.last_date}
        if influence.closed_classes > 1:
            return finding("reducible_chain")
        if influence.unknown_time:
            return finding("unknown_time_dependence", term=influence.unknown_time)
        if math.isinf(burn_in):
            return finding("not_ergodic", slowest=influence.slowest)
        # A caller may choose to average over a part of an input, but not to stop before a switch.
        if influence.last_date > settings.t_end and not self._horizon_given:
            return finding("input_outlasts_run", **dates, stop=settings.t_end)
        if start < burn_in and self._last_change > max(influence.last_date, influence.memory):
            return finding("late_switch", date=self._last_change, t_end=4 * burn_in)
        if start < burn_in and self._outlasts_dates(settings):
            return finding("change_within_run", **dates, t_end=4 * burn_in)
        if start < burn_in:
            return finding("short_run", slowest=influence.slowest, t_end=8 * burn_in)
        events = influence.event_rate * (settings.t_end - start) * settings.paths
        if events < _FEWEST_EVENTS:
            return finding("few_events", rarest=influence.rarest, count=events)
        return None

    def _among_residents(self, run: Run, level: Level) -> Level:
        """The level, with any trend or burn-in that is left added to its error, or reported."""
        influence, start = self.influence, self._start(run.settings)
        value, stderr = level.value, level.stderr

        def unsettled(*findings: Finding) -> Level:
            return replace(level, unsettled=findings)

        linked = [name for name in influence.linked if name not in self.boundary.auxiliary]
        upstream = [name for name in linked if name in influence.states]
        dying, moving, split = fates(run, linked, self.boundary.absorbing, start)
        if split := [name for name in split if name in upstream]:
            return unsettled(finding("mixed_communities", names=split))
        if influence.last_date not in (0, run.settings.t_end):
            kind = "after_change" if self._outlasts_dates(run.settings) else "before_change"
            dates = {"dated": influence.dated, "date": influence.last_date}
            level = replace(level, caveats=(finding(kind, **dates, stop=run.settings.t_end),))
        if influence.last_switch > 0:
            caveat = finding("after_switch", date=influence.last_switch)
            level = replace(level, caveats=(*level.caveats, caveat))
        down, up = self._ratio_shifts(run, dying, linked) if dying else (0.0, 0.0)
        if down != up:
            if not (value + down > Z_95 * stderr or value + up < -Z_95 * stderr):
                group = self.boundary.group
                return unsettled(finding("ratio_decides_sign", dying=dying, group=group))
            caveat = finding("ratio_range", dying=dying, low=value + down, high=value + up)
            level = replace(level, caveats=(*level.caveats, caveat), shifts=(down, up))
        if moving := [name for name in moving if name in upstream]:
            return unsettled(finding("resident_trend", names=moving))

        tolerated = max(Z_TEST * stderr, _TOLERATED * abs(value))
        leftover = 0.0
        residents = [name for name in upstream if name in self.model.populations]
        if starts := later_starts(run, residents, dying):
            # With common random numbers, the two runs differ only by what is left of the start.
            limit = self._rate_from(starts, run.settings)
            if dying and not abs(limit - value) <= tolerated:
                # Their effect may outlast them, as an epidemic leaves fewer susceptible hosts.
                ends = {name: float(np.median(run[name][:, -1])) for name in influence.states}
                ends = {name: end for name, end in ends.items() if 0 < end < math.inf}
                limit = self._rate_from(ends | starts, run.settings)
            leftover = abs(limit - value)
            if not leftover <= tolerated:
                cause = finding(
                    "slow_extinction" if dying else "slow_burn_in", names=dying or starts
                )
                if math.isfinite(limit):
                    return unsettled(cause, finding("expected_limit", value=limit))
                return unsettled(cause)
        drift = _drift(run.t, self._slopes(run), self._weights(run), start)
        if drift > (Z_95 * stderr if influence.trend else tolerated):
            return unsettled(finding("drifting_rate"))
        return replace(level, stderr=math.hypot(stderr, max(leftover, drift)))

    def _rate_from(self, starts: dict[str, float], settings: Settings) -> float:
        return self._average(self._run(self.model.with_initial(**starts), settings)).mean

    def _ratio_shifts(self, run: Run, dying: list[str], linked: list[str]) -> tuple[float, float]:
        """Bounds on the change in the rate, if the dying residents were as rare as the group."""
        down, up = ratio_shifts(run, self.species, dying, linked)
        if source := self.boundary.source:
            low, high = ratio_range(source, self.boundary.group, set(dying))
            # The simulated limit is not known to be either end of that range.
            down, up = min(down, low - high), max(up, high - low)
        return down, up


def _drift(t: np.ndarray, slopes: np.ndarray, weights: np.ndarray, start: float) -> float:
    """The largest significant gap between the rate in one part of the run and that of the whole."""
    marks = np.linspace(start, t[-1], 5)
    parts = [average(slopes, window(t, marks[i], marks[i + 2]) - weights) for i in range(3)]
    return max((abs(part.mean) for part in parts if part.is_significant), default=0.0)
