"""Find what there is to doubt about a finished run."""

from .messages import SimulationWarning, diagnose

__all__ = ["SimulationWarning", "diagnose"]
