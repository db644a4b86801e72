"""Prove that a closed population of individuals, which cannot grow for ever, is lost in the end.

Suppose that nothing refills it once it is empty; that it keeps coming back below some size; and
that from there a run of deaths has a chance that never falls below some positive number. Then
sooner or later such a run comes, by Lévy's extension of the Borel-Cantelli lemma. It keeps coming
back if no event raises the total of all individuals, or if its mean change is never positive
above that size, which makes it a non-negative supermartingale there.

The same holds of Feller's diffusion, whose variance is at least in proportion to its size.
"""

import math
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from typing import TypeGuard

import numpy as np

from sdewidgets.analysis.influence import by_regime
from sdewidgets.model import Model
from sdewidgets.model.equations import EventEquation
from sdewidgets.model.per_head import divided
from sdewidgets.model.text.expr import ONE, ZERO, Expr, Num, Op, Sym, call, flatten, walk

from .spans import NOUGHT, Span, Undefined, span_of, spans_in

_LARGE = 1e15  # any size will do for the proof


def always_lost(model: Model) -> frozenset[str]:
    """The compartments of individuals that surely reach zero and stay there."""
    lost = {name for name in model.populations if _diffuses_to_zero(model, name)}
    counts = _Counts(model)
    if not counts.names:
        return frozenset(lost)
    with suppress(Undefined):
        reach = counts.within_total()
        if box := reach or counts.returned_to():
            lost |= counts.emptied(set(counts.names), box, reach)
            for group in {counts.sources(n, reach) for n in counts.names if n not in lost}:
                lost |= counts.emptied(set(group), box, reach)
    for name in set(counts.names) - lost:
        with suppress(Undefined):
            if counts.falls_when_large(name):
                lost |= counts.emptied({name}, {name: Span(0.0, _LARGE)}, {})
    return frozenset(lost)


def _diffuses_to_zero(model: Model, name: str) -> bool:
    state = model.equations.states[name]
    moved = state.jump is not None or any(name in e.change for e in model.equations.events)
    if state.kind != "compartment" or moved or not state.noise:
        return False
    growth = divided(state.drift, name, model.values)
    variance = divided(sum(map(_squared, state.noise.values()), ZERO), name, model.values)
    if growth is None or variance is None:
        return False
    roots = [e.args[0] for term in state.noise.values() for e in walk(term) if _is_root(e)]
    with suppress(Undefined):
        return all(
            span_of(variance, box, limits=True).low > 0
            and all(span_of(under, box).low >= 0 for under in roots)
            and span_of(growth, box | {name: Span(0.0, _LARGE)}).high < math.inf
            and span_of(growth, box | {name: Span(_LARGE, math.inf)}).high <= 0
            for box in (spans_in(model, regime) for regime in range(len(model.regimes)))
        )
    return False


def _is_root(formula: Expr) -> TypeGuard[Op]:
    return isinstance(formula, Op) and (
        formula.name == "sqrt" or (formula.name == "**" and formula.args[1] == Num(0.5))
    )


