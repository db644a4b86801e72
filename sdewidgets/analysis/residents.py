"""Whether the other species have settled while one is held at zero."""

from collections.abc import Sequence

import numpy as np

from ..engine import Run
from ..model.evaluate import evaluate
from ..model.expr import MARK
from .averages import BAR, average, window
from .influence import formulas_of

# Changes in a logarithm: one too small to be a trend, and one too large to be a fluctuation.
_SLIGHT = 0.01
_VAST = 20.0


def dying_and_rising(run: Run, names: Sequence[str], start: float) -> tuple[list[str], list[str]]:
    """Those of the named species that still fall after `start`, and those that still climb."""
    t, end = run.t, run.t[-1]
    middle = (start + end) / 2
    early, late = window(t, start, middle), window(t, middle, end)
    dying, rising = [], []
    for name in names:
        logs = run.log(name)
        slopes = np.diff(logs) / np.diff(t)
        trend = average(slopes, window(t, start, end))
        change = float(np.median(logs[:, -1] - logs[:, 0]))
        # An approach to an equilibrium is a trend too, but one that fades.
        kept = average(slopes * np.sign(trend.mean), late - early / 2)
        fades = kept.mean < -kept.reach(BAR)
        moves = trend.is_clear and abs(trend.mean) * (end - start) > _SLIGHT and not fades
        if trend.mean < 0 and (moves or change < -_VAST):
            dying.append(name)
        # One that has grown vast already shows all of its effect in the measured rate.
        elif trend.mean > 0 and moves and np.median(logs[:, -1]) < _VAST:
            rising.append(name)
    return dying, rising


def rests_on_ratio(run: Run, species: str, dying: Sequence[str], others: Sequence[str]) -> bool:
    """Whether growth has no limit as `species` and the dying residents all tend to zero.

    The rate then depends on which is the rarest, and holding one at zero begs that question.
    """
    vanishing = [species, *dying]
    formulas = [
        formula
        for name in (species, *others)
        if name not in dying
        for formula in formulas_of(run.model, name)
    ]
    for formula in formulas:
        with np.errstate(all="ignore"):
            near, nearer = (
                np.ptp(np.atleast_2d(evaluate(formula, _corners(run, vanishing, size))), axis=0)
                for size in (1e-30, 1e-60)
            )
        if not (nearer <= np.maximum(near / 2, 1e-9)).all():
            return True
    return False


def _corners(run: Run, vanishing: list[str], size: float) -> dict[str, float | np.ndarray]:
    """Values at which all the vanishing species are small, each in turn far smaller."""
    model = run.model
    values: dict[str, float | np.ndarray] = {"t": 1.0, MARK.name: 0.5, **model.values}
    values |= {name: float(np.median(run[name][:, -1])) for name in model.states}
    smallest = np.eye(len(vanishing) + 1)
    values |= {name: size ** (1 + smallest[:, [i]] / 2) for i, name in enumerate(vanishing)}
    return values | {name: values[delay.state] for name, delay in model.equations.delays.items()}
