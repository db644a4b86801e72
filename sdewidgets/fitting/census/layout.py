"""Find the table in a grid: the names of its columns, and the rows below them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from . import spelling
from .grid import Cell, Grid, Row, check_size
from .spelling import figures, folded, is_figure, is_number, time_kind


@dataclass(frozen=True)
class Table:
    """Named columns, with time running down them. Footnotes are still among the rows."""

    grid: Grid
    names: list[str]
    rows: list[Row]
    above: list[Row] = field(default_factory=list)  # what was taken for titles
    across: bool = False  # whether the times ran across the file; they are now the first column

    def column(self, index: int) -> list[Cell]:
        return [cell_at(row, index) for row in self.rows]


def cell_at(row: Row, index: int) -> Cell:
    return row[index] if index < len(row) else Cell("", row[0].row, index)


def find_table(grid: Grid, wanted: Sequence[str]) -> Table:
    """The table in a grid. The `wanted` names help to tell the header from its neighbours."""
    if not grid.rows:
        raise ValueError("it is empty.")
    if grid.headed:
        header, *body = grid.rows
        if _holds_times(header, body):
            return _across(grid, header, body)
        return _table(grid, [cell.text for cell in header], body, [])
    known = {folded(name) for name in wanted}
    rows = [row for row in grid.rows if not spelling.is_comment(row[0].text)]
    # A header may be written as a comment, or start with a column called "#".
    for candidates in (rows, _with_commented_header(grid.rows)):
        for index, row in enumerate(candidates[:500]):
            below = candidates[index + 1 : index + 200]
            if _is_header(row, below, known, grid) and not _holds_times(row, below):
                return _down(grid, candidates[: index + 1], candidates[index + 1 :], known)
    for index, row in enumerate(rows[:500]):
        if _holds_times(row, rows[index + 1 : index + 200], known):
            return _across(grid, row, rows[index + 1 :])
    start = next((index for index, row in enumerate(rows) if figures(row) > 1), None)
    if start is None:
        for index, row in enumerate(rows[:500], 1):
            if len(row) > 1 and _familiar(row, known) and any(map(figures, rows[index:][:200])):
                return _down(grid, rows[:index], rows[index:], known)  # to name the cell at fault
        raise ValueError(
            "no row holds both a time and a count. It needs a column of each, as in "
            "'year,count' above '2020,45'. If it has them, give the separator, as in separator=';'."
        )
    while start and _is_faulty_data(rows[start - 1]):
        start -= 1
    if start and sum(bool(cell.text) for cell in rows[start - 1]) > 1:
        return _down(grid, rows[:start], rows[start:], known)
    width = Counter(len(row) for row in rows[start:] if figures(row) > 1).most_common(1)[0][0]
    _check_lengths(grid, width, rows[start:])
    return _table(grid, [""] * width, rows[start:], rows[:start])


def _is_faulty_data(row: Row) -> bool:
    """Whether a row with one figure is data with a gap or a slip, and so not a header."""
    others = [cell for cell in row if cell.text and not is_figure(cell)]
    slips = all(spelling.is_gap(cell) or re.search(r"\d{4}", cell.text) for cell in others)
    return is_figure(row[0]) or (figures(row) > 0 and bool(others) and slips)


def _with_commented_header(rows: list[Row]) -> list[Row]:
    kept = []
    for row, below in zip(rows, [*rows[1:], rows[-1]], strict=True):
        if not spelling.is_comment(row[0].text):
            kept.append(row)
        elif len(row) == len(below) and figures(below) and not figures(row):
            kept.append([row[0]._replace(value=row[0].text.lstrip("#/ ")), *row[1:]])
    return kept


def _familiar(row: Row, known: set[str]) -> int:
    return sum(folded(cell.text) in known or bool(time_kind(cell.text)) for cell in row)


def _is_header(row: Row, below: list[Row], known: set[str], grid: Grid) -> bool:
    """Whether a row names the figures that start just below it."""
    if not below or not figures(below[0]) or len(row) < 2:
        return False
    first = next((other for other in below if not figures(other) or figures(other) > 1), [])
    if not figures(first):
        return False
    if figures(row):  # such as sites that are known by numbers
        return any(
            not is_figure(cell) and time_kind(cell.text) and is_figure(cell_at(below[0], index))
            for index, cell in enumerate(row)
        )
    unnamed = sum(is_figure(cell) and not cell_at(row, cell.column).text for cell in first[1:])
    if _holds_times(first, below[1:]) and first is below[0] and not _familiar(row, known):
        return False
    if grid.separator == " " and len(row) > len(first) and not _familiar(row, known):
        return False
    return not unnamed or (sum(bool(c.text) for c in row) > 1 and _familiar(row, known) > 0)


def _down(grid: Grid, top: list[Row], body: list[Row], known: set[str]) -> Table:
    *above, header = top
    upper = above[-1] if above and not figures(above[-1]) else []
    # A title is one cell, or in a file separated by spaces any number of words.
    if sum(bool(cell.text) for cell in upper) < 2 or (grid.separator and len(upper) != len(header)):
        upper = []
    names = [cell.text for cell in header]
    if upper:
        complete = all(cell_at(upper, cell.column).text for cell in header if cell.text)
        bracketed = all(name[:1] in "([" for name in names)
        if complete and (bracketed or _familiar(upper, known) > _familiar(header, known)):
            names = [cell.text for cell in upper]  # the lower row gives units
        else:
            names = _with_groups(names, upper)
    repeats = ([cell.text for cell in header], names)
    body = [row for row in body if [cell.text for cell in row] not in repeats]
    if grid.separator:
        if _has_row_names(grid, names, body):
            names = ["", *names]
        _check_lengths(grid, len(names), body)
    else:
        names += [""] * (max(map(len, body), default=0) - len(names))
    return _table(grid, names, body, above)


def _with_groups(names: list[str], groups: Row) -> list[str]:
    """Complete the blank and the repeated names from the row above them."""
    uses, group, result = Counter(names), "", []
    for index, name in enumerate(names):
        own = cell_at(groups, index).text
        group = own or group
        result.append(own if not name else f"{group} {name}".strip() if uses[name] > 1 else name)
    return result


def _has_row_names(grid: Grid, names: list[str], body: list[Row]) -> bool:
    """Whether each row starts with a name that has no heading, as R writes a table."""
    data = [row for row in body if figures(row) > 1]
    if any(len(row) != len(names) + 1 for row in data) or not any(row[-1].text for row in data):
        return False
    firsts = [row[0] for row in data]
    if not any(map(is_number, firsts)):
        return not time_kind(names[0]) or not any(map(is_figure, firsts))
    # A comma inside each count would also make each row one cell longer.
    counted = spelling.are_row_numbers(firsts)
    quoted = all(cell.row in grid.quoted_first for cell in firsts)
    return quoted or (counted and all(spelling.is_year(row[1]) for row in data))


def _check_lengths(grid: Grid, width: int, body: list[Row]) -> None:
    """Refuse a row whose cells may have slipped into the wrong columns."""
    data = [row for row in body if figures(row[: width + 1]) > 1 and any(map(is_figure, row[:2]))]
    data += [
        row for row in body if len(row) > width and figures(row) > 2 and row[-1].text.isdigit()
    ]
    regular = [row for row in data if len(row) == width]
    ends_in_figures = any(is_figure(row[-1]) for row in regular)
    for row in data:
        if len(row) > width:
            last, extra = row[width - 1], row[width:]
            in_a_note = bool(last.text) and not is_figure(last) and not spelling.is_gap(last)
            stray = not figures(extra) and (
                ends_in_figures or not is_figure(last) or not (regular or extra[0].text)
            )
            slipped = not (stray or (in_a_note and not ends_in_figures))
            cure = "If a number holds the separator, as 1,200 may, put it in double quotes."
        else:
            slipped = (
                len(row) < width and grid.separator == " " and (ends_in_figures or not regular)
            )
            cure = "Write NA for a missing count, and put a name with spaces in double quotes."
        if slipped:
            raise ValueError(
                f"line {row[0].row} has {len(row)} cells, but the table has {width} columns. {cure}"
            )


def _as_time(cell: Cell) -> Cell:
    """R puts an X before a name that is a year."""
    return cell._replace(value=cell.text[1:]) if re.fullmatch(r"[XY]\d{4}", cell.text) else cell


def _holds_times(
    row: Row, below: list[Row], known: frozenset[str] | set[str] = frozenset()
) -> bool:
    """Whether a row gives the times of the columns, above a row for each population."""
    cells = list(map(_as_time, row))
    times = [cell for cell in cells if is_figure(cell)]
    if len(times) < 2 or not below:
        return False
    labels = cells[: times[0].column]
    words = [c for c in labels if time_kind(c.text) or folded(c.text) in known]
    if words:
        return not any(is_figure(cell_at(other, c.column)) for c in words for other in below)
    calendar = all(map(spelling.is_year, times)) or all(map(spelling.is_date, times))
    if not calendar or len(times) < 3 or len({cell.text for cell in times}) < len(times):
        return False
    # Counts can look like years, and then the rows below do so too.
    return bool(labels) or not all(spelling.is_year(other[0]) for other in below)


def _across(grid: Grid, header: Row, body: list[Row]) -> Table:
    header = list(map(_as_time, header))
    start = next(cell.column for cell in header if is_figure(cell))
    numbers = start and any(is_number(cell_at(row, start - 1)) for row in body)
    if numbers and re.search(r"\d", header[start - 1].text):
        start -= 1  # a mistyped time, to be reported with the others
    for row in body:
        years = [spelling.number(cell.value, ".") or 0 for cell in row if spelling.is_year(cell)]
        rising = len(years) > 2 and all(b - a == 1 for a, b in pairwise(years))
        if rising or (time_kind(row[0].text) and folded(row[0].text) == folded(header[0].text)):
            raise ValueError(
                f"{grid.quote(cell_at(row, start))} starts a second row of times. Put all the "
                "times in one row, or give each table a file of its own."
            )
    if grid.separator:
        _check_lengths(grid, len(header), body)
    body = [row for row in body if any(re.search(r"\d", cell.text) for cell in row[start:])]
    labels = [
        " ".join(cell.text for cell in row[:start] if cell.text) or f"row {row[0].row}"
        for row in body
    ]
    width = max(map(len, [header, *body]))
    check_size(width * len(body))
    rows = [[cell_at(row, index) for row in (header, *body)] for index in range(start, width)]
    corner = header[start - 1].text if start else ""
    yearly = all(map(spelling.is_year, filter(is_figure, header)))
    name = corner if time_kind(corner) else "year" if yearly else "time"
    return Table(grid, _distinct([name, *labels], "series"), rows, across=True)


def _table(grid: Grid, names: list[str], body: list[Row], above: list[Row]) -> Table:
    check_size(len(names) * len(body))
    return Table(grid, _distinct(names, "column"), body, above)


def _distinct(names: list[str], kind: str) -> list[str]:
    uses, first = Counter(names), int(kind == "column")
    return [
        f"{kind} {n}" if not name else f"{name} ({kind} {n})" if uses[name] > 1 else name
        for n, name in enumerate(names, first)
    ]
