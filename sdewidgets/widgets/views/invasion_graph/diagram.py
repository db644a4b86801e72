"""The invasion graph as a diagram: the communities in rows by size, joined by arrows."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from sdewidgets.analysis import InvasionTable
from sdewidgets.analysis.estimated.table import Community
from sdewidgets.analysis.groups.siphons import Group
from sdewidgets.model import Model
from sdewidgets.model.text.typeset import unicode_name
from sdewidgets.widgets.base import theme
from sdewidgets.widgets.drawing import graph, svg
from sdewidgets.widgets.drawing.graph import Node
from sdewidgets.widgets.views.verdicts import rate_text

from .arrows import Members, arrows

MOST_COMMUNITIES = 32
ALL_UP_TO = 3  # up to this many groups, communities that cannot persist are drawn too
END_COLOUR = theme.VERDICT_COLOURS["persistent"]
_ROW, _RADIUS, _TOP = 86, 15, 34
_BENDS = (0, 0.12, -0.12, 0.24, -0.24, 0.36, -0.36, 0.5, -0.5)


def named(names: tuple[str, ...]) -> str:
    return ", ".join(map(unicode_name, names)) or "none"


def group_colour(model: Model, group: Group) -> str:
    return theme.state_colour(model, group[0])


def is_end(table: InvasionTable, community: Community) -> bool:
    return frozenset(community.names) in table.end_states


def diagram(model: Model, table: InvasionTable) -> svg.Picture:
    """Empty if there are too many communities to tell apart."""
    persistent = {frozenset(each.groups): each for each in table.communities}
    if not 0 < len(persistent) <= MOST_COMMUNITIES:
        return svg.Picture()
    rows = _rows(table, persistent)
    gap = 44 if max(map(len, rows)) <= 3 else 24
    width = max(300, *(len(row) * (max(map(_width, row.values())) + gap) for row in rows))
    nodes, shapes = {}, ""
    for level, row in enumerate(rows):
        for index, (members, label) in enumerate(row.items()):
            centre = complex(width * (index + 0.5) / len(row), _TOP + level * _ROW)
            nodes[members] = Node(centre, complex(_width(label), 2 * _RADIUS), _RADIUS)
            shapes += _capsule(nodes[members], label, persistent.get(members), table)
    # The arrows that only add a group are routed first, so that they stay straight.
    found = sorted(arrows(table), key=lambda each: not each.source < (each.target or frozenset()))
    body, occupied = "", np.empty(0, complex)
    for arrow in found:
        source = nodes[arrow.source]
        if arrow.target is None:
            loose = [each for each in found if each.source == arrow.source and each.target is None]
            angle = 0.7 * (loose.index(arrow) - (len(loose) - 1) / 2)
            unknown = graph.disc(source.centre - 56j * np.exp(1j * angle), 5)
            points = graph.edge(source, unknown)
            shapes += graph.label(unknown.centre, "?")
        else:
            others = [n for key, n in nodes.items() if key not in (arrow.source, arrow.target)]
            points = _route(source, nodes[arrow.target], others, occupied, width)
        colour, dashes = group_colour(model, arrow.rate.group), "none" if arrow.is_sure else "5 4"
        title = f"{named(arrow.rate.group)} invades at {rate_text(arrow.rate)}"
        body += svg.titled(graph.arrow(points, colour, 2.2, dashes), title)
        occupied = np.append(occupied, points[::6])
    return svg.Picture(body + shapes, _TOP + (len(rows) - 1) * _ROW + _RADIUS + 6, width)


def description(table: InvasionTable) -> str:
    """Every arrow in words, for screen readers."""
    names = {frozenset(each.groups): named(each.names) for each in table.communities}
    sentences = [
        f"{named(arrow.rate.group)} {'invades' if arrow.is_sure else 'may invade'} "
        f"({names[arrow.source]}), which leads to "
        + ("no persistent community" if arrow.target is None else f"({names[arrow.target]})")
        for arrow in arrows(table)
    ]
    return f"The invasion graph: {'; '.join(sentences) or 'nothing can invade'}."


def _rows(table: InvasionTable, persistent: dict[Members, Community]) -> list[dict[Members, str]]:
    """The label of each community, in rows from the largest to the smallest."""
    count, rows = len(table.groups), []
    for size in range(count, -1, -1):
        row = {}
        for groups in combinations(table.groups, size):
            if (members := frozenset(groups)) in persistent:
                row[members] = named(persistent[members].names)
            elif count <= ALL_UP_TO:
                row[members] = named(sum(groups, ()))
        rows.append(row)
    return [row for row in rows if row]


def _width(label: str) -> int:
    return max(8 * len(label) + 24, 52)


def _capsule(node: Node, label: str, community: Community | None, table: InvasionTable) -> str:
    font: dict[str, object] = {}
    if community is None:
        shape = node.draw(fill="none", stroke=theme.GREY, stroke_dasharray="1.5 3")
        font = {"opacity": 0.55, "font_style": "italic"}
    elif is_end(table, community):
        shape = node.draw(fill=END_COLOUR, fill_opacity=0.25, stroke=END_COLOUR, stroke_width=3)
        font = {"font_weight": "bold"}
    else:
        outline = {"stroke_width": 1.5, "stroke_dasharray": "none" if community.is_sure else "5 3"}
        shape = node.draw(fill=theme.GREY, fill_opacity=0.1, stroke=theme.GREY, **outline)
    return shape + graph.label(node.centre, label, font_size=14, **font)


def _route(
    source: Node, target: Node, others: list[Node], occupied: np.ndarray, width: float
) -> np.ndarray:
    """The least bent edge that avoids the other nodes and, if it can, the `occupied` points."""

    def cost(bend: float) -> float:
        points = graph.edge(source, target, bend)
        outside = (points.real < 4) | (points.real > width - 4) | (points.imag < 4)
        blocked = outside.sum() + sum((node.distance(points) < 8).sum() for node in others)
        near = (abs(points[::6, None] - occupied) < 7).any(axis=1)
        # A crossing costs less than a bend, but a shared stretch or a shared tip costs more.
        overlap = 2 * near.mean() + (0.5 if near[-1] else 0)
        return float(10 * blocked + overlap + (0.25 + 3 * abs(bend) if bend else 0))

    return graph.edge(source, target, min(_BENDS, key=cost))
