"""The three kinds of chart that `SideBySide` offers, each on axes common to all its panels."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import bqplot as bq
import numpy as np

from sdewidgets.analysis.stationary.phases import Sample
from sdewidgets.engine import Run
from sdewidgets.model import Model
from sdewidgets.model.text.typeset import unicode_name
from sdewidgets.widgets.base import elements, theme
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.drawing import cloud, summaries
from sdewidgets.widgets.drawing.axes import data_limits, round_up
from sdewidgets.widgets.drawing.chart import Chart, Curve, faded, send
from sdewidgets.widgets.drawing.layers import BandedCurves, Bars
from sdewidgets.widgets.drawing.legend import JOINT, LIGHT_GREY, Entry
from sdewidgets.widgets.drawing.tiles import Tile
from sdewidgets.widgets.views.cases import CaseRun
from sdewidgets.widgets.views.chart_view import times_text
from sdewidgets.wording import listed, percent

BINS = 50


class Panel(NamedTuple):
    """A case, its tile, and the same case of the run to compare with."""

    tile: Tile
    case: CaseRun
    earlier: CaseRun | None


class Charts:
    """The tiles of every panel. `draw` fills their charts and captions, and returns the legend."""

    name = ""
    earlier_shape = "dashed"

    def __init__(self, view: View, species: Sequence[str], count: int, height: int) -> None:
        self._view, self._species, self._model = view, species, view.experiment.model
        self._colours = [theme.state_colour(self._model, name) for name in species]
        self._layers: dict[Chart, Any] = {}
        self.tiles = [Tile(*self._make(height)) for _ in range(count)]
        for chart in self._layers:
            chart.across.most_ticks = 4 if count > 2 else 6
            chart.up.most_ticks = 5 if chart.height > 150 else 4

    def draw(self, panels: Sequence[Panel], log: bool, key: Hashable, census: Any) -> list[Entry]:
        """The axes are fitted again when `key` changes."""
        raise NotImplementedError

    def _make(self, height: int) -> list[Chart]:
        """One panel's charts, each with its entry in `_layers`."""
        raise NotImplementedError

    def _hold_common(
        self, row: int, axis: str, limits: tuple[float, float], log: bool, key: Hashable
    ) -> tuple[float, float]:
        """Hold an axis of the first panel, and give the other panels the same."""
        first, *others = (tile.charts[row] for tile in self.tiles)
        limits = (first.hold_x if axis == "x" else first.hold_y)(self._view, *limits, log, key)
        for chart in others:
            (chart.x_limits if axis == "x" else chart.y_limits)(*limits, log)
        return limits


class PathCharts(Charts):
    """The median, the band and the same single path in each panel."""

    name = "paths over time"

    def _make(self, height: int) -> list[Chart]:
        are_populations = set(self._species) <= set(self._model.populations)
        chart = Chart("time", "population" if are_populations else "value", height)
        path = chart.add(bq.Lines, stroke_width=1, colors=[faded(c, 0.7) for c in self._colours])
        self._layers[chart] = path, BandedCurves(chart)
        return [chart]

    def draw(self, panels: Sequence[Panel], log: bool, key: Hashable, census: Any) -> list[Entry]:
        all_fans = [self._fans(panel.case.run, log) for panel in panels]
        bands = [np.array([fan.low, fan.high]) for fans in all_fans for fan in fans]
        limits = data_limits(bands, log)
        if not log and set(self._species).isdisjoint(self._model.populations):
            # A variable may vary little, far from zero.
            known = np.sort(np.concatenate([band[np.isfinite(band)] for band in bands]))
            limits = summaries.central_range([known[:1], known[-1:]], log)
        self._hold_common(0, "y", limits, log, key)
        symbols = [unicode_name(name) for name in self._species]
        for (tile, case, earlier), fans in zip(panels, all_fans, strict=True):
            chart, t, reference = tile.chart, fans[0].t, None
            chart.time_limits(t[-1], census)
            if earlier is not None:
                old = self._fans(earlier.run, log)
                reference = old[0].t, np.array([fan.median for fan in old])
            rows = list(zip(symbols, self._colours, fans, strict=True))
            curves = [Curve(f"{s}, median", c, t, f.median, (f.low, f.high)) for s, c, f in rows]
            path, medians = self._layers[chart]
            medians.draw(curves, reference)
            send(path, x=t, y=chart.up.clip([fan.samples[0] for fan in fans]))
            finals = [(s, cloud.rough_text(chart.up, f.median[-1], 1e-6)) for s, _, f in rows]
            lead = "Final median: " if len(rows) == 1 else "Final medians: "
            caption = lead + ", ".join(map("\u00a0≈\u00a0".join, finals))
            tile.caption.show(caption)
            chart.describe(f"Paths over time: {case.title}. {caption}", curves)
        titles = [elements.title(self._model, name) for name in self._species]
        entries = list(map(Entry, titles, self._colours))
        if (paths := panels[0].case.run.settings.paths) > 1:
            band = f"median and 90% quantile band of {paths} paths"
            entries += [Entry(band, LIGHT_GREY, "block"), Entry("one path", shape="thin")]
        return entries

    def _fans(self, run: Run, log: bool) -> list[summaries.Fan]:
        return [summaries.fan_of(run, name, log, [0]) for name in self._species]


