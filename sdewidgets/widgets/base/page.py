"""The Python half of page.js, which adds accessible names, chart readouts and focus handling.

The script is loaded by an inline event handler, and plain widgets carry its messages. A content
security policy without 'unsafe-inline' stops it, so nothing essential may depend on it.

anywidget (0.11) is no substitute. A widget whose module takes over two seconds to load, as on a
busy page, ignores every later message; and a strict policy blocks its blob: URLs as well.
"""

from __future__ import annotations

import base64
import itertools
import json
import weakref
from collections.abc import Callable
from functools import cache, partial
from html import escape
from importlib.resources import files
from typing import Any, NamedTuple

import bqplot as bq
import ipywidgets as ipw

from sdewidgets.experiment.scheduler import scheduler
from sdewidgets.jupyter.widgets import css, css_classes, set_css_classes

from . import theme
from .elements import Lazy, descendants, html, lazy

DEBOUNCE = 0.3  # seconds after the last redraw, so that descriptions never delay a slider

_numbers = itertools.count()


class Readout(NamedTuple):
    """The values under the pointer in a chart: rows of (plain text, colour or "")."""

    rows: list[tuple[str, str]]
    line: float | None = None  # the position of a vertical line, as a fraction of the width


class Figure(Lazy, bq.Figure):
    """A bqplot figure with a description for screen readers, and a readout under the pointer."""

    def __init__(self, read: Callable[[float, float], Readout], **options: Any) -> None:
        self.key = f"sw-chart-{next(_numbers)}"
        #: It is given the pointer's position, as fractions of the width and the height.
        self.read = read
        self.description = ""
        #: Set while the axes are much wider than the data, to the function that fits them.
        self.fit: Callable[[], None] | None = None
        super().__init__(**css("sw-picture", "sw-chart", self.key), **options)

    @property
    def classes(self) -> list[str]:
        """The CSS classes, to change several in one message."""
        return list(css_classes(self))

    @classes.setter
    def classes(self, names: list[str]) -> None:
        set_css_classes(self, names)


class PageScript(Lazy, ipw.Box):
    """A hidden child of an outermost widget, which brings the style sheet and the script."""

    def __init__(self, root: ipw.Widget) -> None:
        self._root = root
        self._charts = html("", "sw-descriptions")
        self._replies = html("", "sw-replies")
        requests = lazy(ipw.Textarea)(**css("sw-requests"))
        requests.observe(self._receive, "value")
        parts = [self._charts, self._replies, requests, html(_loader())]
        super().__init__(parts, layout=ipw.Layout(display="none"), **css("sw-style"))

    def update(self) -> None:
        """Send the charts' descriptions."""
        if not self.closed:
            figures = self._figures().items()
            about = {k: {"description": f.description, "canFit": bool(f.fit)} for k, f in figures}
            self._charts.value = _encode(about)

    def update_later(self) -> None:
        scheduler.post(partial(_update, weakref.ref(self)), DEBOUNCE, (id(self), "describe"))

    def _figures(self) -> dict[str, Figure]:
        inside = descendants([self._root], ["children"])
        return {widget.key: widget for widget in inside if isinstance(widget, Figure)}

    def _receive(self, change: dict[str, Any]) -> None:
        scheduler.call(partial(self._reply, json.loads(change["new"])))

    def _reply(self, message: dict[str, Any]) -> None:
        figure = self._figures().get(message["chart"])
        if message["action"] == "read":
            readout = figure.read(message["x"], message["y"]) if figure else Readout([])
            self._replies.value = _encode({**message, **readout._asdict()})
        elif figure is not None and figure.fit is not None:
            figure.fit()


@cache
def resource(name: str) -> str:
    """The text of a file in this folder."""
    return (files(__package__) / name).read_text(encoding="utf-8")


@cache
def _loader() -> str:
    """The style sheet, and the script, which runs when its element is added to the page."""
    return f'{theme.style_sheet()}<style onload="{escape(resource("page.js"))}"></style>'


def _encode(data: object) -> str:
    """Base64 of JSON, in which neither the browser nor MathJax finds markup."""
    return base64.b64encode(json.dumps(data).encode("ascii")).decode("ascii")


def _update(reference: weakref.ref[PageScript]) -> None:
    if (script := reference()) is not None:
        script.update()
