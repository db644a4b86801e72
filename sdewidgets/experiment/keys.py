"""The keys that name something to turn: "sigma", "sigma[wet]", "sigma*", "switching_speed".

They are the keys of a sweep, plus a state's name for its starting value. A factor is measured
against a baseline model, so that its slider's position follows from the two models alone.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sdewidgets.analysis.vary import parse_parameter_key, vary
from sdewidgets.model import Model
from sdewidgets.model.checks import number


class Key(NamedTuple):
    """A parsed key. Its kind is "all", "regime", "scale", "speed" or "start"."""

    kind: str
    name: str = ""
    regime: int = 0


def parse_key(model: Model, key: str) -> Key:
    """Check a key against a model."""
    if isinstance(key, str) and key in model.states:
        return Key("start", key)
    parsed = parse_parameter_key(model, key)
    if parsed.parameter is None:
        return Key("speed")
    if parsed.regime is not None:
        return Key("regime", parsed.parameter, parsed.regime)
    return Key("scale" if parsed.scales else "all", parsed.parameter)


def apply_key(model: Model, baseline: Model, key: str, value: Any) -> Model:
    """The model with one key set."""
    kind, name, _ = parse_key(model, key)
    if kind == "start":
        return model.with_initial(**{name: value})
    if kind == "all":
        return model.with_params(**{name: value})
    if kind == "regime":
        return vary(model, key, value)
    value = number(value, key)
    if kind == "scale":
        return scaled(model, baseline, [name], value)
    if value <= 0:
        raise ValueError(f"The switching speed must be above zero, but got {value:g}.")
    return model.with_generator(_rescale(model.generator, baseline.generator, value, np.zeros))


def read_key(model: Model, baseline: Model, key: Key) -> float:
    """Where a key stands. A parameter that differs between regimes gives its plain mean."""
    if key.kind == "start":
        return float(model.start[key.name])
    if key.kind == "speed":
        return _ratio(model.generator, baseline.generator) or 1.0
    if key.kind == "scale":
        return scale_of(model, baseline, [key.name])
    values = model.values[key.name]
    return float(values[key.regime]) if key.kind == "regime" else tidy((values / len(values)).sum())


def scale_of(model: Model, baseline: Model, names: Sequence[str]) -> float:
    """How many times larger these parameters are than in the baseline."""
    return _ratio(_table(model, names), _table(baseline, names))


def scaled(model: Model, baseline: Model, names: Sequence[str], factor: float) -> Model:
    """Scale parameters together, in their present proportions, until `scale_of` is `factor`."""
    if factor < 0:
        raise ValueError(f"A factor cannot be negative, but got {factor:g}.")
    rows = _rescale(_table(model, names), _table(baseline, names), factor, np.ones).tolist()
    values = [row if len(set(row)) > 1 else row[0] for row in rows]
    return model.with_params(**dict(zip(names, values, strict=True)))


def tidy(value: float) -> float:
    """Round away the last bits, so that three times 0.1 reads 0.3."""
    return float(f"{value:.12g}")


def _table(model: Model, names: Sequence[str]) -> np.ndarray:
    return np.array([model.values[name] for name in names])


def _size(values: np.ndarray) -> float:
    return float(np.abs(values).max())


def _ratio(values: np.ndarray, baseline: np.ndarray) -> float:
    return tidy(_size(values) / (_size(baseline) or 1.0))


def _rescale(values: np.ndarray, baseline: np.ndarray, factor: float, blank: Any) -> np.ndarray:
    # Scaling the baseline whenever it has the same proportions keeps rounding from building up.
    if values.shape == baseline.shape and np.allclose(
        values, baseline * _ratio(values, baseline), rtol=1e-9, atol=0
    ):
        values = baseline if baseline.any() else values
    if not values.any():
        values = blank(values.shape)
    result = values * (factor * (_size(baseline) or 1.0) / (_size(values) or 1.0))
    return np.vectorize(tidy)(result)
