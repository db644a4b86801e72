"""A model's equations on the boundary, where one group is rare and others are absent.

The result is an ordinary `Model`, so the one integrator and its checks serve it too.

To first order a rare group's sizes y follow equations that scale with y, whose solutions soon
leave the range of floats. So y is split as w u. The members keep their names and hold u, from whose
equations a rate g = pull × log|u| is taken, which keeps |u| moderate. A new species w grows at g,
and so in the long run at the top Lyapunov exponent.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from sdewidgets.analysis.wording import listed
from sdewidgets.model import OU, Compartment, Delay, Event, Jumps, Model, Species, Variable, limits
from sdewidgets.model.equations import EventEquation, StateEquation
from sdewidgets.model.text.draws import over_draws
from sdewidgets.model.text.expr import (
    ONE,
    SUM,
    ZERO,
    Expr,
    Op,
    Sym,
    call,
    precedence,
    substitute,
    to_text,
    walk,
)

from .finding import Group, NoRate, as_typed, groups_of, inflow, whole_change
from .leading import NoLimit, Shrinking, with_past
from .starts import restarted

# The pull on log|u| in one of the first steps: far from unstable, and adding little error.
_PULL = 0.01
_STANDARD = {"normal": "normal(0, 1)", "uniform": "uniform(0, 1)", "exponential": "exponential(1)"}
_KINDS: Mapping[str, Any] = {"species": Species, "compartment": Compartment, "variable": Variable}


@dataclass(frozen=True)
class Boundary:
    """A model in which the growth of the species `tracer`, held rare, is that of a group.

    Attributes
    ----------
    group : the rare states.
    residents : the populations that are neither rare nor left out.
    mortal : those of them that are in a group, and so cannot come back once they are lost.
    bookkeeping : states that describe the rare group, and so are no residents.
    memory : the time that the tracer takes to follow the group.
    branching : whether the group's own chance births and deaths were replaced by their mean.
    """

    model: Model
    tracer: str
    group: Group
    residents: tuple[str, ...]
    mortal: frozenset[str]
    bookkeeping: tuple[str, ...] = ()
    memory: float = 0.0
    branching: bool = False


def boundary(
    model: Model,
    group: Group,
    absent: Iterable[str] | None = None,
    dt: float | None = None,
    muted: Iterable[str] = (),
) -> Boundary:
    """The model with `group` rare, for steps up to about `dt`.

    If `absent` is given, those states are left out, and every other group is present.
    """
    gone = frozenset(absent or ())
    if entry := inflow(model, group, gone):
        raise NoRate(
            f"{listed(group)} cannot stay at zero: the term {as_typed(model, *entry)} still moves "
            f"{entry[0]} there. Name one population, and its whole group is found."
        )
    others = [each for each in groups_of(model) if gone.union(group).isdisjoint(each)]
    residents = tuple(name for name in model.populations if name not in gone.union(group))
    found = Boundary(model, group[0], group, residents, frozenset().union(*others))
    model = restarted(model, gone.union(group), () if absent is None else others)
    if len(group) == 1 and _is_plain(model, group[0]):
        if not gone:
            return replace(found, model=model)
        if gone <= _switchable(model):
            return replace(found, model=_Writer(model, (), gone).model())
    pull = _PULL / (dt or model.dt)
    try:
        writer = _Writer(model, group, gone)
        tracer = writer.add_group(pull, "jumps" not in muted)
        return replace(
            found,
            model=writer.model(),
            tracer=tracer,
            bookkeeping=writer.bookkeeping,
            memory=1 / pull if writer.bookkeeping else 0.0,
            branching=writer.branching,
        )
    except NoLimit as error:
        raise NoRate(
            f"The growth of {listed(group)} has no finite limit as it becomes rare, because of "
            f"{error}. Simulate from a small start instead."
        ) from None


def without(model: Model, absent: Iterable[str]) -> Model:
    """The model in which the states `absent` are zero for all the others, and each other group
    is present."""
    gone = frozenset(absent)
    model = restarted(model, gone, [group for group in groups_of(model) if gone.isdisjoint(group)])
    try:
        return _Writer(model, (), gone).model()
    except NoLimit as error:
        raise NoRate(f"{error} has no value without {listed(sorted(gone))}.") from None


def _is_plain(model: Model, name: str) -> bool:
    """Whether it is a species whose terms per head the engine can take at zero as they stand."""
    if name not in model.species or any(name in event.change for event in model.equations.events):
        return False
    shrinking = Shrinking(model, [name], prune=False)
    try:
        terms = [shrinking.leading(term) for term in model.equations.states[name].terms()]
    except NoLimit:
        return True
    past = shrinking.rare - {name}
    return all(p > 0 or (p == 0 and past.isdisjoint(limit.symbols)) for p, limit in terms)


def _switchable(model: Model) -> frozenset[str]:
    """The states that a factor of 0 can remove, since no formula then comes to 0/0.

    All the communities of such states share one kernel, where each would take seconds to compile.
    """
    names = {name for group in groups_of(model) for name in group}
    shrinking = Shrinking(model, names, prune=False)
    for part in {part for formula in model.equations.formulas() for part in walk(formula)}:
        if isinstance(part, Op) and part.name in ("/", "log", "**"):
            risky = part if part.name == "**" else part.args[-1]
            try:
                order = shrinking.leading(risky).order
            except NoLimit:
                order = -1
            if order < 0 or (order > 0 and part.name != "**"):
                names = {
                    name for name in names if with_past(model, [name]).isdisjoint(risky.symbols)
                }
    return frozenset(names)


def _optional(formula: Expr | None) -> str | None:
    return None if formula is None else to_text(formula)


class _Writer:
    """Collects the pieces of a boundary model, beginning with the residents."""

    def __init__(self, model: Model, group: Group, absent: frozenset[str]) -> None:
        self._model, self._group, equations = model, group, model.equations
        self.bookkeeping: tuple[str, ...] = ()
        self.branching = False
        self._draws = {key for event in equations.events for key in event.draws}
        self._taken = {"t", *equations.order, *model.parameters, *model.inputs, *self._draws}
        self._parameters: dict[str, Any] = {n: p.value for n, p in model.parameters.items()}
        self._renamed: dict[str, Expr] = {}
        self._switches: dict[str, Expr] = {}
        self._shares: set[str] = set()  # whose changes at events are held per head
        self._definitions: dict[str, str] = {}
        switchable = _switchable(model) - set(group)
        for name in filter(switchable.__contains__, model.states):
            switch = self._switches[name] = self._parameter(f"has_{name}", name not in absent)
            self._renamed |= {each: switch * Sym(each) for each in with_past(model, [name])}
        self._shrinking = Shrinking(model, group, absent - switchable)
        self._delays = {
            name: Delay(delay.state, to_text(delay.lag), _optional(delay.kernel))
            for name, delay in equations.delays.items()
        }
        self._states: dict[str, StateEquation] = {}
        self._changes: dict[str, dict[str, Expr]] = {event.name: {} for event in equations.events}
        for name, state in equations.states.items():
            if name not in group and name not in self._shrinking.absent:
                self._add_resident(state)

    def add_group(self, pull: float, with_events: bool) -> str:
        """Add the rare group, and give the name of the species that grows as it does."""
        states = self._model.equations.states
        members = [self._linearised(states[name], with_events) for name in self._group]
        used = {name for member in members for term in member.terms() for name in term.symbols}
        pulses = [c[name] for c in self._changes.values() for name in self._group if name in c]
        used |= {name for change in pulses for name in change.symbols}
        past = sorted(used & self._shrinking.rare - set(self._group))
        if len(members) == 1 and not past:
            (only,) = members
            self._shares = {only.name}
            self._renamed[only.name] = ONE  # which leaves the terms per head
            self._states[only.name] = StateEquation(
                only.name, "species", only.drift, only.noise, only.jump, ONE
            )
            return only.name

        size = sum((Sym(name) ** 2 for name in self._group), ZERO)
        rate = self._parameter("pull", pull / 2) * call("log", size)
        for member in members:
            drift = member.drift - rate * Sym(member.name)
            self._states[member.name] = StateEquation(
                member.name, "variable", drift, member.noise, member.jump, ONE
            )
        tracer = self._fresh("_".join(self._group)[:40] + "_size")
        self._states[tracer] = StateEquation(tracer, "species", rate, {}, None, ONE)
        self.bookkeeping = self._group
        if past:
            self._add_past(past, rate)
        return tracer

    def model(self) -> Model:
        model, equations = self._model, self._model.equations
        states = {name: self._piece(state) for name, state in self._states.items()}
        events = {e.name: piece for e in equations.events if (piece := self._event(e))}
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
        return self._shrinking.at_order(formula, 0)

    def _add_resident(self, state: StateEquation) -> None:
        switch = self._switches.get(state.name, ONE)

        def limit(formula: Expr) -> Expr:
            return switch * self._limit(formula)

        self._states[state.name] = StateEquation(
            state.name,
            state.kind,
            limit(state.drift),
            {source: limit(term) for source, term in state.noise.items()},
            state.jump and limit(state.jump),
            state.initial,
            state.mean and limit(state.mean),
            state.reversion and limit(state.reversion),
        )
        for event in self._model.equations.events:
            if state.name in event.change and self._limit(event.rate or ONE) != ZERO:
                self._changes[event.name][state.name] = limit(whole_change(event, state.name))

    def _linearised(self, state: StateEquation, with_events: bool) -> StateEquation:
        """A member's whole terms to first order. Its pulses go to `_changes`."""
        shrinking, name = self._shrinking, state.name
        size = Sym(name) if state.kind == "species" else ONE
        drift, noise = shrinking.at_order(size * state.drift, 1), {}
        for source, term in state.noise.items():
            if shrinking.leading(size * term).order < 1:  # demographic noise, whose mean is zero
                self.branching = True
            else:
                noise[source] = shrinking.at_order(size * term, 1)
        for event in self._model.equations.events:
            if name not in event.change:
                continue
            change = whole_change(event, name)
            if event.at is not None and shrinking.leading(change).order <= 0:
                continue  # a release, whose fate is what the rate tells
            if shrinking.leading(event.rate or ONE).order <= 0:
                self._changes[event.name][name] = shrinking.at_order(change, 1)
                continue
            self.branching |= with_events
            if with_events and event.mean_change is None:
                drift = drift + self._mean_effect(event, name)
        jump = state.jump and shrinking.at_order(size * state.jump, 1)
        return StateEquation(name, state.kind, drift, noise, jump, ONE)

    def _mean_effect(self, event: EventEquation, name: str) -> Expr:
        """What an event that befalls individuals adds to the drift, on average."""
        assert event.rate is not None
        mean = over_draws(event.change[name], event.draws)
        if mean is None or any(
            isinstance(part, Op) and part.name in ("exprel", "over_marks") for part in walk(mean)
        ):
            raise NoRate(
                f"The mean change of {name} at the event '{event.name}' cannot be worked out. "
                "For an invasion rate, write that mean in place of the draw."
            )
        rate = self._shrinking.at_order(event.rate, 1)
        return ZERO if rate == ZERO else call("max", rate, ZERO) * self._limit(mean)

    def _add_past(self, past: list[str], rate: Expr) -> None:
        """A member's past, on today's scale, is that of u times w(t - lag)/w(t)."""
        log = self._fresh("log_size")
        self._states[log] = StateEquation(log, "variable", rate, {}, None, ZERO)
        self.bookkeeping += (log,)
        for name in past:
            delay = self._delays[name]
            if delay.kernel is not None:
                raise NoRate(
                    f"{listed(self._group)} is renewed through the kernel of '{name}', for which "
                    "there is no invasion rate. Write that delay as a few fixed lags, or as a "
                    "chain of compartments."
                )
            then = self._fresh(f"log_size_{name}")
            self._delays[then] = Delay(log, delay.lag)
            self._renamed[name] = Sym(name) * call("exp", Sym(then) - Sym(log))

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
        jump = state.jump and self._text(state.jump)
        return _KINDS[state.kind](self._text(state.drift), noise, jump, to_text(state.initial))

    def _event(self, event: EventEquation) -> Event | None:
        changes = {n: self._text(c) for n, c in self._changes[event.name].items() if c != ZERO}
        changes |= {n: f"{n}*({changes[n]})" for n in self._shares & changes.keys()}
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
