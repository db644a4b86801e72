"""What ipywidgets and bqplot cannot do, done by page.js: names, readouts and keeping the focus."""

from __future__ import annotations

import base64
import html
import itertools
import json
import weakref
from collections.abc import Callable
from functools import cache, partial
from importlib.resources import files
from typing import Any, NamedTuple

import bqplot as bq
import ipywidgets as ipw

from sdewidgets.experiment.scheduler import scheduler

from . import theme
from .elements import descendants

REST = 0.3  # seconds after the last redraw, so that descriptions never delay a slider

_numbers = itertools.count()


class Readout(NamedTuple):
    """What a chart says where it is pointed at: rows of (plain text, colour or "")."""

    rows: list[tuple[str, str]]
    line: float | None = None  # where to draw an upright line, as a share of the width


class Figure(bq.Figure):
    """A bqplot figure with a description, which can be pointed at."""

    def __init__(self, read: Callable[[float, float], Readout], **options: Any) -> None:
        self.key = f"sw-chart-{next(_numbers)}"
        #: Is given the pointer's place, as shares of the width and the height.
        self.read = read
        self.description = ""
        #: Set while the axes are much wider than the data, to the function that fits them.
        self.fit: Callable[[], None] | None = None
        super().__init__(_dom_classes=["sw-picture", "sw-chart", self.key], **options)

    @property
    def classes(self) -> list[str]:
        """The CSS classes, to change several in one message."""
        return list(self._dom_classes)

    @classes.setter
    def classes(self, names: list[str]) -> None:
        self._dom_classes = tuple(names)


class PageScript(ipw.Box):
    """An unseen child of an outermost widget, which styles and serves all that is inside that.

    Plain widgets carry the script and its messages. anywidget would do, but it gives up for good
    if a busy page takes two seconds to load it.
    """

    def __init__(self, root: ipw.Widget) -> None:
        self._root = root
        self._charts = ipw.HTML(_dom_classes=["sw-descriptions"])
        self._answers = ipw.HTML(_dom_classes=["sw-answers"])
        self._questions = ipw.Textarea(_dom_classes=["sw-questions"])
        self._questions.observe(self._receive, "value")
        parts = [self._charts, self._answers, self._questions, ipw.HTML(_loader())]
        super().__init__(parts, layout=ipw.Layout(display="none"), _dom_classes=["sw-style"])

    def update(self) -> None:
        """Send the charts' descriptions."""
        if self.comm is not None:
            figures = self._figures().items()
            about = {k: {"description": f.description, "loose": bool(f.fit)} for k, f in figures}
            self._charts.value = _packed(about)

    def update_at_rest(self) -> None:
        scheduler.post(partial(_update, weakref.ref(self)), REST, (id(self), "describe"))

    def _figures(self) -> dict[str, Figure]:
        inside = descendants([self._root], ["children"])
        return {widget.key: widget for widget in inside if isinstance(widget, Figure)}

    def _receive(self, change: dict[str, Any]) -> None:
        scheduler.call(partial(self._answer, json.loads(change["new"])))

    def _answer(self, message: dict[str, Any]) -> None:
        figure = self._figures().get(message["chart"])
        if message["ask"] == "read":
            readout = figure.read(message["x"], message["y"]) if figure else Readout([])
            self._answers.value = _packed({**message, **readout._asdict()})
        elif figure is not None and figure.fit is not None:
            figure.fit()


@cache
def _loader() -> str:
    """The style sheet, and the script, which runs when the browser takes its element in."""
    script = (files(__package__) / "page.js").read_text(encoding="utf-8")
    return f'{theme.style_sheet()}<style onload="{html.escape(script)}"></style>'


def _packed(data: object) -> str:
    """As text in which neither the browser nor MathJax finds markup."""
    return base64.b64encode(json.dumps(data).encode("ascii")).decode("ascii")


def _update(reference: weakref.ref[PageScript]) -> None:
    if (script := reference()) is not None:
        script.update()
