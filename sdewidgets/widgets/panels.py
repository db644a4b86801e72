"""The panels that an explorer can show by name, and the tabs that open them.

A name in `PANELS` can be given to ``Explorer(views=..., controls=..., more=...)``. A panel's module
is imported, and its view is made, only when the panel is first shown.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import ipywidgets as ipw

from sdewidgets.analysis import groups_of
from sdewidgets.experiment import Experiment
from sdewidgets.model import Model

from .base import elements
from .base.view import View
from .controls.export import Code, Export
from .controls.run_settings import RunSettings
from .views.arguments import default_level, initially_present
from .views.parameter_axes import can_map

MOST_UNGROUPED = 6  # more tabs than this are arranged in their groups

Arguments = Callable[[Model, Sequence[str]], dict[str, Any]]


@dataclass(frozen=True)
class Panel:
    """A view with its title and its group of tabs. One without a group is not offered by default.

    `view` is a class, or the name of a public one. `arguments` gives its keyword arguments from
    the model and the explorer's species, and `suits` says whether a model gets it by default.
    A view that `has_theory` takes the argument ``theory``.
    """

    title: str
    group: str | None
    view: str | Callable[..., View]
    arguments: Arguments = lambda model, species: {}
    suits: Callable[[Model], bool] = lambda model: True
    has_theory: bool = False

    def make(self, experiment: Experiment, species: Sequence[str], theory: bool = False) -> View:
        view: Any = self.view
        if isinstance(view, str):
            view = getattr(import_module(__package__), view)
        options = {"theory": theory} if self.has_theory else {}
        return view(experiment, **self.arguments(experiment.model, species), **options)


def _all_species(model: Model, species: Sequence[str]) -> dict[str, Any]:
    return {"species": species}


def _present_species(model: Model, species: Sequence[str]) -> dict[str, Any]:
    return {"species": initially_present(model, species)}


def _only_species(model: Model, species: Sequence[str]) -> dict[str, Any]:
    is_single = len(species) == 1 and species[0] in model.populations
    return {"species": species[0] if is_single else None}


def _phase_axes(model: Model, species: Sequence[str]) -> dict[str, Any]:
    return {"x": species[0], "y": species[1] if len(species) == 2 else None}


def _risk_arguments(model: Model, species: Sequence[str]) -> dict[str, Any]:
    present = initially_present(model, species)
    return {"species": present, "below": default_level(model, present)}


def _has_cases(model: Model) -> bool:
    return bool(model.parameters) or len(model.regimes) > 1


def _has_populations(model: Model) -> bool:
    return bool(model.populations)


def _has_communities(model: Model) -> bool:
    """More than five groups take minutes to simulate, and a single population has its gauge."""
    return len(model.populations) > 1 and 1 <= len(groups_of(model)) <= 5


MODEL, LONG_RUN, SURVIVAL, TOOLS = "The model", "The long run", "Survival", "Settings and export"

PANELS = {
    "noise": Panel("Noise", None, "NoiseControls"),
    "parameters": Panel("Parameters", MODEL, "ParameterControls"),
    "equations": Panel("Equations", MODEL, "Equations", lambda *_: {"criteria": True}),
    "foodweb": Panel("Food web", MODEL, "FoodWeb"),
    "lyapunov": Panel("Lyapunov function", MODEL, "Lyapunov"),
    "phase": Panel("Phase plane", LONG_RUN, "PhasePlane", _phase_axes),
    "histogram": Panel("Histogram", LONG_RUN, "Histogram", _all_species, has_theory=True),
    "averages": Panel("Time averages", LONG_RUN, "TimeAverages", _all_species),
    "side_by_side": Panel("Side by side", LONG_RUN, "SideBySide", _all_species, _has_cases),
    "moments": Panel("Moments", LONG_RUN, "Moments", _all_species),
    "risk": Panel("Risk", SURVIVAL, "Risk", _risk_arguments),
    "extinction_times": Panel(
        "Extinction times",
        SURVIVAL,
        "ExtinctionTimes",
        _present_species,
        _has_populations,
        has_theory=True,
    ),
    "invasion_graph": Panel("Invasion graph", SURVIVAL, "InvasionGraph", suits=_has_communities),
    "survival": Panel("Survival map", SURVIVAL, "SurvivalMap", _only_species, can_map),
    "settings": Panel("Simulation", TOOLS, RunSettings),
    "code": Panel("Copy as code", TOOLS, Code),
    "export": Panel("Export", TOOLS, Export),
}


class PanelTabs(View):
    """Tabs that show one panel at a time. A panel is inactive while it is not shown."""

    css_class = "sw-folds"
    follows = ()

    def __init__(
        self, experiment: Experiment, names: Sequence[str], species: Sequence[str], theory: bool
    ) -> None:
        super().__init__(experiment)
        self._names, self._species, self._theory = names, species, theory
        #: The panels that have been opened, by name.
        self.panels: dict[str, View] = {}
        self.start()

    def build(self) -> list[ipw.Widget]:
        #: Each panel's tab. Those of a group are sent to the browser when it is first opened.
        self.tabs = {name: elements.toggle(PANELS[name].title) for name in self._names}
        for name, tab in self.tabs.items():
            self.on(tab, partial(self._open_panel, name))
        self._drawer = elements.column([], "sw-drawer").withhold()
        self._group_tabs: dict[str, ipw.ToggleButton] = {}
        self._last: dict[str, str] = {}  # the panel that each group opens on
        if len(self.tabs) <= MOST_UNGROUPED:
            return [elements.row(list(self.tabs.values()), "sw-tabs"), self._drawer]
        for group in dict.fromkeys(map(_group, self._names)):
            members = [name for name in self._names if _group(name) == group]
            self._last[group], titles = members[0], [PANELS[name].title for name in members]
            self._group_tabs[group] = elements.toggle(group, False, ", ".join(titles))
            self.on(self._group_tabs[group], partial(self._open_group, group))
        self._inner = elements.row([], "sw-tabs", "sw-inner").withhold()
        heads = elements.row(list(self._group_tabs.values()), "sw-tabs", "sw-outer")
        return [heads, self._inner, self._drawer]

    def held_widgets(self) -> list[ipw.Widget]:
        return [*super().held_widgets(), *self.tabs.values()]

    def _open_group(self, group: str, opened: bool) -> None:
        self._show(group if opened else None, self._last[group] if opened else None)

    def _open_panel(self, name: str, opened: bool) -> None:
        self._last[_group(name)] = name
        self._show(_group(name), name if opened else None)

    def _show(self, group: str | None, panel: str | None) -> None:
        with self.subscription.silent():
            for name, tab in [*self._group_tabs.items(), *self.tabs.items()]:
                tab.value = name in (group, panel)
        if self._group_tabs:
            self._inner.children = [tab for n, tab in self.tabs.items() if _group(n) == group]
        for view in self.panels.values():
            view.set_active(False)
        self._drawer.children = []
        if panel is None:
            return
        if panel in self.panels:
            self.panels[panel].set_active(True)
        else:
            self.panels[panel] = self.embed(PANELS[panel].make, self._species, self._theory)
        self._drawer.children = [self.panels[panel]]
        self.subscription.request_run()


def _group(name: str) -> str:
    return PANELS[name].group or "Other"
