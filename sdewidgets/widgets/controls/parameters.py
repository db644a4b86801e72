"""Controls for everything that is not noise: parameters, delays and initial values."""

from __future__ import annotations

from collections.abc import Sequence

import ipywidgets as ipw

from sdewidgets.experiment import Experiment
from sdewidgets.experiment.keys import parse_key
from sdewidgets.experiment.noise_sources import noise_only
from sdewidgets.model import Model
from sdewidgets.widgets.base import elements, theme
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.drawing import svg

from .parameter_slider import ParameterSlider


class ParameterControls(View):
    """Sliders for a model's parameters, delays and initial values.

    Drag a slider, use the arrow keys on it, or type any number in its box: the slider widens to
    include it. A parameter's slider sets it in every regime, and **by regime** unfolds one slider
    for each. While the regimes differ, the box shows their range and the track has a mark for each.

    A value that is too small for its parameter's range gets a finer range, as after a fit. Leave
    the handle at the right end to widen it again. With a census, leave it at the left end for finer
    steps.

    Setting an initial value replaces a history such as ``1.8*exp(t)`` by a constant. A count of
    individuals stays a whole number.

    Parameters
    ----------
    source : Model or Experiment
        What to control.
    names : str or sequence of str, optional
        The values to offer: a parameter (``"r"``), its value in one regime (``"r[wet]"``), a factor
        on all its regimes (``"r*"``), ``"switching_speed"``, or a state's name for its initial
        value. The default is every state, and every parameter that does more than set a noise.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> experiment = sw.Experiment(sw.models.mutualistic_prey())
    >>> controls = sw.ParameterControls(experiment, ["b1*", "a3[calm]", "x"])
    """

    css_class = "sw-parameters"
    follows = ("setup",)

    def __init__(
        self, source: Model | Experiment, names: str | Sequence[str] | None = None
    ) -> None:
        super().__init__(source)
        self._names = None if names is None else elements.as_list(names)
        for name in self._names or ():
            parse_key(self.experiment.model, name)
        self.start()

    def structure(self) -> tuple[tuple[str, tuple[str, ...]], ...]:
        if self._names is not None:
            return (("", tuple(self._names)),)
        model = self.experiment.model
        noisy = noise_only(model)
        lags = {name for delay in model.equations.delays.values() for name in delay.lag.symbols}
        rest = [name for name in model.parameters if name not in noisy]
        return (
            ("Parameters", tuple(name for name in rest if name not in lags)),
            ("Delays", tuple(name for name in rest if name in lags)),
            ("Initial values", tuple(model.states)),
        )

    def build(self) -> list[ipw.Widget]:
        widgets: list[ipw.Widget] = []
        for heading, keys in self.structure():
            if heading and keys:
                widgets.append(elements.html(heading, "sw-heading"))
            if keys:
                sliders = [self._slider(key) for key in keys]
                widgets.append(elements.box(sliders, "sw-slider-grid"))
        return widgets

    def still(self) -> svg.Picture:
        return svg.stack((slider.still() for slider in self.embedded), gap=0)

    def _slider(self, key: str) -> ParameterSlider:
        model = self.experiment.model
        colour = theme.state_colour(model, key) if key in model.states else None
        unfold = False if self._names is None else None
        return self.embed(ParameterSlider, key, unfold=unfold, colour=colour, optional=True)
