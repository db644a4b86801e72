"""`Setup`, an immutable value that determines a run, and `Outcome`, the result of simulating it."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from sdewidgets.analysis import Report, thresholds
from sdewidgets.engine import Run, Settings, integrate
from sdewidgets.model import Model
from sdewidgets.model.caching import cached_property
from sdewidgets.model.checks import choice, number, shown
from sdewidgets.wording import listed

from .noise_sources import KINDS, mean_field, silenced
from .scheduler import Watch

if TYPE_CHECKING:  # an experiment without a census does not import the fitting package
    from sdewidgets.fitting.census import Census

SETTINGS = ("t_end", "dt", "paths", "seed", "method", "saves", "schedule")
OBSERVATIONS = ("census", "error", "error_size")
FIELDS = ("model", *SETTINGS, "muted", "noise_free", *OBSERVATIONS)
MEAN_FIELD_STEPS = 50_000  # at least

ErrorSize = float | dict[str, float] | None


@dataclass(frozen=True)
class Setup:
    """A model, its simulation settings, the muted kinds of noise, and any observations.

    :meta private:
    """

    model: Model
    settings: Settings
    muted: tuple[str, ...] = ()
    noise_free: bool = False
    census: Census | None = None
    error: str = "none"
    error_size: ErrorSize = None
    #: The positions of the controls that multiply several values. See factors.py.
    factors: Mapping[tuple[str, ...], float] = field(default_factory=dict, compare=False)

    def get(self, name: str) -> Any:
        """The value of one of `FIELDS`."""
        return getattr(self.settings if name in SETTINGS else self, name)

    def is_setting(self, key: str) -> bool:
        """Whether a key names one of `FIELDS`. The model's own names take precedence."""
        return key in FIELDS and key not in self.model.parameters and key not in self.model.states

    def changed(self, changes: Mapping[str, Any]) -> Setup:
        """A validated copy with some of `FIELDS` replaced."""
        for name in changes.keys() - {"factors"}:
            choice(name, "an experiment's setting", FIELDS)
        if "error" in changes:
            changes = {"error_size": None, **changes}
        new = {**vars(self), **changes}
        model, census = new["model"], new["census"]
        _check_same_names(model, self.model)
        error = choice(new["error"], "error", ("none", "lognormal", "poisson"))
        error_size = _checked_error_size(model, error, new["error_size"])
        settings = {name: changes[name] for name in SETTINGS if name in changes}
        if census is not None and census is not self.census:
            _check_census(model, census)
            model = starting_at_census(model, census)
            settings.setdefault("t_end", float(census.elapsed[-1]))
        if model.regimes != self.model.regimes:
            settings.setdefault("schedule", None)
        if settings.get("schedule") is not None:
            settings["schedule"] = _named_schedule(settings["schedule"], model)
        if new["noise_free"] not in (True, False):
            raise ValueError(f"noise_free must be True or False, but got {new['noise_free']!r}.")
        return Setup(
            model,
            dataclasses.replace(self.settings, **settings),
            _checked_kinds(new["muted"]),
            bool(new["noise_free"]),
            census,
            error,
            error_size,
            new["factors"],
        )

    def likelihood_arguments(self) -> dict[str, Any]:
        """The arguments of `log_likelihood` after the model. A lognormal error defaults to 0.1."""
        size = 0.1 if self.error == "lognormal" and self.error_size is None else self.error_size
        return {"census": self.census, "error": self.error, "error_size": size}

    @cached_property
    def effective_model(self) -> Model | None:
        """The model with the muted noise set to zero, or None if no parameter can do that."""
        return silenced(self.model, self.muted)

    @cached_property
    def noise_free_model(self) -> Model:
        """The model whose path, with all noise muted, is the noise-free path."""
        return self.model if "jumps" in self.muted else mean_field(self.model)

    @property
    def models(self) -> list[Model]:
        """The models that are simulated."""
        return [self.model, self.noise_free_model] if self.noise_free else [self.model]

    @cached_property
    def report(self) -> Report | None:
        """What is proved about `effective_model`."""
        return None if self.effective_model is None else thresholds(self.effective_model)


