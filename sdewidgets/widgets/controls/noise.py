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
from sdewidgets.model.text.expr import symbols
from sdewidgets.widgets.base import elements, theme
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.drawing.axes import round_up

from .parameter_slider import ParameterSlider
from .slider import Slider

TITLES = {"white": "White noise", "ou": "Noise with memory", "jumps": "Jumps"}


class NoiseControls(View):
    """Sliders for the noise, found from the model and grouped by kind.

    Each kind has a switch. The random numbers stay the same while a slider moves, so that only
    its effect is seen; "New randomness" draws others.

    Parameters
    ----------
    source : Model or Experiment
    kinds : sequence of {"white", "ou", "jumps"}, optional
        Which kinds to offer. The default is all that the model has.
    """

    css_class = "sw-noise"
    follows = ("setup",)
    debounced = True

    def __init__(
        self, source: Model | Experiment, kinds: str | Sequence[str] | None = None
    ) -> None:
        super().__init__(source)
        wanted = KINDS if kinds is None else kinds if isinstance(kinds, list | tuple) else [kinds]
        self._kinds = [choice(kind, "a kind of noise", KINDS) for kind in wanted]
        self.start()

    def structure(self) -> Hashable:
        found = noise_parameters(self.experiment.model)
        return tuple((kind, tuple(found[kind].items())) for kind in self._kinds if kind in found)

    def build(self) -> list[ipw.Widget]:
        experiment, model = self.experiment, self.experiment.model
        self._switches: dict[str, ipw.Checkbox] = {}
        self._groups: dict[str, ipw.VBox] = {}
        self._master: Slider | None = None
        self._scaled = tuple(scaling_parameters(model, "white"))
        for kind, parameters in noise_parameters(model).items():
            if kind not in self._kinds:
                continue
            switch = self._switches[kind] = elements.checkbox(
                _title(model, kind), True, "sw-heading"
            )
            self.on(switch, partial(self._switch, kind))
            sliders: list[ipw.Widget] = []
            for name, state in parameters.items():
                colour = _colour(model, state)
                sliders.append(self.embed(ParameterSlider, name, unfold=False, colour=colour))
            if kind == "white" and self._has_master():
                self._master = Slider(self, "all of it, times", (0, 2), self._scale)
                self._master.add_class("sw-master")
                sliders.append(self._master)
            self._groups[kind] = elements.column([switch, *sliders], "sw-noise-kind")
        self._calm = elements.checkbox("noise-free path")
        self.on(self._calm, lambda shown: experiment.update(noise_free=shown))
        # An explorer has the button in its toolbar.
        again = [new_randomness(self)] if self.host is None else []
        footer = elements.row([self._calm, *again], "sw-noise-footer")
        if not self._groups:
            return [elements.html("This model has no such noise.", "sw-note"), footer]
        return [ipw.Box(list(self._groups.values()), _dom_classes=["sw-noise-kinds"]), footer]

    def refresh(self) -> None:
        experiment = self.experiment
        for kind, switch in self._switches.items():
            switch.value = kind not in experiment.muted
            elements.set_class(self._groups[kind], "sw-muted", not switch.value)
        self._calm.value = experiment.noise_free
        if self._master is not None:
            baseline = experiment.baseline.model
            ranges = [baseline.parameters[name].range or (0, 0) for name in self._scaled]
            ends = [high for _, high in ranges]
            reach = max(ends) / (self._largest(baseline) or 1.0)
            self._master.span = (0.0, round_up(max(reach, 2)))
            self._master.show(factors.factor(experiment.setup, self._scaled))

    def still(self) -> svg.Picture:
        pictures = []
        for kind, group in self._groups.items():
            title = self._switches[kind].description + (
                "" if self._switches[kind].value else " (off)"
            )
            pictures.append(svg.paragraph(title, bold=True))
            pictures += [child.still() for child in group.children if isinstance(child, View)]
        return svg.stack(pictures, gap=0)

    def _has_master(self) -> bool:
        """A master is worth having if it scales several intensities, or unequal regimes."""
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
        return "Jumps and chance events" if model.jumps else "Chance events"
    return TITLES[kind]


def _colour(model: Model, state: str | None) -> str | None:
    """The colour of the state that a noise moves. An OU state's is that of its one species."""
    states = model.equations.states
    if state is not None and states[state].kind == "ou":
        moved = [name for name in model.populations if state in symbols(states[name].drift)]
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
