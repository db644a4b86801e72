"""What a species' growth rests on, and how long those things take to forget their start."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sdewidgets.model import Model
from sdewidgets.model.chain import reachable
from sdewidgets.model.equations import EventEquation
from sdewidgets.model.text.calculus import derivative
from sdewidgets.model.text.evaluate import evaluate
from sdewidgets.model.text.expr import MARK, ZERO, Expr, Op, Sym, symbols, walk


def formulas_of(model: Model, state: str, absent: Iterable[str] = ()) -> list[Expr]:
    """Every formula in a state's equation, less the terms that zeros or `absent` names remove."""
    equation = model.equations.states[state]
    rate = model.equations.jump_rate
    clock = [rate] if rate is not None and equation.jump is not None else []
    zeros = {*absent, *(name for name, values in model.values.items() if not values.any())}
    return [_pruned(formula, zeros) for formula in (*equation.terms(), *clock)]


def _all_formulas(model: Model, state: str, absent: Iterable[str]) -> list[Expr]:
    """Those, and the formulas of the events that change the state."""
    zeros = {*absent, *(name for name, values in model.values.items() if not values.any())}
    formulas = formulas_of(model, state, absent)
    for event in _events_of(model, [state]):
        drawn = (argument for draw in event.draws.values() for argument in draw.arguments)
        # A change is a whole amount, so it vanishes with its state although its share does not.
        formulas.append(_pruned(event.change[state], zeros - {state}))
        formulas += [_pruned(formula, zeros) for formula in (event.rate or ZERO, *drawn)]
    return formulas


def _events_of(model: Model, states: Sequence[str]) -> list[EventEquation]:
    return [event for event in model.equations.events if event.change.keys() & states]


def _pruned(formula: Expr, zeros: set[str]) -> Expr:
    """A formula without the terms in which a zero is a factor."""
    if formula.symbols.isdisjoint(zeros):
        return formula
    if not isinstance(formula, Op):
        return ZERO
    parts = tuple(_pruned(part, zeros) for part in formula.args)
    if (formula.name == "*" and ZERO in parts) or (
        formula.name in ("/", "neg") and parts[0] == ZERO
    ):
        return ZERO
    return Op(formula.name, parts)


def present_and_past(model: Model, species: str) -> frozenset[str]:
    """The names of a species and of its delays, which all vanish with it."""
    delays = model.equations.delays
    return frozenset([species, *(name for name in delays if delays[name].state == species)])


def names_in(formulas: Iterable[Expr]) -> set[str]:
    return {name for formula in formulas for name in symbols(formula)}


def by_regime(model: Model, formula: Expr) -> np.ndarray:
    """A formula of the parameters in each regime. Whatever moves is taken at the start."""
    past = {name: model.start[delay.state] for name, delay in model.equations.delays.items()}
    past |= {name: float(np.mean(series.values)) for name, series in model.inputs.items()}
    value = evaluate(formula, {"t": 0.0, MARK.name: 0.5, **past, **model.start, **model.values})
    return np.full(len(model.regimes), value, dtype=float)


def is_wave(formula: Expr) -> bool:
    """Whether a formula is the sine or cosine of an angle that turns steadily with time."""
    return (
        isinstance(formula, Op)
        and formula.name in ("sin", "cos")
        and "t" in symbols(formula)
        and "t" not in symbols(derivative(formula.args[0], "t"))
    )


def _is_sawtooth(formula: Expr) -> bool:
    """Whether it is the remainder of something that rises steadily with time, as ``t % 7`` is."""
    return (
        isinstance(formula, Op)
        and formula.name == "%"
        and "t" not in symbols(formula.args[1])
        and is_wave(Op("sin", formula.args[:1]))
    )


def has_trend(formula: Expr) -> bool:
    """Whether time enters a formula other than through seasons."""
    if not isinstance(formula, Op):
        return "t" in symbols(formula)
    return not (is_wave(formula) or _is_sawtooth(formula)) and any(
        has_trend(part) for part in formula.args
    )


def frequency(model: Model, wave: Expr) -> np.ndarray:
    assert isinstance(wave, Op)
    return np.abs(by_regime(model, derivative(wave.args[0], "t")))


@dataclass(frozen=True)
class Influence:
    """Everything that reaches the growth of a species while it is held at zero.

    Attributes
    ----------
    states : the other states that reach it, directly or through each other.
    linked : those, and the ones that would reach it if it were not exactly zero.
    constant_between_events : whether neither a state nor time enters, so that any step is exact.
    trend : whether time enters other than through seasons.
    closed_classes : how many separate groups of regimes a path may end up in.
    memory, slowest : the longest time over which the start is felt, and what keeps it.
    event_rate, rarest : the lowest rate among the random events that matter, and their name.
    last_date, dated : the time at which the last input or list of dates ends, and which it is.
    """

    states: tuple[str, ...]
    linked: tuple[str, ...]
    constant_between_events: bool
    trend: bool
    closed_classes: int
    memory: float
    slowest: str
    event_rate: float
    rarest: str
    last_date: float
    dated: str


