"""Turn a model's numbers into the arrays that the driver reads."""

from __future__ import annotations

from collections.abc import Set
from typing import Any

import numpy as np

from sdewidgets.model import Model, limits
from sdewidgets.model.text.evaluate import evaluate
from sdewidgets.model.text.expr import Expr, Op, to_text

from . import layout as at
from .codegen import Plan
from .delays import Array, delay_inputs
from .schemes import DT, GATES
from .settings import Settings

RARE_LOG = -1e6  # so far down that the species is exactly 0, yet its logarithm keeps 10 digits


def gate_values(muted: Set[str]) -> dict[str, float]:
    return {gate.name: float(kind not in muted) for kind, gate in GATES.items()}


def start_regime(model: Model, settings: Settings) -> int:
    return model.regime_index(settings.schedule[0][1]) if settings.schedule else 0


def start_values(model: Model, settings: Settings) -> dict[str, float]:
    regime = start_regime(model, settings)
    return dict((model.in_regime(regime) if regime else model).start)


def event_inputs(model: Model, settings: Settings, muted: Set[str]) -> dict[str, Any]:
    """The driver's fields for the chain and the jump clock."""
    count = len(model.regimes)
    rates = model.generator - np.diag(np.diag(model.generator))
    cumulative = rates.cumsum(axis=1)
    leaving = cumulative[:, -1].copy()
    jump_rates = np.zeros(count)
    if model.equations.jump_rate is not None and "jumps" not in muted:
        jump_rates += evaluate(model.equations.jump_rate, model.values)
    schedule = [(time, model.regime_index(regime)) for time, regime in settings.schedule or ()]
    if not schedule:
        _check_rate("switching", leaving.max(), settings)
    _check_rate("jump", jump_rates.max(), settings)
    return {
        "seed": np.uint64(settings.seed).astype(np.int64),
        "regimes": count,
        "ticking": bool(schedule or leaving.any()) << at.SWITCH | bool(jump_rates.any()) << at.JUMP,
        "leaving": leaving,
        "thresholds": np.where(
            leaving[:, None] > 0, cumulative / np.where(leaving, leaving, 1)[:, None], 1
        ),
        "jump_rates": jump_rates,
        "scheduled": bool(schedule),
        "schedule": np.array([*schedule[1:], (np.inf, 0)], dtype=float),
    }


def _check_rate(kind: str, rate: float, settings: Settings) -> None:
    if rate * settings.step > limits.EVENTS_PER_STEP:
        raise ValueError(
            f"A {kind} rate of {rate:g} puts about {rate * settings.step:,.0f} events in a step, "
            f"above the limit of {limits.EVENTS_PER_STEP:,}. Reduce the rate, or dt."
        )
    if rate * settings.t_end > limits.EVENTS_PER_PATH:
        raise ValueError(
            f"A {kind} rate of {rate:g} gives a path about {rate * settings.t_end:.2g} events, "
            f"above the limit of {limits.EVENTS_PER_PATH:.0e}. Reduce the rate, or t_end."
        )


def model_inputs(
    model: Model, plan: Plan, settings: Settings, rare: str | None, muted: Set[str]
) -> dict[str, Any]:
    """The driver's fields for the states, the coefficients and the delays."""
    regime = start_regime(model, settings)
    table = _coefficient_table(model, plan, {DT.name: settings.step, **gate_values(muted)})
    initial = np.zeros(plan.rows)
    initial[at.REGIME] = regime
    for index, (name, value) in enumerate(start_values(model, settings).items()):
        stepped = np.log(value) if plan.steps[name].in_logs else value
        if name == rare:
            value, stepped = 0.0, RARE_LOG
        rows = initial[at.state_row(index) :]
        rows[[at.STEPPED, at.LOWEST, at.VALUE]] = stepped, stepped, value
        rows[[at.FAILED_AT, at.NEGATIVE_AT]] = np.inf
    return {
        "states": len(model.states),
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
    for regime, index in np.argwhere(~np.isfinite(table))[:1]:
        here = {name: np.broadcast_to(v, len(table))[regime] for name, v in values.items()}
        culprit = _innermost_failure(plan.coefficients[index], here)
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


def _innermost_failure(expr: Expr, values: dict[str, float]) -> Expr:
    if isinstance(expr, Op) and expr.name != "over_marks":
        for arg in expr.args:
            if not np.isfinite(evaluate(arg, values)):
                return _innermost_failure(arg, values)
    return expr
