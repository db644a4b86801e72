"""The food web as a signed directed graph: a box for each state, an arrow for each interaction.

The boxes stand in rows by trophic level if no arrow then crosses a box, and otherwise in a ring.
"""

from __future__ import annotations

import itertools
import math
import textwrap
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sdewidgets.analysis.theory.interactions import Link
from sdewidgets.labels import plain_label
from sdewidgets.model import Model
from sdewidgets.model.text.typeset import unicode_name
from sdewidgets.widgets.base import theme
from sdewidgets.widgets.drawing import graph, svg
from sdewidgets.widgets.drawing.graph import Node

WIDTH = 440
MOST_LABELLED, MOST_NODES = 6, 16
_LARGE, _SMALL = complex(132, 50), complex(44, 26)  # a box with a label, and with only a symbol
_MARGIN = 34  # for a loop
_ROW = 128
_MOST_IF_NARROW = 11  # more boxes than this need the full width

Pairs = Collection[tuple[str, str]]


class Style(NamedTuple):
    """How an effect is drawn. Each has a sign, so that none is told by its colour alone."""

    colour: str
    sign: str
    meaning: str


STYLES = {
    "helps": Style(theme.VERDICT_COLOURS["persistent"], "+", "helps"),
    "harms": Style(theme.VERDICT_COLOURS["extinct"], "−", "harms"),
    "either": Style("#c9a100", "±", "depends on the state, time or regime"),
    "noise": Style(theme.GREY, "~", "changes only the noise"),
}


def layout(
    names: Sequence[str], populations: Collection[str], links: Sequence[Link], width: float = WIDTH
) -> dict[str, Node]:
    """A node for each name. Predators stand above their prey, and variables beside or below."""
    pairs = {(link.source, link.target) for link in links if link.source != link.target}
    size = _LARGE if len(names) <= MOST_LABELLED and width >= WIDTH else _SMALL
    width = width if len(names) <= _MOST_IF_NARROW else WIDTH
    span = width - 2 * _MARGIN - size.real  # from the leftmost centre to the rightmost
    levels = _trophic_levels([name for name in names if name in populations], links)
    for rows in _candidate_rows(names, levels, pairs):
        centres = _in_rows(rows, size, span)
        if centres and not _has_crossing(nodes := _nodes(centres, size), pairs):
            return nodes
    return _nodes(_in_ring(names, size, span), size)


def _trophic_levels(populations: Sequence[str], links: Sequence[Link]) -> dict[str, int]:
    """The length of the longest food chain below each. Empty if predation forms a cycle."""
    sign = {link[:2]: np.sign(link.helping - 0.5) for link in links if link.effect != "noise"}
    predation = [
        (predator, prey)
        for predator, prey in itertools.permutations(populations, 2)
        if sign.get((prey, predator), 0) > 0 > sign.get((predator, prey), 0)
    ]
    levels = dict.fromkeys(populations, 0)
    for _ in populations:
        for predator, prey in predation:
            levels[predator] = max(levels[predator], levels[prey] + 1)
    return levels if max(levels.values(), default=0) < len(populations) else {}


def _candidate_rows(
    names: Sequence[str], levels: Mapping[str, int], pairs: Pairs
) -> list[list[list[str]]]:
    """Ways to put the names in rows, from the bottom up."""
    if not levels:
        return []
    rows = [[name for name in levels if levels[name] == k] for k in range(max(levels.values()) + 1)]
    variables = [name for name in names if name not in levels]
    beside = [list(row) for row in rows]
    for variable in variables:
        affected = (level for name, level in levels.items() if (variable, name) in pairs)
        beside[next(affected, 0)].append(variable)
    return [beside, [variables, *rows]] if variables else [rows]


def _in_rows(rows: Sequence[Sequence[str]], size: complex, span: float) -> dict[str, complex]:
    """Empty if a row is too long."""
    centres: dict[str, complex] = {}
    if max(map(len, rows)) <= 1 + span // (size.real + 50):
        for k, row in enumerate(rows):
            across = np.linspace(-span / 2, span / 2, len(row)) if len(row) > 1 else [0]
            centres |= {name: complex(x, -k * _ROW) for name, x in zip(row, across, strict=True)}
    return centres


