"""Labels that hold a short formula, such as "adults, $N_t$", for places that typeset nothing."""

from __future__ import annotations

import re

from sdewidgets.model.text.names import GREEK
from sdewidgets.model.text.typeset import html_text

# As in Markdown, "US$5 or US$6" and "$5 to $6" hold no formula.
_FORMULA = re.compile(r"(?<![^\s(\[/,])\$([^$\s](?:[^$]*[^$\s])?)\$(?!\d)")
_SCRIPT = re.compile(r"([_^])(?:\{([^{}]*)\}|([^\s{}]))")
_SIGNS = {"le": "≤", "leq": "≤", "ge": "≥", "geq": "≥", "to": "→", "infty": "∞", "times": "×"}
_SIGNS |= {"approx": "≈", "cdot": "·", "pm": "±", "langle": "⟨", "rangle": "⟩", "sqrt": "√"}
_ACCENTS = {"bar": "\u0304", "hat": "\u0302", "tilde": "\u0303", "dot": "\u0307"}
_SMALL = {
    "_": dict(zip("0123456789+-aehijklmnoprstuvx", "₀₁₂₃₄₅₆₇₈₉₊₋ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ", strict=True)),
    "^": dict(zip("0123456789+-inpt*", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁱⁿᵖᵗ*", strict=True)),
}


def plain_label(label: str) -> str:
    """Plain text, its formulas in Unicode as far as that goes: Nₜ."""
    return _FORMULA.sub(lambda found: plain_formula(found[1]), label)


def html_label(label: str) -> str:
    """Escaped HTML, its formulas in italics with true subscripts."""
    parts = _FORMULA.split(label)
    return "".join(_html_formula(p) if i % 2 else html_text(p) for i, p in enumerate(parts))


def plain_formula(formula: str) -> str:
    """LaTeX as plain text."""

    def script(found: re.Match[str]) -> str:
        text, small = found[2] or found[3] or "", _SMALL[found[1]]
        return "".join(small[c] for c in text) if set(text) <= set(small) else found[0]

    return _without_braces(_SCRIPT.sub(script, _without_commands(formula)))


def _html_formula(formula: str) -> str:
    formula, html, done = _without_commands(formula), "", 0
    for found in _SCRIPT.finditer(formula):
        tag = "sub" if found[1] == "_" else "sup"
        html += html_text(_without_braces(formula[done : found.start()]))
        html += f"<{tag}>{html_text(found[2] or found[3] or '')}</{tag}>"
        done = found.end()
    return f"<i>{html}{html_text(_without_braces(formula[done:]))}</i>"


def _without_commands(formula: str) -> str:
    formula = re.sub(r"\\(?:text|math[a-z]+|operatorname)\{([^{}]*)\}", r"\1", formula)
    formula = re.sub(r"\\[dt]?frac\{([^{}]*)\}\{([^{}]*)\}", r"{\1}/{\2}", formula)
    formula = re.sub(r"\\(?:left|right|text|math[a-z]+|operatorname)(?![a-z])", "", formula)
    formula = re.sub(r"\\([A-Za-z]+)", lambda m: {**GREEK, **_SIGNS}.get(m[1], m[0]), formula)
    accented = rf"\\({'|'.join(_ACCENTS)})(?:\{{(\w)\}}|\s*(\w))"
    formula = re.sub(accented, lambda m: (m[2] or m[3]) + _ACCENTS[m[1]], formula)
    return re.sub(r"\\[,;! ]", " ", formula).replace("\\", "")


def _without_braces(formula: str) -> str:
    return re.sub(r"\{(\w*)\}", r"\1", formula).replace("{", "(").replace("}", ")")
