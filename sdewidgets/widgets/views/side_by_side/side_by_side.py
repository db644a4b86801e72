"""Small panels of one model in several cases."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import ipywidgets as ipw

from sdewidgets.analysis.vary import parse_parameter_key
from sdewidgets.engine import Run
from sdewidgets.experiment import Experiment
from sdewidgets.model import Model
from sdewidgets.model.checks import choice, shown
from sdewidgets.model.text.typeset import html_text
from sdewidgets.widgets.base import elements
from sdewidgets.widgets.drawing import cloud
from sdewidgets.widgets.drawing.legend import Legend, reference_entry
from sdewidgets.widgets.drawing.tiles import Text, Tiles
from sdewidgets.widgets.views import cases
from sdewidgets.widgets.views.cases import REGIMES, CaseRun, Comparison, around, checked_comparison
from sdewidgets.widgets.views.chart_view import StatesView
from sdewidgets.widgets.views.options import log_box, option_menu
from sdewidgets.widgets.views.parameter_axes import axis_label, offered_keys
from sdewidgets.wording import number_text

from .charts import KINDS, Charts, Panel, phase_states


class SideBySide(StatesView):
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
        What the panels show at first. The last two use the second half of the run, at all phases
        of a season, and a phase plane uses the first two of `species`.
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
        super().__init__(source, species, height, log)
        model = self.experiment.model
        self._with_menu = over is None
        self._comparison = (
            _default_comparison(model) if over is None else checked_comparison(model, over)
        )
        self._starts_as = choice(view, "view", KINDS)
        self.start()

    def build(self) -> list[ipw.Widget]:
        model = self.experiment.model
        self._background = self._runs = cases.CaseRuns(self, "Simulating each case")
        self._charts: Charts | None = None
        kinds = [(kind.name, name) for name, kind in KINDS.items()]
        self._kind = option_menu(self, "show", kinds, self._starts_as)
        self._log_box = log_box(self, self._starts_log, set(self.species) <= set(model.populations))
        self._menu = ipw.Dropdown(description="compare")
        self._values = ipw.Text(description="values", continuous_update=False)
        for control, handler in ((self._menu, self._choose), (self._values, self._type)):
            self.on(control, handler)
            elements.set_class(control, "sw-hidden", not self._with_menu)
        self._legend, self._footer = Legend("sw-caption"), Text("sw-note", "sw-caption")
        self._grid = Tiles([], "sw-cases")
        tools = elements.row([self._menu, self._values, self._kind, self._log_box], "sw-choices")
        return [tools, self._legend, self._runs.note, self._grid, self._footer]

    def refresh(self) -> None:
        run, earlier, kind = self.outcome.run, self.earlier(), self._kind.value
        if self._with_menu:
            self._show_menu(run.model)
        requests = []
        for each in [run] if earlier is None else [run, earlier[1]]:
            lags = {"histogram": 0, "phase": cloud.lag(each, phase_states(run.model, self.species))}
            requests.append(cases.Request(each, self._comparison, lag=lags.get(kind)))
        found, *old = self._runs.fetch(*requests)
        if found is None:
            return
        before = {case.title: case for case in (old[0] or [] if old else [])}
        charts = self._lay_out(found)
        panels = [
            Panel(t, c, before.get(c.title)) for t, c in zip(charts.tiles, found, strict=True)
        ]
        entries = charts.draw(panels, self._log_box.value, self._comparison, self._census)
        self._legend.show([*entries, *reference_entry(earlier, charts.earlier_shape)])
        self._footer.show(*self._footnotes(run, found))

    def _lay_out(self, found: list[CaseRun]) -> Charts:
        """The controls stay while the panels are replaced, so that none loses the focus."""
        kind, old = KINDS[self._kind.value], self._grid.children
        if self._charts is None or type(self._charts) is not kind or len(found) != len(old):
            self._charts = kind(self, self.species, len(found), self._height)
            self._grid.show(self._charts.tiles)
            elements.close_all(old)
        for tile, case in zip(self._charts.tiles, found, strict=True):
            swatch = elements.swatch(case.colour, "block") if case.colour else ""
            tile.heading.show(case.title, html=swatch + html_text(case.title))
        return self._charts

    def _footnotes(self, run: Run, found: list[CaseRun]) -> list[str]:
        key, note = (
            self._comparison.key,
            "All panels have the same axes and the same random numbers.",
        )
        if self._comparison == REGIMES and len(found) == 1:
            return ["This model has one regime, so there is none to compare it with."]
        if self.host and self._comparison.scenarios:
            note += " Each scenario has its own parameters, whatever the controls say."
        elif self.host and key and not parse_parameter_key(run.model, key).scales:
            note += " Each sets the value in its title, whatever the controls say."
        others = [case for case in found if case.run is not run]  # the status line has its own
        return [note, *(f"⚠ {c.title}: {f.for_screen}" for c in others for f in c.run.findings)]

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
