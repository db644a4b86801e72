"""Prove that a closed population of individuals, which cannot grow for ever, is lost in the end.

Suppose that nothing refills it once it is empty; that it keeps coming back below some size; and
that from there a run of deaths has a chance that never falls below some positive number. Then
sooner or later such a run comes, by Lévy's extension of the Borel-Cantelli lemma. It keeps coming
back if no event raises the total of all individuals, or if its mean change is never positive
above that size, which makes it a non-negative supermartingale there.
"""

import math
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress

import numpy as np

from sdewidgets.analysis.influence import by_regime
from sdewidgets.model import Model
from sdewidgets.model.equations import EventEquation
from sdewidgets.model.per_head import divided
from sdewidgets.model.text.expr import ZERO, Expr, Num, Op, Sym, call, flatten

from .spans import NOUGHT, Span, Undefined, span_of, spans_in

_LARGE = 1e18  # any size will do for the proof


def always_lost(model: Model) -> frozenset[str]:
    """The compartments of individuals that surely reach zero and stay there."""
    counts = _Counts(model)
    lost: set[str] = set()
    if not counts.names:
        return frozenset()
    with suppress(Undefined):
        if box := counts.within_total():
            groups = {frozenset(counts.names), *(counts.sources(n, box) for n in counts.names)}
            lost = lost.union(*(counts.emptied(set(group), box) for group in groups))
    for name in set(counts.names) - lost:
        with suppress(Undefined):
            if counts.falls_when_large(name):
                lost |= counts.emptied({name}, {name: Span(0.0, _LARGE)})
    return frozenset(lost)


def counts_individuals(model: Model, name: str) -> bool:
    """Whether a compartment holds a whole number, which only events at random times change."""
    state = model.equations.states[name]
    events = [event for event in model.equations.events if name in event.change]
    return (
        state.kind == "compartment"
        and model.start[name] % 1 == 0
        and all(term == ZERO for term in state.terms())
        and bool(events)
        and all(
            event.rate is not None
            and event.mean_change is None
            and event.change[name].symbols <= model.parameters.keys()
            and not (by_regime(model, event.change[name]) % 1).any()
            for event in events
        )
    )


class _Counts:
    """A model's compartments of individuals, and the events that move them."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.names = [name for name in model.states if counts_individuals(model, name)]
        self._events = [e for e in model.equations.events if e.change.keys() & set(self.names)]
        self._regimes = [spans_in(model, regime) for regime in range(len(model.regimes))]
        self._changes = {
            (event.name, name): by_regime(model, event.change[name])
            for event in self._events
            for name in event.change.keys() & set(self.names)
        }
        self._total = sum(model.start[name] for name in self.names)
        self._rates = {event.name: event.rate or ZERO for event in self._events}

    def within_total(self) -> dict[str, Span]:
        """Where the counts lie, if no event raises their total; otherwise nothing."""
        gains = np.sum([[self._change(e, n) for e in self._events] for n in self.names], axis=0)
        if np.max(gains) > 0:
            return {}
        typed = self._rates
        if not np.any(gains):  # so a sum such as S + I + R, which may be a divisor, is constant
            self._rates = {name: self._with_total(rate) for name, rate in typed.items()}
        box = dict.fromkeys(self.names, Span(0.0, self._total))
        # An event that takes more than there is would make individuals out of nothing.
        with suppress(Undefined):
            if not any(
                self._may_happen(
                    event, box | {name: Span(0.0, -self._change(event, name).min() - 1)}
                )
                for event in self._events
                for name in self.names
                if self._change(event, name).min() < 0
            ):
                return box
        self._rates = typed
        return {}

    def falls_when_large(self, name: str) -> bool:
        gain = ZERO  # per head
        for event in self._events:
            if name in event.change:
                rate = self._rates[event.name]
                each = divided(rate, name, self._model.values) or Op("/", (rate, Sym(name)))
                gain += event.change[name] * call("max", each, ZERO)
        return all(span.high <= 0 for span in self._spans(gain, {name: Span(_LARGE, math.inf)}))

    def sources(self, name: str, box: Mapping[str, Span]) -> frozenset[str]:
        """A count and those that refill it: the exposed and the infectious, say."""
        group = {name}
        while True:
            empty = {**box, **dict.fromkeys(group, NOUGHT)}
            more: set[str] = set()
            for event in self._events:
                raised = any(self._change(event, member).max() > 0 for member in group)
                if raised and self._may_happen(event, empty):
                    used = set(self._rates[event.name].symbols).intersection(self.names) - group
                    # Infection needs susceptibles too, but it is the infectious who cause it.
                    causes = {n for n in used if self._change(event, n).min() >= 0}
                    more |= causes or used
            if not more:
                return frozenset(group)
            group |= more

    def emptied(self, group: set[str], box: Mapping[str, Span]) -> set[str]:
        """The largest part of a group that chance can empty, and that nothing then refills."""
        while True:
            kept = {name for name in self._drained(group, box) if self._closed(name, group, box)}
            if kept == group:
                return group
            group = kept

    def _closed(self, name: str, group: Set[str], box: Mapping[str, Span]) -> bool:
        empty = {**box, **dict.fromkeys(group, NOUGHT)}
        return all(
            not self._may_happen(event, empty)
            and all(span.high < math.inf for span in self._spans(self._rates[event.name], box))
            for event in self._events
            if self._change(event, name).max() > 0
        )

    def _drained(self, group: Set[str], box: Mapping[str, Span]) -> set[str]:
        """The members with a way out of the group, directly or through other such members."""
        exits = {name: [e for e in self._events if self._removes(e, name, box)] for name in group}
        drained: set[str] = set()
        while fresh := {
            name
            for name in group - drained
            for event in exits[name]
            if all(self._change(event, other).max() <= 0 for other in group - drained)
        }:
            drained |= fresh
        return drained

    def _removes(self, event: EventEquation, name: str, box: Mapping[str, Span]) -> bool:
        """Whether an event takes individuals, at a rate that keeps above zero while any is left."""
        if self._change(event, name).max() >= 0:
            return False
        present = {**box, name: Span(1.0, max(box[name].high, 1.0))}
        with suppress(Undefined):
            spans = self._spans(self._rates[event.name], present, limits=True)
            steady = [span.low > 0 for span in spans]
            return any(steady) if self._model.irreducible else all(steady)
        return False

    def _may_happen(self, event: EventEquation, box: Mapping[str, Span]) -> bool:
        return any(span.high > 0 for span in self._spans(self._rates[event.name], box))

    def _spans(
        self, formula: Expr, box: Mapping[str, Span], limits: bool = False
    ) -> Iterator[Span]:
        return (span_of(formula, {**regime, **box}, limits=limits) for regime in self._regimes)

    def _change(self, event: EventEquation, name: str) -> np.ndarray:
        return self._changes.get((event.name, name), np.zeros(len(self._regimes)))

    def _with_total(self, formula: Expr) -> Expr:
        terms = list(flatten(formula, "+", "-"))
        if len(terms) == len(self.names) and set(terms) == {(True, Sym(n)) for n in self.names}:
            return Num(self._total)
        if isinstance(formula, Op):
            return Op(formula.name, tuple(map(self._with_total, formula.args)))
        return formula
