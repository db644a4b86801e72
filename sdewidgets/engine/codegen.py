"""Write a model's kernel: the function that takes one block of paths through a run of steps."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from ..model.equations import Equations
from ..model.expr import MARK, TIME, ZERO, Expr, Op, Sym, substitute
from . import layout as at
from .algebra import fragile_names, gather_constants
from .emitter import Emitter
from .schemes import H, Step, increment, steps

DT = Sym("@dt")
FAINT = -18.0  # the logarithm below which a species in a denominator needs care

_HEADER = '''"""A model's kernel, written by sdewidgets. Every variable holds eight paths."""

from numba import cfunc, int64, void

from sdewidgets.engine.emitter import MARK_POINTS
from sdewidgets.engine.simd.elementary import *
from sdewidgets.engine.simd.lanes import *
from sdewidgets.engine.simd.wide import *


@cfunc(void(pointer, pointer, int64, int64), cache=True, error_model="numpy")
'''


@dataclass(frozen=True)
class Plan:
    """A kernel's source, and what it needs in order to run."""

    source: str
    coefficients: tuple[Expr, ...]  # formulas in the parameters, evaluated once a regime
    streams: tuple[int, ...]  # the random stream of each Brownian motion
    steps: dict[str, Step]
    fragile: frozenset[str]  # species and their delays whose underflow would break a formula


@lru_cache(maxsize=64)
def plan(equations: Equations, method: str) -> Plan:
    return _Writer(equations, method).write()


def _streams(equations: Equations) -> tuple[int, ...]:
    """A state's own motion goes by the state's place, so that adding another moves none."""
    names = [f"@{name}" for name in equations.states]
    shared = sorted(name for name in equations.brownians if name not in names)
    return tuple(
        names.index(name) if name in names else 1000 + shared.index(name)
        for name in equations.brownians
    )


class _Writer:
    def __init__(self, equations: Equations, method: str) -> None:
        self.equations = equations
        self.steps = steps(equations, method)
        self.index = {name: i for i, name in enumerate(self.steps)}
        self.logs = {n: f"log{i}" for n, i in self.index.items() if self.steps[n].in_logs}
        self.stepped = {n: self.logs.get(n, f"x{i}") for n, i in self.index.items()}
        self.watched = [  # species that can go negative
            n for n, s in equations.states.items() if s.kind == "species" and n not in self.logs
        ]
        self.vanishing = {
            *self.logs,
            *(n for n, d in equations.delays.items() if d.state in self.logs),
        }
        self.fragile: set[str] = set()
        self.moving = {*self.steps, *equations.delays, TIME.name, MARK.name, H.name}
        self.moving |= {increment(name).name for name in equations.brownians}
        self.first_delay = at.state_row(len(self.steps))
        self.out = Emitter(self.moving, self.logs, self.first_delay + len(equations.delays))

    def write(self) -> Plan:
        out = self.out
        with out.block("def compiled(state, rows, count, jumping):"):
            out.line("align_stack(count)")
            for variable, row in self.carried():
                out.line(f"{variable} = load(state, {row})")
            for name, i in self.index.items():
                out.bind(Sym(name), f"x{i}")
            for i, name in enumerate(self.equations.delays):
                out.bind(Sym(name), out.assign(f"load(state, {self.first_delay + i})"))
            # With delays the driver asks for one step at a time, and a loop would only cost.
            with out.block(f"for step in range({1 if self.equations.delays else 'count'}):"):
                self.write_step()
            if any(step.jump for step in self.steps.values()):
                with out.block("if jumping:"):
                    self.write_jump()
            for variable, row in self.carried():
                out.line(f"store(state, {row}, {variable})")
        source = _HEADER + "\n".join(out.lines) + "\n"
        streams = _streams(self.equations)
        return Plan(source, tuple(out.coefficients), streams, self.steps, frozenset(self.fragile))

    def carried(self) -> list[tuple[str, int]]:
        rows = {"area": at.AREA, "lowest": at.LOWEST}
        carried = []
        for name, i in self.index.items():
            carried.append((self.stepped[name], at.state_row(i, at.STEPPED)))
            carried += [(f"{stem}{i}", at.state_row(i, row)) for stem, row in rows.items()]
            carried.append((f"x{i}", at.state_row(i, at.VALUE)))
        return carried

    def write_step(self) -> None:
        out, brownians = self.out, self.equations.brownians
        out.line(f"row = step * {at.INCREMENTS + len(brownians)}")
        inputs = {H: at.LENGTH, TIME: at.START}
        inputs |= {increment(name): at.INCREMENTS + i for i, name in enumerate(brownians)}
        for symbol, row in inputs.items():
            out.bind(symbol, out.assign(f"load(rows, row + {row})"))
        h = out.value(H)
        terms = [t for s in self.steps.values() for t in (s.rate, *s.noise.values(), s.correction)]
        values = iter(self.values(terms))
        results = {}
        for name, step in self.steps.items():
            rate, total = next(values), self.stepped[name]
            for brownian in step.noise:
                total += f" + {next(values)} * {out.value(increment(brownian))}"
            correction = next(values)
            total += f" + {correction}" * (step.correction != ZERO)
            results[name] = out.assign(f"{total} + {rate} * {h}")
        for name, i in self.index.items():
            out.line(f"before = x{i}")
            self.write_update(name, results[name])
            out.line(f"area{i} = area{i} + (before + x{i}) * {h}")
        self.write_checks(f"{out.value(TIME)} + {h}")

    def write_jump(self) -> None:
        out = self.out
        out.bind(TIME, out.assign(f"load(state, {at.NOW})"))
        out.bind(MARK, out.assign(f"load(state, {at.MARK})"))
        hit = out.assign(f"{out.value(MARK)} > splat(0.0)")
        jumps = {name: step.jump for name, step in self.steps.items() if step.jump}
        results = [
            out.assign(f"where({hit}, {self.stepped[name]} + {size}, {self.stepped[name]})")
            for name, size in zip(jumps, self.values(list(jumps.values())), strict=True)
        ]
        for name, result in zip(jumps, results, strict=True):
            self.write_update(name, result)
        self.write_checks(out.value(TIME))

    def write_update(self, name: str, result: str) -> None:
        i, stepped = self.index[name], self.stepped[name]
        self.out.line(f"{stepped} = {result}")
        self.out.line(f"lowest{i} = lesser(lowest{i}, {stepped})")
        if name in self.logs:
            self.out.line(f"x{i} = exp({stepped})")

    def write_checks(self, time: str) -> None:
        """Note when each state first fails or goes negative. One test covers the usual step."""
        out = self.out
        probes = {n: f"x{i}" + f" + log{i}" * (n in self.logs) for n, i in self.index.items()}
        negative = {name: f"(x{self.index[name]} < splat(0.0))" for name in self.watched}
        anything = " | ".join([f"not_finite({' + '.join(probes.values())})", *negative.values()])
        with out.block(f"if any_of({anything}):"):
            out.line(f"now = {time}")
            for name, i in self.index.items():
                out.line(
                    f"note(state, {at.state_row(i, at.FAILED_AT)}, not_finite({probes[name]}), now)"
                )
                if name in negative:
                    out.line(
                        f"note(state, {at.state_row(i, at.NEGATIVE_AT)}, {negative[name]}, now)"
                    )

    def values(self, terms: Sequence[Expr]) -> list[str]:
        """Compute formulas the quick way, then mend the lanes in which that is not good enough."""
        out = self.out
        terms = [gather_constants(term, self.moving) for term in terms]
        self.write_transitions(terms)
        results = [out.assign(out.value(term)) for term in terms]
        risks = [fragile_names(term, self.vanishing) for term in terms]
        names = set().union(*risks)
        for term, risk in zip(terms, risks, strict=True):
            self.fragile |= term.symbols & self.vanishing if risk else set()
        # A delayed value in a denominator is faint only where its species has been.
        delays = self.equations.delays
        logs = sorted({self.logs[delays[n].state if n in delays else n] for n in names})
        if logs:
            faint = out.assign(" | ".join(f"({log} < splat({FAINT}))" for log in logs))
            with out.block(f"if any_of({faint}):"):
                for term, risk, result in zip(terms, risks, results, strict=True):
                    if risk:
                        out.line(f"{result} = where({faint}, {out.careful_value(term)}, {result})")
        return results

    def write_transitions(self, terms: Sequence[Expr]) -> None:
        """An OU transition's factors are coefficients, except in a step that an event has cut."""
        out = self.out
        factors = dict.fromkeys(factor for term in terms for factor in self.transitions(term))
        if not factors:
            return
        results = [out.assign(out.value(substitute(f, {H.name: DT}))) for f in factors]
        cut = out.assign(f"{out.value(H)} < {out.value(DT)}")
        with out.block(f"if any_of({cut}):"):
            for factor, result in zip(factors, results, strict=True):
                out.line(f"{result} = where({cut}, {out.value(factor)}, {result})")
        out.known.update(zip(factors, results, strict=True))

    def transitions(self, expr: Expr) -> Iterator[Expr]:
        if not isinstance(expr, Op) or H.name not in expr.symbols:
            return
        if expr.name in ("sqrt", "exprel") and expr.symbols & self.moving == {H.name}:
            yield expr
        else:
            for arg in expr.args:
                yield from self.transitions(arg)
