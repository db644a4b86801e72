"""A report as plain text, and as tables for a notebook."""

import html
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sdewidgets.model import Model
from sdewidgets.model.text.typeset import html_text, latex_name
from sdewidgets.wording import number_text, percent, printable, without_controls

from .results import CriterionValue, HypothesisCheck, MeanBounds

_WIDTH = 88
_NO_POPULATION = "No state is a Species or a Compartment, so there is no verdict."
_SIGNS = {"extinct": "✕", "persistent": "✓", "undecided": "?"}
_CELL = "text-align:left;vertical-align:top;padding:0.4em 0.7em"
_NUMBER = "text-align:right;vertical-align:top;padding:0.4em 0.7em;white-space:nowrap"
_TABLE = "margin:0 0 1em 0;table-layout:auto;font-size:inherit"


class Summary(NamedTuple):
    """All that a report shows. `conclusions` has each population's verdict, reason and bounds."""

    model: Model
    conclusions: Mapping[str, tuple[str, str, MeanBounds]]
    criteria: Mapping[str, CriterionValue]
    hypotheses: tuple[HypothesisCheck, ...]


def as_text(report: Summary) -> str:
    model = report.model
    lines = [_title(report), ""]
    if not report.conclusions:
        lines.append(_NO_POPULATION)
    for species, (verdict, reason, bounds) in report.conclusions.items():
        lines.append(f"{species}: {verdict}")
        lines += _indented(reason)
        lines += _indented(_bounds_in_words(species, bounds))
    for name, criterion in report.criteria.items():
        heading = f"{name} = {_number(criterion.value, 6)}"
        if len(model.regimes) > 1:
            pairs = zip(model.regimes, criterion.per_regime, strict=True)
            heading += f"   ({', '.join(f'{regime}: {_number(value)}' for regime, value in pairs)})"
        lines += ["", heading, *_indented(criterion.formula), *_indented(criterion.meaning)]
        lines += _indented(criterion.source)
    if report.hypotheses:
        lines += ["", "Hypotheses"]
    for check in report.hypotheses:
        meaning = f" ({check.meaning.rstrip('.')})" if check.meaning else ""
        lines += _indented(f"{_status(check)}: {check.condition}{meaning}")
    # A control character in a user's text could drive the terminal.
    lines = [without_controls(line) for line in lines]
    return printable("\n".join(lines))


def as_html(report: Summary) -> str:
    tables = [_verdict_table(report), _criterion_table(report), _hypothesis_table(report)]
    title = f"<p><strong>{html_text(_title(report))}</strong></p>"
    if not report.conclusions:
        title += f"<p>{_NO_POPULATION}</p>"
    return f'<div class="sw-report" style="overflow-x:auto">{title}{"".join(tables)}</div>'


def _number(value: float, digits: int = 4) -> str:
    return number_text(value, digits, ascii=True)


def _title(report: Summary) -> str:
    model = report.model
    return model.name + (f" ({model.scenario})" if model.scenario else "")


def _indented(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent="  ", subsequent_indent="    ")


def _status(check: HypothesisCheck) -> str:
    if check.holds:
        return "holds"
    return "fails" if check.species else "fails, but is not needed"


def _bounds_in_words(species: str, bounds: MeanBounds) -> str:
    def mean(power: float) -> str:
        return f"mean of {species}" if power == 1 else f"mean of {species}^{power:g}"

    lower, upper = _number(bounds.lower, 5), _number(bounds.upper, 5)
    parts = [f"{mean(bounds.lower_power)} ≥ {lower}"] if bounds.lower > 0 else []
    parts += [f"{mean(bounds.upper_power)} ≤ {upper}"] if bounds.upper < math.inf else []
    if bounds.lower_power == bounds.upper_power:
        if math.isclose(*bounds):
            parts = [f"{mean(bounds.upper_power)} = {upper}"]
        elif len(parts) == 2:
            parts = [f"{lower} ≤ {mean(bounds.upper_power)} ≤ {upper}"]
    return "; ".join(parts) + (f" ({bounds.source})" if bounds.source else "")


def _maths(latex: str) -> str:
    return f"${html.escape(latex, quote=False)}$"


def _aside(text: str) -> str:
    return f'<br><small style="opacity:0.75">{html_text(text)}</small>' if text else ""


def _table(
    headings: Sequence[str], rows: Sequence[Sequence[str]], numbers: range = range(0)
) -> str:
    """A table of cells that are HTML already. The columns in `numbers` are set to the right."""

    def line(tag: str, cells: Sequence[str]) -> str:
        styles = (_NUMBER if column in numbers else _CELL for column in range(len(cells)))
        pairs = zip(styles, cells, strict=True)
        return "<tr>" + "".join(f'<{tag} style="{s}">{cell}</{tag}>' for s, cell in pairs) + "</tr>"

    if not rows:
        return ""
    head, body = line("th", headings), "".join(line("td", row) for row in rows)
    return f'<table style="{_TABLE}"><thead>{head}</thead><tbody>{body}</tbody></table>'


def _verdict_table(report: Summary) -> str:
    rows = []
    for species, (verdict, reason, bounds) in report.conclusions.items():
        label = report.model.label(species)
        rows.append(
            [
                _maths(latex_name(species)) + _aside(label if label != species else ""),
                f"<strong>{_SIGNS[verdict]}&nbsp;{verdict}</strong>",
                html_text(reason),
                html_text(_bounds_in_words(species, bounds) or "not known"),
            ]
        )
    return _table(["Species", "Verdict", "Reason", "Long-run time average"], rows)


def _criterion_table(report: Summary) -> str:
    model = report.model
    shares = zip(model.regimes, model.stationary, strict=True) if len(model.regimes) > 1 else ()
    regimes = [html_text(regime) + _aside(f"{percent(share)} of time") for regime, share in shares]
    rows = [
        [
            _maths(latex_name(name)),
            f"<strong>{_number(criterion.value, 6)}</strong>",
            *(_number(value) for value in criterion.per_regime[: len(regimes)]),
            "<br>".join(filter(None, [_maths(criterion.latex), html_text(criterion.meaning)]))
            + _aside(criterion.source),
        ]
        for name, criterion in report.criteria.items()
    ]
    headings = ["Criterion", "Value", *regimes, "Formula and meaning"]
    legend = "⟨ ⟩ averages over the regimes, weighted by the stationary distribution."
    if any(criterion.is_average for criterion in report.criteria.values()):
        headings[-1] += _aside(legend)
    return _table(headings, rows, range(1, 2 + len(regimes)))


def _hypothesis_table(report: Summary) -> str:
    rows = [
        [
            html_text(check.condition),
            "✓&nbsp;holds" if check.holds else f"<strong>✕&nbsp;{_status(check)}</strong>",
            html_text(check.meaning),
        ]
        for check in report.hypotheses
    ]
    return _table(["Hypothesis", "Check", "Meaning"], rows)
