"""The long-run rate at which the logarithm of a rare population grows, as a formula."""

from collections.abc import Iterator
from dataclasses import replace

from sdewidgets.model import Model
from sdewidgets.model.equations import EventEquation
from sdewidgets.model.per_head import PerHead
from sdewidgets.model.text.calculus import over_marks, surviving
from sdewidgets.model.text.draws import over_draws
from sdewidgets.model.text.expr import ONE, ZERO, Expr, Op, call, flatten, to_text

from .expectation import NoFormula, at_zero
from .seasons import eventually, settles
from .spans import Undefined, span_of, span_of_draw, spans_in


class Measured(NoFormula):
    """The growth follows a measured series, so no long-run rate would mean much."""


def log_growth(model: Model, terms: PerHead, own: frozenset[str]) -> Expr:
    """What is left to average over time and regimes, with the names in `own` at zero."""
    equations, state = model.equations, terms.state

    def rare(formula: Expr) -> Expr:
        formula = at_zero(model, formula, own)
        if measured := sorted(formula.symbols & model.inputs.keys()):
            raise Measured(
                f"its growth depends on {measured[0]}, whose measurements say nothing of the "
                "long run"
            )
        return eventually(model, formula)

    drift = rare(state.drift)
    for noise in state.noise.values():
        drift -= rare(noise) ** 2 / 2
    jump = ZERO if state.jump is None else rare(state.jump)
    if jump != ZERO and equations.jump_rate is not None:
        effect = over_marks(call("log", surviving(jump)))
        if equations.compensated:
            effect -= over_marks(jump)
        drift += equations.jump_rate * effect
    for event in events_on(model, terms):
        if event.at is None:  # a finite list leaves no trace in the long run
            draws = {
                name: replace(draw, arguments=tuple(map(rare, draw.arguments)))
                for name, draw in event.draws.items()
            }
            settled = replace(event, draws=draws, rate=event.rate and rare(event.rate))
            drift = _plus(drift, _gain(model, settled, rare(terms.changes[event.name])))
    return drift


def events_on(model: Model, terms: PerHead) -> Iterator[EventEquation]:
    return (e for e in model.equations.events if terms.changes.get(e.name, ZERO) != ZERO)


def _gain(model: Model, event: EventEquation, change: Expr) -> Expr:
    """What an event with this relative change adds to the logarithm in a unit of time."""
    effect = _logarithm(surviving(change))
    mean = over_draws(effect if event.mean_change is None else effect - change, event.draws)
    if mean is None:
        raise NoFormula(f"no exact average over the draws of {event.name} is known")
    if event.every is not None:
        if "t" in mean.symbols:
            raise NoFormula(f"the change at {event.name} varies with the time at which it falls")
        return mean / event.every
    assert event.rate is not None
    try:
        boxes = (spans_in(model, regime) for regime in range(len(model.regimes)))
        never_negative = all(span_of(event.rate, box).low >= 0 for box in boxes)
    except Undefined:
        never_negative = False
    return (event.rate if never_negative else call("max", event.rate, ZERO)) * mean


def _logarithm(share: Expr) -> Expr:
    """log(share), in which an exponential factor, as of a lognormal shock, comes out."""
    rest, exponent = ONE, ZERO
    for above, factor in flatten(share, "*", "/"):
        if isinstance(factor, Op) and factor.name == "exp":
            exponent = exponent + factor.args[0] if above else exponent - factor.args[0]
        else:
            rest = rest * factor if above else rest / factor
    if rest == ONE:
        return exponent
    return call("log", _plus(ZERO, rest)) + exponent


def _plus(total: Expr, more: Expr) -> Expr:
    """A sum as one would write it: 1 - h, not 1 + -h."""
    for added, term in flatten(more, "+", "-"):
        total = total + term if added else total - term
    return total


def early_hazard(model: Model, terms: PerHead) -> str | None:
    """A clause on what may end the population early, where the long-run average does not look."""
    state = terms.state
    shocks: list[tuple[str, Expr, EventEquation | None]] = [("a jump", state.jump or ZERO, None)]
    shocks += [(e.name, terms.changes[e.name], e) for e in events_on(model, terms)]

    def passes(*formulas: Expr) -> bool:
        return any(settles(model, formula) for formula in formulas)

    for regime in range(len(model.regimes)):
        box = spans_in(model, regime)
        for what, change, event in shocks:
            if passes(change, *(event.terms() if event else ())) or (event and event.at):
                try:
                    drawn = (
                        {n: span_of_draw(d, box) for n, d in event.draws.items()} if event else {}
                    )
                    span_of(event.rate or ZERO if event else ZERO, box)
                    spared = span_of(surviving(change), box | drawn).low > 0
                except Undefined:
                    spared = False
                if not spared:
                    return f"{what} may take all of it, or have no value, before the long run"
        for noise in filter(passes, state.noise.values()):
            try:
                span_of(noise, box)
            except Undefined:
                return f"its noise, {to_text(noise)}, may have no value before the long run"
    return None
