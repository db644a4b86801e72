"""`Model`: a specification together with its parsed equations and theory."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

from . import chain, display, files
from .caching import cached_property
from .checks import warn
from .equations import Equations, parse_equations, shadowing_warnings
from .formats import oldest_format
from .pieces import Bound, Criterion, Delay, Event, Hypothesis, Jumps, Scenario, Series, State, Text
from .scenarios import completed_scenarios
from .spec import changes, colours, serial
from .spec.arguments import listed
from .spec.build import checked_specification
from .spec.specification import FIELDS, Specification, fields_of, replaced
from .text.names import member
from .theory import provenance
from .theory.formulas import Theory, parse_theory
from .values import check_values, equations_after_change, initial_values


class Model(Specification):
    """A system of Itô equations, with its parameters and what is proved about it.

    A model never changes: each ``with_`` method returns a changed copy.

    Parameters
    ----------
    name
        A title.
    states
        A `Species`, `Compartment`, `Variable` or `OU` for each name.
    parameters
        For each name a number, a list with one number a regime, or a `Parameter`.
    switching
        The generator of the chain of regimes, whose rates may be text in the parameters. A path
        starts in the first regime.
    regimes
        Their names: "A", "B", ... by default.
    regime_colours
        For any of those names, a colour for the views: ``"#3377bb"`` or a CSS name.
    jumps
        The Poisson clock, as `Jumps`.
    events
        An `Event` for each name.
    delays
        A `Delay` for each name.
    inputs
        A `Series` for each name.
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
        regime_colours: Mapping[str, str] | None = None,
        jumps: Jumps | None = None,
        events: Mapping[str, Event] | None = None,
        delays: Mapping[str, Delay] | None = None,
        inputs: Mapping[str, Series] | None = None,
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
        given = locals()  # the arguments, by the names in FIELDS
        spec = checked_specification(given)
        equations = parse_equations(spec)
        theory = parse_theory(spec, equations)
        check_values(spec, equations)
        fields = fields_of(spec) | {"scenarios": completed_scenarios(spec, equations, scenarios)}
        coloured = colours.regimes_with_scenarios(spec.regimes, fields["scenarios"])
        fields["regime_colours"] = colours.checked_colours(regime_colours, coloured)
        super().__init__(**fields, equations=equations, theory=theory)
        if scenario is not None and self.scenarios:
            changes.find_scenario(self, scenario)
        for sentence in shadowing_warnings(spec, equations):
            warn(sentence)

    @cached_property
    def start(self) -> Mapping[str, float]:
        """Each state at time 0."""
        return initial_values(self, self.equations)

    @cached_property
    def file_format(self) -> int:
        """The oldest format of file that can hold this model."""
        return oldest_format(self, self.equations, self.theory)

    def with_params(self, /, **values: Any) -> Model:
        """A copy with these parameters changed: a number for all regimes, or one a regime."""
        return self._with_numbers(changes.with_parameters(self, values))

    def with_initial(self, /, **initial: Text | None) -> Model:
        """A copy with these initial values or histories."""
        return self._with_numbers(changes.with_initial(self, initial))

    def with_generator(self, generator: Any) -> Model:
        """A copy with another generator.

        Where the rates are text and these are numbers, each formula stays, times the factor that
        gives it the new value, so its parameters still move it. `replace` drops the formulas.
        """
        return self._with_numbers(changes.with_generator(self, generator))

    def in_regime(self, regime: int | str) -> Model:
        """One regime alone, without switching."""
        return self._with_numbers(changes.in_regime(self, regime))

    def with_scenario(self, name: str) -> Model:
        """A copy with all the values of one of `scenarios`."""
        scenario = changes.find_scenario(self, name)
        return self._with_numbers(changes.in_scenario(self, name, scenario))

    def replace(self, **arguments: Any) -> Model:
        """A copy with any of the constructor's arguments replaced.

        Criteria prove nothing about a species whose equations this alters, until ``criteria`` is
        given again.
        """
        for name in arguments:
            member(name, FIELDS, "argument")
        if "switching" in arguments:
            switching = chain.checked_generator(arguments["switching"])
            arguments.setdefault("regimes", changes.regimes_kept(self, switching))
        fields = fields_of(self) | arguments
        given = listed(fields["hypotheses"], "hypotheses")
        fields["hypotheses"] = [each for each in given if not provenance.is_marker(each)]
        fields["regime_colours"] = arguments.get("regime_colours")
        copy = Model(**fields)
        if self.regime_colours and "regime_colours" not in arguments:
            kept = colours.renamed(self.regime_colours, self.regimes, copy.regimes)
            copy = _assembled(replaced(copy, regime_colours=kept), copy.equations, copy.theory)
        markers = provenance.markers_after_replace(
            self, self.equations, copy, copy.equations, arguments
        )
        if not markers:
            return copy
        spec = replaced(copy, hypotheses=(*copy.hypotheses, *markers))
        return _assembled(spec, copy.equations, parse_theory(spec, copy.equations))

    def _with_numbers(self, spec: Specification) -> Model:
        """A copy that is not parsed again, since a slider makes one at every move."""
        return _assembled(spec, equations_after_change(self, self.equations, spec), self.theory)

    def to_dict(self) -> dict[str, Any]:
        """The whole model as plain data, as its file holds it."""
        return serial.to_data(self)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Model:
        """The model that `to_dict` describes."""
        return cls(**serial.from_data(data))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file for `load`. If that fails, an older file stays as it was."""
        files.write_document(path, "model", self.to_dict(), self.file_format)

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

    def __reduce__(self) -> tuple[Any, ...]:
        return Model.from_dict, (self.to_dict(),)


def _assembled(spec: Specification, equations: Equations, theory: Theory) -> Model:
    """A model from parts that are checked already."""
    model = object.__new__(Model)
    vars(model).update(vars(spec), equations=equations, theory=theory)
    if spec.regime_colours:  # a copy may have fewer regimes
        coloured = colours.regimes_with_scenarios(spec.regimes, spec.scenarios)
        vars(model)["regime_colours"] = colours.only_for(spec.regime_colours, coloured)
    return model


def require_model(model: object) -> Model:
    if isinstance(model, Model):
        return model
    cure = ""
    if isinstance(getattr(model, "model", None), Model):
        cure = " Pass its .model."
    elif callable(model):
        cure = " Call it to get one, as in sw.models.logistic()."
    raise ValueError(f"Expected a Model, but got {type(model).__name__}.{cure}")
