"""Named values that have sliders and a seed, but no equations: what a sketch may stand on."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from sdewidgets.model import Model, Variable

from .experiment import Experiment


class Sliders(Experiment):
    """An experiment that is never simulated, and so never waits for the compiler."""

    simulates = False

    @classmethod
    def of(cls, parameters: Mapping[str, Any], title: str = "Sketch") -> Sliders:
        # A model must have a state.
        return cls(Model(title, {"unused_state": Variable(0)}, parameters=parameters))
