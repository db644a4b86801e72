"""How long a measurement runs, and how fine its step may become."""

import math
from dataclasses import replace

import numpy as np

from sdewidgets.engine import Run, Settings, integrate
from sdewidgets.engine.launch import Watch
from sdewidgets.model import Model, limits
from sdewidgets.model.text.evaluate import evaluate
from sdewidgets.model.text.expr import PAST

from .step_error import RATIO

DEFAULT_PATHS = 64
FEWEST_STEPS = 20
# The most steps of a refined run with the default paths: in general, and for one of many cells.
BUDGET = 4_000_000
SMALL_BUDGET = 1_000_000

_DEFAULT_STEPS_AT_MOST = 200_000
_SAVES = 401
# About this many terms of a delay's sum cost as much as a step.
_TERMS_A_STEP = 20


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
    if settings.t_end < FEWEST_STEPS * settings.dt:
        raise ValueError(
            f"A long-run rate needs at least {FEWEST_STEPS} steps, but t_end={settings.t_end:g} "
            f"and dt={settings.dt:g} give fewer. Raise t_end or lower dt."
        )
    return settings


def finest_step(model: Model, settings: Settings, budget: int) -> float:
    """The shortest step that the budget allows. It counts work, so that a result repeats."""
    steps = budget * min(1, DEFAULT_PATHS / settings.paths)
    lags, summed = _lags(model)
    # The root of (t_end/dt) (1 + summed/dt/_TERMS_A_STEP) = steps.
    plain = settings.t_end / steps
    affordable = plain / 2 + math.sqrt(plain**2 / 4 + plain * summed / _TERMS_A_STEP)
    # However large the first run, it can be checked against one finer run.
    wanted = min(affordable, 0.99 * settings.step / RATIO)
    return max(wanted, 2 * lags / limits.DELAY_POINTS, 2 * settings.t_end / limits.STEPS)


def refined_run(model: Model, settings: Settings, finest: float, watch: Watch | None) -> Run:
    """A run whose step is refined, to no less than `finest`, until it is not found coarse."""
    while True:
        if watch is not None:
            watch(0.0)
        run = integrate(model, settings, watch=watch)
        if run.dt / RATIO < finest or not run.step_faults:
            return run
        settings = replace(settings, dt=run.dt / RATIO)


def coarsest_step(model: Model) -> float:
    """The longest step in which the engine takes the model's events."""
    clock = model.equations.jump_rate
    jumps = 0.0 if clock is None else np.max(evaluate(clock, model.values))
    rate = float(max(-model.generator.min(), jumps))
    return limits.EVENTS_PER_STEP / rate if rate else math.inf


def _lags(model: Model) -> tuple[float, float]:
    """The sum of all lags, and of those whose kernel must be summed afresh at each step."""
    lags = summed = 0.0
    for delay in model.equations.delays.values():
        lag = np.broadcast_to(evaluate(delay.lag, model.values), len(model.regimes))
        lags += lag.sum()
        if delay.kernel is not None and PAST.name in delay.kernel.symbols:
            past = -lag * np.array([[0.1], [0.3], [0.5]])
            near, middle, far = evaluate(delay.kernel, {**model.values, PAST.name: past})
            if not np.allclose(near * far, middle**2, atol=0):  # as they are if it is exponential
                summed += lag.max()
    return float(lags), float(summed)
