"""A model's equations, parsed once: the kernel, the typesetting and the controls all read these."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import limits
from .pieces import OU, Species, State, Text
from .spec.specification import Specification
from .text.evaluate import evaluate
from .text.expr import MARK, PAST, TIME, Expr, Sym
from .text.names import Names
from .text.parser import Scope, in_order_of_use, parse


@dataclass(frozen=True)
class StateEquation:
    """One state's terms. For a species they are per head."""

    name: str
    kind: str  # "species", "variable" or "ou"
    drift: Expr
    noise: Mapping[str, Expr]  # by Brownian motion; the state's own is "@" and its name
    jump: Expr | None
    initial: Expr
    mean: Expr | None = None
    reversion: Expr | None = None

    def terms(self) -> Iterator[Expr]:
        yield self.drift
        yield from self.noise.values()
        if self.jump is not None:
            yield self.jump


@dataclass(frozen=True)
class DelayEquation:
    state: str
    lag: Expr
    kernel: Expr | None


@dataclass(frozen=True)
class Equations:
    """All that shapes a model's dynamics, apart from numbers."""

    states: Mapping[str, StateEquation]
    delays: Mapping[str, DelayEquation]
    jump_rate: Expr | None
    compensated: bool
    definitions: Mapping[str, Expr]
    order: tuple[
        str, ...
    ]  # of states and delays: it shapes a kernel, and mappings compare without it

    @property
    def brownians(self) -> tuple[str, ...]:
        return tuple({name: None for state in self.states.values() for name in state.noise})

    def formulas(self) -> Iterator[Expr]:
        """Every formula that a run depends on."""
        for state in self.states.values():
            yield from (*state.terms(), state.initial)
        for delay in self.delays.values():
            yield from filter(None, (delay.lag, delay.kernel))
        if self.jump_rate is not None:
            yield self.jump_rate

    def history(self, name: str, values: Mapping[str, Any], t: Any) -> Any:
        """A state at times t <= 0, given one value for each parameter."""
        initial = self.states[name].initial
        # Only an OU process that starts at its mean can lean on the start of other states.
        others = {n: self.history(n, values, t) for n in initial.symbols & self.states.keys()}
        return evaluate(initial, {**values, **others, "t": t}) + np.zeros(np.shape(t))


def parse_equations(spec: Specification, *, expand: bool = True) -> Equations:
    """Parse a model's dynamics. Without `expand`, definitions keep their names."""
    reader = _Reader(spec, expand)
    equations = Equations(
        Names((name, reader.state(name, state)) for name, state in spec.states.items()),
        Names(
            (
                name,
                DelayEquation(
                    delay.state,
                    reader.constant(delay.lag, f"the lag of '{name}'"),
                    None
                    if delay.kernel is None
                    else reader.constant(delay.kernel, f"the kernel of '{name}'", s=PAST),
                ),
            )
            for name, delay in spec.delays.items()
        ),
        reader.constant(spec.jumps.rate, "the jump rate") if spec.jumps else None,
        bool(spec.jumps and spec.jumps.compensated),
        Names(reader.definitions),
        (*spec.states, *spec.delays),
    )
    _check_whole(equations)
    return equations


