"""Judge whether dt was fine enough, from how fast the rates change where the paths went."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from sdewidgets.engine import layout as at
from sdewidgets.engine.codegen import plan
from sdewidgets.engine.inputs import gate_values
from sdewidgets.engine.layout import Array
from sdewidgets.engine.record import Record
from sdewidgets.engine.schemes import H
from sdewidgets.model.equations import DelayEquation
from sdewidgets.model.text.evaluate import evaluate
from sdewidgets.model.text.expr import PAST
from sdewidgets.model.text.quadrature import mark_quadrature

# A step as a share of the model's shortest time scale.
COARSE = 0.3
SUGGESTED = 0.05
_SAMPLES = 24
_WITHIN_STEP = np.array([0.31, 0.62])  # uneven, so that no period hides between them


def suggested_step(run: Record) -> float | None:
    """A better dt, or None if this one will do."""
    with np.errstate(all="ignore"):
        speeds = _speeds(run)
    # A passing spike does no harm, but an overshoot at the very start sets the whole path.
    speed = max(np.sort(speeds)[int(0.8 * _SAMPLES)], speeds[0] / 3)
    if speed * run.dt <= COARSE:
        return None
    step = SUGGESTED / min(speed, 1e100)
    unit = 10.0 ** math.floor(math.log10(step))
    return max(digit for digit in (1, 2, 5) if digit * unit <= step * (1 + 1e-9)) * unit


def _speeds(run: Record) -> Array:
    """One over the shortest time scale, at the start and at a sample of saved points."""
    model, count = run.model, len(run.model.states)
    steps = plan(model.equations, run.settings.method).steps
    columns = np.ceil(np.linspace(0, len(run.t) - 1, _SAMPLES)).astype(int)
    paths = np.arange(_SAMPLES) % run.settings.paths
    points = run.saved[:, at.STEPPED, columns, paths]
    in_logs = np.array([[step.in_logs] for step in steps.values()])
    nudges = 1e-5 * np.where(in_logs, 1, np.abs(points) + 1e-3)

    # Variant 0 is the point itself. Then each state is nudged in turn, and then the time.
    variants = np.repeat(points[None], 1 + count + len(_WITHIN_STEP), axis=0)
    variants[1 + np.arange(count), np.arange(count)] += nudges
    regimes = run.regimes[columns, paths]
    values: dict[str, Any] = {name: value[regimes] for name, value in model.values.items()}
    values |= gate_values(run.muted) | {H.name: 0.0}
    # Saved times could all fall at one phase of a season; these never do.
    times = run.t[-1] * np.sort(np.arange(_SAMPLES) * (5**0.5 - 1) / 2 % 1)
    values["t"] = times + run.dt * np.append(np.zeros(1 + count), _WITHIN_STEP)[:, None]
    values |= zip(steps, np.where(in_logs, np.exp(variants), variants).swapaxes(0, 1), strict=True)
    for name, delay in model.equations.delays.items():
        values[name] = values[delay.state] * _weight(delay, values)

    rates, speeds = np.zeros_like(variants), [np.zeros(_SAMPLES)]
    for index, (name, step) in enumerate(steps.items()):
        if _is_exact(run, name):
            continue
        rates[:, index] = evaluate(step.rate, values)
        if step.in_logs and _is_crowded(run, name):
            # Growing e-fold in a step overshoots, however calm the points between crashes look.
            speeds.append(COARSE * rates[0, index])
        for noise in step.noise.values():
            if name in noise.symbols:
                g = evaluate(noise, values)
                speeds.append(((g[1 + index] - g[0]) / nudges[index]) ** 2)
    jacobians = ((rates[1 : 1 + count] - rates[0]) / nudges[:, None]).T
    jacobians = _finite(jacobians)
    # Row sums bound the eigenvalues, and most often show at once that they do not matter.
    if np.abs(jacobians).sum(axis=2).max() * run.dt > COARSE:
        speeds.append(np.abs(np.linalg.eigvals(jacobians)).max(axis=1))
    # Forcing is too quick if, within a step, it covers much of the range that it has overall.
    for index in [i for i, step in enumerate(steps.values()) if "t" in step.rate.symbols]:
        change = np.abs(_finite(rates[1 + count :, index] - rates[0, index])).max(axis=0)
        scale = np.abs(_finite(rates[0, index])).max() + change.max() + 1e-9
        speeds.append(change / scale / (run.dt * _WITHIN_STEP[-1]))
    return _finite(np.array(speeds)).max(axis=0)


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0)


def _is_crowded(run: Record, name: str) -> bool:
    own = {name, *(past for past, delay in run.model.delays.items() if delay.state == name)}
    return not own.isdisjoint(run.model.equations.states[name].drift.symbols)


def _is_exact(run: Record, name: str) -> bool:
    """Whether it is an OU process with constant coefficients that no other state reads."""
    states = run.model.equations.states
    if states[name].kind != "ou":
        return False
    own = {symbol for term in states[name].terms() for symbol in term.symbols}
    read = any(name in t.symbols for n, state in states.items() if n != name for t in state.terms())
    return not read and own <= {name, *run.model.parameters}


def _weight(delay: DelayEquation, values: dict[str, Any]) -> Any:
    """What a delay makes of a state that has been 1 throughout."""
    if delay.kernel is None:
        return 1.0
    points, weights = mark_quadrature(1, 12)
    lag = evaluate(delay.lag, values)
    kernel = evaluate(delay.kernel, {**values, PAST.name: -lag * points[:, None]})
    return lag * (kernel * weights[:, None]).sum(axis=0)
