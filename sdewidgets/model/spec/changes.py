"""Copies of a specification with other numbers: parameters, starts, a chain or a scenario."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sdewidgets.model import chain
from sdewidgets.model.checks import number, shown, suggestion, table
from sdewidgets.model.pieces import Parameter, Scenario, State
from sdewidgets.model.text.names import Names

from . import arguments
from . import switching as text_rates
from .specification import Specification, replaced


def with_parameters(spec: Specification, values: Mapping[str, Any]) -> Specification:
    return replaced(spec, parameters=_parameters(spec, values, spec.regimes))


def with_initial(spec: Specification, initial: Mapping[str, Any]) -> Specification:
    return replaced(spec, states=_states(spec, initial))


def with_generator(spec: Specification, generator: Any) -> Specification:
    switching, regimes = _chain(spec, generator)
    old = spec.switching
    if old and text_rates.has_text(old) and regimes == spec.regimes:
        assert switching is not None
        if not text_rates.has_text(switching):
            formulas = replaced(spec, switching=text_rates.formulas_only(old)).switching_rates
            unscaled = text_rates.evaluated(formulas, spec.values)
            switching = text_rates.rescaled(old, unscaled, np.array(switching))
    return replaced(spec, switching=switching, regimes=regimes)


def in_regime(spec: Specification, regime: int | str) -> Specification:
    index = spec.regime_index(regime)
    regimes = (spec.regimes[index],)
    parameters = _parameters(spec, {n: v[index] for n, v in spec.values.items()}, regimes)
    return replaced(spec, parameters=parameters, switching=None, regimes=regimes)


def in_scenario(spec: Specification, name: str, scenario: Scenario) -> Specification:
    generator = spec.switching if scenario.switching is None else scenario.switching
    switching, regimes = _chain(spec, generator, scenario.regimes)
    return replaced(
        spec,
        scenario=name,
        parameters=_parameters(spec, table(scenario.parameters, "parameters"), regimes),
        states=_states(spec, table(scenario.initial, "initial")),
        switching=switching,
        regimes=regimes,
        t_end=number(spec.t_end if scenario.t_end is None else scenario.t_end, "t_end", above=0),
        dt=number(spec.dt if scenario.dt is None else scenario.dt, "dt", above=0),
    )


def find_scenario(spec: Specification, name: object) -> Scenario:
    if not isinstance(name, str) or name not in spec.scenarios:
        hint = suggestion(name, spec.scenarios)
        raise ValueError(f"The model has no scenario {shown(name)}. {hint}")
    return spec.scenarios[name]


def regimes_kept(spec: Specification, switching: chain.Matrix | None) -> tuple[str, ...] | None:
    """The regimes' names, if another generator has as many regimes."""
    return spec.regimes if chain.regime_count(switching) == len(spec.regimes) else None


def _chain(
    spec: Specification, generator: Any, regimes: Any = None
) -> tuple[chain.Matrix | None, tuple[str, ...]]:
    switching = chain.checked_generator(generator, spec.regimes if regimes is None else regimes)
    if regimes is None:
        regimes = regimes_kept(spec, switching)
    return switching, chain.checked_regimes(regimes, chain.regime_count(switching))


def _by_name(spec: Specification, values: Mapping[str, Any], kind: str) -> dict[str, Any]:
    """A name has several spellings, such as σ and sigma. Only one may be given."""
    keys: dict[str, str] = {}
    for key in values:
        if (earlier := keys.setdefault(spec.require(key, kind), key)) != key:
            raise ValueError(f"'{earlier}' and '{key}' are the same {kind}. Give only one.")
    return {name: values[key] for name, key in keys.items()}


def _parameters(
    spec: Specification, values: Mapping[str, Any], regimes: Sequence[str]
) -> Names[Parameter]:
    changed = dict(spec.parameters)
    for name, value in _by_name(spec, values, "parameter").items():
        old = changed[name]
        new = arguments.parameter(value, f"parameter '{name}'", regimes)
        changed[name] = Parameter(new.value, new.range or old.range, new.label or old.label)
    return Names(changed)


def _states(spec: Specification, initial: Mapping[str, Any]) -> Names[State]:
    changed = dict(spec.states)
    for name, value in _by_name(spec, initial, "state").items():
        state = dataclasses.replace(changed[name], initial=value)
        changed[name] = arguments.state(state, f"'{name}'")
    return Names(changed)
