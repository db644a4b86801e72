"""Controls for a view's own options. They redraw the view, and never start a simulation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as ipw

from sdewidgets.model.checks import number
from sdewidgets.widgets.base import elements
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.controls.slider import Slider, default_span


def option_box(view: View, label: str, value: bool, *classes: str) -> ipw.Checkbox:
    box = elements.checkbox(label, value, *classes)
    view.on(box, lambda _: view.redraw())
    return box


def log_box(view: View, value: bool, offered: bool = True) -> ipw.Checkbox:
    """The box for a logarithmic axis. It is hidden unless it is `offered` or starts ticked."""
    box = option_box(view, "log scale", value, "sw-log")
    elements.set_class(box, "sw-hidden", not (offered or value))
    return box


def option_menu(view: View, label: str, options: Any, value: Any) -> ipw.Dropdown:
    """A menu of (label, value) pairs. It is hidden if there is only one."""
    menu = ipw.Dropdown(options=options, description=label)
    menu.value = value
    view.on(menu, lambda _: view.redraw())
    elements.set_class(menu, "sw-hidden", len(options) < 2)
    return menu


def regime_menu(view: View, regimes: Sequence[str], chosen: Any, every: str) -> ipw.Dropdown:
    """A menu of the regimes, whose value "" stands for all of them and is labelled `every`."""
    options = [(every, ""), *((name, name) for name in regimes if len(regimes) > 1)]
    return option_menu(view, "regime", options, chosen if (chosen, chosen) in options else "")


def option_slider(
    view: View, label: str, span: tuple[float, float], store: Callable[[float], None], log: bool
) -> Slider:
    """`store` checks and keeps each value. The view shows it again in its `refresh`."""

    def change(value: float) -> None:
        store(value)
        view.experiment.update()  # clears the error about an earlier value
        view.redraw()

    return Slider(view, label, span, change, log=log, compact=True)


class Threshold:
    """The quasi-extinction threshold of some states, and the slider that sets it."""

    def __init__(self, view: View, names: Sequence[str], value: float, may_be_zero: bool) -> None:
        model = view.experiment.model
        positive = set(names) <= set(model.populations)
        self._limit = {"least" if may_be_zero else "above": 0} if positive else {}
        self._store(value)
        extent = default_span(max(abs(model.start[name]) for name in names))[1]
        log = positive and self.value > 0
        span = (1e-6, max(10.0, extent)) if log else (0 if positive else -extent, extent)
        self.slider = option_slider(view, "threshold", span, self._store, log)
        self.slider.show(self.value)

    def _store(self, value: float) -> None:
        self.value = number(value, "The threshold", **self._limit)
