"""Expressions and names for the eye: LaTeX, Unicode, and user text made harmless."""

from __future__ import annotations

import html
import re

from .expr import (
    ATOM,
    PI,
    POWER,
    PRODUCT,
    SIGN,
    SUM,
    Expr,
    Num,
    Op,
    Sym,
    flat_arguments,
    precedence,
)
from .names import GREEK

_NAME = re.compile(r"(?P<stem>.+?)(?:_(?P<word>.+)|(?P<digits>[0-9]*)(?P<bar>bar)?)")
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
# LaTeX has no command for a Greek letter that looks like a Latin one.
_CAPITALS = ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega")
_COMMANDS = {name for name in GREEK if name.islower() and name != "omicron"} | set(_CAPITALS)
_SIGNS = {"<=": r"\le", ">=": r"\ge", "==": "=", "!=": r"\ne"}
_SIGNS |= {"and": r"\ \text{ and }\ ", "or": r"\ \text{ or }\ "}
_PRINTED = {"log": "ln", "sign": "sgn"}
_WRAPPED = {
    "sqrt": r"\sqrt{%s}",
    "abs": r"\left|%s\right|",
    "floor": r"\left\lfloor %s\right\rfloor",
    "indicator": r"\mathbf{1}_{\left\{%s\right\}}",
    "mean": r"\left\langle %s\right\rangle",
    "over_marks": r"\mathbb{E}\left[%s\right]",
}
# MathJax prints a backslash inside \text as it stands, so look-alikes replace what is special.
_HARMLESS = str.maketrans("\\{}$&#%_^~<>`", "∖❴❵＄＆＃％＿ˆ∼‹›ˋ")


def html_text(text: object) -> str:
    """Text for HTML, in which neither the browser nor MathJax finds markup."""
    escaped = html.escape("".join(c if c.isprintable() else " " for c in str(text)))
    # MathJax reads decoded text, but looks for no delimiter across an element.
    return re.sub(r"[$\\]", lambda sign: f"<span>{sign[0]}</span>", escaped)


def latex_text(text: str) -> str:
    """Free text as LaTeX, with no command in it."""
    plain = "".join(c if c.isprintable() else " " for c in text)
    return rf"\text{{{plain.translate(_HARMLESS)}}}"


def _parts(name: str) -> tuple[str, str, bool]:
    """A name's stem and subscript, and whether it has a bar: ``r1bar`` is r̄₁."""
    match = _NAME.fullmatch(name.lstrip("@"))
    assert match is not None
    return match["stem"], match["word"] or match["digits"], bool(match["bar"])


def unicode_name(name: str) -> str:
    """A name for a plain label: ``sigma1`` is σ₁."""
    if not _NAME.fullmatch(name.lstrip("@")):
        return name
    stem, subscript, bar = _parts(name)
    stem = GREEK.get(stem, stem)
    if bar and len(stem) > 1:
        return name
    lowered = subscript.translate(_SUBSCRIPTS) if subscript.isdigit() else f"_{subscript}"
    return stem + "\u0304" * bar + lowered * bool(subscript)


def latex_name(name: str) -> str:
    stem, subscript, bar = _parts(name)
    symbol = rf"\bar{{{_word(stem)}}}" if bar else _word(stem)
    return f"{symbol}_{{{_word(subscript)}}}" if subscript else symbol


def _word(word: str) -> str:
    if word in _COMMANDS:
        return "\\" + word
    if not (word.isascii() and word.isalnum()):
        return latex_text(word)
    return word if len(word) == 1 or word.isdigit() else rf"\mathrm{{{word}}}"


def bracketed(expr: Expr, least: int) -> str:
    """LaTeX for an operand, in brackets unless it binds at `least` this tightly."""
    return latex(expr) if precedence(expr) >= least else rf"\left({latex(expr)}\right)"


def latex(expr: Expr) -> str:
    """An expression in LaTeX, without dollar signs."""
    if isinstance(expr, Num):
        digits, _, power = f"{expr.value:.12g}".partition("e")
        return rf"{digits}\times 10^{{{int(power)}}}" if power else digits
    if isinstance(expr, Sym):
        return latex_name(expr.name)
    assert isinstance(expr, Op)
    left, right = expr.args[0], expr.args[-1]
    match expr.name:
        case "pi":
            return r"\pi"
        case "neg":
            return "-" + _factor(left)
        case "/":
            return rf"\frac{{{latex(left)}}}{{{latex(right)}}}"
        case "%":
            return rf"\left({_alone(expr)}\right)"
        case "*":
            second = _factor(right)
            sign = r" \cdot " if second[0].isdigit() or second[0] == "-" else r"\,"
            return bracketed(left, PRODUCT) + sign + second
        case "**":
            base = latex(left)
            if not (isinstance(left, Sym) or left == PI or re.fullmatch(r"[\d.]+", base)):
                base = rf"\left({base}\right)"
            return f"{base}^{{{latex(right)}}}"
        case "exp" if left.size <= 6 and r"\frac" not in latex(left):
            return rf"\mathrm{{e}}^{{{latex(left)}}}"
        case name if name in _WRAPPED:
            return _WRAPPED[name] % _alone(left)
        case name if precedence(expr) == ATOM:
            inner = ", ".join(map(_alone, flat_arguments(expr)))
            return rf"\operatorname{{{_PRINTED.get(name, name)}}}\left({inner}\right)"
    level = precedence(expr)
    second = _factor(right) if level == SUM else bracketed(right, level + 1)
    return f"{bracketed(left, level)} {_SIGNS.get(expr.name, expr.name)} {second}"


def _alone(expr: Expr) -> str:
    """An operand that has brackets round it already, so that a remainder needs no more."""
    if isinstance(expr, Op) and expr.name == "%":
        return rf"{bracketed(expr.args[0], PRODUCT)} \bmod {bracketed(expr.args[1], POWER)}"
    return latex(expr)


def _factor(expr: Expr) -> str:
    """An operand that follows a sign, so that it may not start with one."""
    text = bracketed(expr, POWER if precedence(expr) == SIGN else PRODUCT)
    return rf"\left({text}\right)" if text.startswith("-") else text
