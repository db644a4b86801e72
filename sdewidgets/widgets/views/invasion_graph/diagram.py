"""The communities in rows by their size, joined by arrows. Points are complex numbers."""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np

from sdewidgets.analysis import InvasionTable
from sdewidgets.analysis.groups.finding import Group
from sdewidgets.analysis.measured.table import Community
from sdewidgets.analysis.wording import with_error
from sdewidgets.model import Model
from sdewidgets.model.text.typeset import unicode_name
from sdewidgets.widgets.base import theme
from sdewidgets.widgets.drawing import svg

from .arrows import Arrow, Members, arrows

MOST_COMMUNITIES = 32
ALL_UP_TO = 3  # groups, for which those that cannot last keep their places too
END = theme.VERDICT_COLOURS["persistent"]
_ROW, _HALF_HEIGHT, _EDGE = 86, 15, 34
_BENDS = (0, 0.12, -0.12, 0.24, -0.24, 0.36, -0.36, 0.5, -0.5)
_ALONG = np.linspace(0, 1, 201)


class _Node(NamedTuple):
    place: complex
    half_width: float
    label: str

    def holds(self, points: np.ndarray, room: float) -> np.ndarray:
        offset = points - self.place
        beyond = np.maximum(abs(offset.real) - (self.half_width - _HALF_HEIGHT), 0)
        return np.hypot(beyond, offset.imag) < _HALF_HEIGHT + room


def named(names: tuple[str, ...]) -> str:
    return ", ".join(map(unicode_name, names)) or "none"


def group_colour(model: Model, group: Group) -> str:
    return theme.state_colour(model, group[0])


def is_end(table: InvasionTable, community: Community) -> bool:
    return frozenset(community.names) in table.end_states


def diagram(model: Model, table: InvasionTable) -> svg.Picture:
    """Empty if there are too many communities to tell apart."""
    lasting = {frozenset(each.groups): each for each in table.communities}
    if len(lasting) > MOST_COMMUNITIES or not lasting:
        return svg.Picture()
    nodes, width, height = _nodes(table, lasting)
    # Those that go straight up choose their ways first.
    found = sorted(arrows(table), key=lambda each: not each.source < (each.target or frozenset()))
    body, taken = "", np.empty(0, complex)
    for arrow in found:
        source = nodes[arrow.source]
        if arrow.target is None:
            loose = [each for each in found if each.source == arrow.source and each.target is None]
            points, mark = _loose_end(source, loose.index(arrow) - (len(loose) - 1) / 2)
        else:
            others = [n for key, n in nodes.items() if key not in (arrow.source, arrow.target)]
            points, mark = _route(source, nodes[arrow.target], others, taken, width), ""
        body += _arrow(points, arrow, group_colour(model, arrow.rate.group)) + mark
        taken = np.append(taken, points[::4])
    for members, node in nodes.items():
        body += _pill(node, lasting.get(members), table)
    return svg.Picture(body, height, width)


def in_words(table: InvasionTable) -> str:
    """Every arrow, for those who cannot see them."""
    names = {frozenset(each.groups): named(each.names) for each in table.communities}
    told = [
        f"{named(arrow.rate.group)} {'invades' if arrow.is_sure else 'may invade'} "
        f"({names[arrow.source]}), which leads to "
        + ("no lasting community" if arrow.target is None else f"({names[arrow.target]})")
        for arrow in arrows(table)
    ]
    return f"The invasion graph: {'; '.join(told) or 'nothing can invade'}."


def _nodes(
    table: InvasionTable, lasting: dict[Members, Community]
) -> tuple[dict[Members, _Node], float, float]:
    count, rows = len(table.groups), []
    for size in range(count + 1):
        row = {}
        for groups in combinations(table.groups, size):
            if (members := frozenset(groups)) in lasting:
                row[members] = named(lasting[members].names)
            elif count <= ALL_UP_TO:
                row[members] = named(sum(groups, ()))
        rows += [row] if row else []
    gap = 56 if max(map(len, rows)) <= 3 else 24
    width = max(300, *(len(row) * (2 * max(map(_half_width, row.values())) + gap) for row in rows))
    nodes = {}
    for level, row in enumerate(reversed(rows)):
        for index, (members, label) in enumerate(row.items()):
            place = complex(width * (index + 0.5) / len(row), _EDGE + level * _ROW)
            nodes[members] = _Node(place, _half_width(label), label)
    return nodes, round(width), _EDGE + (len(rows) - 1) * _ROW + _HALF_HEIGHT + 6


