"""Itô's formula: the terms of LV, for one formula V, in all but the switching.

    LV = V_t + Σ f_i V_i + ½ Σ g_i·g_j V_ij + Σ rate E[V(after) - V - compensation]

See Mao and Yuan (2006), Stochastic Differential Equations with Markovian Switching, section 1.8,
and Øksendal and Sulem (2007), Applied Stochastic Control of Jump Diffusions, theorem 1.16.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from functools import lru_cache, reduce
from typing import NamedTuple

from sdewidgets.model.equations import Equations, EventEquation
from sdewidgets.model.per_head import divided
from sdewidgets.model.text.calculus import derivative, over_marks
from sdewidgets.model.text.draws import over_draws
from sdewidgets.model.text.expr import (
    MARK,
    ONE,
    ZERO,
    Expr,
    Op,
    Sym,
    call,
    flatten,
    substitute,
    walk,
)

from .simplify import Simplifier

LONGEST, DEEPEST = 20_000, 200  # the parts of a term, and the operations stacked in it


class Term(NamedTuple):
    """One term of LV, as it is written and as it is worked out."""

    kind: str  # "time", "drift", "noise", "jumps" or "event"
    name: str  # of the state or the event
    written: Expr
    exact: Expr
    rate: Expr = ONE  # a factor on `exact`, which counts as zero where it is negative


@lru_cache(maxsize=32)  # a slider leaves the equations as they were
def terms_of(equations: Equations, V: Expr, muted: tuple[str, ...]) -> tuple[Term, ...]:
    """The terms that are not plainly zero, with the `muted` kinds of noise left out."""
    return tuple(term for term in _Formula(equations, V, muted).terms() if term.exact != ZERO)


@lru_cache(maxsize=32)
def gathered(equations: Equations, terms: tuple[Term, ...]) -> Expr | None:
    """The sum of the terms, if so much cancels that it is worth writing again."""
    total = sum((term.written for term in terms), ZERO)
    if total.size > 400 or any(isinstance(p, Op) and p.name == "over_marks" for p in walk(total)):
        return None
    short = _simplifier(equations)(total)
    return short if len(terms) > 1 and short.size <= min(0.75 * total.size, 40) else None


def _simplifier(equations: Equations) -> Simplifier:
    kinds = ("species", "compartment")
    positive = {name for name, state in equations.states.items() if state.kind in kinds}
    return Simplifier({*equations.order}, positive)


def _checked(term: Expr) -> Expr:
    if term.size > LONGEST or term.depth > DEEPEST:
        raise ValueError("LV would be too long to work with. Use a simpler V.")
    return term


def _times(factor: Expr, other: Expr) -> Expr:
    """A product with any minus sign in front."""
    return (
        -(factor.args[0] * other)
        if isinstance(factor, Op) and factor.name == "neg"
        else factor * other
    )


class _Formula:
    def __init__(self, equations: Equations, V: Expr, muted: tuple[str, ...]) -> None:
        self.equations, self.V, self.muted = equations, V, muted
        self.tidy = _simplifier(equations)
        self.states = {name: s for name, s in equations.states.items() if name in V.symbols}
        self.slopes = {name: self.derivative(V, name) for name in self.states}

    def derivative(self, expr: Expr, name: str) -> Expr:
        return self.tidy(_checked(derivative(expr, name)))

    def whole(self, name: str, term: Expr) -> Expr:
        return Sym(name) * term if self.states[name].kind == "species" else term

    def terms(self) -> Iterator[Term]:
        in_time = self.derivative(self.V, "t")
        yield Term("time", "", in_time, in_time)
        for name, state in self.states.items():
            drift = _times(self.tidy(self.whole(name, self.slopes[name])), state.drift)
            yield Term("drift", name, drift, drift)
        noise = self.tidy(reduce(lambda a, b: _checked(a + b), self.curvatures(), ZERO))
        yield Term("noise", "", noise, noise)
        if "jumps" not in self.muted:
            yield from self.jumps()
            for event in self.equations.events:
                if event.rate is not None:
                    yield self.event(event, event.rate)

    def curvatures(self) -> Iterator[Expr]:
        noisy = [
            state
            for state in self.states.values()
            if ("ou" if state.kind == "ou" else "white") not in self.muted
        ]
        for a, b in itertools.combinations_with_replacement(noisy, 2):
            shared = sum((a.noise[key] * b.noise[key] for key in a.noise if key in b.noise), ZERO)
            if shared != ZERO:
                curvature = self.derivative(self.slopes[a.name], b.name)
                weight = self.tidy(self.whole(a.name, self.whole(b.name, curvature)))
                yield self.tidy(weight * shared / (2 if a is b else 1))

    def jumps(self) -> Iterator[Term]:
        jumps = {name: s.jump for name, s in self.states.items() if s.jump is not None}
        if (rate := self.equations.jump_rate) is None:
            return
        changes = {name: self.whole(name, jump) for name, jump in jumps.items()}
        free, held = self.rises(changes, self.equations.compensated)
        written = call("over_marks", free) if MARK.name in free.symbols else free
        yield Term("jumps", "", rate * written, over_marks(held), rate)

    def event(self, event: EventEquation, rate: Expr) -> Term:
        changes = {name: each for name, each in event.change.items() if name in self.states}
        free, held = self.rises(changes, event.mean_change is not None)
        mean = over_draws(held, event.draws) or over_draws(free, event.draws)
        if mean is None:
            raise ValueError(
                f"The mean change of V at the event '{event.name}' cannot be worked out, as V ties "
                "two of its draws together. Use a V that is a sum of powers of single states."
            )
        written = call("over_marks", free) if free.symbols & event.draws.keys() else free
        return Term("event", event.name, _times(written, rate), mean, rate)

    def rises(self, changes: Mapping[str, Expr], compensated: bool) -> tuple[Expr, Expr]:
        """What changes add to V: as they stand, and with each compartment held at zero or above."""
        free, held = {}, {}
        for name, change in changes.items():
            # As a factor, the state can leave a power or a logarithm.
            share = divided(change, name, {})
            after = Sym(name) + change if share is None else Sym(name) * (1 + share)
            stops = self.states[name].kind == "compartment" and share is None
            free[name], held[name] = after, call("max", after, ZERO) if stops else after
        parts: dict[frozenset[str], Expr] = {}  # of V, by their states, so as to be read in order
        for added, term in flatten(self.V, "+", "-"):
            if states := term.symbols.intersection(changes):
                parts[states] = parts.get(states, ZERO) + (term if added else -term)

        def rise(part: Expr, after: Mapping[str, Expr]) -> Expr:
            total = substitute(part, after) - part
            for name, change in changes.items() if compensated else ():
                total -= self.tidy(change * self.derivative(part, name))
            return self.tidy(total)

        first, second = (
            self.tidy(sum((rise(part, after) for part in parts.values()), ZERO))
            for after in (free, held)
        )
        return first, second
