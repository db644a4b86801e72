"""What is proved about a species, beside what is measured."""

from __future__ import annotations

import math
import re
from collections.abc import Container, Iterator
from functools import partial

import ipywidgets as ipw
import numpy as np

from sdewidgets.analysis.measured.invasion import InvasionRate, invasion_estimates
from sdewidgets.analysis.proved.conditions import Margin
from sdewidgets.analysis.wording import with_error
from sdewidgets.experiment import Experiment, Watch
from sdewidgets.experiment.setup import Setup
from sdewidgets.model import Model
from sdewidgets.model.text.typeset import html_text, unicode_name
from sdewidgets.widgets.base import elements, theme
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.drawing.axes import round_up

from .scale import Dial, Measure, Needle, Vote

MOST_VOTES = 6
PAINTED = "The verdict and the rate belong to the random chain, not to the painted schedule."
MUTED = "The criteria assume the noise that is switched off, so they prove nothing here."
DISAGREE = "Proof and measurement seem to disagree. Check the criterion and its hypotheses."
_CONTRADICTIONS = {("extinct", "recovers"), ("persistent", "cannot recover")}


class ThresholdGauge(View):
    """A species' proved verdict and its measured invasion rate, on one axis about zero.

    Needles mark the criteria that decide the verdict, and bars show each regime's part in them.
    The dot is the growth rate while rare, measured in the background, with a 95% error bar.

    Parameters
    ----------
    source : Model or Experiment
    species : str, optional
        The default is the model's first.
    measure : bool
        Measure the invasion rate.

    Attributes
    ----------
    verdict : str
        "extinct", "persistent" or "undecided".
    rate : InvasionRate or None
        None until it has been measured; `Experiment.wait` waits for that. While the step is
        being refined it is the best estimate so far, and ``.provisional``.
    """

    css_class = "sw-gauge"
    follows = ("setup",)
    debounced = True

    def __init__(
        self, source: Model | Experiment, species: str | None = None, *, measure: bool = True
    ) -> None:
        super().__init__(source)
        model = self.experiment.model
        if not model.species:
            raise ValueError("A gauge needs a Species, but this model has none.")
        self.species = model.require(model.species[0] if species is None else species, "species")
        self._rate: InvasionRate | None = None
        self._measure = measure
        self._measured_for: object = None
        self._failure = self._progress = ""
        self._scaled_for: Setup | None = None
        self._first_values: list[float] = []
        self.start()

    # These two follow the experiment, since the card may be a moment behind it.

    @property
    def verdict(self) -> str:
        report = self.experiment.setup.report
        return "undecided" if report is None else report.verdict(self.species)

    @property
    def rate(self) -> InvasionRate | None:
        self.subscription.deliver()
        return self._rate if _question(self.experiment.setup) == self._measured_for else None

    def build(self) -> list[ipw.Widget]:
        self._card = elements.html("", "sw-picture")
        return [self._card]

    def refresh(self) -> None:
        setup = self.experiment.setup
        question = _question(setup)
        work = partial(_measure, setup, self.species)
        if self._measure and self.estimate(
            work, self._show_rate, self._give_up, self._show_progress, key=question
        ):
            self._measured_for, self._rate = question, None
            self._failure = self._progress = ""
        self._draw()

    def still(self, width: float = 360) -> svg.Picture:
        name = elements.title(self.experiment.model, self.species)
        dial = self._dial(self.experiment.setup, live=False)
        return svg.stack(
            [
                svg.paragraph(name, self.verdict, width=width, bold=True),
                svg.Picture(
                    f'<svg width="{width:g}" height="{dial.height}">{dial.svg()}</svg>',
                    dial.height,
                    width,
                ),
                svg.paragraph(self._reason(), *self._cautions(), width=width),
            ],
            gap=2,
        )

    def _show_progress(self, fraction: float) -> None:
        self._progress = f" {fraction:.0%}"
        self._draw()

    def _show_rate(self, rate: InvasionRate) -> None:
        self._rate = rate
        self._draw()

    def _give_up(self, error: Exception) -> None:
        self._failure = f"The rate could not be measured. {error}"
        self._draw()

    def _draw(self) -> None:
        setup = self.experiment.setup
        dial = self._dial(setup, live=True)
        dot = elements.swatch(theme.state_colour(setup.model, self.species), "dot")
        badge = f"{theme.VERDICT_SIGNS[self.verdict]} {self.verdict}"
        cautions = "".join(f'<p class="sw-caution">{html_text(c)}</p>' for c in self._cautions())
        self._card.value = (
            f"<header><span>{dot}{elements.title_html(setup.model, self.species)}</span>"
            f'<span class="sw-verdict sw-{self.verdict}" aria-live="polite">{badge}</span></header>'
            f'<svg width="100%" height="{dial.height}" fill="currentColor">{dial.svg()}</svg>'
            f'<p class="sw-reason">{html_text(self._reason())}</p>{cautions}'
        )

    def _reason(self) -> str:
        report = self.experiment.setup.report
        if report is None:
            return MUTED
        return self._in_symbols(report.reason(self.species))

    def _in_symbols(self, sentence: str) -> str:
        model = self.experiment.model
        return _typeset(sentence, {*model.states, *model.parameters, *model.criteria})

    def _cautions(self) -> list[str]:
        cautions = [PAINTED] if self.experiment.schedule else []
        if (rate := self.rate) is not None and not rate.provisional:
            if (self.verdict, rate.outcome) in _CONTRADICTIONS:
                cautions.append(f"⚠ {DISAGREE}")
            has_failed = math.isnan(rate.value) and rate.warnings
            if has_failed or (rate.limited_by_step and not rate.has_sign):
                # As they are, since a step such as 5e-06 is meant to be copied.
                cautions += [rate.reason, *rate.warnings]
            elif rate.outcome == "not settled":
                cautions.append(self._in_symbols(rate.reason))
        return cautions + [self._failure] * bool(self._failure)

    def _margins(self, setup: Setup) -> list[Margin]:
        """The deciding comparisons, that for extinction first, without a repeat."""
        if setup.report is None:
            return []
        margins = setup.report.margins(self.species)
        found = [margin for margin in (margins.extinct, margins.persistent) if margin is not None]
        return found[:1] if len({(m.label, m.value) for m in found}) == 1 else found

    def _gap(self, setup: Setup) -> tuple[float, float]:
        """The undecided zone: from the criterion for persistence up to that for extinction."""
        if self.verdict != "undecided":
            return 0.0, 0.0
        margins = None if setup.report is None else setup.report.margins(self.species)
        low = margins.persistent.value if margins and margins.persistent else -math.inf
        high = margins.extinct.value if margins and margins.extinct else math.inf
        # Otherwise a criterion is met, and it is a hypothesis that fails.
        return (low, high) if low <= 0 <= high else (-math.inf, math.inf)

    def _votes(self, setup: Setup) -> tuple[Needle | None, list[Vote]]:
        model = setup.model
        if 1 < len(model.regimes) <= MOST_VOTES and model.irreducible:
            for margin in self._margins(setup):
                # Bars that do not average to the needle would explain nothing.
                if margin.per_regime is not None and _is_average(margin, model):
                    rows = zip(model.regimes, margin.per_regime, model.stationary, strict=True)
                    return _needle(margin), [
                        Vote(regime, float(value), float(share), theme.regime_colours(model)[index])
                        for index, (regime, value, share) in enumerate(rows)
                    ]
        return None, []

    def _reach(self, setup: Setup) -> float:
        """Half the axis. It is set by the starting values, so that a needle is seen to move."""
        baseline = self.experiment.baseline
        if baseline is not self._scaled_for:
            marks: list[Margin | Vote] = [*self._margins(baseline)[:1], *self._votes(baseline)[1]]
            self._scaled_for, self._first_values = baseline, [mark.value for mark in marks]
        values = [*self._first_values, *(margin.value for margin in self._margins(setup)[:1])]
        if not values and self.rate is not None:
            values = [abs(self.rate.value) + 2 * self.rate.stderr]
        largest = max((abs(value) for value in values if math.isfinite(value)), default=1.0)
        return round_up(max(1.2 * largest, 0.05), (1, 2, 5, 10))

    def _dial(self, setup: Setup, live: bool) -> Dial:
        dial = Dial(self._reach(setup))
        dial.proved([_needle(m) for m in self._margins(setup)], self.verdict, self._gap(setup))
        average, votes = self._votes(setup)
        if average is not None:
            dial.votes(average, votes)
        colour, rate = theme.state_colour(setup.model, self.species), self.rate
        if rate is not None:
            figure = with_error(rate.value, 2 * rate.stderr) if math.isfinite(rate.value) else ""
            measure = Measure(rate.value, 2 * rate.stderr, rate.outcome != "not settled")
            outcome = rate.outcome
            if rate.provisional:
                outcome = f"{outcome}, refining…" if rate.has_sign else "refining the step…"
            dial.measured(measure, f"measured {figure.replace('-', '−')}: {outcome}", colour)
        elif self._measure and live:
            words = "not measured" if self._failure else f"measuring…{self._progress}"
            dial.measured(None, words, colour)
        return dial


def _measure(setup: Setup, species: str, watch: Watch) -> Iterator[InvasionRate]:
    yield from invasion_estimates(
        setup.model,
        species,
        dt=setup.settings.dt,
        seed=setup.settings.seed,
        muted=setup.muted,
        threads=1,
        watch=watch,
    )


def _question(setup: Setup) -> object:
    """All that the measured rate depends on."""
    return setup.model, setup.muted, setup.settings.dt, setup.settings.seed


def _is_average(margin: Margin, model: Model) -> bool:
    values = np.asarray(margin.per_regime)
    return bool(np.isfinite(values).all() and np.isclose(values @ model.stationary, margin.value))


def _needle(margin: Margin) -> Needle:
    return Needle(_typeset(margin.label), margin.value)


def _typeset(text: str, only: Container[str] | None = None) -> str:
    """With J11 as J₁₁ and a true minus sign. In a sentence, `only` says which words are names."""

    def name(word: re.Match[str]) -> str:
        return unicode_name(word[0]) if only is None or word[0] in only else word[0]

    return re.sub(r"(?<!\w)-", "−", re.sub(r"\b[^\W\d]\w*", name, text))
