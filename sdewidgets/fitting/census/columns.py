"""Choose a table's columns of times and of counts, and the rows that hold data."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from sdewidgets.model.checks import shown, suggestion

from . import spelling
from .grid import Cell, ChoiceError, Row, listed
from .layout import Table, cell_at
from .spelling import folded, is_figure, is_gap

_ROW_NUMBERS = re.compile(r"column 1|unnamed: 0|i|id|index|no\.?|nr\.?|#|row|obs|x|\.\.\.1")


def named(table: Table, name: str, argument: str) -> int:
    """The column of a name. Case and accents matter only between two that are otherwise alike."""
    if name in table.names:
        return table.names.index(name)
    alike = re.compile(re.escape(folded(name)) + r"(?: \((?:column|series) \d+\))?")
    found = [other for other in table.names if alike.fullmatch(folded(other))]
    if len(found) == 1:
        return table.names.index(found[0])
    kind = "row" if table.across else "column"
    if found:
        message = f"more than one {kind} is called {shown(name)}. Choose from {listed(found)}."
        raise ChoiceError(message, argument, found)
    hint = suggestion(name, table.names)
    hint = f"{hint} " * hint.startswith("Did") + f"It has {listed(table.names)}."
    if not name.isascii() and table.grid.separator:
        hint += " If those are garbled, give the encoding, as in encoding='cp1250'."
    raise ChoiceError(f"it has no {kind} {shown(name)}. {hint}", argument, table.names)


def time_column(table: Table, taken: Sequence[int]) -> int:
    """The only column whose name or content says that it holds the times."""
    content = {i: cells for i, cells in _content(table).items() if i not in taken}
    free = [index for index, cells in content.items() if any(map(_resembles_figure, cells))]
    likely = [
        index
        for index, cells in content.items()
        if (cells and spelling.time_kind(table.names[index])) or _is_calendar(cells)
    ]
    if len(likely) == 1:
        return likely[0]
    names = [table.names[index] for index in likely or free]
    if len(names) + len(taken) < 2 or not names:
        raise ValueError(f"it has no column of times among {listed(table.names)}. Add one.")
    example = f"time={shown(names[0])}"
    parts = [name for part in ("year", "month", "day") for name in names if folded(name) == part]
    if [folded(name) for name in parts[:2]] == ["year", "month"]:
        example += f", or join them with time={parts!r}"
    raise ChoiceError(
        f"the times could be in {listed(names)}. Say which, as in {example}.", "time", names
    )


def count_column(table: Table, taken: Sequence[int]) -> int:
    """The only column left that could hold counts, by its content or by its name."""
    free = [
        index
        for index, cells in _content(table).items()
        if index not in taken
        and not _numbers_the_rows(table, index)
        and (_may_be_counts(cells) or spelling.COUNT_NAME.fullmatch(folded(table.names[index])))
    ]
    if len(free) == 1:
        return free[0]
    names = [table.names[index] for index in free]
    if not names:
        raise ValueError(f"it has no column of counts among {listed(table.names)}.")
    raise ChoiceError(
        f"the counts could be in {listed(names)}. Say which belongs to each species of the "
        f"model, as in counts={{'x': {shown(names[0])}}}.",
        "counts",
        names,
    )


def _content(table: Table) -> dict[int, list[Cell]]:
    """Each column's cells, without its gaps and without the rows that are only words."""
    rows = [row for row in table.rows if any(map(is_figure, row))]
    return {
        index: [cell for row in rows if not is_gap(cell := cell_at(row, index))]
        for index in range(len(table.names))
    }


def _may_be_counts(cells: list[Cell]) -> bool:
    """Whether any cell is a number, or most are mistyped ones."""
    return any(map(spelling.is_number, cells)) or 2 * sum(map(_resembles_figure, cells)) > len(
        cells
    )


def _resembles_figure(cell: Cell) -> bool:
    return bool(re.match(r"\W{0,3}(?:ca?\.? ?)?\d|=", cell.text)) or is_figure(cell)


def _is_calendar(column: list[Cell]) -> bool:
    cells = [cell for cell in column if is_figure(cell)]
    if cells and all(map(spelling.is_date, cells)):
        return True
    if len(cells) < 3 or not all(map(spelling.is_year, cells)):
        return False
    steps = np.diff(np.unique([spelling.number(cell.value, ".") or 0 for cell in cells]))
    return len(steps) > 1 and np.median(steps) == 1


def _numbers_the_rows(table: Table, index: int) -> bool:
    if not _ROW_NUMBERS.fullmatch(folded(table.names[index])):
        return False
    return spelling.are_row_numbers(list(filter(is_figure, table.column(index))))


def only_where(table: Table, where: Mapping[int, str]) -> Table:
    """The rows that have a given text in each of some columns."""
    for index, wanted in where.items():
        cells = table.column(index)
        filled = [c for c, row in zip(cells, table.rows, strict=True) if spelling.figures(row) > 1]
        if blank := next((cell for cell in filled if not cell.text), None):
            raise ValueError(
                f"{table.grid.quote(blank)} does not say whether its row is of {shown(wanted)}. "
                "Fill it in."
            )
        texts = list(dict.fromkeys(cell.text for cell in filled))
        if folded(wanted) not in map(folded, texts):
            raise ChoiceError(
                f"no row has {shown(wanted)} under {shown(table.names[index])}. "
                f"Choose from {listed(texts)}.",
                "where",
                [{table.names[index]: text} for text in texts],
            )
        rows = [row for row in table.rows if folded(cell_at(row, index).text) == folded(wanted)]
        table = replace(table, rows=rows)
    return table


def data_rows(table: Table, time: int, counts: Sequence[int]) -> Table:
    """The table without its totals and footnotes. No row that may hold a count is dropped."""
    for row in table.above:
        cells = [cell_at(row, index) for index in (time, *counts)]
        if is_figure(cells[0]) and spelling.is_number(cells[1]) and len(row) == len(table.rows[0]):
            raise ValueError(
                f"{table.grid.quote(cells[0])} looks like data above the names of the columns. "
                "Move it below them, or start its row with #."
            )
    timed = [n for n, row in enumerate(table.rows) if is_figure(cell_at(row, time))]
    last = timed[-1] if timed else len(table.rows)
    # A site called N or SE does not make its row a summary.
    labels = {cell.text for n in timed for cell in table.rows[n][:time]}
    rows = []
    for position, row in enumerate(table.rows):
        when, cells = cell_at(row, time), [cell_at(row, index) for index in counts]
        counted = any(_resembles_figure(c) and not spelling.is_date(c) for c in cells)
        summary = any(spelling.is_summary(c) and c.text not in labels for c in row[: time + 1])
        if is_figure(when):
            rows.append(row)
        elif summary and not _resembles_figure(when):
            continue
        elif counted and not (position > last and _is_footnote(row, when, cells)):
            rows.append(row)  # to be reported as a bad time
        elif position < last and not is_gap(when):
            rows.append(row)
    if not rows:
        raise ValueError("it has no rows of counts.")
    return replace(table, rows=rows)


def _is_footnote(row: Row, when: Cell, counts: list[Cell]) -> bool:
    """Whether a last row is a note, though it has figures where the counts are."""
    start = next(cell.text for cell in row if cell.text)
    if re.match(r"(?i:source|note)s?\b|[*†‡]+ ?[^\W\d]", start):
        return True
    return not _resembles_figure(when) and not any(map(spelling.is_number, counts))
