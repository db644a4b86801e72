"""What is proved about a model, and what is measured: verdicts, invasion rates and sweeps."""

from .critical import CriticalValue, critical_value
from .measured.invasion import InvasionRate, invasion_rate
from .proved.report import Report, thresholds
from .sweeps import sweep
from .vary import vary

__all__ = [
    "CriticalValue",
    "InvasionRate",
    "Report",
    "critical_value",
    "invasion_rate",
    "sweep",
    "thresholds",
    "vary",
]