def _half_width(label: str) -> float:
    return max(len(label) * 4 + 12, 26)


def _pill(node: _Node, community: Community | None, table: InvasionTable) -> str:
    x, y = node.place.real, node.place.imag
    if community is None:
        paint = f'fill="none" stroke="{theme.GREY}" stroke-dasharray="1.5 3"'
        style = 'opacity="0.55" font-style="italic"'
    elif is_end(table, community):
        paint = f'fill="{END}" fill-opacity="0.25" stroke="{END}" stroke-width="3"'
        style = 'font-weight="bold"'
    else:
        dashes = "none" if community.is_sure else "5 3"
        paint = f'fill="{theme.GREY}" fill-opacity="0.1" stroke="{theme.GREY}" stroke-width="1.5"'
        paint, style = f'{paint} stroke-dasharray="{dashes}"', ""
    return (
        f'<rect x="{x - node.half_width:.1f}" y="{y - _HALF_HEIGHT}" rx="{_HALF_HEIGHT}" '
        f'width="{2 * node.half_width:.1f}" height="{2 * _HALF_HEIGHT}" {paint}/>'
    ) + svg.text(x, y + 4.5, node.label, "middle", f'font-size="14" {style}')


def _arrow(points: np.ndarray, arrow: Arrow, colour: str) -> str:
    tip = points[-1]
    shaft = points[abs(points - tip) >= 9]
    shaft = shaft if len(shaft) else points[:1]
    heading = (tip - shaft[-1]) / abs(tip - shaft[-1])
    wings = shaft[-1] + 5j * heading * np.array([1, -1])
    figure = with_error(arrow.rate.value, arrow.rate.stderr)
    return (
        f"<g><title>{svg.svg_text(f'{named(arrow.rate.group)} invades at {figure}')}</title>"
        f'<path d="M{_at(*shaft[::8], shaft[-1])}" fill="none" stroke="{colour}" '
        f'stroke-width="2.2" stroke-dasharray="{"none" if arrow.is_sure else "5 4"}"/>'
        f'<path d="M{_at(tip, *wings)}Z" fill="{colour}"/></g>'
    )


def _loose_end(source: _Node, turn: float) -> tuple[np.ndarray, str]:
    end = source.place - 56j * np.exp(0.7j * turn)
    points = source.place + _ALONG * (end - source.place)
    points = points[~source.holds(points, 3) & (abs(points - end) > 9)]
    points = points if len(points) > 1 else np.array([source.place - 18j, end + 9j])
    return points, svg.text(end.real, end.imag + 5, "?", "middle")


def _route(
    source: _Node, target: _Node, others: list[_Node], taken: np.ndarray, width: float
) -> np.ndarray:
    """A gentle curve from rim to rim, clear of other communities and as far as may be of arrows."""
    start, end = source.place, target.place

    def curve(bend: float) -> np.ndarray:
        points = start + (end - start) * (_ALONG - 2j * bend * _ALONG * (1 - _ALONG))
        return points[~source.holds(points, 3) & ~target.holds(points, 4)]

    def cost(bend: float) -> float:
        points = curve(bend)
        outside = (points.real < 4) | (points.real > width - 4) | (points.imag < 4)
        blocked = outside.sum() + sum(node.holds(points, 8).sum() for node in others)
        near = (abs(points[::4, None] - taken) < 7).any(axis=1)
        # A crossing is cheaper than a bend, but a shared stretch or a shared tip is dearer.
        return float(10 * blocked + 2 * near.mean() + near[-1] / 2 + 3 * abs(bend) + bool(bend) / 4)

    return curve(min(_BENDS, key=cost))


def _at(*points: complex) -> str:
    return " ".join(f"{point.real:.1f} {point.imag:.1f}" for point in points)
