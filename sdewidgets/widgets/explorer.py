"""Controls and views of one experiment, laid out together."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Any

import ipywidgets as ipw

from sdewidgets.experiment import Experiment
from sdewidgets.experiment.noise_sources import noise_parameters
from sdewidgets.experiment.scheduler import scheduler
from sdewidgets.experiment.setup import FIELDS
from sdewidgets.jupyter.widgets import css_classes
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
from .panels import PANELS, PanelTabs
from .stills import still_of_views
from .views.arguments import chosen_states, one_per_group
from .views.gauge.threshold_gauge import ThresholdGauge
from .views.paths import Paths
from .views.timeline.regime_timeline import RegimeTimeline

if TYPE_CHECKING:
    from sdewidgets.fitting.fits import Fit

    from .views.likelihood import LikelihoodBar

Item = str | Callable[[Experiment], ipw.Widget]

MAIN_VIEWS = ("paths", "timeline", "gauges")
TOOLS = ("scenario", "seed", "pin", "reset")
# Heights of the paths' chart in pixels. A full explorer then fills a window of 1366 x 768.
FULL_HEIGHT, GAUGES_HEIGHT, TIMELINE_HEIGHT, SMALL_HEIGHT = 525, 138, 45, 290
SIDE_SLIDERS = 6  # the number of sliders in the default side panel


class Explorer(View):
    """Sliders, paths, regime timeline and gauges on one screen, with more panels in tabs beneath.

    If `controls` or `views` is given, the explorer is small: it has only what is named. Only in a
    full explorer do the histogram and the extinction times start with **theory** ticked.

    A full explorer starts with few controls. **More controls** adds **Pin this run**, **Compare
    with start**, **shade regimes**, **by regime**, **noise-free path**, and the timeline's
    **Diagram**, **Rates** and **Paint**.

    The random numbers stay the same while a slider moves, so that only the parameter's effect is
    seen. **New randomness** moves on to the next seed. **Pin this run** keeps the medians as
    dashed lines. **Reset** returns to the scenario's values. Among the tabs, **Copy as code**
    reproduces the run on the screen, and **Export** offers its data, figure and file.

    Parameters
    ----------
    source : Model or Experiment
        What to explore.
    controls : str or sequence, optional
        Each is a parameter in every regime (``"sigma"``), its value in one regime
        (``"sigma[wet]"``), a factor on its values in all regimes (``"sigma*"``), a factor on all
        switching rates (``"switching_speed"``), a state's initial value (``"x"``), a setting
        (``"t_end"``, ``"dt"``, ``"paths"``, ``"seed"``, ``"method"``), or a whole panel
        (``"noise"``, ``"parameters"``). With `views` alone the default is the noise controls, and
        ``[]`` gives none.
    views : str or sequence, optional
        Each is ``"paths"``, ``"timeline"``, ``"gauges"``, the name of a panel, or a function that
        makes a widget from the experiment. The default is those first three. The panels are
        ``"noise"``, ``"parameters"``, ``"equations"``, ``"foodweb"``, ``"lyapunov"``, ``"phase"``,
        ``"histogram"``, ``"averages"``, ``"side_by_side"``, ``"moments"``, ``"risk"``,
        ``"extinction_times"``, ``"invasion_graph"``, ``"survival"``, ``"settings"``, ``"code"``
        and ``"export"``.
    more : str or sequence of str, optional
        The panels to put in tabs. A full explorer has all that suit the model, and a small one
        has none.
    tools : str or sequence of {"scenario", "seed", "pin", "reset"}, optional
        The toolbar. A full explorer has all four, and a small one has "seed" and "reset".
    species : str or sequence of str, optional
        The states to show, which may include an `OU` state or a `Variable`. The default is every
        population.
    log, samples, band, mean, shade
        As in `Paths`.
    plain, details : bool
        Whether the gauges have their plain form, and start with **Details** open, as in
        `ThresholdGauge`.
    ghost : bool, optional
        Whether **Compare with start** is ticked, which draws the starting run faintly. A small
        explorer does so by default.
    free : str or sequence of str, optional
        With a census, the parameters that **Fit** offers to estimate. The default is those of the
        sliders.
    **settings
        The arguments of `Experiment`, such as `t_end`, `paths`, `seed`, `census` and `error`.
        They cannot be given with an existing experiment.

    See Also
    --------
    ParameterControls : How the sliders work.

    Notes
    -----
    A factor, such as ``"sigma*"`` or the switching speed, stays where it was put when one of its
    values is edited, and then multiplies the edited values.

    With a census, the counts are drawn over the paths at the census's own times, and the model
    starts at the first row. Their log-likelihood, `score`, is computed in the background whenever
    the sliders pause, so you can fit by hand. **Fit** maximises it over the ticked parameters,
    moves the sliders there, and leaves the result in `fit`. A parameter that differs between
    regimes is fitted in each. Moving a slider stops a fit. With regimes, the timeline's row
    "inferred" shows the probability of each regime at each count.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> model = sw.models.logistic()
    >>> explorer = sw.Explorer(model, controls=["sigma"], views=["paths"], t_end=50, log=True)
    >>> explorer.experiment.set(sigma=0.5)
    >>> explorer.experiment.run["x"].shape
    (100, 501)

    With a census:

    >>> census = sw.read_census(sw.datasets.coypu(), counts={"x": "females"})
    >>> explorer = sw.Explorer(model, census=census, controls=["r", "k", "sigma"], views=["paths"])
    >>> explorer.experiment.wait()
    >>> explorer.score < 0
    True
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
        details: bool = False,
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
        if more is None and full:
            more = [name for name, panel in PANELS.items() if panel.group and panel.suits(model)]
        more = [] if more is None else as_list(more)
        self._more = [choice(name, "a panel in more", list(PANELS)) for name in more]
        # What the caller asks for is never hidden under More controls.
        self._starts_simple = full and not (shade or ghost or tools or self.experiment.noise_free)
        if tools is None:
            tools = TOOLS if full else ("seed", "reset")
        self._tools = [choice(tool, "a tool", TOOLS) for tool in as_list(tools)]
        self._gauge_options = {"plain": plain, "details": details}
        self._free = None if free is None else as_list(free)
        if free is not None and self.experiment.census is None:
            raise ValueError("free says what to fit to a census. Give census=... too.")
        self._scenario_model: Model | None = None
        self._path_options = {"log": log, "samples": samples, "band": band, "mean": mean}
        self._path_options["shade"] = shade
        self.ghost = not full if ghost is None else bool(ghost)
        if full:  # so that the gauges' estimates do not delay the first picture
            scheduler.pause_estimates()
        self.start()

    @property
    def score(self) -> float | None:
        """The log-likelihood of the census, or None until it has been computed."""
        return None if self._likelihood is None else self._likelihood.value

    @property
    def fit(self) -> Fit | None:
        """The last result of the **Fit** button, or None."""
        return None if self._likelihood is None else self._likelihood.fit

    def structure(self) -> Hashable:
        return self.experiment.census is None

    def build(self) -> list[ipw.Widget]:
        model = self.experiment.model
        self._gauged = one_per_group(model, self.species) if "gauges" in self._views else []
        self._side = self._make_controls()
        self._charts = [self._make_view(item) for item in self._views if item != "gauges"]
        self._gauges = [self.embed(ThresholdGauge, n, **self._gauge_options) for n in self._gauged]
        self._likelihood = None if self.experiment.census is None else self._make_likelihood()
        main = [*self._charts, self._likelihood] if self._likelihood else list(self._charts)
        if main and self.status_line is not None:  # beside the charts, where it will be seen
            main.append(self.status_line)
        areas = {"sw-side": self._side, "sw-main": main, "sw-gauges": self._gauges}
        boxes = [elements.box(children, name) for name, children in areas.items() if children]
        all_small = all(isinstance(each, ParameterSlider | RunSettings) for each in self._side)
        above = all_small and len(self._side) <= 3
        layout = ["sw-controls-above" if above else "sw-controls-beside"]
        if len(self._gauges) == 1:
            layout.append("sw-one-gauge")
        if self._side:
            layout.append("sw-with-controls")
        widgets = [self._make_toolbar(), elements.box(boxes, "sw-stage", *layout)]
        if self._starts_simple:
            for control in _extra_controls(boxes):
                control.withhold()
        if self._more:
            widgets.append(self.embed(PanelTabs, self._more, self.species, self._full))
        return widgets

    def refresh(self) -> None:
        model = self.experiment.model
        self._pin.value = self.experiment.pinned is not None
        known = model.scenario in model.scenarios
        self._menu.value = model.scenario if known else None
        if self._scenario_model is None or self._scenario_model.scenario != model.scenario:
            self._scenario_model = model.with_scenario(model.scenario) if known else model
        # A scenario's description is true only of its own values. While Reset can restore those,
        # it keeps its room, so that nothing moves under a drag.
        starts = (model, self.experiment.baseline.model)
        described = known and "scenario" in self._tools and self._scenario_model in starts
        description = html_text(model.scenarios[model.scenario].description if described else "")
        self._title.value = f"<b>{html_text(model.name)}</b> <span>{description}</span>"
        elements.set_class(self._title, "sw-altered", described and model != self._scenario_model)

    def still(self) -> svg.Picture:
        def stills(widgets: Sequence[ipw.Widget]) -> list[svg.Picture]:
            return [still_of_views(widget, wait=False) for widget in widgets]

        return svg.stack(
            [
                svg.paragraph(self.experiment.model.name, bold=True),
                *stills([*self._charts, self._likelihood]),
                svg.grid([gauge.still for gauge in self._gauges], 3, least=225),
                svg.stack(stills(self._side), gap=0),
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
        used = len(noisy) + 1 if len(model.regimes) > 1 else len(noisy)  # 1 for the speed
        room = max(SIDE_SLIDERS - used, 0)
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
            return self.embed(Paths, self.species, height=self._height(), **self._path_options)
        if item == "timeline":
            return self.embed(RegimeTimeline)
        return self.embed(PANELS[item].make, self.species)

    def _height(self) -> int:
        """The paths get all the height that the rows beneath them leave."""
        if not self._full:
            return SMALL_HEIGHT if set(self._views) <= set(MAIN_VIEWS) else 250
        model, height = self.experiment.model, FULL_HEIGHT
        if len(self._gauged) > 1:  # a single gauge stands under the controls
            height -= GAUGES_HEIGHT
        if len(model.regimes) > 1 or model.jumps or model.events or model.inputs:
            height -= TIMELINE_HEIGHT
        return height if self.experiment.census is None else height - 2 * TIMELINE_HEIGHT

    def _make_likelihood(self) -> LikelihoodBar:
        from .views.likelihood import LikelihoodBar  # it imports the fitting package

        sliders = [view for view in self.family() if isinstance(view, ParameterSlider)]
        model = self.experiment.model
        keys = [s.key for s in sliders if s.key not in (*model.states, "switching_speed")]
        free = self._free or list(dict.fromkeys(keys)) or list(model.parameters)
        return self.embed(LikelihoodBar, free)

    def _make_toolbar(self) -> ipw.Widget:
        experiment = self.experiment
        self._title = elements.html("", "sw-title", "sw-grow")
        scenarios = list(experiment.model.scenarios)
        self._menu = elements.lazy(ipw.Dropdown)(options=scenarios, description="Scenario")
        tooltip = "Keep this run's medians in the picture, to compare"
        self._pin = elements.toggle("Pin this run", False, tooltip, "sw-extra")
        self.on(self._menu, experiment.reset)
        self.on(self._pin, lambda pinned: experiment.pin() if pinned else experiment.unpin())
        tools = {
            "scenario": self._menu,
            "seed": new_randomness(self),
            "pin": self._pin,
            "reset": self.button("Reset", experiment.reset, "Go back to the starting values"),
        }
        if len(scenarios) < 2:
            del tools["scenario"]
        shown = [tool for name, tool in tools.items() if name in self._tools]
        if self._full:
            more = elements.toggle(
                "More controls", not self._starts_simple, "Compare runs, and edit the regimes"
            )
            self.on(more, self._show_more)
            elements.set_class(self, "sw-simple", self._starts_simple)
            self.add_class("sw-full")
            shown.append(more)
        return elements.row([self._title, *shown], "sw-toolbar")

    def _show_more(self, shown: bool) -> None:
        elements.set_class(self, "sw-simple", not shown)
        for control in _extra_controls([self]):
            control.release()


def _extra_controls(boxes: Sequence[ipw.Widget]) -> list[elements.Lazy]:
    """The controls that are hidden until More controls is pressed, or until they are turned on."""
    inside = elements.descendants(boxes, ["children"])
    return [each for each in inside if "sw-extra" in css_classes(each) and not each.value]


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
