"""A map of where a species can invade, over two parameters."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import partial

import ipywidgets as ipw
import numpy as np

from sdewidgets.engine import Settings
from sdewidgets.experiment import Experiment, factors
from sdewidgets.experiment.keys import parse_key
from sdewidgets.experiment.setup import Setup
from sdewidgets.model import Model
from sdewidgets.model.checks import shown, whole_number
from sdewidgets.model.text.typeset import html_text
from sdewidgets.widgets.base import elements
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.controls.draggable_point import DraggablePoint
from sdewidgets.widgets.controls.parameter_slider import ParameterSlider
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.drawing.chart import Chart
from sdewidgets.widgets.drawing.layers import Underlay
from sdewidgets.widgets.drawing.legend import Legend, still_legend
from sdewidgets.widgets.views.arguments import checked_range, one_per_group
from sdewidgets.widgets.views.parameter_axes import (
    axis_label,
    check_pair,
    default_keys,
    offered_keys,
)
from sdewidgets.widgets.views.verdicts import PAINTED

from .regions import legend_entries, regions
from .survey import BY_CHANCE, Axis, Grids, Plane, Survey, anchored

Range = Sequence[float] | None

QUESTION = "can it recover when rare?"
INDIVIDUALS = (
    "Random births and deaths make its extinction certain eventually, if its size is limited. "
    "Where it recovers, it grows on average when rare, and extinction may take very long."
)
PROOFS_ONLY = "Only the proofs are drawn. Run the notebook to simulate the rest."


class SurvivalMap(View):
    """Where a species recovers from rarity, over two parameters, with the proved regions outlined.

    - The background is the outcome of `invasion_rate`, a Monte Carlo estimate. It is plain where
      the species recovers, hatched where it cannot, dotted where the rate is too close to call,
      and chequered where it has not settled.
    - The lines and their labels show what is proved. That individuals die out by chance, whatever
      their invasion rate, is said in a note.
    - The dot is the experiment. To move it, click the map, drag the dot, or use the sliders.

    An explorer calls this view ``"survival"``.

    Parameters
    ----------
    source : Model or Experiment
        The model, or an experiment to share with other views.
    x, y : str, optional
        The axes, each of the form ``"sigma"``, ``"sigma[wet]"``, ``"sigma*"`` or
        ``"switching_speed"``. Unless both are named, menus offer others.
    species : str, optional
        The population whose fate is drawn. The default is the first, with a menu for the others.
    x_range, y_range : (float, float), optional
        The limits of the axes. The defaults are those of their sliders.
    cells : {8, 16, 32, 64}
        The number of cells along each side of the finest grid.
    paths : int
        The number of paths for each estimate, at least 2. One that is too close to call gets 64.
    measure : bool
        If False, only what is proved is drawn.
    height : int
        The height of the chart in pixels.

    Attributes
    ----------
    species : str
        The population whose fate is drawn.

    Notes
    -----
    The map starts coarse and is refined in the background. It starts again when anything but its
    two axes changes. A 9 × 9 grid is evaluated in full, and finer grids only near a boundary, so a
    region that lies between those points is missed. For a table with every point, use `sweep`.

    ``to_svg()`` waits for the whole map. The static image in a saved notebook has only the proofs,
    unless ``experiment.wait()`` was called before the map was displayed.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> view = sw.SurvivalMap(sw.models.logistic(), "sigma", "r", x_range=(0, 2), y_range=(-0.5, 2))
    >>> view.close()
    """

    css_class = "sw-survival"
    follows = ("setup",)
    still_needs_estimate = True

    def __init__(
        self,
        source: Model | Experiment,
        x: str | None = None,
        y: str | None = None,
        species: str | None = None,
        *,
        x_range: Range = None,
        y_range: Range = None,
        cells: int = 32,
        paths: int = 32,
        measure: bool = True,
        height: int = 380,
    ) -> None:
        super().__init__(source)
        model = self.experiment.model
        if not model.populations:
            raise ValueError(
                "A survival map needs a Species or a Compartment; this model has none."
            )
        self._offered = one_per_group(model, model.populations) or list(model.populations)
        self.species = model.require(self._offered[0] if species is None else species, "population")
        self._keys = default_keys(model, self.species, x, y)
        ranges = (checked_range(x_range, "x_range"), checked_range(y_range, "y_range"))
        self._ranges = dict(zip(self._keys, ranges, strict=True))
        if cells not in (8, 16, 32, 64):
            raise ValueError(f"cells must be 8, 16, 32 or 64, but got {shown(cells)}.")
        self._cells, self._measure = cells, measure
        self._paths = whole_number(paths, "paths", least=2)
        self._height = whole_number(height, "height", least=150)
        self._axis_menus = x is None or y is None
        self._species_menu = species is None and len(self._offered) > 1
        self._survey: Survey | None = None
        self._grids: Grids | None = None
        self._failed = False
        self.start()

    def structure(self) -> Hashable:
        return self.experiment.model.regimes

    def build(self) -> list[ipw.Widget]:
        model = self.experiment.model
        try:
            check_pair(model, *self._keys)
        except ValueError:  # another scenario lacks the regime that an axis named
            self._keys = default_keys(model, self.species, None, None)
        self._survey = None
        self._chart = Chart("", "", self._height)
        self._handle = DraggablePoint(self, self._chart, self._move)
        self._underlay = Underlay(self._chart)
        self._legend, self._note = Legend("sw-map-key"), elements.html("", "sw-note")
        self._title = elements.html("", "sw-caption")
        side = []
        if self._species_menu:
            options = [(elements.title(model, name), name) for name in self._offered]
            side.append(ipw.Dropdown(options=options, value=self.species, description="species"))
            self.on(side[-1], self._choose_species)
        self._holders = [elements.column([self._slider(key)]) for key in self._keys]
        self._menus = []
        for axis, word in enumerate(("horizontal", "vertical")):
            if self._axis_menus:
                keys = dict.fromkeys([*offered_keys(model), *self._keys])
                options = [(axis_label(model, key), key) for key in keys]
                self._menus.append(
                    ipw.Dropdown(options=options, value=self._keys[axis], description=word)
                )
                self.on(self._menus[-1], partial(self._choose_key, axis))
                side.append(self._menus[-1])
            side.append(self._holders[axis])
        picture = elements.column([self._title, self._underlay.box], "sw-map")
        controls = elements.column([*side, self._legend, self._note], "sw-map-side")
        elements.set_class(controls, "sw-with-menus", self._axis_menus)
        return [elements.row([picture, controls])]

    def refresh(self) -> None:
        model, plane = self.experiment.model, self._plane()
        if self._survey is None or plane != self._survey.plane:
            if self._survey and (plane.x, plane.y) != (self._survey.plane.x, self._survey.plane.y):
                self._underlay.show("", "")
            self._survey, self._grids = Survey(plane, self._cells, self._measure), None
            self._underlay.fade()
        if self.estimate(self._survey.work, self._show, self._show_error, key=self._survey):
            self._failed = False
        chart, x, y = self._chart, plane.x, plane.y
        chart.x_limits(x.position(x.low), x.position(x.high), x.log)
        chart.y_limits(y.position(y.low), y.position(y.high), y.log)
        chart.x_axis.label, chart.y_axis.label = (axis_label(model, key) for key in self._keys)
        self._handle.show(
            *(a.position(min(max(self._value(a.key), a.low), a.high)) for a in (x, y))
        )
        chart.describe(
            f"A map of where {elements.title(model, self.species)} can recover when rare, over "
            f"{chart.x_axis.label} and {chart.y_axis.label}. Its sliders move the dot."
        )
        self._title.value = f"{elements.title_html(model, self.species).rstrip()}: {QUESTION}"
        for menu, key in zip(self._menus, self._keys, strict=False):
            menu.value = key
        self._write_note()

    def still(self) -> svg.Picture:
        if self._survey is None:
            return svg.Picture()
        # A half-refined map would seem to contradict the proofs.
        grids, prefix = self._finished() or self._survey.proved_only(), f"sw-still-{self.model_id}"
        note = PROOFS_ONLY if self._measure and not grids.finished else ""
        title = f"{elements.title(self.experiment.model, self.species)}: {QUESTION}"
        width = min(svg.page_width(), 560)
        chart = self._chart.still(width, regions(grids, prefix))
        legend = still_legend(legend_entries(grids, prefix), width)
        notes = svg.paragraph(note, *self._cautions(grids), width=width)
        return svg.stack([svg.paragraph(title, width=width, bold=True), legend, chart, notes])

    def _finished(self) -> Grids | None:
        return self._grids if self._grids and self._grids.finished else None

    def _show_error(self, error: Exception) -> None:
        self._failed = True
        self._write_note()
        self.subscription.report(error)

    def _slider(self, key: str) -> ParameterSlider:
        return self.embed(ParameterSlider, key, unfold=False)

    def _value(self, key: str) -> float:
        setup = self.experiment.setup
        return factors.position(setup, parse_key(setup.model, key))

    def _plane(self) -> Plane:
        """The plane through the experiment, which is the same wherever the dot is on it."""
        experiment, axes = self.experiment, []
        model, baseline = experiment.model, experiment.baseline.model
        for key in self._keys:
            group = factors.group_of(parse_key(model, key))
            baseline = factors.unscaled(experiment.setup, baseline, group)
        for key, holder in zip(self._keys, self._holders, strict=True):
            log = parse_key(model, key).kind == "speed"
            low, high = self._ranges.get(key) or holder.children[0].main.span
            if log and low <= 0:
                raise ValueError(f"The range of {key} must lie above zero, but starts at {low:g}.")
            axes.append(Axis(key, low, high, log))
            model = anchored(model, baseline, axes[-1])
        settings = Settings(model.t_end, dt=experiment.dt, paths=self._paths, seed=experiment.seed)
        return Plane(Setup(model, settings, experiment.muted), baseline, self.species, *axes)

    def _show(self, grids: Grids | None) -> None:
        if grids is None:
            return
        self._grids, prefix = grids, f"sw-{self.model_id}"
        self._underlay.show(regions(grids, prefix), "Survival map")
        self._legend.show(legend_entries(grids, prefix))
        self._write_note()

    def _write_note(self) -> None:
        lead = '<i class="sw-spinner"></i>Refining…'
        if self._failed or self._finished():
            lead = "The map is unfinished." if self._failed else "Click the map to go there."
        cautions = "".join(
            f'<p class="sw-caution">{html_text(c)}</p>' for c in self._cautions(self._grids)
        )
        self._note.value = lead + cautions

    def _cautions(self, grids: Grids | None) -> list[str]:
        assert self._survey is not None
        model, plane, cautions = self.experiment.model, self._survey.plane, []
        if grids is not None and BY_CHANCE in grids.proved:
            cautions.append(INDIVIDUALS)
        for axis in (plane.x, plane.y):
            kind, name, _ = parse_key(model, axis.key)
            if kind == "all" and np.ptp(model.values[name]):
                cautions.append(
                    f"{elements.title(model, name)} now differs between regimes, but is the same "
                    "in all of them on the map."
                )
            elif not axis.low <= self._value(axis.key) <= axis.high:
                cautions.append(f"{axis_label(model, axis.key)} is now beyond the map's edge.")
        if self.experiment.schedule:
            cautions.append(f"{PAINTED}.")
        return cautions

    def _move(self, across: float, up: float) -> None:
        assert self._survey is not None
        plane = self._survey.plane
        positions = ((plane.x, across), (plane.y, up))
        values = {
            axis.key: float(f"{axis.value(p):.4g}" if axis.log else p) for axis, p in positions
        }
        baseline = self.experiment.baseline.model
        self.experiment.apply(lambda setup: factors.moved(setup, baseline, values))

    def _choose_species(self, name: str) -> None:
        self.species = name
        self.redraw()

    def _choose_key(self, axis: int, key: str) -> None:
        keys = list(self._keys)
        if key == keys[1 - axis]:
            keys.reverse()
        keys[axis] = key
        check_pair(self.experiment.model, *keys)
        for holder, old, new in zip(self._holders, self._keys, keys, strict=True):
            if new != old:
                holder.children[0].close()
                holder.children = [self._slider(new)]
        self._keys = keys
        self.experiment.update()  # redraws, and clears the error about an earlier choice
