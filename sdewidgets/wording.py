"""Numbers and lists as they are written in sentences, tables and labels."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable
from typing import Any


def listed(items: Iterable[object], conjunction: str = "and") -> str:
    """``"x, y and z"``."""
    words = [str(item) for item in items]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}"


def number_text(value: float, digits: int = 3, sign: bool = False, *, ascii: bool = False) -> str:
    """A number to `digits` significant digits, with a plus in front if `sign` is set.

    The minus sign and infinity are typeset for the screen, unless `ascii` is set.
    """
    if math.isnan(value):
        return "no value"
    rounded = float(f"{value:.{digits}g}") + 0.0  # adding zero turns -0.0 into 0.0
    plus = "+" if sign and rounded else ""
    return _typeset(f"{rounded:{plus}.{max(digits, 6)}g}", ascii)


def with_error(value: float, error: float, *, ascii: bool = False) -> str:
    """A value to the digits that its error supports, such as ``"0.247 ± 0.012"``."""
    if not (math.isfinite(value) and 0 < error < math.inf):
        return number_text(value, 4, ascii=ascii)
    decimals = max(0, 1 - math.floor(math.log10(error)))
    if decimals > 6 or error >= 1e7:
        return _typeset(f"{value:.6g} ± {error:.1e}", ascii)
    return _typeset(f"{value:z.{decimals}f} ± {error:.{decimals}f}", ascii)


def percent(probability: float) -> str:
    """A probability as a percentage, which is never rounded to 0% or to 100%."""
    if 0 < probability < 0.0005:
        return "under 0.1%"
    if 0.9995 <= probability < 1:
        return "over 99.9%"
    if 0 < probability < 0.01 or 0.99 < probability < 1:
        return f"{probability:.1%}"
    return f"{probability:.0%}"


def calendar_text(time: float, census: Any, digits: int = 4) -> str:
    """A model time as a number on the calendar of a census, whose first row is at time 0.

    The time since that row has `digits` significant digits. The census may be None.
    """
    if census is None or not 0 <= time < 1e12:
        return number_text(time, digits)
    decimals = max(0, digits - 1 - math.floor(math.log10(time or 10)))
    return number_text(round(census.times[0] + time, decimals), 12)


def time_text(time: float, census: Any, digits: int = 4) -> str:
    """`calendar_text` with its name: ``"year 2010"``, or without a census ``"time 20"``."""
    name = "time" if census is None else census.time_label
    return f"{name} {calendar_text(time, census, digits)}"


def printable(text: str) -> str:
    """Text that `print` accepts: characters that standard output cannot encode are escaped."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def without_controls(text: str) -> str:
    """Text with a space for each control character, which could drive a terminal or break SVG."""
    return "".join(character if character.isprintable() else " " for character in text)


def _typeset(text: str, ascii: bool) -> str:
    return text if ascii else text.replace("-", "−").replace("inf", "∞")
