"""Hand points of a run to the model's check of its compensated jumps."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sdewidgets.engine.codegen.emitter import MARK_POINTS
from sdewidgets.engine.inputs import input_values
from sdewidgets.engine.layout import Array
from sdewidgets.engine.record import Record
from sdewidgets.model.compensator import compensator_warnings
from sdewidgets.model.text.calculus import over_marks
from sdewidgets.model.text.evaluate import evaluate
from sdewidgets.model.text.expr import MARK, PAST, substitute

_SAMPLES = 16


def inaccurate_compensation(run: Record) -> Iterator[str]:
    if "jumps" not in run.muted:
        marks, weights = np.transpose(MARK_POINTS)
        yield from compensator_warnings(
            run.example, run.settings.t_end, lambda: _sample(run), (marks, weights)
        )


def _sample(run: Record) -> dict[str, Array]:
    """Saved points from start to end, with the regimes taken in turn."""
    model = run.example
    count = max(_SAMPLES, len(model.regimes))
    columns = np.ceil(np.linspace(0, len(run.t) - 1, count)).astype(int)
    paths, regimes = np.arange(count) % run.settings.paths, np.arange(count) % len(model.regimes)
    values = {name: value[regimes] for name, value in model.values.items()}
    values |= {name: run.values(name)[paths, columns] for name in model.states}
    values |= input_values(model.equations, run.t[columns])
    for name, delay in model.equations.delays.items():
        values[name] = values[delay.state]  # the past is not saved, but is of this size
        if delay.kernel is not None:
            kernel = substitute(delay.kernel, {PAST.name: -delay.lag * MARK})
            values[name] = values[name] * evaluate(delay.lag * over_marks(kernel), values)
    return values
