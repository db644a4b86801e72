"""The parameters that a survival map or a comparison can vary, and their labels."""

from __future__ import annotations

import numpy as np

from sdewidgets.analysis import groups_of
from sdewidgets.experiment.keys import parse_key
from sdewidgets.experiment.noise_sources import noise_parameters
from sdewidgets.model import Model
from sdewidgets.widgets.base import elements


def offered_keys(model: Model) -> list[str]:
    """Every parameter and the switching speed. One that differs by regime has several keys."""
    keys = []
    for name, values in model.values.items():
        keys.append(_whole(model, name))
        if np.ptp(values):
            keys += [f"{name}[{regime}]" for regime in model.regimes]
    if model.generator.any():
        keys.append("switching_speed")
    return keys


def default_keys(model: Model, species: str, x: str | None, y: str | None) -> list[str]:
    """Fill in the axes not named: the species' own noise across, and its growth up."""
    noise = {n: state for kind in noise_parameters(model).values() for n, state in kind.items()}
    drift = model.equations.states[species].drift.symbols
    for event in model.equations.events:
        if species in event.change:
            drift = drift.union(*(term.symbols for term in event.terms()))
    variables = [name for name in model.states if name in drift and name not in model.populations]
    drift = drift.union(*(model.equations.states[name].drift.symbols for name in variables))
    ranked = dict.fromkeys([*model.featured, *model.parameters])
    own = [name for name in ranked if noise.get(name) in (species, *variables)]
    growth = [n for n in ranked if n in drift and n not in noise]
    across, up = (
        [given] if given is not None else [*(_whole(model, n) for n in names), *offered_keys(model)]
        for given, names in ((x, [*own, *ranked]), (y, [*growth, *ranked]))
    )
    if x is not None and y is not None:
        check_pair(model, x, y)
    for first in across:
        for second in up:
            if not _overlap(model, first, second):
                return [first, second]
    raise ValueError("A survival map needs two parameters, but this model has fewer.")


def can_map(model: Model) -> bool:
    """Whether a model has a species, and two things to vary."""
    return bool(model.species or groups_of(model)) and len(offered_keys(model)) > 1


def check_pair(model: Model, x: str, y: str) -> None:
    """Refuse two keys of which one would undo the other."""
    if _overlap(model, x, y):
        raise ValueError(f"The axes {x} and {y} set the same thing. Choose two that differ.")


def axis_label(model: Model, key: str) -> str:
    """The label of a key."""
    kind, name, regime = parse_key(model, key)
    if kind == "speed":
        return "switching speed (factor)"
    endings = {
        "scale": " (factor)",
        "start": ", initial value",
        "regime": f", in {model.regimes[regime]}",
    }
    return elements.title(model, name) + endings.get(kind, "")


def _whole(model: Model, name: str) -> str:
    return f"{name}*" if np.ptp(model.values[name]) else name


def _overlap(model: Model, x: str, y: str) -> bool:
    first, second = parse_key(model, x), parse_key(model, y)
    return first.name == second.name and (
        first == second or {first.kind, second.kind} != {"regime"}
    )
