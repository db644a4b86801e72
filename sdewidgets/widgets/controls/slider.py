"""Sliders that never alter a value by themselves, and widen their range to include any value."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import ipywidgets as ipw

from sdewidgets.experiment.keys import tidy
from sdewidgets.jupyter.widgets import css
from sdewidgets.widgets.base import elements
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.drawing.axes import round_up

LARGEST = 1.79e308
STEPS = 200  # at most, along a slider
WHOLE_STEPS = 500  # a range of whole numbers up to this long stops at every one
ROUND_TRIP = 2.0  # seconds within which the browser is assumed to reply


class _RangeFirst:
    """Sends min, max and step before value, which the browser would clamp to the old range."""

    def get_state(self, *args: Any, **options: Any) -> dict[str, Any]:
        state = super().get_state(*args, **options)  # type: ignore[misc]
        return dict(sorted(state.items(), key=lambda item: item[0] == "value"))


class _TracksSource:
    """Distinguishes a move made in the browser from one made by code."""

    received: float | None = None  # the browser's value, while its message is being handled

    def set_state(self, sync_data: dict[str, Any]) -> None:
        self.received = sync_data.get("value")
        try:
            super().set_state(sync_data)  # type: ignore[misc]
        finally:
            self.received = None


class _LinearSlider(_RangeFirst, _TracksSource, elements.Lazy, ipw.FloatSlider):
    pass


class _LogSlider(_RangeFirst, _TracksSource, elements.Lazy, ipw.FloatLogSlider):
    pass


class Slider(elements.Lazy, ipw.Box):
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
        Use a logarithmic scale.
    compact : bool
        Take one line instead of two.
    whole : bool
        Stop at whole numbers only.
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
        whole: bool = False,
    ) -> None:
        self.span = self._ends = span
        self._view, self._change, self._log, self._whole = view, change, log, whole
        self._position, self._unit = math.nan, 1.0
        self._sent: deque[tuple[float, float]] = deque(maxlen=32)  # (position, when)
        self._chosen: tuple[float, tuple[float, float]] | None = None  # (value, span) of a move
        self.label = elements.html(label, "sw-label")
        self.slider = (_LogSlider if log else _LinearSlider)(readout=False)
        self.box = elements.NumberBox()
        classes = ["sw-slider", "sw-compact"] if compact else ["sw-slider"]
        super().__init__([self.label, self.slider, self.box], **css(*classes))
        self.slider.observe(self._moved, "value")
        view.on(self.box, lambda value: change(round(value) if whole else value))

    def show(self, value: float, digits: int = 4) -> None:
        """Display a value, widening the range if need be."""
        value = min(max(value, -LARGEST), LARGEST)
        if value != self.box.value:  # what the user typed stays as typed
            self.box.value = value if self._whole else float(f"{value:.{digits}g}")
        # While it is dragged, the range must not shrink nor the handle jump back.
        if not (self._chosen and self.was_moved_to(value) and self.span == self._chosen[1]):
            self._place(value, value, value)

    def show_several(self, values: Sequence[float]) -> list[float]:
        """Leave the box blank, and return each value's fraction of the way along the track."""
        if not math.isnan(self.box.value):
            self.box.value = math.nan
        self._place(min(values) / 2 + max(values) / 2, min(values), max(values))
        low, high = self.slider.min, self.slider.max
        return [(value / self._unit - low) / (high - low) for value in values]

    def was_moved_to(self, value: float) -> bool:
        """Whether the user has moved the handle to this value."""
        return self._chosen is not None and math.isclose(value, self._chosen[0])

    def is_at_an_end(self) -> bool:
        """Whether the handle is within two steps of an end of a linear track."""
        gap = min(self._position - self.slider.min, self.slider.max - self._position)
        return gap < 2.5 * self.slider.step

    def _place(self, value: float, least: float, most: float) -> None:
        """Put the handle at `value`, on a track that includes `span`, `least` and `most`."""
        self._chosen = None
        low, high = self.span
        if self._log:
            value, low, high = (min(math.log10(max(v, 1e-300)), 308) for v in (value, low, high))
            low, high, step = min(low, math.floor(value)), max(high, math.ceil(value)), 0.05
        else:
            if most > high:
                high = _round_out(most, 1.2) if most > 0 else 0.0
            if least < low:
                low = _round_out(least, 1.2) if least < 0 else 0.0
            self._ends = low, high
            unit = self._unit = _unit_for(high / 2 - low / 2)
            value, low, high = value / unit, tidy(low / unit), tidy(high / unit)
            step = round_up((high - low) / STEPS, (1, 2, 5, 10))
            if self._whole and (high - low) * unit <= WHOLE_STEPS:
                step = 1 / unit
        # Steps count from the left end, so it is rounded down. `_move` keeps to `_ends`.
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
        from_browser = position == self.slider.received
        if from_browser or position != self._position:  # or else `show` has put it there
            move = partial(self._move, position, from_browser)
            self._view.subscription.handle(move, slider=from_browser)

    def _move(self, position: float, from_browser: bool) -> None:
        tolerance = 1e-6 * (position if self._log else self.slider.step)
        if abs(position - self._position) < tolerance:
            return
        if from_browser and self._is_echo(position, tolerance):
            self.slider.value = self._position
            return
        self._sent.clear()
        put_back, self._position = self.slider.value == self._position, position
        if put_back:  # by another thread's change, while this move was queued
            self.slider.value = position
        if self._log:
            value = float(f"{position:.2g}")
        else:
            value = min(max(tidy(round(position, 9) * self._unit), self._ends[0]), self._ends[1])
        self._chosen = value, self.span
        self._change(value)

    def _is_echo(self, position: float, tolerance: float) -> bool:
        """The browser echoes a position that it was sent, if its rounding alters the last digits.

        On a slow link a newer one has been sent by then, and the echo must not undo it.
        """
        since = time.monotonic() - ROUND_TRIP
        return any(0 < abs(position - sent) < tolerance for sent, t in self._sent if t > since)


def default_span(value: float) -> tuple[float, float]:
    """A range for a value that has none."""
    reach = _round_out(abs(value), 2)
    return (-reach if value < 0 else 0.0), reach


def finer_span(span: tuple[float, float], size: float, steps: int) -> tuple[float, float]:
    """A range round zero for a value of this size, if it is under so many steps of `span`."""
    if not 0 < size < steps * (span[1] / STEPS - span[0] / STEPS):
        return span
    reach = _round_out(size, 4)
    return max(min(span[0], 0.0), -reach), min(max(span[1], 0.0), reach)


def _round_out(value: float, factor: float) -> float:
    """A round number at least `factor` times as far from zero, but finite."""
    unit = _power_below(abs(value)) if value else 1.0
    size = min(round_up(max(abs(value) / unit * factor, 1)) * unit, LARGEST)
    return math.copysign(tidy(size), value or 1.0)


def _unit_for(half_range: float) -> float:
    """The browser keeps seven decimals of a position, so a very small or large range is scaled."""
    return 1.0 if 1e-4 < half_range < 1e6 or not half_range else _power_below(half_range)


def _power_below(size: float) -> float:
    return 10.0 ** max(math.floor(math.log10(min(size, LARGEST))), -300)
