"""Export an experiment as code, as data, as a figure or as a file."""

from __future__ import annotations

import base64
import html
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import ipywidgets as ipw

from sdewidgets.experiment import Experiment
from sdewidgets.model.files import safe_cell
from sdewidgets.widgets.base import elements
from sdewidgets.widgets.base.view import View

MOST_ROWS = 300_000  # a download is embedded in the page as a data: URL


class Code(View):
    """The Python that reproduces the run on screen."""

    css_class = "sw-code"
    follows = ("setup",)

    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self.start()

    def build(self) -> list[ipw.Widget]:
        self._text = elements.html()
        return [self._text]

    def refresh(self) -> None:
        self._text.value = (
            '<button class="jupyter-button sw-copy">Copy</button>'  # page.js handles its click
            f"<pre>{html.escape(self.experiment.code())}</pre>"
        )


class Export(View):
    """Buttons that each prepare a download of what is on screen."""

    css_class = "sw-export"
    follows = ("setup", "run")

    def __init__(self, experiment: Experiment) -> None:
        super().__init__(experiment)
        self.start()

    def build(self) -> list[ipw.Widget]:
        self._link = elements.html()
        files = {
            "Data (CSV)": ("paths.csv", "text/csv", self._data),
            "Figure (SVG)": ("figure.svg", "image/svg+xml", self._figure),
            "Experiment (JSON)": ("experiment.json", "application/json", self._document),
        }
        buttons = [self.button(label, partial(self._prepare, *how)) for label, how in files.items()]
        return [elements.row([*buttons, self._link])]

    def refresh(self) -> None:
        self._link.value = ""

    def _prepare(self, name: str, kind: str, make: Callable[[], str]) -> None:
        if not self.experiment.up_to_date:
            self._link.value = "There is no finished run of these values yet."
            return
        content = make().encode("utf-8")
        address = f"data:{kind};base64,{base64.b64encode(content).decode('ascii')}"
        size = max(1, round(len(content) / 1000))
        self._link.value = f'<a download="{name}" href="{address}">Download {name}</a> ({size} kB)'

    def _data(self) -> str:
        run = self.outcome.run
        if run.settings.paths * len(run.t) > MOST_ROWS:
            raise ValueError(
                f"A download holds at most {MOST_ROWS:,} rows. Use fewer paths, or write the "
                'file from code: experiment.run.to_frame().to_csv("paths.csv").'
            )
        table, census = run.to_frame(), self.outcome.setup.census
        if census is not None:  # its calendar, as on the charts
            table["t"] = (table["t"] + census.times[0]).round(9)
        for column in table.select_dtypes(exclude="number"):
            table[column] = table[column].map(safe_cell)
        return table.rename(columns=safe_cell).to_csv(index=False, lineterminator="\n")

    def _figure(self) -> str:
        return self.outermost().still().svg()

    def _document(self) -> str:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "experiment.json")
            self.experiment.save(path)
            return path.read_text(encoding="utf-8")
