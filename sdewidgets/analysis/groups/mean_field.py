"""Questions about a model's mean-field equations, in which noise and events count by their mean.

They are answered numerically, at random states with a fixed seed, so the answers depend neither on
how a formula is written nor on the order of the states.
"""

from collections.abc import Iterable, Sequence, Set
from functools import lru_cache
from typing import Any

import numpy as np

from sdewidgets.model import Model
from sdewidgets.model.equations import EventEquation
from sdewidgets.model.symbolic.calculus import over_marks
from sdewidgets.model.symbolic.draws import over_draws
from sdewidgets.model.symbolic.evaluate import evaluate
from sdewidgets.model.symbolic.expr import (
    MARK,
    ONE,
    ZERO,
    Expr,
    Num,
    Sym,
    call,
    flatten,
    substitute,
)

ROUNDING = 1e-10
_STANDARD_MEANS = {"normal": 0.0, "uniform": 0.5, "exponential": 1.0}
_SAMPLES = 2048
# Sizes of a state that is scarce, and of one that is absent. Zero itself would give 0/0.
_SCARCE = 1e-9
_ABSENT = 1e-100
# A drift below this comes only from absent states.
_NEGLIGIBLE = 1e-50


def standardised_change(event: EventEquation, name: str) -> Expr:
    """An event's change of a state, in terms of draws with location 0 and scale 1."""
    standard = {key: draw.location + draw.scale * Sym(key) for key, draw in event.draws.items()}
    return substitute(event.change.get(name, ZERO), standard)


def mean_drift(
    model: Model, name: str, t_end: float | None = None, muted: Set[str] = frozenset()
) -> Expr:
    """A state's expected rate of change, with jumps and events spread evenly over time.

    Events at fixed times are averaged up to `t_end`, or else over the long run. Draws that cannot
    be separated from the states are put at their means.
    """
    equations, state = model.equations, model.equations.states[name]
    drift = state.total(state.drift)
    if state.jump and equations.jump_rate and not equations.compensated and "jumps" not in muted:
        drift += equations.jump_rate * state.total(over_marks(state.jump))
    for event in equations.events:
        if (change := _mean_change(event, name)) is None:
            continue
        if event.rate is not None:
            drift += ZERO if "jumps" in muted else call("max", event.rate, ZERO) * change
        elif t_end is not None:
            drift += change * (len(event.times(model.values, t_end)) / t_end)
        elif event.every is not None:
            drift += change / event.every
    return drift


def event_drift(model: Model, name: str) -> Expr:
    """The part of `mean_drift` that is due to the events that come at a rate."""
    drift = ZERO
    for event in model.equations.events:
        if event.rate is not None and (change := _mean_change(event, name)) is not None:
            drift += call("max", event.rate, ZERO) * change
    return drift


def _mean_change(event: EventEquation, name: str) -> Expr | None:
    """None if the event leaves the state alone, or is compensated."""
    if name not in event.change or event.mean_change is not None:
        return None
    means = {k: d.value(Num(_STANDARD_MEANS[d.distribution])) for k, d in event.draws.items()}
    return over_draws(event.change[name], event.draws) or substitute(event.change[name], means)


def declining_without(model: Model, absent: Set[str]) -> frozenset[str]:
    """The states `absent`, and the populations that can only decline while those are zero."""
    lost = frozenset(absent)
    drifts = {name: mean_drift(model, name) for name in model.populations}
    points = _random_states(model)
    while True:
        at = _without(model, points, lost)
        declining = {
            name
            for name in drifts.keys() - lost
            if np.all(evaluate(drifts[name], at) < -_NEGLIGIBLE)
        }
        if not declining:
            return lost
        lost |= declining


def conversion(model: Model, source: str, catalyst: str, group: Set[str]) -> int:
    """How far `source` is used up as it meets `catalyst` and so fills a rare `group`.

    The result is 2 if it loses at least what the group gains, as susceptible hosts do in an
    infection; 1 if it loses less; and 0 if it loses nothing, or the two do not fill the group.
    """
    points = _without(model, _random_states(model), group)
    corners = [_without(model, points, names) for names in ([], [source], [catalyst])]
    corners.append(_without(model, points, [source, catalyst]))

    def interaction(formula: Expr) -> tuple[Any, Any]:
        """The mixed difference in the two states, and its rounding error."""
        both, first, second, neither = values = [evaluate(formula, at) for at in corners]
        return both - first - second + neither, ROUNDING * sum(map(np.abs, values)) + _NEGLIGIBLE

    with np.errstate(all="ignore"):
        gain, gain_error = interaction(sum((mean_drift(model, n) for n in sorted(group)), ZERO))
        change, error = interaction(mean_drift(model, source))
        fills = gain > gain_error
        if not np.any(fills & (change < -error)):
            return 0
        return 1 if np.any(fills & (gain + change > gain_error + error)) else 2


