"""The words, colours and intervals in which every view shows a proof or an invasion rate."""

from __future__ import annotations

import math

from sdewidgets.analysis import InvasionRate
from sdewidgets.analysis.estimated.averages import Z_95
from sdewidgets.analysis.estimated.invasion_rate import (
    CANNOT_RECOVER,
    NOT_SETTLED,
    RECOVERS,
    TOO_CLOSE,
)
from sdewidgets.widgets.base.theme import VERDICT_COLOURS
from sdewidgets.wording import number_text

PROVED, COMPUTED, SIMULATED = "proved", "computed", "simulated"
PAINTED = "This is for the random chain, not the painted schedule"
#: The verdict whose colour and sign each outcome has.
TONES = {
    RECOVERS: "persistent",
    CANNOT_RECOVER: "extinct",
    TOO_CLOSE: "undecided",
    NOT_SETTLED: "undecided",
}
COLOURS = {outcome: VERDICT_COLOURS[tone] for outcome, tone in TONES.items()}


def source(*rates: InvasionRate) -> str:
    """How some rates were found, in one word."""
    return COMPUTED if {rate.method for rate in rates} == {"kolmogorov"} else SIMULATED


def half_width(rate: InvasionRate) -> float:
    """Half of a rate's 95% confidence interval."""
    return Z_95 * rate.stderr


def rate_text(rate: InvasionRate) -> str:
    """A long-run rate to at most three digits, with its 95% confidence interval if it has one."""
    value, error = rate.value, half_width(rate)
    if rate.outcome == NOT_SETTLED:
        return NOT_SETTLED
    if source(rate) == COMPUTED or error <= 1e-6 * abs(value):
        return number_text(value if rate.has_sign else 0, sign=True)
    size = math.floor(math.log10(max(abs(value), error)))
    decimals = min(2 - size, 1 - math.floor(math.log10(error)))
    if not 0 <= decimals <= 6:
        return f"{number_text(value, sign=True)} ± {number_text(error, 2)}"
    text = f"{value:+z.{decimals}f} ± {max(error, 0.1**decimals):.{decimals}f}"
    return text.replace("-", "−")
