"""Small helpers for making, styling and freeing plain ipywidgets."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, Self

import ipywidgets as ipw
import numpy as np
import traitlets

from sdewidgets.jupyter.widgets import css
from sdewidgets.labels import html_label, plain_label
from sdewidgets.model import Model
from sdewidgets.model.text.typeset import html_text, unicode_name

_APPEARANCE = ("layout", "style")


class Lazy(ipw.Widget):
    """A mixin that sends the browser as little as possible: each message delays the first picture.

    The widget is opened when a parent first refers to it, so that all earlier changes travel in
    that one message. Its Layout and its Style, which are widgets too, are made on first use.

    :meta private:
    """

    closed = False
    #: While the widget is withheld, the boxes that have been sent without it.
    omitted_from: list[ipw.Box] | None = None

    def withhold(self) -> Self:
        """Omit an invisible widget from its box until `release`, or a new value or child."""
        self.omitted_from = []
        self.observe(self.release, ["value", "children"])
        return self

    def release(self, change: Any = None) -> None:
        """Send a withheld widget, with its place in its box."""
        boxes, self.omitted_from = self.omitted_from or [], None
        for parent in dict.fromkeys(boxes):
            parent.send_state("children")

    def trait_metadata(self, traitname: str, key: str, default: Any = None) -> Any:
        if (traitname, key) == ("children", "to_json"):
            return _children_to_json
        return super().trait_metadata(traitname, key, default)

    def open(self) -> None:
        """Do nothing. The constructor calls this; `connect` opens the widget."""

    def connect(self) -> None:
        """Send the widget and its descendants to the browser, unless that has been done."""
        if not self.closed:
            super().open()

    @property
    def model_id(self) -> str:
        self.connect()
        return super().model_id

    def send_state(self, key: Any = None) -> None:
        if self.comm is not None:
            super().send_state(key)

    def close(self) -> None:
        self.closed = True
        super().close()

    def _repr_mimebundle_(self, **kwargs: Any) -> Any:
        self.connect()
        return super()._repr_mimebundle_(**kwargs)

    @traitlets.default("keys")
    def _keys_in_use(self) -> list[str]:
        synced = _synced_traits(type(self))  # type: ignore[arg-type]
        return [name for name in synced if name not in _APPEARANCE or self.trait_has_value(name)]

    @traitlets.observe(*_APPEARANCE, type=traitlets.All)  # type: ignore[arg-type]
    def _start_syncing(self, change: Any) -> None:
        if change["name"] not in self.keys:
            self.keys.append(change["name"])
            self.send_state(change["name"])


def _children_to_json(children: Sequence[ipw.Widget], parent: ipw.Box) -> list[str]:
    sent = []
    for child in children:
        if isinstance(child, Lazy) and child.omitted_from is not None:
            child.omitted_from.append(parent)
        else:
            sent.append(child)
    return ipw.widget_serialization["to_json"](sent, parent)


@cache
def _synced_traits(kind: type[ipw.Widget]) -> list[str]:
    return kind.class_trait_names(sync=True)


@cache
def lazy(kind: Any) -> Any:
    """The `Lazy` subclass of a widget class, as in ``lazy(ipw.Dropdown)(options=...)``."""
    return type(kind.__name__, (Lazy, kind), {})


class NumberBox(Lazy, ipw.FloatText):
    """A box for any number, which widens to show all of it. It is blank while its value is NaN."""

    value = traitlets.CFloat().tag(sync=True, to_json=lambda x, _: "" if math.isnan(x) else x)

    def __init__(self, value: float = 0.0, **options: Any) -> None:
        super().__init__(value, step=None, **options)
        self.observe(self._fit, "value")
        self._fit()

    def _fit(self, change: Any = None) -> None:
        in_full = 1e-6 <= abs(self.value) < 1e21  # as the browser writes it
        text = np.format_float_positional(self.value, trim="-") if in_full else f"{self.value:.15g}"
        for digits in (6, 8, 10, 14, 18):
            set_class(self, f"sw-over-{digits}", len(text) > digits)


class OwningBox(ipw.Box):
    """A box whose `close` also closes its descendants."""

    _open = False

    def __init__(self, children: Sequence[ipw.Widget], **options: Any) -> None:
        super().__init__(children, **options)
        self._open = True

    def close(self) -> None:
        """Free the widgets."""
        if self._open:
            self._open = False
            close_all([*self.children, self.layout])
            super().close()


def html(value: str = "", *classes: str) -> ipw.HTML:
    """An HTML widget. Pass any user's text through `html_text` first."""
    return lazy(ipw.HTML)(value, **css(*classes))


