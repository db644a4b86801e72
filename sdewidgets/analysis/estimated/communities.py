"""Community assembly: find the communities that persist, from the smallest up.

Each missing group's invasion rate is estimated in each of them. The rates in the smaller
communities decide, by the criterion in `coexistence`, whether a larger one persists.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from sdewidgets.analysis.groups.boundary import without
from sdewidgets.analysis.groups.mean_field import declining_without
from sdewidgets.analysis.groups.naming import Names, absent_from
from sdewidgets.analysis.groups.siphons import Group, States, groups_of, ordered, stay_absent
from sdewidgets.analysis.influence import influence_on
from sdewidgets.analysis.messages import NoRate, finding
from sdewidgets.analysis.proved.individuals import always_lost
from sdewidgets.engine import integrate
from sdewidgets.engine.launch import Watch
from sdewidgets.findings import Finding
from sdewidgets.jupyter.kernel import tqdm_bar
from sdewidgets.model import Model
from sdewidgets.model.checks import short_traceback
from sdewidgets.model.model import require_model

from .averages import Z_95
from .budget import BUDGET, DEFAULT_PATHS, last_change, long_run, time_scale
from .coexistence import NO, UNDECIDED, YES, coexistence
from .invasion_rate import (
    NOT_SETTLED,
    InvasionRate,
    invasion_estimates,
    invasion_rate,
    without_sign,
)
from .ratios import ratio_range
from .residents import fates, is_steady
from .table import Community, InvasionTable

MOST_GROUPS = 8
# Initial values are perturbed by up to this share, to leave a symmetric unstable equilibrium.
_PERTURBATION = 0.02


@short_traceback
def invasion_table(
    model: Model,
    *,
    t_end: float | None = None,
    dt: float | None = None,
    paths: int = DEFAULT_PATHS,
    seed: int = 0,
    threads: int | None = None,
    muted: Sequence[str] = (),
    progress: bool = True,
) -> InvasionTable:
    """Estimate each missing group's invasion rate in every community that can persist.

    That each species can invade somewhere does not show that all coexist: rock, paper and scissors
    all can, and may yet collapse. Groups coexist if some positive weights make the weighted sum of
    their rates positive in every smaller community that persists. A community persists if its
    groups coexist, or if they hold steady from the model's start, as with an Allee effect.

    Parameters
    ----------
    model : Model
        It may have up to eight groups (see `groups_of`), since each doubles the communities.
    t_end, dt, paths, seed, threads, muted
        As for `invasion_rate`.
    progress : bool
        Whether to show a progress bar in a notebook or a terminal.

    Returns
    -------
    InvasionTable
        A table in a notebook, and text when printed.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> table = sw.invasion_table(sw.models.rock_paper_scissors(), t_end=200, progress=False)
    >>> table.coexistence, table.end_states
    ('no', [])
    """

    options: dict[str, Any] = {
        "t_end": t_end,
        "dt": dt,
        "paths": paths,
        "seed": seed,
        "threads": threads,
    }

    def estimate(rare: Names, residents: Sequence[str], _: Watch) -> InvasionRate:
        return invasion_rate(model, rare, residents=residents, muted=muted, **options)

    survey = Survey(model, options, muted, None, estimate)
    total = 2 ** len(survey.groups)
    with tqdm_bar(total=total, unit="community", disable=None if progress else True) as bar:
        for table in survey.tables():  # noqa: B007
            bar.update()
    return table


@short_traceback
def invasion_tables(
    model: Model,
    *,
    t_end: float | None = None,
    dt: float | None = None,
    paths: int = DEFAULT_PATHS,
    seed: int = 0,
    threads: int | None = None,
    muted: Sequence[str] = (),
    watch: Watch | None = None,
    budget: int = BUDGET,
) -> Iterator[InvasionTable]:
    """Build an invasion table one community at a time.

    Parameters
    ----------
    model, t_end, dt, paths, seed, threads, muted
        As for `invasion_estimates`.
    watch : callable, optional
        Called often with the share of the communities that is done. It may raise to cancel.
    budget : int
        As for `invasion_estimates`.

    Returns
    -------
    iterator of InvasionTable
        The table as it grows. Only the last is ``complete``.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> [table.complete for table in sw.analysis.invasion_tables(sw.models.logistic())]
    [False, True]
    """
    options: dict[str, Any] = {
        "t_end": t_end,
        "dt": dt,
        "paths": paths,
        "seed": seed,
        "threads": threads,
    }

    def estimate(rare: Names, residents: Sequence[str], watch: Watch) -> InvasionRate:
        *_, rate = invasion_estimates(
            model, rare, residents=residents, muted=muted, watch=watch, budget=budget, **options
        )
        return rate

    return Survey(model, options, muted, watch, estimate).tables()


@dataclass
class Survey:
    """Builds a table from ``estimate(rare, residents, watch)``, which gives one invasion rate."""

    model: Model
    options: dict[str, Any]
    muted: Sequence[str]
    watch: Watch | None
    estimate: Callable[[Names, Sequence[str], Watch], InvasionRate]

    def __post_init__(self) -> None:
        self.groups = groups_of(require_model(self.model))
        if not self.groups:
            raise ValueError(
                "An invasion table needs a population that can vanish and multiply, but this model "
                "has none: an inflow fills each, or it has no Species or Compartment."
            )
        if len(self.groups) > MOST_GROUPS:
            raise ValueError(
                f"An invasion table takes at most {MOST_GROUPS} groups, as each doubles the "
                f"communities, but this model has {len(self.groups)}. Estimate those that matter "
                "with invasion_rate(model, name, residents=[...])."
            )
        long_run(self.model, 0.0, **self.options)
        self._persistent: list[Community] = []
        self._done = 0.0

    def tables(self) -> Iterator[InvasionTable]:
        count, lost = len(self.groups), ordered(self.model, always_lost(self.model))
        for present in (c for size in range(count + 1) for c in combinations(self.groups, size)):
            verdict = self._coexistence(present) if present else YES
            if community := self._community(present, verdict):
                self._persistent.append(community)
            self._done += 0.5**count
            is_last = len(present) == count
            so_far = tuple(self._persistent)
            verdict = verdict if is_last else UNDECIDED
            yield InvasionTable(self.groups, so_far, verdict, is_last, lost)

    def _coexistence(self, present: tuple[Group, ...]) -> str:
        smaller = [each for each in self._persistent if set(each.groups) < set(present)]
        low, high = np.zeros((2, len(smaller), len(present)))
        for row, community in enumerate(smaller):
            # Only the groups in question can be rare along with an invader.
            absent = frozenset().union(*self.groups).difference(*community.groups)
            never = absent.difference(*present)
            for rate in (rate for rate in community.rates if rate.group in present):
                place = row, present.index(rate.group)
                down, up = ratio_range(self.model, rate.group, absent - set(rate.group), never)
                value = math.nan if rate.outcome == NOT_SETTLED else rate.value
                low[place] = value - Z_95 * rate.stderr + down
                high[place] = value + Z_95 * rate.stderr + up
        return coexistence(low, high, np.array([each.is_sure for each in smaller]))

    def _community(self, present: tuple[Group, ...], verdict: str) -> Community | None:
        """The community with its rates, unless it cannot persist."""
        model, missing = self.model, [group for group in self.groups if group not in present]
        members = [name for group in present for name in group]
        absent = absent_from(model, members)
        lost = declining_without(model, absent) if absent.intersection(members) else absent
        if not stay_absent(model, absent) or any(lost.issuperset(group) for group in present):
            return None
        members = [name for name in members if name not in absent]
        holds = verdict != YES and self._is_steady(members, absent, verdict)
        if verdict == NO and not holds:
            return None
        rates = [self._rate(group, members, absent) for group in missing]
        others = set(model.populations).difference(*self.groups)
        if estimated := [rate for rate in rates if not math.isnan(rate.value)]:
            others.intersection_update(estimated[0].community)
        names = ordered(model, [*members, *others])
        rates = [replace(self._checked(rate, members), community=names) for rate in rates]
        is_sure, caveats = verdict == YES or holds, self._caveats(rates, absent)
        return Community(present, names, tuple(rates), is_sure, verdict != NO, caveats)

    def _caveats(self, rates: list[InvasionRate], absent: States) -> tuple[Finding, ...]:
        for rate in (rate for rate in rates if rate.has_sign):
            others = ordered(self.model, absent.difference(rate.group))
            down, up = ratio_range(self.model, rate.group, set(others))
            if rate.value + down < 0 < rate.value + up:
                return (finding("ratio_dependence", group=rate.group, others=others),)
        return ()

    def _checked(self, rate: InvasionRate, members: list[str]) -> InvasionRate:
        """A rate says nothing of a community that collapsed during the estimate."""
        lost = set(members).intersection(self.model.populations).difference(rate.community)
        if rate.outcome == NOT_SETTLED or not lost:
            return rate
        return without_sign(
            rate, (finding("community_collapsed", name=ordered(self.model, lost)[0]),)
        )

    def _rate(self, group: Group, residents: list[str], absent: States) -> InvasionRate:
        # A host invades along with those of its members that a resident disease would infect.
        rare = absent.difference(absent_from(self.model, [*residents, *group])).union(group)
        rate = self.estimate(rare, residents, self._watch)
        if rate.method == "kolmogorov":  # it names only the residents that act on the group
            rate = replace(rate, community=ordered(self.model, {*self.model.populations} - absent))
        return replace(rate, group=group)

    def _is_steady(self, members: list[str], absent: States, verdict: str) -> bool:
        """Whether the groups hold their levels from the model's start, whatever they do if rare."""
        try:
            model = without(self.model, absent)
        except NoRate:
            return False
        members = [name for name in members if name in model.populations]
        factors = 1 + _PERTURBATION * np.sin(np.arange(len(members)))
        starts = {name: model.start[name] * by for name, by in zip(members, factors, strict=True)}
        if not model.events:  # which may count individuals
            model = model.with_initial(**starts)
        influences = [influence_on(model, name, self.muted) for name in members]
        settings = long_run(model, max(map(time_scale, influences)), **self.options)
        needed = max(10 * each.memory + 2 * last_change(each) for each in influences)
        if settings.t_end < needed or any(each.unknown_time for each in influences):
            return False  # the run would end before a change that may decide their fate
        self._watch(0.0)
        run = integrate(model, settings, muted=self.muted, watch=self._watch)
        if run.failures or any(fates(run, members, set(members), settings.t_end / 4)):
            return False
        if not all(is_steady(run, name) for name in members):
            return False
        # Too coarse a step can hold a dying population at a small level, so it settles no doubt.
        return verdict == NO or not run.step_faults

    def _watch(self, _: float) -> None:
        if self.watch is not None:
            self.watch(self._done)
