"""Measure how fast a species grows while it is rare."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sdewidgets.analysis.influence import Influence, influence_on
from sdewidgets.analysis.wording import listed, with_error
from sdewidgets.engine import RARE_LOG, Run, Settings, integrate
from sdewidgets.model import Model
from sdewidgets.model.model import require_model

from .averages import BAR, CLEAR, average, window
from .residents import dying_and_moving, later_starts, ratio_shifts, rests_on_own_past

RECOVERS = "recovers"
CANNOT_RECOVER = "cannot recover"
TOO_CLOSE = "too close to call"
NOT_SETTLED = "not settled"

DEFAULT_PATHS = 64
_DEFAULT_STEPS_AT_MOST = 200_000
_SAVES = 401
_FEWEST_STEPS = 20
# Shares of the run: what is left out at the start, and each slope of the window on the rest.
_BURN_IN = 0.15
_RAMP = 0.2
# A drift below this share of the rate widens the error bar. A larger one unsettles the rate.
_TOLERATED = 0.05
# Fewer random events than this, over all paths, say too little about their spread.
_FEWEST_EVENTS = 20


@dataclass(frozen=True, repr=False)
class InvasionRate:
    """The measured long-run growth rate of a species' logarithm while it is rare.

    Attributes
    ----------
    species : str
    value : float
        The estimate; NaN if any path failed. It is no verdict when the outcome is
        ``"not settled"``.
    stderr : float
        Its standard error, widened for few paths and for any drift that is left, so that
        ``value ± 2 stderr`` covers the truth 95 times in 100.
    outcome : str
        ``"recovers"``, ``"cannot recover"``, ``"too close to call"`` or ``"not settled"``.
    reason : str
        Why, in words.
    warnings : tuple of str
        What the simulation warned of, such as a coarse step.
    """

    species: str
    value: float
    stderr: float
    outcome: str
    reason: str
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        figure = with_error(self.value, self.stderr)
        headline = f"Invasion rate of {self.species}: {figure} ({self.outcome})"
        return "\n".join([headline, self.reason, *self.warnings])


def invasion_rate(
    model: Model,
    species: str,
    *,
    t_end: float | None = None,
    dt: float | None = None,
    paths: int = DEFAULT_PATHS,
    seed: int = 0,
    threads: int | None = None,
    muted: Sequence[str] = (),
    watch: Callable[[float], object] | None = None,
) -> InvasionRate:
    """Measure the long-run slope of log x while x is held at zero and the others run on.

    A positive rate means that the species recovers from rarity. A negative one means that it
    cannot, although it may live long from a high start.

    Parameters
    ----------
    model : Model
    species : str
    t_end : float, optional
        By default four times the model's own span, and longer if its environment is slow.
    dt : float, optional
        By default the model's own step. The error bar does not include the step's error.
    paths, seed, threads, muted
        As for `simulate`.
    watch : callable, optional
        Called often with the share of the work that is done. It may raise to cancel.

    Returns
    -------
    InvasionRate
        With ``.value``, ``.stderr``, ``.outcome`` and ``.reason``.
    """
    species = require_model(model).require(species, "species")
    influence = influence_on(model, species, muted)
    settings = long_run(model, influence.memory, t_end, dt, paths, seed, threads)
    run = integrate(model, settings, rare=species, muted=muted, watch=watch)

    def result(value: float, stderr: float, outcome: str, reason: str) -> InvasionRate:
        return InvasionRate(species, value, stderr, outcome, reason, tuple(run.warnings))

    if flaw := _flaw(run, species):
        return result(math.nan, math.nan, NOT_SETTLED, flaw)

    # By this time the start is felt far less than the error bar, which narrows with the paths.
    forgotten = influence.memory * math.log(20 * math.sqrt(settings.paths))
    end = float(run.t[-1])
    start = min(max(_BURN_IN * end, forgotten), end / 2)
    weights = window(run.t, start, end, _RAMP)
    slopes = _slopes(run, species)
    rate = average(slopes, weights)
    # Each step rounds a logarithm that is as large as RARE_LOG.
    stderr = math.hypot(rate.reach(BAR) / BAR, math.ulp(RARE_LOG) / run.dt)

    def unsettled(reason: str) -> InvasionRate:
        return result(rate.mean, stderr, NOT_SETTLED, reason)

    if reason := _too_short(influence, settings, start, forgotten):
        return unsettled(reason)
    dying, moving = dying_and_moving(run, influence.linked, start)
    down, up = ratio_shifts(run, species, dying, influence.linked) if dying else (0.0, 0.0)
    lowest, highest = rate.mean + down, rate.mean + up
    if down != up and not (lowest > BAR * stderr or highest < -BAR * stderr):
        return unsettled(
            f"{listed(dying)} cannot last without {species}, and growth then depends on which "
            "is the rarest: a rate measured among dying residents is no verdict."
        )
    if moving := [name for name in moving if name in influence.states]:
        return unsettled(f"There is still a trend in {listed(moving)}: try a larger t_end.")

    tolerated = max(CLEAR * stderr, _TOLERATED * abs(rate.mean))
    leftover = 0.0
    residents = [name for name in influence.states if name in model.species]
    if starts := later_starts(run, residents, dying):
        # With the same random numbers, the two runs differ only by what is left of the start.
        still_watch = None if watch is None else lambda _: watch(1.0)
        again = integrate(
            model.with_initial(**starts), settings, rare=species, muted=muted, watch=still_watch
        )
        limit = average(_slopes(again, species), weights).mean
        leftover = abs(limit - rate.mean)
        if not leftover <= tolerated:
            cause = f"{listed(dying)} dying out" if dying else f"the start of {listed([*starts])}"
            heading = f", and is heading for about {limit:.3g}" if math.isfinite(limit) else ""
            return unsettled(f"The rate still feels {cause}{heading}: try a larger t_end.")
    drift = _drift(run.t, slopes, weights, start)
    if drift > (BAR * stderr if influence.trend else tolerated):
        return unsettled("The rate still drifts from one part of the run to the next.")

    stderr = math.hypot(stderr, max(leftover, drift))
    outcome, reason = _outcome(species, rate.mean, stderr)
    if down != up:
        reason += (
            f" As it catches up with the dying {listed(dying)}, the rate keeps its sign but may "
            f"lie anywhere from {lowest:.3g} to {highest:.3g}."
        )
    return result(rate.mean, stderr, outcome, reason)


def long_run(
    model: Model,
    memory: float,
    t_end: float | None,
    dt: float | None,
    paths: int,
    seed: int,
    threads: int | None,
) -> Settings:
    """Checked settings for a long-run measurement, with the defaults filled in."""
    if t_end is None:
        longest = max(model.t_end, _DEFAULT_STEPS_AT_MOST * model.dt)
        t_end = min(max(4 * model.t_end, 40 * memory), longest)
    step = model.dt if dt is None else dt
    settings = Settings(t_end, dt=step, paths=paths, seed=seed, saves=_SAVES, threads=threads)
    if settings.t_end < _FEWEST_STEPS * settings.dt:
        raise ValueError(
            f"A long-run rate needs at least {_FEWEST_STEPS} steps, but t_end={settings.t_end:g} "
            f"and dt={settings.dt:g} give fewer. Raise t_end or lower dt."
        )
    return settings


def _slopes(run: Run, species: str) -> np.ndarray:
    return np.diff(run.log(species)) / np.diff(run.t)


def _flaw(run: Run, species: str) -> str | None:
    """Why a run measures nothing at all."""
    logs = run.log(species)
    if run.failures:
        path, time, state = min(run.failures, key=lambda failure: failure[1])
        return (
            f"{len(run.failures)} of {len(logs)} paths failed, first in {state} at t = {time:.4g} "
            f"on path {path}, and the others alone would give a biased rate. Try a smaller dt, "
            f"and check that the equations have a value at {species} = 0."
        )
    if rests_on_own_past(run, species):
        return (
            f"The growth of {species} depends on the ratio of its past to its present, which has "
            "no value at zero. Simulate from a tiny start, and read the slope of run.log instead."
        )
    if not np.isfinite(logs).all() or logs.max() > RARE_LOG / 2:
        return f"The growth of {species} has no finite limit as it becomes rare."
    return None


def _too_short(
    influence: Influence, settings: Settings, start: float, forgotten: float
) -> str | None:
    """Why the model alone shows that a run of this size cannot give the long-run rate."""
    if influence.closed_classes > 1:
        return (
            "The chain can be trapped in different regimes on different paths, so there is no "
            "single long-run rate: measure each with model.in_regime()."
        )
    if math.isinf(forgotten):
        return f"The start is never forgotten, because {influence.slowest} does not settle."
    if start < forgotten:
        return (
            f"The run is too short for {influence.slowest} to average out: "
            f"try a t_end of {8 * forgotten:.3g} or more."
        )
    events = influence.event_rate * (settings.t_end - start) * settings.paths
    if events < _FEWEST_EVENTS:
        return (
            f"The run holds too few {influence.rarest} (about {events:.2g}) to show their "
            "effect: try a larger t_end, or more paths."
        )
    return None


def _drift(t: np.ndarray, slopes: np.ndarray, weights: np.ndarray, start: float) -> float:
    """How far the rate in the early, middle or late part clearly is from that of the whole."""
    marks = np.linspace(start, t[-1], 5)
    parts = [average(slopes, window(t, marks[i], marks[i + 2]) - weights) for i in range(3)]
    return max((abs(part.mean) for part in parts if part.is_clear), default=0.0)


def _outcome(species: str, value: float, stderr: float) -> tuple[str, str]:
    if abs(value) <= BAR * stderr:
        return TOO_CLOSE, "The error bar covers zero: more paths or a larger t_end narrow it."
    if value > 0:
        return RECOVERS, f"While rare, {species} grows on average, so it recovers."
    return CANNOT_RECOVER, f"While rare, {species} declines on average, so it cannot recover."
