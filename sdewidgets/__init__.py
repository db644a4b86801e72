"""Jupyter widgets and lessons for stochastic population dynamics.

Names load on first use, so that a script or a sweep worker never imports the widgets.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_EXPORTS = {
    "Model": "model",
    "Species": "model",
    "Variable": "model",
    "OU": "model",
    "Parameter": "model",
    "Jumps": "model",
    "Delay": "model",
    "Criterion": "model",
    "Hypothesis": "model",
    "Bound": "model",
    "Scenario": "model",
    "load": "loading",
    "simulate": "engine",
    "Run": "engine",
    "SimulationWarning": "engine",
    "thresholds": "analysis",
    "invasion_rate": "analysis",
    "critical_value": "analysis",
    "sweep": "analysis",
    "Experiment": "experiment",
    "Explorer": "widgets",
    "Paths": "widgets",
    "RegimeTimeline": "widgets",
    "NoiseControls": "widgets",
    "ThresholdGauge": "widgets",
    "Challenge": "widgets",
    "Equations": "widgets",
    "Histogram": "widgets",
    "ParameterControls": "widgets",
    "PhasePlane": "widgets",
    "Question": "widgets",
    "Risk": "widgets",
    "SurvivalMap": "widgets",
    "TimeAverages": "widgets",
}

__all__ = [*_EXPORTS, "models"]


def __getattr__(name: str) -> Any:
    if name == "models":
        return import_module(".models", __name__)
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_EXPORTS[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted(__all__)
