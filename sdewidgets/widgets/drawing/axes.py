"""The limits and ticks of an axis. Limits are held fixed, so that a change in the data is seen."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import Any

import bqplot as bq
import numpy as np

from sdewidgets.widgets.base.elements import lazy
from sdewidgets.widgets.base.view import View
from sdewidgets.wording import number_text

LOOSE = 2.4  # an axis this many times wider than its data gets a button that fits it
REFIT = 25  # at this many times it is fitted automatically, once the control has stopped moving
_SUPERSCRIPTS = str.maketrans("−.0123456789", "⁻·⁰¹²³⁴⁵⁶⁷⁸⁹")


def round_up(value: float, steps: Sequence[float] = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)) -> float:
    """The smallest round number that is at least `value`: one of `steps` times a power of ten."""
    if not 1e-30 < value < math.inf:
        return 1.0
    unit = 10.0 ** math.floor(math.log10(value))
    return float(f"{next((s for s in steps if s * unit >= value * (1 - 1e-9)), 10) * unit:.6g}")


def data_limits(curves: Sequence[np.ndarray], log: bool) -> tuple[float, float]:
    """Round limits that contain the curves and zero."""
    values = np.concatenate([curve.ravel() for curve in curves])
    values = np.clip(values[np.isfinite(values)], -1e29, 1e29)
    low, high = float(values.min(initial=0)), float(values.max(initial=0))
    if log:
        return (
            -math.ceil(round_up(-low)) if low < 0 else 0,
            math.ceil(round_up(high)) if high > 0 else 1,
        )
    return -round_up(-low) if low < 0 else 0.0, round_up(high) if high > 0 or low == 0 else 0.0


def ticks(low: float, high: float, most: int = 6, whole: bool = False) -> list[float]:
    """Round values between two limits."""
    step = _step(high - low, most, whole)
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return [float(f"{i * step:.10g}") for i in range(first, last + 1)]


def time_ticks(origin: float, span: float, most: int = 8) -> list[tuple[float, str]]:
    """Ticks at round calendar times, each as a model time and its label."""
    return [(round(t - origin, 9), f"{t:.10g}") for t in ticks(origin, origin + span, most)]


class Axis:
    """A linear axis. A logarithmic one is given log10 of the data, and labels it as powers.

    Unlike bqplot's log scale, it accepts zeros, and values far below the smallest float.
    """

    def __init__(self, label: str, most_ticks: int, **style: str) -> None:
        self.scale = lazy(bq.LinearScale)(min=0, max=1, allow_padding=False)
        self.widget = lazy(bq.Axis)(scale=self.scale, label=label, **style)
        self.most_ticks = most_ticks
        #: The calendar time of the model's time 0. It is added to a position to label it.
        self.origin = 0.0
        self.log = self.loose = False
        self._set_to: tuple[float, float, bool, float] | None = None
        self._held_for: object = object()

    def set(self, low: float, high: float, log: bool = False) -> bool:
        """Set the limits and the ticks, and return whether they replace different ones."""
        low, high = float(low), float(high if high > low else low + max(1.0, abs(low)))
        if (low, high, log, self.origin) == self._set_to:
            return False
        changed = self._set_to is not None
        self._set_to, self.log = (low, high, log, self.origin), log
        values, axis = ticks(low, high, self.most_ticks), self.widget
        size = max(-low, high)  # four digits fit beside the title, so 20000 is written 20k
        axis.tick_format = "~g" if 1e-3 < size < 1e4 else "~s" if 1 < size < 1e9 else ".2~e"
        labels = _log_ticks(low, high, self.most_ticks) if log else {}
        if low < 0 and axis.tick_format == "~g" and not log:  # or a minus sign would be a hyphen
            labels = {value: number_text(value, 6) for value in values}
        if self.origin:
            labels = dict(time_ticks(self.origin, high, self.most_ticks))
        values = list(labels) if log or self.origin else values
        # The browser redraws labels only when the ticks change, and looks each up by the number as
        # JavaScript prints it.
        named = {f"{value + 0.0:.15g}": text for value, text in labels.items()} or None
        if named != axis.tick_labels:
            axis.tick_values, axis.tick_labels = None, named
        with self.scale.hold_sync():
            self.scale.min, self.scale.max = low, high
        axis.tick_values = np.array(values)
        return changed

    def held(
        self, view: View, low: float, high: float, log: bool, key: Hashable
    ) -> tuple[float, float]:
        """The limits for data between `low` and `high`: the present ones, if they suffice."""
        key, old_low, old_high = (view.axis_resets, log, key), self.scale.min, self.scale.max
        fresh, self._held_for = key != self._held_for, key
        outcome = view.experiment.outcome
        shown = outcome.setup if outcome and "run" in view.follows else view.experiment.setup
        span = max(high, old_high) - min(low, old_low)
        fresh |= shown is view.experiment.baseline
        self.loose = False
        if fresh or (span > REFIT * (high - low) and not view.subscription.hold()):
            return low, high
        self.loose = span > LOOSE * (high - low)
        # Without a margin, a drag would move the axis at every step.
        step, margin = _step(span, self.most_ticks, log), 0.15 * span
        return (
            old_low if low >= old_low else float(f"{(low - margin) // step * step:.10g}"),
            old_high if high <= old_high else float(f"{-((-high - margin) // step) * step:.10g}"),
        )

    def at(self, fraction: float) -> float:
        """The position that lies this fraction of the way along the axis."""
        return float(self.scale.min + fraction * (self.scale.max - self.scale.min))

    def fraction(self, position: Any) -> np.ndarray:
        """The inverse of `at`."""
        return (np.asarray(position, float) - self.scale.min) / (self.scale.max - self.scale.min)

    def clip(self, positions: Any, lengths: float = 1) -> np.ndarray:
        """Limit positions to so many axis lengths beyond each end, so that a browser draws them."""
        return np.clip(positions, self.at(-lengths), self.at(1 + lengths))

    def text(self, position: float, digits: int = 3) -> str:
        """The value at a position, as text."""
        if math.isnan(position):
            return "unknown"
        if self.origin:
            return f"{round(self.origin + position, 2):.10g}"
        if not self.log:
            return number_text(position, digits)
        if math.isfinite(position) and abs(position) > 300:
            return power_of_ten(round(position))
        return number_text(10.0**position, digits)

    def labels(self) -> list[tuple[float, str]]:
        """The position and the label of each tick."""
        if not self.widget.visible or self.widget.tick_values is None:
            return []
        named = {float(value): label for value, label in (self.widget.tick_labels or {}).items()}
        positions = np.ravel(self.widget.tick_values).tolist()
        return [(position, named.get(position, number_text(position, 6))) for position in positions]


def _log_ticks(low: float, high: float, most: int) -> dict[float, str]:
    """Labels by position: the powers of ten, and on a short axis their doubles and halves too."""
    if 3 * (high - low) > most or low < -2 or high > 3:
        return {value: power_of_ten(value) for value in ticks(low, high, most, whole=True)}
    values = [digit * 10.0**exponent for exponent in range(-2, 4) for digit in (1, 2, 5)]
    labels = {round(math.log10(value), 6): f"{value:g}" for value in values}
    return {position: label for position, label in labels.items() if low <= position <= high}


def _step(span: float, most: int, whole: bool) -> float:
    step = round_up(span / most, (1, 2, 5, 10))
    return max(step, 1.0) if whole else step


def power_of_ten(exponent: float) -> str:
    """``"0.01"`` or ``"10⁻⁵"``."""
    return f"{10.0**exponent:g}" if -2 <= exponent <= 3 else f"10{superscript(exponent, 30)}"


def superscript(exponent: float, digits: int = 3) -> str:
    return number_text(exponent, digits).translate(_SUPERSCRIPTS)
