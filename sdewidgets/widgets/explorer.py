"""Controls and views of one experiment, laid out together."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Any

import ipywidgets as ipw

from sdewidgets.experiment import Experiment
from sdewidgets.experiment.noise_sources import noise_parameters
from sdewidgets.experiment.setup import FIELDS
from sdewidgets.model import Model
from sdewidgets.model.checks import choice
from sdewidgets.model.text.typeset import html_text

from .base import elements
from .base.elements import as_list
from .base.view import View
from .controls.noise import NoiseControls, new_randomness
from .controls.parameter_slider import ParameterSlider
from .controls.run_settings import LABELS, RunSettings
from .drawing import svg
from .folds import Folds
from .panels import PANELS
from .views.gauge.view import ThresholdGauge, gauged
from .views.paths import Paths, chosen_states
from .views.timeline.view import RegimeTimeline

if TYPE_CHECKING:
    from sdewidgets.fitting.fits import Fit

    from .views.census.score import Score

Item = str | Callable[[Experiment], ipw.Widget]

MAIN_VIEWS = ("paths", "timeline", "gauges")
TOOLS = ("scenario", "seed", "pin", "reset")
ROOM = 6  # sliders that the default side panel holds


class Explorer(View):
    """Sliders, paths, timeline and gauges on one screen, with more folded away.

    Naming `controls` or `views` gives a small explorer that holds only what is named.

    Parameters
    ----------
    source : Model or Experiment
    controls : sequence, optional
        Each a parameter ("sigma"), one regime's value ("sigma[wet]"), a factor on all regimes
        ("sigma*"), a state's start ("x"), "switching_speed", a setting ("t_end", "dt", "paths",
        "seed", "method"), or a panel such as "noise" or "parameters".
    views : sequence, optional
        Each "paths", "timeline", "gauges", the name of a panel such as "histogram", or a function
        that makes a widget from the experiment.
    more : sequence of str, optional
        Panels to fold away beneath. A full explorer has them all, and a small one none.
    tools : sequence of {"scenario", "seed", "pin", "reset"}, optional
        The toolbar. A small explorer has "seed" and "reset".
    species : str or sequence of str, optional
        Which states to show. The default is every species.
    log, samples, band, mean, shade
        As in `Paths`.
    plain : bool
        Give the gauges their plain form.
    ghost : bool, optional
        Draw the run before any change faintly behind. A small explorer does.
    free : sequence of str, optional
        With a census, what the Fit button may change. The default is the sliders' parameters.
    **settings
        As in `Experiment`: `census`, `t_end`, `dt`, `paths`, `seed` and so on.

    Attributes
    ----------
    score : float or None
        The census's log-likelihood, once it has been worked out.
    fit : Fit or None
        What the Fit button found last.

    Examples
    --------
    >>> sw.Explorer(sw.models.logistic(), controls=["sigma"], views=["paths"], log=True)
    """

    css_class = "sw-explorer"
    follows = ("setup",)
    debounced = True

    def __init__(
        self,
        source: Model | Experiment,
        *,
        controls: Item | Sequence[Item] | None = None,
        views: Item | Sequence[Item] | None = None,
        more: str | Sequence[str] | None = None,
        tools: str | Sequence[str] | None = None,
        species: str | Sequence[str] | None = None,
        log: bool = False,
        samples: int = 3,
        band: bool = True,
        mean: bool = False,
        shade: bool = False,
        plain: bool = False,
        ghost: bool | None = None,
        free: str | Sequence[str] | None = None,
        **settings: Any,
    ) -> None:
        super().__init__(experiment_for(source, settings))
        model = self.experiment.model
        self.species = chosen_states(model, species)
        self._full = full = controls is None and views is None
        self._controls = None if controls is None else as_list(controls)
        self._views = as_list(MAIN_VIEWS if views is None else views)
        if more is None:
            more = [
                name for name, each in PANELS.items() if full and each.group and each.suits(model)
            ]
        self._more = [choice(name, "a folded panel", list(PANELS)) for name in as_list(more)]
        if tools is None:
            tools = TOOLS if full else ("seed", "reset")
        self._tools = [choice(tool, "a tool", TOOLS) for tool in as_list(tools)]
        self._plain, self._free = plain, None if free is None else as_list(free)
        if free is not None and self.experiment.census is None:
            raise ValueError("free says what to fit to a census. Give census=... too.")
        self._told: Model | None = None
        self._style_of_paths = {"log": log, "samples": samples, "band": band, "mean": mean}
        self._style_of_paths["shade"] = shade
        self.ghost = not full if ghost is None else bool(ghost)
        self.start()

    @property
    def score(self) -> float | None:
        return None if self._score is None else self._score.value

    @property
    def fit(self) -> Fit | None:
        return None if self._score is None else self._score.fit

    @property
    def has_timeline(self) -> bool:
        return "timeline" in self._views

    def structure(self) -> Hashable:
        return self.experiment.census is None

    def build(self) -> list[ipw.Widget]:
        self._knobs = self._make_controls()
        self._pictures = [self._make_view(item) for item in self._views if item != "gauges"]
        names = gauged(self.experiment.model, self.species) if "gauges" in self._views else []
        self._gauges = [self.embed(ThresholdGauge, name, plain=self._plain) for name in names]
        self._score = None if self.experiment.census is None else self._make_score()
        main = [*self._pictures, *([self._score] if self._score else [])]
        if main and self.status_line is not None:  # with the picture, so as to be in sight
            main.append(self.status_line)
        areas = {"sw-side": self._knobs, "sw-main": main, "sw-gauges": self._gauges}
        boxes = [ipw.Box(held, _dom_classes=[name]) for name, held in areas.items() if held]
        few = len(self._knobs) <= 3 and all(
            isinstance(knob, ParameterSlider | RunSettings) for knob in self._knobs
        )
        layout = ["sw-controls-above" if few else "sw-controls-beside"]
        sliders = [view for view in self.family() if isinstance(view, ParameterSlider)]
        if len(sliders) > ROOM + 1 or len(self._gauges) == 1:
            layout.append("sw-tall-side")
        toolbar, stage = self._make_toolbar(), ipw.Box(boxes, _dom_classes=["sw-stage", *layout])
        return [
            toolbar,
            stage,
            *([self.embed(Folds, self._more, self.species)] if self._more else []),
        ]

    def refresh(self) -> None:
        model = self.experiment.model
        self._pin.value = self.experiment.pinned is not None
        known = model.scenario in model.scenarios
        self._menu.value = model.scenario if known else None
        if self._told is None or self._told.scenario != model.scenario:
            self._told = model.with_scenario(model.scenario) if known else model
        told = known and "scenario" in self._tools
        story = html_text(model.scenarios[model.scenario].description if told else "")
        self._title.value = f"<b>{html_text(model.name)}</b> <span>{story}</span>"
        # A scenario's story is true only of its own values.
        elements.set_class(self._title, "sw-altered", told and model != self._told)

    def still(self) -> svg.Picture:
        def stills(widgets: Sequence[ipw.Widget]) -> list[svg.Picture]:
            return [widget.still() for widget in widgets if isinstance(widget, View)]

        abreast = 3 if len(self._gauges) > 2 else 2
        width = (svg.WIDTH + 18) / abreast - 18
        gauges = [gauge.still(width) for gauge in self._gauges]
        return svg.stack(
            [
                svg.paragraph(self.experiment.model.name, bold=True),
                *stills([*self._pictures, self._score]),
                *(svg.beside(gauges[i : i + 3]) for i in range(0, len(gauges), 3)),
                svg.stack(stills(self._knobs), gap=0),
            ],
            gap=10,
        )

    def _make_controls(self) -> list[ipw.Widget]:
        if self._controls is not None:
            return [self._make_control(item) for item in self._controls]
        if not self._full:
            return [self.embed(NoiseControls)]
        model = self.experiment.model
        noisy = [name for names in noise_parameters(model).values() for name in names]
        featured = [name for name in model.featured or model.parameters if name not in noisy]
        speed = self.embed(ParameterSlider, "switching_speed", optional=True)
        room = max(ROOM - len(noisy) - (len(model.regimes) > 1), 0)
        others = [self.embed(ParameterSlider, name, unfold=False) for name in featured[:room]]
        return [self.embed(NoiseControls), speed, *others]

    def _make_control(self, item: Item) -> ipw.Widget:
        model = self.experiment.model
        if not isinstance(item, str):
            return self._make_view(item)
        if item not in model.parameters and item not in model.states:
            if item in LABELS:
                return self.embed(RunSettings, [item])
            if item in PANELS:
                return self._make_view(item)
        return self.embed(ParameterSlider, item, unfold=False)

    def _make_view(self, item: Item) -> ipw.Widget:
        if callable(item):
            return self.embed(item)
        choice(item, "a view", [*MAIN_VIEWS, *PANELS])
        if item == "paths":
            height = 238 if self._full else 250
            return self.embed(Paths, self.species, height=height, **self._style_of_paths)
        if item == "timeline":
            return self.embed(RegimeTimeline)
        return self.embed(PANELS[item].make, self.species)

    def _make_score(self) -> Score:
        from .views.census.score import Score  # only an explorer with a census imports the fitting

        sliders = [view for view in self.family() if isinstance(view, ParameterSlider)]
        model = self.experiment.model
        keys = [s.key for s in sliders if s.key not in (*model.states, "switching_speed")]
        free = self._free or list(dict.fromkeys(keys)) or list(model.parameters)
        return self.embed(Score, free)

    def _make_toolbar(self) -> ipw.Widget:
        experiment = self.experiment
        self._title = elements.html("", "sw-title", "sw-grow")
        self._menu = ipw.Dropdown(options=list(experiment.model.scenarios), description="Scenario")
        self._pin = ipw.ToggleButton(description="Pin this run")
        self._pin.tooltip = "Keep this run's medians in the picture, to compare"
        self.on(self._menu, experiment.reset)
        self.on(self._pin, lambda pinned: experiment.pin() if pinned else experiment.unpin())
        tools = {
            "scenario": self._menu,
            "seed": new_randomness(self),
            "pin": self._pin,
            "reset": self.button("Reset", experiment.reset, "Go back to the starting values"),
        }
        for name, tool in tools.items():
            elements.set_class(tool, "sw-hidden", name not in self._tools)
        if len(experiment.model.scenarios) < 2:
            self._menu.add_class("sw-hidden")
        return elements.row([self._title, *tools.values()], "sw-toolbar")


def experiment_for(source: Model | Experiment, settings: dict[str, Any]) -> Experiment:
    for name in settings:
        choice(name, "an explorer's setting", [field for field in FIELDS if field != "model"])
    if not isinstance(source, Experiment):
        return Experiment(source, **settings)
    if settings:
        raise ValueError(
            f"This experiment has its own settings. Give {', '.join(settings)} to Experiment(...), "
            "or change it with experiment.set(...)."
        )
    return source
