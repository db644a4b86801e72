"""Find compartments whose noise per head outruns their inflow within a step."""

from __future__ import annotations

from collections.abc import Iterator

from sdewidgets.engine.record import Record
from sdewidgets.engine.schemes.compartments import per_head

from .faults import StepFault, step_variance

_MOST_VARIANCE = 0.5  # of the logarithm, in a step. The median is then about a tenth too low


def inflow_faults(record: Record) -> Iterator[StepFault]:
    """That noise is exact, but it acts for the whole step on what arrives during it."""
    for name, step in record.plan.steps.items():
        if step.noise_per_head and per_head(step.rate, name) is None:
            severity = step_variance(record, name, per_head=True) / _MOST_VARIANCE
            yield StepFault(name, "throughout", float(record.t[-1]), record.first_path, severity)
