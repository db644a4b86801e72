"""The quasi-extinction risk: the probability of having been below a threshold, over time."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import ipywidgets as ipw
import numpy as np

from sdewidgets.engine import Run, SimulationWarning
from sdewidgets.experiment import Experiment
from sdewidgets.model import Model
from sdewidgets.widgets.base import elements
from sdewidgets.widgets.drawing.chart import Chart
from sdewidgets.widgets.drawing.layers import BandedCurves
from sdewidgets.widgets.drawing.legend import CONFIDENCE_BAND, Entry, Legend, reference_entry
from sdewidgets.widgets.drawing.summaries import subsample
from sdewidgets.widgets.drawing.tiles import Tile
from sdewidgets.wording import number_text, percent, time_text

from .chart_view import StatesView, percentage, proportion_curve
from .options import Threshold


class Risk(StatesView):
    """The quasi-extinction risk: the proportion of paths that have been below a threshold.

    It draws `Run.risk`, which looks at every step, with Wilson's 95% confidence interval for the
    number of paths. A slider moves the threshold without simulating again. An explorer calls this
    view ``"risk"``.

    Parameters
    ----------
    source : Model or Experiment
        The model, or an experiment to share with other views.
    species : str or sequence of str, optional
        The states to draw. The default is every population.
    below : float
        The quasi-extinction threshold at the start. For a population it must be positive.
    height : int
        The height of the chart in pixels.

    Attributes
    ----------
    species : tuple of str
        The states that are drawn.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> view = sw.Risk(sw.models.logistic().with_params(sigma=1.2), below=0.05)
    """

    css_class = "sw-risk"

    def __init__(
        self,
        source: Model | Experiment,
        species: str | Sequence[str] | None = None,
        *,
        below: float = 0.01,
        height: int = 240,
    ) -> None:
        super().__init__(source, species, height)
        self._first_below = below
        self.start()

    def build(self) -> list[ipw.Widget]:
        self._below = Threshold(self, self.species, self._first_below, may_be_zero=False)
        label = "quasi-extinction risk, %" if self._height >= 200 else "risk, %"
        chart = Chart("time", label, self._height)
        chart.percent_limits()
        self._curves, self._legend = BandedCurves(chart), Legend("sw-grow")
        self._tile = Tile(chart, above=[elements.row([self._legend, self._below.slider])])
        return [self._tile]

    def refresh(self) -> None:
        run, earlier, chart = self.outcome.run, self.earlier(), self._tile.chart
        (t, risks), paths = self._risks(run), run.settings.paths - len(run.failures)
        self._below.slider.show(self._below.value)
        chart.time_limits(t[-1], self._census)
        curves, entries, reference = [], [], None
        for title, colour, risk in zip(self._titles, self._colours, risks, strict=True):
            curves.append(proportion_curve(title, colour, t, risk, paths))
            final = "unknown" if np.isnan(risk[-1]) else percent(risk[-1])
            entries.append(Entry(f"{title}: {final}", colour))
        if earlier is not None:
            times, before = self._risks(earlier[1])
            reference = times, percentage(before)
        self._curves.draw(curves, reference)
        level, finals = number_text(self._below.value), "; ".join(e.label for e in entries)
        heading = f"Paths that have been below the quasi-extinction threshold, {level}"
        self._tile.heading.show(heading)
        chart.describe(f"{heading}. By {time_text(t[-1], self._census)}: {finals}.", curves)
        self._legend.show([*entries, *reference_entry(earlier), CONFIDENCE_BAND])

    def _risks(self, run: Run) -> tuple[np.ndarray, np.ndarray]:
        kept = subsample(len(run.t))
        with warnings.catch_warnings():  # the status line already reports failed paths
            warnings.simplefilter("ignore", SimulationWarning)
            risks = np.array([run.risk(name, self._below.value) for name in self.species])
        return run.t[kept], risks[:, kept]
