"""The worked answers run and print what they say, and match the sheets that students get."""

import contextlib
import io
import re

import pytest

from sdewidgets.launch.lessons import originals
from tests.lessons import course

ANSWERS = sorted((course.FOLDER.parent / "lecturers").glob("week-*.md"))
every_week = pytest.mark.parametrize("path", ANSWERS, ids=lambda path: path.stem)

_HEADING = re.compile(r"^## \d\. .* \((\d+) marks\)$", re.MULTILINE)
_NUMBER = re.compile(r"-?\d+\.?(\d*)")


@every_week
@pytest.mark.filterwarnings("error::sdewidgets.SimulationWarning")
def test_the_code_passes_its_own_checks_and_prints_the_figures_shown(path):
    names = {}
    blocks = re.findall(
        r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", path.read_text("utf-8"), re.S
    )
    assert any("assert" in code for code, _ in blocks)
    for code, shown in blocks:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(code, names)
        assert _NUMBER.sub("", printed.getvalue()) == _NUMBER.sub("", shown)
        for got, wanted in zip(*map(_NUMBER.finditer, (printed.getvalue(), shown)), strict=True):
            assert abs(float(got[0]) - float(wanted[0])) < 1.5 * 10 ** -len(wanted[1])


@every_week
def test_the_marks_add_up_and_the_sheet_holds_no_answer(path):
    answers = path.read_text("utf-8")
    sheet = course.prose(course.read(course.FOLDER / "sheets" / f"{path.stem}.ipynb"))
    assert [m[0] for m in _HEADING.finditer(answers)] == [m[0] for m in _HEADING.finditer(sheet)]
    _, *parts = _HEADING.split(answers)
    assert sum(map(int, parts[::2])) == 20
    for marks, text in zip(parts[::2], parts[1::2], strict=True):
        assert sum(map(int, re.findall(r"^\| (\d+) \|", text, re.MULTILINE))) == int(marks)
        assert text.strip()[:40] not in sheet


def test_students_get_a_sheet_for_each_week_and_nothing_but_notebooks():
    assert sorted(originals()) == sorted(course.NOTEBOOKS)
    weeks = [path.stem for path in originals() if path.parent.name == "sheets"]
    assert weeks == [path.stem for path in ANSWERS] and len(weeks) == 8
