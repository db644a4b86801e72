"""Read a table's times, which may be numbers, seasons, dates, or the parts of dates."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from sdewidgets.model.checks import shown

from . import spelling
from .dates import as_times, read_dates
from .grid import Cell, ChoiceError
from .layout import Table
from .numbers import read_numbers

# Also codes that are nearly dates, such as week 202052, which are then refused and not subtracted.
_COMPACT_DATE = re.compile(r"(1[89]|20)\d\d(?!00)[0-5]\d([0-3]\d)?")
_PERIODS = {"year": [100], "month": [12], "week": [52, 53], "day": [31, 366], "hour": [24]}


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
            _check_no_wrap(table, cells, times, name)
            if not decimal:
                _check_not_dates(table, cells, times, name)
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
        if "week" in spelling.folded(name) and re.fullmatch(r"\d{4}\W?\d\d?", cells[0].text):
            raise ValueError(
                f"{grid.quote(cells[0])} looks like a year and a week. Number the weeks from the "
                "first, or write each one's date."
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
    codes = [cell for cell in cells if spelling.is_gap(cell)]
    if codes and (times < 0).sum() == len(codes) and times.min() <= -99:
        raise ValueError(f"{quote(codes[0])} marks a missing time. Fill it in, or delete its row.")
    if kind == "date" and times.min() > 10_000:
        raise ValueError(
            f"{quote(cells[0])} looks like a spreadsheet's number for a date, or a code for one. "
            "Write the dates as 2020-01-31 is written, or if they count days, call the column "
            "'day'."
        )
    if unit and unit not in spelling.folded(name) and not (unit == "year" and years.all()):
        raise ValueError(
            f"{shown(name)} holds numbers, which are taken as they are. Leave `unit` out: it "
            "converts only dates."
        )


def _check_no_wrap(table: Table, cells: list[Cell], times: np.ndarray, name: str) -> None:
    """Refuse months 11, 12, 1, 2 or years 98, 99, 00, which sorting would put out of order."""
    steps, words = np.diff(times), spelling.folded(name)
    unit = "year" if spelling.time_kind(name) == "year" else words.removesuffix("s").split(" ")[0]
    if len(steps) < 2 or times.min() < 0:
        return
    # Newest first, it is a rise that breaks the order.
    steps = steps if (steps > 0).sum() >= (steps < 0).sum() else -steps
    at = int(steps.argmin())
    for period in _PERIODS.get(unit, []):
        one_drop = (steps < 0).sum() == 1 and steps[at] < -period / 2
        if one_drop and times.max() <= period and period + steps[at] <= 3 * steps.max():
            cure = "Write them with four digits" if unit == "year" else "Keep counting upward"
            raise ValueError(
                f"the {unit}s seem to start again between {table.grid.quote(cells[at])} and "
                f"{table.grid.quote(cells[at + 1])}. {cure}, or if they do not, sort the rows."
            )


def _check_not_dates(table: Table, cells: list[Cell], times: np.ndarray, name: str) -> None:
    """Ask about 2020.11 for November, and 13.05 for the 13th of May."""
    months = np.round(100 * (times % 1), 6)
    if not np.isin(months, range(1, 13)).all():
        return
    monthly = times.min() > 1500 and len(np.unique(times // 1)) < len(np.unique(times))
    if monthly or (spelling.time_kind(name) == "date" and times.max() < 32):
        raise ChoiceError(
            f"{table.grid.quote(cells[0])} may end in a month. If so, write the dates as "
            "2020-01-31 is written. If the times are decimal numbers, give their mark, as in "
            "decimal='.'.",
            "decimal",
            ".,",
        )
