"""`check`: mark a numerical method that a student has written, and explain a wrong result."""

from __future__ import annotations

import html
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sdewidgets.model.checks import choice, short_traceback, shown
from sdewidgets.wording import printable

from . import formulas, samplers
from .results import MistakeError, explain_exception

_CHECKS: dict[str, Callable[[Callable[..., Any]], str]] = {
    "brownian_path": samplers.brownian_path,
    "holding_times": samplers.holding_times,
    "ou_step": formulas.ou_step,
    "euler_maruyama": formulas.euler_maruyama,
    "milstein": formulas.milstein,
    "gillespie": samplers.gillespie,
    "growth_log_likelihood": formulas.growth_log_likelihood,
}
_HEADINGS = {
    "right": ("Right.", "#1b8a6b"),
    "wrong": ("Not right yet.", "#d55e00"),
    "unfinished": ("Not written yet.", "#888888"),
}


@dataclass(frozen=True, repr=False)
class Feedback:
    """The result of `check`. A notebook displays it as a short message.

    Attributes
    ----------
    status : str
        "right", "wrong" or "unfinished".
    kind : str
        For a wrong result, a name for the mistake, such as "no_ito_correction".
    message : str
        The comparison with the library's answer, or the explanation of the mistake.
    """

    status: str
    kind: str
    message: str

    def __repr__(self) -> str:
        return printable(f"{_HEADINGS[self.status][0]} {self.message}")

    def _repr_html_(self) -> str:
        heading, colour = _HEADINGS[self.status]
        return (
            f'<div class="sw-feedback" style="padding: 8px 12px; border-left: 4px solid {colour}">'
            f"<b>{heading}</b> {html.escape(self.message)}</div>"
        )


@short_traceback
def check(function: Callable[..., Any], exercise: str | None = None) -> Feedback:
    """Test a student's version of a numerical method, and compare it with the library's.

    An unfinished or wrong function gives feedback and raises nothing, so the rest of a lesson runs.

    Parameters
    ----------
    function : callable
        The student's function, with the arguments of the lesson's skeleton.
    exercise : str, optional
        One of "brownian_path", "holding_times", "ou_step", "euler_maruyama", "milstein",
        "gillespie" and "growth_log_likelihood". By default, the function's name.

    Returns
    -------
    Feedback
        Whether it is right and, if it is not, the likely mistake.

    Notes
    -----
    A function that draws random numbers is judged by the distribution of its results, so it may
    draw them in any order. The tolerance is five standard errors.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> def ou_step(g, mu, beta, sigma, dt, z):
    ...     return g + beta * (mu - g) * dt + sigma * dt**0.5 * z
    >>> sw.check(ou_step).kind
    'euler'
    """
    if not callable(function):
        raise ValueError(
            f"check needs the function itself, as in sw.check(ou_step), but got {shown(function)}."
        )
    name = choice(exercise or getattr(function, "__name__", ""), "The exercise's name", _CHECKS)

    def guarded(*arguments: Any) -> Any:
        try:
            with np.errstate(all="ignore"):
                return function(*arguments)
        except MistakeError:
            raise
        except Exception as error:
            raise MistakeError("exception", explain_exception(function, error)) from None

    try:
        return Feedback("right", "", _CHECKS[name](guarded))
    except MistakeError as mistake:
        if ... in getattr(getattr(function, "__code__", None), "co_consts", ()):
            advice = "Replace each ... with your own code, and run this cell again."
            return Feedback("unfinished", "", f"{advice} The rest of the lesson works without it.")
        return Feedback("wrong", mistake.kind, mistake.message)
