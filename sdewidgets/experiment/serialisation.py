"""An experiment as plain data, and as Python source that reproduces its run."""

from __future__ import annotations

import keyword
from collections.abc import Mapping
from copy import copy
from typing import Any

import numpy as np

from sdewidgets.model import Model
from sdewidgets.model.checks import checked_keys, table
from sdewidgets.model.code import model_code

from .setup import FIELDS, OBSERVATIONS, Setup

_SETTINGS = [name for name in FIELDS if name not in ("model", *OBSERVATIONS)]


def write_setup(setup: Setup) -> dict[str, Any]:
    """A setup as data for JSON."""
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
        arguments |= {name: census.pop(name) for name in OBSERVATIONS[1:] if name in census}
        arguments["census"] = Census.from_dict(census)
    return arguments


def as_code(setup: Setup) -> str:
    """A script that leaves the setup's model in ``model`` and its run in ``run``."""
    arguments = {name: setup.get(name) for name in ("t_end", "dt", "paths", "seed")}
    defaults = {"method": "log-euler", "saves": 501, "schedule": None, "muted": ()}
    arguments |= {name: setup.get(name) for name in defaults if setup.get(name) != defaults[name]}
    lines = ["import sdewidgets as sw", ""]
    lines += _from_catalogue(setup.model) or [model_code(setup.model)]
    lines.append(_call("run = sw.simulate", ["model", *_keywords(arguments)]))
    if setup.census is not None:
        data = setup.census.to_dict()
        rest = _keywords({name: data[name] for name in ("source", "time_label") if data[name]})
        lines.append(
            _call("census = sw.Census", [repr(data["times"]), repr(data["counts"]), *rest])
        )
        errors = {n: v for n, v in setup.likelihood_arguments().items() if n != "census" and v}
        lines.append(_call("observed = dict", ["census=census", *_keywords(errors)]))
        lines.append("# Give **observed to sw.log_likelihood(model, ...) or to sw.fit(model, ...).")
    return "\n".join(lines) + "\n"


def changed_parameters(old: Model, new: Model) -> dict[str, Any]:
    """The values of the parameters of `new` that differ from those of `old`."""
    pairs = new.parameters.items()
    return {name: p.value for name, p in pairs if p.value != old.parameters[name].value}


def changed_initial_values(old: Model, new: Model) -> dict[str, Any]:
    """The initial values of `new` that differ from those of `old`."""
    pairs = new.states.items()
    return {name: s.initial for name, s in pairs if s.initial != old.states[name].initial}


def _from_catalogue(model: Model) -> list[str]:
    """Lines that build the model from one in the catalogue, or none if that is impossible."""
    from sdewidgets.models import CATALOGUE

    def names(each: Model) -> tuple[object, ...]:
        return each.name, each.regimes, set(each.parameters), set(each.states)

    for name, entry in CATALOGUE.items():
        if model.scenario not in entry.scenarios:
            continue
        made = entry(model.scenario)
        if names(made) != names(model):
            continue
        lines = [f"model = sw.models.{name}({model.scenario!r})"]
        if values := changed_parameters(made, model):
            values = {key: list(v) if isinstance(v, tuple) else v for key, v in values.items()}
            made = made.with_params(**values)
            lines.append(_call("model = model.with_params", _keywords(values)))
        if starts := changed_initial_values(made, model):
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
