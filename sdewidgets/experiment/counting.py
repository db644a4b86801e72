"""An experiment's census, and how its counts are taken to differ from the truth."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from sdewidgets.analysis.wording import listed
from sdewidgets.model import Model
from sdewidgets.model.checks import choice, number, shown

if TYPE_CHECKING:  # an experiment without a census imports nothing for one
    from sdewidgets.fitting.census import Census

COUNTING = ("census", "error", "error_size")

ErrorSize = float | dict[str, float] | None


def checked(
    model: Model, census: Any, error: Any, size: Any
) -> tuple[Census | None, str, ErrorSize]:
    """The values of `COUNTING`, checked against a model."""
    error = choice(error, "error", ("none", "lognormal", "poisson"))
    if size is not None and error != "lognormal":
        raise ValueError('error_size is the size of a lognormal error: give error="lognormal" too.')
    if isinstance(size, Mapping):
        size = {model.require(n): number(s, "error_size", least=0) for n, s in size.items()}
    elif size is not None:
        size = number(size, "error_size", least=0)
    if census is not None:
        _check_census(model, census)
    return census, error, size


def started(model: Model, census: Census) -> Model:
    """The model, starting at the first row's counts where it can."""
    first = {name: float(census[name][0]) for name in census.names}
    return model.with_initial(
        **{n: c for n, c in first.items() if c > 0 or (c == 0 and n not in model.species)}
    )


def _check_census(model: Model, census: Any) -> None:
    from sdewidgets.fitting.census import Census

    if not isinstance(census, Census):
        raise ValueError(
            f"census must be a Census, but got {type(census).__name__}. Make one with "
            "sw.read_census."
        )
    if len(census) < 2:
        raise ValueError("The census has one row, which only starts the model. Give two or more.")
    for name in census.names:
        if name not in model.states:
            raise ValueError(
                f"The census counts {shown(name)}, but the model's states are "
                f"{listed(list(model.states))}. Say which is which: "
                f"sw.read_census(census, counts={{{next(iter(model.states))!r}: {shown(name)}}})."
            )
