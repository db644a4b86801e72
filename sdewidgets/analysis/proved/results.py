"""The small records that a report hands out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sdewidgets.model import Model
from sdewidgets.model.text.expr import Expr, to_text
from sdewidgets.model.text.typeset import latex

from .conditions import Margin


@dataclass(frozen=True, eq=False)
class CriterionValue:
    """A criterion, evaluated.

    Attributes
    ----------
    name, meaning, source : str
    value : float
        NaN if it has none, as when it differs between regimes and lacks ``mean()``.
    per_regime : numpy.ndarray
        The formula in each regime, with ``mean()`` taken as the identity. ``lowest()`` and
        ``highest()`` still range over all regimes.
    """

    name: str
    value: float
    per_regime: np.ndarray
    meaning: str
    source: str
    _expression: Expr = field(repr=False)

    @property
    def formula(self) -> str:
        """The formula as text."""
        return to_text(self._expression)

    @property
    def latex(self) -> str:
        """The formula in LaTeX, without the name or dollar signs."""
        return latex(self._expression)


@dataclass(frozen=True)
class HypothesisCheck:
    """A hypothesis, and whether it holds in every regime.

    `species` are those whose verdicts and bounds rest on it. `failure` is the clause that a
    verdict's reason gives if it does not hold.
    """

    condition: str
    meaning: str
    holds: bool
    species: tuple[str, ...]
    failure: str = field(repr=False)


class Margins(NamedTuple):
    """The deciding comparison of each condition, or None where the model states none."""

    extinct: Margin | None
    persistent: Margin | None


class MeanBounds(tuple[float, float]):
    """``(lower, upper)``: limits on long-run time averages, 0 and infinity where unknown.

    `lower` bounds the average of the species to the power `lower_power`, and `upper` that to the
    power `upper_power`. `source` credits them.
    """

    lower_power: float
    upper_power: float
    source: str

    def __new__(
        cls,
        ends: tuple[float, float],
        lower_power: float = 1.0,
        upper_power: float = 1.0,
        source: str = "",
    ) -> "MeanBounds":
        bounds = super().__new__(cls, ends)
        bounds.lower_power, bounds.upper_power, bounds.source = lower_power, upper_power, source
        return bounds

    @property
    def lower(self) -> float:
        return self[0]

    @property
    def upper(self) -> float:
        return self[1]

    def __repr__(self) -> str:
        ends = f"lower={self.lower:.7g}, upper={self.upper:.7g}"
        if self.lower_power == self.upper_power == 1:
            return f"MeanBounds({ends})"
        powers = f"lower_power={self.lower_power:g}, upper_power={self.upper_power:g}"
        return f"MeanBounds({ends}, {powers})"


class Conclusion(NamedTuple):
    """What is proved about one species."""

    verdict: str
    reason: str
    bounds: MeanBounds


class Summary(NamedTuple):
    """All that a report shows."""

    model: Model
    conclusions: Mapping[str, Conclusion]
    criteria: Mapping[str, CriterionValue]
    hypotheses: tuple[HypothesisCheck, ...]
