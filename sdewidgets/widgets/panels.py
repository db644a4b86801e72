"""The table of everything that an explorer can show by name.

A name here can be given to ``Explorer(views=..., controls=..., more=...)``. `make` receives the
experiment and the species that were asked for, and is called only when the panel is first shown.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from ..model import Model
from .experiment import Experiment
from .view import View


@dataclass(frozen=True)
class Panel:
    """A title, how to make the view, and which models it suits."""

    title: str
    make: Callable[[Experiment, Sequence[str]], View]
    suits: Callable[[Model], bool] = lambda model: True


def _view(module: str, name: str) -> Any:
    return getattr(import_module(f".{module}", __package__), name)


PANELS = {
    "noise": Panel("Noise", lambda e, species: _view("noise", "NoiseControls")(e)),
    "settings": Panel("Simulation", lambda e, species: _view("settings", "RunSettings")(e)),
    "code": Panel("Copy as code", lambda e, species: _view("export", "Code")(e)),
    "export": Panel("Export", lambda e, species: _view("export", "Export")(e)),
}

#: The panels that a full explorer folds away, in order.
FOLDED = ("settings", "code", "export")
