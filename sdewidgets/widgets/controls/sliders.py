"""Sliders that never alter a value by themselves, and widen to hold whatever they are given."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import ipywidgets as ipw

from sdewidgets.experiment.experiment import Experiment
from sdewidgets.experiment.keys import apply_key, parse_key, read_key, tidy
from sdewidgets.model import Model
from sdewidgets.model.text.typeset import html_text
from sdewidgets.widgets.base import elements, theme
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.drawing.chart import round_up

ROUND_TRIP = 2.0  # seconds within which the browser is taken to answer


class _RangeFirst:
    """Sends min, max and step before value, which the browser would clamp to the old range."""

    def get_state(self, *args: Any, **options: Any) -> dict[str, Any]:
        state = super().get_state(*args, **options)  # type: ignore[misc]
        return dict(sorted(state.items(), key=lambda item: item[0] == "value"))


class _KnowsHand:
    """Tells a move made in the browser from one made by code."""

    received: float | None = None  # the browser's value, while its message is being handled

    def set_state(self, sync_data: dict[str, Any]) -> None:
        self.received = sync_data.get("value")
        try:
            super().set_state(sync_data)  # type: ignore[misc]
        finally:
            self.received = None


class _LinearSlider(_RangeFirst, _KnowsHand, ipw.FloatSlider):
    pass


class _LogSlider(_RangeFirst, _KnowsHand, ipw.FloatLogSlider):
    pass


class Slider(ipw.Box):
    """A label, a slider, and a box for typing any value.

    Parameters
    ----------
    view : View
        The view that it belongs to. That view calls `show` from its `refresh`.
    label : str
        HTML.
    span : (float, float)
        The range that the slider has while the value lies within it.
    change : callable
        Given each value that the user chooses.
    log : bool
        Space the values by ratio.
    compact : bool
        Take one line instead of two.
    """

    def __init__(
        self,
        view: View,
        label: str,
        span: tuple[float, float],
        change: Callable[[float], None],
        *,
        log: bool = False,
        compact: bool = False,
    ) -> None:
        self.span, self._change, self._log = span, change, log
        self._view = view
        self._position = math.nan
        self._sent: deque[tuple[float, float]] = deque(maxlen=32)  # (position, when)
        self._dragging = False
        self.label = elements.html(label, "sw-label")
        self.slider = (_LogSlider if log else _LinearSlider)(readout=False)
        self.box = ipw.FloatText(step=None)
        classes = ["sw-slider", *["sw-compact"] * compact]
        super().__init__([self.label, self.slider, self.box], _dom_classes=classes)
        self.slider.observe(self._moved, "value")
        view.on(self.box, change)

    def show(self, value: float, digits: int = 4) -> None:
        """Display a value, widening the range if need be."""
        if value != self.box.value:  # what the user typed stays as typed
            self.box.value = float(f"{value:.{digits}g}")
        # Under the hand, the range must not shrink nor the handle jump back.
        if self._dragging or self._view.experiment._hand.moves.waits(self):
            return
        low, high = self.span
        if self._log:
            value, low, high = (math.log10(max(v, 1e-300)) for v in (value, low, high))
            low, high, step = min(low, math.floor(value)), max(high, math.ceil(value)), 0.05
        else:
            if value > high:
                high = round_up(value * 1.2) if value > 0 else 0.0
            if value < low:
                low = -round_up(-value * 1.2) if value < 0 else 0.0
            step = round_up((high - low) / 200, (1, 2, 5, 10))
            low = tidy(math.floor(low / step + 1e-9) * step)
        # The browser snaps a slider to its steps and reports that as a move, so snap it first.
        snapped = min(max(tidy(round(value / step) * step), low), high)
        position = 10**snapped if self._log else snapped
        if position != self._position:
            self._sent.append((position, time.monotonic()))
        self._position = position
        with self.slider.hold_sync(), self.slider.hold_trait_notifications():
            self.slider.min, self.slider.max, self.slider.step = low, high, step
            self.slider.value = self._position

    def _moved(self, change: dict[str, Any]) -> None:
        position = change["new"]
        by_hand = position == self.slider.received
        move = partial(self._view.handle, self._slid, position, by_hand)
        if by_hand:
            self._view.experiment._hand.moves.offer(self, move)
        elif position != self._position:  # or else `show` has put it there
            move()

    def _slid(self, position: float, by_hand: bool) -> None:
        slack = 1e-6 * (position if self._log else self.slider.step)
        if abs(position - self._position) < slack:
            return
        if by_hand and self._is_late_report(position, slack):
            self.slider.value = self._position
            return
        self._sent.clear()
        self._position, self._dragging = position, True
        value = float(f"{position:.2g}") if self._log else tidy(round(position, 14))
        try:
            with self._view.experiment._hand.on(self._view if by_hand else None):
                self._change(value)
        finally:
            self._dragging = False

    def _is_late_report(self, position: float, slack: float) -> bool:
        """The browser reports a position that it was sent, if its rounding alters the last digits.

        On a slow link a newer one has been sent by then, and the report must not undo it.
        """
        since = time.monotonic() - ROUND_TRIP
        return any(0 < abs(position - sent) < slack for sent, when in self._sent if when > since)


def default_span(value: float) -> tuple[float, float]:
    """A range for a value that came without one."""
    reach = round_up(2 * abs(value))
    return (-reach if value < 0 else 0.0), reach


class ParameterSlider(View):
    """The control for one key: "sigma", "sigma[wet]", "sigma*", "switching_speed" or a state.

    A plain parameter gets one slider for all regimes, and a button that unfolds one for each.

    Parameters
    ----------
    source : Model or Experiment
    key : str
    unfold : bool, optional
        Whether the regimes start unfolded. By default they do if their values differ.
    colour : str, optional
        The colour of a dot before the label.
    optional : bool
        Stay empty, rather than raise, while the model lacks what the key names.
    """

    css_class = "sw-parameter"
    follows = ("setup",)
    trails = True

    def __init__(
        self,
        source: Model | Experiment,
        key: str,
        *,
        unfold: bool | None = None,
        colour: str | None = None,
        optional: bool = False,
    ) -> None:
        super().__init__(source)
        self.key = key
        if not optional:
            parse_key(self.experiment.model, key)
        self._unfold = unfold
        self._dot = elements.swatch(colour, "dot") if colour else ""
        self.start()

    def structure(self) -> Hashable:
        return self.experiment.model.regimes

    def build(self) -> list[ipw.Widget]:
        model = self.experiment.model
        self.by_regime: list[Slider] = []
        self.toggle: ipw.ToggleButton | None = None
        try:
            self._key = parse_key(model, self.key)
        except ValueError:  # this scenario lacks the regime, or does not switch
            self.main = None
            return []
        self.main = self._slider(self.key, self._label(), log=self._key.kind == "speed")
        if self._key.kind != "all" or len(model.regimes) == 1:
            return [self.main]
        unfold = self._differs() if self._unfold is None else self._unfold
        self.toggle = ipw.ToggleButton(unfold, tooltip="A value for each regime")
        self.toggle.add_class("sw-unfold")
        self.on(self.toggle, lambda _: self.redraw())
        self.main.children = [*self.main.children, self.toggle]
        self._regimes = elements.column([], "sw-by-regime")
        return [self.main, self._regimes]

    def refresh(self) -> None:
        if self.main is None:
            return
        model = self.experiment.model
        self.main.span = self._span()
        value = read_key(model, self.experiment.baseline.model, self._key)
        self.main.show(value, digits=2 if self.toggle and self._differs() else 4)
        if self.toggle is None:
            return
        self.toggle.description = "by regime" + " ≠" * self._differs()
        elements.set_class(self.main, "sw-mixed", self._differs())
        elements.set_class(self._regimes, "sw-hidden", not self.toggle.value)
        if self.toggle.value:
            if not self.by_regime:
                self._regimes.children = self.by_regime = [
                    self._regime_slider(index, regime) for index, regime in enumerate(model.regimes)
                ]
            for slider, value in zip(self.by_regime, model.values[self._key.name], strict=True):
                slider.span = self.main.span
                slider.show(float(value))

    def still(self) -> svg.Picture:
        if self.main is None:
            return svg.Picture()
        model, (kind, name, _) = self.experiment.model, self._key
        value = elements.number_text(self.main.box.value, 4)
        if kind == "all" and self._differs():
            pairs = zip(model.regimes, model.values[name], strict=True)
            value = ", ".join(f"{elements.number_text(v, 4)} in {regime}" for regime, v in pairs)
        subject = elements.title(model, name) if name else ""
        return svg.paragraph(f"{subject}{self._qualifier()}: {value}")

    def _slider(self, key: str, label: str, **style: bool) -> Slider:
        experiment = self.experiment

        def change(value: float) -> None:
            model = apply_key(experiment.model, experiment.baseline.model, key, value)
            experiment.update(model=model)

        return Slider(self, label, self._span(), change, **style)

    def _regime_slider(self, index: int, regime: str) -> Slider:
        label = elements.swatch(theme.regime_colour(index), "block") + html_text(regime)
        return self._slider(f"{self._key.name}[{regime}]", label, compact=True)

    def _differs(self) -> bool:
        return len(set(self.experiment.model.values[self._key.name].tolist())) > 1

    def _qualifier(self) -> str:
        if self._key.kind == "regime":
            return f", in {self.experiment.model.regimes[self._key.regime]}"
        words = {"scale": " (factor)", "start": ", at the start", "speed": "switching speed"}
        return words.get(self._key.kind, "")

    def _label(self) -> str:
        name = self._key.name
        subject = elements.title_html(self.experiment.model, name).rstrip() if name else ""
        return self._dot + subject + html_text(self._qualifier())

    def _span(self) -> tuple[float, float]:
        model, (kind, name, _) = self.experiment.baseline.model, self._key
        if kind == "speed":
            return 0.01, 100.0
        if kind == "start":
            return default_span(model.start[name] * 2.5)
        values = model.values[name]
        low, high = model.parameters[name].range or (
            default_span(values.min())[0],
            default_span(abs(values).max())[1],
        )
        if kind == "scale":
            return 0.0, round_up(max(2.0, max(-low, high) / (abs(values).max() or 1.0)))
        return low, high
