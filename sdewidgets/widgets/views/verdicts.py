"""The words, colours and intervals in which every view shows a proof or an invasion rate."""

from __future__ import annotations

from sdewidgets.analysis import InvasionRate
from sdewidgets.analysis.estimated.averages import Z_95
from sdewidgets.analysis.estimated.invasion_rate import (
    CANNOT_RECOVER,
    NOT_SETTLED,
    RECOVERS,
    TOO_CLOSE,
)
from sdewidgets.widgets.base.theme import VERDICT_COLOURS
from sdewidgets.wording import number_text, with_error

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
    """A long-run rate, with its 95% confidence interval unless that is under its last digit."""
    if rate.outcome == NOT_SETTLED:
        return NOT_SETTLED
    if rate.outcome == TOO_CLOSE and source(rate) == COMPUTED:
        return "0"
    if half_width(rate) <= abs(rate.value) / 1000:
        return number_text(rate.value, sign=True)
    return ("+" if rate.value > 0 else "") + with_error(rate.value, half_width(rate))
