"""Free a view once its cell has been run again or deleted, if no variable holds it.

ipywidgets keeps every open widget alive, and so does IPython's `Out`. So their references to
what is no longer on the page are taken away for one garbage collection, and given back to
whatever survives it. A widget that is collected closes itself.
"""

from __future__ import annotations

import gc
import re
import weakref
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import ipywidgets as ipw
from ipywidgets.widgets import widget as widget_module

from sdewidgets.experiment.notebook import current_kernel, current_request
from sdewidgets.experiment.scheduler import scheduler

from .elements import descendants

_WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
_HISTORY = re.compile(r"_{1,3}|_\d+")  # IPython's names for earlier results


def open_widgets() -> dict[str, ipw.Widget]:
    """ipywidgets' registry, which has no public name."""
    registry = getattr(widget_module, "_instances", None)
    return ipw.Widget.widgets if registry is None else registry


class Cells:
    """The ids of the widgets that each cell's last run made or displayed."""

    def __init__(self, shell: Any) -> None:
        self._shell = shell
        self._by_cell: defaultdict[str | None, set[str]] = defaultdict(set)
        self._replaced: set[str] = set()
        self._due = False
        shell.events.register("pre_run_cell", self._before_cell)
        shell.events.register("post_run_cell", self._after_cell)
        shell.display_pub.register_hook(self._displayed)

    def add(self, model_id: str) -> None:
        """What comes from no known cell is filed under None, and so is never replaced."""
        self._by_cell[_metadata().get("cellId")].add(model_id)

    def _displayed(self, message: dict[str, Any]) -> dict[str, Any]:
        if model_id := _shown_by(message.get("content", {})):
            self.add(model_id)
        return message

    def _before_cell(self, info: Any = None) -> None:
        metadata = _metadata()
        for cell in filter(None, [metadata.get("cellId"), *metadata.get("deletedCells", ())]):
            if replaced := self._by_cell.pop(cell, None):
                self._replaced |= replaced
                self._due = True

    def _after_cell(self, result: Any = None) -> None:
        shown = getattr(result, "result", None)
        if isinstance(shown, ipw.Widget) and shown.comm is not None:
            self.add(shown.model_id)
        if self._due:
            self._due = False
            with scheduler.turn():
                _collect(self._off_the_page(), self._shell)
            self._replaced &= open_widgets().keys()

    def _off_the_page(self) -> list[str]:
        registry = open_widgets()

        def reached(ids: Iterable[str | None]) -> list[ipw.Widget]:
            return descendants([registry[key] for key in ids if key in registry])

        outputs = [each for each in list(registry.values()) if isinstance(each, ipw.Output)]
        in_outputs = [_shown_by(output) for each in outputs for output in each.outputs]
        on_page = set(reached(set(in_outputs).union(*self._by_cell.values())))
        found: set[str] = set()
        for widgets in (reached([key]) for key in self._replaced):
            if any("sw-root" in getattr(each, "_dom_classes", ()) for each in widgets):
                found |= {each.model_id for each in widgets if each not in on_page}
        return list(found)


_cells: Cells | None = None


def track(widget: ipw.Widget) -> None:
    """Note that the running cell made this widget. Outside a kernel, this does nothing."""
    global _cells
    if (kernel := current_kernel()) is not None and _metadata().get("cellId"):
        _cells = _cells or Cells(kernel.shell)
        _cells.add(widget.model_id)


def _metadata() -> dict[str, Any]:
    request = current_request()
    return (request.message.get("metadata") or {}) if request else {}


def _shown_by(output: dict[str, Any]) -> str | None:
    return output.get("data", {}).get(_WIDGET_VIEW, {}).get("model_id")


def _collect(ids: list[str], shell: Any) -> None:
    if not ids:
        return
    registry = open_widgets()
    widgets = [weakref.ref(registry[key]) for key in ids]
    places = [(registry, key, ref) for key, ref in zip(ids, widgets, strict=True)]
    places += _in_history(shell, {id(ref()) for ref in widgets})
    try:
        _listen(widgets, False)
        for table, key, _ in places:
            if key in ("_", "__", "___"):  # IPython expects these to exist
                table[key] = ""
            else:
                del table[key]
        gc.collect()
    finally:
        for table, key, ref in places:
            if (survivor := ref()) is not None:
                table[key] = survivor
        _listen(widgets, True)


def _in_history(shell: Any, identities: set[int]) -> list[tuple[Any, Any, weakref.ref[Any]]]:
    tables = [shell.user_ns, shell.user_ns_hidden, vars(shell.displayhook)]
    return [
        (table, key, weakref.ref(value))
        for table in [*tables, shell.user_ns.get("_oh", {})]
        for key, value in list(table.items())
        if id(value) in identities and (isinstance(key, int) or _HISTORY.fullmatch(key))
    ]


def _listen(widgets: list[weakref.ref[Any]], listening: bool) -> None:
    """The kernel holds each comm, and a comm's callback holds its widget."""
    for ref in widgets:
        if (widget := ref()) is not None and widget.comm is not None:
            widget.comm.on_msg(widget._handle_msg if listening else None)  # noqa: SLF001
