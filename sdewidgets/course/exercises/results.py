"""What the checks share: reading a student's result, and reporting a mistake."""

from __future__ import annotations

import re
import traceback
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdewidgets.model.checks import shown

# What Python's message usually means when a beginner has copied a formula into code.
_ADVICE = {
    r"name '(sqrt|exp|log|pi|e)' is not": "Write np.sqrt, np.exp, np.log and np.pi.",
    r"name '\w+' is not": "Use the names that the function has, which may not be the formula's.",
    r"for \^|bitwise_xor": "In Python a power is x**2, and not x^2.",
    r"'function'": "A function needs its argument: write f(x), and not f alone.",
    r"is not callable": "A product needs *, as in 2 * (a + b). An index needs square brackets.",
    r"multiply sequence": "Square brackets make a list. In a formula, use round ones.",
    r"with a sequence": "One step uses a whole array. Use only the element for that step.",
    r"scale < 0": "rng got a negative mean or standard deviation. Check the sign of your rate.",
    r"out of bounds": "An index is too large: an array of length 2 has the indices 0 and 1.",
    r"broadcast": "You combine two arrays of different lengths.",
}


class MistakeError(Exception):
    """Ends a check. The message is for the student."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(message)
        self.kind, self.message = kind, message


def explain_exception(function: Callable[..., Any], error: Exception) -> str:
    """The exception, its likely cause, and the last line of the student's own code that ran."""
    text = str(error).rstrip(". ")
    advice = [advice for pattern, advice in _ADVICE.items() if re.search(pattern, text)]
    file = getattr(getattr(function, "__code__", None), "co_filename", None)
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.line for frame in frames if frame.filename == file and frame.line]
    place = f" It stopped at: {lines[-1]}" if lines else ""
    return " ".join([*advice[:1], f"Your function raised {type(error).__name__}: {text}.{place}"])


def numbers(result: Any, length: int | None = None, what: str = "") -> NDArray[np.float64]:
    """A student's result as one finite number, or as `length` of them, which `what` describes."""
    if result is None:
        raise MistakeError("no_result", "Your function returned nothing. End it with return.")
    wanted = "one number" if length is None else f"{length} numbers here: {what}"
    try:
        values = np.asarray(result, dtype=float)
    except (TypeError, ValueError):
        raise MistakeError("shape", f"It returned {shown(result)}. Return {wanted}.") from None
    if values.shape != (() if length is None else (length,)):
        found = f"{values.size} numbers" if values.ndim else "one number"
        if values.ndim > 1:
            found = f"an array of shape {values.shape}"
        raise MistakeError("shape", f"It returned {found}. Return {wanted}.")
    if not np.isfinite(values).all():
        raise MistakeError(
            "not_finite",
            "The result is infinite or NaN. Look for a division by zero, or for the square root "
            "or logarithm of a negative number.",
        )
    return values
