"""Where the residents start, once other populations have been taken away."""

from collections.abc import Iterable, Set

import numpy as np

from sdewidgets.model import Model
from sdewidgets.model.text.evaluate import evaluate
from sdewidgets.model.text.expr import MARK, ONE, ZERO, Expr, Sym

from .finding import Group, whole_change

_ROUNDING = 1e-10


def restarted(model: Model, removed: Set[str], wanted: Iterable[Group] = ()) -> Model:
    """The model with starts that suit its boundary.

    Each `wanted` group that starts empty is given some members. A total that the equations keep,
    as a closed epidemic's do, is kept here too: what `removed` held goes to the others.
    """
    start = dict(model.start)
    least = min((start[name] for name in model.populations if start[name] > 0), default=1.0)
    for group in wanted:
        if not any(start[name] for name in group):
            start |= dict.fromkeys(group, least)
    names = _felt(model)
    kept = [name for name in names if name not in removed]
    missing = np.array([model.start[n] - (n in kept) * start[n] for n in names])
    if kept and missing.any() and len(totals := _constant_totals(model, names)):
        sizes = np.abs([start[name] for name in kept])
        roots = np.sqrt(sizes) if sizes.any() else np.ones(len(kept))
        weights = totals[:, [names.index(name) for name in kept]] * roots
        # The least change, measured so, shares it out in proportion to the starts.
        gains = roots * np.linalg.lstsq(weights, totals @ missing, rcond=_ROUNDING)[0]
        for name, gain in zip(kept, gains.tolist(), strict=True):
            is_count = model.equations.states[name].drift == ZERO and start[name] % 1 == 0
            size = float(round(start[name] + gain)) if is_count else start[name] + gain
            if size > 0 or name not in model.populations:
                start[name] = size
    changed = {name: size for name, size in start.items() if size != model.start[name]}
    return model.with_initial(**changed) if changed else model


def _felt(model: Model) -> list[str]:
    """The states that some formula uses, and so not those that only keep a tally."""
    used = {name for formula in model.equations.formulas() for name in formula.symbols}
    used |= {delay.state for delay in model.equations.delays.values()} | set(model.species)
    return [name for name in model.states if name in used]


def _constant_totals(model: Model, names: list[str]) -> np.ndarray:
    """Rows of weights on `names` whose sums no drift, noise, jump or event changes."""
    equations = model.equations
    columns: list[list[Expr]] = []
    for name in names:
        state = equations.states[name]
        size = Sym(name) if state.kind == "species" else ONE
        noises = [state.noise.get(source, ZERO) for source in equations.brownians]
        column = [size * term for term in (state.drift, state.jump or ZERO, *noises)]
        columns.append(column + [(e.rate or ONE) * whole_change(e, name) for e in equations.events])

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
    _, lengths, vectors = np.linalg.svd(
        rows / np.abs(rows).max(axis=1, keepdims=True), full_matrices=False
    )
    found = vectors[lengths < _ROUNDING]
    totals = np.zeros((len(found), len(names)))
    totals[:, moving] = np.where(np.abs(found) > 1e3 * _ROUNDING, found, 0) / units[moving]
    return totals
