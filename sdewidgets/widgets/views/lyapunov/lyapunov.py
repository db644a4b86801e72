"""The view of a Lyapunov function V that the user types, and of where LV is negative."""

from __future__ import annotations

import html
import math
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as ipw
import numpy as np

from sdewidgets.analysis.theory.lyapunov import Line, LyapunovFunction, Typed, examples
from sdewidgets.analysis.theory.search import search
from sdewidgets.engine import Run
from sdewidgets.experiment import Experiment
from sdewidgets.jupyter.widgets import css
from sdewidgets.model import Model
from sdewidgets.model.checks import number, whole_number
from sdewidgets.model.text.names import member
from sdewidgets.model.text.typeset import html_text, unicode_name
from sdewidgets.widgets.base import elements
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.controls.slider import Slider
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.drawing.axes import round_up
from sdewidgets.widgets.views.arguments import checked_range
from sdewidgets.widgets.views.options import log_box, option_menu, option_slider, regime_menu

from .chart import DriftChart
from .editor import Editor
from .messages import PAINTED, Summary, drift_name, not_searched, summary
from .plane import POINTS, Plane, PlaneAxis, typical_size, typical_value

MOST_OPERATIONS = 2e7  # a chart that needs more is computed in the background


class Lyapunov(View):
    """For a function V: LV by Itô's formula, a chart of where it is negative, and what follows.

    LV is the infinitesimal generator applied to V: the rate at which the mean of V changes from a
    state, with noise, switching, jumps and events included. Kinds of noise that are switched off
    are left out. V can be typed again in the widget, or taken from its menu.

    The chart shows LV over one or two states, with sliders that hold the others, and a dot where
    each path ends. An explorer calls this view ``"lyapunov"``.

    Parameters
    ----------
    source : Model or Experiment
        The model, or an experiment to share with other views.
    V : str, or list or dict of str, optional
        A formula in the states, parameters, definitions and ``t``, or one for each regime. It may
        hold no delay and no input. The default suits the model.
    plus : float
        Draw LV + cV with this c, which must not be negative.
    x, y : str, optional
        The states on the axes at first, or ``"t"``.
    x_range, y_range : (float, float), optional
        The limits of the axes, for those states.
    regime : str or int, optional
        The regime to draw at first. The default is, at each point, the one in which LV is highest,
        since a proof must hold in all of them.
    log : bool, optional
        Start with logarithmic axes for populations. The default does so if there is a species.
    plain : bool
        Show only the chart and the conclusions, which fit beside the card of an `Activity`.
    height : int
        The height of the chart in pixels.

    Attributes
    ----------
    function : LyapunovFunction
        The function that is shown. ``view.function.LV(x=2)`` has a value for each regime.

    Notes
    -----
    The conclusions come from a search over all states, regimes and times. For a V with a lower
    bound they are these Foster-Lyapunov criteria:

    - If LV ≤ C, and V grows without bound at the boundaries, no path reaches a boundary in a
      finite time.
    - If LV is also negative at every boundary, the paths keep returning, as a stationary
      distribution needs.
    - If LV + cV ≤ C, the mean of V is at most C/c in the long run.

    If LV has no upper bound, the view names the boundary or the pole at which it diverges.

    The search maximises within 4, 6 and 8 powers of ten of each population's typical size and of
    1, and within 9, 31 and 99 times a variable's. A maximum that keeps rising from one range to the
    next counts as unbounded, unless the leading power of the formula shows otherwise. The search
    can miss a narrow ridge, or a change further out, so it is evidence and not a proof. It covers
    up to 12 states.

    Nothing is concluded, and the view says why, if LV depends on a delay, an input or a trend in
    time; if V changes at an event with fixed times; or if V has a corner.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> view = sw.Lyapunov(sw.models.logistic(), "x - 1 - log(x)")

    A V that differs by regime lets good regimes make up for bad ones. Here 1/√x rises in dry
    years. With a weight for each regime it falls in both, wherever x is small.

    >>> voles = sw.Model(
    ...     "Voles",
    ...     {"x": sw.Species("r - x", noise=0.3)},
    ...     {"r": [0.8, -0.2]},
    ...     switching=[[-1, 1], [2, -2]],
    ...     regimes=["wet", "dry"],
    ... )
    >>> sw.Lyapunov(voles, "x + 1/sqrt(x)").function.LV(x=1e-4) < 0
    array([ True, False])
    >>> weighted = {"wet": "x + 1/sqrt(x)", "dry": "x + 1.2/sqrt(x)"}
    >>> sw.Lyapunov(voles, weighted).function.LV(x=1e-4) < 0
    array([ True,  True])
    """

    css_class = "sw-lyapunov"
    still_needs_estimate = True

    def __init__(
        self,
        source: Model | Experiment,
        V: Typed | None = None,
        *,
        plus: float = 0,
        x: str | None = None,
        y: str | None = None,
        x_range: Sequence[float] | None = None,
        y_range: Sequence[float] | None = None,
        regime: str | int | None = None,
        log: bool | None = None,
        plain: bool = False,
        height: int = 340,
    ) -> None:
        super().__init__(source)
        model = self.experiment.model
        self.function = _default(model) if V is None else LyapunovFunction(model, V)
        self._texts = dict(zip(model.regimes, self.function.texts, strict=True))
        self._plus = self._first_plus = number(plus, "plus", least=0)
        self._axes = [
            None if n is None else member(n, (*model.states, "t"), "state") for n in (x, y)
        ]
        if x is not None and self._axes[0] == self._axes[1]:
            raise ValueError(f"x and y are both '{self._axes[0]}'. Name two states, or only one.")
        ranges = (checked_range(x_range, "x_range"), checked_range(y_range, "y_range"))
        self._ranges = dict(zip(self._names(), ranges, strict=False))
        for name, given in self._ranges.items():
            if given and given[1] <= 0 and name in model.populations:
                raise ValueError(f"The range of the population {name} must reach above zero.")
        self._regime = "" if regime is None else model.regimes[model.regime_index(regime)]
        self._log = bool(model.species if log is None else log)
        self._plain = bool(plain)
        self._height = whole_number(height, "height", least=150)
        self._held: dict[str, float] = {}  # those that the user has chosen
        self._summary: Summary | None = None
        self.start()

    def structure(self) -> Hashable:
        return self._model().regimes

    def build(self) -> list[ipw.Widget]:
        model, first = self._model(), next(iter(self._texts.values()))
        self._texts = {name: self._texts.get(name, first) for name in model.regimes}
        self._editor = Editor(self, self._texts, self._set_texts)
        self._chart = DriftChart(self, self._height)
        self._words = elements.html("", "sw-conclusions")
        self._formula = ipw.HTMLMath(**css("sw-formula", "sw-ito"))
        self._lines: list[tuple[str, list[Line]]] = []
        self._menus = [ipw.Dropdown(description=word) for word in ("horizontal", "vertical")]
        for axis, menu in enumerate(self._menus):
            self.on(menu, partial(self._choose_axis, axis))
        regime = regime_menu(self, model.regimes, self._regime, "highest over regimes")
        amounts = [(drift_name(c), c) for c in sorted({0.0, 1.0, self._first_plus})]
        plus = option_menu(self, "draw", amounts, self._plus)
        log = log_box(self, self._log, bool(model.populations))
        self._options = regime, plus, log
        self._sliders: dict[str, Slider] = {}
        self._holder = elements.box([], "sw-held", "sw-caption")
        menus = elements.row([plus, *self._menus, regime, log], "sw-caption")
        for part in (self._editor.box, menus, self._holder, self._formula):
            elements.set_class(part, "sw-hidden", self._plain)
        elements.set_class(self._words, "sw-wide", self._plain)
        left = elements.column([self._chart.box, menus, self._holder], "sw-map")
        return [self._editor.box, elements.row([left, self._words], "sw-argument"), self._formula]

    def refresh(self) -> None:
        run = self.outcome.run
        self._regime, self._plus, self._log = (option.value for option in self._options)
        function = self.function = self._function_of(run)
        plane, plus = self._plane(run), self._plus
        self._write_formula()
        self._show_controls(plane)
        earlier = self.earlier()
        if earlier is not None and earlier[1].model.regimes != run.model.regimes:
            earlier = None
        other = earlier and (earlier[0], self._function_of(earlier[1]))

        def values() -> tuple[np.ndarray, tuple[str, np.ndarray] | None]:
            before = other and (other[0], plane.shown(plane.by_regime(other[1])))
            return plane.by_regime(function), before

        is_slow = function.cost * math.prod(POINTS[len(plane.axes)]) > MOST_OPERATIONS
        if not is_slow:
            self._chart.draw(function, plane, run, *values())
        sizes = {name: typical_size(run, name) for name in (*run.model.states, "t")}

        def work(watch: Any) -> Iterator[Any]:
            if is_slow:
                yield function, plane, run, *values()
            try:
                yield summary(function, plus, search(function, plus, sizes, watch))
            except ValueError as error:
                yield not_searched(function, error)

        key = run.model, run.muted, function.texts, plus, sizes, is_slow and (plane, run, earlier)
        if self.estimate(work, self._show, key=key):
            self._summary = None
            self._words.add_class("sw-pending")
            if is_slow:
                self._chart.underlay.fade()

    def still(self) -> svg.Picture:
        if not self._lines:
            return svg.Picture()
        formulas = [
            svg.paragraph(title, *map(_plain, lines[:1] if self._plain else lines))
            for title, lines in self._lines
        ]
        found = self._summary.still() if self._summary else svg.Picture()
        caption = svg.paragraph(self._chart.chart.figure.description)
        return svg.stack([*formulas, self._chart.still(), caption, found], gap=10)

    def _show(self, result: Any) -> None:
        if isinstance(result, Summary):
            if self.outcome.setup.settings.schedule:
                result = replace(result, notes=[PAINTED, *result.notes])
            self._summary, self._words.value = result, result.html()
            self._words.remove_class("sw-pending")
        else:
            self._chart.draw(*result)

    def _model(self) -> Model:
        return (self.experiment.outcome or self.experiment).setup.model

    def _function_of(self, run: Run) -> LyapunovFunction:
        return LyapunovFunction(run.model, list(self._texts.values()), sorted(run.muted))

    def _offered(self) -> list[str]:
        model, used = self.function.model, self.function.arguments
        names = [n for n in dict.fromkeys([*model.populations, *model.states, "t"]) if n in used]
        return list(dict.fromkeys([*names, *filter(None, self._axes)])) or list(model.states)[:1]

    def _names(self) -> list[str]:
        spare = [name for name in self._offered() if name not in self._axes]
        return [name for chosen in self._axes if (name := chosen or (spare and spare.pop(0)))]

    def _plane(self, run: Run) -> Plane:
        model, chart = run.model, self._chart.chart
        first = (self.experiment.first_outcome or self.outcome).run
        held = {n: self._held.get(n, typical_value(first, n)) for n in self._offered()}
        axes = [PlaneAxis(name, self._log and name in model.populations) for name in self._names()]
        regime = model.regimes.index(self._regime) if self._regime else None
        plane = Plane(tuple(axes), held, self._plus, regime)
        for index, (name, log, *_) in enumerate(axes):
            if given := self._ranges.get(name):
                low, high = given
                if log:  # a range from zero gets four powers of ten
                    low, high = math.log10(low if low > 0 else high / 1e4), math.log10(high)
                (chart.y_limits if index else chart.x_limits)(low, high, log)
            else:
                key = name, self.function.texts, self._plus
                hold = chart.hold_y if index else chart.hold_x
                low, high = hold(self, *plane.limits(self.function, index, run), log, key)
            axes[index] = PlaneAxis(name, log, low, high)
        return replace(plane, axes=tuple(axes))

    def _show_controls(self, plane: Plane) -> None:
        model, names = self.function.model, self._offered()
        drawn = [axis.name for axis in plane.axes]
        options = tuple((unicode_name(name), name) for name in names)
        for menu, name in zip(self._menus, drawn * 2, strict=False):
            if menu.options != options:
                menu.options = options
            menu.value = name
            elements.set_class(menu, "sw-hidden", len(names) < 3)
        held = [name for name in names if name not in drawn]
        for name in self._sliders.keys() - held:
            elements.close_all([self._sliders.pop(name)])
        for name in held:
            if name not in self._sliders:
                size, log = typical_size(self.outcome.run, name), name in model.populations
                extent, power = round_up(3 * size), round(math.log10(size))
                span = (0, size) if name == "t" else (-extent, extent)
                span = (10.0 ** (power - 3), 10.0 ** (power + 2)) if log else span
                label = f"hold <b>{html_text(unicode_name(name))}</b> at"
                change = partial(self._hold, name)
                self._sliders[name] = option_slider(self, label, span, change, log)
            self._sliders[name].show(plane.held[name])
        self._holder.children = [self._sliders[name] for name in held]

    def _write_formula(self) -> None:
        function, regimes = self.function, list(self._texts)
        if len(set(function.texts)) == 1:
            lines = [("", function.lines())]
        else:
            chosen = [self._regime] if self._regime else regimes
            lines = [(f"In regime {name}", function.lines(name)) for name in chosen]
        if lines != self._lines:  # typesetting is slow, and a slider changes no symbol
            self._lines = lines
            self._formula.value = "".join(_typeset(title, each) for title, each in lines)

    def _set_texts(self, texts: list[str]) -> None:
        LyapunovFunction(self.function.model, texts)  # a mistake leaves all as it was
        self._texts = dict(zip(self._texts, texts, strict=True))
        self.redraw()

    def _choose_axis(self, axis: int, name: str) -> None:
        axes: list[str | None] = [*self._names()]
        if name == axes[1 - axis]:
            axes.reverse()
        axes[axis] = name
        self._axes = axes
        self.redraw()

    def _hold(self, name: str, value: float) -> None:
        least = 0 if name in (*self.function.model.populations, "t") else None
        self._held[name] = number(value, f"The value of {name}", least=least)


def _default(model: Model) -> LyapunovFunction:
    """The first example whose LV can be computed, or else a constant."""
    for text in examples(model).values():
        with suppress(ValueError):
            return LyapunovFunction(model, text)
    return LyapunovFunction(model, "1")


def _typeset(title: str, lines: Sequence[Line]) -> str:
    rows = "".join(
        f'<div class="sw-note">{html_text(line.label)}</div>'
        f'<div class="{"sw-term" if line.is_continuation else "sw-head"}">'
        rf"\(\displaystyle {html.escape(line.latex)}\)</div>"
        for line in lines
    )
    heading = f'<div class="sw-heading">{html_text(title)}</div>' if title else ""
    return f'<div>{heading}<div class="sw-terms">{rows}</div></div>'


def _plain(line: Line) -> str:
    return f"{line.text}  [{line.label}]" if line.label else line.text
