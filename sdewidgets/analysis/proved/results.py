"""The records that a report returns."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sdewidgets.model.symbolic.expr import Expr, Op, to_text, walk
from sdewidgets.model.text.typeset import latex

from .conditions import Margin


@dataclass(frozen=True, eq=False)
class CriterionValue:
    """A criterion, evaluated.

    Attributes
    ----------
    name : str
        Its name in the model.
    value : float
        NaN if it has none, as when it differs between regimes and lacks ``mean()``.
    per_regime : numpy.ndarray
        The formula in each regime, with ``mean()`` taken as the identity. ``lowest()`` and
        ``highest()`` still range over all regimes.
    meaning : str
        What it means, in words.
    source : str
        The theorem that it comes from.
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
    def is_average(self) -> bool:
        """Whether the formula has a ``mean()`` over the regimes.

        :meta private:
        """
        return any(isinstance(node, Op) and node.name == "mean" for node in walk(self._expression))

    @property
    def latex(self) -> str:
        """The formula in LaTeX, without the name or dollar signs."""
        return latex(self._expression)

    @property
    def is_averaged(self) -> bool:
        """Whether the formula has a mean over the regimes.

        :meta private:
        """
        return any(isinstance(part, Op) and part.name == "mean" for part in walk(self._expression))


@dataclass(frozen=True)
class HypothesisCheck:
    """A hypothesis, and whether it holds in every regime.

    Attributes
    ----------
    condition : str
        The hypothesis as it was typed, or the name of a standing assumption.
    meaning : str
        What it means, in words.
    holds : bool
        Whether it holds.
    species : tuple of str
        The populations whose verdicts and bounds rest on it.
    """

    condition: str
    meaning: str
    holds: bool
    species: tuple[str, ...]


class Margins(NamedTuple):
    """The comparison that decides each of a population's conditions.

    Attributes
    ----------
    extinct, persistent : Margin or None
        None where the model states no such condition.
    """

    extinct: Margin | None
    persistent: Margin | None


class MeanBounds(tuple[float, float]):
    """``(lower, upper)``: bounds on a long-run time average, 0 and infinity where unknown.

    Attributes
    ----------
    lower_power, upper_power : float
        The power of the population whose average each end bounds. It is 1 unless a theorem
        bounds only another power.
    source : str
        The theorems that the bounds come from.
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
        """The lower bound."""
        return self[0]

    @property
    def upper(self) -> float:
        """The upper bound."""
        return self[1]

    def __repr__(self) -> str:
        ends = f"lower={self.lower:.7g}, upper={self.upper:.7g}"
        if self.lower_power == self.upper_power == 1:
            return f"MeanBounds({ends})"
        powers = f"lower_power={self.lower_power:g}, upper_power={self.upper_power:g}"
        return f"MeanBounds({ends}, {powers})"
