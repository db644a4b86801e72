"""Checks that a model's numbers make sense in its equations."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from .text.calculus import surviving
from .text.evaluate import evaluate
from .text.expr import MARK, Expr, to_text

if TYPE_CHECKING:
    from .model import Model

_MARKS = np.linspace(0, 1, 67)[1:-1, None]


def check_values(model: Model) -> None:
    """Raise a ValueError for numbers with which the model could not run."""
    count = len(model.regimes)
    for name, parameter in model.parameters.items():
        if isinstance(parameter.value, tuple) and len(parameter.value) != count:
            cure = "one for each regime" if count > 1 else "add a generator as switching=[[...]]"
            raise ValueError(
                f"The parameter '{name}' has {len(parameter.value)} values, but the model has "
                f"{count} regime(s). Give a single number, or {cure}."
            )
    equations = model.equations
    _require(model, equations.jump_rate, "The jump rate", "at least 0", lambda v: v >= 0)
    for name, delay in equations.delays.items():
        _require(model, delay.lag, f"The lag of '{name}'", "at least 0", lambda v: v >= 0)
    for name, state in equations.states.items():
        what = f"The reversion of '{name}'"
        _require(model, state.reversion, what, "at least 0", lambda v: v >= 0)
        if state.kind == "species" and state.jump is not None:
            what = f"The share of '{name}' that a jump leaves"
            need = "positive: keep the jump above -1"
            _require(model, surviving(state.jump), what, need, lambda v: v > 0)
        check_history(model, name, np.array(model.start[name]))


def check_history(model: Model, name: str, values: Any) -> None:
    """Raise unless a state's initial `values` are finite, and positive for a species."""
    good = np.isfinite(values)
    need = "finite."
    if name in model.species:
        good &= values > 0
        need = "positive, as it is a species. Use a small number for a rare one."
    if not good.all():
        raise ValueError(
            f"The initial value of '{name}' is {values[~good][0]:g}, but must be {need}"
        )


def _require(
    model: Model, expr: Expr | None, what: str, need: str, test: Callable[[Any], Any]
) -> None:
    """Check a formula in every regime, unless it depends on the path."""
    if expr is None or not expr.symbols <= {*model.parameters, MARK.name}:
        return
    values = evaluate(expr, {**model.values, MARK.name: _MARKS}) + np.zeros((1, len(model.regimes)))
    bad = np.argwhere(~(np.isfinite(values) & test(values)))
    if len(bad):
        row, regime = bad[0]
        place = f" in regime '{model.regimes[regime]}'" * (len(model.regimes) > 1)
        raise ValueError(
            f"{what}, {to_text(expr)}, comes to {values[row, regime]:g}{place}. It must be {need}."
        )
