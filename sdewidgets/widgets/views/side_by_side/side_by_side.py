"""Small panels of one model in several cases."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import ipywidgets as ipw

from sdewidgets.analysis.vary import parse_parameter_key
from sdewidgets.engine import Run
from sdewidgets.experiment import Experiment
from sdewidgets.model import Model
from sdewidgets.model.checks import choice, shown, whole_number
from sdewidgets.model.text.typeset import html_text
from sdewidgets.widgets.base import elements
from sdewidgets.widgets.base.background import BackgroundResults
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.drawing.legend import Legend, reference_entry
from sdewidgets.widgets.views.arguments import chosen_states
from sdewidgets.widgets.views.cases import (
    REGIMES,
    Case,
    Comparison,
    around,
    case_runs,
    checked_comparison,
)
from sdewidgets.widgets.views.options import log_box
from sdewidgets.widgets.views.parameter_axes import axis_label, offered_keys
from sdewidgets.widgets.views.phases import is_forced
from sdewidgets.wording import number_text

from .charts import KINDS, Charts, Panel


class SideBySide(View):
    """Up to nine cases of one model, on common axes and with common random numbers.

    Only the case differs between the panels. They are simulated once the controls have stopped
    moving. An explorer calls this view ``"side_by_side"``.

    Parameters
    ----------
    source : Model or Experiment
        The model, or an experiment to share with other views.
    over : "regimes" or mapping, optional
        The cases. Without it there is a menu, and a box for the values.

        - ``"regimes"``: each regime alone, and then the model with switching.
        - ``{"sigma": [0.5, 1, 1.5]}``: values of a parameter or of a state at time 0, or of
          ``"sigma[wet]"``, ``"sigma*"`` or ``"switching_speed"``.
        - ``{"scenario": ["A1", "A2"]}``: scenarios of the model, all run to the experiment's
          ``t_end``.
    view : {"paths", "histogram", "phase"}
        What the panels show at first. The last two use the second half of the run, and a phase
        plane uses the first two of `species`.
    species : str or sequence of str, optional
        The states to draw. The default is every population.
    log : bool
        Start with logarithmic axes.
    height : int
        The height of a panel in pixels.

    Attributes
    ----------
    species : tuple of str
        The states that are drawn.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> view = sw.SideBySide(sw.models.logistic(), {"sigma": [0.5, 1, 1.5]}, "histogram")
    """

    css_class = "sw-side-by-side"
    debounced = True
    still_patience = 5

    def __init__(
        self,
        source: Model | Experiment,
        over: str | Mapping[str, Sequence[Any]] | None = None,
        view: str = "paths",
        *,
        species: str | Sequence[str] | None = None,
        log: bool = False,
        height: int = 200,
    ) -> None:
        super().__init__(source)
        model = self.experiment.model
        self.species = chosen_states(model, species)
        self._with_menu = over is None
        self._comparison = (
            _default_comparison(model) if over is None else checked_comparison(model, over)
        )
        self._starts_as, self._starts_log = choice(view, "view", KINDS), bool(log)
        self._height = whole_number(height, "height", least=100)
        self.start()

    def build(self) -> list[ipw.Widget]:
        model = self.experiment.model
        self._runs = BackgroundResults(self, case_runs, "Simulating each case")
        self._charts: Charts | None = None
        self._cases: list[Case] = []
        self._notes: list[str] = []
        kinds = [(kind.name, name) for name, kind in KINDS.items()]
        self._kind = ipw.Dropdown(options=kinds, value=self._starts_as, description="show")
        self._log_box = log_box(self, self._starts_log, set(self.species) <= set(model.populations))
        self.on(self._kind, lambda _: self.redraw())
        self._menu = ipw.Dropdown(description="compare")
        self._values = ipw.Text(description="at", continuous_update=False)
        self.on(self._menu, self._choose)
        self.on(self._values, self._type)
        for control in (self._menu, self._values):
            elements.set_class(control, "sw-hidden", not self._with_menu)
        self._legend, self._footer = Legend(), elements.html("", "sw-note")
        self._grid = elements.box([], "sw-cases")
        tools = elements.row([self._menu, self._values, self._kind, self._log_box], "sw-choices")
        return [tools, self._legend, self._runs.note, self._grid, self._footer]

    def refresh(self) -> None:
        run, earlier = self.outcome.run, self.earlier()
        if self._with_menu:
            self._show_menu(run.model)
        comparison, runs = self._comparison, [run] if earlier is None else [run, earlier[1]]
        all_phases = self._kind.value == "histogram" and is_forced(run.model)
        found, *old = self._runs.request(*((comparison, each, all_phases) for each in runs))
        if found is None:
            return
        before = {case.title: each for case, _, each in (old[0] or [] if old else [])}
        charts = self._lay_out([case for case, *_ in found])
        panels = [Panel(case.title, each, before.get(case.title)) for case, _, each in found]
        entries = charts.draw(panels, self._log_box.value, comparison)
        self._legend.show([*entries, *reference_entry(earlier, charts.earlier_shape)])
        for tile, caption in zip(self._grid.children, charts.captions, strict=True):
            tile.children[-1].value = "&nbsp;".join(map(html_text, caption.split("\u00a0")))
        self._notes = self._footnotes(run, [Panel(c.title, own, None) for c, own, _ in found])
        self._footer.value = "<br>".join(map(html_text, self._notes))

    def still(self) -> svg.Picture:
        if self._charts is None or self._runs.message:
            return svg.paragraph(self._runs.message)
        count = len(self._cases)
        tiles = [partial(self._tile_still, self._charts, index) for index in range(count)]
        panels = svg.grid(tiles, 2 if count == 4 else 3, gap=10, least=230)
        return svg.stack([self._legend.still(), panels, svg.paragraph(*self._notes)], gap=12)

    def _tile_still(self, charts: Charts, index: int, width: float) -> svg.Picture:
        heading = _indented(self._cases[index].title, width, bold=True)
        figures = [chart.still(width) for chart in charts.charts[index]]
        return svg.stack([heading, *figures, _indented(charts.captions[index], width)], gap=2)

    def _lay_out(self, cases: list[Case]) -> Charts:
        """The controls stay while the panels are replaced, so that none loses the focus."""
        kind = KINDS[self._kind.value]
        if self._charts is None or type(self._charts) is not kind or len(cases) != len(self._cases):
            old = self._grid.children
            self._charts = kind(self, self.species, len(cases), self._height)
            self._grid.children = [
                elements.column(
                    [elements.html(), *(c.figure for c in charts), elements.html("", "sw-note")]
                )
                for charts in self._charts.charts
            ]
            elements.close_all(old)
        self._cases = cases
        for tile, case in zip(self._grid.children, cases, strict=True):
            swatch = elements.swatch(case.colour, "block") if case.colour else ""
            tile.children[0].value = f"{swatch}<b>{html_text(case.title)}</b>"
        return self._charts

    def _footnotes(self, run: Run, panels: list[Panel]) -> list[str]:
        comparison = self._comparison
        if comparison == REGIMES and len(panels) == 1:
            return ["This model has one regime, so there is no other to set beside it."]
        notes = ["All panels have the same axes and the same random numbers."]
        if self.host is not None and comparison.scenarios:
            notes[0] += " Each scenario has its own parameters, whatever the controls say."
        elif (
            self.host
            and comparison.key
            and not parse_parameter_key(run.model, comparison.key).scales
        ):
            notes[0] += " Each sets the value in its title, whatever the controls say."
        others = [panel for panel in panels if panel.run is not run]  # the status line has its own
        return notes + [f"⚠ {p.title}: {f.for_screen}" for p in others for f in p.run.findings]

    def _show_menu(self, model: Model) -> None:
        keys = [*offered_keys(model), *model.states]
        if (key := self._comparison.key) not in keys and key.rstrip("*") in model.parameters:
            keys.append(key)
        elif key and key not in keys:  # it names a regime or a chain that has gone
            self._comparison = _default_comparison(model)
            key = self._comparison.key
        options = [("the regimes", "")] if len(model.regimes) > 1 or not key else []
        options += [(axis_label(model, each), each) for each in keys]
        if list(self._menu.options) != options:
            self._menu.options = options
        self._menu.value = key
        self._values.value = ", ".join(
            number_text(value, 6, ascii=True) for value in self._comparison.values
        )
        elements.set_class(self._values, "sw-hidden", not key)

    def _choose(self, key: str) -> None:
        self._compare(around(self.experiment.model, key) if key else REGIMES)

    def _type(self, text: str) -> None:
        try:
            values = [float(word) for word in text.replace(",", " ").replace("−", "-").split()]
        except ValueError:
            raise ValueError(
                f"Type numbers with commas between, such as 0.5, 1, 2, not {shown(text)}."
            ) from None
        self._compare(checked_comparison(self.experiment.model, {self._comparison.key: values}))

    def _compare(self, comparison: Comparison) -> None:
        self._comparison = comparison
        self.experiment.update()  # clears the error about earlier values
        self.redraw()


def _default_comparison(model: Model) -> Comparison:
    if len(model.regimes) > 1:
        return REGIMES
    return around(model, next(iter([*model.featured, *model.parameters, *model.states])))


def _indented(text: str, width: float, bold: bool = False) -> svg.Picture:
    words = svg.paragraph(text, width=width - 30, bold=bold)
    return svg.Picture(svg.translated(words.body, 30, 0), words.height, width)
