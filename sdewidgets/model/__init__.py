"""What a model is: equation text, states, parameters, the chain and files."""

from .model import Model
from .pieces import (
    OU,
    Bound,
    Criterion,
    Delay,
    Hypothesis,
    Jumps,
    Parameter,
    Scenario,
    Species,
    Variable,
)

__all__ = [
    "OU",
    "Bound",
    "Criterion",
    "Delay",
    "Hypothesis",
    "Jumps",
    "Model",
    "Parameter",
    "Scenario",
    "Species",
    "Variable",
]
