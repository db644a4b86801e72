"""Checks of plain arguments, with messages that say what was expected and what came."""

from __future__ import annotations

import difflib
import inspect
import math
import numbers
import reprlib
import warnings
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from . import limits

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 70


def shown(value: object) -> str:
    """A value as an error message quotes it: never long."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int) and value.bit_length() > 1000:
        return "an enormous integer"
    return _SHORT.repr(value)


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = list(known)
    folded = {other.lower(): other for other in names}
    near = difflib.get_close_matches(str(name).lower()[:100], folded, n=1)
    if near:
        return f"Did you mean '{folded[near[0]]}'?"
    if not names:
        return "There are none."
    return "Choose from " + ", ".join(names[:40]) + (", ..." if len(names) > 40 else ".")


def is_number(value: object) -> bool:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    return isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool)


def number(
    value: Any, what: str, *, above: float | None = None, least: float | None = None
) -> float:
    """A finite number, optionally `above` a bound or at `least` at it."""
    if not is_number(value):
        advice = " Write it without quotes, with a point for decimals." * isinstance(value, str)
        raise ValueError(f"{what} must be a number, but got {shown(value)}.{advice}")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise ValueError(f"{what} must be a finite number, but got {shown(value)}.")
    if above is not None and result <= above:
        raise ValueError(f"{what} must be greater than {above:g}, but got {result:g}.")
    if least is not None and result < least:
        raise ValueError(f"{what} must be at least {least:g}, but got {result:g}.")
    return result


def whole_number(value: Any, what: str, *, least: int = 0, most: int | None = None) -> int:
    """An integer within bounds. A float such as ``1e4`` passes if it is whole."""
    if is_number(value) and (isinstance(value, numbers.Integral) or number(value, what) % 1 == 0):
        result = int(value)
        if result >= least and (most is None or result <= most):
            return result
    span = f"of at least {least}" if most is None else f"from {least} to {most:,}"
    raise ValueError(f"{what} must be a whole number {span}, but got {shown(value)}.")


def choice(value: object, what: str, options: Iterable[str]) -> str:
    """One of a few words."""
    options = list(options)
    if isinstance(value, str) and value in options:
        return value
    listed = ", ".join(map(repr, options))
    raise ValueError(f"{what} must be one of {listed}, but got {shown(value)}.")


def words(value: object, what: str) -> str:
    """Free text, which must be fit to write to a file."""
    if not isinstance(value, str):
        raise ValueError(f"{what} must be text, but got {shown(value)}.")
    if any("\ud800" <= character <= "\udfff" for character in value):
        raise ValueError(f"{what} holds a broken character: type it again.")
    return str(value)


def sequence(value: Any, what: str, most: int = limits.ENTRIES) -> list[Any]:
    """The items of a list, a tuple, an array or a pandas series."""
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    listlike = isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0
    if not listlike:
        raise ValueError(f"{what} must be a list, but got {shown(value)}.")
    if len(value) > most:
        raise ValueError(f"{what} has {len(value):,} entries: reduce them to {most:,} or fewer.")
    return list(value)


def table(value: Any, what: str, most: int = limits.ENTRIES) -> dict[Any, Any]:
    """The items of a dictionary or a labelled pandas series. None is an empty one."""
    if value is None:
        return {}
    if not isinstance(value, Mapping) and not hasattr(value, "to_numpy"):
        raise ValueError(f"{what} must be a dictionary, but got {shown(value)}.")
    items = dict(value.items())
    if len(items) > most:
        raise ValueError(f"{what} has {len(items):,} entries: reduce them to {most:,} or fewer.")
    return items


def warn(sentence: str) -> None:
    """Warn at the user's own line, however deep in the package the cause was found."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "sdewidgets":
        frame, level = frame.f_back, level + 1
    warnings.warn(sentence, UserWarning, stacklevel=level)
