"""Text and titled charts that appear both on the page and in a static picture."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import ipywidgets as ipw

from sdewidgets.jupyter.widgets import css
from sdewidgets.model import Model
from sdewidgets.model.text.typeset import html_text
from sdewidgets.widgets.base import elements, theme

from . import svg
from .chart import Chart
from .legend import Legend

_NARROWEST_CHART = 230


class Text(elements.Lazy, ipw.HTML):
    """Paragraphs of plain text. `kind` is their CSS class, and `classes` are the widget's."""

    def __init__(self, kind: str = "sw-note", *classes: str) -> None:
        super().__init__(**css("sw-text", *classes))
        self._kind = kind
        self._paragraphs: list[str] = []

    def show(self, *paragraphs: str, html: str = "") -> None:
        """Replace the text. On the page `html`, if it is given, takes its place."""
        self._paragraphs = [text for text in paragraphs if text]
        escaped = ("&nbsp;".join(map(html_text, t.split("\u00a0"))) for t in self._paragraphs)
        rows = [html] if html else escaped
        self.value = "".join(f'<p class="{self._kind}">{row}</p>' for row in rows)

    def still(self) -> svg.Picture:
        return svg.paragraph(*self._paragraphs, bold=self._kind == "sw-heading")


class Tile(elements.Lazy, ipw.VBox):
    """One or more charts, with a heading and other widgets above, and a caption at the bottom."""

    def __init__(
        self, *charts: Chart, above: Sequence[ipw.Widget] = (), below: Sequence[ipw.Widget] = ()
    ) -> None:
        self.charts, self.chart = charts, charts[0]
        self.heading, self.caption = Text("sw-heading"), Text()
        rows = [self.heading, *above], [chart.figure for chart in charts], [*below, self.caption]
        children = [elements.column(row) if len(row) > 1 else row[0] for row in rows]
        super().__init__(children, **css("sw-tile"))

    def still(self, width: float | None = None, row: Sequence[Tile] = ()) -> svg.Picture:
        """Its charts are level with those of the tiles in `row`."""
        header, footer = still_of(self.children[0]), still_of(self.children[2])
        height = max(still_of(tile.children[0]).height for tile in (self, *row))
        charts = (chart.still(width) for chart in self.charts)
        return svg.stack([replace(header, height=height), *charts, footer], gap=2)


class Tiles(elements.Lazy, ipw.Box):
    """Tiles in as many columns as there is room for."""

    def __init__(self, tiles: Sequence[Tile], *classes: str) -> None:
        super().__init__(**css("sw-tiles", *classes))
        self.show(tiles)

    def show(self, tiles: Sequence[Tile]) -> None:
        self.children = tiles
        elements.set_class(self, "sw-four", len(tiles) == 4)

    def still(self) -> svg.Picture:
        cells = [partial(tile.still, row=self.children) for tile in self.children]
        return svg.grid(cells, 2 if len(cells) == 4 else 3, gap=10, least=_NARROWEST_CHART)


def state_tile(model: Model, state: str, chart: Chart) -> Tile:
    """A tile that is headed by a state's colour, symbol and label."""
    tile, dot = Tile(chart), elements.swatch(theme.state_colour(model, state), "dot")
    tile.heading.show(elements.title(model, state), html=dot + elements.title_html(model, state))
    return tile


def still_of(widget: ipw.Widget) -> svg.Picture:
    """The text, legends and charts in a widget, one above another. Controls are left out."""
    if isinstance(widget, Text | Legend | Tile | Tiles):
        return widget.still()
    return svg.stack(map(still_of, getattr(widget, "children", ())), gap=4)
