"""Find which parameters of a model govern each kind of noise."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

from sdewidgets.analysis.groups.mean_field import event_drift
from sdewidgets.model import OU, Model, Species
from sdewidgets.model.symbolic.expr import ONE, ZERO, Expr, Sym, substitute, to_text
from sdewidgets.model.symbolic.zeros import is_zero

KINDS = ("white", "ou", "jumps")


def intensities(model: Model, kind: str) -> list[tuple[str, Expr]]:
    """The diffusion coefficients or jumps of one kind of noise, each with its state."""
    terms: list[tuple[str, Expr]] = []
    for name, state in model.equations.states.items():
        if kind == "jumps" and state.jump is not None:
            terms.append((name, state.jump))
        elif kind == state.noise_source:
            terms += [(name, term) for term in state.noise.values()]
    return [(name, term) for name, term in terms if term != ZERO]


def noise_parameters(model: Model) -> dict[str, dict[str, str | None]]:
    """For each kind of noise in the model, its parameters and the state that each drives.

    Events that come at a rate count as jumps, and so do the draws of those at fixed times.
    """
    found: dict[str, dict[str, str | None]] = {}
    taken: set[str] = set()
    for kind in KINDS:
        terms: list[tuple[str | None, Expr | None]] = [*intensities(model, kind)]
        if kind == "jumps":
            terms += _event_noise(model)
        if not terms:
            continue
        if kind == "ou":
            terms += [(name, model.equations.states[name].reversion) for name, _ in terms if name]
        if kind == "jumps":
            terms.insert(0, (None, model.equations.jump_rate))
        found[kind] = {}
        for state, term in terms:
            is_diffusion = kind != "jumps" and (state, term) in intensities(model, kind)
            names = _parameters(model, [term])
            for name in _intensity_parameters(model, term) if term and is_diffusion else names:
                if name not in taken:
                    taken.add(name)
                    found[kind][name] = state
                elif found[kind].get(name, state) != state:
                    found[kind][name] = None
    return found


def noise_only(model: Model) -> set[str]:
    """Those of `noise_parameters` that take no part in the deterministic dynamics."""
    found = {name for names in noise_parameters(model).values() for name in names}
    return found - _dynamic_parameters(model)


def _dynamic_parameters(model: Model) -> set[str]:
    """The parameters of the drifts, and of the rates of events such as births and infections."""
    states, events = model.equations.states, model.equations.events
    terms: list[Expr | None] = [state.drift for state in states.values() if not state.is_ou]
    terms += [e.rate for e in events if e.rate is not None and e.rate.symbols & states.keys()]
    return set(_parameters(model, terms))


def _intensity_parameters(model: Model, term: Expr) -> list[str]:
    """The parameters that set a diffusion coefficient: s in s*S*I/N, and N in sqrt(p/N)."""
    names, dynamic = _parameters(model, [term]), _dynamic_parameters(model)
    factors = [name for name in names if is_homogeneous(term, name)]
    divisors = [name for name in names if factors and is_homogeneous(ONE / term, name)]
    own = [name for name in names if name not in dynamic and name not in divisors]
    return own if set(own) & set(factors) else [*factors, *own]


def _event_noise(model: Model) -> Iterator[tuple[str | None, Expr]]:
    for event in model.equations.events:
        state = next(iter(event.change)) if len(event.change) == 1 else None
        if event.rate is not None:
            yield state, event.rate
            yield from event.change.items()
        yield from ((state, part) for draw in event.draws.values() for part in draw.arguments)


def pure_intensities(model: Model, kind: str) -> list[str]:
    """The parameters that appear in one kind of noise and nowhere else in the equations."""
    elsewhere: list[Expr | None] = [
        term for other in KINDS if other != kind for _, term in intensities(model, other)
    ]
    for state in model.equations.states.values():
        elsewhere += [state.mean, state.reversion] if state.is_ou else [state.drift]
        elsewhere.append(state.initial)
    for delay in model.equations.delays.values():
        elsewhere += [delay.lag, delay.kernel]
    for event in model.equations.events:
        elsewhere += [*event.terms(), *event.timing()]
    elsewhere += [rate for row in model.switching_rates for rate in row]
    if kind != "jumps":
        elsewhere.append(model.equations.jump_rate)
    used = _parameters(model, elsewhere)
    own = _parameters(model, [term for _, term in intensities(model, kind)])
    return [name for name in own if name not in used]


def scaling_parameters(model: Model, kind: str) -> list[str]:
    """Parameters that, multiplied by a factor, multiply all of one kind of noise by it.

    The list is empty if there are none, as when an intensity is a bare number.
    """
    pure, terms = pure_intensities(model, kind), [term for _, term in intensities(model, kind)]
    # The second choice leaves out a correlation or an exponent, such as rho in s*sqrt(1 - rho^2).
    factors = [
        name
        for name in pure
        if all(is_homogeneous(term, name) for term in terms if name in term.symbols)
    ]
    for names in pure, factors:
        if all(is_homogeneous(term, *names) for term in terms):
            return names
    return []


def silenced(model: Model, muted: Sequence[str]) -> Model | None:
    """The model with these kinds of noise at zero, or None if its parameters cannot do it."""
    zeros: dict[str, float] = {}
    for kind in muted:
        names = pure_intensities(model, kind)
        off = dict.fromkeys(names, ZERO)
        if not all(is_zero(substitute(term, off), {}) for _, term in intensities(model, kind)):
            return None
        zeros |= dict.fromkeys(names, 0.0)
    if "jumps" in muted and any(event.rate is not None for event in model.events.values()):
        model = model.replace(events={n: e for n, e in model.events.items() if e.rate is None})
    return model.with_params(**zeros) if zeros else model


def mean_field(model: Model) -> Model:
    """The model with each event that comes at a rate replaced by its mean effect on the drifts."""
    timed = {name: event for name, event in model.events.items() if event.rate is None}
    if len(timed) == len(model.events):
        return model
    states = dict(model.states)
    for name, state in states.items():
        if (drift := event_drift(model, name)) == ZERO:
            continue
        if isinstance(state, Species):
            states[name] = replace(state, growth=f"({state.growth}) + {to_text(drift / Sym(name))}")
        elif not isinstance(state, OU):
            states[name] = replace(state, drift=f"({state.drift}) + {to_text(drift)}")
    try:
        return model.replace(states=states, events=timed)
    except ValueError:
        raise ValueError(
            "The noise-free path cannot be drawn: the mean effect of this model's events has no "
            "formula. Draw the mean of the paths instead."
        ) from None


def _parameters(model: Model, terms: Iterable[Expr | None]) -> list[str]:
    named = [term.symbols for term in terms if term is not None]
    found = (name for names in named for name in model.parameters if name in names)
    return list(dict.fromkeys(found))


@lru_cache(maxsize=256)  # the controls ask again at every change
def is_homogeneous(term: Expr, *names: str) -> bool:
    """Whether multiplying these parameters by any factor multiplies the term by it."""
    factor = Sym("@factor")
    scaled = substitute(term, {name: factor * Sym(name) for name in names})
    return is_zero(scaled - factor * term, {})
