"""Find which parameters of a model govern each kind of noise."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from sdewidgets.model import Model
from sdewidgets.model.text.expr import Expr, Num, Op, Sym, symbols

KINDS = ("white", "ou", "jumps")


def intensities(model: Model, kind: str) -> list[tuple[str, Expr]]:
    """The terms that multiply one kind of noise, each with the state that it moves."""
    terms: list[tuple[str, Expr]] = []
    for name, state in model.equations.states.items():
        if kind == "jumps":
            terms += [] if state.jump is None else [(name, state.jump)]
        elif (state.kind == "ou") == (kind == "ou"):
            terms += [(name, term) for term in state.noise.values()]
    return [(name, term) for name, term in terms if term != Num(0.0)]


def noise_parameters(model: Model) -> dict[str, dict[str, str | None]]:
    """For each kind of noise in the model, its parameters and the state that each moves.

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
            for name in _parameters(model, [term]):
                if name not in taken:
                    taken.add(name)
                    found[kind][name] = state
                elif found[kind].get(name, state) != state:
                    found[kind][name] = None
    return found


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
        elsewhere += [state.mean, state.reversion] if state.kind == "ou" else [state.drift]
        elsewhere.append(state.initial)
    for delay in model.equations.delays.values():
        elsewhere += [delay.lag, delay.kernel]
    for event in model.equations.events:
        elsewhere += [*event.terms(), *event.timing()]
    elsewhere += [rate for row in model.switching_rates for rate in row]
    elsewhere += [] if kind == "jumps" else [model.equations.jump_rate]
    used = _parameters(model, elsewhere)
    own = _parameters(model, [term for _, term in intensities(model, kind)])
    return [name for name in own if name not in used]


def scaling_parameters(model: Model, kind: str) -> list[str]:
    """Parameters that, multiplied by a factor, multiply all of one kind of noise by it.

    The list is empty if there are none, as when an intensity is a bare number.
    """
    pure, terms = pure_intensities(model, kind), [term for _, term in intensities(model, kind)]
    # The second choice leaves out a correlation or an exponent, such as rho in s*sqrt(1 - rho^2).
    factors = [name for name in pure if all(_degree(term, [name]) in (0, 1) for term in terms)]
    for names in pure, factors:
        if all(_degree(term, names) == 1 for term in terms):
            return names
    return []


def silenced(model: Model, muted: Sequence[str]) -> Model | None:
    """The model with these kinds of noise at zero, or None if its parameters cannot do it."""
    zeros: dict[str, float] = {}
    for kind in muted:
        names = pure_intensities(model, kind)
        if not all(_vanishes(term, names) for _, term in intensities(model, kind)):
            return None
        zeros.update(dict.fromkeys(names, 0.0))
    if "jumps" in muted and any(event.rate is not None for event in model.events.values()):
        model = model.replace(events={n: e for n, e in model.events.items() if e.rate is None})
    return model.with_params(**zeros) if zeros else model


def _parameters(model: Model, terms: Iterable[Expr | None]) -> list[str]:
    named = [symbols(term) for term in terms if term is not None]
    found = (name for names in named for name in model.parameters if name in names)
    return list(dict.fromkeys(found))


def _degree(term: Expr, names: Sequence[str]) -> int | None:
    """The power of a common factor of `names` that comes out of a term, if it is that simple."""
    if not set(symbols(term)) & set(names):
        return 0
    if not isinstance(term, Op):
        return 1
    parts = [_degree(part, names) for part in term.args]
    degrees = [degree for degree in parts if degree is not None]
    if len(degrees) < len(parts):
        return None
    if term.name == "*":
        return sum(degrees)
    if term.name == "/":
        return degrees[0] - degrees[1]
    if term.name in ("+", "-", "neg") and len(set(degrees)) == 1:
        return degrees[0]
    return None


def _vanishes(term: Expr, names: Sequence[str]) -> bool:
    """Whether a term is surely zero when all of `names` are."""
    if isinstance(term, Sym):
        return term.name in names
    if not isinstance(term, Op):
        return term == Num(0.0)
    zero = [_vanishes(part, names) for part in term.args]
    if term.name == "*":
        return any(zero)
    if term.name == "/":
        return zero[0] and not zero[1]
    return term.name in ("+", "-", "neg", "sqrt", "abs", "sin", "tanh") and all(zero)
