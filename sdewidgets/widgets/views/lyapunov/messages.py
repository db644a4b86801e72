"""The conclusions from a search of the drift condition, in words."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sdewidgets.analysis.theory.lyapunov import LyapunovFunction
from sdewidgets.analysis.theory.search import Boundary, Divergence, DriftCondition
from sdewidgets.model import Model
from sdewidgets.model.text.typeset import html_text, unicode_name
from sdewidgets.widgets.drawing import svg
from sdewidgets.wording import listed, number_text

MEANING = "LV is the expected rate of change of V, from a given state."
PAINTED = "LV belongs to the random chain, not to the painted schedule."
MOST_DIVERGENCES = 3
_LIMIT_WORDS = {
    "negative": "negative",
    "vanishes": "tends to 0",
    "positive": "positive",
    "unbounded": "unbounded",
}


def drift_name(plus: float) -> str:
    """The name of LV + cV."""
    return "LV" if not plus else "LV + V" if plus == 1 else f"LV + {number_text(plus)} V"


@dataclass(frozen=True)
class Summary:
    """A headline, its consequences, caveats, and the limit at each boundary."""

    headline: str
    sentences: Sequence[str] = ()
    notes: Sequence[str] = ()
    limits: Mapping[Boundary, float] = field(default_factory=dict)
    name: str = "LV"

    def html(self) -> str:
        cells = [
            f'<th scope="row">{html_text(_approach(boundary))}</th>'
            f'<td><span class="sw-limit sw-limit-{kind}">{_LIMIT_WORDS[kind]}</span></td>'
            for boundary, kind in self._kinds()
        ]
        rows = "".join(f"<tr>{a}{b}</tr>" for a, b in zip(cells[::2], cells[1::2], strict=True))
        table = f'<table class="sw-limits"><caption>{self._caption()}</caption>{rows}</table>'
        return (
            f'<p class="sw-note">{MEANING}</p>'
            f'<div role="status"><p class="sw-heading">{html_text(self.headline)}</p>'
            + "".join(f"<p>{html_text(sentence)}</p>" for sentence in self.sentences)
            + f"</div>{table if rows else ''}"
            + "".join(f'<p class="sw-note">{html_text(note)}</p>' for note in self.notes)
        )

    def still(self) -> svg.Picture:
        cells = "; ".join(f"{_approach(b)}: {_LIMIT_WORDS[kind]}" for b, kind in self._kinds())
        table = f"{self._caption()}. {cells}." if cells else ""
        rest = svg.paragraph(*self.sentences, table, *self.notes)
        return svg.stack([svg.paragraph(self.headline, bold=True), rest], gap=2)

    def _caption(self) -> str:
        return f"{self.name} at each boundary (its highest limit)"

    def _kinds(self) -> list[tuple[Boundary, str]]:
        return [(boundary, _kind(limit)) for boundary, limit in self.limits.items()]


def not_searched(function: LyapunovFunction, error: ValueError) -> Summary:
    return Summary("No search was made.", [str(error)], _caveats(function))


def summary(function: LyapunovFunction, plus: float, found: DriftCondition) -> Summary:
    """Nothing is concluded where the search cannot see all that a proof needs."""
    model, name, drift, caveats = function.model, drift_name(plus), found.drift, _caveats(function)
    if math.isnan(drift.value) or not (drift.is_defined and found.minus_V.is_defined):
        cure = (
            "Look for a logarithm, a root or a division in V that meets zero or a negative number, "
            "before or after an event, and for an exponential of an exponential."
        )
        return Summary(f"{name} has no value at some states.", [cure], caveats)
    if drift.divergences:
        headline = f"{name} has no upper bound."
        ways = [_divergence(model, each) for each in drift.divergences[:MOST_DIVERGENCES]]
        sentences = [
            f"It is unbounded {', and '.join(ways)}.",
            f"So no argument that needs {name} ≤ C works with this V.",
        ]
    else:
        is_zero = drift.value == 0 or (drift.value < 0 and 0 in drift.limits.values())
        headline = f"{name} is {'never positive' if is_zero else _at_most(drift.value)}."
        sentences = [] if caveats else _consequences(model, plus, found)
    searched = ["states"]
    if len(model.regimes) > 1:
        searched.append("regimes")
    if "t" in function.arguments:
        searched.append("times")
    method = f"Found by a search over all {listed(searched)}, also outside the chart."
    return Summary(
        headline, sentences, [*caveats, f"{method} This is not a proof."], drift.limits, name
    )


def _consequences(model: Model, plus: float, found: DriftCondition) -> list[str]:
    bound, limits = found.drift.value, found.drift.limits
    if found.minus_V.divergences:
        if plus == 0 and bound < 0 and 0 not in limits.values():
            return ["V has a negative drift at every state, and no lower bound."]
        return ["V has no lower bound, so this alone does not bound the paths."]
    if plus:
        return [f"So in the long run the mean of V is {_at_most(bound / plus)}."]
    sentences = ["So the mean of V never rises."] if bound <= 0 else []
    # Nothing follows for a state that is in neither V nor LV.
    states = list(dict.fromkeys(boundary.state for boundary in limits))
    who = (
        "the paths"
        if len(states) == len(model.states)
        else f"the paths of {listed(map(unicode_name, states))}"
    )
    infinities = [boundary for boundary in limits if boundary.end != "0"]
    zeros = [boundary for boundary in limits if boundary.end == "0"]
    if all(map(found.V_diverges, infinities)):
        sentences.append(
            f"V grows without bound at every boundary, so {who} can reach neither zero nor "
            "infinity in a finite time."
            if zeros and all(map(found.V_diverges, zeros))
            else f"V grows without bound at infinity, so {who} cannot explode."
        )
        if all(limits[boundary] < 0 for boundary in infinities):
            sentences.append(
                f"LV is negative at every boundary, so {who} keep returning to a bounded region, "
                "as a stationary distribution needs."
                if all(limits[boundary] < 0 and found.V_diverges(boundary) for boundary in zeros)
                else f"LV is negative at infinity, so {who} keep returning from large values."
            )
    return sentences or ["So the mean of V rises no faster than that."]


def _caveats(function: LyapunovFunction) -> list[str]:
    return [finding.for_screen for finding in function.findings]


def _at_most(bound: float) -> str:
    if bound == math.inf:
        return "bounded, by a number too large to compute"
    return f"at most about {number_text(bound)}"


def _divergence(model: Model, divergence: Divergence) -> str:
    if divergence.pole:
        values = (f"{unicode_name(n)}\u00a0=\u00a0{number_text(v)}" for n, v in divergence.pole)
        text = f"near {', '.join(values)}"
    else:
        text = f"as {' with '.join(map(_approach, sorted(divergence.boundaries)))}"
    return f"{text} (in {model.regimes[divergence.regime]})" if len(model.regimes) > 1 else text


def _approach(boundary: Boundary) -> str:
    return f"{unicode_name(boundary.state)} → {boundary.end}"


def _kind(limit: float) -> str:
    if limit > 0:
        return "unbounded" if limit == math.inf else "positive"
    return "negative" if limit < 0 else "vanishes"
