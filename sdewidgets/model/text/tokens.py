"""Cut equation text into tokens, forgiving what a paste from a PDF brings along."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from .names import canonical

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
_SIGNS = {"-": "−–—‐‑‒﹣－", "*": "×·⋅∙•∗＊", "/": "÷∕⁄", "^": "ˆ", "(": "（", ")": "）", "+": "＋"}
# One character for one, so that a caret still points at the original text.
_PLAIN = str.maketrans(
    {odd: plain for plain, odds in _SIGNS.items() for odd in odds}
    | dict.fromkeys("\u200b\u200c\u200d\u2060\u2061\u2062\ufeff\u00ad", " ")
)
_SYNONYMS = {"^": "**", "≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "≠": "!="}
_TOKEN = re.compile(
    rf"""(?P<space>\s+)
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<raised>[⁺⁻]?[{_SUPERSCRIPTS[:10]}]+)
    | (?:(?:np|numpy|math)\.)?
      (?P<name>[^\W\d{_SUPERSCRIPTS}](?:[^\W{_SUPERSCRIPTS}]|[\u0300-\u036f])*)
    | (?P<sign>\*\*|<=|>=|==|!=|[-+*/%^()\[\]{{}},<>≤⩽≥⩾≠√])""",
    re.VERBOSE,
)
_ADVICE = {
    "=": "Write only the right-hand side; a condition compares with ==.",
    "|": "Write an absolute value as abs(x), and join conditions with 'or'.",
    "&": "Join conditions with 'and'.",
    "\\": "Write plain text, not LaTeX: sigma*x/2.",
    **dict.fromkeys("\a\b", r"It is what a backslash makes of \alpha or \beta: leave that out."),
}


class Token(NamedTuple):
    kind: str  # "number", "raised", "name", "sign" or "end"
    text: str
    position: int


class EquationError(ValueError):
    """A mistake in equation text, shown with a caret under the place."""


def mistake(where: str, text: str, position: int, problem: str) -> EquationError:
    start = max(0, position - 60)
    line = "".join(c if c.isprintable() else " " for c in text[start : position + 40])
    return EquationError(f"In {where}: {problem}\n    {line}\n    {' ' * (position - start)}^")


def tokenise(text: str, where: str) -> list[Token]:
    plain = text.translate(_PLAIN)
    tokens = []
    position = 0
    while position < len(plain):
        match = _TOKEN.match(plain, position)
        if match is None:
            advice = _ADVICE.get(plain[position], "Use + - * / ** and round brackets.")
            raise mistake(where, text, position, f"{text[position]!r} is not allowed. {advice}")
        kind = str(match.lastgroup)
        word = match[kind]
        if kind == "raised":
            word = unicodedata.normalize("NFKC", word).translate(_PLAIN)
        if kind == "name":
            word = canonical(word)
            kind = "sign" if word in ("and", "or") else kind
        if kind != "space":
            tokens.append(Token(kind, _SYNONYMS.get(word, word), position))
        position = match.end()
    return [*tokens, Token("end", "", len(text))]
