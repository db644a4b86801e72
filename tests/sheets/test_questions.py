"""The problem sheets keep their point for any seed, and their checks are fair."""

import re

import nbformat
import pytest

from lecturers import questions
from lecturers.questions import Code, Explanation, Number
from scripts import make_sheets
from sdewidgets.launch.lessons import originals
from tests.lessons import course

every_week = pytest.mark.parametrize("week", questions.WEEKS)


def machine_marked(sheet):
    parts = [part for question in sheet.questions for part in question.parts]
    return [part for part in parts if not isinstance(part, Explanation)]


def seeds(week):
    return range(3 if week == 8 else 10)  # the fits of the last sheet take seconds


def accepts(part, code, names):
    exec(code, names)
    try:
        exec(part.test, dict(names))
    except AssertionError:
        return False
    return True


@every_week
def test_two_thirds_of_the_marks_are_given_by_machine_and_some_are_for_code(week):
    sheet = questions.sheet(week, 0)
    assert sum(question.marks for question in sheet.questions) == 20
    assert sum(part.marks for part in machine_marked(sheet)) >= 20 * 2 / 3
    assert any(isinstance(part, Code) for part in machine_marked(sheet))
    for question in sheet.questions:
        assert all(len(p.guide) == p.marks for p in question.parts if isinstance(p, Explanation))


@every_week
@pytest.mark.filterwarnings("error::sdewidgets.SimulationWarning")
def test_the_solutions_pass_with_any_seed_and_the_public_answers_fail(week):
    """Where a solution uses the library, this also compares it with the answer's formula."""
    public = machine_marked(questions.sheet(week, 0))
    for seed in seeds(week):
        names = questions.run()
        for part, known in zip(machine_marked(questions.sheet(week, seed)), public, strict=True):
            answer = known.solution if isinstance(known, Code) else f"{known.name} = {known.value}"
            assert accepts(part, answer, names) == (seed == 0), (seed, part.ask)
            own_seed = re.sub(r"(paths, seed = \d+), 0", rf"\1, {seed + 100}", part.solution)
            own_seed = own_seed.replace("within=50", f"within=50, seed={seed + 100}")
            assert accepts(part, own_seed, names), (seed, part.ask)


@every_week
def test_rounding_is_accepted_and_each_usual_mistake_is_named(week):
    for seed in seeds(week):
        for part in machine_marked(questions.sheet(week, seed)):
            if isinstance(part, Number):
                rounded = (
                    f"{part.value:.3f}" if "three decimals" in part.ask else f"{part.value:.3g}"
                )
                assert accepts(part, f"{part.name} = {rounded}", questions.run())
                assert not accepts(part, f"{part.name} = np.nan", questions.run())
                for value in part.mistakes.values():
                    with pytest.raises(AssertionError) as caught:
                        questions.run(f"{part.name} = {value}", part.test)
                    assert str(caught.value) in part.mistakes


@every_week
def test_the_texts_are_complete(week):
    for seed in seeds(week):
        sheet = questions.sheet(week, seed)
        nbformat.validate(make_sheets.source_notebook(sheet))
        text = make_sheets.worked_answers(sheet, seed)
        assert not re.search(r"<<|\bnan\b|np\.float|[-+] -\d|--\d", text)


def test_the_last_sheet_asks_for_the_risk_from_both_fits():
    values = {
        p.name: p.value for p in machine_marked(questions.sheet(8, 0)) if isinstance(p, Number)
    }
    assert values["aic_difference"] == pytest.approx(142.5 - 134.9, abs=0.1)
    assert [values["risk_exact"], values["risk_noisy"]] == pytest.approx([0.20, 0.04], abs=0.02)


def test_students_get_a_sheet_for_each_week_and_nothing_but_notebooks():
    assert sorted(originals()) == sorted(course.NOTEBOOKS)
    weeks = [path.stem for path in originals() if path.parent.name == "sheets"]
    assert weeks == [f"week-{week}" for week in questions.WEEKS]
