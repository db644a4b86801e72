"""Small charts side by side, each with a heading above and a caption below."""

from __future__ import annotations

from collections.abc import Sequence

import ipywidgets as ipw

from ..model import Model
from ..model.typeset import html_text
from . import parts, still, theme
from .chart import Chart

_GAP = 18


class Tile:
    """The chart of one state."""

    def __init__(self, model: Model, state: str, x_label: str, y_label: str, height: int) -> None:
        self.state, self.colour = state, theme.state_colour(model, state)
        self.chart = Chart(x_label, y_label, height)
        self._title, self._text = parts.title(model, state), ""
        self._caption = parts.html("", "sw-note", "sw-caption")
        heading = parts.swatch(self.colour, "dot") + parts.title_html(model, state)
        self.box = parts.column(
            [parts.html(heading, "sw-caption"), self.chart.figure, self._caption], "sw-tile"
        )

    def say(self, *sentences: str) -> None:
        """Set the caption."""
        self._text = " ".join(filter(None, sentences))
        self._caption.value = html_text(self._text)

    def still(self, width: float) -> still.Picture:
        """The heading, chart and caption as a picture."""
        heading = still.paragraph(self._title, width=width, bold=True)
        caption = still.paragraph(self._text, width=width)
        return still.stack([heading, self.chart.still(width), caption], gap=2)


def grid(tiles: Sequence[Tile]) -> ipw.Box:
    """The tiles in as many columns as there is room for."""
    return ipw.Box([tile.box for tile in tiles], _dom_classes=["sw-tiles"])


def still_grid(tiles: Sequence[Tile]) -> still.Picture:
    """The tiles as a picture, two abreast."""
    width = still.WIDTH if len(tiles) == 1 else (still.WIDTH - _GAP) / 2
    pictures = [tile.still(width) for tile in tiles]
    rows = (still.beside(pictures[i : i + 2], _GAP) for i in range(0, len(tiles), 2))
    return still.stack(rows, gap=12)
