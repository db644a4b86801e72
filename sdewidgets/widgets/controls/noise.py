"""Controls for every source of noise in a model."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import partial

import ipywidgets as ipw
import numpy as np

from sdewidgets.experiment import Experiment, factors
from sdewidgets.experiment.noise_sources import KINDS, noise_parameters, scaling_parameters
from sdewidgets.model import Model
from sdewidgets.model.checks import choice
from sdewidgets.widgets.base import elements, theme
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.drawing.axes import round_up

from .parameter_slider import ParameterSlider
from .slider import Slider

TITLES = {"white": "White noise", "ou": "Ornstein–Uhlenbeck noise", "jumps": "Jumps"}


class NoiseControls(View):
    """Sliders for a model's noise, grouped by kind.

    The parameters of the white noise, the Ornstein–Uhlenbeck processes, the jumps and the random
    events are found from the model's equations. Each kind of noise has a switch. Where the white
    noise has several intensities, **Scale all noise** multiplies them all.

    The noise-free path keeps the regime switches of the first path. If the model has events that
    come at a rate, it is the mean-field curve, in which each acts by its rate times its mean
    change.

    The random numbers stay the same while a slider moves, so that only the parameter's effect is
    seen. **New randomness** moves on to the next seed.

    Parameters
    ----------
    source : Model or Experiment
        What to control.
    kinds : str or sequence of {"white", "ou", "jumps"}, optional
        The kinds of noise to offer. The default is all that the model has.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> experiment = sw.Experiment(sw.models.logistic())
    >>> controls, paths = sw.NoiseControls(experiment, "white"), sw.Paths(experiment)
    """

    css_class = "sw-noise"
    follows = ("setup",)
    debounced = True

    def __init__(
        self, source: Model | Experiment, kinds: str | Sequence[str] | None = None
    ) -> None:
        super().__init__(source)
        wanted = KINDS if kinds is None else elements.as_list(kinds)
        self._kinds = [choice(kind, "a kind of noise", KINDS) for kind in wanted]
        self.start()

    def structure(self) -> Hashable:
        found = noise_parameters(self.experiment.model)
        return tuple((kind, tuple(found[kind].items())) for kind in self._kinds if kind in found)

    def build(self) -> list[ipw.Widget]:
        experiment, model = self.experiment, self.experiment.model
        self._switches: dict[str, ipw.Checkbox] = {}
        self._groups: dict[str, ipw.VBox] = {}
        self._scale_slider: Slider | None = None
        self._scaled = tuple(scaling_parameters(model, "white"))
        for kind, parameters in noise_parameters(model).items():
            if kind not in self._kinds:
                continue
            switch = elements.checkbox(_title(model, kind), True, "sw-heading")
            self._switches[kind] = switch
            self.on(switch, partial(self._switch, kind))
            sliders: list[ipw.Widget] = []
            for name, state in parameters.items():
                colour = _colour(model, state)
                sliders.append(self.embed(ParameterSlider, name, unfold=False, colour=colour))
            if kind == "white" and self._needs_scale_slider():
                self._scale_slider = Slider(self, "Scale all noise", (0, 2), self._scale)
                self._scale_slider.add_class("sw-scale-all")
                sliders.append(self._scale_slider)
            self._groups[kind] = elements.column([switch, *sliders], "sw-noise-kind")
        self._noise_free = elements.checkbox("noise-free path", False, "sw-extra")
        self.on(self._noise_free, lambda shown: experiment.update(noise_free=shown))
        kinds = elements.box(list(self._groups.values()), "sw-noise-kinds")
        if not self._groups:
            kinds = elements.html("This model has no such noise.", "sw-note")
        if self.host is not None:  # an explorer has the button in its toolbar
            return [kinds, self._noise_free]
        return [kinds, elements.row([self._noise_free, new_randomness(self)])]

    def refresh(self) -> None:
        experiment = self.experiment
        for kind, switch in self._switches.items():
            switch.value = kind not in experiment.muted
            elements.set_class(self._groups[kind], "sw-muted", not switch.value)
        self._noise_free.value = experiment.noise_free
        if self._scale_slider is not None:
            baseline = experiment.baseline.model
            ranges = [baseline.parameters[name].range or (0, 0) for name in self._scaled]
            ends = [high for _, high in ranges]
            reach = max(ends) / (self._largest(baseline) or 1.0)
            self._scale_slider.span = (0.0, round_up(max(reach, 2)))
            self._scale_slider.show(factors.factor(experiment.setup, self._scaled))

    def still(self) -> svg.Picture:
        pictures = []
        for kind, group in self._groups.items():
            switch = self._switches[kind]
            title = switch.description if switch.value else f"{switch.description} (off)"
            pictures.append(svg.paragraph(title, bold=True))
            pictures += [child.still() for child in group.children if isinstance(child, View)]
        return svg.stack(pictures, gap=0)

    def _needs_scale_slider(self) -> bool:
        """A common factor is useful for several intensities, or for one that varies by regime."""
        values = self.experiment.baseline.model.values
        return len(self._scaled) > 1 or any(np.ptp(values[name]) for name in self._scaled)

    def _switch(self, kind: str, on: bool) -> None:
        change = set.difference if on else set.union
        self.experiment.apply(lambda setup: {"muted": change(set(setup.muted), {kind})})

    def _largest(self, model: Model) -> float:
        return max(float(np.abs(model.values[name]).max()) for name in self._scaled)

    def _scale(self, factor: float) -> None:
        baseline = self.experiment.baseline.model
        self.experiment.apply(lambda now: factors.multiplied(now, baseline, self._scaled, factor))


def _title(model: Model, kind: str) -> str:
    if kind == "jumps" and model.events:
        return "Jumps and random events" if model.jumps else "Random events"
    return TITLES[kind]


def _colour(model: Model, state: str | None) -> str | None:
    """The colour of the state that a noise drives. An OU state takes that of its one species."""
    states = model.equations.states
    if state is not None and states[state].is_ou:
        moved = [name for name in model.populations if state in states[name].drift.symbols]
        state = moved[0] if len(moved) == 1 else None
    return None if state is None else theme.state_colour(model, state)


def new_randomness(view: View) -> ipw.Button:
    """The button that moves on to the next seed."""
    experiment = view.experiment
    return view.button(
        "New randomness",
        lambda: experiment.update(seed=experiment.seed + 1),
        "Simulate again with other random numbers",
    )
