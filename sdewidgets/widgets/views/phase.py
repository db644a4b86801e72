"""One state against another, with a start that can be dragged."""

from __future__ import annotations

import math
from functools import partial

import bqplot as bq
import ipywidgets as ipw
import numpy as np

from sdewidgets.engine import Run
from sdewidgets.experiment import Experiment
from sdewidgets.model import Model
from sdewidgets.model.checks import whole_number
from sdewidgets.model.text.typeset import unicode_name
from sdewidgets.widgets.base import elements, theme
from sdewidgets.widgets.base.view import GHOST, View
from sdewidgets.widgets.controls.draggable_point import Handle
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.drawing.chart import Chart, faded, send
from sdewidgets.widgets.drawing.curves import evenly, in_log10
from sdewidgets.widgets.drawing.fan import limits

POINTS = 501
MOST_ENDS = 100
ECHO = 50  # a state is drawn against itself this many times less than the span later
INK = "#8b78cc"  # no species' colour, since a curve here belongs to two


class PhasePlane(View):
    """A few paths in the plane of two states, and where the paths end.

    Drag the start, click where it should be, or type it. A model with a single state shows that
    state against its own value a little later.

    Parameters
    ----------
    source : Model or Experiment
    x, y : str, optional
        The states on the axes. Unless both are named, menus offer the others.
    log : bool
        Start with logarithmic axes for species.
    samples : int
        How many paths to draw.
    height : int
        In pixels.
    """

    css_class = "sw-phase"

    def __init__(
        self,
        source: Model | Experiment,
        x: str | None = None,
        y: str | None = None,
        *,
        log: bool = False,
        samples: int = 3,
        height: int = 340,
    ) -> None:
        super().__init__(source)
        model = self.experiment.model
        named = [None if name is None else model.require(name, "state") for name in (x, y)]
        spare = [
            name for name in dict.fromkeys([*model.populations, *model.states]) if name not in named
        ]
        spare += list(model.states) * 2
        self._states = [name or spare.pop(0) for name in named]
        self._with_menus = None in named and len(model.states) > 2
        self._samples = whole_number(samples, "samples", least=1, most=20)
        self._height = whole_number(height, "height", least=100)
        self._starts_log = bool(log)
        self.start()

    def build(self) -> list[ipw.Widget]:
        model = self.experiment.model
        chart = self._chart = Chart("", "", self._height)
        strengths = [0.95] + [0.42] * (self._samples - 1)
        self._paths = chart.add(bq.Lines, colors=[INK], stroke_width=1.2, opacities=strengths)
        self._overlays = {
            name: chart.add(bq.Lines, colors=[theme.GREY], line_style=stroke, visible=False)
            for name, stroke in (("noise-free", "dotted"), ("pinned", "dashed"))
        }
        self._overlays[GHOST] = chart.add(bq.Lines, colors=[faded(theme.GREY, 0.35)], visible=False)
        self._ends = chart.add(bq.Scatter, colors=[theme.GREY], default_size=22, opacities=[0.7])
        self._handle = Handle(self, chart, self._move)
        self._entries: list[tuple[str, str, str]] = []
        self._legend = elements.html("", "sw-grow")
        self._log_box = elements.checkbox("log scale", self._starts_log, "sw-log")
        elements.set_class(self._log_box, "sw-hidden", not model.populations)
        self.on(self._log_box, lambda _: self.redraw())
        self._boxes = [ipw.FloatText(step=None) for _ in self._states]
        controls = []
        for axis, (box, word) in enumerate(zip(self._boxes, ("across", "up"), strict=True)):
            self.on(box, partial(self._type, axis))
            if self._with_menus:
                options = [(elements.title(model, name), name) for name in model.states]
                menu = ipw.Dropdown(options=options, value=self._states[axis], description=word)
                self.on(menu, partial(self._choose, axis))
                controls.append(menu)
            controls.append(box)
        return [
            elements.row([self._legend, self._log_box], "sw-above-chart"),
            chart.figure,
            elements.row(controls, "sw-below-chart"),
        ]

    def refresh(self) -> None:
        run, chart = self.outcome.run, self._chart
        points = self._points(run)
        kept = evenly(points.shape[2], POINTS)
        paths, ends = points[:, : self._samples, kept], points[:, :MOST_ENDS, -1]
        others = {"noise-free": self.outcome.noise_free, "pinned": self.experiment.pinned}
        others[GHOST] = self.starting_run() if self.experiment.pinned is None else None
        overlays = {name: self._points(r)[:, 0] for name, r in others.items() if r is not None}
        if not self._handle.dragging:
            for axis, hold in enumerate((chart.hold_x, chart.hold_y)):
                framed = [paths[axis], _bulk(ends[axis])]
                framed += [o[axis] for name, o in overlays.items() if name != GHOST]
                # Room beyond the start, so that it can be dragged outwards.
                start = np.clip(paths[axis, 0, :1], -1e29, 1e29)
                framed.append(start + 0.3 if self._is_log(axis) else start * 1.25)
                log = self._is_log(axis)
                hold(self, *limits(framed, log), log, key=self._states[axis])
        self._plot(self._paths, paths)
        self._plot(self._ends, ends[:, np.isfinite(ends).all(axis=0)])
        for name, mark in self._overlays.items():
            mark.visible = name in overlays
            if name in overlays:
                self._plot(mark, overlays[name])
        across, up = np.nan_to_num(paths[:, 0, 0])
        self._handle.show(across, up)
        self._handle.mark.restrict_x = self._is_echo()
        self._write_labels(run, list(overlays))

    def still(self) -> svg.Picture:
        return svg.stack([svg.legend(self._entries[1:]), self._chart.still()])

    def _is_echo(self) -> bool:
        return self._states[0] == self._states[1]

    def _is_log(self, axis: int) -> bool:
        return self._log_box.value and self._states[axis] in self.experiment.model.populations

    def _points(self, run: Run) -> np.ndarray:
        """An array of axes × paths × times."""
        across, up = (
            (in_log10(run, name) if self._is_log(axis) else run[name])[:MOST_ENDS]
            for axis, name in enumerate(self._states)
        )
        if self._is_echo():
            across, up = across[:, : -_shift(run)], up[:, _shift(run) :]
        return np.array([across, up])

    def _plot(self, mark: bq.Mark, points: np.ndarray) -> None:
        x, y = (
            np.clip(values, 11 * scale.min - 10 * scale.max, 11 * scale.max - 10 * scale.min)
            for values, scale in zip(points, (self._chart.x, self._chart.y), strict=True)
        )
        if x.shape[-1] == 1:  # bqplot would squeeze a lone point into a bare number
            x, y = np.repeat(x, 2, axis=-1), np.repeat(y, 2, axis=-1)
        # bqplot breaks a line only where y is missing.
        send(mark, x=np.nan_to_num(x), y=np.where(np.isnan(x), np.nan, y))

    def _write_labels(self, run: Run, overlays: list[str]) -> None:
        across, up = (elements.title(run.model, name) for name in self._states)
        if self._is_echo():
            up += f", {elements.number_text(run.t[_shift(run)])} later"
        self._chart.x_axis.label, self._chart.y_axis.label = across, up
        self._chart.describe(
            f"The phase plane: {up} against {across}, along {self._samples} single paths, and "
            f"where the paths are at time {elements.number_text(run.t[-1], 4)}."
        )
        for box, name in zip(self._boxes, self._states, strict=True):
            box.description = "from" if self._with_menus else f"{unicode_name(name)} starts at"
            box.value = run.model.start[name]
        elements.set_class(self._boxes[1], "sw-hidden", self._is_echo())
        self._entries = [
            ("start: drag it", "currentColor", "ring"),
            ("single paths", INK, "line"),
            (f"paths at time {elements.number_text(run.t[-1], 4)}", theme.GREY, "dot"),
            *((name, theme.GREY, self._overlays[name].line_style) for name in overlays),
        ]
        self._legend.value = elements.legend(self._entries)

    def _move(self, *place: float) -> None:
        model = self.experiment.model
        start: dict[str, float] = {}
        for axis, scale in enumerate((self._chart.x, self._chart.y)):
            name, value = self._states[axis], place[axis]
            if self._is_log(axis):
                value = float(f"{10 ** min(max(value, -300), 300):.3g}")
            elif name in model.species and value <= 0:  # a species cannot start at zero
                value = (scale.max - scale.min) / 500
            elif name in model.populations:
                value = max(value, 0.0)
            start.setdefault(name, value)
        self.experiment.apply(lambda setup: {"model": setup.model.with_initial(**start)})

    def _type(self, axis: int, value: float) -> None:
        self.experiment.set({self._states[axis]: value})

    def _choose(self, axis: int, name: str) -> None:
        self._states[axis] = name
        self.redraw()


def _shift(run: Run) -> int:
    return max(1, round((len(run.t) - 1) / ECHO))


def _bulk(values: np.ndarray) -> np.ndarray:
    """The values without the few most extreme, which would flatten the rest."""
    values = np.sort(values[np.isfinite(values)])
    spare = math.floor(0.03 * len(values))
    return values[spare : len(values) - spare]
