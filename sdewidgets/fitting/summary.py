"""A fit in words and a table, as text and as HTML."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator
from html import escape
from typing import NamedTuple

import numpy as np

from sdewidgets.analysis.wording import figure
from sdewidgets.model import Model
from sdewidgets.model.equations import series_at
from sdewidgets.model.text.evaluate import evaluate
from sdewidgets.model.text.expr import TIME, ZERO

ERRORS = {"none": "no", "lognormal": "lognormal", "poisson": "Poisson"}
_HEADINGS = ("", "estimate", "95% interval")


class Summary(NamedTuple):
    title: str
    rows: list[tuple[str, str, str]]
    remarks: list[str]
    warnings: tuple[str, ...]

    def text(self) -> str:
        rows = [_HEADINGS, *self.rows]
        key_width, width = (max(len(row[i]) for row in rows) for i in range(2))
        table = [f"  {key:{key_width}}  {value:>{width}}  {ends}" for key, value, ends in rows]
        warnings = [
            textwrap.fill(f"! {line}", 96, subsequent_indent="  ") for line in self.warnings
        ]
        return "\n".join([self.title, *table, *self.remarks, *warnings])

    def html(self) -> str:
        def row(cells: tuple[str, ...], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        warnings = "".join(f"<li>{escape(line)}</li>" for line in self.warnings)
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(self.title)}</b></p>'
            f"<table><thead>{row(_HEADINGS, 'th')}</thead>"
            f"<tbody>{''.join(row(cells, 'td') for cells in self.rows)}</tbody></table>"
            f"<p>{'<br>'.join(map(escape, self.remarks))}</p>"
            + f"<p><b>Take care</b></p><ul>{warnings}</ul>" * bool(warnings)
            + "</div>"
        )


def table_row(key: str, value: float, low: float, high: float) -> tuple[str, str, str]:
    """With enough digits to tell the ends apart."""
    share = (high - low) / max(abs(low), abs(high), 1e-300) if high - low < math.inf else 1
    digits = min(3 - math.ceil(math.log10(max(share, 1e-6))), 9)

    def shown(number: float, digits: int) -> str:
        return figure(float(figure(number, digits)), max(digits, 7))

    ends = f"{shown(low, digits)} to {shown(high, digits)}"
    if math.isinf(low) and math.isinf(high):
        ends = "anything"
    elif math.isinf(high - low):
        ends = f"{shown(low, 3)} or more" if math.isinf(high) else f"{shown(high, 3)} or less"
    return key, shown(value, digits + 1), ends


def growth_rates(model: Model, span: float) -> Iterator[str]:
    """Each population's growth per head when all are rare, over the regimes and the census."""
    times = span * (np.arange(1, 4001)[:, None] * 0.6180339887498949 % 1)
    states = model.equations.states
    values = {**model.values, **model.start, TIME.name: times}
    values |= {name: series_at(series, times) for name, series in model.inputs.items()}
    for name in model.populations:
        found = []
        for rare in (1e-40, 1e-80):
            here = values | dict.fromkeys(model.populations, rare)
            here |= {n: evaluate(s.mean, here) for n, s in states.items() if s.mean is not None}
            heads = 1 if name in model.species else rare
            noise = sum(((term / heads) ** 2 / 2 for term in states[name].noise.values()), ZERO)
            for term in (states[name].drift / heads, noise):
                with np.errstate(all="ignore"):
                    rates = evaluate(term, here) + np.zeros((1, len(model.regimes)))
                    found.append(float(rates.mean(axis=0) @ model.stationary))
        if not (np.isfinite(found).all() and np.allclose(found[:2], found[2:], 1e-6, 1e-15)):
            continue  # it has no limit, as in Gompertz's model or with immigration
        (growth, loss), used = found[2:], states[name].drift.symbols
        others = used & {*model.populations}
        when = " when rare" * bool(others) + " and alone" * bool(others - {name})
        if len(model.regimes) > 1 or used - others - model.parameters.keys():
            when += ", on average"
        line = f"Growth rate of {name}{when}: {figure(growth)}"
        yield (
            line
            + f" as typed, and {figure(growth - loss)} once σ²/2 is taken off"
            * bool(states[name].noise)
            + "."
        )
