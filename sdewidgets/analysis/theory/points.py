"""A model's formulas at chosen states, with no path behind them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from sdewidgets.model import Model
from sdewidgets.model.equations import series_at
from sdewidgets.model.text.evaluate import evaluate
from sdewidgets.model.text.expr import MARK, PAST, Expr, call
from sdewidgets.model.text.quadrature import mark_quadrature

MARKS, _WEIGHTS = mark_quadrature(8)


def values_at(model: Model, point: Mapping[str, Any]) -> dict[str, Any]:
    """All that a formula may name. Parameters have the regimes as a further, first axis.

    What `point` leaves out is as at the start, and a delay sees a past that equals the present.
    """
    values = {name: np.asarray(v, float) for name, v in {**model.start, "t": 0, **point}.items()}
    shape = (-1,) + (1,) * max(value.ndim for value in values.values())
    for name, by_regime in model.values.items():
        # One row serves every regime in which it is the same, which spares most of the work.
        values[name] = (by_regime if np.ptp(by_regime) else by_regime[:1]).reshape(shape)
    for name, series in model.inputs.items():
        values.setdefault(name, series_at(series, values["t"]))
    for name, delay in model.equations.delays.items():
        weight = 1.0
        if delay.kernel is not None:
            own = {key: each[:, None] for key, each in model.values.items()}
            lag = evaluate(delay.lag, own) + np.zeros((len(model.regimes), 1))
            kernel = evaluate(delay.kernel, own | {PAST.name: -lag * MARKS})
            weight = ((lag * kernel * _WEIGHTS).sum(axis=1)).reshape(shape)
        values.setdefault(name, weight * values[delay.state])
    return values


def value_of(model: Model, formula: Expr, values: Mapping[str, Any]) -> Any:
    """A formula's value. An average over marks that holds a state is taken by a fixed rule."""

    def average(inner: Expr, values: Mapping[str, Any]) -> Any:
        names = inner.symbols - {MARK.name}
        if names <= model.parameters.keys():
            return evaluate(call("over_marks", inner), values)
        spread = {name: np.asarray(values[name])[..., None] for name in names}
        return (evaluate(inner, spread | {MARK.name: MARKS}) * _WEIGHTS).sum(axis=-1)

    return evaluate(formula, values, {"over_marks": average})
