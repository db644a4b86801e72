"""The smoothed past of a fitted model, its forecast, and the quasi-extinction risk."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import bqplot as bq
import ipywidgets as ipw
import numpy as np

from sdewidgets.engine import Run
from sdewidgets.experiment import Experiment, Watch
from sdewidgets.fitting.fits import Fit
from sdewidgets.fitting.risk import RiskEstimate
from sdewidgets.model.checks import number
from sdewidgets.model.text.typeset import html_text
from sdewidgets.widgets.base import elements, theme
from sdewidgets.widgets.drawing.axes import data_limits, round_up
from sdewidgets.widgets.drawing.chart import Chart, Curve, faded, send
from sdewidgets.widgets.drawing.layers import BandedCurves, CensusDots
from sdewidgets.widgets.drawing.legend import Entry, Legend
from sdewidgets.widgets.drawing.tiles import Text, Tile, Tiles
from sdewidgets.wording import number_text, percent, time_text

from .chart_view import ChartView
from .options import log_box, option_menu, option_slider

SAMPLES = 4
RISK_COLOUR = theme.VERDICT_COLOURS["extinct"]


class Prediction(NamedTuple):
    run: Run
    risk: RiskEstimate


class Forecast(ChartView):
    """A census, the fitted past and future, and the risk of falling below a threshold.

    The bands hold 95% of the probability. Those of the future include the uncertainty of the
    parameters and of the present state. The risk is drawn against the horizon, with its own 95%
    credible interval. The warnings of the fit are repeated beneath.

    Parameters
    ----------
    fit : Fit
        The result of `fit`.
    species : str, optional
        The state to draw. The default is the first that was counted, with a menu for the others.
    below : float, optional
        The quasi-extinction threshold at the start. The default is about half of the lowest count.
    within : float, optional
        The horizon at the start, measured from the last row of the census. The default is about
        the length of the census.
    log : bool
        Start with a logarithmic axis.
    height : int
        The height of the chart in pixels.

    Attributes
    ----------
    fit : Fit
        The fit that is drawn.
    species : str
        The state that is drawn.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> model = sw.Model("Herd", {"x": sw.Species("r", "sigma")}, {"r": 0.1, "sigma": 0.2})
    >>> census = sw.Census(range(10), {"x": [40, 46, 41, 52, 49, 58, 50, 61, 66, 60]})
    >>> fit = sw.fit(model, census, ["r", "sigma"], progress=False)
    >>> view = sw.Forecast(fit, below=30, within=20)
    >>> view.risk.value < 0.5
    True
    """

    css_class = "sw-forecast"
    follows = ()
    still_needs_estimate = True

    def __init__(
        self,
        fit: Fit,
        species: str | None = None,
        *,
        below: float | None = None,
        within: float | None = None,
        log: bool = True,
        height: int = 280,
    ) -> None:
        if not isinstance(fit, Fit):
            raise ValueError(
                f"A forecast needs what sw.fit(model, census, free) returns, but got "
                f"{type(fit).__name__}."
            )
        observation = {"census": fit.census, "error": fit.error, "error_size": fit.error_size}
        super().__init__(Experiment(fit.model, **observation), height, log)  # type: ignore[arg-type]
        self.fit, self._with_menu = fit, species is None and len(fit.model.populations) > 1
        self.species = fit.model.require(fit.census.names[0] if species is None else species)
        self._below = self._default_level() if below is None else below
        self._within = round_up(0.8 * fit.census.elapsed[-1]) if within is None else within
        # The first is computed here, so that the static image has it.
        self._prediction = next(_predict(fit, self.species, self._below, self._within, None, None))
        self.start()

    @property
    def risk(self) -> RiskEstimate:
        """The risk that is on the screen, as `Fit.risk` gives it."""
        self.subscription.deliver()
        return self._prediction.risk

    def build(self) -> list[ipw.Widget]:
        model, census = self.fit.model, self.fit.census
        self._chart = chart = Chart(census.time_label, "population", self._height)
        self._samples = chart.add(bq.Lines, stroke_width=1)
        self._median = BandedCurves(chart)
        self._line = chart.add(bq.Lines, colors=[RISK_COLOUR], line_style="dashed")
        self._counts = CensusDots(chart)
        self._risks = Chart(census.time_label, "quasi-extinction risk, %", self._height)
        self._risks.percent_limits()
        self._risks.across.most_ticks = 5
        self._risk_curve = BandedCurves(self._risks)
        self._log_box = log_box(self, self._starts_log)
        self._level = option_slider(self, "threshold", (1, 10), self._set_level, log=True)
        span = (0, round_up(2 * self._within))
        self._horizon = option_slider(self, "horizon", span, self._set_horizon, log=False)
        names = dict.fromkeys([*(model.populations if self._with_menu else ()), self.species])
        options = [(elements.title(model, name), name) for name in names]
        self._menu = option_menu(self, "state", options, self.species)
        controls = elements.row(
            [self._menu, self._level, self._horizon, self._log_box], "sw-choices"
        )
        self._headline, self._warnings = (
            Text(kind, "sw-caption") for kind in ("sw-heading", "sw-caution")
        )
        self._legend = Legend("sw-caption")
        charts = Tiles([Tile(chart), Tile(self._risks)], "sw-pair")
        return [self._headline, controls, self._legend, charts, self._warnings]

    def refresh(self) -> None:
        if self._menu.value != self.species:
            self.species = self._menu.value
            self._below = self._default_level()
        self._level.span = (self._default_level() / 100, self._default_level() * 100)
        self._level.show(self._below)
        self._horizon.show(self._within)
        options, risk = (self.species, self._below, self._within), self._prediction.risk
        is_pending = options != (risk.name, risk.below, risk.within)
        if is_pending:
            run = self._prediction.run if self._within == risk.within else None
            self.estimate(partial(_predict, self.fit, *options, run), self._receive, key=options)
        else:
            self.subscription.cancel_estimate()
        elements.set_class(self, "sw-stale", is_pending)
        self._draw_sizes(*self._prediction)
        self._draw_risk(risk)

    def _default_level(self) -> float:
        census, name = self.fit.census, self.species
        sizes = census[name] if name in census else self.fit.past.band(name).middle
        return round_up(min(sizes[sizes > 0], default=1.0) / 2, (1, 2, 5, 10)) / 2 or 1.0

    def _set_level(self, level: float) -> None:
        self._below = number(level, "The threshold", above=0)

    def _set_horizon(self, within: float) -> None:
        self._within = number(within, "The horizon", above=0)

    def _receive(self, prediction: Prediction) -> None:
        self._prediction = prediction
        self.redraw()

    def _draw_sizes(self, run: Run, risk: RiskEstimate) -> None:
        chart, census, name = self._chart, self.fit.census, risk.name
        log = self._log_box.value and name in self.fit.model.populations
        colour, now = theme.state_colour(self.fit.model, name), census.elapsed[-1]

        def scaled(values: np.ndarray | float) -> np.ndarray:
            return np.log10(np.maximum(values, 1e-300)) if log else np.asarray(values)

        paths = run[name][~np.isnan(run[name]).any(axis=1)]
        future = np.quantile(paths if len(paths) else run[name], [0.025, 0.5, 0.975], axis=0)
        t = np.concatenate([census.elapsed, now + run.t[1:]])
        low, median, high = scaled(np.hstack([self.fit.past.band(name), future[:, 1:]]))
        # The band of the future may span many decades, and must not set the scale alone.
        known = np.concatenate([low[: len(census)], high[: len(census)], [scaled(risk.below)]])
        margin = np.ptp(known) if log else np.abs(known).max()
        edges = np.clip([low, high], known.min() - margin / 2, known.max() + margin)
        bottom, top = (
            (np.floor(edges.min()), np.ceil(edges.max())) if log else data_limits([edges], log)
        )
        bottom = min(bottom, known.min() - 0.1 if log else known.min())  # to show the threshold
        chart.time_limits(t[-1], census)
        chart.hold_y(self, bottom, max(top, known.max()), log, key=name)
        samples = chart.up.clip(scaled(run[name][:SAMPLES]))
        send(self._samples, x=now + run.t, y=samples, colors=[faded(colour, 0.45)])
        send(self._line, x=t[[0, -1]], y=np.full(2, scaled(risk.below)))
        title = elements.title(self.fit.model, name)
        chart.y_axis.label = title
        curves = [Curve("median", colour, t, median, (low, high))]
        self._median.draw(curves)
        curves += self._counts.draw(census, {name: colour})
        chart.describe(
            f"The fitted past of {title}, and its future. By {time_text(t[-1], census)} "
            f"the median is {chart.up.text(median[-1])}, and 95% of "
            f"the paths lie from {chart.up.text(low[-1])} to {chart.up.text(high[-1])}.",
            curves,
        )
        entries = [
            Entry("median and 95% credible band", colour),
            Entry("simulated paths", colour, "thin"),
            Entry("quasi-extinction threshold", RISK_COLOUR, "dashed"),
        ]
        self._legend.show([Entry("counts", colour, "dot"), *entries] if name in census else entries)

    def _draw_risk(self, risk: RiskEstimate) -> None:
        band = 100 * risk.low, 100 * risk.high
        curves = [Curve("risk", RISK_COLOUR, risk.horizons, 100 * risk.values, band, "%")]
        self._risks.across.origin = float(self.fit.census.times[-1])
        self._risks.x_limits(0, risk.horizons[-1])
        self._risk_curve.draw(curves)
        title, census = elements.title(self.fit.model, risk.name), self.fit.census
        value, low, high = map(percent, (risk.value, *risk.interval))
        sentence = (
            f"The risk that {title} falls below {number_text(risk.below)} by "
            f"{time_text(census.elapsed[-1] + risk.within, census)} is {value} (95% credible "
            f"interval: {low} to {high})."
        )
        self._risks.describe(sentence, curves)
        self._headline.show(sentence, html=f'<span role="status">{html_text(sentence)}</span>')
        self._warnings.show(*(finding.for_screen for finding in risk.findings))


def _predict(
    fit: Fit, name: str, below: float, within: float, run: Run | None, watch: Watch | None
) -> Iterator[Prediction]:
    risk = fit.risk(name, below, within, watch=watch)
    yield Prediction(run or fit.forecast(within, saves=101, watch=watch), risk)
