"""`simulate`: the one integrator's front door."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

from numpy.typing import ArrayLike

from sdewidgets.model import Model
from sdewidgets.model.model import require_model

from .checks import SimulationWarning
from .launch import Watch
from .per_path import PerPath
from .run import Run
from .settings import Settings, checked_muted


def simulate(
    model: Model,
    t_end: float,
    *,
    dt: float = 0.01,
    paths: int = 1,
    seed: int = 0,
    method: str = "log-euler",
    saves: int = 501,
    threads: int | None = None,
    schedule: Sequence[tuple[float, int | str]] | None = None,
    muted: Iterable[str] = (),
    per_path: Mapping[str, ArrayLike] | None = None,
) -> Run:
    """Simulate a model from time 0 to `t_end`.

    Parameters
    ----------
    dt
        The longest step. It is shortened evenly, so that the run ends exactly at `t_end`.
    paths, seed
        Path k depends on the seed and on k, but not on `paths`, `saves` or `threads`.
    method
        "log-euler" steps each species' logarithm, so it stays positive. "euler" and "milstein"
        step the state itself.
    saves
        How many times to keep. They fall on steps, so a run with fewer steps keeps fewer.
    threads
        By default, as many as the process has CPUs.
    schedule
        Fixed switches in place of the chain, such as ``[(0, "wet"), (30, "dry")]``.
    muted
        Kinds of noise to switch off: any of "white", "ou" and "jumps". The last includes the
        events that come at a rate.
    per_path
        For a state or a parameter, a start or a value for each path, such as ``{"x": starts}``.
        A parameter may also be a table of paths × regimes.

    Warns
    -----
    SimulationWarning
        If `dt` is coarse, or a path fails, goes negative or leaves a hypothesis of the model.
    """
    settings = Settings(t_end, dt, paths, seed, method, saves, threads, cast(Any, schedule))
    run = integrate(model, settings, muted=muted, per_path=per_path)
    for sentence in run.warnings:
        warnings.warn(sentence, SimulationWarning, stacklevel=2)
    return run


def integrate(
    model: Model,
    settings: Settings,
    *,
    rare: str | None = None,
    muted: Iterable[str] = (),
    watch: Watch | None = None,
    per_path: Mapping[str, ArrayLike] | None = None,
) -> Run:
    """As `simulate`, but it leaves its warnings in ``run.warnings``.

    The species `rare` starts at the logarithm `RARE_LOG`, so that it is absent for all others
    and the slope of its logarithm is its growth rate when rare. `watch` is called with the
    share done about every 20 ms, and may raise to stop the run.
    """
    require_model(model)
    if rare is not None:
        rare = model.require(rare, "species")
        if settings.method != "log-euler":
            raise ValueError('A species can be held rare only with method="log-euler".')
    if per_path is not None:
        settings = replace(settings, per_path=PerPath(model, per_path, settings.paths))
    return Run(model, settings, rare, checked_muted(muted), watch)
