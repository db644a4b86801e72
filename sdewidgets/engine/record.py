"""Simulate, and keep what the driver saves."""

from __future__ import annotations

import math
from collections.abc import Set
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdewidgets.model import Model, limits

from . import kernels
from . import layout as at
from .codegen import plan
from .cpus import usable_cpus
from .delays import Array
from .inputs import event_inputs, model_inputs, start_regime
from .launch import Watch, launch
from .memory import aligned
from .settings import Settings


@dataclass(frozen=True)
class Record:
    saved: Array  # states × `layout.SAVED_ROWS` × saves × paths
    regimes: NDArray[np.int8]  # saves × paths
    failed_at: Array  # states × paths; infinite if never
    negative_at: Array


class Events(NamedTuple):
    """One path's exact events. It is in ``regimes[k]`` from ``switch_times[k]``, the first 0."""

    switch_times: Array
    regimes: NDArray[np.int64]
    jump_times: Array
    marks: Array


def check_size(model: Model, paths: int, saves: int) -> None:
    size = math.ceil(min(paths, 10**30) / at.LANES) * at.LANES * saves
    size *= 8 * at.SAVED_ROWS * len(model.states) + 1
    if size > limits.RESULT_BYTES:
        raise ValueError(
            f"The result would take {size / 2**30:,.1f} GiB, above the limit of "
            f"{limits.RESULT_BYTES / 2**30:g} GiB. Reduce paths or saves; time averages and risks "
            "use every step whatever saves is."
        )


def job_fields(
    model: Model,
    settings: Settings,
    save_steps: NDArray[np.int64],
    rare: str | None,
    muted: Set[str],
) -> dict[str, Any]:
    """All that the driver needs for a run, the arrays for its results included."""
    paths, saves, states = settings.paths, len(save_steps), len(model.states)
    groups = -(-paths // at.LANES)
    fields = event_inputs(model, settings, muted)
    fields |= model_inputs(model, plan(model.equations, settings.method), settings, rare, muted)
    try:
        saved = aligned(states, at.SAVED_ROWS, saves, groups * at.LANES)
        regimes = np.zeros((saves, groups * at.LANES), dtype=np.int8)
        faults = aligned(states, 2, groups * at.LANES)
    except MemoryError:
        raise ValueError("The result does not fit in memory. Reduce paths or saves.") from None
    fields |= {"saved": saved, "saved_regimes": regimes, "faults": faults, "save_steps": save_steps}
    fields |= {"dt": settings.step, "steps": settings.steps, "saves": saves}
    fields |= {"paths": paths, "groups": groups}
    fields["kernel"] = kernels.kernel(model, settings.method).address
    return fields


def record(fields: dict[str, Any], threads: int | None, watch: Watch | None) -> Record:
    launch(fields, min(threads or usable_cpus(), fields["groups"]), watch)
    saved, regimes, faults = (
        fields[name][..., : fields["paths"]] for name in ("saved", "saved_regimes", "faults")
    )
    return Record(saved, regimes, faults[:, 0], faults[:, 1])


def list_events(model: Model, settings: Settings, muted: Set[str], path: int) -> Events:
    """Events do not depend on the states or on dt, so one step with no kernel finds them again."""
    first = start_regime(model, settings)
    fields = event_inputs(model, settings, muted)
    fields |= {"dt": settings.t_end, "steps": 1, "initial": np.zeros(at.HEADER)}
    fields |= {"first_path": path, "paths": path + 1, "groups": 1}
    fields["initial"][at.REGIME] = first
    log = np.empty((4096, 3))
    while (count := launch(fields | {"log": log, "log_size": len(log)})) > len(log):
        if 8 * 3 * count > limits.RESULT_BYTES / 4:
            raise ValueError(f"The path has {count:,} events, too many to list. Reduce t_end.")
        log = np.empty((count, 3))
    time, clock, outcome = log[:count].T
    switch = clock == at.SWITCH
    regimes = np.append(first, outcome[switch]).astype(np.int64)
    return Events(np.append(0.0, time[switch]), regimes, time[~switch], outcome[~switch])
