"""Say, in sentences, what there is to doubt about a run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from sdewidgets.engine import layout as at
from sdewidgets.engine.record import Record
from sdewidgets.model.caching import cached_property
from sdewidgets.model.equations import shadowing_warnings
from sdewidgets.model.rewriting import as_compartment
from sdewidgets.model.text.evaluate import evaluate
from sdewidgets.model.text.expr import to_text

from .advice import Advice, advise, forcing_cure, singularity
from .events import event_warnings
from .faults import StepFault
from .forcing import forcing_faults
from .marks import inaccurate_compensation
from .rounding import trapped
from .step import step_faults

_OTHER_CURES = {
    "step": " Check the equation for unbounded growth, or slow its quickest process.",
    "throughout": " Slow its quickest process, or replace the state by its average.",
    "rate": " Slow that state, or give the rate its average instead.",
    "amplitude": " Shorten t_end.",
    "timing": " If the model is chaotic none can: shorten t_end, or use only its averages.",
    "level": " Shorten t_end.",
    "forcing": " Widen or slow that term, or shorten t_end.",
}
_SLACK = 1e-9  # a path that settles on a boundary has not crossed it
_LENIENT = {
    **dict.fromkeys(("<", "<="), lambda a, b: ~(a > b + _SLACK * abs(b))),
    **dict.fromkeys((">", ">="), lambda a, b: ~(a < b - _SLACK * abs(b))),
}


class SimulationWarning(RuntimeWarning):
    """A run finished, but some of its numbers may mislead."""


class Findings:
    """What the checks find in a record. Each is worked out when first asked for."""

    def __init__(self, record: Record) -> None:
        self._record = record

    @cached_property
    def step_faults(self) -> tuple[StepFault, ...]:
        return step_faults(self._record)

    @cached_property
    def advice(self) -> Advice | None:
        if not self.step_faults and not _may_blame_step(self._record):
            return None
        return advise(self._record, self.step_faults)

    @cached_property
    def sentences(self) -> tuple[str, ...]:
        record = self._record
        return (
            *_failures(record, self.step_faults, self.advice),
            *event_warnings(record),
            *_negative_species(record),
            *_coarse_step(record, self.step_faults, self.advice),
            *_rounding(record),
            *_underflow(record),
            *_series_out_of_reach(record),
            *_hypotheses_left(record),
            *inaccurate_compensation(record),
            *shadowing_warnings(record.model, record.model.equations, only_unused=True),
        )


def missed_in_integral(record: Record, integral: str, name: str) -> Iterator[str]:
    """Whether the steps miss a term in t of a definition, which the state `integral` sums."""
    faults = [
        f for f in forcing_faults(record, record.dt) if f.state == integral and f.severity > 1
    ]
    if faults:
        dt = forcing_cure(record, integral)
        yield (
            f"dt = {record.dt:.3g} is coarse for the average of '{name}': a term in t changes "
            f"between steps near t = {faults[0].time:.6g}."
            + (f" Try dt={dt:g}." if dt else _OTHER_CURES["forcing"])
        )


def _may_blame_step(run: Record) -> bool:
    """Whether a path was lost, and not plainly by an event."""
    if not run.lost or run.plan.is_exact:
        return False
    path, _, state = run.lost[0]
    emptied = run.report("shortfall at", state) if state in run.model.species else None
    return emptied is None or not np.isfinite(emptied[path])


def _failures(run: Record, faults: Sequence[StepFault], advice: Advice | None) -> Iterator[str]:
    if not run.failures:
        return
    first = run.failures[0]
    outcome = "Their values are infinite" + ("." if faults else ", but run.log still holds.")
    if run.lost:
        outcome = "Their values are NaN from then on; see run.failures."
        if advice is None:
            outcome += " An event or a jump gave it a value that it cannot have."
        elif advice.dt is None:
            outcome += (
                f"{_no_cure(run, advice)} Check for unbounded growth, a division by zero or the "
                "root of a negative number, which max(..., 0) prevents; a state that should stop "
                "at zero is a Compartment."
            )
        elif not faults:
            outcome += f" Try dt={advice.dt:g}."
    yield (
        f"{len(run.failures)} of {run.settings.paths} paths exploded or turned NaN, first "
        f"'{first.state}' on path {first.path} at t = {first.time:.6g}. {outcome}"
    )


def _coarse_step(run: Record, faults: Sequence[StepFault], advice: Advice | None) -> Iterator[str]:
    if not faults or advice is None:
        return
    state, kind, time, path, _ = faults[0]
    rewrite = _rewriting(run, state)
    if run.lost and advice.dt is None and not rewrite:
        return  # as before any true explosion, of which the failure has said all
    what = {
        "step": f"'{state}' changes too quickly for it near t = {time:.6g}, on path {path}",
        "throughout": f"'{state}' responds too quickly for it throughout the run",
        "rate": f"'{state}' changes an event's rate too much within a step",
        "amplitude": f"its small errors add up, and change how far '{state}' swings or grows",
        "timing": f"the cycles of '{state}' drift in time or size, plainly from t = {time:.4g}",
        "level": f"its small errors add up, and change the peak, average or course of '{state}'",
        "forcing": f"a term in t that drives '{state}' changes between steps near t = {time:.6g}",
    }[kind]
    if advice.dt is not None:
        cure = f"{rewrite} {'Or try' if rewrite else 'Try'} dt={advice.dt:g}."
    else:
        cure = _no_cure(run, advice) + (rewrite or _OTHER_CURES[kind])
    yield (
        f"dt = {run.dt:.3g} is coarse for this model: {what}, so the paths may look smooth and "
        f"be wrong.{cure}"
    )


def _no_cure(run: Record, advice: Advice) -> str:
    if advice.too_coarse < run.dt:
        return f" A step of {advice.too_coarse:g} does not cure it either."
    return " No step is known to cure it."


def _rewriting(run: Record, name: str) -> str:
    """How to write a species whose terms per head grow without bound near zero."""
    cause = singularity(run, name)
    if cause is None:
        return ""
    if name == run.rare:
        return f" The {cause} per head of '{name}' has no bound near zero, so it has no rate there."
    return (
        f" The {cause} per head of '{name}' has no bound near zero: write it as a "
        f"{as_compartment(run.model, name)}, whose terms are whole."
    )


def _rounding(run: Record) -> Iterator[str]:
    for name, path, time in trapped(run):
        yield (
            f"'{name}' came so close to an equilibrium that it was rounded onto it, and it stays "
            f"there although that repels: path {path} may have had to leave by t = {time:.4g}. "
            "Shorten t_end, or write the equation for its distance from there as a Species."
        )


def _negative_species(run: Record) -> Iterator[str]:
    for name, times in zip(run.model.states, run.negative_at, strict=True):
        if count := np.isfinite(times).sum():
            yield (
                f"'{name}' went negative on {count} of {len(times)} paths, first at "
                f"t = {times.min():.6g}. The {run.settings.method} scheme does that, not the "
                'model: use method="log-euler".'
            )


def _underflow(run: Record) -> Iterator[str]:
    """The kernel mends ratios of vanishing species, but their past is kept in floating point."""
    model = run.model
    if not model.delays:
        return
    for name, delay in model.delays.items():
        if name in run.plan.fragile and (run.rows(delay.state, at.LOWEST)[:, -1] < -700).any():
            yield (
                f"'{delay.state}' fell below 1e-304, where its past, '{name}', counts as 0, and so "
                f"a ratio with '{name}' may be wrong. Shorten t_end, or write the equation for "
                f"log {delay.state} as a Variable and delay that."
            )


def _series_out_of_reach(run: Record) -> Iterator[str]:
    """The usual cause is times in calendar years."""
    for name, series in run.model.equations.inputs.items():
        first, t_end = series.times[0], run.settings.t_end
        if len(series.times) > 1 and first >= max(t_end, run.model.t_end):
            yield (
                f"The series '{name}' starts at t = {first:g}, after the run ends at {t_end:g}, so "
                f"only its first value is used. A run starts at t = 0: subtract {first:g} from its "
                "times."
            )


def _hypotheses_left(run: Record) -> Iterator[str]:
    model = run.model
    for given, condition in zip(model.hypotheses, model.theory.hypotheses, strict=True):
        if condition.symbols.isdisjoint(model.states) or given.species == ():
            continue
        values = run.points(condition.symbols, *np.ogrid[: run.settings.paths, : len(run.t)])
        broken = ~evaluate(condition, values, _LENIENT)
        if broken.any():
            yield (
                f"{broken.any(axis=1).sum()} of {len(broken)} paths left the region "
                f"{to_text(condition)}, first by t = {run.t[broken.any(axis=0)][0]:.4g}. The "
                "model's verdicts assume it."
            )
