"""The table of everything that an explorer can show by name.

A name here can be given to ``Explorer(views=..., controls=..., more=...)``. `make` receives the
experiment and the species that were asked for, and is called only when the panel is first shown.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from sdewidgets.analysis import groups_of
from sdewidgets.experiment import Experiment
from sdewidgets.model import Model

from .base.view import View
from .views.survival_map.axes import can_map

Maker = Callable[[Experiment, Sequence[str]], View]


@dataclass(frozen=True)
class Panel:
    """A title, the group that a full explorer folds it into, its maker, and the models it suits."""

    title: str
    group: str | None
    make: Maker
    suits: Callable[[Model], bool] = lambda model: True


def _view(module: str, name: str) -> Any:
    return getattr(import_module(f".{module}", __package__), name)


def _phase_plane(experiment: Experiment, species: Sequence[str]) -> View:
    return _view("views.phase", "PhasePlane")(experiment, *species[: 2 if len(species) == 2 else 1])


def _risk(experiment: Experiment, species: Sequence[str]) -> View:
    model = experiment.model
    # What starts empty has fallen already.
    present = [name for name in species if model.start[name] > 0 or name not in model.populations]
    level = _view("views.risk", "default_level")(model, present or species)
    return _view("views.risk", "Risk")(experiment, present or species, below=level)


def _side_by_side(experiment: Experiment, species: Sequence[str]) -> View:
    return _view("views.comparing.side_by_side", "SideBySide")(experiment, species=species)


def _extinction_times(experiment: Experiment, species: Sequence[str]) -> View:
    present = _view("views.extinction.view", "present")(experiment.model, species)
    return _view("views.extinction.view", "ExtinctionTimes")(experiment, present)


def _has_communities(model: Model) -> bool:
    """More than five groups take minutes to measure, and one population alone has its gauge."""
    return len(model.populations) > 1 and 1 <= len(groups_of(model)) <= 5


def _survival_map(experiment: Experiment, species: Sequence[str]) -> View:
    only = species[0] if len(species) == 1 and species[0] in experiment.model.populations else None
    return _view("views.survival_map.view", "SurvivalMap")(experiment, species=only)


def _plain(module: str, name: str, **options: Any) -> Maker:
    return lambda experiment, species: _view(module, name)(experiment, **options)


def _of_species(module: str, name: str) -> Maker:
    return lambda experiment, species: _view(module, name)(experiment, species)


MODEL, LONG_RUN, SURVIVAL, TOOLS = "The model", "The long run", "Survival", "Settings and export"

PANELS = {
    "noise": Panel("Noise", None, _plain("controls.noise", "NoiseControls")),
    "parameters": Panel("Parameters", MODEL, _plain("controls.parameters", "ParameterControls")),
    "equations": Panel("Equations", MODEL, _plain("views.equations", "Equations", criteria=True)),
    "foodweb": Panel("Food web", MODEL, _plain("views.theory.food_web.view", "FoodWeb")),
    "lyapunov": Panel("Lyapunov function", MODEL, _plain("views.theory.lyapunov.view", "Lyapunov")),
    "phase": Panel("Phase plane", LONG_RUN, _phase_plane),
    "histogram": Panel("Histogram", LONG_RUN, _of_species("views.histogram", "Histogram")),
    "averages": Panel("Time averages", LONG_RUN, _of_species("views.averages", "TimeAverages")),
    "side_by_side": Panel(
        "Side by side", LONG_RUN, _side_by_side, lambda m: bool(m.parameters) or len(m.regimes) > 1
    ),
    "moments": Panel("Moments", LONG_RUN, _of_species("views.theory.moments", "Moments")),
    "risk": Panel("Risk", SURVIVAL, _risk),
    "extinction_times": Panel(
        "Extinction times", SURVIVAL, _extinction_times, lambda model: bool(model.populations)
    ),
    "invasion_graph": Panel(
        "Invasion graph",
        SURVIVAL,
        _plain("views.invasion_graph.view", "InvasionGraph"),
        _has_communities,
    ),
    "survival": Panel("Survival map", SURVIVAL, _survival_map, can_map),
    "settings": Panel("Simulation", TOOLS, _plain("controls.run_settings", "RunSettings")),
    "code": Panel("Copy as code", TOOLS, _plain("controls.export", "Code")),
    "export": Panel("Export", TOOLS, _plain("controls.export", "Export")),
}
