"""Find paths that rounding has put exactly on an equilibrium, which later repels."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sdewidgets.engine import layout as at
from sdewidgets.engine.record import Record
from sdewidgets.model.text.calculus import derivative
from sdewidgets.model.text.evaluate import evaluate
from sdewidgets.model.text.expr import TIME

from .reruns import SAVES, rerun

# A path is caught within about e^-32 of the equilibrium, so this many e-folds would show.
_ESCAPE = 27
_MOST_POINTS = 100_000


def trapped(record: Record) -> Iterator[tuple[str, int, float]]:
    """Each such state, with a path and the time by which it should have left."""
    model, kernel = record.model, record.plan
    for name in kernel.checked:
        # One that starts on an equilibrium, and so never moves, is right to stay there.
        still = (record.summary(name, at.LEAST_MOVE) == 0) & (record.summary(name, at.MOVES) > 0)
        if not still.any() or any(name in event.change for event in model.equations.events):
            continue
        slope = derivative(kernel.steps[name].rate, name)
        varies = (
            slope.symbols & {*model.states, *model.inputs, TIME.name} - {name}
            or len(model.regimes) > 1
        )
        if not varies or not slope.symbols.isdisjoint(model.delays):
            continue
        source, paths = record, np.flatnonzero(still)[: 1 + _MOST_POINTS // len(record.t)]
        if len(record.t) < min(SAVES, record.settings.steps):
            few = int(paths[0]) if record.settings.paths > 1000 else None
            source = rerun(record, record.settings.dt, few, saves=SAVES)
            paths = np.flatnonzero(still[source.first_path :][: source.settings.paths])
        stepped = source.rows(name, at.STEPPED)[paths]
        stuck = (stepped[:, 1:] == stepped[:, :-1]) & (stepped[:, 1:] != stepped[:, :1])
        if name in model.populations:  # one that is empty is right to stay so
            stuck &= np.isfinite(source.logs(name)[paths, 1:])
            stuck &= source.in_logs(name) | (stepped[:, 1:] > 0)
        values = source.points(slope.symbols, paths[:, None], np.arange(len(source.t)))
        with np.errstate(all="ignore"):
            speeds = evaluate(slope, values) * np.ones(stepped.shape)
            if record.in_logs(name):
                speeds *= source.values(name)[paths]
            growth = np.where(stuck, speeds[:, 1:] * np.diff(source.t), 0)
            escaped = np.nan_to_num(growth, posinf=0).cumsum(axis=1) > _ESCAPE
        if escaped.any():
            column = escaped.any(axis=0).argmax()
            path = source.first_path + paths[escaped[:, column].argmax()]
            yield name, int(path), float(source.t[column + 1])
