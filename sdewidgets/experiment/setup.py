"""Everything that decides a run, as one immutable value, and the runs made from it."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from sdewidgets.analysis import Report, thresholds
from sdewidgets.engine import Run, Settings, integrate
from sdewidgets.model import Model
from sdewidgets.model.caching import cached_property
from sdewidgets.model.checks import choice

from . import counting
from .noise_sources import KINDS, silenced
from .scheduler import Watch

if TYPE_CHECKING:
    from sdewidgets.fitting.census import Census

SETTINGS = ("t_end", "dt", "paths", "seed", "method", "saves", "schedule")
FIELDS = ("model", *SETTINGS, "muted", "noise_free", *counting.COUNTING)


@dataclass(frozen=True)
class Setup:
    """A model, how to simulate it, and which kinds of noise are switched off."""

    model: Model
    settings: Settings
    muted: tuple[str, ...] = ()
    noise_free: bool = False
    census: Census | None = None
    error: str = "none"
    error_size: counting.ErrorSize = None
    #: Where the controls stand that multiply several values. See factors.py.
    factors: Mapping[tuple[str, ...], float] = field(default_factory=dict, compare=False)

    def get(self, name: str) -> Any:
        """The value of one of `FIELDS`."""
        return getattr(self.settings if name in SETTINGS else self, name)

    def is_setting(self, key: str) -> bool:
        """Whether a key names one of `FIELDS`. The model's own names come first."""
        return key in FIELDS and key not in self.model.parameters and key not in self.model.states

    def changed(self, changes: Mapping[str, Any]) -> Setup:
        """A checked copy with some of `FIELDS` replaced."""
        for name in changes.keys() - {"factors"}:
            choice(name, "an experiment's setting", FIELDS)
        model = changes.get("model", self.model)
        _check_same_names(model, self.model)
        settings = {name: changes[name] for name in SETTINGS if name in changes}
        kept = {**vars(self), **({"error_size": None} if "error" in changes else {}), **changes}
        census, error, error_size = counting.checked(model, *map(kept.get, counting.COUNTING))
        if census is not None and census is not self.census:
            model = counting.started(model, census)
            settings.setdefault("t_end", float(census.elapsed[-1]))
        if model.regimes != self.model.regimes:
            settings.setdefault("schedule", None)
        if settings.get("schedule") is not None:
            settings["schedule"] = _named_schedule(settings["schedule"], model)
        muted = changes.get("muted", self.muted)
        if not isinstance(muted, list | tuple | set | frozenset):
            muted = [muted]
        for kind in muted:
            choice(kind, "a muted kind of noise", KINDS)
        noise_free = changes.get("noise_free", self.noise_free)
        if noise_free not in (True, False):
            raise ValueError(f"noise_free must be True or False, but got {noise_free!r}.")
        return Setup(
            model,
            dataclasses.replace(self.settings, **settings),
            tuple(kind for kind in KINDS if kind in muted),
            bool(noise_free),
            census,
            error,
            error_size,
            changes.get("factors", self.factors),
        )

    def likelihood_arguments(self) -> dict[str, Any]:
        """What `log_likelihood` needs beside the model. A lognormal error's usual size is 0.1."""
        size = 0.1 if self.error == "lognormal" and self.error_size is None else self.error_size
        return {"census": self.census, "error": self.error, "error_size": size}

    @cached_property
    def effective_model(self) -> Model | None:
        """The model with the muted noise set to zero, or None if no parameter can do that."""
        return silenced(self.model, self.muted)

    @cached_property
    def report(self) -> Report | None:
        """What is proved about `effective_model`."""
        return None if self.effective_model is None else thresholds(self.effective_model)


@dataclass(frozen=True)
class Outcome:
    """A setup's run, and its noise-free path if that was asked for."""

    setup: Setup
    run: Run
    noise_free: Run | None


def perform(setup: Setup, watch: Watch | None = None) -> Outcome:
    """Simulate a setup."""
    run = integrate(setup.model, setup.settings, muted=setup.muted, watch=watch)
    calm = None
    if setup.noise_free:
        one_path = dataclasses.replace(setup.settings, paths=1)
        calm = integrate(setup.model, one_path, muted=KINDS, watch=watch)
    return Outcome(setup, run, calm)


def _check_same_names(new: object, old: Model) -> None:
    if not isinstance(new, Model):
        raise ValueError(f"model must be a Model, but got {type(new).__name__}.")
    if set(new.states) != set(old.states) or set(new.parameters) != set(old.parameters):
        raise ValueError(
            "An experiment's views are made for its states and parameters, and this model has "
            "others. Give it an Experiment of its own."
        )


def _named_schedule(schedule: Any, model: Model) -> tuple[tuple[float, str], ...]:
    try:
        pairs = [(time, regime) for time, regime in schedule]
    except (TypeError, ValueError):
        raise ValueError(
            f"schedule must be a list of (time, regime) pairs, such as "
            f"[(0, {model.regimes[0]!r})], but got {schedule!r}."
        ) from None
    return tuple((time, model.regimes[model.regime_index(regime)]) for time, regime in pairs)
