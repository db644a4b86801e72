"""A fan of simulated paths."""

from __future__ import annotations

from collections.abc import Sequence

import ipywidgets as ipw
import numpy as np

from ..engine import Run
from ..model import Model
from ..model.checks import whole_number
from . import parts, still, theme
from .chart import round_up
from .experiment import Experiment
from .fan import POINTS, Fan, limits, summarise
from .plot import Curve, Frame, Plot
from .view import View

FRAMES = 60


def chosen_states(model: Model, species: str | Sequence[str] | None) -> tuple[str, ...]:
    """Checked names of states. The default is every species, or every state if none is one."""
    if species is None:
        return tuple(model.species or model.states)
    names = species if isinstance(species, list | tuple) else [species]
    if not names:
        raise ValueError(f"species is empty. Name at least one of {', '.join(model.states)}.")
    return tuple(dict.fromkeys(model.require(name, "state") for name in names))


class Paths(View):
    """The median of the paths over time, the band that holds 90% of them, and a few samples.

    Parameters
    ----------
    source : Model or Experiment
    species : str or sequence of str, optional
        Which states to draw. The default is every species.
    log : bool
        Start with a logarithmic axis.
    samples : int
        How many single paths to draw. The first, drawn strongest, is the timeline's.
    band : bool
        Draw the median and the band.
    mean : bool
        Also draw the mean over paths.
    height : int
        In pixels.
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
        height: int = 280,
    ) -> None:
        super().__init__(source)
        self.species = chosen_states(self.experiment.model, species)
        self._samples = whole_number(samples, "samples", most=100)
        self._height = whole_number(height, "height", least=100)
        if not (band or mean or samples):
            raise ValueError("Nothing would be drawn. Ask for samples, the band or the mean.")
        self._starts_log, self._band, self._mean = bool(log), band, mean
        self.start()

    def build(self) -> list[ipw.Widget]:
        model = self.experiment.model
        self._colours = [theme.state_colour(model, name) for name in self.species]
        self._entries: list[tuple[str, str, str]] = []
        populations = all(name in model.species for name in self.species)
        label = "population" if populations else "value"
        self._plot = Plot(label, self._height, Frame(self.experiment.t_end))
        self._legend = parts.html("", "sw-above-chart")
        self._log_box = parts.checkbox("log scale", self._starts_log, "sw-log")
        parts.set_class(self._log_box, "sw-hidden", not (populations or self._starts_log))
        self._player = ipw.Play(max=FRAMES, interval=120, show_repeat=False)
        self._player.tooltip = "Play through time"
        self.on(self._log_box, lambda _: self.redraw())
        self.on(self._player, lambda _: self.redraw())
        tools = parts.row([self._log_box, self._player], "sw-chart-tools")
        return [self._legend, self._plot, tools]

    def refresh(self) -> None:
        run, log = self.outcome.run, self._log_box.value
        fans = self._fans(run, self._samples)
        overlays = self._overlay_curves(fans)
        low, high = self._frame(fans, [curves for _, curves in overlays.values()])
        if not log and low < 0 and set(self.species) <= set(run.model.species):
            # A population below zero is a scheme's fault, and it soon plunges out of all scale.
            high = max(high, round_up(max(run.model.start[name] for name in self.species)))
            low = max(low, -round_up(high / 4))
        curves = self._fan_curves(fans)
        for name, (t, rows) in overlays.items():
            shown = self._so_far(t)
            curves += [
                Curve(name, t[:shown], row[:shown], colour, width=2, dashes=_STROKES[name])
                for row, colour in zip(rows, self._colours, strict=True)
            ]
        self._plot.show(Frame(float(run.t[-1]), low, high, log), curves)
        self._write_legend(run, list(overlays))

    def still(self) -> still.Picture:
        return still.stack([still.legend(self._entries), self._plot.still()])

    def _fans(self, run: Run, samples: int = 0) -> list[Fan]:
        return [summarise(run, name, self._log_box.value, samples) for name in self.species]

    def _frame(self, fans: list[Fan], others: list[np.ndarray]) -> tuple[float, float]:
        log = self._log_box.value
        if not self._band:
            return limits([*others, *(fan.samples for fan in fans)], log)
        # A sample's spike may leave the frame: it would otherwise flatten all the rest.
        edges = [edge for fan in fans for edge in (fan.low, fan.high)]
        low, high = limits(edges, log)
        firsts = [np.clip(fan.samples[:1], 1.25 * low, 1.25 * high) for fan in fans]
        return limits([*others, *edges, *firsts], log)

    def _so_far(self, t: np.ndarray) -> int:
        """How many of these times the player has reached."""
        now = self.outcome.run.t[-1] * (self._player.value or FRAMES) / FRAMES
        return max(int(np.searchsorted(t, now * (1 + 1e-9))), 2)

    def _fan_curves(self, fans: list[Fan]) -> list[Curve]:
        """Bands, samples and medians, from the back to the front.

        A band's outline runs out along its top and back along its bottom. With several species
        and many times, it takes every second time.
        """
        shown = self._so_far(fans[0].t)
        t = fans[0].t[:shown]
        stride = 2 if len(fans) > 1 and len(self.outcome.run.t) > POINTS else 1
        out = np.append(np.arange(0, shown - 1, stride), shown - 1)
        around = t[np.concatenate([out, out[::-1]])]
        bands, samples, medians = [], [], []
        for fan, colour in zip(fans, self._colours, strict=True):
            if self._band:
                outline = np.concatenate([fan.high[out], fan.low[out[::-1]]])
                bands.append(Curve("band", around, outline, colour, width=0, opacity=0.2))
                medians.append(Curve("median", t, fan.median[:shown], colour, width=2.5))
            for index, sample in enumerate(fan.samples):
                strength = (0.42 if self._band else 0.6) + 0.4 * (index == 0)
                kind = "sample" if index else "first-sample"
                samples.append(Curve(kind, t, sample[:shown], colour, opacity=strength))
        return [*bands, *samples, *medians]

    def _overlay_curves(self, fans: list[Fan]) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        curves = {}
        if self._mean:
            curves["mean"] = fans[0].t, np.array([fan.mean() for fan in fans])
        others = {"noise-free": self.outcome.noise_free, "pinned": self.experiment.pinned}
        for name, run in others.items():
            if run is not None:
                other = self._fans(run)
                curves[name] = other[0].t, np.array([fan.median for fan in other])
        return curves

    def _write_legend(self, run: Run, overlays: list[str]) -> None:
        entries = [
            (parts.title(run.model, name), colour, "line")
            for name, colour in zip(self.species, self._colours, strict=True)
        ]
        entries += [(name, theme.GREY, _STROKES[name]) for name in overlays]
        if self._band and run.settings.paths > 1:
            entries.append((f"median and 90% of {run.settings.paths} paths", "#bbbbbb", "block"))
        self._entries = entries
        self._legend.value = parts.legend(entries)


_STROKES = {"mean": "dash_dotted", "noise-free": "dotted", "pinned": "dashed"}
