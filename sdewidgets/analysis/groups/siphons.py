"""The group finder: minimal siphons, the sets of states that can only vanish together.

A siphon is a set Z of states with no inflow while all of Z is zero, so that {x : x_Z = 0} is an
invariant boundary face (Angeli, De Leenheer and Sontag 2007). A state may lie in several minimal
siphons: the infection term S*B stops if either the host S or the pathogen B is absent. The one that
is wanted is the one whose loss leaves the other populations alive.

The search starts from one state, and looks at the sources of its inflow. A source without which no
siphon is left joins the set. Otherwise the source that is most like a resident is left out, and
the others are looked at again. Each round takes polynomial time, and treats all sources alike, so
the order of the states does not matter.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from sdewidgets.analysis.messages import NoRate
from sdewidgets.model import Model
from sdewidgets.model.chain import reachable
from sdewidgets.model.symbolic.expr import ONE, Expr, flatten, to_text
from sdewidgets.model.symbolic.limits import LeadingTerms, NoLimit

from .mean_field import (
    can_multiply,
    conservation_laws,
    conversion,
    declining_without,
    standardised_change,
)

Group = tuple[str, ...]  # in the model's order
States = frozenset[str]


@lru_cache(maxsize=8)
def groups_of(model: Model) -> tuple[Group, ...]:
    """Find a model's groups: the sets of states that vanish together and can invade together.

    A `Species` is most often a group by itself. Left out are populations that an inflow or a
    conservation law keeps from vanishing, and compartments that never multiply, such as the
    recovered. Nothing is simulated.

    Parameters
    ----------
    model : Model
        Any model. A term that its parameters make zero in every regime counts as absent.

    Returns
    -------
    tuple of tuple of str
        Each group's names, in the model's order. No two groups overlap.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> sw.analysis.groups_of(sw.models.seir())
    (('E', 'I'),)
    """
    siphons: dict[str, Group] = {}
    for name in model.states:
        try:
            siphon = vanishing_with(model, name)
        except NoRate:
            continue
        if len(siphon) == 1 or not len(conservation_laws(model, siphon)):
            siphons[name] = siphon
    if not siphons:
        return ()
    # A group is a strongly connected component of the relation "vanishes only along with".
    reach = reachable(
        np.array([[name in siphon for name in siphons] for siphon in siphons.values()])
    )
    groups = []
    for name, mutual in zip(siphons, reach & reach.T, strict=True):
        group = tuple(other for other, both in zip(siphons, mutual, strict=True) if both)
        if name not in model.populations or group in groups:
            continue
        sources = set(siphons[name]) - {name}
        is_species = name in model.species and not sources
        if len(group) > 1 or is_species or can_multiply(model, name, sources):
            groups.append(group)
    return tuple(groups)


def vanishing_with(model: Model, name: str, absent: Iterable[str] = ()) -> Group:
    """The siphon of `name`, while the states `absent` are zero. Raises `NoRate` if it has none."""
    return _search(model, frozenset(absent)).siphon_of(name)


def stay_absent(model: Model, states: States, absent: Iterable[str] = ()) -> bool:
    """Whether `states` stay at exactly zero. Unlike in `inflow`, I/(S + I) is then zero too."""
    return _search(model, frozenset(absent)).is_siphon(states)


def ordered(model: Model, names: Iterable[str]) -> Group:
    """Names of states, in the model's order."""
    chosen = set(names)
    return tuple(name for name in model.states if name in chosen)


def inflow(
    model: Model, states: Iterable[str], absent: Iterable[str] = ()
) -> tuple[str, str] | None:
    """One of `states`, and the text of a term that changes it while they are all zero, if any."""
    names = ordered(model, states)
    limits = LeadingTerms(model, names, absent)
    for name in names:
        for formula in _flows(model, name):
            if _remainder(limits, formula) is not None:
                return name, _first_inflow(model, name, formula, limits)
    return None


def _flows(model: Model, name: str) -> Iterator[Expr]:
    """The formulas that change a state, as totals and not per capita."""
    state = model.equations.states[name]
    yield from map(state.total, state.terms())
    for event in model.equations.events:
        # A release on a few dates is not a lasting inflow.
        if name in event.change and event.at is None:
            yield (event.rate or ONE) * standardised_change(event, name)


def _remainder(limits: LeadingTerms, formula: Expr) -> Expr | None:
    """The leading term of a formula, unless the formula vanishes in the limit."""
    try:
        order, coefficient = limits.leading(formula)
    except NoLimit:  # such as x log x, which is not an inflow: the estimate will report it
        return None
    return None if order > 0 else coefficient


def _first_inflow(model: Model, name: str, formula: Expr, limits: LeadingTerms) -> str:
    """The first term of a formula that does not vanish, as it stands in the equation."""
    state = model.equations.states[name]
    for typed in state.terms():
        if state.total(typed) == formula:
            terms = [term for _, term in flatten(typed, "+", "-")]
            inflows = (t for t in terms if _remainder(limits, state.total(t)) is not None)
            return to_text(next(inflows, typed))
    return to_text(formula)


