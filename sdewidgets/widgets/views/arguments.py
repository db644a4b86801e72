"""Checks and defaults for the arguments that several views take."""

from __future__ import annotations

from collections.abc import Sequence

from sdewidgets.analysis import groups_of
from sdewidgets.analysis.proved.individuals import counts_individuals
from sdewidgets.model import Model, checks
from sdewidgets.widgets.drawing.axes import round_up


def chosen_states(model: Model, species: str | Sequence[str] | None) -> tuple[str, ...]:
    """Check the names of states. The default is every population, or else every state."""
    if species is None:
        return tuple(model.populations or model.states)
    names = species if isinstance(species, list | tuple) else [species]
    if not names:
        raise ValueError(f"species is empty. Name at least one of {', '.join(model.states)}.")
    return tuple(dict.fromkeys(model.require(name, "state") for name in names))


def initially_present(model: Model, names: Sequence[str]) -> tuple[str, ...]:
    """Leave out the populations that start at zero, unless all of them do."""
    return tuple([n for n in names if model.start[n] > 0 or n not in model.populations] or names)


def one_per_group(model: Model, names: Sequence[str]) -> list[str]:
    """Keep one name from each group that goes extinct together, and none that cannot do so."""
    groups = {name: group for group in groups_of(model) for name in group}
    chosen: dict[tuple[str, ...], str] = {}
    for name in names:
        if name in groups or name in model.species:
            chosen.setdefault(groups.get(name, (name,)), name)
    return list(chosen.values())


def default_level(model: Model, names: Sequence[str]) -> float:
    """A quasi-extinction threshold: under one individual, or far below the initial value."""
    if all(counts_individuals(model, name) for name in names):
        return 0.5
    starts = [model.start[name] for name in names if model.start[name] > 0]
    return 0.01 if min(starts, default=1) >= 0.05 else round_up(min(starts) / 100, (1, 10))


def checked_range(given: Sequence[float] | None, what: str) -> tuple[float, float] | None:
    """Check an optional range (low, high). `what` names the argument in an error."""
    return None if given is None else checks.checked_range(given, what)
