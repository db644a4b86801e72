"""The driver's fields for switches and jumps."""

from __future__ import annotations

from collections.abc import Set
from typing import Any

import numpy as np

from sdewidgets.engine import layout as at
from sdewidgets.engine.settings import Settings
from sdewidgets.model import Model, limits
from sdewidgets.model.text.evaluate import evaluate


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
    switches, jumps = bool(schedule or leaving.any()), bool(jump_rates.any())
    return {
        "seed": np.uint64(settings.seed).astype(np.int64),
        "regimes": count,
        "active_clocks": switches << at.SWITCH | jumps << at.JUMP,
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
