"""The schemes, as formulas: what one step of length h adds to each state."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from sdewidgets.model.equations import Equations, StateEquation
from sdewidgets.model.text.calculus import derivative, over_marks, surviving
from sdewidgets.model.text.expr import ZERO, Expr, Num, Sym, call, substitute

from .compartments import as_species, is_flowing, moves_a_flow, per_head

METHODS = ("log-euler", "euler", "milstein")
# Each is 1, or 0 when that kind of noise is muted. As coefficients they cost nothing.
GATES = {kind: Sym(f"@gate:{kind}") for kind in ("white", "ou", "jumps")}
H = Sym("@h")  # the length of a piece, which is DT unless an event cuts the step
DT = Sym("@dt")
_NEAR_ZERO = Num(1e-100)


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
    # For a compartment that is stepped whole: the noise that multiplies it exactly, which `noise`
    # leaves out, and the drift of its logarithm next to zero, which has no bound if it can empty.
    noise_per_head: Mapping[str, Expr] = field(default_factory=dict)
    at_zero: Expr | None = None

    @property
    def is_moving(self) -> bool:
        """Whether the state changes between events."""
        terms = (self.rate, *self.noise.values(), *self.noise_per_head.values())
        return any(term != ZERO for term in terms)


def steps(equations: Equations, method: str) -> dict[str, Step]:
    states = {name: _compensated(equations, state) for name, state in equations.states.items()}
    in_logs = method == "log-euler" and as_species(equations, states)
    found = {}
    for name, state in states.items():
        if not is_flowing(state):
            found[name] = _step(equations, state, method)
        elif in_logs:
            found[name] = _as_species(equations, state)
        else:
            found[name] = _whole_compartment(equations, state, method)
    return found


def _compensated(equations: Equations, state: StateEquation) -> StateEquation:
    """The state with the mean effect of compensated events taken out of its drift."""
    for event in equations.events:
        if event.rate is not None and (mean := (event.mean_change or {}).get(state.name)):
            if state.kind == "species":
                mean = per_head(mean, state.name) or mean / Sym(state.name)
            loss = GATES["jumps"] * call("max", event.rate, ZERO) * mean
            state = replace(state, drift=state.drift - loss)
    if equations.compensated and state.jump is not None:
        assert equations.jump_rate is not None
        loss = GATES["jumps"] * equations.jump_rate * over_marks(state.jump)
        state = replace(state, drift=state.drift - loss)
    return state


def _as_species(equations: Equations, state: StateEquation) -> Step:
    def divided(term: Expr) -> Expr:
        quotient = per_head(term, state.name)
        assert quotient is not None
        return quotient

    noise = {brownian: divided(term) for brownian, term in state.noise.items()}
    species = replace(state, kind="species", drift=divided(state.drift), noise=noise, jump=None)
    return _step(equations, species, "log-euler")


def _whole_compartment(equations: Equations, state: StateEquation, method: str) -> Step:
    step, exact = _step(equations, state, method), {}
    for brownian, term in step.noise.items() if method == "log-euler" else ():
        if not moves_a_flow(equations, brownian) and (quotient := per_head(term, state.name)):
            exact[brownian] = quotient
    noise = {brownian: term for brownian, term in step.noise.items() if brownian not in exact}
    x = Sym(state.name)
    # Just under a half, as an inflow that exactly matches the noise still keeps it from zero.
    log_drift = step.rate / x - sum(((g / x) ** 2 * (0.5 - 1e-12) for g in noise.values()), ZERO)
    at_zero = substitute(log_drift, {state.name: _NEAR_ZERO})
    return replace(step, noise=noise, noise_per_head=exact, at_zero=at_zero)


def _step(equations: Equations, state: StateEquation, method: str) -> Step:
    if state.kind == "ou":
        return _exact_ou(state)
    drift = state.drift
    if state.kind == "species" and method == "log-euler":
        # Itô's formula: d log x = (growth - noise²/2) dt + noise dB + log(1 + jump) dN
        noise = _gated(state)
        rate = drift - sum((g**2 / 2 for g in noise.values()), ZERO)
        return Step(True, rate, noise, jump=state.jump and call("log", surviving(state.jump)))
    correction = _milstein(equations, state) if method == "milstein" else ZERO
    # A compartment's jump is made as an event's change is, so that it stops at zero.
    jump = state.jump and _absolute(state, state.jump) if state.kind != "compartment" else None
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
