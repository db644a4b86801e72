"""The legend of a chart or a diagram, with the same symbols on the page and in a static image."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import ipywidgets as ipw

from sdewidgets.jupyter.widgets import css
from sdewidgets.model.text.typeset import html_text
from sdewidgets.widgets.base import elements, theme

from . import svg

#: For a symbol that stands for several colours at once, such as a band round every curve.
LIGHT_GREY = "#bbbbbb"
#: For what belongs to no one state or regime. On a page it becomes the colour of the text.
JOINT = "#333435"

_HEIGHT, _ROW, _GAP, _SPACE = 12, 18, 5, 14  # pixels


def _stroke(width: float, style: str = "") -> tuple[int, str]:
    dashes = svg.DASHES.get(style, "none")
    paint = f'stroke="currentColor" stroke-width="{width}" stroke-dasharray="{dashes}"'
    return 17, f'<path d="M0 6h17" {paint}/>'


#: The width and the drawing of each symbol. The names of lines include bqplot's line styles.
_SYMBOLS = {
    "line": _stroke(3),
    "solid": _stroke(3),
    "thin": _stroke(1.3),
    **{style: _stroke(2, style) for style in svg.DASHES},
    "block": (11, '<rect y="0.5" width="11" height="11" rx="2" fill="currentColor"/>'),
    "dot": (10, '<circle cx="5" cy="6" r="4.5" fill="currentColor"/>'),
    "ring": (
        12,
        '<circle cx="6" cy="6" r="4.5" fill="#222" stroke="currentColor" stroke-width="2"/>',
    ),
    "tick": (2, '<path d="M1 0v12" stroke="currentColor" stroke-width="2"/>'),
}


class Entry(NamedTuple):
    """A symbol and its meaning, as plain text."""

    label: str
    colour: str = theme.GREY
    shape: str = "line"
    #: SVG elements that fill their parent, such as a hatching, to show instead of a shape.
    pattern: str = ""


#: The entry for the bands of `layers.BandedCurves`.
CONFIDENCE_BAND = Entry("95% confidence interval", LIGHT_GREY, "block")


def reference_entry(earlier: tuple[str, object] | None, shape: str = "dashed") -> list[Entry]:
    """The entry, if any, for the run that `View.earlier` gives for comparison."""
    return [] if earlier is None else [Entry(earlier[0], shape=shape)]


class Legend(elements.Lazy, ipw.HTML):
    """A row of entries that wraps. The arguments are CSS classes."""

    def __init__(self, *classes: str) -> None:
        super().__init__(**css(*classes))
        self.entries: list[Entry] = []

    def show(self, entries: Iterable[Entry]) -> None:
        """Replace the entries."""
        self.entries = list(entries)
        items = (f"<span>{_symbol(e)[1]}{html_text(e.label)}</span>" for e in self.entries)
        self.value = f'<div class="sw-legend">{"".join(items)}</div>' if self.entries else ""

    def still(self, width: float | None = None) -> svg.Picture:
        return still_legend(self.entries, width)


def still_legend(entries: Iterable[Entry], width: float | None = None) -> svg.Picture:
    """A legend as a static image."""
    body, x, y, width = "", 0.0, 0, width or svg.page_width()
    for entry in entries:
        indent, symbol = _symbol(entry)
        words = svg.paragraph(entry.label, width=width - indent - _GAP)
        length = indent + _GAP + svg.CHARACTER_WIDTH * len(entry.label)
        if x and x + length > width:
            x, y = 0.0, y + _ROW
        body += svg.translated(symbol, x, y + 3) + svg.translated(words.body, x + indent + _GAP, y)
        y += max(0, int(words.height) - _ROW)
        x += length + _SPACE
    return svg.Picture(body, y + _ROW if body else 0, width)


def _symbol(entry: Entry) -> tuple[int, str]:
    """The width of an entry's symbol, and the symbol as an SVG element."""
    width, drawing = (22, entry.pattern) if entry.pattern else _SYMBOLS[entry.shape]
    colour = "inherit" if entry.colour == JOINT else entry.colour
    attributes = f'width="{width}" height="{_HEIGHT}" color="{colour}" aria-hidden="true"'
    return width, f"<svg {attributes}>{drawing}</svg>"
