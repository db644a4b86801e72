"""The wording of every verdict's reason.

The proofs give a `Cause`, which is a kind and its details. The kinds are the keys of `_OBSTACLES`
and `_SENTENCES`.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from sdewidgets.findings import TypesetFinding
from sdewidgets.model.symbolic.expr import Expr, Op, Sym, to_text
from sdewidgets.model.text.typeset import unicode_name, unicode_text
from sdewidgets.wording import listed, number_text


class Cause:
    """Why a verdict is what it is. A detail is text, a number, a formula or a list of these."""

    def __init__(self, kind: str, **details: Any) -> None:
        self.kind, self.details = kind, details


class Comparison(NamedTuple):
    """A comparison, with the values of its names."""

    condition: Op
    values: Mapping[str, float]


class _Wording(NamedTuple):
    text: str
    code_advice: str = ""
    screen_advice: str = ""


_ESTIMATE = "Estimate its invasion rate instead."
_SIMULATE = "Simulate, and read run.risk.", "Read its risk from the simulated paths."
_ALLEE = "its growth{where} may be higher when it is common than when it is rare"

# Each is a clause that follows "Nothing is proved about x, because".
_OBSTACLES = {
    "no_condition": _Wording("the model states no condition for it", _ESTIMATE),
    # Hypotheses.
    "hypothesis_fails": _Wording("the hypothesis {condition}{meaning} fails{when}{where}"),
    "equations_changed": _Wording(
        "the criteria were stated for other equations, which have since been changed",
        "If they hold for these too, say so with model.replace(criteria=model.criteria); "
        "otherwise estimate the invasion rate.",
    ),
    "reducible_chain": _Wording(
        "the chain is not irreducible: some regime cannot be reached from another"
    ),
    "starts_empty": _Wording(
        "it starts empty, and has no inflow",
        "Give it a positive initial value.",
        "Start it above zero.",
    ),
    "fractional_start": _Wording(
        "{count} counts individuals but starts at {start}, and the proof of eventual "
        "extinction needs whole numbers",
        "Give {count} a whole initial value.",
        "Start {count} at a whole number.",
    ),
    # Criteria with no value.
    "differs_by_regime": _Wording(
        "{term} differs between regimes, and so has no single value",
        "Wrap it in mean(), lowest() or highest().",
    ),
    "average_not_found": _Wording(
        "{term} needs the average of {integrand} over the marks, which could not be found",
        "Check that the jump is above -1 and bounded for every mark, and does not oscillate "
        "thousands of times. A mark also stands for a draw of an event, which must leave some of "
        "the population, and for the phase of a cycle.",
    ),
    "undefined": _Wording(
        "{term} has no value", "Look for 0/0, or the log or root of a negative number."
    ),
    # No per-capita growth rate when rare.
    "individuals": _Wording(
        "it consists of individuals, and could not be shown to be closed, to be limited in size "
        "and to have deaths at all times",
        *_SIMULATE,
    ),
    "not_proportional": _Wording(
        "the term {term} in its {place} is not proportional to {species}", *_SIMULATE
    ),
    "inflow": _Wording(
        "its per capita growth has no limit at zero, owing to the term {term}",
        "Such an inflow or outflow has no invasion rate: simulate, and read run.risk.",
        _SIMULATE[1],
    ),
    "no_limit": _Wording("{term} has no value at zero, or jumps there", _ESTIMATE),
    # No exact average.
    "input_series": _Wording(
        "its growth depends on {name}, whose measurements say nothing of the long run", *_SIMULATE
    ),
    "too_many_terms": _Wording("its growth has too many terms to multiply out", _ESTIMATE),
    "no_exact_average": _Wording(
        "no exact long-run average is known for the term in {term}", _ESTIMATE
    ),
    "draws_not_averaged": _Wording(
        "no exact average over the draws of {event} is known", _ESTIMATE
    ),
    "pulse_varies": _Wording(
        "the change at {event} varies with the time at which it falls", _ESTIMATE
    ),
    "unknown_distribution": _Wording(
        "its growth depends on {name}, whose stationary distribution is not known", _ESTIMATE
    ),
    "moved_by_events": _Wording("its growth depends on {name}, which events also move", _ESTIMATE),
    "varying_process": _Wording(
        "the equation of {name} itself changes with time or with other states", _ESTIMATE
    ),
    "no_reversion": _Wording("{name} does not always revert to its mean", _ESTIMATE),
    # The growth rate when rare does not decide.
    "density-dependent noise": _Wording(
        "its {place} changes with its abundance, so it may behave differently when common"
    ),
    "trend": _Wording("its density dependence changes with time, and not only periodically"),
    "Allee effect": _Wording(
        _ALLEE + ", as under an Allee effect, and then its fate can depend on its start"
    ),
    "total_as_growth": _Wording(
        _ALLEE, "Growth is per capita, so check that the factor {species} in it is meant."
    ),
    "early_extinction": _Wording(
        "{event} may remove the whole population, or have no value, before the long run"
    ),
    "early_noise": _Wording("its noise, {term}, may have no value before the long run"),
}

_SENTENCES = {
    "extinct": _Wording("{species} dies out, because {grounds}."),
    "persistent": _Wording("{species} persists, because {grounds}."),
    "certain_extinction": _Wording(
        "{species} is certain to die out eventually: its births and deaths are random, and it can "
        "neither grow for ever nor receive immigrants. That may take very long.",
        "Ask for its time to extinction, with run.first_passage.",
        "Look at its time to extinction.",
    ),
    "contradictory_conditions": _Wording(
        "The conditions for {species} to be extinct and to be persistent both hold, so at least "
        "one of them is wrong.",
        "Check their signs.",
    ),
    "on_threshold": _Wording(
        "{species} is exactly on a threshold: {term} is zero, to within rounding."
    ),
    "conditions_fail": _Wording("Nothing is proved about {species}: {needs}."),
}

_NEEDS = {"extinct": "extinction", "persistent": "persistence"}


def reason(species: str, cause: Cause) -> TypesetFinding:
    """The finding that a cause amounts to."""
    if cause.kind in _SENTENCES:
        text, code_advice, screen_advice = _SENTENCES[cause.kind]
    else:
        clause, code_advice, screen_advice = _OBSTACLES[cause.kind]
        text = "Nothing is proved about {species}, because " + clause + "."
    if group := cause.details.get("group"):
        together = "Estimate the invasion rate of its group instead: {group}."
        code_advice, screen_advice = together if len(group) > 1 else _ESTIMATE, ""
    if cause.details.get("compartment"):
        code_advice += " Write its terms as totals: {compartment}."
    plain, typeset = _fields(species, cause, False), _fields(species, cause, True)
    return TypesetFinding(
        cause.kind,
        text.format_map(plain),
        code_advice.format_map(plain),
        screen_advice.format_map(typeset),
        typeset=text.format_map(typeset),
    )


def no_criterion(species: str, cause: Cause) -> str:
    """Why no criterion could be derived."""
    clause = _OBSTACLES[cause.kind].text.format_map(_fields(species, cause, False))
    return f"None could be derived, because {clause}."


def _fields(species: str, cause: Cause, typeset: bool) -> dict[str, str]:
    details = {"species": Sym(species), **cause.details}
    fields = {key: _text(value, typeset) for key, value in details.items() if key != "needs"}
    fields["where"] = f" in regime {fields['regimes']}" if details.get("regimes") else ""
    fields["when"] = " at the start" if details.get("at_start") else ""
    fields["meaning"] = f" ({fields['meaning'].rstrip('.')})" if details.get("meaning") else ""
    needs = cause.details.get("needs", {}).items()
    fields["needs"] = ", and ".join(f"{_NEEDS[key]} needs {_text(c, typeset)}" for key, c in needs)
    return fields


def _text(detail: Any, typeset: bool) -> str:
    if isinstance(detail, Comparison):
        return _text(detail.condition, typeset) + _values(detail, typeset)
    if isinstance(detail, Expr):
        return unicode_text(detail) if typeset else to_text(detail)
    if isinstance(detail, list):
        return listed(_text(item, typeset) for item in detail)
    return number_text(detail, 12, ascii=not typeset) if isinstance(detail, float) else str(detail)


def _values(comparison: Comparison, typeset: bool) -> str:
    """The values in a comparison, in brackets: " (it is -0.18)" or " (a = 1, b = 2)"."""
    values = {
        unicode_name(name) if typeset else name: number_text(value, 4, ascii=not typeset)
        for name, value in comparison.values.items()
    }
    if len(values) != 1:
        return f" ({', '.join(f'{n} = {v}' for n, v in values.items())})" if values else ""
    ((name, value),) = values.items()
    subject = "it" if isinstance(comparison.condition.args[0], Sym) else name
    return f" ({subject} is {value})"


def growth_meaning(species: str, averaged: list[str], has_cycle: bool, has_switch: bool) -> str:
    """What the derived criterion means. The states `averaged` stand for their means by regime."""
    meaning = f"The long-run growth rate of log {species} while {species} is rare."
    if averaged:
        meaning += f" For {listed(averaged)}, read the average in each regime."
    if has_cycle:
        meaning += " A cycle in time is averaged over its period, with the mark as its phase."
    if has_switch:
        meaning += " Only what holds after the last change at a fixed time counts."
    return meaning
