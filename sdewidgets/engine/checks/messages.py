"""Say, in sentences, what there is to doubt about a run."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sdewidgets.engine import layout as at
from sdewidgets.engine.codegen import plan
from sdewidgets.engine.record import Record
from sdewidgets.model.equations import shadowing_warnings
from sdewidgets.model.text.evaluate import evaluate
from sdewidgets.model.text.expr import to_text

from .marks import inaccurate_compensation
from .step import suggested_step

_SLACK = 1e-9  # a path that settles on a boundary has not crossed it
_LENIENT = {
    **dict.fromkeys(("<", "<="), lambda a, b: ~(a > b + _SLACK * abs(b))),
    **dict.fromkeys((">", ">="), lambda a, b: ~(a < b - _SLACK * abs(b))),
}


class SimulationWarning(RuntimeWarning):
    """A run finished, but some of its numbers may mislead."""


def diagnose(run: Record) -> Iterator[str]:
    yield from _failures(run)
    yield from _negative_species(run)
    if better := suggested_step(run):
        yield (
            f"dt = {run.dt:.3g} is coarse for this model, so the paths may look smooth and be "
            f"wrong. Try dt={better:g}."
        )
    yield from inaccurate_compensation(run)
    yield from shadowing_warnings(run.model, run.model.equations, only_unused=True)
    yield from _underflow(run)
    yield from _hypotheses_left(run)


def _failures(run: Record) -> Iterator[str]:
    if not run.failures:
        return
    first = run.failures[0]
    if np.isfinite(run.saved[:, at.STEPPED, -1]).all():
        outcome = "Their values are infinite, but run.log still holds."
    else:
        other = ' or method="log-euler"' * (run.settings.method != "log-euler")
        outcome = (
            "Their values are NaN from then on; see run.failures. Check for unbounded growth, a "
            f"division by zero or the root of a negative number, or try a smaller dt{other}."
        )
    yield (
        f"{len(run.failures)} of {run.settings.paths} paths exploded or turned NaN, first "
        f"'{first.state}' on path {first.path} at t = {first.time:.6g}. {outcome}"
    )


def _negative_species(run: Record) -> Iterator[str]:
    for name, times in zip(run.model.states, run.negative_at, strict=True):
        if count := np.isfinite(times).sum():
            yield (
                f"'{name}' went negative on {count} of {len(times)} paths, first at "
                f"t = {times.min():.6g}. The {run.settings.method} scheme does that, not the "
                'model: use method="log-euler" or a smaller dt.'
            )


def _underflow(run: Record) -> Iterator[str]:
    """The kernel mends ratios of vanishing species, but their past is kept in floating point."""
    model = run.model
    if not model.delays:
        return
    fragile = plan(model.equations, run.settings.method).fragile
    for name, delay in model.delays.items():
        if name in fragile and (run.rows(delay.state, at.LOWEST)[:, -1] < -700).any():
            yield (
                f"'{delay.state}' fell below 1e-304, where its past, '{name}', counts as 0, and so "
                f"a ratio with '{name}' may be wrong. Shorten t_end, or write the equation for "
                f"log {delay.state} as a Variable and delay that."
            )


def _hypotheses_left(run: Record) -> Iterator[str]:
    model = run.model
    for given, condition in zip(model.hypotheses, model.theory.hypotheses, strict=True):
        if condition.symbols.isdisjoint(model.states) or given.species == ():
            continue
        regimes = run.regimes.T if model.switching else 0
        values = {
            name: run.values(name) if name in model.states else model.values[name][regimes]
            for name in condition.symbols
        }
        broken = ~evaluate(condition, values, _LENIENT)
        if broken.any():
            yield (
                f"{broken.any(axis=1).sum()} of {len(broken)} paths left the region "
                f"{to_text(condition)}, first by t = {run.t[broken.any(axis=0)][0]:.4g}. The "
                "model's verdicts assume it."
            )
