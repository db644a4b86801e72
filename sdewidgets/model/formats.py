"""Which format a model's file needs. The oldest that will do opens in the most installs."""

from __future__ import annotations

from collections.abc import Iterator

from .equations import Equations, parse_equations
from .spec.changes import in_scenario
from .spec.specification import Specification
from .spec.switching import has_text
from .text.expr import Expr, is_stepwise
from .theory.formulas import Theory


def oldest_format(spec: Specification, equations: Equations, theory: Theory) -> int:
    generators = [spec.switching, *(scenario.switching for scenario in spec.scenarios.values())]
    needs_second = (
        spec.events
        or spec.inputs
        or spec.regime_colours
        or spec.populations != spec.species
        or any(map(has_text, generators))
        or any(map(is_stepwise, _all_text(spec, equations, theory)))
    )
    return 2 if needs_second else 1


def _all_text(spec: Specification, equations: Equations, theory: Theory) -> Iterator[Expr]:
    """Every formula that a reader of the file must parse, used or not."""
    yield from (*equations.formulas(), *equations.definitions.values(), *theory.formulas())
    for state in equations.states.values():
        yield from filter(None, (state.mean, state.reversion))
    for name, scenario in spec.scenarios.items():
        if any(isinstance(start, str) for start in (scenario.initial or {}).values()):
            case = parse_equations(in_scenario(spec, name, scenario))
            yield from (state.initial for state in case.states.values())
