"""A user's text in an exported table."""

import re

_FORMULA = r"\s*[-=+@＝＋－＠]"
_CONTROL = r"[\x00-\x1f\x7f-\x9f\u2028\u2029]"


def safe_cell(text: str) -> str:
    """Text that a spreadsheet keeps in one cell, and does not take for a formula.

    Control characters are spelt out, as CSV writers do not quote all that end a row. Where the
    decimal sign is a comma, a spreadsheet starts a new cell at each semicolon.
    """
    text = re.sub(_CONTROL, lambda found: ascii(found[0])[1:-1], text)
    return re.sub(rf"(^|;)(?={_FORMULA})", r"\1'", text)
