"""The driver's fields for the states' starts and the equations' coefficients."""

from __future__ import annotations

from collections.abc import Set
from typing import Any

import numpy as np

from sdewidgets.engine import layout as at
from sdewidgets.engine.codegen import Plan
from sdewidgets.engine.layout import Array
from sdewidgets.engine.schemes import DT, GATES
from sdewidgets.engine.settings import Settings
from sdewidgets.model import Model
from sdewidgets.model.text.evaluate import evaluate
from sdewidgets.model.text.expr import ONE, Expr, Op, to_text

from .delays import delay_inputs

RARE_LOG = -1e6  # so far down that the species is exactly 0, yet its logarithm keeps 10 digits


def gate_values(muted: Set[str]) -> dict[str, float]:
    return {gate.name: float(kind not in muted) for kind, gate in GATES.items()}


def start_regime(model: Model, settings: Settings) -> int:
    return model.regime_index(settings.schedule[0][1]) if settings.schedule else 0


def start_values(model: Model, settings: Settings) -> dict[str, float]:
    regime = start_regime(model, settings)
    return dict((model.in_regime(regime) if regime else model).start)


def model_inputs(
    model: Model, plan: Plan, settings: Settings, rare: str | None, muted: Set[str]
) -> dict[str, Any]:
    """The driver's fields for the states, the coefficients and the delays."""
    regime = start_regime(model, settings)
    table = _coefficient_table(model, plan, {DT.name: settings.step, **gate_values(muted)})
    initial = np.zeros(plan.rows)
    initial[[at.REGIME, at.MIXED_RATE]] = regime, np.nan
    for index, (name, value) in enumerate(start_values(model, settings).items()):
        stepped = np.log(value) if plan.steps[name].in_logs else value
        if name == rare:
            value, stepped = 0.0, RARE_LOG
        rows = initial[at.state_row(index) :]
        rows[[at.STEPPED, at.LOWEST, at.HIGHEST, at.VALUE]] = stepped, stepped, stepped, value
        rows[[at.FAILED_AT, at.NEGATIVE_AT]] = np.inf
    return {
        "states": len(model.states),
        "checked": sum((name in plan.checked) << i for i, name in enumerate(plan.steps)),
        "in_logs": sum(step.in_logs << i for i, step in enumerate(plan.steps.values())),
        "coefficients": len(plan.coefficients),
        "sources": len(plan.streams),
        "streams": np.array(plan.streams, dtype=np.int64),
        "table": table,
        "initial": initial,
        **delay_inputs(model, settings.step, regime, rare),
    }


def _coefficient_table(model: Model, plan: Plan, extra: dict[str, float]) -> Array:
    values: dict[str, Any] = {**model.values, **extra}
    table = np.empty((len(model.regimes), len(plan.coefficients)))
    for index, coefficient in enumerate(plan.coefficients):
        table[:, index] = evaluate(coefficient, values)
    for regime, index in np.argwhere(~np.isfinite(table)):
        if plan.coefficients[index] in plan.optional:
            continue
        here = {name: np.broadcast_to(v, len(table))[regime] for name, v in values.items()}
        culprit = _as_typed(_innermost_failure(plan.coefficients[index], here))
        if isinstance(culprit, Op) and culprit.name == "over_marks":
            raise ValueError(
                f"Compensation needs the average of {to_text(culprit.args[0])} over the mark, "
                "which is infinite or cannot be found accurately. Bound the jump with min()."
            )
        numbers = [
            f"{name} = {here[name]:g}" for name in model.parameters if name in culprit.symbols
        ]
        place = f" in regime '{model.regimes[regime]}'" * (len(table) > 1)
        raise ValueError(
            f"The equations need {to_text(culprit)}, which is not a finite number{place}. "
            f"Change {', '.join(numbers) or 'that part'}."
        )
    return table


def _as_typed(expr: Expr) -> Expr:
    """A coefficient without the engine's own factors that mute a noise."""
    if not isinstance(expr, Op):
        return ONE if expr in GATES.values() else expr
    args = tuple(map(_as_typed, expr.args))
    return args[0] * args[1] if expr.name == "*" and ONE in args else Op(expr.name, args)


def _innermost_failure(expr: Expr, values: dict[str, float]) -> Expr:
    if isinstance(expr, Op) and expr.name != "over_marks":
        for arg in expr.args:
            if not np.isfinite(evaluate(arg, values)):
                return _innermost_failure(arg, values)
    return expr
