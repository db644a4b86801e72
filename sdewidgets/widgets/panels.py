"""The table of everything that an explorer can show by name.

A name here can be given to ``Explorer(views=..., controls=..., more=...)``. `make` receives the
experiment and the species that were asked for, and is called only when the panel is first shown.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from sdewidgets.experiment import Experiment
from sdewidgets.model import Model

from .base.view import View
from .views.survival_map.axes import can_map


@dataclass(frozen=True)
class Panel:
    """A title, how to make the view, and which models it suits."""

    title: str
    make: Callable[[Experiment, Sequence[str]], View]
    suits: Callable[[Model], bool] = lambda model: True


def _view(module: str, name: str) -> Any:
    return getattr(import_module(f".{module}", __package__), name)


def _phase_plane(experiment: Experiment, species: Sequence[str]) -> View:
    return _view("views.phase", "PhasePlane")(experiment, *species[: 2 if len(species) == 2 else 1])


def _survival_map(experiment: Experiment, species: Sequence[str]) -> View:
    only = species[0] if len(species) == 1 and species[0] in experiment.model.populations else None
    return _view("views.survival_map.view", "SurvivalMap")(experiment, species=only)


PANELS = {
    "noise": Panel("Noise", lambda e, species: _view("controls.noise", "NoiseControls")(e)),
    "parameters": Panel(
        "Parameters", lambda e, species: _view("controls.parameters", "ParameterControls")(e)
    ),
    "equations": Panel(
        "Equations", lambda e, species: _view("views.equations", "Equations")(e, criteria=True)
    ),
    "phase": Panel("Phase plane", _phase_plane),
    "histogram": Panel(
        "Histogram", lambda e, species: _view("views.histogram", "Histogram")(e, species)
    ),
    "averages": Panel(
        "Time averages", lambda e, species: _view("views.averages", "TimeAverages")(e, species)
    ),
    "risk": Panel("Risk", lambda e, species: _view("views.risk", "Risk")(e, species)),
    "survival": Panel("Survival map", _survival_map, can_map),
    "settings": Panel(
        "Simulation", lambda e, species: _view("controls.run_settings", "RunSettings")(e)
    ),
    "code": Panel("Copy as code", lambda e, species: _view("controls.export", "Code")(e)),
    "export": Panel("Export", lambda e, species: _view("controls.export", "Export")(e)),
}

#: The panels that a full explorer folds away, in order.
FOLDED = (
    "parameters",
    "equations",
    "phase",
    "histogram",
    "averages",
    "risk",
    "survival",
    "settings",
    "code",
    "export",
)
