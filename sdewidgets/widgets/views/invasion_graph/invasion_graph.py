"""The invasion table as a diagram, with its rates beside it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import ipywidgets as ipw

from sdewidgets.analysis import InvasionTable
from sdewidgets.analysis.estimated.budget import DEFAULT_PATHS
from sdewidgets.analysis.estimated.invasion_rate import RECOVERS, TOO_CLOSE
from sdewidgets.engine import Run
from sdewidgets.experiment import Experiment, Watch
from sdewidgets.model import Model
from sdewidgets.model.checks import whole_number
from sdewidgets.model.text.typeset import html_text
from sdewidgets.widgets.base import elements
from sdewidgets.widgets.base.background import BackgroundResults
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.drawing.legend import Entry, Legend
from sdewidgets.widgets.views import verdicts
from sdewidgets.widgets.views.gauge.estimates import Inputs, tables

from .arrows import arrows
from .diagram import (
    ALL_UP_TO,
    END_COLOUR,
    MOST_COMMUNITIES,
    description,
    diagram,
    group_colour,
    is_end,
    named,
)

MOST_PATHS = 1000


class _Cell(NamedTuple):
    """A rate's text, that of its old value if the outcome has changed, and its outcome."""

    rate: str = ""
    was: str = ""
    outcome: str = ""


class InvasionGraph(View):
    """The communities that can persist, with an arrow wherever a rare group can invade one.

    It draws an `invasion_table`, which is not a proof. Each rate is found as a `ThresholdGauge`
    finds it. An explorer calls this view ``"invasion_graph"``.

    - The communities stand in rows, with the largest at the top. One that nothing can invade is
      filled.
    - An arrow has the colour of a group that grows when rare. It leads to a community that is
      drawn from the residents and the invader, and that none of the excluded groups can invade.
    - Whatever depends on a rate with no clear sign is dashed. A button estimates such rates again
      with more paths.
    - The table has each rate with its 95% confidence interval. If there is an earlier run to
      compare with, a rate whose outcome has changed has its old value in brackets.

    Parameters
    ----------
    source : Model or Experiment
        The model, or an experiment to share with other views.
    paths : int
        The number of paths for each simulated rate, at least 2. A rate whose sign they leave in
        doubt gets 64, as on a gauge.

    Attributes
    ----------
    table : InvasionTable or None
        The table that is drawn, or None until there is one.

    References
    ----------
    This is the invasion graph of Hofbauer and Schreiber (2022), for one invader at a time.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> view = sw.InvasionGraph(sw.models.rock_paper_scissors())
    >>> view.close()
    """

    css_class = "sw-invasions"
    debounced = True
    still_patience = 5

    def __init__(self, source: Model | Experiment, *, paths: int = 16) -> None:
        super().__init__(source)
        self._paths = whole_number(paths, "paths", least=2)
        self.table: InvasionTable | None = None
        self.start()

    def build(self) -> list[ipw.Widget]:
        self._tables = BackgroundResults(self, _tables, "Estimating the invasion rates")
        self._headline = elements.html("", "sw-picture", "sw-grow")
        self._diagram = elements.html("", "sw-picture", "sw-graph")
        self._rates = elements.html("", "sw-picture", "sw-rate-table")
        self._legend, self._footer = Legend(), elements.html("", "sw-note")
        self._still: tuple[str, list[svg.Picture], list[str]] = "", [], []
        self._refined: tuple[Run | None, int] = None, self._paths
        self._more = self.button("Estimate with more paths", self._use_more_paths)
        self._more.add_class("sw-hidden")
        stage = elements.row([self._diagram, self._rates], "sw-graph-row")
        head = elements.row([self._headline, self._more])
        return [head, self._tables.note, stage, self._legend, self._footer]

    def refresh(self) -> None:
        run, earlier = self.outcome.run, self.earlier()
        paths = self._refined[1] if self._refined[0] is run else self._paths
        requests = [(Inputs.of(run), paths)]
        if earlier and Inputs.of(earlier[1]) != Inputs.of(run):
            requests.append((Inputs.of(earlier[1]), self._paths))
        table, *old = self._tables.request(*requests)
        # A complete graph stays, faded, until the next is complete, so that the change is seen.
        if table is None or (not table.complete and self.table and self.table.complete):
            return
        self.table, model = table, run.model
        rates = [rate for each in table.communities for rate in each.rates]
        close = any(r.outcome == TOO_CLOSE and r.method == "simulation" for r in rates)
        offered = close and table.complete and paths < MOST_PATHS
        elements.set_class(self._more, "sw-hidden", not offered)
        rows = _rows(table, old[0] if old and old[0] and old[0].complete else None)
        picture = diagram(model, table)
        notes = self._notes(run, table, drawn=bool(picture.height))
        if earlier and any(cell.was for _, cells in rows for cell in cells):
            notes.append(
                f"Where an outcome has changed, its old rate ({earlier[0]}) is in brackets."
            )
        if len({rate.method for rate in rates}) > 1:
            notes.append("A rate with no interval is computed, and has no sampling error.")
        if paths != self._paths:
            notes.append(f"Each simulated rate is from {paths} paths.")
        sentence = " ".join(finding.for_screen for finding in table.findings)
        if table.complete:
            sentence = f"{verdicts.source(*rates).capitalize()}: {sentence}"
        self._headline.value = f'<div role="status">{html_text(sentence)}</div>'
        drawing = svg.inline(picture.body, picture.width, picture.height, description(table))
        self._diagram.value = f'<div class="sw-scrolls">{drawing}</div>' if picture.height else ""
        self._rates.value = _as_html(model, table, rows)
        self._legend.show(_entries(model, table) if picture.height else [])
        self._footer.value = html_text(" ".join(notes))
        self._still = sentence, [picture, _as_picture(table, rows)], notes

    def still(self) -> svg.Picture:
        if self._tables.message:
            return svg.paragraph(self._tables.message)
        sentence, pictures, notes = self._still
        fits = sum(each.width + svg.GAP for each in pictures) <= svg.page_width() + svg.GAP
        middle = (svg.beside if fits else svg.stack)(map(svg.fitted, pictures))
        return svg.stack(
            [svg.paragraph(sentence), middle, self._legend.still(), svg.paragraph(*notes)], gap=10
        )

    def _use_more_paths(self) -> None:
        """This holds for the present run only, or every later change would take as long."""
        run, (refined, paths) = self.outcome.run, self._refined
        self._refined = run, 4 * (paths if refined is run else max(self._paths, DEFAULT_PATHS))
        self.redraw()

    def _notes(self, run: Run, table: InvasionTable, drawn: bool) -> list[str]:
        reached, notes = {arrow.target for arrow in arrows(table)}, []
        if drawn and reached:
            notes.append("An arrow has the invader's colour, and leads to the next community.")
        if not drawn and table.communities:
            count = len(table.communities)
            notes.append(f"A diagram holds up to {MOST_COMMUNITIES} communities, not {count}.")
        if drawn and None in reached:
            notes.append("An arrow to “?” leads to no community that is known to persist.")
        for community in table.communities:
            if not community.from_rarity and not is_end(table, community):
                notes.append(f"({named(community.names)}) persists only from a high enough start.")
            elif (
                community.from_rarity
                and community.groups
                and table.complete
                and (frozenset(community.groups) not in reached)
            ):
                notes.append(f"No single invasion leads to ({named(community.names)}).")
        if run.settings.schedule is not None:
            notes.append(f"{verdicts.PAINTED}.")
        return notes


