"""Turn a model's numbers into the arrays that the driver reads."""

from .events import event_inputs
from .states import RARE_LOG, gate_values, model_inputs, start_regime, start_values
from .timetable import input_values

__all__ = [
    "RARE_LOG",
    "event_inputs",
    "gate_values",
    "input_values",
    "model_inputs",
    "start_regime",
    "start_values",
]
