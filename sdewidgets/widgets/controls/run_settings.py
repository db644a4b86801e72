"""Controls for how an experiment is simulated."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import ipywidgets as ipw

from sdewidgets.engine import METHODS
from sdewidgets.experiment import Experiment
from sdewidgets.widgets.base import elements
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.drawing import svg

LABELS = {"t_end": "time span", "dt": "step", "paths": "paths", "seed": "seed", "method": "scheme"}


class RunSettings(View):
    """Boxes for some or all of `LABELS`."""

    css_class = "sw-settings"
    follows = ("setup",)

    def __init__(self, experiment: Experiment, names: Sequence[str] = tuple(LABELS)) -> None:
        super().__init__(experiment)
        self._names = names
        self.start()

    def build(self) -> list[ipw.Widget]:
        self._boxes = {name: _box(name) for name in self._names}
        for name, box in self._boxes.items():
            self.on(box, partial(self._change, name))
        return [elements.row(list(self._boxes.values()))]

    def refresh(self) -> None:
        for name, box in self._boxes.items():
            box.value = getattr(self.experiment, name)

    def still(self) -> svg.Picture:
        return svg.paragraph(
            ", ".join(f"{LABELS[name]}: {box.value}" for name, box in self._boxes.items())
        )

    def _change(self, name: str, value: Any) -> None:
        self.experiment.update(**{name: value})


def _box(name: str) -> ipw.Widget:
    if name == "method":
        return elements.lazy(ipw.Dropdown)(options=METHODS, description=LABELS[name])
    if name in ("paths", "seed"):
        return elements.lazy(ipw.IntText)(description=LABELS[name])
    return elements.NumberBox(description=LABELS[name])
