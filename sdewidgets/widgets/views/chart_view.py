"""What the views that are made of charts have in common."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from sdewidgets.analysis.stationary.phases import Sample
from sdewidgets.experiment import Experiment
from sdewidgets.model import Model
from sdewidgets.model.checks import whole_number
from sdewidgets.widgets.base import elements, theme
from sdewidgets.widgets.base.background import BackgroundResults
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.drawing.chart import Curve
from sdewidgets.widgets.drawing.summaries import wilson_interval
from sdewidgets.widgets.drawing.tiles import still_of
from sdewidgets.wording import calendar_text, time_text

from .arguments import chosen_states


class ChartView(View):
    """A view whose static picture is made of its `Text`, `Legend` and `Tile` widgets."""

    _background: BackgroundResults | None = None  # what its charts wait for

    def __init__(self, source: Model | Experiment, height: int, log: bool = False) -> None:
        super().__init__(source)
        self._height, self._starts_log = whole_number(height, "height", least=100), bool(log)

    @property
    def _census(self) -> Any:
        """That of the run on the screen, or None. Every time is shown on its calendar."""
        return self.outcome.setup.census

    def still(self) -> svg.Picture:
        if self._background is not None and self._background.message:
            return svg.paragraph(self._background.message)
        return still_of(self)


class StatesView(ChartView):
    """A `ChartView` of some states, each in its own colour."""

    def __init__(
        self,
        source: Model | Experiment,
        species: str | Sequence[str] | None,
        height: int,
        log: bool = False,
    ) -> None:
        super().__init__(source, height, log)
        model = self.experiment.model
        self.species = chosen_states(model, species)
        self._colours = [theme.state_colour(model, name) for name in self.species]
        self._titles = [elements.title(model, name) for name in self.species]


def times_text(sample: Sample, census: Any) -> str:
    """The times that a sample pools, such as "from year 2005 to 2020"."""
    first, last = time_text(sample.start, census), sample.run.t[-1]
    if first == time_text(last, census):
        return f"at {first}"
    return f"from {first} to {calendar_text(last, census)}"


def percentage(proportion: np.ndarray, log: bool = False) -> np.ndarray:
    """A proportion as it is plotted."""
    with np.errstate(divide="ignore"):
        return np.log10(100 * np.maximum(proportion, 0)) if log else 100 * proportion


def proportion_curve(
    label: str, colour: str, t: np.ndarray, proportion: np.ndarray, paths: int, log: bool = False
) -> Curve:
    """A percentage of the paths over time, with Wilson's 95% confidence interval."""
    low, high = (percentage(end, log) for end in wilson_interval(proportion, max(paths, 1)))
    return Curve(label, colour, t, percentage(proportion, log), (low, high), "%")
