"""The wording of the findings about a Lyapunov function: why a bound on LV may prove nothing."""

from collections.abc import Iterable

from sdewidgets.findings import Finding
from sdewidgets.model.checks import shown
from sdewidgets.wording import listed

DELAY = Finding(
    "delay",
    "LV depends on the past too, which is taken here to equal the present. A proof needs a "
    "Lyapunov functional, which includes the past.",
)
TREND = Finding("trend", "LV changes with time, and the search covers only the span of the run.")
CORNER = Finding("corner", "V has a corner or a step, where Itô's formula does not apply.")


def pulse(events: Iterable[str]) -> Finding:
    statement = f"V also changes at the fixed times of {listed(map(shown, events))}."
    return Finding("pulse", f"{statement} LV is its drift between them.")
