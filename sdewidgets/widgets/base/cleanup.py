"""Free a view once its cell or its Output shows it no more, if no variable refers to it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from typing import Any

import ipywidgets as ipw

from sdewidgets.experiment.scheduler import scheduler
from sdewidgets.jupyter import kernel
from sdewidgets.jupyter.widgets import (
    css_classes,
    displayed_widget,
    free_unreferenced,
    open_widgets,
)

from .elements import descendants

DELAY = 0.5  # seconds after an Output's last change, since freeing needs a garbage collection


def track(widget: ipw.Widget) -> None:
    """Record that the running cell made this widget. Outside a kernel, this does nothing."""
    if not track_in_outputs(widget) and kernel.current_cell():
        _cell_outputs().add(widget.model_id)


def track_in_outputs(widget: ipw.Widget) -> bool:
    """Record that the widget belongs to the Outputs that are capturing, if there are any."""
    outputs = kernel.capturing_outputs() if widget.comm is not None else []
    for output in outputs:
        _cell_outputs().add_to_output(output, widget.model_id)
    return bool(outputs)


@cache
def _cell_outputs() -> CellOutputs:
    return CellOutputs(kernel.current_shell())


class CellOutputs:
    """The ids of the widgets that each cell made or displayed in its last run, and each Output."""

    def __init__(self, shell: Any) -> None:
        self._shell = shell
        self._by_cell: defaultdict[str | None, set[str]] = defaultdict(set)
        # By the Output's id, and then by the request that it captured, in order.
        self._by_output: defaultdict[str, dict[str, set[str]]] = defaultdict(dict)
        self._replaced: set[str] = set()
        self._collection_due = False
        shell.events.register("pre_run_cell", self._before_cell)
        shell.events.register("post_run_cell", self._after_cell)
        kernel.on_widget_displayed(shell, self.add)

    def add(self, model_id: str) -> None:
        """A widget from an unknown cell is filed under None, and so is never replaced."""
        if not kernel.capturing_outputs():
            self._by_cell[kernel.current_cell()].add(model_id)

    def add_to_output(self, output: ipw.Output, model_id: str) -> None:
        self._by_output[output.model_id].setdefault(output.msg_id, set()).add(model_id)
        output.observe(self._output_changed, "outputs")

    def _output_changed(self, change: Any) -> None:
        """The browser reports late, so only requests before the last one that it shows are old."""
        requests = self._by_output[change["owner"].model_id]
        shown = {each.model_id for each in _reachable(map(displayed_widget, change["new"]))}
        order = list(requests)
        last = max((at for at, key in enumerate(order) if requests[key] & shown), default=0)
        for key in order[:last]:
            self._replaced |= requests[key] - shown
            requests[key] &= shown
            if not requests[key]:
                del requests[key]
        if last:
            scheduler.post(self._collect, DELAY, self)

    def _before_cell(self, info: Any = None) -> None:
        for cell in filter(None, [kernel.current_cell(), *kernel.deleted_cells()]):
            if replaced := self._by_cell.pop(cell, None):
                self._replaced |= replaced
                self._collection_due = True

    def _after_cell(self, result: Any = None) -> None:
        shown = getattr(result, "result", None)
        if isinstance(shown, ipw.Widget) and shown.comm is not None:
            self.add(shown.model_id)
        if self._collection_due:
            self._collection_due = False
            self._collect()

    def _collect(self) -> None:
        with scheduler.exclusive():
            if ids := self._no_longer_displayed():
                free_unreferenced(ids, kernel.output_history(self._shell))
        self._replaced &= open_widgets().keys()

    def _no_longer_displayed(self) -> list[str]:
        widgets = list(open_widgets().values())
        outputs = [each for each in widgets if isinstance(each, ipw.Output)]
        in_outputs = {displayed_widget(output) for each in outputs for output in each.outputs}
        in_outputs.update(*(ids for each in self._by_output.values() for ids in each.values()))
        displayed = set(_reachable(in_outputs.union(*self._by_cell.values())))
        found: set[ipw.Widget] = set()
        for inside in (_reachable([key]) for key in list(self._replaced)):
            if any("sw-root" in css_classes(each) for each in inside):
                found |= {*inside} - displayed
        # A box that a callback made round a view would keep it alive.
        boxes = {each for each in widgets if isinstance(each, ipw.Box)} - displayed
        inner = {each for each in found if "sw-root" in css_classes(each)}
        while inner := {box for box in boxes - found if inner.intersection(box.children)}:
            found |= {*descendants(inner)} - displayed
        return [each.model_id for each in found]


def _reachable(ids: Iterable[str | None]) -> list[ipw.Widget]:
    registry = open_widgets()
    return descendants([registry[key] for key in ids if key in registry])
