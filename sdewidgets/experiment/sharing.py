"""An experiment as plain data, and as the Python that reproduces it."""

from __future__ import annotations

import keyword
from collections.abc import Mapping
from copy import copy
from typing import Any

import numpy as np

from sdewidgets.model import Model
from sdewidgets.model.checks import table
from sdewidgets.model.code import model_code
from sdewidgets.model.spec.serial import checked_keys

from .counting import COUNTING
from .setup import FIELDS, Setup

_SETTINGS = [name for name in FIELDS if name not in ("model", *COUNTING)]


def write_setup(setup: Setup) -> dict[str, Any]:
    """Plain data that holds all of a setup."""
    settings = {name: setup.get(name) for name in _SETTINGS}
    settings["muted"] = list(setup.muted)
    if setup.settings.schedule is not None:
        settings["schedule"] = [list(change) for change in setup.settings.schedule]
    data = {"model": setup.model.to_dict(), "settings": settings}
    if setup.census is not None:
        size = copy(setup.error_size)
        data["census"] = {**setup.census.to_dict(), "error": setup.error, "error_size": size}
    return data


def read_setup(data: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of the experiment that `write_setup` described."""
    for part in ("model", "settings"):
        if not isinstance(data, Mapping) or not isinstance(data.get(part), Mapping):
            raise ValueError(f"A saved experiment needs a table named {part!r}, but has none.")
    for name in data:
        if name in _SETTINGS:
            raise ValueError(f'The experiment has the unknown key {name!r}. Put it in "settings".')
    # The content of a file, as json.load gives it, still has its format and its kind.
    checked_keys(data, "The experiment", ("model", "settings", "census", "format", "kind"))
    checked_keys(data["settings"], "The table of settings", _SETTINGS)
    arguments = {"model": Model.from_dict(data["model"]), **data["settings"]}
    if "census" in data:
        from sdewidgets.fitting.census import Census

        census = dict(table(data["census"], "The census"))
        arguments |= {name: census.pop(name) for name in COUNTING[1:] if name in census}
        arguments["census"] = Census.from_dict(census)
    return arguments


def as_code(setup: Setup) -> str:
    """A script that leaves the setup's model in ``model`` and its run in ``run``."""
    arguments = {name: setup.get(name) for name in ("t_end", "dt", "paths", "seed")}
    usual = {"method": "log-euler", "saves": 501, "schedule": None, "muted": ()}
    arguments |= {name: setup.get(name) for name in usual if setup.get(name) != usual[name]}
    lines = ["import sdewidgets as sw", ""]
    lines += _from_catalogue(setup.model) or [model_code(setup.model)]
    lines.append(_call("run = sw.simulate", ["model", *_keywords(arguments)]))
    if setup.census is not None:
        data = setup.census.to_dict()
        rest = _keywords({name: data[name] for name in ("source", "time_label") if data[name]})
        lines.append(
            _call("census = sw.Census", [repr(data["times"]), repr(data["counts"]), *rest])
        )
    return "\n".join(lines) + "\n"


def _from_catalogue(model: Model) -> list[str]:
    """Lines that make the model by changing a published one; none if that cannot be done."""
    from sdewidgets.models import CATALOGUE

    for name, entry in CATALOGUE.items():
        if model.scenario not in entry.scenarios:
            continue
        made = entry(model.scenario)
        if made.name != model.name or set(made.parameters) != set(model.parameters):
            continue
        lines = [f"model = sw.models.{name}({model.scenario!r})"]
        if made.regimes != model.regimes or set(made.states) != set(model.states):
            continue
        values = {
            key: list(new.value) if isinstance(new.value, tuple) else new.value
            for key, new in model.parameters.items()
            if new.value != made.parameters[key].value
        }
        if values:
            made = made.with_params(**values)
            lines.append(_call("model = model.with_params", _keywords(values)))
        starts = {
            key: state.initial
            for key, state in model.states.items()
            if state.initial != made.states[key].initial
        }
        if starts:
            made = made.with_initial(**starts)
            lines.append(_call("model = model.with_initial", _keywords(starts)))
        if not np.array_equal(made.generator, model.generator):
            made = made.with_generator(model.generator)
            lines.append(_call("model = model.with_generator", [repr(model.generator.tolist())]))
        if made.regime_colours != model.regime_colours:
            colours = {"regime_colours": dict(model.regime_colours)}
            made = made.replace(**colours)
            lines.append(_call("model = model.replace", _keywords(colours)))
        if made == model:
            return lines
    return []


def _keywords(values: Mapping[str, Any]) -> list[str]:
    def is_plain(name: str) -> bool:
        return name.isascii() and name.isidentifier() and not keyword.iskeyword(name)

    return [f"{n}={v!r}" if is_plain(n) else f"**{{{n!r}: {v!r}}}" for n, v in values.items()]


def _call(head: str, arguments: list[str]) -> str:
    line = f"{head}({', '.join(arguments)})"
    if len(line) <= 88:
        return line
    return f"{head}(\n" + "".join(f"    {argument},\n" for argument in arguments) + ")"
