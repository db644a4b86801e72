"""The regimes that one path passes through, and the controls that decide them."""

from __future__ import annotations

from collections.abc import Hashable

import ipywidgets as ipw
import numpy as np

from sdewidgets.experiment import Experiment
from sdewidgets.model import Model
from sdewidgets.model.checks import whole_number
from sdewidgets.widgets.base import elements, theme
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.controls.parameter_slider import ParameterSlider
from sdewidgets.widgets.drawing import schedule, svg
from sdewidgets.widgets.drawing.axes import ticks
from sdewidgets.widgets.drawing.chart import MARGIN

from .editors import Painter, Rates

CELLS = 1000
STRIP = 22  # pixels


class RegimeTimeline(View):
    """One path's regimes as a coloured strip, with its jumps and the time spent in each regime.

    The strip has the margins of `Paths`, so that the two line up when stacked.

    Parameters
    ----------
    source : Model or Experiment
    path : int
        Which path to follow.
    editable : bool
        Offer the switching speed, the rates, and painting a schedule.
    paint : bool
        Start with the brush in hand.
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
    ) -> None:
        super().__init__(source)
        self._path = whole_number(path, "path", most=self.experiment.paths - 1)
        self._editable, self._starts_painting = editable or paint, bool(paint)
        self.start()

    def structure(self) -> Hashable:
        return self.experiment.model.regimes

    def build(self) -> list[ipw.Widget]:
        self._drawn: object = None
        self._svg = ""
        self._entries: list[tuple[str, str, str]] = []
        self._painter: Painter | None = None
        self._rates: Rates | None = None
        self._strip = elements.html("", "sw-picture")
        self._stage = ipw.Box([self._strip], _dom_classes=["sw-strip"])
        self._legend = elements.html("", "sw-grow")
        self._footer = elements.row([self._legend], "sw-below-strip")
        self._drawer = elements.column([], "sw-below-strip")
        if self._editable and len(self.experiment.model.regimes) > 1:
            self._rates_button = ipw.ToggleButton(description="Rates")
            self._rates_button.tooltip = "Edit the switching rates"
            self._paint_button = ipw.ToggleButton(self._starts_painting, description="Paint")
            self._paint_button.tooltip = "Paint a schedule of regimes on the strip"
            self._footer.children = [self._legend, self._rates_button, self._paint_button]
            self.on(self._rates_button, lambda _: self._unfold())
            self.on(self._paint_button, lambda _: self._unfold())
            if self.host is None:
                self._drawer.children = [self.embed(ParameterSlider, "switching_speed")]
            self._unfold()
        return [self._stage, self._footer, self._drawer]

    def refresh(self) -> None:
        outcome = self.experiment.outcome
        if outcome is None or outcome is self._drawn:
            return
        self._drawn, run = outcome, outcome.run
        model, t_end = run.model, float(run.t[-1])
        events = run.events(min(self._path, run.settings.paths - 1))
        times, regimes = np.asarray(events.switch_times), np.asarray(events.regimes)
        jumps = np.asarray([] if "jumps" in outcome.setup.muted else events.jump_times)
        self._svg = _strip(model, schedule.spells(times, regimes, t_end, CELLS), jumps / t_end)
        if self.host is None:
            self._svg += _axis(t_end)
        self._strip.value = (
            f'<span class="sw-strip-name">{self._name()}</span>'
            f'<svg width="100%" height="{self._height()}" role="img" '
            f'aria-label="Regimes and jumps over time">{self._svg}</svg>'
        )
        shares = schedule.shares(times, regimes, t_end, len(model.regimes))
        self._entries = _entries(model, shares, len(jumps))
        self._legend.value = elements.legend(self._entries)
        dull = len(model.regimes) == 1 and model.jumps is None
        elements.set_class(self, "sw-hidden", dull and self.host is not None)

    def still(self) -> svg.Picture:
        if not self._svg or "sw-hidden" in self._dom_classes:
            return svg.Picture()
        left, width = MARGIN["left"], svg.WIDTH - MARGIN["left"] - MARGIN["right"]
        body = svg.text(left - 7, 16, self._name(), "end")
        body += (
            f'<svg x="{left}" width="{width}" height="{self._height()}" overflow="visible">'
            f"{self._svg}</svg>"
        )
        return svg.stack([svg.Picture(body, self._height()), svg.legend(self._entries)])

    def _name(self) -> str:
        if self.outcome.setup.settings.schedule:
            return "painted"
        model = self.outcome.setup.model
        return "jumps" if model.jumps and not model.switching else "regime"

    def _height(self) -> int:
        return STRIP + (36 if self.host is None else 0)

    def _unfold(self) -> None:
        """Make the editors when they are first asked for, and show those that are."""
        if self._rates_button.value and self._rates is None:
            self._rates = self.embed(Rates)
            self._drawer.children = [*self._drawer.children, self._rates]
        if self._paint_button.value and self._painter is None:
            self._painter = self.embed(Painter, self._path, STRIP)
            self._drawer.children = [self._painter, *self._drawer.children]
            self._stage.children = [self._strip, self._painter.canvas]
        if self._rates is not None:
            elements.set_class(self._rates, "sw-hidden", not self._rates_button.value)
        if self._painter is not None:
            elements.set_class(self._painter, "sw-hidden", not self._paint_button.value)
        elements.set_class(self._stage, "sw-painting", self._paint_button.value)


def _strip(model: Model, spells: list[tuple[int, int, int]], jumps: np.ndarray) -> str:
    shapes = ""
    for index, colour in enumerate(theme.regime_colours(model)):
        outline = "".join(f"M{x} 0h{n}v1h-{n}z" for x, n, regime in spells if regime == index)
        shapes += f'<path d="{outline}" fill="{colour}"/>'
    if len(jumps):
        marks = "".join(f"M{x} 0v.5" for x in np.unique((jumps * CELLS).astype(int)))
        shapes += (
            f'<path d="{marks}" stroke="{theme.INK}" stroke-width="1.2" '
            'vector-effect="non-scaling-stroke"/>'
        )
    body = (
        f'<svg width="100%" height="{STRIP}" viewBox="0 0 {CELLS} 1" '
        f'preserveAspectRatio="none" shape-rendering="crispEdges">{shapes}</svg>'
    )
    for start, length, regime in spells:
        name = model.regimes[regime]
        if length > 14 * len(name) + 10 and len(model.regimes) > 1:
            middle = f"{100 * (start + length / 2) / CELLS:.1f}%"
            body += svg.text(middle, 16, name, "middle", f'fill="{theme.INK}" font-size="12"')
    return body


def _axis(t_end: float) -> str:
    labels = [(f"{100 * t / t_end:.2f}%", f"{t:g}") for t in ticks(0, t_end, 8)]
    body = "".join(svg.text(x, STRIP + 16, label, "middle") for x, label in labels)
    return body + svg.text("50%", STRIP + 32, "time", "middle")


def _entries(model: Model, shares: np.ndarray, jumps: int) -> list[tuple[str, str, str]]:
    entries = []
    for index, name in enumerate(model.regimes):
        text = f"{name} {shares[index]:.0%}"
        if len(model.regimes) == 1:
            text = "one regime, no switching"
        elif model.irreducible:
            text += f" (long run {model.stationary[index]:.0%})"
        entries.append((text, theme.regime_colours(model)[index], "block"))
    if model.jumps is not None:
        entries.append((f"{jumps} jump{'s' * (jumps != 1)}", theme.GREY, "tick"))
    return entries
