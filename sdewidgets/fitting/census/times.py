"""Read a table's times, which may be numbers, seasons, dates, or the parts of dates."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from sdewidgets.model.checks import shown

from . import spelling
from .dates import as_times, read_dates
from .grid import Cell
from .layout import Table
from .numbers import read_numbers

_COMPACT_DATE = re.compile(r"(1[5-9]|2[01])\d\d(0[1-9]|1[0-2])([0-3]\d)?")


def read_times(
    table: Table,
    columns: Sequence[int],
    *,
    unit: str | None,
    decimal: str | None,
    date_format: str | None,
) -> tuple[np.ndarray, str]:
    """A time for each row, and what to call the times."""
    grid, name = table.grid, table.names[columns[0]]
    cells = table.column(columns[0]) if len(columns) == 1 else _joined(table, columns)
    if not date_format and len(columns) == 1:
        cells = _seasons_as_years(cells)
        for cell in cells:
            if not spelling.is_figure(cell):
                raise ValueError(
                    f"{grid.quote(cell)} is not a time. Write a number or a date there, or if "
                    "it is a note, delete it or start its row with #."
                )
        compact = all(_COMPACT_DATE.fullmatch(cell.text) for cell in cells)
        if not compact and all(map(spelling.is_number, cells)):
            times = read_numbers(table, cells, decimal)
            _check_numbers(table, cells, times, name, unit)
            unnamed = re.fullmatch(r"column \d+|index|\d+", name)
            years = all(map(spelling.is_year, cells))
            return times, name if not unnamed else "year" if years else "time"
        odd = [cell for cell in cells if not spelling.is_date(cell)]
        if not compact and odd:
            date = next(filter(spelling.is_date, cells))
            raise ValueError(
                f"{grid.quote(date)} is a date, but {grid.quote(odd[0])} a number. Write all the "
                "times in one way."
            )
    return as_times(read_dates(grid, cells, date_format), unit, grid.quote(cells[0]))


def _joined(table: Table, columns: Sequence[int]) -> list[Cell]:
    """Dates from columns of years, months and perhaps days."""
    cells = []
    for parts in zip(*map(table.column, columns), strict=True):
        for part in parts:
            if not part.text or (part is parts[0] and not spelling.is_year(part)):
                raise ValueError(
                    f"{table.grid.quote(part)} does not fit a date whose columns are the year, "
                    "the month and the day, in that order."
                )
        cells.append(parts[0]._replace(value="-".join(part.text for part in parts)))
    return cells


def _seasons_as_years(cells: list[Cell]) -> list[Cell]:
    """Winters such as 2019/20, as the years in which they start."""
    years = []
    for cell in cells:
        match = re.fullmatch(r"(\d{4})[-/–](\d\d|\d{4})", cell.text)
        if not match or not str(int(match[1]) + 1).endswith(match[2]):
            return cells
        years.append(cell._replace(value=match[1]))
    return years


def _check_numbers(
    table: Table, cells: list[Cell], times: np.ndarray, name: str, unit: str | None
) -> None:
    """Refuse numbers that are probably not the times that they seem."""
    quote, kind = table.grid.quote, spelling.time_kind(name)
    years = (times >= 1500) & (times <= 2200)
    if years.mean() > 0.5:
        strays = np.abs(times - np.median(times)) > max(300, 5 * np.ptp(times[years]))
        if strays.any():
            raise ValueError(
                f"{quote(cells[strays.argmax()])} is far from the other years. Correct it, or "
                "delete it if it is no year."
            )
    wraps = times.min() < 30 and 70 < times.max() < 100 and np.diff(np.sort(times)).max() > 40
    if kind == "year" and wraps and (np.abs(np.diff(times)) > 70).any():
        raise ValueError(
            f"{quote(cells[times.argmin()])} may come after {quote(cells[times.argmax()])}. Write "
            "the years with four digits."
        )
    if kind == "date" and times.min() > 10_000 and times.max() < 80_000:
        raise ValueError(
            f"{quote(cells[0])} looks like a spreadsheet's number for a date. Format the column "
            "as dates and save it again, or call it 'day'."
        )
    if unit and unit not in spelling.folded(name) and not (unit == "year" and years.all()):
        raise ValueError(
            f"{shown(name)} holds numbers, which are taken as they are. Leave `unit` out: it "
            "converts only dates."
        )