def influence_on(model: Model, species: str, muted: Sequence[str] = ()) -> Influence:
    equations = model.equations
    formulas, states, delays = _upstream(model, species, at_zero=True)
    linked = _upstream(model, species, at_zero=False)[1]
    pulses = _events_of(model, [species, *states])
    names = names_in(formulas)
    memories = [(0.0, "")]
    events = [(math.inf, "")]
    closed_classes, shares = 1, model.stationary

    if any(np.ptp(values) > 0 for name, values in model.values.items() if name in names):
        closed_classes, relaxation = _classes_and_relaxation(model)
        memories.append((relaxation, "the switching"))
        visits = shares * -np.diag(model.generator)
        events += [
            (rate, f"visits to regime {regime}")
            for rate, regime in zip(visits, model.regimes, strict=True)
            if rate > 0
        ]
    jumps = any(equations.states[name].jump is not None for name in (species, *states))
    if jumps and "jumps" not in muted:
        assert equations.jump_rate is not None
        if (rate := by_regime(model, equations.jump_rate) @ shares) > 0:
            events.append((rate, "jumps"))
    dates = [(0.0, "")]
    dates += [(model.inputs[n].times[-1], f"the input {n}") for n in model.inputs.keys() & names]
    for event in pulses:
        what = f"the event '{event.name}'"
        if event.at is not None:
            dates += [(by_regime(model, time)[0], what) for time in event.at]
        elif event.every is not None and event.first is not None:
            memories.append((by_regime(model, event.every)[0] / 2, what))
            memories.append((by_regime(model, event.first)[0] / 5, what))
        elif event.rate is not None and "jumps" not in muted:
            is_steady = event.rate.symbols <= model.parameters.keys()
            if is_steady and (rate := by_regime(model, event.rate) @ shares) > 0:
                events.append((rate, f"events '{event.name}'"))
    for name in states:
        reversion = equations.states[name].reversion
        if reversion is not None:
            pull = by_regime(model, reversion) @ shares
            memories.append((1 / pull if pull > 0 else math.inf, f"the wandering of {name}"))
    memories += [(by_regime(model, equations.delays[d].lag).max(), "the delay") for d in delays]
    for wave in {part for formula in formulas for part in walk(formula) if is_wave(part)}:
        memories += [
            (math.pi / speed, "the season") for speed in frequency(model, wave) if speed > 0
        ]
    for tooth in {part for formula in formulas for part in walk(formula) if _is_sawtooth(part)}:
        assert isinstance(tooth, Op)
        spans = zip(np.abs(by_regime(model, tooth.args[1])), frequency(model, tooth), strict=True)
        memories += [(span / speed / 2, "the season") for span, speed in spans if speed > 0]

    (memory, slowest), (event_rate, rarest) = max(memories), min(events)
    trend = any(has_trend(formula) for formula in formulas)
    constant = not states and names.isdisjoint(("t", *model.inputs))
    return Influence(
        states,
        linked,
        constant,
        trend,
        closed_classes,
        float(memory),
        slowest,
        float(event_rate),
        rarest,
        *max(dates),
    )


def _upstream(
    model: Model, species: str, at_zero: bool
) -> tuple[list[Expr], tuple[str, ...], list[str]]:
    """The formulas, states and delays that a species' equation leads to."""
    equations = model.equations
    seen = set(present_and_past(model, species))
    absent = tuple(seen) if at_zero else ()
    formulas = _all_formulas(model, species, absent)
    states, delays = set(), []
    while fresh := names_in(formulas) - seen:
        seen |= fresh
        for name in fresh:
            if name in equations.states:
                states.add(name)
                formulas += _all_formulas(model, name, absent)
            elif name in equations.delays:
                delay = equations.delays[name]
                delays.append(name)
                formulas += [
                    f for f in (Sym(delay.state), delay.lag, delay.kernel) if f is not None
                ]
    return formulas, tuple(name for name in equations.states if name in states), delays


def _classes_and_relaxation(model: Model) -> tuple[int, float]:
    """How many closed classes a path can reach, and how long the chain takes to forget."""
    reach = reachable(model.generator)
    closed_classes = len({row.tobytes() for row in reach[model.stationary > 0]})
    reached = model.generator[np.ix_(reach[0], reach[0])]
    # Each closed class has an eigenvalue of zero; the next one sets the pace.
    rates = np.sort(np.abs(np.linalg.eigvals(reached).real))[closed_classes:]
    return closed_classes, max((1 / rate if rate else math.inf for rate in rates[:1]), default=0.0)
