"""Find what there is to doubt about a finished run."""

from .faults import StepFault
from .messages import Findings, SimulationWarning

__all__ = ["Findings", "SimulationWarning", "StepFault"]