@dataclass(frozen=True)
class Outcome:
    """A finished simulation of an experiment.

    Attributes
    ----------
    setup : Setup
        What was simulated: its ``model``, ``settings`` and ``muted`` kinds of noise, and the
        ``report`` of what is proved about them.
    run : Run
        The paths.
    noise_free : Run or None
        The noise-free path, if the experiment asks for one.
    """

    setup: Setup
    run: Run
    noise_free: Run | None


def simulate_setup(setup: Setup, watch: Watch | None = None) -> Outcome:
    run = integrate(setup.model, setup.settings, muted=setup.muted, watch=watch)
    if not setup.noise_free:
        return Outcome(setup, run, None)
    one_path = dataclasses.replace(setup.settings, paths=1)
    if setup.noise_free_model is not setup.model:
        # Events are exact at any step, so the model's own may be far too long for their mean.
        parts = math.ceil(MEAN_FIELD_STEPS * one_path.dt / one_path.t_end)
        one_path = dataclasses.replace(one_path, dt=one_path.dt / parts)
    return Outcome(
        setup, run, integrate(setup.noise_free_model, one_path, muted=KINDS, watch=watch)
    )


def starting_at_census(model: Model, census: Census) -> Model:
    """The model, with each valid count in the first row as an initial value."""
    first = {name: float(census[name][0]) for name in census.names}
    return model.with_initial(
        **{n: c for n, c in first.items() if c > 0 or (c == 0 and n not in model.species)}
    )


def _check_same_names(new: object, old: Model) -> None:
    if not isinstance(new, Model):
        raise ValueError(f"model must be a Model, but got {type(new).__name__}.")
    if set(new.states) != set(old.states) or set(new.parameters) != set(old.parameters):
        raise ValueError(
            "An experiment's model can only be replaced by one with the same states and "
            "parameters. Give this model an Experiment of its own."
        )


def _check_census(model: Model, census: Any) -> None:
    from sdewidgets.fitting.census import Census

    if not isinstance(census, Census):
        raise ValueError(
            f"census must be a Census, but got {type(census).__name__}. Make one with "
            "sw.read_census."
        )
    if len(census) < 2:
        raise ValueError(
            "The census has one row, which only sets the initial values. Give two or more."
        )
    for name in census.names:
        if name not in model.states:
            raise ValueError(
                f"The census counts {shown(name)}, but the model's states are "
                f"{listed(model.states)}. Say which state was counted: "
                f"sw.read_census(census, counts={{{next(iter(model.states))!r}: {shown(name)}}})."
            )


def _checked_error_size(model: Model, error: str, size: Any) -> ErrorSize:
    if size is None:
        return None
    if error != "lognormal":
        raise ValueError('error_size is the size of a lognormal error: give error="lognormal" too.')
    if isinstance(size, Mapping):
        return {model.require(n): number(s, "error_size", least=0) for n, s in size.items()}
    return number(size, "error_size", least=0)


def _checked_kinds(muted: Any) -> tuple[str, ...]:
    given = muted if isinstance(muted, list | tuple | set | frozenset) else [muted]
    kinds = [choice(kind, "a muted kind of noise", KINDS) for kind in given]
    return tuple(kind for kind in KINDS if kind in kinds)


def _named_schedule(schedule: Any, model: Model) -> tuple[tuple[float, str], ...]:
    try:
        pairs = [(time, regime) for time, regime in schedule]
    except (TypeError, ValueError):
        raise ValueError(
            f"schedule must be a list of (time, regime) pairs, such as "
            f"[(0, {model.regimes[0]!r})], but got {schedule!r}."
        ) from None
    return tuple((time, model.regimes[model.regime_index(regime)]) for time, regime in pairs)
