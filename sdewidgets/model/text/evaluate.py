"""Evaluate an expression with numpy."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .expr import MARK, Expr, Num, Op, Sym

Functions = Mapping[str, Callable[..., Any]]

_NUMPY: Functions = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.float_power,
    "neg": np.negative,
    "pi": lambda one: np.pi * one,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "and": np.logical_and,
    "or": np.logical_or,
    # No user can type these two: derivatives and the OU transition need them.
    "sign": np.sign,
    "exprel": lambda x: np.where(x == 0, 1.0, np.expm1(x) / x),
}


def evaluate(expr: Expr, values: Mapping[str, Any], functions: Functions | None = None) -> Any:
    """The value of `expr`, broadcast over `values`. Bad arithmetic gives NaN or infinity.

    `functions` supplies ``mean``, ``lowest`` and ``highest``, and may replace any other.
    """
    with np.errstate(all="ignore"):
        return _value(expr, values, {**_NUMPY, **functions} if functions else _NUMPY)


def _value(expr: Expr, values: Mapping[str, Any], functions: Functions) -> Any:
    if isinstance(expr, Sym):
        return values[expr.name]
    if isinstance(expr, Num):
        return np.float64(expr.value)
    assert isinstance(expr, Op)
    if expr.name == "over_marks":
        return _average_over_marks(expr, values, functions)
    return functions[expr.name](*[_value(arg, values, functions) for arg in expr.args])


def _average_over_marks(expr: Op, values: Mapping[str, Any], functions: Functions) -> Any:
    """NaN unless two rules agree, as they do not when rare, huge jumps decide the average."""
    inner = {name: np.asarray(values[name])[..., None] for name in expr.symbols}
    averages = []
    for marks, weights in (mark_quadrature(101), mark_quadrature(256)):
        samples = _value(expr.args[0], inner | {MARK.name: marks}, functions)
        # Rounding can make a mild singularity infinite, on marks too rare to matter.
        terms = np.where(np.isinf(samples) & (weights < 1e-8), 0, samples) * weights
        averages.append(terms.sum(axis=-1))
    agree = np.abs(averages[0] - averages[1]) <= 1e-4 * np.abs(terms).sum(axis=-1)
    return np.where(agree & np.isfinite(averages[1]), averages[1], np.nan)[()]


@cache
def mark_quadrature(panels: int, order: int = 8) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Points in (0, 1) and weights that average over a uniform mark.

    Gauss-Legendre panels follow kinks. The points are then drawn towards both ends, where a
    jump such as ``-log(mark)`` is singular.
    """
    nodes, weights = np.polynomial.legendre.leggauss(order)
    u = ((np.arange(panels)[:, None] + (nodes + 1) / 2) / panels).ravel()
    weights = np.tile(weights, panels) * (u * (1 - u)) ** 2
    return u**3 * (10 - 15 * u + 6 * u**2), weights / weights.sum()
