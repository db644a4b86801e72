"""`Model`: a stochastic population model as immutable data."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NoReturn

import numpy as np

from . import arguments, chain, display, files, limits, serial
from .chain import Array
from .checks import number, shown, suggestion, table, whole_number, words
from .equations import Equations, parse_equations
from .pieces import (
    Bound,
    Criterion,
    Delay,
    Hypothesis,
    Jumps,
    Parameter,
    Scenario,
    Species,
    State,
    Text,
)
from .scenarios import completed_scenarios
from .text.names import Names
from .theory import Theory, parse_theory
from .values import check_values


class Model:
    """A system of Itô equations, with its parameters and what is proved about it.

    A model never changes: each ``with_`` method returns a changed copy.

    Parameters
    ----------
    name
        A title.
    states
        A `Species`, `Variable` or `OU` for each name.
    parameters
        For each name a number, a list with one number a regime, or a `Parameter`.
    switching
        The generator of the chain of regimes. A path starts in the first regime.
    regimes
        Their names: "A", "B", ... by default.
    jumps
        The Poisson clock, as `Jumps`.
    delays
        A `Delay` for each name.
    definitions
        Names for subexpressions. They may use one another.
    criteria
        For each name a formula or a `Criterion`. ``mean()`` averages over the chain's long-run
        distribution; ``lowest()`` and ``highest()`` range over the regimes.
    extinct, persistent
        For each species, the condition on criteria that proves it.
    hypotheses
        What those proofs assume, each a condition or a `Hypothesis`.
    bounds
        For each species, a list of `Bound` on its time averages.
    scenarios, scenario
        A `Scenario` for each name, and the name of the one that these values started from.
    description, citation, notes
        Words for the reader.
    t_end, dt, featured
        The time span and the step that views start with, and the parameters they show first.

    Examples
    --------
    >>> Model("Logistic", {"x": Species("r - x", noise="sigma")}, {"r": 1, "sigma": 0.3})
    <Model 'Logistic': x>
    """

    name: str
    states: Mapping[str, State]
    parameters: Mapping[str, Parameter]
    switching: chain.Matrix | None
    regimes: tuple[str, ...]
    jumps: Jumps | None
    delays: Mapping[str, Delay]
    definitions: Mapping[str, Text]
    criteria: Mapping[str, Criterion]
    extinct: Mapping[str, str]
    persistent: Mapping[str, str]
    hypotheses: tuple[Hypothesis, ...]
    bounds: Mapping[str, tuple[Bound, ...]]
    scenarios: Mapping[str, Scenario]
    scenario: str | None
    description: str
    citation: str
    notes: tuple[str, ...]
    t_end: float
    dt: float
    featured: tuple[str, ...]
    equations: Equations
    theory: Theory

    def __init__(
        self,
        name: str,
        states: Mapping[str, State],
        parameters: Mapping[str, Any] | None = None,
        *,
        switching: Any = None,
        regimes: Sequence[str] | None = None,
        jumps: Jumps | None = None,
        delays: Mapping[str, Delay] | None = None,
        definitions: Mapping[str, Text] | None = None,
        criteria: Mapping[str, Text | Criterion] | None = None,
        extinct: Mapping[str, str] | None = None,
        persistent: Mapping[str, str] | None = None,
        hypotheses: Sequence[str | Hypothesis] | None = None,
        bounds: Mapping[str, Bound | Sequence[Bound]] | None = None,
        scenarios: Mapping[str, Scenario] | None = None,
        scenario: str | None = None,
        description: str = "",
        citation: str = "",
        notes: Sequence[str] = (),
        t_end: float = 100.0,
        dt: float = 0.01,
        featured: Sequence[str] = (),
    ) -> None:
        named, listed = arguments.named, arguments.listed
        keep = vars(self).update
        keep(
            name=words(name, "The model's name"),
            states=named(states, "states", "state", arguments.state, limits.STATES),
            switching=chain.checked_generator(switching, regimes),
        )
        if not self.states:
            raise ValueError('states is empty. Give at least one: {"x": Species("r - k*x")}.')
        keep(regimes=chain.checked_regimes(regimes, len(self.generator)))
        parameter = partial(arguments.parameter, regimes=self.regimes)
        keep(parameters=named(parameters, "parameters", "parameter", parameter))
        keep(
            jumps=arguments.jumps(jumps),
            delays=named(
                delays, "delays", "delay", lambda d, what: arguments.delay(d, what, self.states)
            ),
            definitions=named(definitions, "definitions", "definition", arguments.formula),
            criteria=named(criteria, "criteria", "criterion", arguments.criterion),
            extinct=arguments.by_species(extinct, "extinct", self.species, words),
            persistent=arguments.by_species(persistent, "persistent", self.species, words),
            hypotheses=tuple(
                arguments.hypothesis(h, self.species) for h in listed(hypotheses, "hypotheses")
            ),
            bounds=arguments.by_species(bounds, "bounds", self.species, arguments.bounds),
            scenario=None if scenario is None else words(scenario, "scenario"),
            description=words(description, "description"),
            citation=words(citation, "citation"),
            notes=tuple(words(note, "A note") for note in listed(notes, "notes")),
            t_end=number(t_end, "t_end", above=0),
            dt=number(dt, "dt", above=0),
            featured=tuple(self.require(n, "parameter") for n in listed(featured, "featured")),
            scenarios=Names(),
        )
        self._check_names_differ()
        keep(equations=parse_equations(self))
        keep(theory=parse_theory(self))
        check_values(self)
        keep(scenarios=completed_scenarios(self, scenarios))
        if scenario is not None and self.scenarios:
            self._scenario(scenario)

    def _check_names_differ(self) -> None:
        seen: dict[str, str] = {}
        for group in ("states", "parameters", "delays", "definitions", "criteria"):
            for name in getattr(self, group):
                if seen.setdefault(name, group) != group:
                    raise ValueError(f"'{name}' is in both {seen[name]} and {group}: rename one.")

    @cached_property
    def species(self) -> tuple[str, ...]:
        """The names of the states that are species."""
        return tuple(name for name, state in self.states.items() if isinstance(state, Species))

    @cached_property
    def generator(self) -> Array:
        """The switching rates as an array; a single zero without switching."""
        return _read_only(self.switching or [[0.0]])

    @cached_property
    def stationary(self) -> Array:
        """The chain's long-run distribution; for a reducible chain, from the first regime."""
        with np.errstate(all="ignore"):
            return _read_only(chain.long_run_distribution(self.generator))

    @cached_property
    def irreducible(self) -> bool:
        """Whether the chain can get from every regime to every other."""
        return bool(chain.reachable(self.generator).all())

    @cached_property
    def values(self) -> Mapping[str, Array]:
        """Each parameter as an array with one value a regime."""
        shape = len(self.regimes)
        return Names((n, _read_only(np.full(shape, p.value))) for n, p in self.parameters.items())

    @cached_property
    def start(self) -> Mapping[str, float]:
        """Each state at time 0."""
        first = {name: values[0] for name, values in self.values.items()}
        return Names((n, float(self.equations.history(n, first, 0.0))) for n in self.states)

    def label(self, name: str) -> str:
        """The plain-language label of a state or a parameter, or else its name."""
        piece = self.states.get(name) or self.parameters.get(name)
        return (piece.label if piece else None) or name

    def require(self, name: object, kind: str = "state") -> str:
        """The canonical name of a "state", "species" or "parameter", which must exist."""
        known: dict[str, Iterable[str]] = {"state": self.states, "species": self.species}
        return arguments.member(name, known.get(kind, self.parameters), kind)

    def regime_index(self, regime: int | str) -> int:
        """The position of a regime, given by name or by number from 0."""
        if not isinstance(regime, str):
            return whole_number(regime, "A regime's number", most=len(self.regimes) - 1)
        if regime not in self.regimes:
            hint = suggestion(regime, self.regimes)
            raise ValueError(f"The model has no regime {shown(regime)}. {hint}")
        return self.regimes.index(regime)

    def with_params(self, /, **values: Any) -> Model:
        """A copy with these parameters changed: a number for all regimes, or one a regime."""
        return self._with_numbers(parameters=self._changed_parameters(values))

    def with_initial(self, /, **initial: Text | None) -> Model:
        """A copy with these initial values or histories."""
        return self._with_numbers(states=self._changed_states(initial))

    def with_generator(self, generator: Any) -> Model:
        """A copy with another generator."""
        switching = chain.checked_generator(generator, self.regimes)
        count = len(switching or [0])
        regimes = self.regimes if count == len(self.regimes) else None
        return self._with_numbers(
            switching=switching, regimes=chain.checked_regimes(regimes, count)
        )

    def in_regime(self, regime: int | str) -> Model:
        """One regime alone, without switching."""
        index = self.regime_index(regime)
        parameters = self._changed_parameters({n: v[index] for n, v in self.values.items()})
        regimes = (self.regimes[index],)
        return self._with_numbers(parameters=parameters, switching=None, regimes=regimes)

    def with_scenario(self, name: str) -> Model:
        """A copy with all the values of one of `scenarios`."""
        return self._in_scenario(name, self._scenario(name))

    def replace(self, **changes: Any) -> Model:
        """A copy with any of the constructor's arguments replaced."""
        for name in changes:
            arguments.member(name, serial.FIELDS, "argument")
        if "switching" in changes:
            count = len(chain.checked_generator(changes["switching"]) or [0])
            changes.setdefault("regimes", self.regimes if count == len(self.regimes) else None)
        return Model(**(self._arguments() | changes))

    def _scenario(self, name: object) -> Scenario:
        if not isinstance(name, str) or name not in self.scenarios:
            hint = suggestion(name, self.scenarios)
            raise ValueError(f"The model has no scenario {shown(name)}. {hint}")
        return self.scenarios[name]

    def _in_scenario(self, name: str, scenario: Scenario) -> Model:
        given = self.switching if scenario.switching is None else scenario.switching
        switching = chain.checked_generator(
            given, self.regimes if scenario.regimes is None else scenario.regimes
        )
        count, regimes = len(switching or [0]), scenario.regimes
        if regimes is None and count == len(self.regimes):
            regimes = self.regimes
        regimes = chain.checked_regimes(regimes, count)
        return self._with_numbers(
            scenario=name,
            parameters=self._changed_parameters(table(scenario.parameters, "parameters"), regimes),
            states=self._changed_states(table(scenario.initial, "initial")),
            switching=switching,
            regimes=regimes,
            t_end=number(
                self.t_end if scenario.t_end is None else scenario.t_end, "t_end", above=0
            ),
            dt=number(self.dt if scenario.dt is None else scenario.dt, "dt", above=0),
        )

    def _changed_parameters(
        self, values: Mapping[str, Any], regimes: Sequence[str] = ()
    ) -> Names[Parameter]:
        changed = dict(self.parameters)
        for key, value in values.items():
            name = self.require(key, "parameter")
            old = changed[name]
            new = arguments.parameter(value, f"parameter '{name}'", regimes or self.regimes)
            changed[name] = Parameter(new.value, new.range or old.range, new.label or old.label)
        return Names(changed)

    def _changed_states(self, initial: Mapping[str, Any]) -> Names[State]:
        changed = dict(self.states)
        for key, value in initial.items():
            name = self.require(key, "state")
            changed[name] = arguments.state(replace(changed[name], initial=value), f"'{name}'")
        return Names(changed)

    def _with_numbers(self, **changes: Any) -> Model:
        """A copy that is not parsed again, since a slider makes one at every move."""
        copy = object.__new__(Model)
        vars(copy).update(self._arguments(), equations=self.equations, theory=self.theory)
        vars(copy).update(changes)
        if copy.states is not self.states and copy.states != self.states:
            vars(copy).update(equations=parse_equations(copy))
        check_values(copy)
        return copy

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in serial.FIELDS}

    def to_dict(self) -> dict[str, Any]:
        """The whole model as plain data, as its file holds it."""
        return serial.to_data(self._arguments())

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Model:
        """The model that `to_dict` describes."""
        return cls(**serial.from_data(data))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file for `load`. If that fails, an older file stays as it was."""
        files.write_document(path, "model", self.to_dict())

    def latex(self) -> str:
        """The equations in LaTeX, without dollar signs."""
        return display.equations_latex(self)

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"

    def __repr__(self) -> str:
        scenario = f" ({self.scenario})" if self.scenario else ""
        return f"<Model {self.name!r}{scenario}: {', '.join(self.states)}>"

    def __str__(self) -> str:
        return display.equations_text(self)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Model)
            and self._arguments() == other._arguments()
            and list(self.states) == list(other.states)
        )

    def __hash__(self) -> int:
        return hash((self.name, self.states))

    def __reduce__(self) -> tuple[Any, ...]:
        return Model.from_dict, (self.to_dict(),)

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError("A model never changes. Use with_params or replace to get a copy.")

    __delattr__ = __setattr__


def require_model(model: object) -> Model:
    if isinstance(model, Model):
        return model
    cure = ""
    if isinstance(getattr(model, "model", None), Model):
        cure = " Pass its .model."
    elif callable(model):
        cure = " Call it to get one, as in sw.models.logistic()."
    raise ValueError(f"Expected a Model, but got {type(model).__name__}.{cure}")


def _read_only(values: Any) -> Array:
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array
