"""An axis's limits and ticks, and limits that hold still so that a change in the data is seen."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence

import bqplot as bq
import numpy as np

from sdewidgets.widgets.base.elements import number_text
from sdewidgets.widgets.base.view import View

LOOSE = 2.4  # an axis this many times wider than its data gets a button that fits it,
FLAT = 25  # and at this many it is fitted unasked, once the control has come to rest
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def round_up(value: float, ladder: Sequence[float] = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)) -> float:
    """The next round number."""
    if not 1e-30 < value < math.inf:
        return 1.0
    unit = 10.0 ** math.floor(math.log10(value))
    return float(f"{next((s for s in ladder if s * unit >= value * (1 - 1e-9)), 10) * unit:.6g}")


def ticks(low: float, high: float, most: int = 6, whole: bool = False) -> list[float]:
    """Round values between two limits."""
    step = _step(high - low, most, whole)
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return [float(f"{i * step:.10g}") for i in range(first, last + 1)]


def time_ticks(origin: float, span: float, most: int = 8) -> list[tuple[float, str]]:
    """The model's times at which the calendar has round ones, and those as text."""
    return [(round(t - origin, 9), f"{t:.10g}") for t in ticks(origin, origin + span, most)]


class Axis:
    """A linear axis. A logarithmic one is given log10 of the data, and labels it as powers.

    Unlike a log scale, that survives zeros and follows a decay far below the smallest float.
    """

    def __init__(self, label: str, most_ticks: int, **style: str) -> None:
        self.scale = bq.LinearScale(min=0, max=1, allow_padding=False)
        self.widget = bq.Axis(scale=self.scale, label=label, **style)
        self.most_ticks = most_ticks
        #: What is added to a place to label it: the calendar time of the model's time 0.
        self.origin = 0.0
        self.log = self.loose = False
        self._set_to: tuple[float, float, bool, float] | None = None
        self._held_for: object = object()

    def set(self, low: float, high: float, log: bool = False) -> bool:
        """Set the limits and the ticks, and say whether that changed earlier ones."""
        low, high = float(low), float(high if high > low else low + max(1.0, abs(low)))
        if (low, high, log, self.origin) == self._set_to:
            return False
        changed, self._set_to, self.log = (
            self._set_to is not None,
            (low, high, log, self.origin),
            log,
        )
        values, axis = ticks(low, high, self.most_ticks, whole=log), self.widget
        labels = {value: _power_of_ten(value) for value in values} if log else {}
        if self.origin:
            labels = dict(time_ticks(self.origin, high, self.most_ticks))
            values = list(labels)
        # The labels go first, or the browser redraws the ticks with the old ones. It looks a label
        # up by the number as JavaScript prints it.
        axis.tick_labels = {f"{value + 0.0:.15g}": text for value, text in labels.items()} or None
        axis.tick_format = "~g" if 1e-3 < max(-low, high) < 1e5 else ".2~e"  # short enough to fit
        with self.scale.hold_sync():
            self.scale.min, self.scale.max = low, high
        axis.tick_values = np.array(values)
        return changed

    def held(
        self, view: View, low: float, high: float, log: bool, key: Hashable
    ) -> tuple[float, float]:
        """The limits to use for data that need `low` and `high`: the present ones, if they do."""
        key, old_low, old_high = (view.fits, log, key), self.scale.min, self.scale.max
        fresh, self._held_for = key != self._held_for, key
        outcome = view.experiment.outcome
        shown = outcome.setup if outcome and "run" in view.follows else view.experiment.setup
        span = max(high, old_high) - min(low, old_low)
        fresh |= shown is view.experiment.baseline
        self.loose = False
        if fresh or (span > FLAT * (high - low) and not view.subscription.hold()):
            return low, high
        self.loose = span > LOOSE * (high - low)
        # With room to spare, or a drag would move the axis at every step.
        step, room = _step(span, self.most_ticks, log), 0.15 * span
        return (
            old_low if low >= old_low else float(f"{(low - room) // step * step:.10g}"),
            old_high if high <= old_high else float(f"{-((-high - room) // step) * step:.10g}"),
        )

    def at(self, share: float) -> float:
        """The place that lies this share of the way along."""
        return float(self.scale.min + share * (self.scale.max - self.scale.min))

    def text(self, place: float, digits: int = 3) -> str:
        """The value at a place, in words."""
        if math.isnan(place):
            return "unknown"
        if self.origin:
            return f"{round(self.origin + place, 2):.10g}"
        if not self.log:
            return number_text(place, digits)
        if math.isfinite(place) and abs(place) > 300:
            return _power_of_ten(round(place))
        return number_text(10.0**place, digits)

    def labels(self) -> list[tuple[float, str]]:
        """The ticks' places and what is written at them."""
        if not self.widget.visible or self.widget.tick_values is None:
            return []
        named = {float(value): label for value, label in (self.widget.tick_labels or {}).items()}
        places = np.ravel(self.widget.tick_values).tolist()
        return [(place, named.get(place, number_text(place, 6))) for place in places]


def _step(span: float, most: int, whole: bool) -> float:
    step = round_up(span / most, (1, 2, 5, 10))
    return max(step, 1.0) if whole else step


def _power_of_ten(exponent: float) -> str:
    if -2 <= exponent <= 3:
        return f"{10.0**exponent:g}"
    return "10" + str(int(exponent)).translate(_RAISED)
