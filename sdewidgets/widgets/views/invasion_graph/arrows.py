"""Where each invasion leads, from the signs in an invasion table.

After Hofbauer and Schreiber (2022, Journal of Mathematical Biology 85: 54), for one invader at a
time: it leads to a community, drawn from the residents and itself, that none of the lost can
invade.
"""

from __future__ import annotations

from typing import NamedTuple

from sdewidgets.analysis import InvasionRate, InvasionTable
from sdewidgets.analysis.groups.finding import Group
from sdewidgets.analysis.measured.invasion import CANNOT_RECOVER, RECOVERS
from sdewidgets.analysis.measured.table import Community

Members = frozenset[Group]


class Arrow(NamedTuple):
    """An invasion. It has no `target` if it leads to no community that is known to last."""

    source: Members
    target: Members | None
    rate: InvasionRate
    is_sure: bool


def arrows(table: InvasionTable) -> list[Arrow]:
    """An arrow is not sure if a sign that it rests on is not."""
    found = []
    for source in table.communities:
        residents = frozenset(source.groups)
        for rate in source.rates:
            if rate.outcome == CANNOT_RECOVER:
                continue
            is_sure = source.is_sure and rate.outcome == RECOVERS
            targets = _targets(table, residents, rate.group)
            for target, resists in targets:
                found.append(Arrow(residents, frozenset(target.groups), rate, is_sure and resists))
            if not targets and rate.outcome == RECOVERS and table.complete:
                found.append(Arrow(residents, None, rate, is_sure))
    return found


def _targets(
    table: InvasionTable, residents: Members, invader: Group
) -> list[tuple[Community, bool]]:
    together, possible = residents | {invader}, []
    for community in table.communities:
        if set(community.groups) <= together and set(community.groups) != residents:
            outcomes = {rate.outcome for rate in community.rates if rate.group in together}
            if RECOVERS not in outcomes:
                possible.append((community, community.is_sure and outcomes <= {CANNOT_RECOVER}))
    # If the invader can stay in none, it may bring residents down and die with them.
    return [each for each in possible if invader in each[0].groups] or possible
