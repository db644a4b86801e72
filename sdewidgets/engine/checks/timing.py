"""Find cycles that the steps put out of time, where too little noise hides that."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sdewidgets.engine import layout as at
from sdewidgets.engine.record import Record
from sdewidgets.model.text.expr import TIME

from .faults import StepFault
from .reruns import noiseless_pair

_MOST_ERROR = 0.2  # of a state's swing or else its size, beyond the spread of the paths
CYCLES = 5  # that are judged: over many, the slightest error in the period would show
_INTERVALS = 2000
_SLOW = 0.03  # a cycle that moves less in a window is too slow or slight to go wrong
_WINDOW = 64  # steps, on average


def timing_faults(record: Record) -> Iterator[StepFault]:
    names = _cycling_together(record)
    pair = noiseless_pair(record, _INTERVALS) if names else None
    if pair is None:
        return
    coarse, fine = pair
    for name in names:
        with np.errstate(all="ignore"):
            values, better = record.values(name)[:, -1], fine.values(name)
            size = max(np.ptp(better, axis=1).mean(), np.abs(better).mean())
            gaps = 2 * np.abs(coarse.values(name) - better).mean(axis=0)
            severities = np.fmax((gaps - values.std()) / size / _MOST_ERROR, 0)
            above = better[0] > better[0].mean()
        severities[1:][np.cumsum(above[1:] & ~above[:-1]) > CYCLES] = 0
        first = np.argmax(severities >= min(1, severities.max()))
        time, severity = float(fine.t[first]), float(severities.max())
        yield StepFault(name, "timing", time, record.first_path, severity)


def _cycling_together(record: Record) -> list[str]:
    """The states that go up and down, by more in a window than the paths differ."""
    # A season keeps time for its cycle, and a rare species is run for a long-run average.
    # Pulses and inputs keep time too, and a rate that the states move makes two steps part ways.
    model = record.model
    terms = (term for state in model.equations.states.values() for term in state.terms())
    rates = (event.rate for event in model.equations.events if event.rate is not None)
    is_timed = record.plan.has_timetable or any(TIME.name in term.symbols for term in terms)
    if record.rare or is_timed or any(rate.symbols - model.parameters.keys() for rate in rates):
        return []
    names, windows = [], 4 + record.save_steps[-1] / _WINDOW
    with np.errstate(all="ignore"):
        spreads = record.lanes[:, at.STEPPED, -1, :64].std(axis=1)
        for name, spread in zip(record.model.states, spreads, strict=True):
            moves = record.summary(name, at.MOVES)[0]
            size = 1 if record.in_logs(name) else abs(record.rows(name, at.STEPPED)[0, -1])
            if name in record.plan.checked and moves / windows > spread + _SLOW * size:
                stepped, lowest = (record.rows(name, row)[0] for row in (at.STEPPED, at.LOWEST))
                if moves > 3 * (max(stepped[0], stepped[-1]) - lowest[-1]):
                    names.append(name)
    return names
