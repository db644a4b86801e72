"""The regimes that one path passes through, and the controls that decide them."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from functools import partial

import ipywidgets as ipw
import numpy as np

from sdewidgets.engine.listing import Events
from sdewidgets.experiment import Experiment, Setup, Watch
from sdewidgets.jupyter.widgets import css_classes
from sdewidgets.labels import plain_label
from sdewidgets.model import Model
from sdewidgets.model.checks import whole_number
from sdewidgets.widgets.base import elements, theme
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.controls.parameter_slider import ParameterSlider
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.drawing.chart import MARGIN
from sdewidgets.widgets.drawing.legend import Entry, Legend
from sdewidgets.wording import percent

from . import strips
from .diagram import description, diagram
from .editors import Painter, Rates


class RegimeTimeline(View):
    """One path's regimes as a coloured strip, with a tick for each jump.

    The legend has the path's fraction of time in each regime, beside the stationary probability.
    The first six kinds of event and the first six inputs get a row each. If the experiment has a
    census, a further row shows the smoothed probability of each regime at each count. The strip
    has the margins of `Paths`, so that the two line up. An explorer calls this view
    ``"timeline"``, and its CSS class is ``sw-timeline``.

    - **Diagram** draws a chain of up to eight regimes. The area of each is proportional to its
      stationary probability.
    - **Rates** edits the generator. A rate that is a parameter, or a multiple of one, sets that
      parameter. Any other formula is shown, and is changed through its parameters.
    - **Paint** lets you drag a regime over the strip, or type its times. Every path then follows
      that schedule until you press **Switch at random**.

    Regimes with names such as wet, dry, good and bad get colours to suit, unless the model has
    ``regime_colours``.

    Parameters
    ----------
    source : Model or Experiment
        The model, or an experiment to share with other views.
    path : int
        The number of the path to show.
    editable : bool
        Offer the switching speed, **Rates** and **Paint**.
    paint : bool
        Start with **Paint** switched on.
    diagram : bool
        Start with **Diagram** switched on.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> view = sw.RegimeTimeline(sw.models.mutualistic_prey(), diagram=True)
    """

    css_class = "sw-timeline"
    follows = ("setup", "run")
    debounced = True

    def __init__(
        self,
        source: Model | Experiment,
        *,
        path: int = 0,
        editable: bool = True,
        paint: bool = False,
        diagram: bool = False,
    ) -> None:
        super().__init__(source)
        self._path = whole_number(path, "path", most=self.experiment.paths - 1)
        self._editable, self._starts_painting = editable or paint, bool(paint)
        self._starts_with_diagram = bool(diagram)
        self.start()

    def structure(self) -> Hashable:
        return self.experiment.model.regimes

    def build(self) -> list[ipw.Widget]:
        self._drawn: object = None
        self._smoothed: np.ndarray | None = None  # rows × regimes, given the census
        self._svg, self._height = "", 0
        self._painter: Painter | None = None
        self._rates: Rates | None = None
        self._strip = elements.html("", "sw-picture")
        self._stage = elements.box([self._strip], "sw-strip")
        self._legend = Legend("sw-grow")
        self._diagram = elements.html("", "sw-diagram", "sw-hidden")
        self._drawer = elements.row([self._diagram], "sw-below-strip", "sw-chain")
        self._buttons: dict[str, ipw.ToggleButton] = {}
        if len(self.experiment.model.regimes) > 1:
            self._offer("Diagram", self._starts_with_diagram, "Show the chain as a diagram")
            if self._editable:
                self._offer("Rates", False, "Edit the switching rates")
                self._offer("Paint", self._starts_painting, "Paint a schedule of regimes")
            self._unfold()
        footer = elements.row([self._legend, *self._buttons.values()], "sw-below-strip")
        if "Rates" in self._buttons and self.host is None:
            speed = elements.column(
                [self.embed(ParameterSlider, "switching_speed")], "sw-below-strip"
            )
            return [self._stage, footer, speed, self._drawer]
        return [self._stage, footer, self._drawer]

    def refresh(self) -> None:
        self._draw_diagram()
        outcome = self.experiment.outcome
        if outcome is None:
            return
        setup = outcome.setup
        if setup.census is not None and len(setup.model.regimes) > 1:
            inputs = setup.model, setup.census, setup.error, setup.error_size
            work = partial(_smoothed_regimes, setup)
            if self.estimate(work, self._show_smoothed, lambda _: None, key=inputs):
                self._smoothed, self._drawn = None, None  # if it fails, the log-likelihood says why
        if outcome is not self._drawn:
            self._draw_strips()

    def _show_smoothed(self, probabilities: np.ndarray) -> None:
        self._smoothed = probabilities
        self._draw_strips()

    def _draw_strips(self) -> None:
        self._drawn = outcome = self.outcome
        run, census = outcome.run, outcome.setup.census
        model, t_end = run.model, float(run.t[-1])
        events = run.events(min(self._path, run.settings.paths - 1))
        jumps = np.asarray([] if "jumps" in outcome.setup.muted else events.jump_times)
        rows = [*strips.event_rows(events, t_end), *strips.input_rows(run)]
        is_constant = len(model.regimes) == 1 and model.jumps is None
        has_strip = not (is_constant and rows)
        elements.set_class(self, "sw-hidden", is_constant and not rows and self.host is not None)
        if has_strip:
            rows.insert(0, strips.regime_row(self._name(), model, events, jumps, t_end))
        is_smoothed = census is not None and len(model.regimes) > 1
        if census is not None and is_smoothed:
            unknown = np.zeros((len(census), len(model.regimes)))
            is_known = self._smoothed is not None and self._smoothed.shape == unknown.shape
            probabilities = self._smoothed if self._smoothed is not None and is_known else unknown
            rows.insert(1, strips.smoothed_row(model, census.elapsed, probabilities, t_end))
        if self.host is None:
            origin, name = (census.times[0], census.time_label) if census else (0, "time")
            rows.append(strips.axis_row(t_end, origin, name))
        self._svg, self._height = strips.stacked(rows)
        entries = _regime_entries(model, events, t_end) if has_strip else []
        counts = {"jumps": len(jumps), **events.counts} if model.jumps else events.counts
        entries += [Entry(_counted(model, *each), shape="tick") for each in counts.items()]
        if is_smoothed:
            entries.append(Entry("inferred: probability given the counts", shape="block"))
        self._legend.show(entries)
        sentence = "The highlighted path over time: " + "; ".join(entry.label for entry in entries)
        self._strip.value = svg.inline(self._svg, "100%", self._height, sentence)

    def still(self) -> svg.Picture:
        if not self._svg or "sw-hidden" in css_classes(self):
            return svg.Picture()
        left, width = MARGIN["left"], svg.page_width() - MARGIN["left"] - MARGIN["right"]
        body = (
            f'<svg x="{left}" width="{width}" height="{self._height}" overflow="visible">'
            f"{self._svg}</svg>"
        )
        strips_picture = svg.Picture(body, self._height, svg.page_width())
        chain = diagram(self.experiment.model) if self._shows("Diagram") else svg.Picture()
        return svg.stack([strips_picture, self._legend.still(), svg.fitted(chain)])

    def _name(self) -> str:
        if self.outcome.setup.settings.schedule:
            return "painted"
        model = self.outcome.setup.model
        if model.jumps and not model.switching:
            return "jumps"
        return "regime" if self.outcome.setup.census is None else "sample"

    def _offer(self, name: str, shown: bool, tooltip: str) -> None:
        self._buttons[name] = elements.toggle(name, shown, tooltip, "sw-extra")
        self.on(self._buttons[name], lambda _: self._unfold())

    def _shows(self, name: str) -> bool:
        return name in self._buttons and self._buttons[name].value

    def _draw_diagram(self) -> None:
        if self._shows("Diagram"):
            picture, words = diagram(self.experiment.model), description(self.experiment.model)
            self._diagram.value = svg.inline(picture.body, picture.width, picture.height, words)

    def _unfold(self) -> None:
        """Make the editors when they are first needed, and show those that are."""
        if self._shows("Rates") and self._rates is None:
            self._rates = self.embed(Rates)
        if self._shows("Paint") and self._painter is None:
            self._painter = self.embed(Painter, self._path, strips.STRIP)
            self._stage.children = [self._strip, self._painter.canvas]
        parts = {"Paint": self._painter, "Diagram": self._diagram, "Rates": self._rates}
        self._drawer.children = [part for part in parts.values() if part is not None]
        for name, part in parts.items():
            if part is not None:
                elements.set_class(part, "sw-hidden", not self._shows(name))
        elements.set_class(self._stage, "sw-painting", self._shows("Paint"))
        self._draw_diagram()


def _smoothed_regimes(setup: Setup, watch: Watch) -> Iterator[np.ndarray]:
    from sdewidgets.fitting.past import smooth

    yield smooth(setup.model, **setup.likelihood_arguments(), watch=watch).chances


def occupation(times: np.ndarray, regimes: np.ndarray, t_end: float, count: int) -> np.ndarray:
    """The fraction of the time up to `t_end` that a path spends in each of `count` regimes."""
    durations = np.diff(np.minimum(times, t_end), append=t_end)
    return np.bincount(regimes, weights=durations, minlength=count) / t_end


def _regime_entries(model: Model, events: Events, t_end: float) -> list[Entry]:
    times, regimes = np.asarray(events.switch_times), np.asarray(events.regimes)
    fractions, entries = occupation(times, regimes, t_end, len(model.regimes)).round(9), []
    for index, colour in enumerate(theme.regime_colours(model)):
        text = f"{model.regimes[index]} {percent(fractions[index])}"
        if len(model.regimes) == 1:
            text = "one regime, no switching"
        elif model.irreducible:
            text += f" (long run {percent(model.stationary[index])})"
        entries.append(Entry(text, colour, "block"))
    return entries


def _counted(model: Model, name: str, count: int) -> str:
    if name in model.events:
        return f"{plain_label(model.events[name].label or name)} × {count:,}"
    return "1 jump" if count == 1 else f"{count} jumps"
