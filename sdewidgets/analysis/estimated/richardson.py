"""Richardson extrapolation for the error that the time step leaves in an average.

Euler's method has weak order 1, so averages at the steps h and r h differ by about r - 1 times
the error at h:

    error(h) ≈ (A(r h) - A(h)) / (r - 1).

The step is divided by r until that error is negligible. The extrapolation serves only as an error
estimate, and the value is not corrected by it.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from sdewidgets.engine import Run, Settings
from sdewidgets.findings import Finding

from .averages import Average, difference

# Each step is this much shorter than the last. The cube of the golden ratio is far from every
# simple fraction, so two grids never meet a season at the same few phases.
RATIO = 2 + math.sqrt(5)
# An error below this share of the value is not worth a longer run.
_ACCURATE = 0.005


def tolerance(value: float, stderr: float) -> float:
    """The step's error that would not matter, beside a value and its other errors."""
    return max(stderr, _ACCURATE * abs(value))


@dataclass(frozen=True)
class Level:
    """One level of the extrapolation: an average, estimated with one time step.

    Attributes
    ----------
    run : the run that gave it.
    average : the value, which is NaN if the run gave none.
    stderr : its error from all but the step.
    unsettled : why it is not a long-run value, if it is not.
    caveats : what limits the meaning of its sign.
    shifts : how far down and up the value could move for reasons that the caveats give.
    too_coarse : whether the run found its step too coarse for a state that matters.
    final : whether no finer step would give another answer.
    """

    run: Run
    average: Average
    stderr: float
    unsettled: tuple[Finding, ...] = ()
    caveats: tuple[Finding, ...] = ()
    shifts: tuple[float, float] = (0.0, 0.0)
    too_coarse: bool = False
    final: bool = False

    @property
    def value(self) -> float:
        return self.average.mean

    @property
    def dt(self) -> float:
        return self.run.dt

    @property
    def tolerance(self) -> float:
        return tolerance(self.value, self.stderr)


@dataclass(frozen=True)
class Estimate:
    """A level with the error of its step, which is infinite if nothing bounds it.

    It is `converging` if that error is negligible or was seen to shrink with the step, and
    `last` if no finer one follows.
    """

    level: Level
    error: float
    converging: bool
    last: bool = False


def refinements(
    simulate_level: Callable[[Settings], Level],
    average: Callable[[Settings], Average],
    settings: Settings,
    allows: Callable[[float], bool],
) -> Iterator[Estimate]:
    """Estimates at ever finer steps, from that of `settings` down to the last that is allowed.

    `average` gives the value alone, for the runs that serve only for comparison.
    """

    def coarser(level: Level, ratio: float) -> Average:
        if math.isfinite(level.value) and not level.too_coarse:
            return average(replace(settings, dt=level.dt * ratio))
        return Average.unknown()

    level = simulate_level(settings)
    if level.final:
        yield Estimate(level, 0.0, converging=True, last=True)
        return
    values = [coarser(level, RATIO), level.average]
    was_unsettled = False
    while True:
        estimate = _estimate(level, values)
        # A finding that is not about the step, and appears at two step sizes, ends the refinement.
        unsettled = bool(level.unsettled) and math.isfinite(estimate.error)
        if level.final or estimate.error <= level.tolerance or (unsettled and was_unsettled):
            break
        if not allows(level.dt / RATIO):
            if not estimate.converging:
                # The step before may have been far too coarse to say anything about this one.
                change = abs(level.value - coarser(level, math.sqrt(RATIO)).mean)
                if 2 * change < estimate.error:
                    estimate = replace(estimate, error=2 * change)
            break
        yield estimate
        level, was_unsettled = simulate_level(replace(settings, dt=level.dt / RATIO)), unsettled
        values.append(level.average)
    yield replace(estimate, last=True)


def _estimate(level: Level, values: list[Average]) -> Estimate:
    """The error of the last of `values`, whose steps fall by `RATIO`."""
    change = difference(values[-1], values[-2])
    if level.too_coarse or not math.isfinite(change.mean):
        return Estimate(level, math.inf, converging=False)
    # Another step has other Brownian paths, so the change is itself uncertain.
    error = math.hypot(change.mean, change.error) / (RATIO - 1)
    if error <= level.tolerance:
        return Estimate(level, error, converging=True)
    # A large error may not shrink so fast: use the order that three steps show.
    earlier = values[-2].mean - values[-3].mean if len(values) > 2 else math.nan
    shrinkage = earlier / change.mean if change.mean else math.nan
    if shrinkage >= 2:
        return Estimate(level, error * (RATIO - 1) / (min(shrinkage, RATIO) - 1), converging=True)
    return Estimate(level, error * (RATIO - 1), converging=False)
