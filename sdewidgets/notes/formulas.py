"""LaTeX as MathML, which a browser typesets with no script."""

import re
from collections.abc import Callable

from bs4 import BeautifulSoup, Tag
from math_core import LatexError, LatexToMathML

_ENVIRONMENT = r"(?P<whole>\\begin\{(?P<name>[a-zA-Z]+\*?)\}.*?\\end\{(?P=name)\})"
# "$5 or $6" is not a formula, and no formula in a line of text runs on into the next paragraph.
_DOLLARS = (
    r"\$\$(?P<block>.+?)\$\$"
    r"|\$(?P<inline>(?:\\.|(?!\n\s*\n)[^$\\])+)\$(?!\d)"
)
#: A formula in Markdown, or else something in which no formula starts: code, or an escaped sign.
IN_MARKDOWN = re.compile(
    rf"(?<!`)(?P<ticks>`+)(?!`)(?:(?!\n\s*\n).)+?(?<!`)(?P=ticks)(?!`)|<code>.*?</code>"
    rf"|{_DOLLARS}|{_ENVIRONMENT}|\\[$`\\]",
    re.S,
)
_BRACKETS = r"\\\[(?P<display>.+?)\\\]|\\\((?P<text>.+?)\\\)"
#: A formula in text that Markdown has produced, and in any other text.
BRACKETED = re.compile(_BRACKETS, re.S)
IN_OUTPUT = re.compile(f"{_BRACKETS}|{_DOLLARS}|{_ENVIRONMENT}", re.S)

_MACROS = {"mbox": r"\text{#1}", "tag": r"\qquad\text{(#1)}"}  # MathJax accepts them anywhere
_ROW_GAP = re.compile(r"(?<=\\\\)\[ *-?[\d.]+ *[a-z]{2} *\]")  # the converter would print it
_BREAKS_AFTER = set("=<>≤≥≈≠→⇒⟹⟺∼+−")
_CLOSING = set(")]}|")
_SHORT = 9  # a formula of fewer parts stays on one line


def latex_of(found: re.Match[str]) -> tuple[str, bool]:
    """The LaTeX that a pattern has found, which may be none, and whether it is displayed."""
    parts = found.groupdict()
    inline = parts.get("inline") or parts.get("text")
    return inline or parts.get("block") or parts.get("display") or parts.get(
        "whole"
    ) or "", not inline


class Typesetter:
    r"""Converts a page's formulas in order, so that a ``\newcommand`` holds for the later ones."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._converter = LatexToMathML(
            macros=_MACROS, global_group=True, allow_unreliable_rendering=True, fancy_error=False
        )

    def __call__(self, latex: str, display: bool, before: str = "", after: str = "") -> Tag:
        """The formula as an element, with punctuation that must stay on the same line."""
        soup = BeautifulSoup("", "html.parser")
        formula = soup.new_tag("span", attrs={"class": "display" if display else "formula"})
        try:
            mathml = self._converter.convert_with_global_state(
                _ROW_GAP.sub("", latex), displaystyle=display
            )
        except LatexError as error:
            self._warn(f"the formula {latex.strip()!r} is shown as typed, because of: {error}")
            formula.extend([before, soup.new_tag("code", string=latex), after])
            return formula
        converted = BeautifulSoup(mathml, "html.parser")
        for bracket in converted.select("mo[minsize]:not([lspace])"):
            bracket.attrs |= {"lspace": "0", "rspace": "0"}  # or \big( is spaced as a relation
        parts = converted.select("math > *")
        # A browser never breaks a line inside MathML, so a long formula is set in several pieces.
        for clause in _split(parts, _is_wide_space):
            group = soup.new_tag("span")
            for piece in _split(clause, _is_operator) if len(parts) >= _SHORT else [clause]:
                math = soup.new_tag("math", displaystyle=str(display).lower())
                math.extend(piece)
                group.append(math)
            formula.append(group)
        pieces = formula("math")
        if before and pieces:
            pieces[0].wrap(soup.new_tag("span", attrs={"class": "unbroken"})).insert(0, before)
        if after and pieces:
            pieces[-1].wrap(soup.new_tag("span", attrs={"class": "unbroken"})).append(after)
        return formula


def _split(parts: list[Tag], ends_piece: Callable[[Tag], bool]) -> list[list[Tag]]:
    pieces: list[list[Tag]] = [[]]
    for part in parts:
        pieces[-1].append(part)
        if ends_piece(part):
            pieces.append([])
    return [piece for piece in pieces if piece]


def _is_wide_space(part: Tag) -> bool:
    return part.name == "mspace" and part.get("width") in ("1em", "2em")


def _is_operator(part: Tag) -> bool:
    """Whether it is a relation or a sum, with an operand before it."""
    before = part.previous_sibling
    return (
        part.name == "mo"
        and part.text in _BREAKS_AFTER
        and isinstance(before, Tag)
        and (before.name != "mo" or before.text in _CLOSING)
    )
