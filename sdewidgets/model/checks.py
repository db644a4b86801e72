"""Checks of plain arguments, with messages that say what was expected and what came."""

from __future__ import annotations

import difflib
import dis
import functools
import inspect
import math
import numbers
import reprlib
import warnings
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from types import FrameType
from typing import Any, ParamSpec, TypeVar

import numpy as np

from . import limits

P = ParamSpec("P")
T = TypeVar("T")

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
        is_text = isinstance(value, str)
        advice = " Write it without quotes, with a point for decimals." if is_text else ""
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
        raise ValueError(f"{what} contains an invalid Unicode character: type it again.")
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


def checked_range(value: Any, what: str) -> tuple[float, float]:
    """A pair of numbers (low, high), with low below high."""
    ends = [number(end, f"An end of {what}") for end in sequence(value, what)]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise ValueError(
            f"{what} must be (low, high), with low below high, but got {shown(value)}."
        )
    return ends[0], ends[1]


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


def checked_keys(
    data: Any, what: str, known: Iterable[str], required: Iterable[str] = ()
) -> dict[str, Any]:
    """A copy of a dictionary that has all `required` keys and no unknown one."""
    items, known = table(data, what), list(known)
    for key in items:
        if key not in known:
            raise ValueError(f"{what} has the unknown key {shown(key)}. {suggestion(key, known)}")
    for key in required:
        if key not in items:
            raise ValueError(f"{what} lacks the key '{key}': add it.")
    return items


def warn(sentence: str) -> None:
    """Warn at the user's own line, however deep in the package the cause was found."""
    frame, level = inspect.currentframe(), 1
    while frame and _is_ours(frame):
        frame, level = frame.f_back, level + 1
    warnings.warn(sentence, UserWarning, stacklevel=level)


def short_traceback(function: Callable[P, T]) -> Callable[P, T]:
    """Report bad input at the user's own line, without the package's frames.

    Only a ValueError that the package raises on purpose is shortened. Any other exception may be
    a bug, or come from the user's callback, and keeps its traceback.
    """

    @functools.wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            return function(*args, **kwargs)
        except ValueError as error:
            if _is_deliberate(error):
                raise error.with_traceback(None) from None
            raise

    return checked


def _is_deliberate(error: Exception) -> bool:
    """Whether a ``raise`` statement of the package is the origin, and not, say, a NumPy call."""
    origin = error.__traceback__
    assert origin is not None
    while origin.tb_next:
        origin = origin.tb_next
    instruction = origin.tb_frame.f_code.co_code[origin.tb_lasti]
    return _is_ours(origin.tb_frame) and dis.opname[instruction] == "RAISE_VARARGS"


def _is_ours(frame: FrameType) -> bool:
    return frame.f_globals.get("__name__", "").partition(".")[0] == "sdewidgets"
