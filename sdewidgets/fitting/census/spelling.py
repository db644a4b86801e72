"""What one cell's text can mean: a number, a date, a gap or a familiar word."""

from __future__ import annotations

import re
import unicodedata

from .grid import Cell, Row, Value


def _number_pattern(decimal: str, other: str) -> re.Pattern[str]:
    # Thousands may be grouped in threes, or in the Indian way: 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{other} '’_])(?:\d{{2,3}}(?P=mark))*\d{{3}}"
    fraction = rf"(?:[{decimal}]\d*)?"
    # Only a plain number takes an exponent: 1.995e3 is never 1995e3.
    plain = rf"(?:\d+{fraction}|[{decimal}]\d+)(?:[eE][-+]?\d{{1,3}})?"
    return re.compile(rf"[-+−]?(?:{plain}|{grouped}{fraction})")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]{{0,6}}\.?"
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
CLOCK = r"(?:,? |t)(\d\d?:\d\d(?::\d\d)?)(\.\d+)? ?([ap]m)? ?(?:z|utc|[-+]\d\d:?\d\d)?"
WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? "
_DATE = re.compile(
    rf"(?:{WEEKDAY})?(?:\d{{1,4}}([-/.]) ?\d\d?\1 ?\d{{1,4}}|\d{{4}}[-/]\d\d?|\d\d?[-/]\d{{4}}"
    rf"|\d{{4}}[-/–]\d{{4}}|\d{{4}}–\d\d|(?:{_DAY}[- /]?)?{_MONTH}[- /]?\d{{2,4}}"
    rf"|{_MONTH} {_DAY},? \d{{4}}|\d{{4}}[- /]{_MONTH}(?:[- /]\d\d?)?)(?:{CLOCK})?",
    re.IGNORECASE,
)
# "none", "nil" and "nd" (not detected) are absent, since they may stand for zero.
_GAP = re.compile(
    r"|\.+|[-–—−]+|\?+|None|(?i:#?n[/.]?a\.?(?: yet)?|<na>|nan|nat|null|\\n|missing|unknown"
    r"|no (?:data|count|survey|census)|not (?:counted|surveyed|available|recorded))"
    r"|[-−]9+(?:[.,](?:0*|9+))?"
)
_YEAR_WORDS = (
    "year|years|yr|an|annee|ano|anno|jahr|jaar|ar|aar|vuosi|rok|год|рік|ετος|年|年份|年度|연도"
)
_DATE_WORDS = "date|dates|datetime|timestamp|datum|fecha|дата|日付|日期"
_OTHER_WORDS = "t|times?|days?|weeks?|months?|hours?|generations?|temps|zeit|tiempo|jour|mois"
_TIME_NAME = re.compile(
    r"(?:(?:survey|census|count|sample|sampling|calendar|obs|observation) ?)?"
    rf"(?:(?P<year>{_YEAR_WORDS})|(?P<date>{_DATE_WORDS})|(?P<other>{_OTHER_WORDS}))"
    r"(?: ?[(\[].*[)\]]| (?:in )?(?:years|months|weeks|days|hours))?:?"
)
COUNT_NAME = re.compile(r"n|counts?|numbers?|abundance|pop(?:ulation)?(?: size)?|total")
TOTAL = re.compile(r"(?:grand |sub)?(?:total[se]?|sum|summe|gesamt|somme|totaal)\b.*")
_SUMMARY = re.compile(
    rf"{TOTAL.pattern}|(?:mean|average|avg|median?|m(?:in|ax)(?:imum)?|sd|se|n|moyenne)\b.*"
)
_SPREADSHEET_ERROR = re.compile(r"#(?:[Nn]/[Aa]\b|[A-Z/0]+[!?])")


def number(value: Value, decimal: str) -> float | None:
    """The number that a cell holds if `decimal` is the decimal mark."""
    if not isinstance(value, str):
        return value if isinstance(value, float) else None
    match = len(value) < 60 and _NUMBER[decimal].fullmatch(value)
    if not match:
        return None
    digits = value.replace(match["mark"], "") if match["mark"] else value
    return float(digits.replace(",", ".").replace("−", "-"))


def is_number(cell: Cell) -> bool:
    return number(cell.value, ".") is not None or number(cell.value, ",") is not None


def is_date(cell: Cell) -> bool:
    if isinstance(cell.value, str):
        return bool(_DATE.fullmatch(cell.value))
    return not isinstance(cell.value, float)


def is_figure(cell: Cell) -> bool:
    return is_number(cell) or is_date(cell)


def figures(row: Row) -> int:
    return sum(map(is_figure, row))


def is_gap(cell: Cell) -> bool:
    return bool(_GAP.fullmatch(cell.text))


def is_year(cell: Cell) -> bool:
    value = number(cell.value, ".")
    return value is not None and value % 1 == 0 and 1500 <= value <= 2200


def are_row_numbers(cells: list[Cell]) -> bool:
    values = [number(cell.value, ".") for cell in cells]
    return any(values == list(range(first, first + len(values))) for first in (0, 1))


def is_comment(text: str) -> bool:
    return text.startswith(("#", "//")) and not _SPREADSHEET_ERROR.match(text)


def is_summary(cell: Cell) -> bool:
    return not is_gap(cell) and bool(_SUMMARY.fullmatch(folded(cell.text)))


def folded(name: str) -> str:
    """A name without the differences of case, accents and spacing."""
    letters = unicodedata.normalize("NFKD", name.casefold().replace("_", " "))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(unicodedata.normalize("NFC", plain).split())


def time_kind(name: str) -> str | None:
    """Whether a column's name is a word for a "year", a "date" or some "other" time."""
    match = _TIME_NAME.fullmatch(folded(name[:100]))
    return match.lastgroup if match else None
