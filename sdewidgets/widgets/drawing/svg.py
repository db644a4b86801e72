"""Static images in SVG, for saved notebooks and for export, and SVG drawings for the page."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from xml.sax import saxutils

import numpy as np

from sdewidgets.widgets.base.view import WIDTH, Picture

DASHES = {"dashed": "6 4", "dotted": "2 3", "dash_dotted": "6 3 2 3"}
CHARACTER_WIDTH = 6.6  # approximate, in pixels, at the default font size
NARROWEST = 330  # the least width that a view's picture needs; it fits a phone at full size
GAP = 18  # between pictures that stand side by side
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_page_width: ContextVar[float] = ContextVar("page_width", default=WIDTH)


def page_width() -> float:
    """The width in pixels that a static picture may fill."""
    return _page_width.get()


@contextmanager
def at_width(width: float) -> Iterator[None]:
    """Lay static pictures out for this width. Their type keeps its size."""
    token = _page_width.set(width)
    try:
        yield
    finally:
        _page_width.reset(token)


def escape(content: str) -> str:
    """Escape the text of an element."""
    return saxutils.escape(_NOT_XML.sub("", content))


def attributes(**values: object) -> str:
    """SVG attributes. ``font_size`` is written as ``font-size``, and ``class_`` as ``class``."""
    return " ".join(
        f'{name.rstrip("_").replace("_", "-")}="{round(v, 2) if isinstance(v, float) else v}"'
        for name, v in values.items()
    )


def text(x: float | str, y: float, content: str, anchor: str = "start", **style: object) -> str:
    """A text element with escaped content, and these further attributes."""
    return f"<text {attributes(x=x, y=y, text_anchor=anchor, **style)}>{escape(content)}</text>"


def polyline(x: np.ndarray, y: np.ndarray) -> str:
    """Compact path data for points in pixels. The line is broken where one is not finite.

    Points are rounded to half a pixel. Those that then lie on a straight stretch are left out.
    """
    points, data = np.round(2 * np.clip(np.column_stack([x, y]), -1e5, 1e5)) / 2, ""
    gaps = np.flatnonzero(~(np.isfinite(x) & np.isfinite(y)))
    for start, end in zip([0, *gaps + 1], [*gaps, len(points)], strict=True):
        if start < end:
            moves = np.diff(points[start:end], axis=0) @ [1, 1j]
            moves = moves[moves != 0] if moves.any() else np.zeros(1, complex)
            turns = np.flatnonzero(np.diff(np.angle(moves), prepend=np.inf))
            pairs = (f"{z.real:g} {z.imag:g}" for z in np.add.reduceat(moves, turns).tolist())
            data += f"M{points[start, 0]:g} {points[start, 1]:g}l{' '.join(pairs)}"
    return re.sub(r"(?<!\d)0(?=\.)| (?=-)", "", data)


def titled(body: str, title: str) -> str:
    """Elements with a tooltip."""
    return f"<g><title>{escape(title)}</title>{body}</g>"


def translated(body: str, x: float, y: float) -> str:
    return f'<g transform="translate({x:g} {y:g})">{body}</g>'


def stretched(body: str, columns: float, rows: float, height: float | str = "100%") -> str:
    """Elements in coordinates of their own, stretched over the width of their parent."""
    box = f'viewBox="0 0 {columns} {rows}" preserveAspectRatio="none"'
    return f'<svg width="100%" height="{height}" {box}>{body}</svg>'


def inline(body: str, width: float | str, height: float | str, description: str) -> str:
    """A drawing for the page, with a description for screen readers.

    With a width in pixels it follows the scale of the page. With one such as "100%" it does not.
    """
    box = ""
    if not isinstance(width, str):
        size = f"width:calc({width:g} * var(--sw-px));height:auto"
        # The type of the page is already scaled, so it is not inherited.
        box = f' viewBox="0 0 {width:g} {height}" font-size="13" style="{size}"'
    # MathJax would typeset what lies between delimiters, but it finds none across an element.
    body = re.sub(r"[$\\]", r"<tspan>\g<0></tspan>", body)
    label = escape(description).replace('"', "&quot;").replace("$", "&#36;")
    role = f'fill="currentColor" role="img" aria-label="{label}"'
    return f'<svg width="{width}" height="{height}"{box} {role}>{body}</svg>'


def paragraph(*lines: str, width: float | None = None, bold: bool = False) -> Picture:
    """Plain text, wrapped."""
    width = width or page_width()
    rows = [row for line in lines for row in textwrap.wrap(line, int(width / CHARACTER_WIDTH))]
    body = "".join(f'<text y="{13 + 18 * i}">{escape(row)}</text>' for i, row in enumerate(rows))
    return Picture(f'<g font-weight="bold">{body}</g>' if bold else body, 18 * len(rows), width)


def stack(pictures: Iterable[Picture], gap: float = 6) -> Picture:
    """Pictures one above another."""
    body, y, width = "", 0.0, 0.0
    for picture in pictures:
        if picture.height:
            body += translated(picture.body, 0, y)
            y, width = y + picture.height + gap, max(width, picture.width)
    return Picture(body, y - gap, width) if body else Picture(width=0)


def beside(pictures: Iterable[Picture], gap: float = GAP) -> Picture:
    """Pictures side by side."""
    body, x, height = "", 0.0, 0.0
    for picture in pictures:
        if picture.height:
            body += translated(picture.body, x, 0)
            x, height = x + picture.width + gap, max(height, picture.height)
    return Picture(body, height, x - gap) if body else Picture()


def fitted(picture: Picture) -> Picture:
    """A diagram of a fixed size, reduced to the page's width if it is wider."""
    if picture.width <= page_width():
        return picture
    factor = page_width() / picture.width
    body = f'<g transform="scale({factor:.4g})">{picture.body}</g>'
    return Picture(body, round(factor * picture.height), page_width())


def grid(
    cells: Sequence[Callable[[float], Picture]],
    columns: int,
    gap: float = GAP,
    least: float = NARROWEST,
) -> Picture:
    """Pictures in up to so many equal columns, each of at least the width `least`.

    A cell is called with its width, which is also the `page_width` during the call.
    """
    columns = max(1, min(columns, len(cells), int((page_width() + gap) // (least + gap))))
    with at_width((page_width() + gap) // columns - gap):
        pictures = [cell(page_width()) for cell in cells]
    rows = (beside(pictures[i : i + columns], gap) for i in range(0, len(cells), columns))
    return stack(rows, gap=12)
