"""The residents' initial values on a boundary face.

They respect the model's conservation laws. Where it is safe they are the equilibrium of the
mean-field equations, found by pseudo-transient continuation: implicit Euler steps of growing
length, which follow the flow at first and end as Newton's method.
"""

from collections.abc import Iterable, Sequence, Set
from typing import Any

import numpy as np

from sdewidgets.model import Model
from sdewidgets.model.equations import series_at
from sdewidgets.model.symbolic.calculus import derivative
from sdewidgets.model.symbolic.evaluate import evaluate
from sdewidgets.model.symbolic.expr import ZERO, Expr

from .mean_field import ROUNDING, conservation_laws, mean_drift
from .siphons import Group

_VANISHED = 1e-6


def restarted(model: Model, removed: Set[str], wanted: Iterable[Group] = ()) -> Model:
    """The model with initial values that suit a boundary face.

    Each `wanted` group that starts empty is given some members. A conserved total, such as
    that of a closed epidemic, is conserved here too: what `removed` held goes to the others.
    """
    start = dict(model.start)
    least = min((start[name] for name in model.populations if start[name] > 0), default=1.0)
    for group in wanted:
        if not any(start[name] for name in group):
            start |= dict.fromkeys(group, least)
    names = _coupled_states(model)
    kept = [name for name in names if name not in removed]
    missing = np.array([model.start[n] - (start[n] if n in kept else 0) for n in names])
    if kept and missing.any() and len(totals := conservation_laws(model, names)):
        sizes = np.abs([start[name] for name in kept])
        roots = np.sqrt(sizes) if sizes.any() else np.ones(len(kept))
        weights = totals[:, [names.index(name) for name in kept]] * roots
        # Weighted least squares shares it out in proportion to the initial values.
        gains = roots * np.linalg.lstsq(weights, totals @ missing, rcond=ROUNDING)[0]
        for name, gain in zip(kept, gains.tolist(), strict=True):
            if start[name] + gain > 0 or name not in model.populations:
                start[name] = _admissible(model, name, start[name] + gain)
    changed = {name: size for name, size in start.items() if size != model.start[name]}
    return model.with_initial(**changed) if changed else model


def _coupled_states(model: Model) -> list[str]:
    """The states that some formula uses, and so not those that only accumulate a total."""
    used = {name for formula in model.equations.formulas() for name in formula.symbols}
    used |= {delay.state for delay in model.equations.delays.values()} | set(model.species)
    return [name for name in model.states if name in used]


def at_equilibrium(model: Model, names: Sequence[str], invader: str) -> Model:
    """The model with the populations `names` started at their mean-field equilibrium.

    In a real epidemic the susceptibles relax over a lifetime while the step is hours, so no burn-in
    is long enough. If no stable equilibrium is found, the model is returned as it is.
    """
    drifts = [mean_drift(model, name) for name in names]
    derivatives = [[derivative(drift, name) for name in names] for drift in drifts]
    times = np.linspace(0, model.t_end * 0.997, 37)[:, None]
    values: dict[str, Any] = {**model.values, **model.start, invader: 0.0, "t": times}
    values |= {name: series_at(series, times) for name, series in model.inputs.items()}
    zeros = np.zeros((len(times), len(model.regimes)))

    def mean(formula: Expr) -> float:
        return float((evaluate(formula, values) + zeros).mean(axis=0) @ model.stationary)

    start = sizes = np.array([model.start[name] for name in names])
    for span in np.geomspace(model.dt, 1e4 * model.t_end, 30):
        values |= dict(zip(names, sizes, strict=True))
        values |= {name: values[delay.state] for name, delay in model.equations.delays.items()}
        with np.errstate(all="ignore"):
            jacobian = np.array([[mean(entry) for entry in row] for row in derivatives])
            flow = np.array([mean(drift) for drift in drifts])
        if not np.isfinite(jacobian.sum() + flow.sum()):
            return model
        if span * np.linalg.eigvals(jacobian).real.max() > 0.5:
            return model
        change = np.linalg.solve(np.eye(len(names)) / span - jacobian, flow)
        sizes = np.maximum(sizes + change, _VANISHED * sizes)
    scale = max(start.max(), sizes.max())
    if np.abs(change).max() > 1e-6 * scale or np.abs(sizes - start).max() <= 1e-9 * scale:
        return model
    found = {name: _admissible(model, name, size) for name, size in zip(names, sizes, strict=True)}
    return model.with_initial(**found)


def _admissible(model: Model, name: str, size: float) -> float:
    """An initial value that is whole for a count of individuals, and positive for a species."""
    if model.equations.states[name].drift == ZERO and model.start[name] % 1 == 0:
        size = round(size)
    return float(max(size, 1e-100) if name in model.species else size)
