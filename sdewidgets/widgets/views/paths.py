"""A fan chart of the simulated paths."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import bqplot as bq
import ipywidgets as ipw
import numpy as np

from sdewidgets.engine import Run
from sdewidgets.experiment import Experiment
from sdewidgets.model import Model
from sdewidgets.model.checks import whole_number
from sdewidgets.model.text.typeset import unicode_name
from sdewidgets.widgets.base import elements, theme
from sdewidgets.widgets.base.view import START_LABEL, View
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.drawing.axes import data_limits, round_up
from sdewidgets.widgets.drawing.chart import Chart, Curve, faded, send
from sdewidgets.widgets.drawing.layers import (
    CensusDots,
    FaintCurves,
    RegimeShading,
    Rows,
    observations,
)
from sdewidgets.widgets.drawing.legend import LIGHT_GREY, Entry, Legend
from sdewidgets.widgets.drawing.summaries import POINTS, Fan, fan_of
from sdewidgets.widgets.views.arguments import chosen_states
from sdewidgets.widgets.views.options import log_box, option_box

FRAMES = 60
HIGHLIGHTED = "highlighted path"
_LINE_STYLES = {
    "mean": "dash_dotted",
    "noise-free": "dotted",
    "mean field": "dotted",
    "pinned": "dashed",
}


class Paths(View):
    """The median of the paths over time, the band between their 5% and 95% quantiles, and samples.

    The curves are drawn at up to 201 times. The axis contains the band and the highlighted path;
    other samples may leave it. The play button reveals the paths through time. If the experiment
    has a census, its counts are drawn as dots, on its own calendar. An explorer calls this view
    ``"paths"``, and its CSS class is ``sw-paths``.

    Parameters
    ----------
    source : Model or Experiment
        The model, or an experiment to share with other views.
    species : str or sequence of str, optional
        The states to draw. The default is every population.
    log : bool
        Start with a logarithmic axis.
    samples : int
        How many single paths to draw, up to 100.
    band : bool
        Draw the median and the quantile band.
    mean : bool
        Also draw the mean over paths.
    path : int
        The number of the highlighted path, which is the one that a `RegimeTimeline` shows.
    shade : bool
        Start with the regimes of the highlighted path shaded behind it.
    ghost : bool, optional
        Start with **Compare with start** ticked, which draws the run before any change faintly
        behind. The default does so only in a small explorer.
    height : int
        The height of the chart in pixels.

    Attributes
    ----------
    species : tuple of str
        The states that are drawn.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> experiment = sw.Experiment(sw.models.logistic(), paths=50)
    >>> view = sw.Paths(experiment, "x", log=True, mean=True)
    >>> experiment.set(sigma=1)  # the view is redrawn
    """

    css_class = "sw-paths"

    def __init__(
        self,
        source: Model | Experiment,
        species: str | Sequence[str] | None = None,
        *,
        log: bool = False,
        samples: int = 3,
        band: bool = True,
        mean: bool = False,
        path: int = 0,
        shade: bool = False,
        ghost: bool | None = None,
        height: int = 280,
    ) -> None:
        super().__init__(source)
        self.species = chosen_states(self.experiment.model, species)
        self._samples = whole_number(samples, "samples", most=100)
        self._height = whole_number(height, "height", least=100)
        if not (band or mean or samples):
            raise ValueError("Nothing would be drawn. Ask for samples, the band or the mean.")
        self._starts_log, self._band, self._mean = bool(log), band, mean
        self._path = whole_number(path, "path", most=self.experiment.paths - 1)
        self._starts_shaded = bool(shade)
        self.ghost = self.ghost if ghost is None else bool(ghost)
        self.start()

    def build(self) -> list[ipw.Widget]:
        model = self.experiment.model
        self._colours = [theme.state_colour(model, name) for name in self.species]
        self._overlays: dict[str, bq.Lines] = {}
        populations = all(name in model.populations for name in self.species)
        self._chart = Chart("time", "population" if populations else "value", self._height)
        self._chart.time_limits(self.experiment.t_end, self.experiment.census)
        # A browser draws a line of one pixel much faster than any wider one.
        self._fan = self._chart.add(bq.Lines, stroke_width=1, fill="inside")
        self._shading = RegimeShading(self._chart)
        self._start_curves = FaintCurves(self._chart, self._colours)
        self._counts = CensusDots(self._chart)
        self._legend = Legend("sw-above-chart")
        self._log_box = log_box(self, self._starts_log, populations)
        self._shade_box = option_box(self, "shade regimes", self._starts_shaded, "sw-extra")
        self._compare_box = elements.checkbox("Compare with start", self.ghost, "sw-extra")
        self._compare_box.tooltip = "Draw the run before any change faintly behind"
        self._player = elements.lazy(ipw.Play)(max=FRAMES, interval=120, show_repeat=False)
        self._player.tooltip = "Play through time"
        self._resets, self._is_stopped = self.experiment.resets, False
        self.on(self._player, lambda _: self.redraw())
        # ipywidgets 7 calls this trait `_playing`.
        self._player.observe(lambda _: setattr(self, "_is_stopped", False), ["playing", "_playing"])
        self.on(self._compare_box, self.compare_with_start)
        tools = [self._compare_box, self._shade_box, self._log_box, self._player]
        return [self._legend, self._chart.figure, elements.row(tools, "sw-chart-tools")]

    def refresh(self) -> None:
        run, log = self.outcome.run, self._log_box.value
        fans = self._fans(run)
        overlays = self._overlay_curves(fans)
        census = self.outcome.setup.census
        others = [*overlays.values(), *observations(census, self.species, log).values()]
        low, high = self._limits(fans, [curves for _, curves in others])
        if not log and low < 0 and set(self.species) <= set(run.model.populations):
            # A negative population is a numerical error, and it diverges: keep it off the scale.
            high = max(high, round_up(max(run.model.start[name] for name in self.species)))
            low = max(low, -round_up(high / 4))
        self._chart.time_limits(run.t[-1], census)
        self._chart.hold_y(self, low, high, log)
        if self._resets != self.experiment.resets:
            self._player.playing = False
            self._resets, self._is_stopped = self.experiment.resets, True
        if self._is_stopped:  # also after a frame that the browser sent before it heard of Reset
            self._player.value = 0
        now = run.t[-1] * (self._player.value or FRAMES) / FRAMES

        def so_far(t: np.ndarray) -> int:
            return max(int(np.searchsorted(t, now * (1 + 1e-9))), 2)

        def draw(mark: bq.Lines, t: np.ndarray, y: np.ndarray, **style: Any) -> None:
            send(mark, x=t, y=self._chart.up.clip(y), visible=True, **style)

        t = fans[0].t[: so_far(fans[0].t)]
        if self._band or self._samples:
            times, rows, style = self._fan_rows(fans, t)
            draw(self._fan, times, rows, **style)
        for name, (times, curves) in overlays.items():
            draw(self._overlay(name), times[: so_far(times)], curves[:, : so_far(times)])
        for name in self._overlays.keys() - overlays.keys():
            self._overlays[name].visible = False
        self._compare_box.value = self.ghost
        self._start_curves.draw(self.starting_run(), self._log_box.value, self._baseline_curves)
        switches = len(run.model.regimes) > 1 and self._samples > 0
        elements.set_class(self._shade_box, "sw-hidden", not switches)
        shaded = run if switches and self._shade_box.value else None
        self._shading.draw(shaded, self._highlighted(run))
        dots = self._counts.draw(census, dict(zip(self.species, self._colours, strict=True)))
        self._write_legend(run, list(overlays), bool(dots))
        self._describe(run, fans, overlays, dots)

    def still(self) -> svg.Picture:
        return svg.stack([self._legend.still(), self._chart.still()])

    def _highlighted(self, run: Run) -> int:
        return min(self._path, run.settings.paths - 1)

    def _fans(self, run: Run) -> list[Fan]:
        first = dict.fromkeys(
            [self._highlighted(run), *range(min(self._samples, run.settings.paths))]
        )
        samples = list(first)[: self._samples]
        return [fan_of(run, name, self._log_box.value, samples) for name in self.species]

    def _baseline_curves(self, run: Run) -> Rows:
        """The medians, or else the means, or else the highlighted path."""
        fans = self._fans(run)
        if self._band or self._mean:
            return fans[0].t, np.array([f.median if self._band else f.mean() for f in fans])
        return fans[0].t, np.array([fan.samples[0] for fan in fans])

    def _limits(self, fans: list[Fan], others: list[np.ndarray]) -> tuple[float, float]:
        log = self._log_box.value
        if not self._band:
            return data_limits([*others, *(fan.samples for fan in fans)], log)
        # A sample's spike may leave the chart, so that it does not set the scale.
        edges = [edge for fan in fans for edge in (fan.low, fan.high)]
        low, high = data_limits(edges, log)
        firsts = [np.clip(fan.samples[:1], 1.25 * low, 1.25 * high) for fan in fans]
        return data_limits([*others, *edges, *firsts], log)

    def _fan_rows(
        self, fans: list[Fan], t: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
        """Bands, samples and medians as equally long rows of one mark: one message, one redraw.

        A band's outline runs out along its top and back along its bottom. With several species
        and many times, it takes every second time.
        """
        stride = 2 if len(fans) > 1 and len(self.outcome.run.t) > POINTS else 1
        out = np.unique([*range(0, len(t), stride), len(t) - 1])
        along = np.minimum(np.arange(2 * len(out)), len(t) - 1)
        rows = []
        for fan, colour in zip(fans if self._band else [], self._colours, strict=False):
            outline = np.concatenate([fan.high[out], fan.low[out[::-1]]])
            rows.append((t[[*out, *out[::-1]]], outline, faded(colour, 0), faded(colour, 0.2)))
        for fan, colour in zip(fans, self._colours, strict=True):
            for index, sample in enumerate(fan.samples):
                opacity = theme.HIGHLIGHTED if index == 0 else 0.3 if self._band else 0.45
                rows.append((t[along], sample[along], faded(colour, opacity), faded(colour, 0)))
        for fan, colour in zip(fans if self._band else [], self._colours, strict=False):
            rows.append(
                (t[along], fan.median[along], faded(colour, theme.MEDIAN), faded(colour, 0))
            )
        times, values, strokes, fills = map(list, zip(*rows, strict=True))
        return np.array(times), np.array(values), {"colors": strokes, "fill_colors": fills}

    def _overlay_curves(self, fans: list[Fan]) -> dict[str, Rows]:
        curves = {}
        if self._mean:
            curves["mean"] = fans[0].t, np.array([fan.mean() for fan in fans])
        setup = self.outcome.setup
        label = "noise-free" if setup.models[-1] is setup.model else "mean field"
        others = {label: self.outcome.noise_free, "pinned": self.experiment.pinned}
        for name, run in others.items():
            if run is not None:
                other = self._fans(run)
                curves[name] = other[0].t, np.array([fan.median for fan in other])
        return curves

    def _overlay(self, name: str) -> bq.Lines:
        if name not in self._overlays:
            self._overlays[name] = self._chart.add(
                bq.Lines, stroke_width=2, line_style=_LINE_STYLES[name], colors=self._colours
            )
        return self._overlays[name]

    def _write_legend(self, run: Run, overlays: list[str], has_counts: bool) -> None:
        named = zip(self.species, self._colours, strict=True)
        entries = [Entry(elements.title(run.model, name), colour) for name, colour in named]
        if has_counts:
            entries.append(Entry("counts", shape="dot"))
        entries += [Entry(name, shape=_LINE_STYLES[name]) for name in overlays]
        paths = run.settings.paths
        if self._band and paths > 1:
            band = f"median and 90% quantile band of {paths} paths"
            entries.append(Entry(band, LIGHT_GREY, "block"))
        if self._samples and paths > 1:
            entries.append(Entry(HIGHLIGHTED, "currentColor", "thin"))
        if self.ghost:  # even before it is drawn, so that the legend does not grow later
            entries.append(Entry(START_LABEL, "#cccccc"))
        if self.host is None:  # in an explorer, the timeline names the regimes
            entries += self._shading.entries
        self._legend.show(entries)

    def _describe(
        self, run: Run, fans: list[Fan], overlays: dict[str, Rows], dots: list[Curve]
    ) -> None:
        curves, ends, text = list(dots), [], self._chart.up.text
        others = {
            **overlays,
            **({START_LABEL: self._start_curves.curves} if self._start_curves.curves else {}),
        }
        for i, (name, colour, fan) in enumerate(
            zip(self.species, self._colours, fans, strict=True)
        ):
            symbol, own = unicode_name(name), []
            if self._band:
                own.append(
                    Curve(f"{symbol}, median", colour, fan.t, fan.median, (fan.low, fan.high))
                )
            if self._samples and (len(fans) < 3 or not self._band):
                own.append(Curve(f"{symbol}, {HIGHLIGHTED}", colour, fan.t, fan.samples[0]))
            own += [Curve(f"{symbol}, {n}", colour, t, y[i]) for n, (t, y) in others.items()]
            ends.append(f"{own[0].label}, goes from {text(own[0].y[0])} to {text(own[0].y[-1])}")
            curves += own
        self._chart.describe(
            f"{run.settings.paths} paths up to time {self._chart.across.text(run.t[-1], 4)}: "
            f"{'; '.join(ends)}.{' Dots are the counts.' if dots else ''}",
            curves,
            partial(_regime_at, run, self._highlighted(run)) if self._samples else None,
        )


def _regime_at(run: Run, path: int, time: float, _: float) -> str:
    if len(run.model.regimes) == 1:
        return ""
    events = run.events(path)
    index = events.regimes[max(int(np.searchsorted(events.switch_times, time, "right")) - 1, 0)]
    return f"regime of the highlighted path: {run.model.regimes[index]}"
