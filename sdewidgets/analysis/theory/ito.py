"""Itô's formula for a jump diffusion: the terms of LV for one formula V, without switching.

    LV = V_t + Σ f_i V_i + ½ Σ g_i·g_j V_ij + Σ rate E[V(after) - V - compensation]

See Mao and Yuan (2006), Stochastic Differential Equations with Markovian Switching, and
Øksendal and Sulem (2007), Applied Stochastic Control of Jump Diffusions.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from functools import lru_cache, reduce
from typing import NamedTuple

from sdewidgets.model.equations import Equations, EventEquation
from sdewidgets.model.symbolic.calculus import derivative, over_marks
from sdewidgets.model.symbolic.division import divide_by
from sdewidgets.model.symbolic.draws import over_draws
from sdewidgets.model.symbolic.expr import MARK, ONE, ZERO, Expr, Op, Sym, call, flatten, substitute
from sdewidgets.model.symbolic.simplify import Simplifier

from .points import mark_averages

LONGEST, DEEPEST = 20_000, 200  # the nodes in a term's expression tree, and its depth


class Term(NamedTuple):
    """One term of LV, in the form that is displayed and in the form that is evaluated."""

    kind: str  # "time", "drift", "noise", "jumps" or "event"
    name: str  # of the state or the event
    written: Expr
    exact: Expr
    rate: Expr = ONE  # a factor on `exact`, which counts as zero where it is negative

    @property
    def is_jump(self) -> bool:
        return self.kind in ("jumps", "event")


@lru_cache(maxsize=32)  # a slider leaves the equations as they were
def terms_of(equations: Equations, V: Expr, muted: tuple[str, ...]) -> tuple[Term, ...]:
    """The terms that are not identically zero, with the `muted` kinds of noise left out."""
    return tuple(term for term in _Ito(equations, V, muted).terms() if term.exact != ZERO)


@lru_cache(maxsize=32)
def gathered(equations: Equations, terms: tuple[Term, ...]) -> Expr | None:
    """The sum of the terms, if so much cancels that it is worth displaying too."""
    total = sum((term.written for term in terms), ZERO)
    if total.size > 400 or mark_averages(total):
        return None
    short = _simplifier(equations)(total)
    return short if len(terms) > 1 and short.size <= min(0.75 * total.size, 40) else None


def _simplifier(equations: Equations) -> Simplifier:
    positive = {name for name, state in equations.states.items() if state.is_population}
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


class _Ito:
    def __init__(self, equations: Equations, V: Expr, muted: tuple[str, ...]) -> None:
        self.equations, self.V, self.muted = equations, V, muted
        self.simplify = _simplifier(equations)
        self.states = {name: s for name, s in equations.states.items() if name in V.symbols}
        self.gradient = {name: self.derivative(V, name) for name in self.states}

    def derivative(self, expr: Expr, name: str) -> Expr:
        return self.simplify(_checked(derivative(expr, name)))

    def terms(self) -> Iterator[Term]:
        in_time = self.derivative(self.V, "t")
        yield Term("time", "", in_time, in_time)
        for name, state in self.states.items():
            drift = _times(self.simplify(state.total(self.gradient[name])), state.drift)
            yield Term("drift", name, drift, drift)
        noise = self.simplify(reduce(lambda a, b: _checked(a + b), self.diffusion_terms(), ZERO))
        yield Term("noise", "", noise, noise)
        if "jumps" not in self.muted:
            yield from self.jumps()
            for event in self.equations.events:
                if event.rate is not None:
                    yield self.event(event, event.rate)

    def diffusion_terms(self) -> Iterator[Expr]:
        noisy = [state for state in self.states.values() if state.noise_source not in self.muted]
        for a, b in itertools.combinations_with_replacement(noisy, 2):
            covariance = sum(
                (a.noise[key] * b.noise[key] for key in a.noise if key in b.noise), ZERO
            )
            if covariance != ZERO:
                second = self.derivative(self.gradient[a.name], b.name)
                weight = self.simplify(a.total(b.total(second)))
                yield self.simplify(weight * covariance / (2 if a is b else 1))

    def jumps(self) -> Iterator[Term]:
        jumps = {name: s.jump for name, s in self.states.items() if s.jump is not None}
        if (rate := self.equations.jump_rate) is None:
            return
        changes = {name: self.states[name].total(jump) for name, jump in jumps.items()}
        free, clamped = self.increments(changes, self.equations.compensated)
        written = call("over_marks", free) if MARK.name in free.symbols else free
        yield Term("jumps", "", rate * written, over_marks(clamped), rate)

    def event(self, event: EventEquation, rate: Expr) -> Term:
        changes = {name: each for name, each in event.change.items() if name in self.states}
        free, clamped = self.increments(changes, event.mean_change is not None)
        mean = over_draws(clamped, event.draws) or over_draws(free, event.draws)
        if mean is None:
            raise ValueError(
                f"The mean change of V at the event '{event.name}' cannot be computed, because V "
                "couples two of its draws. Use a V that is a sum of powers of single states."
            )
        written = call("over_marks", free) if free.symbols & event.draws.keys() else free
        return Term("event", event.name, _times(written, rate), mean, rate)

    def increments(self, changes: Mapping[str, Expr], compensated: bool) -> tuple[Expr, Expr]:
        """The increment of V at a jump: as written, and with each compartment clamped at zero."""
        free, clamped = {}, {}
        for name, change in changes.items():
            # As a factor, the state can be taken out of a power or a logarithm.
            relative = divide_by(change, name, {})
            after = Sym(name) + change if relative is None else Sym(name) * (1 + relative)
            stops = self.states[name].is_compartment and relative is None
            free[name], clamped[name] = after, call("max", after, ZERO) if stops else after
        parts: dict[frozenset[str], Expr] = {}  # of V, grouped by their states for display
        for added, term in flatten(self.V, "+", "-"):
            if states := term.symbols.intersection(changes):
                parts[states] = parts.get(states, ZERO) + (term if added else -term)

        def increment(part: Expr, after: Mapping[str, Expr]) -> Expr:
            total = substitute(part, after) - part
            for name, change in changes.items() if compensated else ():
                total -= self.simplify(change * self.derivative(part, name))
            return self.simplify(total)

        first, second = (
            self.simplify(sum((increment(part, after) for part in parts.values()), ZERO))
            for after in (free, clamped)
        )
        return first, second