class _Reader:
    """Parses each piece of text against the names that it may use."""

    def __init__(self, spec: Specification, expand: bool) -> None:
        self.spec = spec
        self.names: dict[str, Expr] = {
            name: Sym(name) for name in (*spec.states, *spec.parameters, *spec.delays, "t")
        }
        self.refused = {"mark": "it belongs in a jump", "s": "it belongs in a delay's kernel"}
        self.definitions: dict[str, Expr] = {}
        later = dict.fromkeys(spec.definitions, "the definitions would go round in a circle")
        for name in in_order_of_use(spec.definitions, "definition"):
            text = spec.definitions[name]
            scope = Scope(self.names, self.refused | later)
            self.definitions[name] = parse(text, scope, f"the definition of '{name}'")
            self.names[name] = self.definitions[name] if expand else Sym(name)
        self.expand = expand

    def dynamic(self, text: Text, where: str, **special: Expr) -> Expr:
        return parse(text, Scope(self.names | special, self.refused), where)

    def constant(self, text: Text, where: str, **special: Expr) -> Expr:
        """Text that may use parameters and the `special` names alone."""
        if not self.expand:  # the expanded parse has checked it already
            return self.dynamic(text, where, **special)
        allowed = {*self.spec.parameters, *(n for e in special.values() for n in e.symbols)}
        names = {name: expr for name, expr in self.names.items() if expr.symbols <= allowed}
        why = "use only parameters" + "".join(f" and {name}" for name in special)
        refused = self.refused | dict.fromkeys(self.names, why)
        return parse(text, Scope(names | special, refused), where)

    def state(self, name: str, state: State) -> StateEquation:
        given = state.noise if isinstance(state.noise, Mapping) else {f"@{name}": state.noise}
        noise = Names(
            (source, self.dynamic(text, f"the noise of '{name}'"))
            for source, text in sorted(given.items())
            if text is not None
        )
        initial = None
        if state.initial is not None:
            initial = self.constant(state.initial, f"the initial value of '{name}'", t=TIME)
        if isinstance(state, OU):
            mean = self.dynamic(state.mean, f"the mean of '{name}'")
            reversion = self.dynamic(state.reversion, f"the reversion of '{name}'")
            if initial is None:
                self.check_start_at_mean(name, mean)
            drift = reversion * (mean - Sym(name))
            return StateEquation(name, "ou", drift, noise, None, initial or mean, mean, reversion)
        assert initial is not None
        jump = None
        if state.jump is not None:
            jump = self.dynamic(state.jump, f"the jump of '{name}'", mark=MARK)
        if isinstance(state, Species):
            growth = self.dynamic(state.growth, f"the growth of '{name}'")
            return StateEquation(name, "species", growth, noise, jump, initial)
        drift = self.dynamic(state.drift, f"the drift of '{name}'")
        return StateEquation(name, "variable", drift, noise, jump, initial)

    def check_start_at_mean(self, name: str, mean: Expr) -> None:
        unknown = {n for n, state in self.spec.states.items() if state.initial is None}
        if mean.symbols & (unknown | set(self.spec.delays)):
            raise ValueError(
                f"'{name}' cannot start at its mean, which depends on a delay or on a state with "
                "no initial value. Give it an initial value."
            )


def shadowing_warnings(
    spec: Specification, equations: Equations, *, only_unused: bool = False
) -> Iterator[str]:
    """A sentence for each text in which a built-in name hides one of the model's own.

    It is no error: the built-in name may be what was meant, and saved files must open. That is
    unlikely of a name that the equations use nowhere else, which `only_unused` picks out.
    """
    constants = {*spec.parameters, *spec.definitions}
    own = constants | set(equations.order)
    if own.isdisjoint(("mark", "s")):
        return
    if only_unused:
        own -= {*equations.order, *(n for formula in equations.formulas() for n in formula.symbols)}
    for name, state in equations.states.items():
        if "mark" in own and state.jump is not None and MARK.name in state.jump.symbols:
            yield (
                f"In the jump of '{name}', 'mark' is the random mark, uniform on (0, 1), and not "
                "the model's own 'mark'. Give the model's another name."
            )
    for name, delay in equations.delays.items():
        # A kernel can use no state, so a state called s leaves no doubt.
        if "s" in own & constants and delay.kernel and PAST.name in delay.kernel.symbols:
            yield (
                f"In the kernel of '{name}', 's' is the time before now, and not the model's own "
                "'s'. Give the model's another name."
            )


def _check_whole(equations: Equations) -> None:
    jumping = [name for name, state in equations.states.items() if state.jump is not None]
    if jumping and equations.jump_rate is None:
        raise ValueError(
            f"'{jumping[0]}' has a jump, but the model has no clock for it. Add jumps=Jumps(rate)."
        )
    if len(equations.brownians) > limits.BROWNIAN_MOTIONS:
        raise ValueError(f"Reduce the Brownian motions to {limits.BROWNIAN_MOTIONS} or fewer.")
    size = sum(term.size for state in equations.states.values() for term in state.terms())
    if size > limits.MODEL_SIZE:
        raise ValueError(
            f"The equations have {size:,} terms in all, with their definitions written out. "
            f"Reduce them to {limits.MODEL_SIZE:,}."
        )
