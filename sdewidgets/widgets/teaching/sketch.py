"""Live curves from a few lines of Python, for drawing a mechanism."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import ipywidgets as ipw

from sdewidgets.experiment import Experiment, Sliders, Watch
from sdewidgets.experiment.setup import Setup
from sdewidgets.model import Model
from sdewidgets.model.checks import choice, shown, suggestion, whole_number, words
from sdewidgets.model.text.typeset import html_text
from sdewidgets.widgets.base import elements
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.controls.noise import new_randomness
from sdewidgets.widgets.controls.parameter_slider import ParameterSlider
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.drawing.chart import Chart
from sdewidgets.widgets.drawing.legend import Legend
from sdewidgets.widgets.views.arguments import checked_range

from .curves import CurveMarks

_EXTRAS = ("seed", "model", "run")


class Sketch(View):
    """The curves that a function returns, drawn again whenever a slider moves.

    Use it to show a mechanism, such as a functional response. With a model or an experiment, it
    can be one of an explorer's views: ``views=[lambda e: sw.Sketch(e, draw), "paths"]``.

    Parameters
    ----------
    source : Model, Experiment, or mapping of str to Parameter
        A mapping gives sliders alone, and nothing is compiled or simulated.
    draw : callable
        Its arguments are filled by name: a parameter's value (an array, if it differs between
        regimes), ``seed`` (which adds the button **New randomness**), or, unless `source` is a
        mapping, ``model`` or ``run``. It returns a dictionary that maps each label to ``(x, y)``,
        to ``(x, y, style)``, or to a sentence to print beneath. See the notes.
    x_label, y_label : str, optional
        The labels of the axes.
    controls : sequence of str, optional
        The sliders. By default the parameters that `draw` names, and none inside an explorer.
    whole : sequence of str, optional
        Parameters that are whole numbers.
    x_range, y_range : (float, float), optional
        Fixed limits. Otherwise an axis keeps its limits until the curves leave them.
    log : {"", "x", "y", "xy"}, optional
        Which axes are logarithmic.
    slow : bool, optional
        Call `draw` in the background, once the controls come to rest.
    height : int, optional
        The chart's height in pixels.

    Attributes
    ----------
    curves : dict
        What `draw` returned last.

    Notes
    -----
    A style is "line", "thin", "dashed", "dots", "steps" or "bars". A colour may follow it: "grey",
    "same" (as the curve before) or a species' number from 1, as in ``"dashed 2"``. ``y`` may have
    a row for each of several curves, and at most 200,000 points. A label that starts with an
    underscore is left out of the legend.

    Examples
    --------
    >>> import numpy as np
    >>> import sdewidgets as sw
    >>> prey = np.linspace(0, 10, 101)
    >>> def response(h):
    ...     return {
    ...         "eaten": (prey, prey / (1 + h * prey)),
    ...         "with no handling time": (prey, prey, "dashed grey"),
    ...         "note": f"A predator can eat at most {1 / h:.2g} per day.",
    ...     }
    >>> handling = {"h": sw.Parameter(0.5, range=(0.1, 2), label="handling time")}
    >>> sketch = sw.Sketch(handling, response, "prey", "prey eaten per day", y_range=(0, 6))
    >>> sketch.curves["note"]
    'A predator can eat at most 2 per day.'
    """

    css_class = "sw-sketch"
    still_needs_estimate = True

    def __init__(
        self,
        source: Model | Experiment | Mapping[str, Any],
        draw: Callable[..., Mapping[str, Any]],
        x_label: str = "x",
        y_label: str = "y",
        *,
        controls: str | Sequence[str] | None = None,
        whole: str | Sequence[str] = (),
        x_range: tuple[float, float] | None = None,
        y_range: tuple[float, float] | None = None,
        log: str = "",
        slow: bool = False,
        height: int = 280,
    ) -> None:
        super().__init__(Sliders.of(source) if isinstance(source, Mapping) else source)
        model = self.experiment.model
        if not callable(draw):
            raise ValueError(f"draw must be a function that returns curves, but got {shown(draw)}.")
        known = [*model.parameters, *(_EXTRAS if self.experiment.simulates else ["seed"])]
        self._draw, self._names = draw, _arguments(draw, known)
        named = [name for name in self._names if name in model.parameters and not self.host]
        self._controls = named if controls is None else elements.as_list(controls)
        self._whole = [choice(name, "whole", model.parameters) for name in elements.as_list(whole)]
        self._labels = words(x_label, "x_label"), words(y_label, "y_label")
        self._ranges = checked_range(x_range, "x_range"), checked_range(y_range, "y_range")
        self._log = choice(log, "log", ("", "x", "y", "xy"))
        for axis, limits in zip("xy", self._ranges, strict=True):
            if axis in log and limits and limits[0] <= 0:
                raise ValueError(
                    f"{axis}_range must be above zero, since that axis is logarithmic."
                )
        self._slow, self._height = bool(slow), whole_number(height, "height", least=100)
        self._uses_run = "run" in self._names and "run" not in model.parameters
        self.follows = ("run",) if self._uses_run else ("setup",)  # type: ignore[misc]
        self.curves: Mapping[str, Any] = {}
        self.start()

    def build(self) -> list[ipw.Widget]:
        self._chart = Chart(*self._labels, self._height)
        self._marks = CurveMarks(self._chart, self._log, self._ranges)
        self._legend = Legend("sw-grow")
        self._caption = elements.html("", "sw-caption")
        self._sliders = [
            self.embed(ParameterSlider, key, unfold=False, whole=key in self._whole)
            for key in self._controls
        ]
        tools = []
        if self.host is None and (self._uses_run or "seed" in self._names):
            tools.append(new_randomness(self))
        if self.host is None and (self._sliders or tools):
            tools.append(
                self.button("Reset", self.experiment.reset, "Go back to the starting values")
            )
        return [
            elements.box(self._sliders, "sw-side"),
            elements.row([self._legend, *tools], "sw-sketch-header"),
            self._chart.figure,
            self._caption,
        ]

    def refresh(self) -> None:
        setup = self.outcome.setup if self._uses_run else self.experiment.setup
        draw, values = self._draw, self._values(setup)
        if not self._slow:
            self._show(draw(**values))
            return

        def work(watch: Watch) -> Iterator[Mapping[str, Any]]:
            yield draw(**values)

        if self.estimate(work, self._show, key=setup):
            self._caption.value = '<i class="sw-spinner"></i>Computing…'
            self.add_class("sw-pending")

    def still(self) -> svg.Picture:
        return svg.stack(
            [
                self._legend.still(),
                self._chart.still(),
                svg.paragraph(*self._marks.sentences),
                *(slider.still() for slider in self._sliders),
            ]
        )

    def _values(self, setup: Setup) -> dict[str, Any]:
        values: dict[str, Any] = {"seed": setup.settings.seed, "model": setup.model}
        values["run"] = self.outcome.run if self._uses_run else None
        for name in set(self._names) & set(setup.model.parameters):
            by_regime = setup.model.values[name]
            value = by_regime if len(set(by_regime)) > 1 else float(by_regime[0])
            values[name] = round(float(by_regime[0])) if name in self._whole else value
        return {name: values[name] for name in self._names}

    def _show(self, curves: Mapping[str, Any]) -> None:
        self._marks.draw(self, curves)
        self.curves = curves
        self._legend.show(self._marks.entries)
        self._caption.value = "<br>".join(map(html_text, self._marks.sentences))
        self.remove_class("sw-pending")


def _arguments(draw: Callable[..., Any], known: Sequence[str]) -> list[str]:
    """The arguments to fill. An unknown one is left to its default."""
    names = []
    for name, each in inspect.signature(draw).parameters.items():
        if name in known:
            names.append(name)
        elif each.default is each.empty:
            advice = suggestion(name, known)
            raise ValueError(f"draw takes {name!r}, which is not one of the parameters. {advice}")
    return names
