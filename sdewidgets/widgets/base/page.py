"""What ipywidgets and bqplot cannot do, done by page.js: names, readouts and keeping the focus."""

from __future__ import annotations

import itertools
import weakref
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from typing import Any, NamedTuple

import anywidget
import bqplot as bq
import ipywidgets as ipw
import traitlets

from sdewidgets.experiment.scheduler import scheduler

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


class PageScript(anywidget.AnyWidget):
    """An unseen child of an outermost widget, which serves all that is inside that."""

    _esm = (files(__package__) / "page.js").read_text(encoding="utf-8")
    charts = traitlets.Dict().tag(sync=True)

    def __init__(self, root: ipw.Widget) -> None:
        super().__init__(_dom_classes=["sw-hidden"])
        self._root = root
        self.on_msg(self._receive)

    def update(self) -> None:
        """Send the charts' descriptions."""
        if self.comm is not None:
            self.charts = {
                key: {"description": figure.description, "loose": figure.fit is not None}
                for key, figure in self._figures().items()
            }

    def update_at_rest(self) -> None:
        scheduler.post(partial(_update, weakref.ref(self)), REST, (id(self), "describe"))

    def _figures(self) -> dict[str, Figure]:
        inside = descendants([self._root], ["children"])
        return {widget.key: widget for widget in inside if isinstance(widget, Figure)}

    def _receive(self, _: object, message: dict[str, Any], buffers: object) -> None:
        scheduler.call(partial(self._answer, message))

    def _answer(self, message: dict[str, Any]) -> None:
        figure = self._figures().get(message["chart"])
        if message["ask"] == "read":
            readout = figure.read(message["x"], message["y"]) if figure else Readout([])
            self.send({"chart": message["chart"], **readout._asdict()})
        elif figure is not None and figure.fit is not None:
            figure.fit()


def _update(reference: weakref.ref[PageScript]) -> None:
    if (script := reference()) is not None:
        script.update()
