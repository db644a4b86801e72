"""`Run`: the result of a simulation."""

from __future__ import annotations

import warnings
from collections.abc import Set
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from sdewidgets.model import Model, Variable
from sdewidgets.model.checks import number, whole_number
from sdewidgets.model.files import safe_cell

from . import layout as at
from .checks import SimulationWarning, diagnose
from .launch import Watch
from .layout import Array
from .record import Events, Record, check_size, list_events
from .settings import Settings

if TYPE_CHECKING:
    import pandas as pd


class Run:
    """Simulated paths. ``run["x"]`` is a read-only array of paths × saves.

    Attributes
    ----------
    t
        The saved times, from 0 to exactly ``t_end``.
    dt
        The step that was used.
    failures
        The paths that exploded or turned NaN, earliest first. Their values are NaN from then on.
    """

    def __init__(
        self,
        model: Model,
        settings: Settings,
        rare: str | None = None,
        muted: Set[str] = frozenset(),
        watch: Watch | None = None,
        save_steps: NDArray[np.int64] | None = None,
    ) -> None:
        self.model, self.settings, self.dt = model, settings, settings.step
        if save_steps is None:
            check_size(model, settings.paths, min(settings.saves, settings.steps + 1))
            save_steps = settings.save_steps()
        self._record = Record(model, settings, rare, muted, save_steps, watch)
        self.t, self.failures = self._record.t, self._record.failures

    def __getitem__(self, name: str) -> Array:
        return self._record.values(self.model.require(name))

    def log(self, name: str) -> Array:
        """A state's logarithm. Under log-euler it is right even where the state underflows."""
        name = self.model.require(name)
        if self._record.in_logs(name):
            return self._record.rows(name, at.STEPPED)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(self[name])

    @cached_property
    def regime(self) -> NDArray[np.int64]:
        """Each path's regime at each saved time, counted from 0."""
        return self._record.regimes.T.astype(np.int64)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What there is to doubt about this run, in sentences."""
        return tuple(diagnose(self._record))

    def events(self, path: int = 0) -> Events:
        """The exact times of one path's switches and jumps."""
        path = whole_number(path, "path", most=self.settings.paths - 1)
        return list_events(self.model, self.settings, self._record.muted, path)

    def time_average(self, name: str, after: float = 0, power: float = 1) -> Array:
        """Each path's average of a state, raised to `power`, from `after` to the end.

        It is summed over every step. If `after` is not a saved time, or `power` is not 1, the
        same paths are simulated again to get it.
        """
        name = self.model.require(name)
        after, t_end = number(after, "after", least=0), self.settings.t_end
        if after >= t_end:
            raise ValueError(f"after must be less than t_end, {t_end:g}, but got {after:g}.")
        position = after / self.dt
        around = [int(position + 1e-6), int(np.ceil(position - 1e-6))]
        steps = np.array(sorted({0, *around, self.settings.steps}), dtype=np.int64)
        integral = self._integral(name, power, steps)
        below, above = (integral[:, np.searchsorted(steps, step)] for step in around)
        with np.errstate(invalid="ignore"):
            before = below + (above - below) * (position - around[0])
            return (integral[:, -1] - before) / (t_end - after)

    def running_average(self, name: str, power: float = 1) -> Array:
        """Each path's time average from 0 to each saved time. See `time_average`."""
        name = self.model.require(name)
        later = self._integral(name, power, self._record.save_steps)[:, 1:] / self.t[1:]
        return np.column_stack([self[name][:, 0] ** power, later])

    def _integral(self, name: str, power: float, steps: NDArray[np.int64]) -> Array:
        model, columns = self.model, np.searchsorted(self._record.save_steps, steps)
        if number(power, "power") != 1:
            model = _with_integral(model, name, power)
        elif (self._record.save_steps[columns] == steps).all():
            return self._record.rows(name, at.AREA)[:, columns] / 2
        again = Run(model, self.settings, self._record.rare, self._record.muted, save_steps=steps)
        return (
            again._record.rows(name, at.AREA) / 2 if power == 1 else again[list(model.states)[-1]]
        )

    def risk(self, name: str, below: float = 0.01) -> Array:
        """Over `t`, the share of paths that have been below a level at any step so far."""
        name, below = self.model.require(name), number(below, "below")
        level = below
        if self._record.in_logs(name):
            level = np.log(below) if below > 0 else -np.inf
        fallen = self._record.rows(name, at.LOWEST) < level
        known = fallen | ~np.isnan(self._record.rows(name, at.STEPPED))
        if not known.all():
            warnings.warn(
                f"{(~known[:, -1]).sum()} path(s) failed before {name} fell below {below:g}. From "
                "then on the risk is a share of the others; see run.failures.",
                SimulationWarning,
                stacklevel=2,
            )
        with np.errstate(invalid="ignore"):
            return fallen.sum(axis=0) / known.sum(axis=0)

    def to_frame(self) -> pd.DataFrame:
        """A tidy table: a row for each path and saved time, and a column for each state."""
        import pandas as pd

        paths, saves = self.regime.shape
        names = np.array([safe_cell(name) for name in self.model.regimes], dtype=object)
        index = {
            "path": np.repeat(np.arange(paths), saves),
            "t": np.tile(self.t, paths),
            "regime": names[self.regime.ravel()],
        }
        # A state may be called "path" too; no state's name holds a space.
        columns = {
            f"{key} index" if key in self.model.states else key: v for key, v in index.items()
        }
        return pd.DataFrame(columns | {name: self[name].ravel() for name in self.model.states})

    def __repr__(self) -> str:
        paths = self.settings.paths
        failed = f", {len(self.failures)} failed" * bool(self.failures)
        count = f"{paths} path{'s' * (paths != 1)}"
        return f"<Run of {self.model.name!r}: {count} to t = {self.t[-1]:g}{failed}>"


def _with_integral(model: Model, name: str, power: float) -> Model:
    """The model with one more state, which integrates a power and disturbs no random number."""
    taken = {*model.states, *model.parameters, *model.delays, *model.definitions, *model.criteria}
    state, exponent = [f"extra{i}" for i in range(len(taken) + 2) if f"extra{i}" not in taken][:2]
    return model.replace(
        states={**model.states, state: Variable(f"{name}**{exponent}")},
        parameters={**model.parameters, exponent: power},
        scenarios=None,
    )
