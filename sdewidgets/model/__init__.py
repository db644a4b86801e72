"""What a model is: equation text, states, parameters, the chain and files."""

from .model import Model
from .pieces import (
    OU,
    Bound,
    Compartment,
    Criterion,
    Delay,
    Event,
    Hypothesis,
    Jumps,
    Parameter,
    Scenario,
    Series,
    Species,
    Variable,
)

__all__ = [
    "OU",
    "Bound",
    "Compartment",
    "Criterion",
    "Delay",
    "Event",
    "Hypothesis",
    "Jumps",
    "Model",
    "Parameter",
    "Scenario",
    "Series",
    "Species",
    "Variable",
]
