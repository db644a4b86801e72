"""A model's equations, typeset, with the present values of its parameters and criteria."""

from __future__ import annotations

import html
import math
from collections.abc import Hashable, Iterable

import ipywidgets as ipw

from sdewidgets.analysis.proved.results import CriterionValue
from sdewidgets.experiment import Experiment
from sdewidgets.jupyter.widgets import css
from sdewidgets.labels import plain_label
from sdewidgets.model import Model
from sdewidgets.model.display import equations_text
from sdewidgets.model.text.typeset import html_text, latex_name, unicode_name
from sdewidgets.widgets.base import elements
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.drawing.tiles import Text
from sdewidgets.wording import number_text

_AVERAGE = "⟨ ⟩ is the average over the regimes, weighted by the stationary distribution."
_KINDS = {"white": "white noise", "ou": "Ornstein–Uhlenbeck noise", "jumps": "jumps"}


class Equations(View):
    """The equations that are being simulated, typeset.

    An explorer calls this view ``"equations"``.

    Parameters
    ----------
    source : Model or Experiment
        The model, or an experiment to share with other views.
    parameters : bool
        Add a table of the parameters' values in each regime.
    criteria : bool
        Add the value, the formula and the meaning of each criterion.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> view = sw.Equations(sw.models.logistic(), parameters=True, criteria=True)
    """

    css_class = "sw-equations"
    follows = ("setup",)

    def __init__(
        self, source: Model | Experiment, *, parameters: bool = False, criteria: bool = False
    ) -> None:
        super().__init__(source)
        self._with_parameters, self._with_criteria = parameters, criteria
        self.start()

    def structure(self) -> Hashable:
        return tuple((each.name, each.latex, each.meaning) for each in self._criteria())

    def build(self) -> list[ipw.Widget]:
        self._system = ipw.HTMLMath(**css("sw-formula"))
        self._note, self._table = Text(), elements.html()
        columns = [elements.column([self._system, self._note, self._table])]
        # Each value has a widget of its own, so that moving a slider typesets nothing again.
        self._values: list[ipw.HTML] = []
        cells = []
        for criterion in self._criteria():
            formula = _display(f"{latex_name(criterion.name)} = {criterion.latex}")
            meaning = f'<div class="sw-note">{html_text(criterion.meaning)}</div>'
            self._values.append(elements.html("", "sw-criterion-value"))
            cells += [self._values[-1], ipw.HTMLMath(formula + meaning, **css("sw-formula"))]
        if cells:
            heading = elements.html("Criteria", "sw-heading")
            averaged = any(criterion.is_averaged for criterion in self._criteria())
            key = elements.html(_AVERAGE if averaged else "", "sw-note")
            table = elements.box(cells, "sw-criteria")
            columns.append(elements.column([heading, key, table]))
        return [elements.row(columns, "sw-spread")]

    def refresh(self) -> None:
        model = self.experiment.model
        self._system.value = _display(model.latex())
        self._note.show(self._remark())
        if self._with_parameters and model.parameters:
            self._table.value = _table(model)
        for widget, criterion in zip(self._values, self._criteria(), strict=True):
            widget.value = _value(criterion)

    def still(self) -> svg.Picture:
        name, *lines = equations_text(self.experiment.model).splitlines()
        lines += [
            f"{unicode_name(each.name)} = {each.formula} = {_value(each)}"
            for each in self._criteria()
        ]
        body = svg.paragraph(*(line.strip() for line in lines), self._remark())
        return svg.stack([svg.paragraph(name, bold=True), body])

    def _criteria(self) -> list[CriterionValue]:
        report = self.experiment.setup.report if self._with_criteria else None
        return [] if report is None else list(report.values())

    def _remark(self) -> str:
        experiment, model = self.experiment, self.experiment.model
        named = [name for name in model.states if model.label(name) != name]
        sentences = [
            "; ".join(f"{unicode_name(name)}: {plain_label(model.label(name))}" for name in named)
        ]
        if experiment.muted:
            sentences.append("Switched off: " + ", ".join(_KINDS[k] for k in experiment.muted))
        if experiment.schedule:
            sentences.append("The regimes follow a painted schedule")
        return " ".join(f"{sentence}." for sentence in sentences if sentence)


def _display(formula: str) -> str:
    return rf"\(\displaystyle {html.escape(formula)}\)"


def _value(criterion: CriterionValue) -> str:
    if not math.isnan(criterion.value):
        return number_text(criterion.value, 4)
    if all(map(math.isnan, criterion.per_regime)):
        return "no value"
    return ", ".join(number_text(value) for value in criterion.per_regime)


def _table(model: Model) -> str:
    def cells(tag: str, texts: Iterable[str]) -> str:
        return "".join(f"<{tag}>{html_text(text)}</{tag}>" for text in texts)

    rows = [cells("th", ["", *model.regimes])] if len(model.regimes) > 1 else []
    for name, values in model.values.items():
        numbers = cells("td", (number_text(value, 4) for value in values))
        rows.append(f"<td>{elements.title_html(model, name)}</td>{numbers}")
    return '<table class="sw-values">' + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"