class HistogramCharts(Charts):
    """A row for each state, over the second half of the run."""

    name = "histograms"

    def _make(self, height: int) -> list[Chart]:
        height = height if len(self._species) == 1 else max(100, round(0.66 * height))
        charts = [Chart(elements.title(self._model, n), "density", height) for n in self._species]
        for chart, colour in zip(charts, self._colours, strict=True):
            self._layers[chart] = Bars(chart, [colour])
        return charts

    def draw(self, panels: Sequence[Panel], log: bool, key: Hashable, census: Any) -> list[Entry]:
        rows = [self._row(row, panels, log, key) for row in range(len(self._species))]
        for panel, *remarks in zip(panels, *rows, strict=True):
            outside = listed(filter(None, remarks))
            panel.tile.caption.show(outside and f"Outside the axes: {outside}.")
        times = times_text(panels[0].case.sample, census)
        return [Entry(f"all paths, {times}", LIGHT_GREY, "block")]

    def _row(self, row: int, panels: Sequence[Panel], log: bool, key: Hashable) -> list[str]:
        name, colour = self._species[row], self._colours[row]

        def values(sample: Sample) -> np.ndarray:
            return summaries.plotted(sample.run, name, log)[:, sample.columns]

        samples = [values(panel.case.sample) for panel in panels]
        limits = self._hold_common(row, "x", summaries.central_range(samples, log), log, key)
        is_count = not log and any(map(summaries.is_integer_valued, samples))
        edges = summaries.bin_edges(*limits, BINS, is_count)
        width, centres = edges[1] - edges[0], (edges[1:] + edges[:-1]) / 2
        heights = [summaries.densities(each, edges) for each in samples]
        # A narrow peak, such as the bar of the extinct paths, must not set the scale.
        peaks = [(each[1:] if each[0] > 3 * each[1] else each).max() for each in heights]
        peaks = peaks if any(peaks) else [each[0] for each in heights]
        tallest = max([peak for peak in peaks if 0 < peak * width < 0.5] or peaks)
        top = self._hold_common(row, "y", (0, round_up(1.05 * tallest)), False, (key, log))[1]
        remarks = []
        for (tile, case, earlier), own in zip(panels, heights, strict=True):
            chart = tile.charts[row]
            old = [] if earlier is None else [summaries.densities(values(earlier.sample), edges)]
            self._layers[chart].draw(edges, [own], old)
            mode, symbol, outside = own.argmax(), unicode_name(name), 1 - own.sum() * width
            if outside > 0.02:
                remarks.append(f"{percent(round(outside, 9))} of {symbol}")
            elif own[mode] > top:
                remarks.append(f"a bar with {percent(round(own[mode] * width, 9))} of {symbol}")
            else:
                remarks.append("")
            left, right = (chart.across.text(edge, 2) for edge in edges[mode : mode + 2])
            highest = f" It is highest from {left} to {right}." if own.any() else ""
            chart.describe(
                f"A histogram of {chart.x_axis.label}: {case.title}.{highest}",
                [Curve("density per decade" if log else "density", colour, centres, own)],
            )
        return remarks


class PhaseCharts(Charts):
    """The first two states: one path, over the cloud of long-run states."""

    name = "phase planes"
    earlier_shape = "dot"

    def _make(self, height: int) -> list[Chart]:
        chart = Chart("", "", round(1.15 * height))
        path = chart.add(bq.Lines, stroke_width=1, colors=[theme.GREY], opacities=[0.4])
        self._layers[chart] = path, cloud.Dots(chart, 3, 0.6)
        return [chart]

    def draw(self, panels: Sequence[Panel], log: bool, key: Hashable, census: Any) -> list[Entry]:
        states, first = phase_states(self._model, self._species), panels[0].case
        clouds = [cloud.late_states(panel.case.sample, states, log)[0] for panel in panels]
        paths = [cloud.trajectories(panel.case.run, states, log)[:, 0] for panel in panels]
        for axis, word in enumerate("xy"):
            framed = [cloud.trimmed(each[axis], 0.01) for each in clouds + paths]
            framed += [path[axis, :1] for path in paths]
            is_log = log and states[axis] in self._model.populations
            self._hold_common(0, word, cloud.padded_limits(framed, is_log), is_log, key)
        across, up = cloud.axis_titles(first.run, states)
        for (tile, case, earlier), points, path in zip(panels, clouds, paths, strict=True):
            chart, drawn = tile.chart, [(points, case.colour or JOINT)]
            if earlier is not None:
                drawn.insert(0, (cloud.late_states(earlier.sample, states, log)[0], LIGHT_GREY))
            line, dots = self._layers[chart]
            dots.draw(drawn)
            chart.plot(line, *path[:, summaries.subsample(path.shape[1])])
            chart.x_axis.label, chart.y_axis.label = across, up
            tile.caption.show(caption := cloud.location_text(chart, points, "the cloud"))
            chart.describe(f"{up} against {across}: {case.title}. {caption}")
        times = times_text(first.sample, census)
        return [Entry(f"states {times}", JOINT, "dot"), Entry("one path", shape="thin")]


def phase_states(model: Model, species: Sequence[str]) -> list[str]:
    """The two axes of a phase plane. They are the same if the model has only one state."""
    return [*species, *(name for name in model.states if name not in species), *species][:2]


KINDS = {"paths": PathCharts, "histogram": HistogramCharts, "phase": PhaseCharts}
