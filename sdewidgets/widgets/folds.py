"""An explorer's further panels, of which one at a time is unfolded."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import ipywidgets as ipw

from sdewidgets.experiment import Experiment

from .base import elements
from .base.view import View
from .panels import PANELS

FLAT = 6  # more panels than this are put into their groups


class Folds(View):
    """Tabs and a drawer. A panel is made when it is first opened, and rests while it is shut."""

    css_class = "sw-folds"
    follows = ()

    def __init__(
        self, experiment: Experiment, names: Sequence[str], species: Sequence[str]
    ) -> None:
        super().__init__(experiment)
        self._names, self._species = names, species
        #: The panels that have been opened, by name.
        self.panels: dict[str, View] = {}
        self.start()

    def build(self) -> list[ipw.Widget]:
        self._tabs = {
            name: ipw.ToggleButton(description=PANELS[name].title) for name in self._names
        }
        for name, tab in self._tabs.items():
            self.on(tab, partial(self._unfold, name))
        self._drawer = elements.column([], "sw-drawer")
        self._heads: dict[str, ipw.ToggleButton] = {}
        self._rows: dict[str, ipw.HBox] = {}
        self._last: dict[str, str] = {}  # the panel that each group opens on
        if len(self._tabs) <= FLAT:
            return [elements.row(list(self._tabs.values()), "sw-tabs"), self._drawer]
        for group in dict.fromkeys(map(_group, self._names)):
            members = [name for name in self._names if _group(name) == group]
            self._last[group] = members[0]
            head = self._heads[group] = ipw.ToggleButton(description=group)
            head.tooltip = ", ".join(PANELS[name].title for name in members)
            self.on(head, partial(self._open_group, group))
            tabs = [self._tabs[name] for name in members]
            self._rows[group] = elements.row(tabs, "sw-tabs", "sw-inner", "sw-hidden")
        heads = elements.row(list(self._heads.values()), "sw-tabs", "sw-outer")
        return [heads, *self._rows.values(), self._drawer]

    def _open_group(self, group: str, opened: bool) -> None:
        self._show_group(group if opened else None)
        self._show_panel(self._last[group] if opened else None)

    def _unfold(self, name: str, opened: bool) -> None:
        self._last[_group(name)] = name
        self._show_group(_group(name))
        self._show_panel(name if opened else None)

    def _show_group(self, shown: str | None) -> None:
        with self.subscription.silent():
            for group, head in self._heads.items():
                head.value = group == shown
                elements.set_class(self._rows[group], "sw-hidden", group != shown)

    def _show_panel(self, shown: str | None) -> None:
        with self.subscription.silent():
            for name, tab in self._tabs.items():
                tab.value = name == shown
        for view in self.panels.values():
            view.set_active(False)
        self._drawer.children = []
        if shown is None:
            return
        if shown in self.panels:
            self.panels[shown].set_active(True)
        else:
            self.panels[shown] = self.embed(PANELS[shown].make, self._species)
        self._drawer.children = [self.panels[shown]]
        self.subscription.request_run()


def _group(name: str) -> str:
    return PANELS[name].group or "Other"
