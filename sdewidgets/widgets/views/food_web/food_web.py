"""The interactions between a model's states, found from its equations."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from typing import Any

import ipywidgets as ipw

from sdewidgets.analysis.theory.interactions import Link, interactions
from sdewidgets.engine import Run
from sdewidgets.experiment import Experiment
from sdewidgets.model import Model
from sdewidgets.model.text.typeset import html_text
from sdewidgets.widgets.base import elements
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.drawing.legend import LIGHT_GREY, Entry, Legend
from sdewidgets.widgets.drawing.tiles import Text
from sdewidgets.widgets.views.options import regime_menu

from .diagram import MOST_LABELLED, MOST_NODES, STYLES, WIDTH, diagram, layout
from .messages import descriptions

NOTE = (
    "An arrow shows the direct effect of one state on the growth of another, at the values that "
    "the paths visit. A thicker arrow is a larger effect."
)
NO_LINKS = "No state's growth depends on a population or on another variable."
MOST_SENTENCES = 12


class FoodWeb(View):
    """A diagram of the states that help or harm each other, with predators above their prey.

    Each equation is compared with and without each other population, and at lower and higher
    values of each variable and input. A loop shows how the per capita growth rate changes with the
    population itself. Jumps and events count by their mean effect, and a delay counts as its
    state. An explorer calls this view ``"foodweb"``.

    Parameters
    ----------
    source : Model or Experiment
        The model, or an experiment to share with other views.
    regime : str or int, optional
        The regime to show at first. The default is all of them together.

    Attributes
    ----------
    links : list of Link
        The interactions that are drawn.

    Notes
    -----
    The comparisons are made at states that the first eight paths visit, so a term that is zero
    there gets no arrow. A diagram holds up to 16 states and inputs, and has their labels if there
    are at most 6.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> web = sw.FoodWeb(sw.models.allee_food_chain())
    >>> web.experiment.wait()
    >>> ("z", "z", "helps") in [link[:3] for link in web.links]  # the Allee effect
    True
    """

    css_class = "sw-food-web"
    still_needs_estimate = True

    def __init__(self, source: Model | Experiment, *, regime: str | int | None = None) -> None:
        super().__init__(source)
        model = self.experiment.model
        self._regime = "" if regime is None else model.regimes[model.regime_index(regime)]
        self.links: list[Link] = []
        self._seen: dict[tuple[str, str], Link] = {}
        self._strongest = 0.0
        self._held_for: Hashable = None
        self.start()

    def structure(self) -> Hashable:
        return self.experiment.model.regimes

    def build(self) -> list[ipw.Widget]:
        self._menu = regime_menu(self, self.experiment.model.regimes, self._regime, "all")
        self._web = elements.html("", "sw-web", "sw-picture", "sw-scrolls")
        self._words = elements.html()
        self._legend, self._note = Legend(), Text()
        self._sentences: list[str] = []
        self._draw: Callable[[float], svg.Picture] | None = None
        side = elements.column([self._menu, self._words, self._legend, self._note], "sw-web-side")
        return [elements.row([self._web, side])]

    def refresh(self) -> None:
        run, earlier = self.outcome.run, self.earlier()
        chosen = self._regime = self._menu.value

        def links(run: Run) -> list[Link]:
            regimes = run.model.regimes
            return interactions(run, regimes.index(chosen) if chosen in regimes else None)

        def found() -> tuple[list[Link], list[Link], str]:
            return links(run), links(earlier[1]) if earlier else [], earlier[0] if earlier else ""

        def work(watch: Any) -> Iterator[Any]:
            yield found()

        if len(run.model.states) <= MOST_LABELLED:
            self._show(found())
        else:
            self.estimate(work, self._show, key=(run, earlier, chosen))

    def still(self) -> svg.Picture:
        regime = self._regime and f", in regime {self._regime}"
        title = svg.paragraph(f"{self.experiment.model.name}: interactions{regime}", bold=True)
        model, diagram = self.experiment.model, self._draw(WIDTH) if self._draw else svg.Picture()
        if self._draw and diagram.width > svg.page_width():  # boxes with no room for labels
            key = "; ".join(elements.title(model, name) for name in model.states)
            diagram = svg.stack([svg.fitted(self._draw(svg.page_width())), svg.paragraph(key)])
        diagram = replace(diagram, body=f"<desc>{svg.escape(self._about())}</desc>{diagram.body}")
        room = svg.page_width() - diagram.width - svg.GAP
        if room < 240:
            middle = svg.stack([diagram, svg.paragraph(*self._sentences)])
        else:
            middle = svg.beside([diagram, svg.paragraph(*self._sentences, width=room)])
        return svg.stack([title, middle, self._legend.still(), self._note.still()])

    def _about(self) -> str:
        return " ".join(["A diagram of the interactions.", *self._sentences])

    def _show(self, found: tuple[list[Link], list[Link], str]) -> None:
        self.links, before, earlier = found
        model = self.outcome.run.model
        names, words = [*model.states, *model.inputs], descriptions(model, self.links)
        notes = [NOTE if self.links else NO_LINKS]
        if len(words) > MOST_SENTENCES:
            notes.insert(0, f"{len(words) - MOST_SENTENCES} more are not listed.")
            words = words[:MOST_SENTENCES]
        self._sentences = [f"{heading}: {sentence}" for heading, sentence in words]
        if len(names) > MOST_NODES:
            notes[-1] = f"A diagram holds up to {MOST_NODES} states and inputs, not {len(names)}."
        else:
            self._hold([*before, *self.links])

            def draw(width: float) -> svg.Picture:
                nodes = layout(names, model.populations, list(self._seen.values()), width)
                return diagram(model, nodes, self.links, before, self._strongest)

            self._draw, picture = draw, draw(WIDTH)
            self._web.value = svg.inline(picture.body, picture.width, picture.height, self._about())
            effects = {link.effect for link in self.links}
            styles = [style for effect, style in STYLES.items() if effect in effects]
            entries = [Entry(f"{style.sign} {style.meaning}", style.colour) for style in styles]
            self._legend.show([*entries, Entry(earlier, LIGHT_GREY)] if earlier else entries)
        rows = "".join(f"<dt>{html_text(a)}</dt><dd>{html_text(b)}</dd>" for a, b in words)
        self._words.value = f"<dl>{rows}</dl>" if rows else ""
        self._note.show(" ".join(notes))

    def _hold(self, links: list[Link]) -> None:
        """Hold the layout and the scale of the widths fixed, so that a change is seen."""
        key = self.axis_resets, self.experiment.baseline.model.scenario
        if key != self._held_for:
            self._held_for, self._seen, self._strongest = key, {}, 0.0
        for link in links:
            self._seen.setdefault(link[:2], link)
        self._strongest = max([self._strongest, *(link.strength for link in links)])
