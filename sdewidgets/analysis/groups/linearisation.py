"""Linearise a model at a boundary face, and write the result as an ordinary `Model`.

To first order, the sizes y of a rare group obey linear equations dy = A y dt + B y dW, whose top
Lyapunov exponent is the invasion rate. Their solutions soon leave the range of floats, so y is
renormalised continuously: y = w u, with

    du = (A - g) u dt + B u dW,    dw = g w dt,    g = relaxation × log|u|.

The members keep their names and hold u, which stays near the unit sphere. The new species w, the
invader, then grows at the top Lyapunov exponent.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sdewidgets.analysis.messages import NoRate
from sdewidgets.model import OU, Compartment, Delay, Event, Jumps, Model, Species, Variable, limits
from sdewidgets.model.equations import EventEquation, StateEquation
from sdewidgets.model.symbolic.draws import over_draws
from sdewidgets.model.symbolic.evaluate import evaluate
from sdewidgets.model.symbolic.expr import (
    ONE,
    SUM,
    TIME,
    ZERO,
    Expr,
    Num,
    Op,
    Sym,
    call,
    precedence,
    substitute,
    to_text,
)
from sdewidgets.model.symbolic.limits import LeadingTerms
from sdewidgets.model.symbolic.operators import can_be_typed
from sdewidgets.model.symbolic.zeros import with_delays

from .mean_field import standardised_change
from .naming import absent_from
from .siphons import Group, groups_of, inflow

_STANDARD = {"normal": "normal(0, 1)", "uniform": "uniform(0, 1)", "exponential": "exponential(1)"}


def switchable(model: Model) -> frozenset[str]:
    """The states that a factor of 0 can remove, since no formula then comes to 0/0.

    All the communities of such states share one kernel, where each would take seconds to compile.
    """
    names = {name for group in groups_of(model) for name in group}
    limits = LeadingTerms(model, absent_from(model, ()), prune=False)
    singular = limits.singular_names(model.equations.formulas())
    return frozenset(name for name in names if with_delays(model, [name]).isdisjoint(singular))


def _optional(formula: Expr | None) -> str | None:
    return None if formula is None else to_text(formula)


class BoundaryBuilder:
    """Collects the pieces of a boundary model, beginning with the residents."""

    def __init__(self, model: Model, group: Group, absent: frozenset[str]) -> None:
        self._model, self._group, equations = model, group, model.equations
        self.auxiliary: tuple[str, ...] = ()
        self.branching = False
        self._draws = {key for event in equations.events for key in event.draws}
        self._taken = {"t", *equations.order, *model.parameters, *model.inputs, *self._draws}
        self._taken |= {*model.events, *equations.brownians}
        self._parameters: dict[str, Any] = {n: p.value for n, p in model.parameters.items()}
        self._renamed: dict[str, Expr] = {}
        self._switches: dict[str, Expr] = {}
        self._per_capita: set[str] = set()  # whose changes at events are held per capita
        self._definitions: dict[str, str] = {}
        switched = switchable(model) - set(group)
        if inflow(model, group, absent - switched):  # a factor of 0 would leave that term in place
            switched -= absent
        for name in filter(switched.__contains__, model.states):
            switch = self._switches[name] = self._parameter(f"has_{name}", name not in absent)
            self._renamed |= {each: switch * Sym(each) for each in with_delays(model, [name])}
        self._limits = LeadingTerms(model, group, absent - switched)
        self._delays = {
            name: Delay(delay.state, to_text(delay.lag), _optional(delay.kernel))
            for name, delay in equations.delays.items()
        }
        self._states: dict[str, StateEquation] = {}
        self._events = list(equations.events)
        self._changes: dict[str, dict[str, Expr]] = {event.name: {} for event in equations.events}
        for name, state in equations.states.items():
            if name not in group and name not in self._limits.absent:
                self._add_resident(state)

    def add_group(self, relaxation: float, with_events: bool) -> str:
        """Add the rare group, and give the name of the species that grows as it does."""
        states = self._model.equations.states
        members = [self._linearised(states[name], with_events) for name in self._group]
        used = {name for member in members for term in member.terms() for name in term.symbols}
        pulses = [c[name] for c in self._changes.values() for name in self._group if name in c]
        used |= {name for change in pulses for name in change.symbols}
        past = sorted(used & self._limits.rare - set(self._group))
        if len(members) == 1 and not past:
            (only,) = members
            self._per_capita = {only.name}
            self._renamed[only.name] = ONE  # which leaves the terms per capita
            self._states[only.name] = StateEquation(
                only.name, "species", only.drift, only.noise, only.jump, ONE
            )
            return only.name

        # A member's own Brownian motion gets a name, so that a copy of the member can share it.
        members = [replace(member, noise=self._named(member.noise)) for member in members]
        size = sum((Sym(name) ** 2 for name in self._group), ZERO)
        self._half_relaxation = self._parameter("half_relaxation", relaxation / 2)
        rate = self._half_relaxation * call("log", size)
        for member in members:
            drift = member.drift - rate * Sym(member.name)
            self._states[member.name] = StateEquation(
                member.name, "variable", drift, member.noise, member.jump, ONE
            )
        invader = self._fresh("_".join(self._group)[:40] + "_size")
        self._states[invader] = StateEquation(invader, "species", rate, {}, None, ONE)
        self.auxiliary = self._group
        kernels = [name for name in past if self._delays[name].kernel is not None]
        if lags := [name for name in past if name not in kernels]:
            self._add_lags(lags, rate)
        if kernels:
            self._add_kernels(kernels, members, rate)
        return invader

    def model(self) -> Model:
        model, equations = self._model, self._model.equations
        states = {name: self._piece(state) for name, state in self._states.items()}
        events = {e.name: piece for e in self._events if (piece := self._event(e))}
        clock = equations.jump_rate
        jumps = any(state.jump is not None for state in self._states.values())
        return Model(
            model.name,
            states,
            self._parameters,
            switching=None if model.switching is None else model.generator.tolist(),
            regimes=None if model.switching is None else model.regimes,
            jumps=Jumps(to_text(clock), equations.compensated) if clock and jumps else None,
            events=events,
            delays={name: delay for name, delay in self._delays.items() if delay.state in states},
            inputs=model.inputs,
            definitions=self._definitions,
            t_end=model.t_end,
            dt=model.dt,
        )

    def _fresh(self, name: str) -> str:
        name = name[:50]
        while name in self._taken:
            name += "0"
        self._taken.add(name)
        return name

    def _parameter(self, name: str, value: float) -> Expr:
        name = self._fresh(name)
        self._parameters[name] = float(value)
        return Sym(name)

    def _limit(self, formula: Expr) -> Expr:
        return self._limits.at_order(formula, 0)

    def _add_resident(self, state: StateEquation) -> None:
        switch = self._switches.get(state.name, ONE)

        def limit(formula: Expr) -> Expr:
            return switch * self._limit(formula)

        self._states[state.name] = replace(
            state,
            drift=limit(state.drift),
            noise={source: limit(term) for source, term in state.noise.items()},
            jump=state.jump and limit(state.jump),
            mean=state.mean and limit(state.mean),
            reversion=state.reversion and limit(state.reversion),
        )
        for event in self._model.equations.events:
            if state.name in event.change and self._limit(event.rate or ONE) != ZERO:
                self._changes[event.name][state.name] = limit(
                    standardised_change(event, state.name)
                )

    def _linearised(self, state: StateEquation, with_events: bool) -> StateEquation:
        """A member's total terms to first order. Its pulses go to `_changes`."""
        terms, name = self._limits, state.name
        drift, noise = terms.at_order(state.total(state.drift), 1), {}
        for source, term in state.noise.items():
            if terms.leading(state.total(term)).order < 1:  # demographic noise, whose mean is zero
                self.branching = True
            else:
                noise[source] = terms.at_order(state.total(term), 1)
        for event in self._model.equations.events:
            if name not in event.change:
                continue
            change = standardised_change(event, name)
            if event.at is not None and terms.leading(change).order <= 0:
                continue  # a release of individuals is not growth
            if terms.leading(event.rate or ONE).order <= 0:
                self._changes[event.name][name] = terms.at_order(change, 1)
                continue
            self.branching |= with_events
            if with_events and event.mean_change is None:
                drift = drift + self._mean_effect(event, name)
        jump = state.jump and terms.at_order(state.total(state.jump), 1)
        return replace(state, drift=drift, noise=noise, jump=jump)

    def _mean_effect(self, event: EventEquation, name: str) -> Expr:
        """The mean drift that an event of single individuals adds."""
        assert event.rate is not None
        mean = over_draws(event.change[name], event.draws)
        if mean is None or not can_be_typed(mean):
            raise NoRate("unknown_mean_change", name=name, event=event.name)
        rate = self._limits.at_order(event.rate, 1)
        return ZERO if rate == ZERO else call("max", rate, ZERO) * self._limit(mean)

    def _add_lags(self, past: list[str], rate: Expr) -> None:
        """A member's past, on today's scale, is that of u times w(t - lag)/w(t)."""
        log = self._add_helper("log_size", StateEquation("", "variable", rate, {}, None, ZERO))
        for name in past:
            then = self._fresh(f"log_size_{name}")
            self._delays[then] = Delay(log.name, self._delays[name].lag)
            self._renamed[name] = Sym(name) * call("exp", Sym(then) - log)

    def _add_kernels(self, past: list[str], members: list[StateEquation], rate: Expr) -> None:
        """A kernel needs all of its past on one scale, so it reads a copy that follows y itself.

        A copy is set back to u now and then, so that it cannot overflow. That spoils its past for
        one lag, so there are two copies, which take turns.
        """
        model = self._model
        lags = [np.max(evaluate(model.equations.delays[name].lag, model.values)) for name in past]
        period = self._parameter("period", 3 * max(lags) + 20 * model.dt)
        phase = call("%", TIME / period + 0.05, ONE)
        sums = dict.fromkeys(past, ZERO)
        for first, turn in ((period, ">="), (period / 2, "<")):
            scale = self._add_helper("scale", StateEquation("", "variable", ZERO, {}, None, ONE))
            self._states[scale.name] = replace(self._states[scale.name], drift=rate * scale)
            reset = {scale.name: 1 - scale}
            for member in members:
                if names := [name for name in past if self._delays[name].state == member.name]:
                    copy = self._add_copy(member, scale)
                    reset[copy.name] = Sym(member.name) - copy
                for name in names:
                    read = self._fresh(f"{name}_copy")
                    self._delays[read] = replace(self._delays[name], state=copy.name)
                    sums[name] += call("indicator", call(turn, phase, Num(0.5))) * Sym(read) / scale
            event = EventEquation(self._fresh("rescale"), reset, {}, every=period, first=first)
            self._events.append(event)
            self._changes[event.name] = reset
        self._renamed |= sums
        self._delays = {name: delay for name, delay in self._delays.items() if name not in past}

    def _add_copy(self, member: StateEquation, scale: Sym) -> Sym:
        noise = {source: scale * term for source, term in member.noise.items()}
        jump = member.jump and scale * member.jump
        state = StateEquation("", "variable", ZERO, noise, jump, ONE)
        copy = self._add_helper(f"{member.name}_copy", state)
        # The last term is zero but for the steps' errors, which it keeps from adding up.
        drift = scale * member.drift + 4 * self._half_relaxation * (scale * Sym(member.name) - copy)
        self._states[copy.name] = replace(self._states[copy.name], drift=drift)
        for changes in self._changes.values():
            if member.name in changes:
                changes[copy.name] = scale * changes[member.name]
        return copy

    def _named(self, noise: Mapping[str, Expr]) -> dict[str, Expr]:
        return {self._fresh(f"B_{b[1:]}") if b[0] == "@" else b: term for b, term in noise.items()}

    def _add_helper(self, name: str, state: StateEquation) -> Sym:
        name = self._fresh(name)
        self._states[name] = replace(state, name=name)
        self.auxiliary += (name,)
        return Sym(name)

    def _text(self, formula: Expr) -> str:
        return to_text(self._shortened(substitute(formula, self._renamed)))

    def _shortened(self, formula: Expr) -> Expr:
        """A formula with names for its parts, if written out it would be too long to be read."""
        if not isinstance(formula, Op) or len(to_text(formula)) < limits.EQUATION_LENGTH / 4:
            return formula
        parts = [self._shortened(part) for part in formula.args]
        for index, part in enumerate(parts):
            is_number = isinstance(part, Op) and precedence(part) >= SUM
            if is_number and part.symbols <= self._taken - self._draws:
                name = self._fresh(f"part{len(self._definitions)}")
                self._definitions[name], parts[index] = to_text(part), Sym(name)
        return Op(formula.name, tuple(parts))

    def _piece(self, state: StateEquation) -> Any:
        noise: Any = {source: self._text(term) for source, term in state.noise.items()}
        noise = noise.get(f"@{state.name}", noise or None)
        if state.mean is not None and state.reversion is not None:
            start = self._model.start[state.name]
            return OU(self._text(state.mean), self._text(state.reversion), noise or 0, start)
        jump = None if state.jump is None else self._text(state.jump)
        other = Compartment if state.is_compartment else Variable
        piece = Species if state.is_per_capita else other
        return piece(self._text(state.drift), noise, jump, to_text(state.initial))

    def _event(self, event: EventEquation) -> Event | None:
        changes = {n: self._text(c) for n, c in self._changes[event.name].items() if c != ZERO}
        changes |= {n: f"{n}*({changes[n]})" for n in self._per_capita & changes.keys()}
        if not changes:
            return None
        used = {key for change in self._changes[event.name].values() for key in change.symbols}
        draws = {key: _STANDARD[d.distribution] for key, d in event.draws.items() if key in used}
        return Event(
            changes,
            rate=None if event.rate is None else self._text(self._limit(event.rate)),
            every=_optional(event.every),
            first=_optional(event.first),
            at=event.at and [to_text(time) for time in event.at],
            draws=draws or None,
            compensated=event.mean_change is not None,
        )