def _in_ring(names: Sequence[str], size: complex, span: float) -> dict[str, complex]:
    count = len(names)
    first = 0.5 if count in (2, 4) else 0
    circle = np.exp(2j * np.pi * ((np.arange(count) + first) / count - 0.25))
    if size == _LARGE:  # these are wide, so all but those on the centre line go to the sides
        circle = np.sign(circle.real.round(9)) + 1j * circle.imag
    across = span / 2 / max(np.abs(circle.real).max(), 0.1)
    down = 110 if count < 5 else 165 if count == 5 else 200
    return {n: complex(across * z.real, down * z.imag) for n, z in zip(names, circle, strict=True)}


def _nodes(centres: Mapping[str, complex], size: complex) -> dict[str, Node]:
    points = np.array(list(centres.values()))
    corner = complex(points.real.min(), points.imag.min()) - size / 2 - _MARGIN * (1 + 1j)
    return {name: Node(centre - corner, size, 10) for name, centre in centres.items()}


def _has_crossing(nodes: Mapping[str, Node], pairs: Pairs) -> bool:
    return any(
        nodes[name].distance(graph.edge(nodes[source], nodes[target])).min() < 12
        for source, target in pairs
        for name in nodes.keys() - {source, target}
    )


def diagram(
    model: Model,
    nodes: Mapping[str, Node],
    links: Sequence[Link],
    before: Sequence[Link],
    strongest: float,
) -> svg.Picture:
    """A link of strength `strongest` gets the thickest arrow. The links of `before` are faint."""
    pairs = {link[:2] for link in (*links, *before)}

    def arrow(link: Link, colour: str) -> tuple[str, complex]:
        """The arrow, and the position of its sign."""
        source, target = nodes[link.source], nodes[link.target]
        width = 1.2 + 5 * math.sqrt(min(link.strength / strongest, 1)) if strongest else 1.2
        if source is target:
            points = graph.loop(source, _free_side(link.source, nodes, pairs))
            return graph.arrow(points, colour, min(width, 3)), graph.point_at(points, 0.5)
        offset = 11 if source.size == _LARGE else 6.6
        points = graph.edge(source, target, offset=offset if link[1::-1] in pairs else 0)
        dashes = "3 3" if link.effect == "noise" else "none"
        # Not at the middle, where the arrows across a ring all meet.
        return graph.arrow(points, colour, width, dashes), graph.point_at(points, 0.36)

    body = "".join(f'<g opacity="0.3">{arrow(link, theme.GREY)[0]}</g>' for link in before)
    signs = ""
    for link in links:
        colour, sign, _ = STYLES[link.effect]
        drawing, centre = arrow(link, colour)
        body += drawing
        badge = graph.disc(centre, 7.5)
        signs += badge.draw(class_="sw-zone", fill="white", stroke=colour, stroke_width=1.5)
        signs += graph.label(centre, sign, font_size=13, font_weight=700)
    body += signs + "".join(_box(model, name, node) for name, node in nodes.items())
    corners = np.array([node.centre + node.size / 2 for node in nodes.values()])
    return svg.Picture(body, round(corners.imag.max() + _MARGIN), corners.real.max() + _MARGIN)


def _free_side(name: str, nodes: Mapping[str, Node], pairs: Pairs) -> complex:
    """The side of a box that faces away from its arrows."""
    centre = nodes[name].centre
    chords = [nodes[n].centre - centre for pair in pairs if name in pair for n in pair if n != name]

    def crowding(side: complex) -> float:
        return round(max(((chord / side).real / abs(chord) for chord in chords), default=0), 3)

    middle = np.mean([node.centre.real for node in nodes.values()])
    return min([-1, 1, -1j, 1j] if centre.real < middle - 1 else [1, -1, -1j, 1j], key=crowding)


def _box(model: Model, name: str, node: Node) -> str:
    colour = theme.state_colour(model, name) if name in model.states else theme.GREY
    opacity, dashes = (0.16, "none") if name in model.populations else (0.05, "3 3")
    body = node.draw(
        fill=colour, fill_opacity=opacity, stroke=colour, stroke_width=1.5, stroke_dasharray=dashes
    )
    symbol, rows = unicode_name(name), []
    label = plain_label(model.label(name)) if name in model.states else "input"
    if node.size == _LARGE and label not in (name, symbol):
        rows = textwrap.wrap(label, 19, max_lines=2, placeholder="…")
    longest = 17 if node.size == _LARGE else 5
    symbol = symbol if len(symbol) <= longest else symbol[: longest - 1] + "…"
    top = node.centre - 7j * len(rows)
    body += graph.label(top, symbol, font_size=14, font_weight=700)
    for i, row in enumerate(rows, 1):
        body += graph.label(top + 14j * i, row, font_size=12)
    return body
