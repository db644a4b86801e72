"""Moments over time, and the bound that Markov's inequality derives from them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import bqplot as bq
import ipywidgets as ipw
import numpy as np

from sdewidgets.analysis.theory.moments import Moment, is_signed, log_norms, markov_bound, moment
from sdewidgets.engine import Run
from sdewidgets.experiment import Experiment
from sdewidgets.model import Model
from sdewidgets.model.checks import number
from sdewidgets.model.text.typeset import unicode_name
from sdewidgets.widgets.base import elements
from sdewidgets.widgets.drawing.axes import data_limits, round_up, superscript
from sdewidgets.widgets.drawing.chart import Chart, Curve, send
from sdewidgets.widgets.drawing.layers import BandedCurves
from sdewidgets.widgets.drawing.legend import CONFIDENCE_BAND, JOINT, Entry, Legend, reference_entry
from sdewidgets.widgets.drawing.summaries import Z, subsample
from sdewidgets.widgets.drawing.tiles import Tile, Tiles
from sdewidgets.wording import number_text, percent, time_text

from .chart_view import StatesView, proportion_curve
from .options import option_box, option_slider

HIGHEST_POWER = 100


class Moments(StatesView):
    """The moment E[x^q] over time, and the proportion of paths that stay within a level.

    The first chart has the moment of each state, and of their sum, with 95% confidence intervals.
    The second has the proportion of paths within the level, and the lower bound on it that
    Markov's inequality gives. For a positive power, a path is within the level if its Euclidean
    norm is at most the level. For a negative power, every state must be at least the level.
    Sliders move the power and the level without simulating again. An explorer calls this view
    ``"moments"``.

    Parameters
    ----------
    source : Model or Experiment
        The model, or an experiment to share with other views.
    species : str or sequence of str, optional
        The states to draw. The default is every population.
    power : float
        The power q at the start, between -100 and 100. A state that is not a population is taken
        by its absolute value, unless the power is a positive whole number.
    level : float, optional
        The level at the start. The default holds nearly all of the first run.
    log : bool
        Start with a logarithmic axis for the moments.
    height : int
        The height of the chart in pixels.

    Attributes
    ----------
    species : tuple of str
        The states that are drawn.

    Notes
    -----
    A sample cannot show that a moment is finite. The view warns when one path gives over a quarter
    of the mean, as happens when it is infinite.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> view = sw.Moments(sw.models.logistic(), power=-1, level=0.1)
    """

    css_class = "sw-moments"

    def __init__(
        self,
        source: Model | Experiment,
        species: str | Sequence[str] | None = None,
        power: float = 2,
        *,
        level: float | None = None,
        log: bool = False,
        height: int = 240,
    ) -> None:
        super().__init__(source, species, height, log)
        self._groups: list[tuple[str, ...]] = [(name,) for name in self.species]
        if len(self.species) > 1:
            self._groups.append(self.species)
            self._colours.append(JOINT)
        self._set_power(power)
        # One level for positive powers and one for negative, since they mean opposite things.
        self._levels: dict[bool, float] = {}
        if level is not None:
            self._set_level(level)
        self.start()

    def build(self) -> list[ipw.Widget]:
        self._power_slider = option_slider(self, "power q", (-2, 4), self._set_power, log=False)
        self._level_slider = option_slider(self, "level", (0.01, 10), self._set_level, log=True)
        self._power_slider.show(self._power)
        self._log_box = option_box(self, "log scale", self._starts_log)
        means = Chart("time", "mean", self._height)
        within = Chart("time", "paths within the level, %", self._height)
        within.percent_limits()
        self._mean_curves = BandedCurves(means)
        self._within_curve = BandedCurves(within)
        self._bound = within.add(bq.Lines, colors=self._colours[-1:], line_style="dotted")
        self._legends = Legend(), Legend()
        rows = elements.row([self._power_slider, self._log_box]), elements.row([self._level_slider])
        self._tiles = (
            Tile(means, above=self._legends[:1], below=rows[:1]),
            Tile(within, above=self._legends[1:], below=rows[1:]),
        )
        return [Tiles(self._tiles)]

    def refresh(self) -> None:
        run, earlier = self.outcome.run, self.earlier()
        self._power_slider.show(self._power)
        for tile in self._tiles:
            tile.chart.across.most_ticks = 5
            tile.chart.time_limits(run.t[-1], self._census)
        self._draw_means(run, earlier)
        self._draw_within(run, earlier)

    def _moments(self, run: Run) -> tuple[np.ndarray, list[Moment]]:
        kept = subsample(len(run.t))
        return run.t[kept], [moment(run, names, self._power, kept) for names in self._groups]

    def _draw_means(self, run: Run, earlier: tuple[str, Run] | None) -> None:
        tile, log, q = self._tiles[0], self._log_box.value, self._power
        t, found = self._moments(run)
        low, mean, high = (np.array([_plotted(m, z, log) for m in found]) for z in (-Z, 0, Z))
        if not log and not any(is_signed(run, name, q) for name in self.species):
            low = np.maximum(low, 0)
        fitted, reference = [low, mean, high], None
        if earlier is not None:
            times, others = self._moments(earlier[1])
            reference = times, np.array([_plotted(each, 0, log) for each in others])
            if self.experiment.pinned is not None:
                fitted.append(reference[1])
        tile.chart.hold_y(self, *data_limits(fitted, log), log, key=q < 0)
        exponent = "" if q == 1 else superscript(q)
        powers = [f"{self._symbol(run, name)}{exponent}" for name in self.species]
        rows = zip([*powers, "their sum"], self._colours, mean, low, high, strict=False)
        curves = [Curve(name, colour, t, y, (a, b)) for name, colour, y, a, b in rows]
        self._mean_curves.draw(curves, reference)
        ends = ", ".join(f"{c.label} {tile.chart.up.text(float(c.y[-1]))}" for c in curves)
        end = time_text(t[-1], self._census)
        tile.chart.describe(f"Moments over time. At {end}: {ends}.", curves)
        named = (
            ", ".join(powers) if len(curves) < 5 else f"the power {number_text(q)} of each state"
        )
        tile.heading.show(f"Moment: the mean of {named}")
        entries = [Entry(curve.label, curve.colour) for curve in curves]
        self._legends[0].show([*entries, *reference_entry(earlier), CONFIDENCE_BAND])
        tile.caption.show(*self._warnings(run, found[-1], mean))

    def _proportions(self, run: Run) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The times, the proportion of paths within the level, and Markov's bound on it."""
        kept = subsample(len(run.t))
        norms = log_norms(run, self.species, self._power, kept)
        return run.t[kept], *markov_bound(norms, self._power, self._level())

    def _draw_within(self, run: Run, earlier: tuple[str, Run] | None) -> None:
        tile, q, level, colour = self._tiles[1], self._power, self._level(), self._colours[-1]
        decade = round(math.log10(self._default_level()))
        self._level_slider.span = 10.0 ** (decade - 2), 10.0 ** (decade + 2)
        self._level_slider.show(level)
        t, within, bound = self._proportions(run)
        curve = proportion_curve("within", colour, t, within, run.settings.paths)
        reference = None
        if earlier is not None:
            times, before, _ = self._proportions(earlier[1])
            reference = times, 100 * before
        self._within_curve.draw([curve], reference)
        send(self._bound, x=t, y=100 * bound)
        symbols = [self._symbol(run, name) for name in self.species]
        names = ", ".join(symbols) if len(symbols) < 5 else f"{symbols[0]}, …, {symbols[-1]}"
        if len(symbols) > 1:
            names = f"all of {names}" if q < 0 else f"|({names.replace('|', '')})|"
        elif is_signed(run, self.species[0], q):
            names = f"|{names}|"
        heading = f"Paths with {names} {'≥' if q < 0 else '≤'} {number_text(level)}"
        final = percent(within[-1])
        tile.chart.describe(
            f"{heading}, over time: {final} at {time_text(t[-1], self._census)}.",
            [curve, Curve("at least", colour, t, 100 * bound, unit="%")],
        )
        tile.heading.show(heading)
        self._legends[1].show(
            [
                Entry(f"{final} at the end", colour),
                Entry("lower bound from Markov's inequality", colour, "dotted"),
            ]
        )
        tile.caption.show("A failed path counts as outside." if run.failures else "")

    def _symbol(self, run: Run, name: str) -> str:
        q = self._power
        plain = name in run.model.populations or (q > 0 and q % 1 == 0)
        return unicode_name(name) if plain else f"|{unicode_name(name)}|"

    def _warnings(self, run: Run, total: Moment, means: np.ndarray) -> list[str]:
        found, paths = [], run.settings.paths
        if np.isinf(total.mean).any():
            cause = "at zero" if self._power < 0 else "infinite"
            found.append(f"Where a path is {cause}, the mean is infinite and is not drawn.")
        elif not self._log_box.value and (np.abs(means) > 1e29).any():
            found.append("The mean is too large for this axis: try the log scale.")
        if self._log_box.value and (total.mean < 0).any():
            found.append("A negative mean cannot be drawn on the log scale.")
        late = np.nan_to_num(total.largest_share[len(total.mean) // 2 :])
        if paths == 1:
            found.append("One path gives no mean: simulate more.")
        elif paths >= 10 and np.median(late) > max(0.25, 4 / paths):
            found.append(
                f"Late in the run, a single path gives {percent(np.median(late))} of the mean. "
                "The true moment may be far larger, or infinite, and the confidence interval does "
                "not show that."
            )
        if run.failures:
            found.append(f"The {len(run.failures)} path(s) that failed are left out from then on.")
        return found

    def _level(self) -> float:
        return self._levels.get(self._power < 0) or self._default_level()

    def _default_level(self) -> float:
        """A round level that contains nearly all of the first run."""
        run, below = (self.experiment.first_outcome or self.outcome).run, self._power < 0
        logs = log_norms(run, self.species, self._power, subsample(len(run.t), 25))
        logs = logs[np.isfinite(logs)]
        if not logs.size:
            return 1.0
        # Paths that die out or explode must not set the level.
        edge = np.clip(np.quantile(logs, 0.03 if below else 0.97), logs[0] - 7, logs[0] + 7)
        size = math.exp(min(max(edge, -60), 60))
        return round_up(size / 2.5, (1, 2, 5, 10)) if below else round_up(size)

    def _set_power(self, power: float) -> None:
        if abs(checked := number(power, "The power")) > HIGHEST_POWER:
            raise ValueError(f"The power must lie within ±{HIGHEST_POWER}, but got {checked:g}.")
        self._power = checked

    def _set_level(self, level: float) -> None:
        self._levels[self._power < 0] = number(level, "The level", above=0)


def _plotted(found: Moment, errors: float, log: bool) -> np.ndarray:
    """The mean plus so many standard errors. On a log scale they come from the delta method."""
    with np.errstate(all="ignore"):
        margin = errors * found.error if errors else 0
        if log:
            relative = margin / found.mean if errors else 0
            return (np.log(found.mean) + found.shift + relative) / math.log(10)
        return (found.mean + margin) * np.exp(np.minimum(found.shift, 200))
