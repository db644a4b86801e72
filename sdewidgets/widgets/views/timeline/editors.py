"""The timeline's two editors: the switching rates, and a brush for painting a schedule."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import bqplot as bq
import ipywidgets as ipw
import numpy as np
from bqplot.interacts import BrushIntervalSelector

from sdewidgets.analysis.vary import vary
from sdewidgets.experiment import Experiment, Setup, factors
from sdewidgets.experiment.keys import tidy
from sdewidgets.experiment.noise_sources import is_homogeneous
from sdewidgets.model import Model
from sdewidgets.model.symbolic.evaluate import evaluate
from sdewidgets.model.symbolic.expr import Expr, to_text
from sdewidgets.model.text.typeset import html_text
from sdewidgets.widgets.base import elements, theme
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.drawing.axes import round_up
from sdewidgets.wording import number_text


class Rates(View):
    """A box for each transition rate, before the switching speed multiplies it."""

    css_class = "sw-rates"
    follows = ("setup",)

    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self.start()

    def build(self) -> list[ipw.Widget]:
        model = self.experiment.model
        names = [
            elements.swatch(colour, "block") + html_text(name)
            for name, colour in zip(model.regimes, theme.regime_colours(model), strict=True)
        ]
        self._boxes: dict[tuple[int, int], ipw.FloatText] = {}
        self._stays = [elements.html("", "sw-note") for _ in names]
        cells = [elements.html(text) for text in ("", *(f"to {name}" for name in names), "")]
        for i, name in enumerate(names):
            cells.append(elements.html(f"from {name}"))
            for j in range(len(names)):
                if i != j:
                    label = f"rate from {model.regimes[i]} to {model.regimes[j]}"
                    self._boxes[i, j] = elements.NumberBox(description=label)
                    self.on(self._boxes[i, j], partial(self._set_rate, i, j))
                cells.append(self._boxes.get((i, j)) or elements.html())
            cells.append(self._stays[i])
        columns = f"max-content repeat({len(names)}, minmax(5em, max-content)) max-content"
        self._note = elements.html("", "sw-note")
        return [ipw.GridBox(cells, layout=ipw.Layout(grid_template_columns=columns)), self._note]

    def refresh(self) -> None:
        generator = self.experiment.model.generator
        if len(generator) != len(self._stays):
            return
        speed, notes = factors.factor(self.experiment.setup, factors.SWITCHING), []
        for (i, j), box in self._boxes.items():
            box.value = float(f"{generator[i, j] / speed:.10g}")
            rate = self.experiment.model.switching_rates[i][j]
            box.disabled = bool(rate.symbols) and _sole_factor(rate) is None
            if box.disabled:
                notes.append(f"The {box.description} is {to_text(rate)}: change its parameters.")
        if speed != 1:
            notes.append(f"The switching speed multiplies each of these by {number_text(speed)}.")
        self._note.value = "<br>".join(map(html_text, notes))
        for note, leaving in zip(self._stays, -np.diag(generator), strict=True):
            stay = number_text(1 / float(leaving)) if leaving else None
            note.value = f"mean holding time {stay}" if stay else "never left"

    def _set_rate(self, source: int, target: int, rate: float) -> None:
        if rate < 0:
            raise ValueError(f"A switching rate cannot be negative, but got {rate:g}.")

        def changes(setup: Setup) -> dict[str, Model]:
            model, wanted = setup.model, tidy(rate * factors.factor(setup, factors.SWITCHING))
            formula = model.switching_rates[source][target]
            if name := _sole_factor(formula):
                value = tidy(wanted / float(evaluate(formula, {name: 1.0})))
                by_regime = isinstance(model.parameters[name].value, tuple)
                key = f"{name}[{model.regimes[source]}]" if by_regime else name
                return {"model": vary(model, key, value)}
            generator = model.generator.copy()
            generator[source, target] = wanted
            generator[source, source] = 0.0
            generator[source, source] = -generator[source].sum()
            return {"model": model.with_generator(generator)}

        self.experiment.apply(changes)


def _sole_factor(rate: Expr) -> str | None:
    """The parameter of which a rate is a multiple, if it is one."""
    names = list(rate.symbols)
    return names[0] if len(names) == 1 and is_homogeneous(rate, *names) else None


class Painter(View):
    """Paints regimes by mouse on `canvas`, which lies over the strip, or by typed times."""

    css_class = "sw-painter"
    follows = ("setup",)

    def __init__(self, experiment: Experiment, path: int, height: int) -> None:
        super().__init__(experiment)
        self._path, self._height = path, height
        self.start()

    def build(self) -> list[ipw.Widget]:
        experiment = self.experiment
        self._scale = bq.LinearScale(min=0, max=experiment.t_end, allow_padding=False)
        self._brush = BrushIntervalSelector(scale=self._scale, color=theme.INK)
        self.canvas = bq.Figure(
            interaction=self._brush,
            fig_margin=dict.fromkeys(("top", "bottom", "left", "right"), 0),
            padding_y=0,
            display_toolbar=False,
            layout=ipw.Layout(height=f"calc({self._height} * var(--sw-px))", width="auto"),
        )
        regimes = experiment.model.regimes
        self._regime = ipw.Dropdown(options=regimes, value=regimes[-1], description="Drag to paint")
        self._from = elements.NumberBox(self._origin(), description="or from")
        self._to = elements.NumberBox(tidy(self._origin() + experiment.t_end / 4), description="to")
        apply = self.button("Apply", self._apply)
        fill = self.button(
            "Fill", lambda: self._paint(0, experiment.t_end), "Paint the whole strip"
        )
        self._release = self.button(
            "Switch at random",
            lambda: experiment.update(schedule=None),
            "Let the chain switch again",
        )
        self.on(self._brush, lambda _: self._brushed(), "brushing")
        self.on(self._brush, lambda _: self._brushed(), "selected")
        return [elements.row([self._regime, self._from, self._to, apply, fill, self._release])]

    def refresh(self) -> None:
        self._scale.max = self.experiment.t_end
        self._release.disabled = self.experiment.schedule is None

    def _origin(self) -> float:
        """The boxes hold the times that the axis shows."""
        census = self.experiment.census
        return 0.0 if census is None else float(census.times[0])

    def _apply(self) -> None:
        self._paint(*(tidy(box.value - self._origin()) for box in (self._from, self._to)))

    def _brushed(self) -> None:
        selected = self._brush.selected
        if self._brush.brushing or selected is None or len(selected) != 2:
            return
        self._brush.selected = None
        resolution = round_up(self.experiment.t_end / 200, (1, 2, 5, 10))
        start, end = (tidy(round(float(time) / resolution) * resolution) for time in selected)
        if start != end:
            self._from.value, self._to.value = (tidy(self._origin() + t) for t in (start, end))
            self._paint(start, end)

    def _paint(self, start: float, end: float) -> None:
        experiment = self.experiment
        schedule = experiment.schedule or self._on_screen()
        experiment.update(
            schedule=painted(schedule, start, end, self._regime.value, experiment.t_end)
        )

    def _on_screen(self) -> list[tuple[float, str]]:
        """The first stroke goes over the regimes that the strip shows."""
        names, outcome = self.experiment.model.regimes, self.experiment.outcome
        if outcome is None or outcome.run.model.regimes != names:
            return [(0.0, names[0])]
        events = outcome.run.events(min(self._path, outcome.run.settings.paths - 1))
        pairs = zip(events.switch_times, events.regimes, strict=True)
        return [(float(time), names[regime]) for time, regime in pairs]


def painted(
    schedule: Sequence[tuple[float, str]], start: float, end: float, regime: str, t_end: float
) -> list[tuple[float, str]]:
    """A schedule of (time, regime) changes, with one regime put in force over an interval."""
    start, end = max(min(start, end), 0.0), min(max(start, end), t_end)
    if not start < end:
        raise ValueError("Choose an interval that lies on the time axis and has some length.")
    changes = [*(change for change in schedule if change[0] < start), (start, regime)]
    if end < t_end:
        resumed = [name for time, name in schedule if time <= end][-1]
        changes += [(end, resumed), *(change for change in schedule if change[0] > end)]
    return [now for i, now in enumerate(changes) if i == 0 or now[1] != changes[i - 1][1]]
