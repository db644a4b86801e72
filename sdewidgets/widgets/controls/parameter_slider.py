"""The slider for one parameter, one regime's value, an initial value or the switching speed."""

from __future__ import annotations

import math
from collections.abc import Hashable

import ipywidgets as ipw

from sdewidgets.experiment import Experiment, factors
from sdewidgets.experiment.keys import count_keys, parse_key
from sdewidgets.model import Model
from sdewidgets.model.text.typeset import html_text
from sdewidgets.widgets.base import elements, theme
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.drawing import svg
from sdewidgets.wording import number_text

from .slider import Slider, default_span, finer_span


class ParameterSlider(View):
    """The control for one key: "sigma", "sigma[wet]", "sigma*", "switching_speed" or a state.

    A plain parameter gets one slider for all regimes, and a button that unfolds one for each.

    Parameters
    ----------
    source : Model or Experiment
    key : str
    unfold : bool, optional
        Whether the regimes start unfolded. By default they do if their values differ.
    colour : str, optional
        The colour of a dot before the label.
    optional : bool
        Stay empty instead of raising an error while the model lacks what the key names.
    whole : bool
        Stop at whole numbers only, as the slider for a count of individuals always does.

    Attributes
    ----------
    whole : bool
        Whether it stops at whole numbers only.
    """

    css_class = "sw-parameter"
    follows = ("setup",)
    debounced = True
    #: Whether a static picture states its value.
    #:
    #: :meta private:
    in_still = True

    def __init__(
        self,
        source: Model | Experiment,
        key: str,
        *,
        unfold: bool | None = None,
        colour: str | None = None,
        optional: bool = False,
        whole: bool = False,
    ) -> None:
        super().__init__(source)
        self.key = key
        if not optional:
            parse_key(self.experiment.model, key)
        self._unfold, self.whole = unfold, whole
        self._dot = elements.swatch(colour, "dot") if colour else ""
        self.start()

    @property
    def title(self) -> str:
        """The label as plain text."""
        name = self._key.name
        return (elements.title(self.experiment.model, name) if name else "") + self._qualifier()

    def structure(self) -> Hashable:
        return self.experiment.model.regimes

    def build(self) -> list[ipw.Widget]:
        model = self.experiment.model
        self.by_regime: list[Slider] = []
        self.toggle: ipw.ToggleButton | None = None
        try:
            self._key = parse_key(model, self.key)
        except ValueError:  # this scenario lacks the regime, or does not switch
            self.main = None
            return []
        kind, name, _ = self._key
        self.whole |= kind in ("start", "all", "regime") and name in count_keys(model)
        subject = elements.title_html(model, name).rstrip() if name else ""
        self._label = self._dot + subject + html_text(self._qualifier())
        self.main = self._slider(self.key, self._label, log=kind == "speed")
        if kind != "all" or len(model.regimes) == 1 or self._is_switching_rate():
            return [self.main]
        unfold = self._varies_by_regime() if self._unfold is None else self._unfold
        tooltip = "Show a slider for each regime"
        self.toggle = elements.toggle("by regime", unfold, tooltip, "sw-unfold", "sw-extra")
        self.on(self.toggle, lambda _: self.redraw())
        self.main.children = [*self.main.children, self.toggle]
        self.main.add_class("sw-unfolds")
        self._regimes = elements.column([], "sw-by-regime").withhold()
        return [self.main, self._regimes]

    def refresh(self) -> None:
        if self.main is None:
            return
        model, unfolded = self.experiment.model, self.toggle is not None and self.toggle.value
        if unfolded and not self.by_regime:
            self.by_regime = [self._regime_slider(*each) for each in enumerate(model.regimes)]
            self._regimes.children = self.by_regime
        value = factors.position(self.experiment.setup, self._key)
        values = model.values[self._key.name].tolist() if self.toggle else [value]
        shown = dict(zip(self.by_regime, values, strict=True)) if unfolded else {self.main: value}
        self._suit_range(self.main, shown, max(map(abs, values)))
        is_mixed = len(set(values)) > 1
        elements.set_class(self.main, "sw-mixed", is_mixed and not unfolded)
        # Show the common slider or the regimes' sliders, so that none appears to move by itself.
        elements.set_class(self.main, "sw-unfolded", unfolded)
        if is_mixed and not unfolded:
            marks = _regime_marks(model, values, self.main.show_several(values))
            self.main.label.value = self._label + marks
            return
        self.main.label.value = self._label
        for slider, each in shown.items():
            slider.span = self.main.span
            slider.show(each)

    def still(self) -> svg.Picture:
        if self.main is None or not self.in_still:
            return svg.Picture()
        model = self.experiment.model
        value = number_text(factors.position(self.experiment.setup, self._key), 4)
        if self._key.kind == "all" and self._varies_by_regime():
            pairs = zip(model.regimes, model.values[self._key.name], strict=True)
            value = ", ".join(f"{number_text(v, 4)} in {regime}" for regime, v in pairs)
        return svg.paragraph(f"{self.title}: {value}")

    def _slider(self, key: str, label: str, **style: bool) -> Slider:
        experiment = self.experiment

        def change(value: float) -> None:
            baseline = experiment.baseline.model
            experiment.apply(lambda setup: factors.moved(setup, baseline, {key: value}))

        return Slider(self, label, self._declared_span(), change, whole=self.whole, **style)

    def _regime_slider(self, index: int, regime: str) -> Slider:
        colour = theme.regime_colours(self.experiment.model)[index]
        label = elements.swatch(colour, "block") + html_text(regime)
        return self._slider(f"{self._key.name}[{regime}]", label, compact=True)

    def _is_switching_rate(self) -> bool:
        """A parameter in a single row of the generator applies in one regime only."""
        rows = self.experiment.model.switching or ()
        return sum(self._key.name in row for row in rows) == 1 and not self._varies_by_regime()

    def _varies_by_regime(self) -> bool:
        return len(set(self.experiment.model.values[self._key.name].tolist())) > 1

    def _qualifier(self) -> str:
        if self._key.kind == "regime":
            return f", in {self.experiment.model.regimes[self._key.regime]}"
        words = {"scale": " (factor)", "start": ", initial value", "speed": "switching speed"}
        return words.get(self._key.kind, "")

    def _suit_range(self, main: Slider, shown: dict[Slider, float], size: float) -> None:
        """Give a value that is too small for its declared range a finer one.

        Fitting to a census needs finer steps than exploring does. A handle that the user has moved
        keeps its range, unless it comes to rest at an end of one that may be too narrow or coarse.
        """
        declared, fitting = self._declared_span(), self.experiment.census is not None
        if self.whole or self._key.kind in ("speed", "scale"):
            main.span = declared
            return
        adapts = fitting or main.span != declared
        for slider, value in shown.items():
            if slider.was_moved_to(value) and (
                not (adapts and slider.is_at_an_end()) or self.subscription.hold()
            ):
                return
        main.span = finer_span(declared, size, steps=10 if fitting else 1)

    def _declared_span(self) -> tuple[float, float]:
        model, (kind, name, _) = self.experiment.baseline.model, self._key
        if kind == "speed":
            return 0.01, 100.0
        if kind == "start":
            return default_span(model.start[name] * 2.5)
        values = model.values[name]
        low, high = model.parameters[name].range or (
            default_span(values.min())[0],
            default_span(abs(values).max())[1],
        )
        if kind == "scale":  # rounded down, so that a fraction, say, is not scaled beyond 1
            factor = max(-low, high) / (abs(values).max() or 1.0)
            return 0.0, max(math.floor(10 * factor + 1e-9) / 10, 1.0)
        return low, high


def _regime_marks(model: Model, values: list[float], places: list[float]) -> str:
    """HTML for unequal values: their range over the blank box, and a mark for each on the track."""
    low, high = (number_text(end, 2) for end in (min(values), max(values)))
    text = f"≈ {low}" if low == high else f"{low} to {high}" if min(values) < 0 else f"{low}–{high}"
    pairs = zip(places, theme.regime_colours(model), strict=True)
    marks = "".join(f'<i style="left:{at:.1%};background:{colour}"></i>' for at, colour in pairs)
    return f' <span class="sw-range">{text}</span><span class="sw-regime-marks">{marks}</span>'
