"""Check an experiment against a task's goal, its target values and its forbidden changes."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sdewidgets.experiment import Experiment, Watch, factors
from sdewidgets.experiment.keys import parse_key
from sdewidgets.experiment.noise_sources import noise_parameters
from sdewidgets.experiment.setup import Setup
from sdewidgets.model.checks import number, shown, words
from sdewidgets.model.text.typeset import unicode_name
from sdewidgets.widgets.base.elements import as_list
from sdewidgets.wording import listed

TOLERANCE = 0.04  # a slider this close to its target, in relative terms, has reached it
FIT = "fit"  # in `forbid`, the button Fit


class Goal:
    """A predicate on the experiment, evaluated once for each run."""

    def __init__(self, goal: Callable[[Experiment], Any], what: str = "goal") -> None:
        self._goal, self._what = goal, what
        self._last: tuple[object, bool] = (None, False)

    def is_met(self, experiment: Experiment) -> bool:
        checked, met = self._last
        state = experiment.outcome if experiment.simulates else experiment.setup
        if checked is not state:
            result = self._goal(experiment)
            if not isinstance(result, bool | np.bool_):
                raise ValueError(
                    f"{self._what} must return True or False, but gave {shown(result)}."
                )
            self._last = state, (met := bool(result))
        return met

    def work(self, experiment: Experiment) -> Callable[[Watch], Iterator[bool]]:
        """`is_met` as background work, on a copy because the controls may move meanwhile."""
        frozen = copy.copy(experiment)

        def check(watch: Watch) -> Iterator[bool]:
            yield self.is_met(frozen)

        return check


class Targets:
    """Values that controls must each have been moved to, or beyond, at some time."""

    def __init__(self, experiment: Experiment, targets: Mapping[str, float]) -> None:
        self._targets = {key: number(value, f"until[{key!r}]") for key, value in targets.items()}
        self._starts = {key: number(position(experiment.setup, key), key) for key in targets}
        for key, start in self._starts.items():
            if start == self._targets[key]:
                raise ValueError(f"until asks for {key} = {start:g}, which is where it starts.")
        self.reached: set[str] = set()

    def are_met(self, setup: Setup) -> bool:
        for key, target in self._targets.items():
            distance = target - self._starts[key]
            remaining = (target - position(setup, key)) * np.sign(distance)
            if remaining <= TOLERANCE * min(abs(distance), abs(target or distance)):
                self.reached.add(key)
        return len(self.reached) == len(self._targets)


class Rules:
    """The parameters and settings that must keep their starting values, and the forbidden tools."""

    def __init__(self, experiment: Experiment, forbid: str | Sequence[str]) -> None:
        self.keys = tuple(words(key, "What is forbidden") for key in as_list(forbid))
        setup = experiment.baseline
        self.tools = {FIT} & ({*self.keys} - {*setup.model.parameters, *setup.model.states})
        self._guarded = {key: _guarded(setup, key) for key in self.keys if key not in self.tools}

    def broken(self, setup: Setup) -> tuple[str, ...]:
        return tuple(key for key, first in self._guarded.items() if not _kept(setup, key, first))

    def sentence(self, broken: Sequence[str] = ()) -> str:
        """The rule or its violation. They share a line, so the layout holds still during a drag."""
        names = listed([self._guarded[key].name for key in broken or self._guarded])
        if broken:
            return f"⚠ That does not count, because you changed {names}. Change it back, or reset."
        rules = [f"Do not change {names}."] if self._guarded else []
        if self.tools:
            rules.append("Fit is available when you have done this with the sliders.")
        return " ".join(rules)


def is_accepted(experiment: Experiment) -> bool:
    """Whether the current values have been simulated, and no view has refused them."""
    return experiment.up_to_date and experiment.status.kind != "error"


def position(setup: Setup, key: str) -> Any:
    """The value that the control for a key of `Experiment.set` shows."""
    if setup.is_setting(key):
        return setup.get(key)
    return factors.position(setup, parse_key(setup.model, key))


class _Guarded(NamedTuple):
    name: str  # for the reader
    value: object  # all that must stay the same


def _guarded(setup: Setup, key: str) -> _Guarded:
    model = setup.model
    if setup.is_setting(key):
        return _Guarded(unicode_name(key), setup.get(key))
    if key in ("switching", "switching_speed") and key not in {*model.parameters, *model.states}:
        return _Guarded("the switching", (model.generator.tolist(), setup.settings.schedule))
    kind, name, regime = parse_key(model, key)
    symbol = unicode_name(name)
    if kind == "start":
        return _Guarded(symbol, model.equations.states[name].initial)
    muted = any(name in noise_parameters(model).get(noise, ()) for noise in setup.muted)
    values = model.values[name].tolist()
    if kind == "regime":
        return _Guarded(f"{symbol} in {model.regimes[regime]}", (values[regime], muted))
    return _Guarded(symbol, (values, muted))


def _kept(setup: Setup, key: str, first: _Guarded) -> bool:
    try:
        return _guarded(setup, key) == first
    except ValueError:  # the regime that it names has gone
        return False
