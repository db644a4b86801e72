"""Read a column of dates, and turn dates into times."""

from __future__ import annotations

import calendar
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import numpy as np

from sdewidgets.model.checks import shown

from . import spelling
from .grid import Cell, ChoiceError, Grid

_DAYS = {"month": 365.25 / 12, "week": 7, "day": 1, "hour": 1 / 24}
UNITS = ("year", *_DAYS)
_ORDERS = {"dmy": "%d %m %Y", "mdy": "%m %d %Y"}
_PLAIN = ("%Y %m %d", "%Y %m", "%m %Y", "%d %b %Y", "%b %d %Y", "%b %Y", "%Y %b %d", "%Y %b")
_SHORT_YEARS = ("%d %m %y", "%m %d %y", "%y %m %d", "%d %b %y", "%b %y")


def read_dates(grid: Grid, cells: list[Cell], date_format: str | None) -> list[datetime]:
    """The dates of a column, if only one order of day and month fits them all."""
    if date_format:
        readings = [[_by_format(cell, date_format) for cell in cells]]
    else:
        readings = [[_by_order(cell, order) for cell in cells] for order in _ORDERS.values()]
    whole = [[date for date in dates if date] for dates in readings if all(dates)]
    if not whole:
        raise _unreadable(grid, cells, readings, date_format)
    if whole[0] != whole[-1]:
        index = next(n for n, date in enumerate(whole[0]) if date != whole[1][n])
        first, second = (f"{dates[index].day} {dates[index]:%B %Y}" for dates in whole)
        formats = [_as_typed(cells[index], order) for order in _ORDERS.values()]
        raise ChoiceError(
            f"{grid.quote(cells[index])} could be {first} or {second}. Give "
            f"date_format={formats[0]!r} for the first, or date_format={formats[1]!r} for the "
            "second.",
            "date_format",
            formats,
        )
    for cell, date in zip(cells, whole[0], strict=True):
        if "%y" in (date_format or "") and date > datetime.now():
            raise ValueError(
                f"{grid.quote(cell)} would be in {date.year}. Write the years with four digits."
            )
    # A spreadsheet set to the other order converts the dates that it can, and leaves the rest.
    converted = [cell.value for cell in cells if isinstance(cell.value, datetime)]
    left = [cell for cell in cells if re.match(r"\d\d?[-/.]\d\d?[-/.]", cell.text)]
    if (
        len(converted) > 1
        and all(1904 <= date.year <= 1906 for date in converted)
        and grid.workbook
    ):
        raise ValueError(
            f"{grid.quote(cells[0])} looks like a year that a spreadsheet shows as a date. Format "
            "the column as numbers, or if the dates are real, save it as CSV."
        )
    if converted and left and all(date.day <= 12 for date in converted):
        raise ValueError(
            f"{grid.quote(left[0])} is text among dates, whose days and months the spreadsheet "
            "may have swapped. Check them, and write them all as 2020-01-31 is written."
        )
    return whole[0]


def _unreadable(
    grid: Grid, cells: list[Cell], readings: list[list[datetime | None]], date_format: str | None
) -> ValueError:
    cell = cells[min(readings, key=lambda dates: dates.count(None)).index(None)]
    if date_format:
        return ValueError(f"{grid.quote(cell)} is not a date of the form {shown(date_format)}.")
    short = [form for form in _SHORT_YEARS if all(_by_order(c, form) for c in cells)]
    formats = [_as_typed(cell, form) for form in short]
    if formats:
        return ChoiceError(
            f"{grid.quote(cell)} has no year of four digits. Write the years in full, or give "
            f"{' or '.join(f'date_format={form!r}' for form in formats)}.",
            "date_format",
            formats,
        )
    return ValueError(
        f"{grid.quote(cell)} is not a date like the others. Correct it, or give their form, as in "
        "date_format='%d/%m/%Y'."
    )


def _as_typed(cell: Cell, form: str) -> str:
    mark = re.search(r"\W+", cell.text)
    return form.replace(" ", mark[0] if mark else "")


def _naive(date: datetime) -> datetime:
    if date.tzinfo:
        date = date.astimezone(UTC)
    return datetime.combine(date.date(), date.time())


def _without_clock(text: str) -> tuple[str, timedelta]:
    match = re.search(spelling.CLOCK + "$", text, re.IGNORECASE)
    if not match:
        return text, timedelta()
    hours, minutes, seconds = [*map(int, match[1].split(":")), 0][:3]
    if match[3]:
        hours = hours % 12 + 12 * (match[3].lower() == "pm")
    return text[: match.start()], timedelta(hours=hours, minutes=minutes, seconds=seconds)


def _by_format(cell: Cell, form: str) -> datetime | None:
    if isinstance(cell.value, datetime):
        return _naive(cell.value)
    for text, clock in ((cell.text, timedelta()), _without_clock(cell.text)):
        with suppress(ValueError, OverflowError, re.error):
            return _naive(datetime.strptime(text, form)) + clock
    return None


def _by_order(cell: Cell, order: str) -> datetime | None:
    if isinstance(cell.value, datetime):
        return _naive(cell.value)
    with suppress(ValueError, OverflowError):
        return _naive(datetime.fromisoformat(cell.text))
    text, clock = _without_clock(cell.text.lower())
    text = re.sub(rf"^{spelling.WEEKDAY}|(?<=\d)(st|nd|rd|th)\b", "", text)
    text = re.sub(r"^(\d{4})(\d\d)$", r"\1 \2", text)
    text = " ".join(w if w.isdigit() else w[:3] for w in re.findall(r"\d+|[^\W\d]+", text))
    for form in (order, *_PLAIN):
        with suppress(ValueError, OverflowError):
            return datetime.strptime(text, form) + clock
    return None


def as_times(dates: list[datetime], unit: str | None, example: str) -> tuple[np.ndarray, str]:
    """Dates as calendar years, or as other units since the first; and what to call them."""
    first = min(dates)
    days = np.array([(date - first) / timedelta(days=1) for date in dates])
    if unit is None:
        steps = np.diff(np.unique(days))
        if not len(steps) or np.median(steps) < 330:
            raise ChoiceError(
                f"its times are dates, such as {example}. Give the unit of time of the model's "
                "rates: unit='year', 'month', 'week', 'day' or 'hour'.",
                "unit",
                UNITS,
            )
        unit = "year"
    # Counts on the same day of each month are whole months apart, whatever the months' lengths.
    monthly = len({date.time() for date in dates}) == 1 and (
        len({date.day for date in dates}) == 1
        or all(date.day == calendar.monthrange(date.year, date.month)[1] for date in dates)
    )
    months = np.array([12 * (d.year - first.year) + d.month - first.month for d in dates], float)
    if unit == "year":
        years = _year(first) + months / 12 if monthly else np.array(list(map(_year, dates)))
        return years, "year"
    start = first.isoformat(" ", "minutes").removesuffix(" 00:00")
    return months if monthly and unit == "month" else days / _DAYS[unit], f"{unit}s since {start}"


def _year(date: datetime) -> float:
    length = timedelta(days=365 + calendar.isleap(date.year))
    return date.year + (date - datetime(date.year, 1, 1)) / length
