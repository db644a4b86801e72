"""The experiment and its views. Each name loads on first use, to keep start-up short."""

from importlib import import_module
from typing import Any

_MODULES = {
    "Experiment": "experiment",
    "Explorer": "explorer",
    "NoiseControls": "noise",
    "Paths": "paths",
    "RegimeTimeline": "timeline",
    "ThresholdGauge": "gauge",
    "Challenge": "challenge",
    "Equations": "equations",
    "Histogram": "histogram",
    "ParameterControls": "parameters",
    "PhasePlane": "phase",
    "Question": "question",
    "Risk": "risk",
    "SurvivalMap": "survival",
    "TimeAverages": "averages",
}

__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)
