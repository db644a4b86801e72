"""Simulate, and keep what the driver saves."""

from __future__ import annotations

import math
from collections.abc import Set
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdewidgets.model import Model, limits

from . import kernels
from . import layout as at
from .codegen import plan
from .cpus import usable_cpus
from .inputs import event_inputs, model_inputs, start_regime, start_values
from .launch import Watch, launch
from .layout import Array
from .memory import aligned
from .settings import Settings


class Failure(NamedTuple):
    """Where a path first exploded or stopped being a number."""

    path: int
    time: float
    state: str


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
    first_path: int = 0,
) -> dict[str, Any]:
    """All that the driver needs for a run, the arrays for its results included."""
    paths, saves, states = settings.paths, len(save_steps), len(model.states)
    groups = -(-paths // at.LANES)
    fields = event_inputs(model, settings, muted)
    fields |= model_inputs(model, plan(model.equations, settings.method), settings, rare, muted)
    try:
        saved = aligned(states, at.SAVED_ROWS, saves, groups * at.LANES, zeroed=False)
        regimes = np.zeros((saves, groups * at.LANES), dtype=np.int8)
        faults = aligned(states, 2, groups * at.LANES)
        summaries = aligned(groups, states, at.SUMMARY_ROWS, at.LANES)
    except MemoryError:
        raise ValueError("The result does not fit in memory. Reduce paths or saves.") from None
    starts = fields["initial"][at.state_row(0) : at.state_row(states) : at.STATE_ROWS, None]
    summaries[:, :, at.START] = starts
    summaries[:, :, at.LEAST_MOVE] = np.inf
    fields |= {"saved": saved, "saved_regimes": regimes, "faults": faults, "summaries": summaries}
    fields["screens"] = aligned(groups * at.LANES)
    fields |= {"save_steps": np.ascontiguousarray(save_steps, dtype=np.int64), "saves": saves}
    fields |= {"dt": settings.step, "steps": int(save_steps[-1]), "longest_window": settings.steps}
    fields |= {"first_path": first_path, "paths": first_path + paths, "groups": groups}
    fields["kernel"] = kernels.kernel(model, settings.method).address
    return fields


class Record:
    """Runs a simulation, and holds its raw results for `Run` and for the checks.

    It stops at the last of `save_steps`. Its paths are those from `first_path` on, which must start
    a group. `overrides` replace fields of the driver's job.
    """

    def __init__(
        self,
        model: Model,
        settings: Settings,
        rare: str | None,
        muted: Set[str],
        save_steps: NDArray[np.int64],
        watch: Watch | None = None,
        first_path: int = 0,
        **overrides: int,
    ) -> None:
        self.model, self.settings, self.rare, self.muted = model, settings, rare, muted
        self.save_steps, self.dt, self.first_path = save_steps, settings.step, first_path
        self.t = settings.t_end * save_steps / settings.steps
        self.t[save_steps == settings.steps] = settings.t_end
        fields = job_fields(model, settings, save_steps, rare, muted, first_path)
        fields.update(overrides)
        launch(fields, min(settings.threads or usable_cpus(), fields["groups"]), watch)
        paths = np.s_[..., : settings.paths]
        self.saved: Array = fields["saved"][paths]  # states × `SAVED_ROWS` × saves × paths
        self.lanes: Array = fields["saved"]  # with the lanes that only fill the last group
        self.regimes: NDArray[np.int8] = fields["saved_regimes"][paths]  # saves × paths
        # Each is states × paths, and infinite if it never happened.
        self.failed_at, self.negative_at = fields["faults"][paths].swapaxes(0, 1)
        summaries = fields["summaries"].transpose(1, 2, 0, 3)
        # States × `SUMMARY_ROWS` × paths.
        self._summaries: Array = summaries.reshape(*summaries.shape[:2], -1)[paths]
        self.plan = plan(model.equations, settings.method)
        self.detailed = bool(fields.get("detailed"))
        self.screens: Array = fields["screens"][paths] / 2  # each path's peak, over all species
        # An integral may well be infinite, which is no failure.
        self.failures = () if "restarted" in overrides else self._blank_failed_paths()
        # The others are species beyond 1e308, whose logarithms run on unharmed.
        is_lost = ~np.isfinite(self.saved[:, at.STEPPED, -1]).all(axis=0)
        self.lost = tuple(failure for failure in self.failures if is_lost[failure.path])
        self.t.flags.writeable = self.saved.flags.writeable = False
        self._values: dict[str, Array] = {}

    def _blank_failed_paths(self) -> tuple[Failure, ...]:
        saved, failed_at = self.saved, self.failed_at
        names, failures = list(self.model.states), []
        for path in np.flatnonzero(np.isfinite(failed_at).any(axis=0)):
            state = failed_at[:, path].argmin()
            failures.append(Failure(int(path), float(failed_at[state, path]), names[state]))
            # A species beyond 1e308 whose logarithm runs on unharmed is left as infinite.
            if not np.isfinite(saved[:, at.STEPPED, -1, path]).all():
                after = self.t >= failures[-1].time - self.dt * 1e-6
                after[0] = False
                saved[:, at.STEPPED, after, path] = saved[:, at.AREA, after, path] = np.nan
        return tuple(sorted(failures, key=lambda failure: failure.time))

    def rows(self, name: str, row: int) -> Array:
        """One of a state's saved rows, as paths × saves."""
        return self.saved[list(self.model.states).index(name), row].T

    def summary(self, name: str, row: int) -> Array:
        """One row of what was kept of a state's errors, for each path."""
        return self._summaries[list(self.model.states).index(name), row]

    def in_logs(self, name: str) -> bool:
        return self.settings.method == "log-euler" and name in self.model.species

    def values(self, name: str) -> Array:
        if name not in self._values:
            values = self.rows(name, at.STEPPED)
            if self.in_logs(name):
                with np.errstate(over="ignore", under="ignore"):
                    values = np.exp(values)
                if name != self.rare:  # as it was typed, to the last digit
                    values[:, 0] = start_values(self.model, self.settings)[name]
                values.flags.writeable = False
            self._values[name] = values
        return self._values[name]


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
