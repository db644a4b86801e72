"""What the checks share: reading a student's result, and reporting a mistake."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdewidgets.model.checks import shown


class MistakeError(Exception):
    """Ends a check. The message is for the student."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(message)
        self.kind, self.message = kind, message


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
