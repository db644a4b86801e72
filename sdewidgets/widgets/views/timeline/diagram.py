"""The chain as a diagram: a disc for each regime, and an arrow for each rate."""

from __future__ import annotations

import itertools

import numpy as np

from sdewidgets.model import Model
from sdewidgets.widgets.base import theme
from sdewidgets.widgets.base.elements import number_text
from sdewidgets.widgets.drawing import svg

MOST = 8
WIDTH = 360
_LARGEST = 46  # the radius of a regime that has all the time
_BEND = 0.2  # radians by which an arrow leaves the straight line, to pass the one coming back


def diagram(model: Model) -> svg.Picture:
    """A disc's area is its long-run share of the time. A thicker arrow is a higher rate."""
    count, rates = len(model.regimes), model.generator
    if count > MOST:
        return svg.paragraph(f"A diagram holds up to {MOST} regimes, not {count}.", width=WIDTH)
    shares = model.stationary if model.irreducible else np.full(count, 1 / count)
    radii = np.maximum(_LARGEST * np.sqrt(shares), 3)
    # Points are complex numbers, the first regime at the left or at the top.
    turns = np.exp(2j * np.pi * (np.arange(count) / count - (0.5 if count == 2 else 0.25)))
    places = 118 * turns.real + 1j * (80 if count == 3 else 100) * turns.imag
    top = min(places.imag) - (_LARGEST + 2 if count == 2 else radii[0] + 20)
    places += WIDTH / 2 - 1j * top
    body = ""
    for i, j in itertools.permutations(range(count), 2):
        if rates[i, j] > 0:
            weight = 1 + 2.5 * rates[i, j] / rates.max()
            body += _arrow(places[[i, j]], radii[[i, j]], weight, number_text(rates[i, j]))
    for i, (name, colour) in enumerate(
        zip(model.regimes, theme.regime_colours(model), strict=True)
    ):
        x, y = places[i].real, places[i].imag
        body += (
            f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radii[i]:.1f}" fill="{colour}" '
            f'stroke="{theme.GREY}"/>'
        )
        words = name[:14] + (f" {shares[i]:.0%}" if model.irreducible else "")
        above = count > 2 and turns[i].imag < -0.1
        below = _LARGEST if count == 2 else radii[i]
        body += svg.text(x, y - radii[i] - 6 if above else y + below + 14, words, "middle")
    return svg.Picture(body, round(max(places.imag) + _LARGEST + 20), WIDTH)


def in_words(model: Model) -> str:
    """What the diagram shows."""
    names, rates = model.regimes, model.generator
    pairs = [(i, j) for i, j in itertools.permutations(range(len(names)), 2) if rates[i, j] > 0]
    arrows = (f"{names[i]} to {names[j]} at rate {number_text(rates[i, j])}" for i, j in pairs)
    return f"The chain goes from {'; from '.join(arrows)}." if pairs else "No regime is ever left."


def _arrow(places: np.ndarray, radii: np.ndarray, weight: float, label: str) -> str:
    along = (places[1] - places[0]) / abs(places[1] - places[0])
    start = places[0] + (radii[0] + 3) * along * np.exp(-2j * _BEND)
    tip = places[1] - (radii[1] + 3) * along * np.exp(2j * _BEND)
    control = (start + tip) / 2 - 0.5j * _BEND * abs(tip - start) * along
    arriving = (tip - control) / abs(tip - control)
    end = tip - (6 + weight) * arriving
    wings = end + (2.5 + weight) * 1j * arriving * np.array([1, -1])
    # Nearer its tail than the middle, where the arrows across a ring would all meet.
    text = (
        0.36 * start
        + 0.48 * control
        + 0.16 * end
        - 1j * along * (8 + 3 * len(label) * abs(along.imag))
    )

    def at(*points: complex) -> str:
        return " ".join(f"{point.real:.1f} {point.imag:.1f}" for point in points)

    return (
        f'<path d="M{at(start)}Q{at(control, end)}" fill="none" stroke="{theme.GREY}" '
        f'stroke-width="{weight:.1f}"/><path d="M{at(tip, *wings)}Z" fill="{theme.GREY}"/>'
    ) + svg.text(text.real, text.imag + 4, label, "middle", 'font-size="12"')
