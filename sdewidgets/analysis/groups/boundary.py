"""A model's equations on a boundary face, where one group is rare and others are absent.

The result is an ordinary `Model`, so the one integrator and its checks serve it too.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from sdewidgets.analysis.messages import NoRate
from sdewidgets.model import Model
from sdewidgets.model.symbolic.calculus import is_stepwise
from sdewidgets.model.symbolic.expr import Expr
from sdewidgets.model.symbolic.limits import LeadingTerms, NoLimit, limit_at_zero

from .linearisation import BoundaryBuilder, switchable
from .siphons import Group, groups_of, inflow, stay_absent
from .starts import at_equilibrium, restarted

# The relaxation rate of log|u| under renormalisation, times dt: stable, and adding little error.
_RELAXATION = 0.01


@dataclass(frozen=True)
class Boundary:
    """A model in which the growth of the species `invader`, held rare, is that of a group.

    Attributes
    ----------
    group : the rare states.
    residents : the populations that are neither rare nor left out.
    absorbing : those of them that are in a group, and so cannot return once they are extinct.
    auxiliary : states that describe the rare group, and so are no residents.
    memory : the relaxation time of the renormalisation, by which the invader lags the group.
    branching : whether the group's demographic noise was replaced by its mean.
    source : the original model, if the group's limits were taken and so its ratios are lost.
    """

    model: Model
    invader: str
    group: Group
    residents: tuple[str, ...]
    absorbing: frozenset[str]
    auxiliary: tuple[str, ...] = ()
    memory: float = 0.0
    branching: bool = False
    source: Model | None = None


def boundary(
    model: Model,
    group: Group,
    absent: Iterable[str] | None = None,
    dt: float | None = None,
    muted: Iterable[str] = (),
) -> Boundary:
    """The model with `group` rare, for steps up to about `dt`.

    If `absent` is given, those states are left out, and every other group is present.
    """
    gone = frozenset(absent or ())
    if entry := inflow(model, group, gone):
        if stay_absent(model, frozenset(group), gone):  # the term is a ratio
            raise NoRate("singular_term", term=entry[1], group=group)
        raise NoRate("group_not_closed", group=group, name=entry[0], term=entry[1])
    others = [each for each in groups_of(model) if gone.union(group).isdisjoint(each)]
    residents = tuple(name for name in model.populations if name not in gone.union(group))
    found = Boundary(model, group[0], group, residents, frozenset().union(*others))
    model = restarted(model, gone.union(group), () if absent is None else others)
    found = _linearised(found, model, gone, _RELAXATION / (dt or model.dt), "jumps" not in muted)
    if residents and not others:
        return replace(found, model=at_equilibrium(found.model, residents, found.invader))
    return found


def _linearised(
    found: Boundary, model: Model, gone: frozenset[str], relaxation: float, with_events: bool
) -> Boundary:
    group = found.group
    if len(group) == 1 and _is_plain(model, group[0]):
        if not gone:
            return replace(found, model=model)
        if gone <= switchable(model):
            return replace(found, model=BoundaryBuilder(model, (), gone).model())
    try:
        builder = BoundaryBuilder(model, group, gone)
        invader = builder.add_group(relaxation, with_events)
        return replace(
            found,
            model=builder.model(),
            invader=invader,
            auxiliary=builder.auxiliary,
            memory=1 / relaxation if builder.auxiliary else 0.0,
            branching=builder.branching,
            source=model,
        )
    except NoLimit as error:
        raise NoRate("singular_term", term=error, group=group) from None


def without(model: Model, absent: Iterable[str]) -> Model:
    """The model in which the states `absent` are zero, and every other group is present."""
    gone = frozenset(absent)
    model = restarted(model, gone, [group for group in groups_of(model) if gone.isdisjoint(group)])
    try:
        return BoundaryBuilder(model, (), gone).model()
    except NoLimit as error:
        raise NoRate("singular_term", term=error, group=sorted(gone)) from None


def _is_plain(model: Model, name: str) -> bool:
    """Whether it is a species at whose zero the engine can take all formulas as they stand."""
    if name not in model.species or any(name in event.change for event in model.equations.events):
        return False
    limits = LeadingTerms(model, [name], prune=False)
    past = limits.rare - {name}

    def is_plain(formula: Expr) -> bool:
        try:
            order, limit = limits.leading(formula)
        except NoLimit:  # a run shows whether there is one, but it would miss a delay
            return past.isdisjoint(formula.symbols)
        return order > 0 or (order == 0 and past.isdisjoint(limit.symbols))

    try:
        for formula in model.equations.formulas():
            if is_stepwise(formula, limits.rare):
                limit_at_zero(model, formula, [name])
    except NoLimit:  # (x > 0) is 0 at zero, but 1 beside it
        return False
    return all(map(is_plain, model.equations.states[name].terms()))
