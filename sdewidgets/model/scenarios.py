"""Scenarios, completed so that choosing one undoes every change made since."""

from __future__ import annotations

from typing import Any

from .checks import shown, table, words
from .equations import Equations
from .pieces import Scenario
from .spec.changes import in_scenario
from .spec.specification import Specification
from .text.names import Names
from .text.prose import check_key, prose
from .values import equations_after_change


def completed_scenarios(
    spec: Specification, equations: Equations, scenarios: Any
) -> Names[Scenario]:
    """Check each scenario, and fill in from the model whatever it leaves out."""
    completed = {}
    for name, given in table(scenarios, "scenarios").items():
        try:
            check_key(words(name, "Its name"), "The scenario")
            if not isinstance(given, Scenario):
                raise ValueError(f"expected Scenario(...), but got {shown(given)}.")
            case = in_scenario(spec, name, given)
            equations_after_change(spec, equations, case)
            completed[name] = Scenario(
                prose(given.description, f"The description of the scenario {shown(name)}"),
                Names((n, parameter.value) for n, parameter in case.parameters.items()),
                case.switching or ((0.0,),),
                case.regimes,
                Names((n, state.initial) for n, state in case.states.items()),
                case.t_end,
                case.dt,
            )
        except ValueError as error:
            raise ValueError(f"In the scenario {shown(name)}: {error}") from None
    return Names(completed)
