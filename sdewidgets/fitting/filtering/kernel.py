"""A model's kernel for the filter: the scheme's rates and its noise's covariance, at points."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path

from sdewidgets.engine.codegen.algebra import gather_constants
from sdewidgets.engine.codegen.emitter import Emitter
from sdewidgets.engine.schemes.steps import steps
from sdewidgets.model.equations import Equations, StateEquation
from sdewidgets.model.text.calculus import derivative
from sdewidgets.model.text.expr import TIME, ZERO, Expr, Num, Op, Sym, call, is_stepwise
from sdewidgets.model.text.names import Names

from . import layout as at

_HEADER = '''"""A model's terms for the filter, written by sdewidgets."""

from numba import cfunc

from sdewidgets.engine.simd.elementary import *
from sdewidgets.engine.simd.lanes import *
from sdewidgets.fitting.filtering.compiled.native import KERNEL


@cfunc(KERNEL, cache=True, error_model="numpy")
'''


@dataclass(frozen=True)
class Terms:
    source: str
    coefficients: tuple[Expr, ...]
    timed: tuple[Expr, ...]  # the rates and noises that depend on time or on an input
    is_linear: bool  # with noise that no state changes, so that one pass is exact
    noise_varies: bool


@lru_cache(maxsize=64)
def terms(equations: Equations, logs: frozenset[str]) -> Terms:
    """The states in `logs` are followed as logarithms, and the others as they are."""
    names, drivers = list(equations.states), [TIME.name, *equations.inputs]
    whole = {n for n in names if equations.states[n].kind == "compartment"} - logs
    states = Names((n, _followed(state, n in logs)) for n, state in equations.states.items())
    scheme = steps(replace(equations, states=states), "log-euler").values()
    rates = [_guarded(step.rate, whole) for step in scheme]
    noises = [{b: _guarded(g, whole) for b, g in step.noise.items()} for step in scheme]
    covariance = [
        sum((first[b] * second[b] for b in first if b in second), ZERO)
        for first in noises
        for second in noises
    ]
    out = Emitter({*names, *drivers}, {n: f"x{i}" for i, n in enumerate(names) if n in logs})
    with out.block("def compiled(job):"):
        out.line("coefficients, clock = floats_at(job.in_force), floats_at(job.clock)")
        out.line("points, terms = floats_at(job.points), floats_at(job.terms)")
        for i, name in enumerate(drivers):
            out.bind(Sym(name), out.assign(f"load(clock, {at.DRIVERS + i})"))
        with out.block(f"for point in range({1 + 2 * len(names)}):"):
            for i, name in enumerate(names):
                out.line(f"x{i} = load(points, {len(names)} * point + {i})")
                out.bind(Sym(name), out.assign(f"exp(x{i})") if name in logs else f"x{i}")
            for i, term in enumerate(formulas := rates + covariance):
                value = out.value(gather_constants(term, out.moving))
                out.line(f"store(terms, {len(formulas)} * point + {i}, {value})")
    noise_varies = any(term.symbols & {*names} for term in covariance)
    bends = any(
        rate.symbols & logs or any(derivative(rate, n).symbols & {*names} for n in names)
        for rate in rates
    ) or any(is_stepwise(rate) and rate.symbols & {*names} for rate in rates)
    timed = [t for s in equations.states.values() for t in s.terms() if t.symbols & {*drivers}]
    return Terms(
        _HEADER + "\n".join(out.lines) + _fingerprint(),
        tuple(out.coefficients),
        tuple(timed),
        not (bends or noise_varies),
        noise_varies,
    )


def _followed(state: StateEquation, in_logs: bool) -> StateEquation:
    """The state as a species or a variable, whose step the engine writes as a rate and a noise."""
    if state.kind == "species":
        return state
    if not in_logs:
        return replace(state, kind="variable")
    x = Sym(state.name)
    noise = Names((brownian, term / x) for brownian, term in state.noise.items())
    return replace(state, kind="species", drift=state.drift / x, noise=noise)


def _guarded(expr: Expr, whole: set[str]) -> Expr:
    """A Gaussian reaches below zero, where a compartment's roots and powers take it as empty."""
    if not isinstance(expr, Op) or expr.symbols.isdisjoint(whole):
        return expr
    first, *rest = (_guarded(arg, whole) for arg in expr.args)
    is_root = expr.name == "**" and not (isinstance(rest[0], Num) and rest[0].value % 1 == 0)
    if is_root or expr.name in ("sqrt", "log"):
        first = call("max", first, Num(1e-300))
    return Op(expr.name, (first, *rest))


@cache
def driver_source() -> str:
    return (Path(__file__).parent / "compiled" / "driver.py").read_text("utf-8") + _fingerprint()


@cache
def _fingerprint() -> str:
    """A comment that makes the cache notice an edit to the filter's compiled files."""
    here = Path(__file__).parent
    files = [here / "layout.py", *sorted(here.glob("compiled/*.py"))]
    return f"\n# {hashlib.sha256(b''.join(file.read_bytes() for file in files)).hexdigest()}\n"
