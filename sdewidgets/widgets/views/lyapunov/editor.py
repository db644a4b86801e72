"""The boxes in which V is typed."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import ipywidgets as ipw

from sdewidgets.analysis.theory.lyapunov import examples
from sdewidgets.model.text.parser import EquationError
from sdewidgets.model.text.typeset import html_text
from sdewidgets.widgets.base import elements
from sdewidgets.widgets.base.view import View


class Editor:
    """One box, or one for each regime, and a menu of examples.

    `change` is given a text for each regime. If it raises a ValueError, that is shown beneath.
    """

    def __init__(
        self, view: View, by_regime: Mapping[str, str], change: Callable[[list[str]], None]
    ) -> None:
        model, texts = view.experiment.model, list(by_regime.values())
        self._view, self._change = view, change
        self._names = [f"V in {regime} =" for regime in by_regime]
        self._boxes = [ipw.Text(text, continuous_update=False) for text in texts]
        self._by_regime = elements.checkbox("by regime", len(set(texts)) > 1)
        self._examples = examples(model)
        options = [("your own", ""), *self._examples.items()]
        self._menu = ipw.Dropdown(options=options, description="example")
        self._error = elements.html("", "sw-problem")
        elements.set_class(self._by_regime, "sw-hidden", len(texts) == 1)
        for widget in (*self._boxes, self._by_regime):
            view.on(widget, lambda _: self._submit())
        view.on(self._menu, self._choose)
        boxes = elements.column(self._boxes, "sw-typed")
        entry = elements.row([boxes, self._menu, self._by_regime], "sw-entry")
        self.box = elements.column([entry, self._error])
        self._arrange()

    def _arrange(self) -> None:
        separate, first = self._by_regime.value, self._boxes[0]
        with self._view.subscription.silent():
            for box, name in zip(self._boxes, self._names, strict=True):
                box.description = name if separate else "V ="
                elements.set_class(box, "sw-hidden", not separate and box is not first)
                if not separate:
                    box.value = first.value
            is_example = any(
                all(b.value == t for b in self._boxes) for t in self._examples.values()
            )
            self._menu.value = first.value if is_example else ""

    def _choose(self, text: str) -> None:
        if text:
            with self._view.subscription.silent():
                for box in self._boxes:
                    box.value = text
            self._submit()

    def _submit(self) -> None:
        self._arrange()
        try:
            self._change([box.value for box in self._boxes])
        except ValueError as error:
            message = html_text(str(error))
            if isinstance(error, EquationError) and error.pointer:
                pointer = "\n".join(map(html_text, error.pointer.splitlines()))
                message = f"{html_text(error.message)}<pre>{pointer}</pre>"
            self._error.value = f'<div role="alert">{message} The last valid V is shown.</div>'
        else:
            self._error.value = ""
