"""A hundred populations, each of which tosses a coin every year."""

from __future__ import annotations

import math

import ipywidgets as ipw
import numpy as np

from sdewidgets.experiment import Sliders
from sdewidgets.model import Parameter
from sdewidgets.model.checks import number, whole_number
from sdewidgets.model.text.typeset import html_text
from sdewidgets.widgets.base import elements, theme
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.controls.noise import new_randomness
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.drawing.legend import Entry, Legend

from .markup import announced

SIDE = 10
START = 100  # animals
YEARS = 100
_CELL = (60, 34)  # pixels
_RADIUS, _LARGEST = 7.5, 16.5
_ABOVE, _BELOW = theme.SPECIES_COLOURS[:2]
_DESCRIPTION = "A hundred populations, as discs whose areas are their sizes."


class CoinToss(View):
    """A hundred populations under multiplicative noise: each tosses a fair coin every year.

    Heads multiplies a population by ``1 + gain``, and tails by ``1 - loss``. The experiment has
    the one parameter "year", from 0 to 100. Nothing is compiled.

    Parameters
    ----------
    gain, loss : float, optional
        The fractions gained and lost: at most 10, and at most 1.
    seed : int, optional
        The seed of the tosses.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> coins = sw.CoinToss(gain=0.5, loss=0.5)
    >>> coins.experiment.set(year=1)
    >>> sorted(set(coins.sizes.tolist()))
    [50.0, 150.0]
    """

    css_class = "sw-coins"
    follows = ("setup",)

    def __init__(self, gain: float = 0.5, loss: float = 0.5, *, seed: int = 0) -> None:
        self._gain, self._loss = number(gain, "gain", least=0), number(loss, "loss", least=0)
        if self._gain > 10 or self._loss > 1:
            raise ValueError("gain and loss are fractions, such as 0.5: at most 10, and at most 1.")
        model = Sliders.of({"year": Parameter(0, range=(0, YEARS))}, "A hundred populations").model
        super().__init__(Sliders(model, seed=whole_number(seed, "seed")))
        self.start()

    @property
    def year(self) -> int:
        """The year that is shown."""
        return min(max(round(self.experiment.model.values["year"][0]), 0), YEARS)

    @property
    def sizes(self) -> np.ndarray:
        """The sizes of the hundred populations in that year. Each starts at 100."""
        heads = np.random.default_rng(self.experiment.seed).random((YEARS, SIDE**2)) < 0.5
        return START * np.where(heads[: self.year], 1 + self._gain, 1 - self._loss).prod(axis=0)

    def build(self) -> list[ipw.Widget]:
        self._heading = elements.html("", "sw-title", "sw-grow")
        self._grid, self._summary = elements.html("", "sw-diagram"), elements.html("", "sw-caption")
        self._tosses = [
            self.button("Toss one year", lambda: self._toss(1)).add_class("sw-next"),
            self.button("Toss ten years", lambda: self._toss(10)).add_class("sw-next"),
        ]
        back = self.button("Reset", self.experiment.reset, "Go back to year 0")
        tools = [self._heading, *self._tosses, new_randomness(self), back]
        self._legend = Legend()
        self._legend.show(
            [
                Entry("at or above its initial size", _ABOVE, "dot"),
                Entry("below its initial size", _BELOW, "dot"),
            ]
        )
        return [elements.row(tools, "sw-toolbar"), self._grid, self._legend, self._summary]

    def refresh(self) -> None:
        for button in self._tosses:
            button.disabled = self.year == YEARS
        self._heading.value = f"<b>Year {self.year}</b>"
        self._summary.value = announced(html_text(self._sentence()))
        grid = self._picture(SIDE)
        drawing = svg.inline(grid.body, grid.width, grid.height, _DESCRIPTION)
        self._grid.value = f'<div class="sw-scrolls">{drawing}</div>'

    def still(self) -> svg.Picture:
        heading = svg.paragraph(f"Year {self.year}", bold=True)
        grid = self._picture(SIDE if svg.page_width() > SIDE * _CELL[0] else SIDE // 2)
        return svg.stack([heading, grid, self._legend.still(), svg.paragraph(self._sentence())])

    def _toss(self, years: int) -> None:
        self.experiment.set(year=min(self.year + years, YEARS))

    def _sentence(self) -> str:
        sizes = self.sizes
        if not self.year:
            return f"{len(sizes)} populations, of {START} animals each."
        return (
            f"{(sizes < START).sum()} of the {len(sizes)} are below their initial size. "
            f"The median size is {_abbreviated(float(np.median(sizes)))}, and the largest is "
            f"{_abbreviated(sizes.max())}."
        )

    def _picture(self, columns: int) -> svg.Picture:
        (width, height), body = _CELL, f"<desc>{_DESCRIPTION}</desc>"
        for index, size in enumerate(self.sizes):
            x, y = index % columns * width + 18, (index // columns + 0.5) * height
            radius = min(max(_RADIUS * math.sqrt(size / START), 0.8), _LARGEST)
            colour = _ABOVE if size >= START else _BELOW
            body += f'<circle cx="{x}" cy="{y}" r="{radius:.1f}" fill="{colour}"/>'
            body += svg.text(x + max(radius, _RADIUS) + 2, y + 4, _abbreviated(size), font_size=12)
        return svg.Picture(body, SIDE**2 // columns * height, columns * width + 8)


def _abbreviated(size: float) -> str:
    if size < 1:
        return "<1"
    for unit, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if size >= unit:
            return f"{float(f'{size / unit:.2g}'):g}{letter}"
    return f"{size:.0f}"
