"""`log_likelihood`: how well a model, as it stands, accounts for a census."""

from __future__ import annotations

import math

from sdewidgets.engine.launch import Watch
from sdewidgets.model import Model
from sdewidgets.model.checks import warn

from .census import Census
from .filtering import QUICK, ErrorSize, Problem, settle, total
from .past import Past
from .progress import Progress


def log_likelihood(
    model: Model,
    census: Census,
    *,
    error: str = "none",
    error_size: ErrorSize = None,
    quick: bool = False,
    watch: Watch | None = None,
) -> float:
    """The log-density of the counts as recorded, given the first row.

    It is minus infinity if the model gives them no chance.

    Parameters
    ----------
    error
        How a count differs from the truth: "none", "lognormal" or "poisson".
    error_size
        The standard deviation of a lognormal error's logarithm: a number, or one for each name.
    quick
        Take one coarse pass, and leave out the finer ones that check it. It is for sliders.
    watch
        Called now and then with the share done. It may raise to stop the work.
    """
    if quick:
        problem = Problem(model, census, error, error_size)
        return total(problem, problem.numbers(), QUICK, Progress(watch))
    value, doubts = checked_log_likelihood(model, census, error, error_size, watch)
    for sentence in doubts:
        warn(sentence)
    return value


def checked_log_likelihood(
    model: Model, census: Census, error: str, error_size: ErrorSize, watch: Watch | None
) -> tuple[float, tuple[str, ...]]:
    """`log_likelihood`, with the sentences that it would warn of."""
    problem = Problem(model, census, error, error_size)
    numbers, pause = problem.numbers(), Progress(watch)
    settled = settle(problem, numbers, pause)
    sentences = tuple(settled.sentences())
    if problem.may_empty and math.isfinite(settled.value):
        sentences += Past(problem, numbers, settled.enough, pause).warnings
    return settled.value, sentences