def _squared(formula: Expr) -> Expr:
    square = ONE
    for above, factor in flatten(formula, "*", "/"):
        part = factor.args[0] if _is_root(factor) else factor**2
        square = square * part if above else square / part
    return square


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
        self._raises = {event.name: set[str]() for event in self._events}
        for (event_name, name), change in self._changes.items():
            self._raises[event_name] |= {name} if change.max() > 0 else set()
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
        with suppress(Undefined):
            if not self._may_overdraw(box):
                return box
        self._rates = typed
        return {}

    def returned_to(self) -> dict[str, Span]:
        """Where the counts keep coming back to, if crowding limits each; otherwise nothing.

        Each event's gain to the total is put down to one count. What each count gains has a
        bound, and it loses in proportion once it is large, so one that is huge outweighs the rest.
        """
        gains, surplus = dict.fromkeys(self.names, ZERO), 0.0  # per head, and whole
        for event in self._events:
            if not np.any(sum(self._change(event, name) for name in self.names)):
                continue
            change = sum((event.change.get(name, ZERO) for name in self.names), ZERO)
            rate = self._rates[event.name]
            # A death is put down to the one who dies, even if a rival causes it.
            for name in sorted(self.names, key=lambda name: name not in event.change):
                if each := divided(rate, name, self._model.values):
                    gains[name] += change * call("max", each, ZERO)
                    break
            else:
                surplus += max(self._highest(change * call("max", rate, ZERO), {}), 0.0)
        loss = math.inf
        for name, gain in gains.items():
            surplus += _LARGE * max(self._highest(gain, {name: Span(0.0, _LARGE)}), 0.0)
            loss = min(loss, -self._highest(gain, {name: Span(_LARGE, math.inf)}))
        if loss <= 0 or surplus == math.inf or self._may_overdraw({}):
            return {}
        return dict.fromkeys(self.names, Span(0.0, len(self.names) * max(surplus / loss, _LARGE)))

    def _may_overdraw(self, box: Mapping[str, Span]) -> bool:
        """Whether an event may take more than there is, and so make individuals out of nothing."""
        return any(
            self._may_happen(event, {**box, name: Span(0.0, -least - 1)})
            for event in self._events
            for name in event.change
            if (least := self._change(event, name).min()) < 0
        )

    def falls_when_large(self, name: str) -> bool:
        gain = ZERO  # per head
        for event in self._events:
            if name in event.change:
                rate = self._rates[event.name]
                each = divided(rate, name, self._model.values) or Op("/", (rate, Sym(name)))
                gain += event.change[name] * call("max", each, ZERO)
        return self._highest(gain, {name: Span(_LARGE, math.inf)}) <= 0

    def sources(self, name: str, box: Mapping[str, Span]) -> frozenset[str]:
        """A count and those that refill it: the exposed and the infectious, say."""
        group = {name}
        while True:
            empty = {**box, **dict.fromkeys(group, NOUGHT)}
            more: set[str] = set()
            for event in self._events:
                used = set(self._rates[event.name].symbols).intersection(self.names) - group
                if used and self._raises[event.name] & group and self._may_happen(event, empty):
                    # Infection needs susceptibles too, but it is the infectious who cause it.
                    causes = {n for n in used if self._change(event, n).min() >= 0}
                    more |= causes or used
            if not more:
                return frozenset(group)
            group |= more

    def emptied(
        self, group: set[str], box: Mapping[str, Span], reach: Mapping[str, Span]
    ) -> set[str]:
        """The largest part of a group that chance can empty, and that nothing then refills.

        The counts keep coming back to `box`, and never leave `reach`.
        """
        while True:
            empty = {**reach, **dict.fromkeys(group, NOUGHT)}
            kept = {name for name in self._drained(group, box) if self._closed(name, empty, box)}
            if kept == group:
                return group
            group = kept

    def _closed(self, name: str, empty: Mapping[str, Span], box: Mapping[str, Span]) -> bool:
        return all(
            not self._may_happen(event, empty) and self._is_bounded(event, box)
            for event in self._events
            if name in self._raises[event.name]
        )

    def _is_bounded(self, event: EventEquation, box: Mapping[str, Span]) -> bool:
        rate = self._rates[event.name]
        # Whole numbers in a box are finitely many.
        finite = rate.symbols <= {*box, *self._model.parameters}
        return finite or self._highest(rate, box) < math.inf

    def _drained(self, group: Set[str], box: Mapping[str, Span]) -> set[str]:
        """The members with a way out of the group, directly or through other such members."""
        exits = {name: [e for e in self._events if self._removes(e, name, box)] for name in group}
        drained: set[str] = set()
        while fresh := {
            name
            for name in group - drained
            for event in exits[name]
            if self._raises[event.name] & group <= drained
        }:
            drained |= fresh
        return drained

    def _removes(self, event: EventEquation, name: str, box: Mapping[str, Span]) -> bool:
        """Whether an event takes individuals, at a rate that keeps above zero while any is left."""
        if name not in event.change or self._change(event, name).max() >= 0:
            return False
        present = {**box, name: Span(1.0, max(box[name].high, 1.0))}
        with suppress(Undefined):
            spans = self._spans(self._rates[event.name], present, limits=True)
            steady = [span.low > 0 for span in spans]
            return any(steady) if self._model.irreducible else all(steady)
        return False

    def _may_happen(self, event: EventEquation, box: Mapping[str, Span]) -> bool:
        rate = self._rates[event.name]
        try:
            return self._highest(rate, box) > 0
        except Undefined:
            # S*I/(S + I) is zero with I, wherever it has a value; I*m/I is not.
            zeros = {
                above
                for above, factor in flatten(rate, "*", "/")
                if all(span == NOUGHT for span in self._spans(factor, box))
            }
            return zeros != {True}

    def _highest(self, formula: Expr, box: Mapping[str, Span]) -> float:
        return max(span.high for span in self._spans(formula, box, limits=True))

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
