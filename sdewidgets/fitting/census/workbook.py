"""Turn a sheet of an xlsx workbook into cells."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from typing import Any

import openpyxl
from openpyxl.utils import get_column_letter

from sdewidgets.model.checks import shown

from . import spelling
from .grid import Cell, ChoiceError, Grid, Row, Value, check_size, listed, tidy

UNPACKED_BYTES = 20_000_000
LAST_ROW = 2**20  # Excel's own


def read_sheet(raw: bytes, sheet: str | None) -> Grid:
    """The named sheet, or else the only one that holds rows of figures."""
    _check_archive(raw)
    # openpyxl warns of each feature that it would drop on saving.
    with warnings.catch_warnings(action="ignore"):
        with _damage_reported():
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(raw), read_only=True)
        with closing(book), closing(formulas):
            titles = [page.title for page in book.worksheets]
            if sheet is not None:
                titles = [_named(sheet, titles)]
            pages: dict[str, list[Row]] = {}
            size = 0
            for title in titles:
                pages[title] = []
                for row in _rows(book[title], formulas[title]):
                    check_size(size := size + len(row))
                    if any(cell.text for cell in row):
                        pages[title].append(row)
    tables = [title for title, rows in pages.items() if any(spelling.figures(r) > 1 for r in rows)]
    if len(tables) > 1:
        raise ChoiceError(
            f"the sheets {listed(tables)} all hold figures. Choose one, as in "
            f"sheet={shown(tables[0])}.",
            "sheet",
            tables,
        )
    if not titles:
        raise ValueError("it has no sheet of cells.")
    title = (tables or titles)[0]
    return Grid(
        pages[title],
        lambda cell: f"cell {get_column_letter(cell.column + 1)}{cell.row} of {shown(title)}",
        workbook=True,
    )


def _named(sheet: str, titles: list[str]) -> str:
    same = [title for title in titles if spelling.folded(title) == spelling.folded(sheet)]
    if sheet in titles or len(same) == 1:
        return sheet if sheet in titles else same[0]
    raise ChoiceError(
        f"it has no sheet {shown(sheet)}. Choose from {listed(titles)}.", "sheet", titles
    )


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # a damaged file makes openpyxl raise almost any kind
        raise ValueError(
            "it is a damaged workbook, or an archive of another kind (such as ods or zip). "
            "Save the table as xlsx or CSV."
        ) from error


def _check_archive(raw: bytes) -> None:
    with _damage_reported():
        archive = zipfile.ZipFile(io.BytesIO(raw))
    parts = archive.infolist()
    if sum(part.file_size for part in parts) > UNPACKED_BYTES:
        raise ValueError(
            f"it unpacks to more than {UNPACKED_BYTES:,} bytes. Copy the times and counts to a "
            "file of their own."
        )
    # Read in pieces, a part that understates its size fails its checksum before it fills memory.
    with _damage_reported():
        plain = all(p.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for p in parts)
        if not plain or archive.testzip():
            raise zipfile.BadZipFile


def _rows(page: Any, formulas: Any) -> Iterator[Row]:
    with _damage_reported():
        # Some programs record a wrong size, which would cut the table short.
        page.reset_dimensions()
        formulas.reset_dimensions()
        for number, (cells, typed) in enumerate(zip(page.rows, formulas.rows, strict=True), 1):
            if number > LAST_ROW:
                raise IndexError(number)
            if cells:
                values = map(_value, cells, typed)
                yield [Cell(value, number, column) for column, value in enumerate(values)]


def _value(cell: Any, typed: Any) -> Value:
    value = cell.value
    if value is None:
        # A formula that no spreadsheet has worked out is not a missing count.
        uncomputed = typed.data_type == "f" and cell.data_type == "n"
        return "=" + str(typed.value).removeprefix("=") if uncomputed else ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return value if isinstance(value, datetime) else tidy(str(value))
