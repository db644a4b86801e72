"""What the proof, the estimates and the paths say about one population, and how they relate."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sdewidgets.analysis import InvasionRate
from sdewidgets.analysis.estimated.averages import Z_TEST
from sdewidgets.analysis.estimated.invasion_rate import NOT_SETTLED, RECOVERS, TOO_CLOSE
from sdewidgets.analysis.groups.mean_field import declining_without
from sdewidgets.analysis.proved.conditions import Margin
from sdewidgets.engine import Run
from sdewidgets.experiment import Setup
from sdewidgets.widgets.views.arguments import default_level
from sdewidgets.widgets.views.verdicts import TONES

from .estimates import Estimates

# After any other finding the criteria prove nothing, whatever their signs.
_CRITERIA_APPLY = ("extinct", "persistent", "conditions_fail", "on_threshold")
_OPPOSITES = {"extinct": "persistent", "persistent": "extinct"}
_FEW = 0.05  # the share of the paths that lies below a chart's quantile band
_MANY = 0.25


class QuasiExtinction(NamedTuple):
    """The shares of the paths that ever fall below a quasi-extinction threshold, and end below."""

    threshold: float
    fell: float
    ended: float
    #: Whether, late in the run, few more paths fall below it and the others hold their level.
    is_steady: bool


class Marks(NamedTuple):
    """Whether the axis has the theorem's tick or bracket, and the estimate's dot."""

    theorem: bool
    dot: bool


def quasi_extinction(run: Run, group: tuple[str, ...]) -> QuasiExtinction:
    """A group is below the threshold when all of its members are."""
    threshold, level = default_level(run.model, group), np.max([run[n] for n in group], axis=0)
    if len(group) == 1:
        fell = run.risk(group[0], threshold)[-1]
    else:
        fell = (level < threshold).any(axis=1).mean()
    quarter, is_low = max(len(run.t) // 4, 1), level < threshold
    ended, others = is_low[:, -1].mean(), level[~is_low[:, -1]]
    late, earlier = others[:, -quarter:], others[:, -2 * quarter : -quarter]
    is_steady = ended - is_low[:, -quarter].mean() < 0.1 and late.sum() > 0.9 * earlier.sum()
    return QuasiExtinction(threshold, float(fell), float(ended), bool(is_steady))


@dataclass(frozen=True)
class Evidence:
    """All that a gauge shows. `paths` is None until the setup has been simulated."""

    setup: Setup
    species: str
    estimates: Estimates
    paths: QuasiExtinction | None = None
    plain: bool = False

    @cached_property
    def verdict(self) -> str:
        report = self.setup.report
        return "undecided" if report is None else report.verdict(self.species)

    @cached_property
    def proof(self) -> str:
        """The kind of the finding that gives the verdict's reason."""
        report = self.setup.report
        return "muted" if report is None else report.findings[self.species].kind

    @cached_property
    def rate(self) -> InvasionRate | None:
        """The estimate, unless a better one may yet give it a sign."""
        rate = self.estimates.rate
        return rate if rate and (rate.has_sign or not rate.provisional) else None

    @property
    def long_run_rate(self) -> InvasionRate | None:
        return self.rate if self.rate and self.rate.outcome != NOT_SETTLED else None

    @cached_property
    def criteria(self) -> tuple[Margin | None, Margin | None]:
        """The criteria for persistence and for extinction: the two ends of the bracket."""
        if self.setup.report is None or self.proof not in _CRITERIA_APPLY:
            return None, None
        upper, lower = (
            margin if margin and math.isfinite(margin.value) else None
            for margin in self.setup.report.own_margins(self.species)
        )
        # Where another population's fate decides, its own criteria would only mislead.
        decides = {"persistent": lower, "extinct": upper}.get(self.verdict, True)
        return (lower, upper) if decides else (None, None)

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """The values of `criteria` in order, with infinity for one that is missing."""
        lower, upper = self.criteria
        ends = lower.value if lower else -math.inf, upper.value if upper else math.inf
        return (ends[1], ends[1]) if math.isclose(*ends) else (min(ends), max(ends))

    @property
    def is_outside_bounds(self) -> bool:
        """Whether the estimate shows that the criteria, such as R₀ − 1, do not bound the rate."""
        if (rate := self.long_run_rate) is None:
            return False
        tolerance = Z_TEST * rate.stderr + 0.02 * abs(rate.value)
        return not self.bounds[0] - tolerance <= rate.value <= self.bounds[1] + tolerance

    @property
    def marks(self) -> Marks:
        """A plain gauge has one mark, unless it must show a dispute."""
        if not self.plain or self.is_disputed:
            return Marks(any(self.criteria), self.long_run_rate is not None)
        is_exact = self.bounds[0] == self.bounds[1] and not self.is_outside_bounds
        return Marks(is_exact, not is_exact and self.long_run_rate is not None)

    @property
    def is_disputed(self) -> bool:
        """Whether the estimate contradicts the verdict. Individuals can grow and yet die out."""
        if self.rate is None or self.proof == "certain_extinction":
            return False
        if self.has_finding("contradicts_proof"):
            return self.rate.outcome != TOO_CLOSE
        return TONES[self.rate.outcome] == _OPPOSITES.get(self.verdict)

    @cached_property
    def excluded_by(self) -> InvasionRate | None:
        """Its negative rate among rivals that can take over for good, or in a heteroclinic cycle.

        A community that only lacks some of its usual residents, such as its food, is no rival.
        """
        rate, table = self.rate, self.estimates.table
        if rate is None or table is None or TONES[rate.outcome] == "extinct":
            return None
        is_cycle = any(each.kind == "heteroclinic_cycle" for each in table.findings)
        usual = set(rate.community if rate.has_sign else ())
        for other in table.rates(self.species):
            is_final = is_cycle or frozenset(other.community) in table.end_states
            if is_final and TONES[other.outcome] == "extinct" and set(other.community) - usual:
                return other
        return None

    @cached_property
    def depleted(self) -> str | None:
        """A resident that can only decline, as the susceptibles of a single outbreak do.

        A positive rate then holds at that resident's initial value, and not later.
        """
        if self.rate is None or self.rate.outcome != RECOVERS or self.verdict == "persistent":
            return None
        declining = declining_without(self.setup.model, frozenset())
        return next((name for name in self.rate.community if name in declining), None)

    @property
    def has_no_rate(self) -> bool:
        """Whether the equations define no invasion rate, so that nothing was simulated."""
        return self.has_finding("inflow", "no_limit", "singular_term")

    def has_finding(self, *kinds: str) -> bool:
        return self.rate is not None and any(each.kind in kinds for each in self.rate.findings)

    @cached_property
    def case(self) -> str:
        """The kind of sentence that is needed. Whatever looks like a conflict comes first."""
        outcome = self.rate.outcome if self.rate else ""
        if self.is_disputed:
            return "disputed"
        if self.proof in ("starts_empty", "fractional_start"):
            return self.proof
        if self.setup.settings.schedule:
            return "painted"
        if self.depleted:
            return "depletes"
        if self.proof == "certain_extinction":
            return "chance" if outcome == RECOVERS else self._extinction_case() or "chance_decline"
        if self.excluded_by is not None:
            return "excluded" if outcome == RECOVERS else "cannot_invade"
        tone = TONES.get(outcome) if self.verdict == "undecided" else self.verdict
        if tone == "persistent" and self.paths and self.paths.fell >= _FEW:
            return "falls" if self.verdict == "undecided" else "persists_but_falls"
        if tone == "extinct" and (case := self._extinction_case()):
            return case
        if self.is_outside_bounds and not self.plain:
            return "sign_only"
        if self.verdict != "undecided":
            return "weak_estimate" if outcome == TOO_CLOSE and self.marks.dot else self.verdict
        if self.has_no_rate:
            return "inflow" if self.has_finding("inflow") else "no_limit"
        if outcome == NOT_SETTLED:
            return "unsettled"
        if self.proof in ("on_threshold", "hypothesis_fails", "muted"):
            return self.proof
        if outcome == TOO_CLOSE:
            return "too_close"
        return "between_bounds" if self.marks.theorem else tone or "nothing_proved"

    def _extinction_case(self) -> str:
        """Why many paths are still high, if they are, although it declines when rare."""
        if self.paths is None or 1 - self.paths.ended < _MANY:
            return ""
        if self.verdict == "extinct":
            return "dies_later"
        table = self.estimates.table
        can_persist = table is None or any(self.species in c.names for c in table.communities)
        return "thrives" if can_persist and self.paths.is_steady else "declines_slowly"
