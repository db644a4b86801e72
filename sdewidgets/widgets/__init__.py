"""The experiment and its views. Each name loads on first use, to keep start-up short."""

from importlib import import_module
from typing import Any

_MODULES = {
    "Experiment": ".experiment",
    "Explorer": "explorer",
    "NoiseControls": "controls.noise",
    "Paths": "views.paths",
    "RegimeTimeline": "views.timeline.view",
    "ThresholdGauge": "views.gauge.view",
    "Challenge": "teaching.challenge",
    "Equations": "views.equations",
    "Histogram": "views.histogram",
    "ParameterControls": "controls.parameters",
    "PhasePlane": "views.phase",
    "Question": "teaching.question",
    "Risk": "views.risk",
    "SurvivalMap": "views.survival_map.view",
    "TimeAverages": "views.averages",
}

__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)
