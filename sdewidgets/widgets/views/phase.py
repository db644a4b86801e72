"""The phase plane: one state against another, with an initial value that can be dragged."""

from __future__ import annotations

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
from sdewidgets.widgets.controls.draggable_point import DraggablePoint
from sdewidgets.widgets.drawing import cloud as clouds
from sdewidgets.widgets.drawing.axes import data_limits
from sdewidgets.widgets.drawing.chart import Chart, send
from sdewidgets.widgets.drawing.legend import JOINT, LIGHT_GREY, Entry, Legend
from sdewidgets.widgets.drawing.summaries import subsample
from sdewidgets.widgets.drawing.tiles import Tile
from sdewidgets.wording import time_text

from .cases import REGIMES, CaseRun, CaseRuns, Request
from .chart_view import ChartView, times_text
from .options import log_box, option_box, option_menu

POINTS = 501
_HANDLE = "#ffd21f"  # unlike any state, regime or cloud
_DIAMOND = '<path d="M11 0l5 6-5 6-5-6z" fill="currentColor" stroke="#222"/>'
_START = Entry("initial value", _HANDLE, pattern=_DIAMOND)


class PhasePlane(ChartView):
    """A few paths in the plane of two states, and a dot at the end of each of the first 100 paths.

    To move the initial value, drag it, click where it should be, or type it. A model with a single
    state shows that state against its own value a fiftieth of the run later. An explorer calls
    this view ``"phase"``.

    Parameters
    ----------
    source : Model or Experiment
        The model, or an experiment to share with other views.
    x, y : str, optional
        The states on the axes. Unless both are named, menus offer the others.
    log : bool
        Start with logarithmic axes for populations.
    samples : int
        How many paths to draw, from 1 to 20.
    cloud : bool
        Start with 800 states from the second half of the run, in place of the paths. With
        seasons, inputs or events at fixed times, they are sampled at all phases.
    alone : bool
        Under those, draw the states that each regime would give if it never switched. If False,
        nothing more is simulated, and each dot has the colour of the regime that it was in.
    height : int
        The height of the chart in pixels.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> experiment = sw.Experiment(sw.models.mutualistic_prey(), t_end=10, paths=20)
    >>> view = sw.PhasePlane(experiment, "x", "z")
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
        cloud: bool = False,
        alone: bool = True,
        height: int = 340,
    ) -> None:
        super().__init__(source, height, log)
        model = self.experiment.model
        named = [None if name is None else model.require(name, "state") for name in (x, y)]
        spare = [n for n in dict.fromkeys([*model.populations, *model.states]) if n not in named]
        spare += list(model.states) * 2
        self._states = [name or spare.pop(0) for name in named]
        self._with_menus = None in named and len(model.states) > 2
        self._samples = whole_number(samples, "samples", least=1, most=20)
        self._starts_cloud, self._starts_alone = bool(cloud), bool(alone)
        self.start()

    def build(self) -> list[ipw.Widget]:
        model = self.experiment.model
        chart = self._chart = Chart("", "", self._height)
        opacities = [0.75] + [0.25] * (self._samples - 1)
        self._paths = chart.add(bq.Lines, colors=[JOINT], stroke_width=1, opacities=opacities)
        self._noise_free, self._reference = (
            chart.add(bq.Lines, colors=[theme.GREY], line_style=style, visible=False)
            for style in ("dotted", "dashed")
        )
        self._ends = chart.add(bq.Scatter, colors=[theme.GREY], default_size=22, opacities=[0.7])
        # Each is put behind those that were drawn before it.
        self._front, self._back = clouds.Dots(chart, 2.5, 0.55), clouds.Dots(chart, 4.5, 0.8)
        self._clusters = clouds.Dots(chart, 18, 0.25)
        self._background = self._runs = CaseRuns(self, "Simulating the cloud")
        self._handle = DraggablePoint(self, chart, self._move)
        send(
            self._handle.mark,
            marker="diamond",
            colors=[_HANDLE],
            stroke=theme.INK,
            stroke_width=1.5,
        )
        self._legend = Legend()
        self._log_box = log_box(self, self._starts_log, bool(model.populations))
        self._cloud_box = option_box(self, "long-run cloud", self._starts_cloud)
        self._alone_box = option_box(self, "each regime alone", self._starts_alone, "sw-hidden")
        self._menus, self._boxes, controls = [], [], []
        for axis, word in enumerate(("horizontal", "vertical")):
            offered = model.states if self._with_menus else [self._states[axis]]
            options = [(elements.title(model, name), name) for name in offered]
            self._menus.append(option_menu(self, word, options, self._states[axis]))
            self._boxes.append(elements.NumberBox())
            self.on(self._boxes[axis], partial(self._type, axis))
            controls += [self._menus[axis], self._boxes[axis]]
        hint = elements.html("Drag the diamond to change the initial value.", "sw-note")
        boxes = [self._log_box, self._cloud_box, self._alone_box, hint]
        below = [elements.row(boxes), elements.row(controls)]
        self._tile = Tile(chart, above=[self._legend], below=below)
        return [self._runs.note, self._tile]

    def refresh(self) -> None:
        run, chart, as_cloud = self.outcome.run, self._chart, self._cloud_box.value
        self._states = [menu.value for menu in self._menus]
        switches = as_cloud and len(run.model.regimes) > 1
        elements.set_class(self._alone_box, "sw-hidden", not switches)
        asked = [(run, REGIMES if switches and self._alone_box.value else None)]
        if earlier := self.earlier():
            asked.append((earlier[1], None))
        requests = [Request(r, cases, lag=clouds.lag(r, self._states)) for r, cases in asked]
        found = self._runs.fetch(*(requests if as_cloud else ()))
        points = self._points(run)
        chart.x_axis.label, chart.y_axis.label = clouds.axis_titles(run, self._states)
        if not as_cloud:
            self._draw_paths(run, points)
        elif found[0] is not None:
            self._draw_clouds(points, *found)
        self._handle.show(*np.nan_to_num(points[:, 0, 0]))
        is_lag_plot = self._handle.mark.restrict_x = self._states[0] == self._states[1]
        for box, name in zip(self._boxes, self._states, strict=True):
            box.description, box.value = f"initial {unicode_name(name)}", run.model.start[name]
        elements.set_class(self._boxes[1], "sw-hidden", is_lag_plot)

    def _draw_paths(self, run: Run, points: np.ndarray) -> None:
        chart, end = self._chart, f"paths at {time_text(run.t[-1], self._census)}"
        paths = points[:, : self._samples, subsample(points.shape[2], POINTS)]
        ends, earlier = points[:, :, -1], self.earlier()
        entries = [_START, Entry("single paths", JOINT, "thin"), Entry(end, shape="dot")]
        others = [(self._noise_free, ("noise-free", self.outcome.noise_free))]
        others.append((self._reference, earlier or ("", None)))
        overlays = {mark: self._points(r)[:, 0] for mark, (_, r) in others if r is not None}
        fitted = [self._noise_free] if self.experiment.pinned is None else overlays
        framed = [paths, *(overlays[mark] for mark in fitted if mark in overlays)]
        self._set_limits(
            points, [[clouds.trimmed(ends[a]), *(f[a] for f in framed)] for a in (0, 1)]
        )
        chart.plot(self._paths, *paths)
        chart.plot(self._ends, *ends[:, np.isfinite(ends).all(axis=0)])
        for mark, (label, _) in others:
            mark.visible = mark in overlays
            if mark in overlays:
                chart.plot(mark, *overlays[mark])
                entries.append(Entry(label, shape=mark.line_style))
        for dots in (self._front, self._back, self._clusters):
            dots.draw([])
        chart.describe(
            f"The phase plane: {chart.y_axis.label} against {chart.x_axis.label}, along "
            f"{self._samples} single paths, and the {end}."
        )
        self._legend.show(entries)
        self._tile.caption.show()

    def _draw_clouds(
        self, points: np.ndarray, cases: list[CaseRun], before: list[CaseRun] | None = None
    ) -> None:
        chart, earlier, model = self._chart, self.earlier(), self.outcome.run.model
        *alone, own = cases
        late, regimes = self._late(own)
        front = [(own.title, late, JOINT)] if alone else []
        back = [(case.title, self._late(case)[0], case.colour) for case in alone]
        if len(model.regimes) == 1:
            front = [("all paths", late, JOINT)]
        elif not alone:
            named = enumerate(zip(model.regimes, theme.regime_colours(model), strict=True))
            back = [(f"in regime {n}", late[:, regimes == i], c) for i, (n, c) in named]
        present = [each for each in back + front if alone or each[1].size]
        self._set_limits(
            points, [[clouds.trimmed(p[a], 0.01) for _, p, _ in present] for a in (0, 1)]
        )
        old = [(earlier[0], self._late(before[0])[0], LIGHT_GREY)] if earlier and before else []
        # The front is given a mark even if it is empty, to keep the two in their order.
        self._front.draw([(p, c) for _, p, c in front] or [(late[:, :0], JOINT)])
        self._back.draw([(p, c) for _, p, c in old + back])
        centres = [(title, *clouds.concentration(chart, p), c) for title, p, c in present if p.size]
        clusters = [each for each in centres if each[2] > clouds.CONCENTRATED]
        self._clusters.draw([(np.repeat(middle, 4, axis=1), c) for _, middle, _, c in clusters])
        for mark in (self._paths, self._ends, self._noise_free, self._reference):
            mark.visible = False
        self._legend.show([_START, *(Entry(title, c, "dot") for title, _, c in present + old)])
        locations = {name: clouds.location_text(chart, p, f"“{name}”") for name, p, _ in present}
        states = f"States {times_text(own.sample, self._census)}."
        caption = " ".join([states, *(locations[title] for title, *_ in clusters)])
        self._tile.caption.show(caption if centres else "Every path has failed.")
        axes = f"{chart.y_axis.label} against {chart.x_axis.label}"
        chart.describe(" ".join([f"A cloud of {axes}.", states, *locations.values()]))

    def _set_limits(self, points: np.ndarray, values: list[list[np.ndarray]]) -> None:
        if self._handle.dragging:
            return
        as_cloud = self._cloud_box.value
        for axis, hold in enumerate((self._chart.hold_x, self._chart.hold_y)):
            # A margin beyond the initial value, so that it can be dragged outwards.
            log, start = self._is_log(axis), np.clip(points[axis, 0, :1], -1e29, 1e29)
            framed = [*values[axis], start, start + 0.3 if log else start * 1.25]
            span = clouds.padded_limits(framed, log) if as_cloud else data_limits(framed, log)
            hold(self, *span, log, key=(self._states[axis], as_cloud))

    def _is_log(self, axis: int) -> bool:
        return self._log_box.value and self._states[axis] in self.experiment.model.populations

    def _points(self, run: Run) -> np.ndarray:
        return clouds.trajectories(run, self._states, self._log_box.value)

    def _late(self, case: CaseRun) -> tuple[np.ndarray, np.ndarray]:
        return clouds.late_states(case.sample, self._states, self._log_box.value)

    def _move(self, *position: float) -> None:
        model = self.experiment.model
        start: dict[str, float] = {}
        for axis, scale in enumerate((self._chart.x, self._chart.y)):
            name, value = self._states[axis], position[axis]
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
