"""Small pieces of the sentences that results and errors are made of."""

import math
from collections.abc import Sequence


def listed(items: Sequence[str]) -> str:
    """``"x, y and z"``."""
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"


def figure(value: float, digits: int = 4) -> str:
    return "no value" if math.isnan(value) else f"{value + 0.0:.{digits}g}"


def with_error(value: float, error: float) -> str:
    """A value to the digits that its error supports, such as ``"0.247 ± 0.012"``."""
    if not (math.isfinite(value) and 0 < error < math.inf):
        return figure(value)
    decimals = max(0, 1 - math.floor(math.log10(error)))
    if decimals > 6:
        return f"{value:.6g} ± {error:.1e}"
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"
