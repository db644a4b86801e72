"""Small charts side by side, each with a heading above and a caption below."""

from __future__ import annotations

from collections.abc import Sequence

import ipywidgets as ipw

from sdewidgets.model import Model
from sdewidgets.model.text.typeset import html_text
from sdewidgets.widgets.base import elements, theme

from . import svg
from .chart import Chart

_GAP = 18


class Tile:
    """The chart of one state."""

    def __init__(self, model: Model, state: str, x_label: str, y_label: str, height: int) -> None:
        self.state, self.colour = state, theme.state_colour(model, state)
        self.chart = Chart(x_label, y_label, height)
        self._title, self._text = elements.title(model, state), ""
        self._caption = elements.html("", "sw-note", "sw-caption")
        heading = elements.swatch(self.colour, "dot") + elements.title_html(model, state)
        self.box = elements.column(
            [elements.html(heading, "sw-caption"), self.chart.figure, self._caption], "sw-tile"
        )

    def say(self, *sentences: str) -> None:
        """Set the caption."""
        self._text = " ".join(filter(None, sentences))
        self._caption.value = html_text(self._text)

    def still(self, width: float) -> svg.Picture:
        """The heading, chart and caption as a picture."""
        heading = svg.paragraph(self._title, width=width, bold=True)
        caption = svg.paragraph(self._text, width=width)
        return svg.stack([heading, self.chart.still(width), caption], gap=2)


def grid(tiles: Sequence[Tile]) -> ipw.Box:
    """The tiles in as many columns as there is room for."""
    return ipw.Box([tile.box for tile in tiles], _dom_classes=["sw-tiles"])


def still_grid(tiles: Sequence[Tile]) -> svg.Picture:
    """The tiles as a picture, two abreast."""
    width = svg.WIDTH if len(tiles) == 1 else (svg.WIDTH - _GAP) / 2
    pictures = [tile.still(width) for tile in tiles]
    rows = (svg.beside(pictures[i : i + 2], _GAP) for i in range(0, len(tiles), 2))
    return svg.stack(rows, gap=12)
