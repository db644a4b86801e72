"""Will a population persist? One headline, one axis and one sentence."""

from __future__ import annotations

from functools import partial

import ipywidgets as ipw

from sdewidgets.analysis import InvasionRate, groups_of
from sdewidgets.experiment import Experiment
from sdewidgets.labels import plain_label
from sdewidgets.model import Model
from sdewidgets.model.text.typeset import html_text, unicode_name
from sdewidgets.widgets.base import elements, theme
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.views import verdicts
from sdewidgets.widgets.views.arguments import one_per_group

from . import messages
from .axis import Drawing, Scale, axis, regime_bars
from .estimates import Estimates, Inputs, estimates
from .evidence import Evidence, quasi_extinction

_TITLE_WORDS, _NAME_WORDS = 6, 2  # the most that a title, and a name in a sentence, may have


class ThresholdGauge(View):
    """Whether a population persists: a headline, its invasion rate on one axis, and a sentence.

    - The **headline** is filled if it is proved. Otherwise it is outlined, and gives the outcome
      of the invasion rate, as "computed" or "simulated". A verdict that this rate contradicts is
      marked "disputed".
    - On the **axis**, a bracket joins the theorem's criteria for persistence and for extinction,
      which usually bound the rate. One criterion that decides both ways is a tick. The dot is the
      invasion rate, with its 95% confidence interval. It is found when the controls are at rest:
      by ``invasion_rate(method="kolmogorov")`` where that applies, and otherwise by simulation.
    - The **sentence** compares these with the experiment's paths, and explains any conflict.
    - **Details** has the criteria by name, a bar for each regime, the rate in other communities,
      and the numerical caveats.

    An explorer calls these views ``"gauges"``, and their CSS class is ``sw-gauge``.

    Parameters
    ----------
    source : Model or Experiment
        The model, or an experiment to share with other views.
    species : str, optional
        The population. The default is the model's first. Populations that can only go extinct
        together share one gauge.
    measure : bool
        Estimate the invasion rate.
    plain : bool
        Show no symbols, no details and one mark: the tick if there is one, and otherwise the dot.
    details : bool
        Start with the details open.

    Attributes
    ----------
    species : str
        The population.

    Notes
    -----
    The rate is among the residents that persist without the population. With two to four groups,
    the gauge also estimates the invasion table, and warns if rivals can exclude the population.
    An estimate that is not a long-run rate is not shown. If a kind of noise is switched off, the
    criteria are those of the model with that noise at zero.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> gauge = sw.ThresholdGauge(sw.models.logistic())
    >>> gauge.experiment.wait()
    >>> gauge.verdict, gauge.rate.outcome
    ('persistent', 'recovers')
    """

    css_class = "sw-gauge"
    follows = ("setup", "run")
    debounced = True

    def __init__(
        self,
        source: Model | Experiment,
        species: str | None = None,
        *,
        measure: bool = True,
        plain: bool = False,
        details: bool = False,
    ) -> None:
        super().__init__(source)
        model = self.experiment.model
        if not model.populations:
            raise ValueError("A gauge needs a Species or a Compartment, but this model has none.")
        if species is None:
            species = (one_per_group(model, model.populations) or model.populations)[0]
        self.species = model.require(species, "population")
        self._group = next((group for group in groups_of(model) if species in group), (species,))
        self._measure, self._plain, self._opened = measure, plain, details
        self._estimates, self._failure, self._is_moving = Estimates(), "", False
        self._estimated_for: Inputs | None = None
        self._scale = Scale()
        self._scaled_for: object = None
        self.start()

    # These two follow the experiment, since the card may be a moment behind it.

    @property
    def verdict(self) -> str:
        """What is proved: ``"extinct"``, ``"persistent"`` or ``"undecided"``."""
        return Evidence(self.experiment.setup, self.species, Estimates()).verdict

    @property
    def rate(self) -> InvasionRate | None:
        """The best estimate so far, or None. `Experiment.wait` waits for the final one."""
        self.subscription.deliver()
        return self._current_estimates().rate

    def build(self) -> list[ipw.Widget]:
        self._card = elements.html("", "sw-picture")
        if self._plain and not self._opened:
            self._details = None
            return [self._card]
        # The browser keeps the state of the fold, which is never redrawn. CSS shows the details.
        fold = f"<details{' open' if self._opened else ''}><summary>Details</summary></details>"
        self._details = elements.html("", "sw-gauge-details")
        return [self._card, elements.html(fold, "sw-gauge-fold"), self._details]

    def refresh(self) -> None:
        setup, self._is_moving = self.experiment.setup, self.subscription.hold()
        work, inputs = partial(estimates, setup, self.species), Inputs.of(setup)
        if self._measure and self.estimate(work, self._show, self._show_error, key=inputs):
            self._estimated_for, self._estimates, self._failure = inputs, Estimates(), ""
        self._draw()

    def still(self, width: float = 360) -> svg.Picture:
        width = min(width, svg.page_width())

        def picture(drawing: Drawing | None) -> svg.Picture:
            if drawing is None:
                return svg.Picture()
            height = round(13 * drawing.height)
            body = svg.inline(drawing.body, f"{width:g}", height, drawing.description)
            return svg.Picture(body, height, width)

        evidence = self._evidence()
        badge = _badge(messages.headline(evidence, is_waiting=False))
        title = svg.paragraph(self._title(), width=max(width - badge.width - 8, 30))
        parts = [
            svg.beside([title, badge], gap=8),
            picture(self._axis(evidence, status="")),
            svg.paragraph(messages.sentence(evidence, self._name), width=width),
        ]
        if self._opened:
            parts.append(picture(regime_bars(evidence, self._scale)))
            parts.append(svg.paragraph(*messages.details(evidence), self._failure, width=width))
        return svg.stack(parts, gap=4)

    def _show(self, found: Estimates) -> None:
        self._estimates = found
        self._draw()

    def _show_error(self, error: Exception) -> None:
        self._failure = f"The estimate could not be finished. {error}"
        self._draw()

    def _current_estimates(self) -> Estimates:
        is_current = Inputs.of(self.experiment.setup) == self._estimated_for
        return self._estimates if is_current else Estimates()

    def _evidence(self) -> Evidence:
        setup, outcome, paths = self.experiment.setup, self.experiment.outcome, None
        if outcome is not None and outcome.setup == setup and not outcome.run.failures:
            paths = quasi_extinction(outcome.run, self._group)
        return Evidence(setup, self.species, self._current_estimates(), paths, self._plain)

    def _axis(self, evidence: Evidence, status: str) -> Drawing:
        if self._scaled_for != (start := (self.experiment.baseline, self.axis_resets)):
            self._scale, self._scaled_for = Scale(), start
        at_rest = not self._is_moving and (evidence.rate is not None or not self._measure)
        return axis(evidence, self._scale.limit(evidence, at_rest), status)

    def _draw(self) -> None:
        evidence, is_waiting = self._evidence(), self._measure and not self._failure
        tone, source, words = messages.headline(evidence, is_waiting)
        status = "not found" if self._failure else messages.WAITING if is_waiting else ""
        swatch = elements.swatch(theme.state_colour(evidence.setup.model, self.species), "dot")
        outlined = "" if source in (verdicts.PROVED, "") else " sw-unproved"
        self._card.value = (
            f'<div class="sw-gauge-head"><span>{swatch}{html_text(self._title())}</span>'
            f'<span class="sw-verdict sw-{tone}{outlined}"><small>{source}</small> {words}</span>'
            f"</div>{_inline(self._axis(evidence, status))}"
            f'<p class="sw-sentence">{html_text(messages.sentence(evidence, self._name))}</p>'
        )
        if self._details is not None:
            bars = regime_bars(evidence, self._scale)
            texts = filter(None, [*messages.details(evidence), self._failure])
            paragraphs = "".join(f"<p>{html_text(text)}</p>" for text in texts)
            self._details.value = (_inline(bars) if bars else "") + paragraphs

    def _title(self) -> str:
        model = self.experiment.model
        titles = (
            plain_label(model.label(name)) if self._plain else elements.title(model, name)
            for name in self._group
        )
        title = ", ".join(titles)
        if len(self._group) > 1 and len(title.split()) > _TITLE_WORDS:
            title = ", ".join(map(unicode_name, self._group))
        words = title.split()
        return " ".join(words[:_TITLE_WORDS]) + ("…" if words[_TITLE_WORDS:] else "")

    def _name(self, name: str) -> str:
        label = plain_label(self.experiment.model.label(name))
        return label if self._plain and len(label.split()) <= _NAME_WORDS else unicode_name(name)


def _badge(headline: messages.Headline) -> svg.Picture:
    """The headline of a static picture: shaded if it is proved, and otherwise only outlined."""
    words = f"{headline.source} {headline.words}".strip()
    width, colour = 7.2 * len(words) + 14, theme.VERDICT_COLOURS.get(headline.tone, "#d9a300")
    shade = 0.3 if headline.source == verdicts.PROVED else 0
    style = svg.attributes(fill=colour, fill_opacity=shade, stroke=colour, stroke_width=1.5)
    text = svg.text(width / 2, 13, words, "middle", font_weight="bold")
    return svg.Picture(
        f'<rect y="-2" width="{width:g}" height="21" rx="10" {style}/>{text}', 20, width
    )


def _inline(drawing: Drawing) -> str:
    return svg.inline(drawing.body, "100%", f"{drawing.height:g}em", drawing.description)
