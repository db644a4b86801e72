"""The schemes, as formulas: what one step of length h adds to each state."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from sdewidgets.model.equations import Equations, StateEquation
from sdewidgets.model.text.calculus import derivative, over_marks, surviving
from sdewidgets.model.text.expr import ZERO, Expr, Sym, call

METHODS = ("log-euler", "euler", "milstein")
# Each is 1, or 0 when that kind of noise is muted. As coefficients they cost nothing.
GATES = {kind: Sym(f"@gate:{kind}") for kind in ("white", "ou", "jumps")}
H = Sym("@h")  # the length of a piece, which is DT unless an event cuts the step
DT = Sym("@dt")


def increment(brownian: str) -> Sym:
    return Sym(f"@dB:{brownian}")


@dataclass(frozen=True)
class Step:
    """The stepped quantity gains rate h + Σ noise ΔB + correction, and `jump` at an event."""

    in_logs: bool
    rate: Expr
    noise: Mapping[str, Expr]
    correction: Expr = ZERO
    jump: Expr | None = None


def steps(equations: Equations, method: str) -> dict[str, Step]:
    return {name: _step(equations, state, method) for name, state in equations.states.items()}


def _step(equations: Equations, state: StateEquation, method: str) -> Step:
    if state.kind == "ou":
        return _exact_ou(state)
    drift = state.drift
    if equations.compensated and state.jump is not None:
        assert equations.jump_rate is not None
        drift = drift - GATES["jumps"] * equations.jump_rate * over_marks(state.jump)
    if state.kind == "species" and method == "log-euler":
        # Itô's formula: d log x = (growth - noise²/2) dt + noise dB + log(1 + jump) dN
        noise = _gated(state)
        rate = drift - sum((g**2 / 2 for g in noise.values()), ZERO)
        return Step(True, rate, noise, jump=state.jump and call("log", surviving(state.jump)))
    correction = _milstein(equations, state) if method == "milstein" else ZERO
    jump = state.jump and _absolute(state, state.jump)
    return Step(False, _absolute(state, drift), _diffusion(state), correction, jump)


def _gated(state: StateEquation) -> dict[str, Expr]:
    gate = GATES["ou" if state.kind == "ou" else "white"]
    return {brownian: gate * noise for brownian, noise in state.noise.items()}


def _absolute(state: StateEquation, term: Expr) -> Expr:
    return Sym(state.name) * term if state.kind == "species" else term


def _diffusion(state: StateEquation) -> dict[str, Expr]:
    return {brownian: _absolute(state, noise) for brownian, noise in _gated(state).items()}


def _exact_ou(state: StateEquation) -> Step:
    """g ← mean + (g - mean) e^(-βh) + noise √((1 - e^(-2βh))/2β) Z, with ΔB = √h Z."""
    assert state.reversion is not None
    decay = -state.reversion * H
    pull = call("exprel", decay)
    spread = call("sqrt", pull * (1 + decay * pull / 2))  # under the root is exprel(2 decay)
    noise = {brownian: g * spread for brownian, g in _gated(state).items()}
    return Step(False, state.drift * pull, noise)


def _milstein(equations: Equations, state: StateEquation) -> Expr:
    """½ Σ (g_j · ∇)g_k (ΔB_j ΔB_k - h [j = k]). Lévy areas are left out."""
    total = ZERO
    for k, noise in _diffusion(state).items():
        for other in equations.states.values():
            slope = derivative(noise, other.name)
            for j, push in _diffusion(other).items():
                product = increment(j) * increment(k) - (H if j == k else ZERO)
                total = total + push * slope / 2 * product
    return total
