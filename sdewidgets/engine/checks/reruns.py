"""Run part of a simulation again, within a budget that is the same on every machine."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sdewidgets.engine import layout as at
from sdewidgets.engine.inputs import event_inputs
from sdewidgets.engine.inputs.delays import taps_per_step
from sdewidgets.engine.record import Record

# Work is counted in steps of one state in one group of paths, of about 25 ns each.
_ALLOWANCE = 3e6
SAVES = 100  # enough for the checks that read saved values


def rerun(
    record: Record,
    dt: float,
    path: int | None = None,
    until: float = math.inf,
    saves: int = 2,
    **overrides: int,
) -> Record:
    """All paths, or the group that holds `path`, with every state's error estimated."""
    first = 0 if path is None else path - path % at.LANES
    paths = record.first_path + record.settings.paths - first
    paths = paths if path is None else min(at.LANES, paths)
    settings = replace(record.settings, dt=dt, paths=paths)
    last = max(1, math.ceil(min(until / settings.step - 1e-6, settings.steps)))
    steps = spread_steps(last, saves)
    model, rare, muted = record.model, record.rare, record.muted
    return Record(model, settings, rare, muted, steps, None, first, detailed=True, **overrides)


def spread_steps(last: int, saves: int) -> NDArray[np.int64]:
    return np.linspace(0, last, min(saves, last + 1)).round().astype(np.int64)


def noiseless_pair(record: Record, intervals: int) -> tuple[Record, Record] | None:
    """The first group at dt and dt/2, saved at the same times, as far as can be afforded.

    Without Brownian noise two steps follow the same path, so their gap is half the error.
    """
    reach = min(record.t[-1], affordable_time(record, record.dt / 3, 1))
    steps = max(1, int(reach / record.dt + 1e-6))
    stride = -(-steps // intervals)
    saved = stride * np.arange(steps // stride + 1, dtype=np.int64)
    muted, first = {*record.muted, "white", "ou"}, record.first_path
    paths = min(at.LANES, record.settings.paths) if record.settings.per_path else at.LANES

    def run(parts: int) -> Record:
        settings = replace(record.settings, dt=record.dt / parts, paths=paths)
        return Record(record.model, settings, record.rare, muted, parts * saved, None, first)

    try:
        return run(1), run(2)
    except ValueError:  # the delays' memory is past its limit
        return None


def affordable_time(record: Record, dt: float, paths: int) -> float:
    """How far so many paths can be taken, for an allowance and the run's own work again."""
    own = _work(record, record.dt, record.settings.paths) * record.settings.t_end
    try:
        return (_ALLOWANCE + own) / _work(record, dt, paths) * (1 + 1e-9)
    except ValueError:  # the delays' memory is past its limit
        return 0.0


def _work(record: Record, dt: float, paths: int) -> float:
    """For one unit of time."""
    clocks = event_inputs(record.model, record.settings, record.muted, record.first_path)
    events = paths * (clocks["leaving"].max() + clocks["jump_rates"].max())
    if (counts := record.report("count")) is not None:
        events += math.ceil(paths / at.LANES) * 3 * counts.mean() / record.t[-1]
    size = len(record.model.states) + taps_per_step(record.model, dt) / 10
    return float((math.ceil(paths / at.LANES) / dt + events) * size)
