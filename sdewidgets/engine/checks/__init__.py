"""Find what there is to doubt about a finished run."""

from .faults import StepFault
from .messages import Findings, SimulationWarning, missed_in_integral

__all__ = ["Findings", "SimulationWarning", "StepFault", "missed_in_integral"]