def box(children: Sequence[ipw.Widget], *classes: str) -> ipw.Box:
    """Widgets that the style sheet arranges."""
    return lazy(ipw.Box)(list(children), **css(*classes))


def row(children: Sequence[ipw.Widget], *classes: str) -> ipw.HBox:
    """Widgets side by side, which wrap when there is no room."""
    return lazy(ipw.HBox)(list(children), **css("sw-row", *classes))


def column(children: Sequence[ipw.Widget], *classes: str) -> ipw.VBox:
    """Widgets one above another."""
    return lazy(ipw.VBox)(list(children), **css("sw-column", *classes))


def checkbox(label: str, value: bool = False, *classes: str) -> ipw.Checkbox:
    """A checkbox that takes no more room than it needs."""
    return lazy(ipw.Checkbox)(value, description=label, indent=False, **css(*classes))


def toggle(label: str, value: bool = False, tooltip: str = "", *classes: str) -> ipw.ToggleButton:
    """A button that stays pressed."""
    return lazy(ipw.ToggleButton)(value, description=label, tooltip=tooltip, **css(*classes))


def appearance(widget: ipw.Widget) -> list[ipw.Widget]:
    """A widget's Layout and Style, if it has made them."""
    return [getattr(widget, name) for name in _APPEARANCE if name in widget.keys]


def set_class(widget: ipw.DOMWidget, name: str, present: bool) -> None:
    """Add or remove a CSS class; "sw-hidden" hides a widget."""
    if present:
        widget.add_class(name)
    else:
        widget.remove_class(name)


def title(model: Model, name: str) -> str:
    """A state's or parameter's symbol and label as plain text, such as "x₁ prey"."""
    symbol, label = unicode_name(name), plain_label(model.label(name))
    return symbol if label in (name, symbol, "") else f"{symbol} {label}"


def title_html(model: Model, name: str) -> str:
    """`title`, escaped, with the symbol in bold."""
    symbol = unicode_name(name)
    label = "" if title(model, name) == symbol else html_label(model.label(name))
    return f"<b>{html_text(symbol)}</b> {label}"


def swatch(colour: str, shape: str = "line") -> str:
    """A patch of colour, as a "line", a "block" or a "dot"."""
    return f'<i class="sw-swatch sw-swatch-{shape}" style="color:{colour}"></i>'


def as_list(items: Any) -> list[Any]:
    """An argument that may be one item or several."""
    return list(items) if isinstance(items, list | tuple) else [items]


def descendants(
    widgets: Iterable[ipw.Widget], keys: Sequence[str] | None = None
) -> list[ipw.Widget]:
    """Open widgets and all that they contain: children, layouts, styles, marks, axes, scales."""
    found: dict[ipw.Widget, None] = {}
    pending: list[Any] = list(widgets)[::-1]
    while pending:
        value = pending.pop()
        if isinstance(value, dict | list | tuple):
            pending += reversed(value.values() if isinstance(value, dict) else value)
        elif isinstance(value, ipw.Widget) and _is_open(value) and value not in found:
            found[value] = None
            pending += [getattr(value, key, None) for key in keys or value.keys]
            if keys is None and hasattr(value, "held_widgets"):
                pending += value.held_widgets()
    return list(found)


def _is_open(widget: ipw.Widget) -> bool:
    return not widget.closed if isinstance(widget, Lazy) else widget.comm is not None


def close_all(widgets: Iterable[ipw.Widget], keep: Iterable[ipw.Widget] = ()) -> None:
    """Close widgets and their `descendants`, which ipywidgets would leave open."""
    kept = descendants(keep)
    for widget in descendants(widgets):
        if widget not in kept:
            widget.close()
