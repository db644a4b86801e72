"""An author's sentences, which may hold $formulas$, `code`, *emphasis* and blank lines."""

from __future__ import annotations

import html
import re
from collections.abc import Callable, Iterable, Sequence
from string import ascii_uppercase as LETTERS

import ipywidgets as ipw

from sdewidgets.model.text.typeset import html_text
from sdewidgets.widgets.base.labels import plain_formula

_MARKUP = re.compile(
    r"`(?P<code>[^`]+)`"
    r"|\$(?P<formula>[^$\s](?:[^$]*[^$\s])?)\$(?!\d)"
    r"|(?<![\w*])\*\*(?P<strong>\w[^*$`]*)\*\*(?![\w*])"
    r"|(?<![\w*])\*(?P<em>\w[^*$`]*)\*(?![\w*])"
)


def prose(text: str = "", *classes: str) -> ipw.HTMLMath:
    """A widget that shows the text, its formulas typeset."""
    return ipw.HTMLMath(as_html(text), _dom_classes=["sw-prose", *classes])


def option_rows(options: Sequence[str], choose: Callable[[str], None]) -> list[ipw.Box]:
    """A lettered button for each option. A button cannot hold a formula, so text lies over it."""

    def row(letter: str, option: str) -> ipw.Box:
        button = ipw.Button(description=letter, tooltip=as_plain(option))
        button.on_click(lambda _: choose(option))
        return ipw.Box([button, prose(option)], _dom_classes=["sw-option"])

    return [row(letter, option) for letter, option in zip(LETTERS, options, strict=False)]


def lettered(options: Iterable[str]) -> list[str]:
    """The options as lines of plain text, for a still picture."""
    return [f"{LETTERS[place]}. {as_plain(option)}" for place, option in enumerate(options)]


def hints(given: Sequence[str]) -> str:
    """HTML for the hints that have been asked for."""
    return "".join(as_html(f"**Hint {number}.** {hint}") for number, hint in enumerate(given, 1))


def as_html(text: str) -> str:
    """HTML in which nothing but the marks above has any effect."""
    return "".join(f"<p>{_inline(paragraph)}</p>" for paragraph in _paragraphs(text))


def as_plain(text: str) -> str:
    """The text on one line without its marks, for where nothing is typeset."""

    def unmarked(found: re.Match[str]) -> str:
        return plain_formula(found["formula"]) if found["formula"] else found[found.lastindex or 0]

    return _MARKUP.sub(unmarked, " ".join(text.split()))


def _paragraphs(text: str) -> list[str]:
    return [" ".join(part.split()) for part in re.split(r"\n\s*\n", text) if part.strip()]


def _inline(text: str) -> str:
    pieces, position = [], 0
    for found in _MARKUP.finditer(text):
        pieces.append(html_text(text[position : found.start()]))
        kind, position = str(found.lastgroup), found.end()
        if kind == "formula":
            pieces.append(rf"\({html.escape(found[kind])}\)")
        else:
            pieces.append(f"<{kind}>{html_text(found[kind])}</{kind}>")
    return "".join(pieces) + html_text(text[position:])
