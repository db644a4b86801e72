"""A fan of simulated paths."""

from __future__ import annotations

from collections.abc import Sequence

import bqplot as bq
import ipywidgets as ipw
import numpy as np

from ..engine import Run
from ..model import Model
from ..model.checks import whole_number
from . import parts, still, theme
from .chart import Chart, send
from .experiment import Experiment
from .fan import Fan, limits, summarise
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
        self._overlays: dict[str, bq.Lines] = {}
        populations = all(name in model.species for name in self.species)
        self._chart = Chart("time", "population" if populations else "value", self._height)
        self._chart.x_limits(0, self.experiment.t_end)
        self._thin = self._chart.add(bq.Lines, stroke_width=1, fill="inside")
        self._thick = self._chart.add(bq.Lines, stroke_width=2.5, colors=self._colours)
        self._legend = parts.html("", "sw-grow")
        self._log_box = parts.checkbox("log scale", self._starts_log, "sw-log")
        self._player = ipw.Play(max=FRAMES, interval=120, show_repeat=False)
        self._player.tooltip = "Play through time"
        self.on(self._log_box, lambda _: self.redraw())
        self.on(self._player, lambda _: self.redraw())
        header = parts.row([self._legend, self._log_box, self._player], "sw-above-chart")
        return [header, self._chart.figure]

    def refresh(self) -> None:
        run, log = self.outcome.run, self._log_box.value
        fans = self._fans(run, self._samples)
        overlays = self._overlay_curves(fans)
        # A lone sample may leave the frame; otherwise one spike would flatten all the rest.
        framed = [curves for _, curves in overlays.values()]
        for fan in fans:
            framed += [fan.low, fan.high, fan.samples[:1]] if self._band else [fan.samples]
        low, high = limits(framed, log)
        self._chart.x_limits(0, run.t[-1])
        self._chart.y_limits(low, high, log)
        now = run.t[-1] * (self._player.value or FRAMES) / FRAMES

        def draw(mark: bq.Lines, t: np.ndarray, y: np.ndarray, **style: object) -> None:
            shown = t <= max(now * (1 + 1e-9), t[1])
            y = np.clip(y[:, shown], 2 * low - high, 2 * high - low)
            send(mark, x=t[shown], y=y, visible=True, **style)

        t = fans[0].t
        rows, style = self._thin_rows(fans)
        if len(rows):
            draw(self._thin, np.concatenate([t, t[::-1]]), rows, **style)
        if self._band:
            draw(self._thick, t, np.array([fan.median for fan in fans]))
        for name, (times, curves) in overlays.items():
            draw(self._overlay(name), times, curves)
        for name in self._overlays.keys() - overlays.keys():
            self._overlays[name].visible = False
        self._write_legend(run, list(overlays))

    def still(self) -> still.Picture:
        return still.stack([still.legend(self._entries), self._chart.still()])

    def _fans(self, run: Run, samples: int = 0) -> list[Fan]:
        return [summarise(run, name, self._log_box.value, samples) for name in self.species]

    def _thin_rows(self, fans: list[Fan]) -> tuple[np.ndarray, dict[str, object]]:
        """Bands and samples as rows of one mark, over time running out and back."""
        rows = []
        if self._band:
            for fan, colour in zip(fans, self._colours, strict=True):
                # The outline has to stay whole, even after every path has failed.
                edge = np.concatenate([fan.high, fan.low[::-1]])
                rows.append((edge, colour, 0.0, 0.18))
        for fan, colour in zip(fans, self._colours, strict=True):
            for index, sample in enumerate(fan.samples):
                strength = 0.35 if self._band else 0.6
                edge = np.concatenate([sample, np.full(len(sample), np.nan)])
                rows.append((edge, colour, strength + 0.4 * (index == 0), 0.0))
        names = ("y", "colors", "opacities", "fill_opacities")
        style = {name: [row[i] for row in rows] for i, name in enumerate(names)}
        return np.array(style.pop("y")), {**style, "fill_colors": style["colors"]}

    def _overlay_curves(self, fans: list[Fan]) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        curves = {}
        if self._mean:
            curves["mean"] = fans[0].t, np.array([fan.mean for fan in fans])
        others = {"noise-free": self.outcome.noise_free, "pinned": self.experiment.pinned}
        for name, run in others.items():
            if run is not None:
                other = self._fans(run)
                curves[name] = other[0].t, np.array([fan.median for fan in other])
        return curves

    def _overlay(self, name: str) -> bq.Lines:
        if name not in self._overlays:
            self._overlays[name] = self._chart.add(
                bq.Lines, stroke_width=2, line_style=_STROKES[name], colors=self._colours
            )
        return self._overlays[name]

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