def can_multiply(model: Model, name: str, absent: Set[str]) -> bool:
    """Whether a population can add to itself, rather than only be filled and emptied.

    One that declines only because of a parameter's value counts, so that a slider does not change
    the answer. So does one that limits its own density.
    """
    state = model.equations.states[name]
    points = _without(model, _random_states(model), absent)
    gains = [state.total(state.drift), state.total(state.jump or ZERO)]
    gains += [(e.rate or ONE) * standardised_change(e, name) for e in model.equations.events]
    used = {key for gain in gains for key in gain.symbols} & model.values.keys()
    variants = [{}, {key: 1.0 for key in used if (model.values[key] <= 0).all()}]
    variants += [{key: 0.0} for key in used]
    terms = [term if added else -term for gain in gains for added, term in flatten(gain, "+", "-")]
    if any(np.any(evaluate(t, points | v) > _NEGLIGIBLE) for t in terms for v in variants):
        return True
    alone = _without(model, points, set(model.populations) - {name})
    drift = mean_drift(model, name)
    doubled = evaluate(drift, alone | {name: 2 * alone[name]})
    return not absent and bool(np.any(doubled < 2.001 * evaluate(drift, alone) - _NEGLIGIBLE))


@lru_cache(maxsize=4)
def _random_states(model: Model) -> dict[str, Any]:
    """Values of all names, as samples × regimes.

    Each sample has its own share of scarce states, and its own spread round the initial values.
    """
    random, shape = np.random.default_rng(0), (_SAMPLES, 1)
    scarce_share, spread = random.uniform(size=shape), random.choice([0.01, 0.2, 1, 1], shape)
    points: dict[str, Any] = {"t": 10 ** random.uniform(-2, 6, shape)}
    for name in sorted(model.states):
        start = max(abs(model.start[name]), _SCARCE) if model.start[name] else 1.0
        sizes = start * 10 ** (spread * random.uniform(-6, 9, shape))
        if name not in model.populations:
            sizes *= random.choice([-1, 1], shape)
        is_scarce = random.uniform(size=shape) < scarce_share
        points[name] = np.where(is_scarce, _SCARCE * min(start, 1), sizes)
    for name, series in sorted(model.inputs.items()):
        points[name] = random.choice(series.values, shape)
    for name in sorted({MARK.name, *(key for e in model.equations.events for key in e.draws)}):
        points[name] = random.uniform(size=shape)
    return {**points, **model.values}


def _without(model: Model, points: dict[str, Any], absent: Iterable[str]) -> dict[str, Any]:
    points = points | dict.fromkeys(absent, _ABSENT)
    return points | {name: points[delay.state] for name, delay in model.equations.delays.items()}


def conservation_laws(model: Model, names: Sequence[str]) -> np.ndarray:
    """Rows of weights on `names` whose sums no drift, noise, jump or event changes.

    They span the null space of the terms at random points, found by a singular value decomposition.
    """
    equations = model.equations
    columns: list[list[Expr]] = []
    for name in names:
        state = equations.states[name]
        noises = [state.noise.get(source, ZERO) for source in equations.brownians]
        column = [state.total(term) for term in (state.drift, state.jump or ZERO, *noises)]
        column += [(e.rate or ONE) * standardised_change(e, name) for e in equations.events]
        columns.append(column)

    random, shape = np.random.default_rng(0), (4 * len(names) + 16, 1)
    scale = max(abs(model.start[name]) for name in names) or 1.0
    values = dict(model.values)
    for name in sorted({n for c in columns for term in c for n in term.symbols} - values.keys()):
        top = {"t": 4 * model.t_end, MARK.name: 1.0}.get(name, 2 * scale)
        values[name] = top * 10 ** random.uniform(-3, 0, shape)
    blank = np.zeros((shape[0], len(model.regimes)))
    table = np.array([[evaluate(term, values) + blank for term in c] for c in columns])
    rows = table.reshape(len(names), -1).T
    rows = rows[np.isfinite(rows).all(axis=1) & rows.any(axis=1)]
    if len(rows) < len(names):
        return np.empty((0, len(names)))
    # States may be in very different units, and rates of very different sizes.
    units = np.abs(rows).max(axis=0)
    moving = units > 0
    rows = rows[:, moving] / units[moving]
    _, singular_values, vectors = np.linalg.svd(
        rows / np.abs(rows).max(axis=1, keepdims=True), full_matrices=False
    )
    found = vectors[singular_values < ROUNDING]
    laws = np.zeros((len(found), len(names)))
    laws[:, moving] = np.where(np.abs(found) > 1e3 * ROUNDING, found, 0) / units[moving]
    return laws