@lru_cache(maxsize=16)
def _search(model: Model, absent: States) -> "_Search":
    return _Search(model, absent)


class _Search:
    """Finds siphons in one model, and remembers what it has worked out."""

    def __init__(self, model: Model, absent: States) -> None:
        self._model, self._absent = model, absent
        self._flows = {name: list(_flows(model, name)) for name in model.states}
        self._uses = {name: self._states_in(flows) for name, flows in self._flows.items()}
        self._stops: dict[tuple[str, States], bool] = {}

    def siphon_of(self, name: str) -> Group:
        model, group = self._model, frozenset([name])
        allowed = frozenset(model.states) - self._absent | group
        while (sources := self._sources(group)) is not None:
            allowed = self._largest_siphon(allowed)
            sources &= allowed
            if not sources and self.is_siphon(group):
                break  # only a ratio such as I/(S + I) is left
            if not (sources and group <= allowed):
                entry = inflow(model, group, self._absent)
                assert entry is not None
                raise NoRate("inflow", name=name, term=entry[1])
            if needed := {s for s in sources if not group <= self._largest_siphon(allowed - {s})}:
                group |= needed
                continue
            lost = declining_without(model, group | self._absent)
            ranks = {source: self._rank(source, sources, group, lost) for source in sources}
            residents = {source for source in sources if ranks[source] == max(ranks.values())}
            if group <= self._largest_siphon(allowed - residents):
                allowed -= residents
            elif residents <= lost:  # as two sexes are: neither survives the group
                group |= residents
            else:
                raise NoRate("ambiguous_group", name=name, sources=ordered(model, residents))
        return ordered(model, group)

    def is_siphon(self, states: States) -> bool:
        return self._largest_siphon(states) == states

    def _sources(self, group: States) -> States | None:
        """The states in the inflows to a group at zero, or None if it is a siphon."""
        limits = LeadingTerms(self._model, group, self._absent)
        flows = (_remainder(limits, formula) for name in group for formula in self._flows[name])
        inflows = [term for term in flows if term is not None]
        return self._states_in(inflows) - group if inflows else None

    def _rank(self, source: str, sources: States, group: States, lost: States) -> tuple[int, ...]:
        """How like a resident a source is.

        Above all, a resident survives the loss of the group. If a reservoir of infection does so
        too, the host is the one that infection uses up, or else the one that the group gives
        birth to. Of sources that die with the group, one that nothing fills is no stage of it.
        """
        model = self._model
        used_up = max((conversion(model, source, s, group) for s in sources - {source}), default=0)
        if source in lost:
            return False, self._is_stopped(source, frozenset()), used_up
        return True, used_up, not self._is_stopped(source, frozenset(model.states) - lost)

    def _largest_siphon(self, states: States) -> States:
        """The union of all the siphons within `states`, by fixed-point iteration."""
        while filled := {name for name in states if not self._is_stopped(name, states)}:
            states -= filled
        return states

    def _is_stopped(self, name: str, zeros: States) -> bool:
        """Whether a state has no inflow once it and the states `zeros` are zero."""
        others = (zeros | self._absent) & self._uses[name] - {name}
        if (name, others) not in self._stops:
            flows = self._flows[name]
            self._stops[name, others] = all(self._vanishes(f, name, others) for f in flows)
        return self._stops[name, others]

    def _vanishes(self, formula: Expr, name: str, others: States) -> bool:
        if _remainder(LeadingTerms(self._model, [name], self._absent), formula) is None:
            return True
        if not self._is_zero_at(formula, name, others):
            return False
        # There 0/0 counts as zero. That is right for I/(S + I), which is zero while S is not, but
        # wrong for (S + I)/(S + I). So restore what the divisors can spare, and take the limit.
        for state in sorted(self._in_divisors(formula, others)):
            if self._is_zero_at(formula, name, others - {state}):
                others -= {state}
        if not self._in_divisors(formula, others):
            return True
        return _remainder(LeadingTerms(self._model, others | {name}), formula) is None

    def _in_divisors(self, formula: Expr, zeros: States) -> States:
        """Those of the states `zeros` that are in a divisor which vanishes with them."""
        return zeros & LeadingTerms(self._model, zeros).singular_names([formula])

    def _is_zero_at(self, formula: Expr, name: str, others: States) -> bool:
        """Whether a formula vanishes with `name`, while the `others` are exactly zero."""
        try:
            return LeadingTerms(self._model, [name], others).leading(formula).order > 0
        except NoLimit:
            return _remainder(LeadingTerms(self._model, others | {name}), formula) is None

    def _states_in(self, formulas: Iterable[Expr]) -> States:
        delays = self._model.equations.delays
        names = {name for formula in formulas for name in formula.symbols}
        names = {delays[name].state if name in delays else name for name in names}
        return frozenset(names & self._model.states.keys())