def _tables(request: tuple[Inputs, int], watch: Watch) -> Iterator[InvasionTable]:
    return tables(*request, watch)


def _entries(model: Model, table: InvasionTable) -> list[Entry]:
    entries = []
    for group in table.groups:
        name = elements.title(model, group[0]) if len(group) == 1 else named(group)
        entries.append(Entry(name, group_colour(model, group)))
    if not all(a.is_sure for a in arrows(table)) or not all(c.is_sure for c in table.communities):
        entries.append(Entry("uncertain", shape="dashed"))
    count = len(table.groups)
    if count <= ALL_UP_TO and len(table.communities) < 2**count:
        entries.append(
            Entry("cannot persist" if table.complete else "not yet known", shape="dotted")
        )
    if table.end_states:
        entries.append(Entry("end state: nothing invades it", END_COLOUR, "block"))
    return entries


def _rows(table: InvasionTable, earlier: InvasionTable | None) -> list[tuple[str, list[_Cell]]]:
    """Each community that lacks a group, the largest first, with a cell for each group."""
    old = {(c.groups, r.group): r for c in earlier.communities for r in c.rates} if earlier else {}
    rows = []
    for community in sorted(table.communities, key=lambda each: -len(each.groups)):
        cells = dict.fromkeys(table.groups, _Cell())
        for rate in community.rates:
            before = old.get((community.groups, rate.group), rate)
            was = "" if before.outcome == rate.outcome else f" ({verdicts.rate_text(before)})"
            cells[rate.group] = _Cell(verdicts.rate_text(rate), was, rate.outcome)
        if community.rates:
            rows.append((named(community.names), list(cells.values())))
    return rows


def _caption(table: InvasionTable) -> str:
    rates = (rate for each in table.communities for rate in each.rates)
    is_computed = verdicts.source(*rates) == verdicts.COMPUTED
    return "Invasion rate" if is_computed else "Invasion rate, with its 95% confidence interval"


def _as_html(model: Model, table: InvasionTable, rows: list[tuple[str, list[_Cell]]]) -> str:
    def data(cell: _Cell) -> str:
        tone = verdicts.TONES.get(cell.outcome, "")
        rate = f'<span title="{cell.outcome}">{cell.rate}</span>'
        return f'<td class="sw-{tone}">{rate}{cell.was}</td>' if tone else "<td></td>"

    heads = "".join(
        f'<th scope="col">{elements.swatch(group_colour(model, g), "dot")}'
        f"{html_text(named(g))}</th>"
        for g in table.groups
    )
    body = "".join(
        f'<tr><th scope="row">{html_text(name)}</th>{"".join(map(data, cells))}</tr>'
        for name, cells in rows
    )
    return (
        f'<div class="sw-scrolls"><table><caption>{_caption(table)}</caption>'
        f'<tr><th scope="col">residents</th>{heads}</tr>{body}</table></div>'
    )


def _as_picture(table: InvasionTable, rows: list[tuple[str, list[_Cell]]]) -> svg.Picture:
    lines = [[_Cell("residents"), *(_Cell(named(group)) for group in table.groups)]]
    lines += [[_Cell(name), *cells] for name, cells in rows]
    body, x = svg.text(0, 13, _caption(table), font_weight="bold"), 0.0
    for column in zip(*lines, strict=True):
        for index, (rate, was, outcome) in enumerate(column):
            weight = "bold" if outcome == RECOVERS else "normal"
            body += svg.text(x, 37 + 21 * index, rate + was, font_size=12, font_weight=weight)
        x += 12 + 6.2 * max(len(cell.rate + cell.was) for cell in column)
    body += f'<path d="M0 43H{x:.0f}" stroke="#999"/>'
    return svg.Picture(body, 24 + 21 * len(lines), max(x, 310))
