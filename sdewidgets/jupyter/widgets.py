"""ipywidgets' registry, CSS classes and display format, in versions 7 and 8."""

from __future__ import annotations

import gc
import weakref
from collections.abc import Iterable
from typing import Any

WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"


def css_classes(widget: object) -> tuple[str, ...]:
    """A widget's CSS classes. Any other object has none."""
    classes = getattr(widget, "_dom_classes", ())
    return classes if isinstance(classes, tuple) else ()


def set_css_classes(widget: Any, classes: Iterable[str]) -> None:
    """Replace all of a widget's CSS classes, in one message."""
    widget._dom_classes = tuple(classes)  # noqa: SLF001


def css(*classes: str) -> dict[str, Any]:
    """Keyword arguments that create a widget with CSS classes. `add_class` costs a message each."""
    return {"_dom_classes": classes}


def mime_bundle(widget: Any) -> dict[str, Any]:
    """The output that displays a widget. ipywidgets 7, which Colab has, offers no method for it."""
    bundle: dict[str, Any] = {"text/plain": repr(widget)}
    if widget.comm is not None:  # a closed widget has none
        bundle[WIDGET_VIEW] = {"version_major": 2, "version_minor": 0, "model_id": widget.model_id}
    return bundle


def displayed_widget(output: dict[str, Any]) -> str | None:
    """The id of the widget that a cell's output displays, if it displays one."""
    return output.get("data", {}).get(WIDGET_VIEW, {}).get("model_id")


def open_widgets() -> dict[str, Any]:
    """ipywidgets' own table of open widgets, by id."""
    from ipywidgets.widgets import widget

    registry = getattr(widget, "_instances", None)
    return widget.Widget.widgets if registry is None else registry


def free_unreferenced(ids: list[str], history: list[tuple[dict[Any, Any], Any]]) -> None:
    """Free those of the given widgets that only Jupyter itself refers to.

    The registry, the widgets' comms and IPython's output `history` keep a widget alive. These
    references are removed for one garbage collection, and restored to each widget that survives
    it. A widget that is collected closes itself.
    """
    registry = open_widgets()
    # Held until all the references are gone: one that died sooner would close others meanwhile.
    held = [registry[key] for key in ids]
    widgets = {id(widget): weakref.ref(widget) for widget in held}
    references = [
        (table, key, widgets[id(table[key])])
        for table, key in [*((registry, key) for key in ids), *history]
        if id(table.get(key)) in widgets
    ]
    try:
        _connect_comms(widgets.values(), False)
        for table, key, _ in references:
            if key in ("_", "__", "___"):  # IPython expects these to exist
                table[key] = ""
            else:
                del table[key]
        held.clear()
        gc.collect()
    finally:
        for table, key, reference in references:
            survivor = reference()
            if survivor is not None and (survivor.comm is not None or table is not registry):
                table[key] = survivor
        _connect_comms(widgets.values(), True)


def _connect_comms(widgets: Iterable[weakref.ref[Any]], connected: bool) -> None:
    """The kernel holds each comm, and a comm's callback holds its widget."""
    for reference in widgets:
        if (widget := reference()) is not None and widget.comm is not None:
            widget.comm.on_msg(widget._handle_msg if connected else None)  # noqa: SLF001
