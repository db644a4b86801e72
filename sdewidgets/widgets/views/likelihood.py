"""The log-likelihood of the census under the model on the screen, and the Fit button."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from functools import partial

import ipywidgets as ipw
import numpy as np

from sdewidgets.experiment import Experiment, Setup, Watch
from sdewidgets.experiment.keys import parse_key
from sdewidgets.findings import screen_text
from sdewidgets.fitting.fits import Fit, fit
from sdewidgets.fitting.likelihood import log_likelihood_with_findings
from sdewidgets.fitting.summary import Summary
from sdewidgets.model import Model
from sdewidgets.model.text.typeset import html_text, unicode_name
from sdewidgets.widgets.base import elements
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.controls.slider import Slider
from sdewidgets.widgets.drawing import svg
from sdewidgets.wording import number_text

ERRORS = {"none": "none", "lognormal": "lognormal", "Poisson": "poisson"}


class LikelihoodBar(View):
    """The log-likelihood of the census at the present values, and a button that maximises it.

    Attributes
    ----------
    value : float or None
        The log-likelihood, or None until it has been computed.
    fit : Fit or None
        The last result of the button.
    """

    css_class = "sw-likelihood"
    follows = ("setup",)
    debounced = True
    still_patience = 5

    def __init__(self, experiment: Experiment, free: Sequence[str]) -> None:
        super().__init__(experiment)
        self._keys = list(free)
        for key in self._keys:
            parse_key(experiment.model, key)
        self.fit: Fit | None = None
        self._value: float | None = None
        self._best, self._best_for = -math.inf, object()
        self._requested: object = None
        self._fitted: object = None  # the inputs for which the fit on the screen holds
        self._note, self._is_fitting = "", False
        self.start()

    @property
    def value(self) -> float | None:
        self.subscription.deliver()
        return self._value if self._requested == _inputs(self.experiment.setup) else None

    def structure(self) -> Hashable:
        return self.experiment.model.regimes

    def build(self) -> list[ipw.Widget]:
        model, update = self.experiment.model, self.experiment.update
        self._display = elements.html("", "sw-grow")
        self._error = ipw.Dropdown(options=ERRORS, description="observation error")
        self.on(self._error, lambda error: update(error=error, error_size=None))
        self._size = Slider(
            self, "error size", (0.01, 1), lambda size: update(error_size=size), compact=True
        )
        self._boxes = {
            key: elements.checkbox(_name(model, key), True)
            for key in self._keys
            if _is_key(model, key)
        }
        self._size_box = elements.checkbox("fit error size", self.experiment.error_size is None)
        self._button = self.button("Fit", self._start_or_stop, "Maximise the log-likelihood")
        self._button.add_class("sw-next").add_class("sw-fit-button")
        self._summary = elements.html("", "sw-summary")
        lead = elements.html("Estimate:", "sw-note")
        free = elements.row([lead, *self._boxes.values(), self._size_box, self._button])
        return [elements.row([self._display, self._error, self._size]), free, self._summary]

    def refresh(self) -> None:
        setup = self.experiment.setup
        requested = _inputs(setup)
        self._error.value = setup.error
        for control in (self._size, self._size_box):
            elements.set_class(control, "sw-hidden", setup.error != "lognormal")
        if setup.census is None:
            self.subscription.cancel_estimate()
            self._requested, self._value, self._note = requested, None, "There is no census."
        elif not (
            self._is_fitting and requested == self._requested and self.subscription.estimating
        ):
            size = setup.likelihood_arguments()["error_size"] or 0.1
            self._size.show(float(np.mean(list(size.values()) if isinstance(size, dict) else size)))
            self._is_fitting = False
            if self.estimate(
                partial(_log_likelihood, setup), self._show_value, self._show_error, key=requested
            ):
                self._note = self._note if requested == self._requested else ""
                self._requested, self._value = requested, None
        self._draw()

    def still(self) -> svg.Picture:
        text = "" if self.value is None else f"Log-likelihood of the counts: {_text(self.value)}"
        lines = []
        if summary := self._fit_summary():
            lines = [f"{k} = {v} (95% confidence interval: {ends})" for k, v, ends in summary.rows]
            lines += [*summary.remarks, *summary.warnings]
        return svg.stack([svg.paragraph(text, bold=True), svg.paragraph(self._note, *lines)])

    def _fit_summary(self) -> Summary | None:
        holds = self._fitted == self._requested
        return self.fit.summary(for_screen=True) if self.fit and holds else None

    def _show_value(self, found: tuple[float, str]) -> None:
        setup = self.experiment.setup
        if (setup.census, setup.error) != self._best_for:  # the values are not comparable
            self._best, self._best_for = -math.inf, (setup.census, setup.error)
        self._value, self._note = found[0], found[1] or self._note
        self._best = max(self._best, self._value)
        self._draw()

    def _show_error(self, error: Exception) -> None:
        self._is_fitting, self._note = False, screen_text(error)
        self._draw()

    def _draw(self, progress: float = 0) -> None:
        self._button.description = "Stop" if self._is_fitting else "Fit"
        self._button.disabled = not self._is_fitting and "fit" in self.outermost().withheld
        text, remark = "…", "higher is better"
        if self._value is not None:
            text = _text(self._value)
            if self._value < self._best - 0.05:
                remark = f"best so far: {_text(self._best)}"
        elif self._note:
            text = "none"
        if self._is_fitting:
            remark = f'<i class="sw-spinner"></i>Fitting… {progress:.0%}'
        status = f'<span role="status">Log-likelihood <b>{text}</b></span>'
        self._display.value = f'{status} <span class="sw-note">{remark}</span>'
        note = f'<p class="sw-caution">{html_text(self._note)}</p>' if self._note else ""
        self._summary.value = note + (summary.html() if (summary := self._fit_summary()) else "")

    def _start_or_stop(self) -> None:
        setup = self.experiment.setup
        if self._is_fitting:
            self._is_fitting = False
            self.redraw()
            return
        ticked = [key for key, box in self._boxes.items() if box.value]
        self._note, self._is_fitting = "", bool(ticked) and setup.census is not None
        if self._is_fitting:
            free = [each for key in ticked for each in _by_regime(setup.model, key)]
            self._requested = _inputs(setup)
            work = partial(_fit, setup, free, self._size_box.value)
            self.estimate(work, self._apply_fit, self._show_error, self._draw)
        else:
            self._note = "A fit needs a census, and at least one ticked parameter."
        self._draw()

    def _apply_fit(self, found: Fit) -> None:
        self.fit, self._is_fitting = found, False
        changes = {"model": found.model, "error_size": found.error_size}
        self._fitted = _inputs(self.experiment.setup.changed(changes))
        # Handled as a control's change, so that the next run is made in the background.
        self.subscription.handle_result(lambda: self.experiment.update(**changes))
        self.redraw()


def _inputs(setup: Setup) -> object:
    return setup.effective_model or setup.model, setup.census, setup.error, setup.error_size


def _log_likelihood(setup: Setup, watch: Watch) -> Iterator[tuple[float, str]]:
    """The log-likelihood, and any warnings about it."""
    if setup.effective_model is None:
        raise ValueError("The likelihood needs the noise that is switched off. Switch it on again.")
    arguments = {**setup.likelihood_arguments(), "watch": watch}
    value, findings = log_likelihood_with_findings(setup.effective_model, **arguments)
    yield value, " ".join(finding.for_screen for finding in findings)


def _fit(setup: Setup, free: list[str], fit_error_size: bool, watch: Watch) -> Iterator[Fit]:
    if setup.muted:
        raise ValueError("A fit needs the noise that is switched off. Switch it on again.")
    arguments = setup.likelihood_arguments()
    if fit_error_size:
        arguments["error_size"] = None
    yield fit(setup.model, free=free, watch=watch, **arguments)


def _is_key(model: Model, key: str) -> bool:
    try:
        parse_key(model, key)
    except ValueError:  # this scenario lacks the regime
        return False
    return True


def _by_regime(model: Model, key: str) -> list[str]:
    """The keys to fit: one for each regime, if the parameter differs between them."""
    differs = key in model.parameters and np.ptp(model.values[key])
    return [f"{key}[{regime}]" for regime in model.regimes] if differs else [key]


def _name(model: Model, key: str) -> str:
    kind, name, regime = parse_key(model, key)
    endings = {"regime": f" in {model.regimes[regime]}", "start": ", initial value"}
    return unicode_name(name) + endings.get(kind, "") if name else "switching speed"


def _text(log_likelihood: float) -> str:
    return number_text(round(log_likelihood, 1), 7 if abs(log_likelihood) < 1e6 else 2)
