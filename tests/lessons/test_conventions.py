"""What every lesson must be like: see docs/how-to/write-a-lesson.md."""

import re
from pathlib import Path

import nbformat
import pytest

from tests.lessons import course

every_lesson = pytest.mark.parametrize("path", course.LESSONS, ids=lambda path: path.stem)
every_notebook = pytest.mark.parametrize("path", course.NOTEBOOKS, ids=lambda path: path.stem)


def test_the_course_starts_with_the_tour_and_has_no_gap():
    names = [path.name for path in course.LESSONS]
    assert names[:1] == ["00-tour.ipynb"]
    for number, name in enumerate(names):
        assert re.fullmatch(rf"{number:02}-[a-z0-9-]+\.ipynb", name)


@pytest.mark.parametrize("path", course.LESSONS + course.REFERENCE, ids=lambda path: path.stem)
def test_no_output_is_committed(path):
    notebook = course.read(path)
    nbformat.validate(notebook)
    assert notebook.metadata == course.METADATA
    for cell in notebook.cells:
        assert set(cell.metadata) <= {"tags", "jupyter"}, cell.source
    for cell in course.code_cells(notebook):
        assert not cell.outputs and not cell.execution_count, cell.source
        assert not cell.source or course.IMPORT in cell.source.splitlines()


@every_lesson
def test_answers_stay_in_collapsed_cells(path):
    for cell in course.code_cells(course.read(path)):
        assert not re.search(r"sw\.(Question|Challenge)\(|sealed=", cell.source)
        if course.is_stage(cell):
            # Only the first line shows.
            assert re.fullmatch(r"# .*Shift\+Enter.*", cell.source.splitlines()[0]), cell.source
        else:
            assert "sw.Activity(" not in cell.source


@every_lesson
def test_the_summary_is_folded(path):
    text = re.sub(r"<details.*?</details>", "", course.prose(course.read(path)), flags=re.DOTALL)
    assert "What to take away" in course.prose(course.read(path))
    assert not re.search(r"What to take away\s+[-*] ", text)


@every_lesson
def test_exercises_have_folded_solutions(path):
    exercises = course.exercises(course.read(path))
    assert len(exercises) >= (2 if path.stem == "00-tour" else 3)
    assert [exercise.number for exercise in exercises] == list(range(1, len(exercises) + 1))
    assert [exercise.number for exercise in exercises if not exercise.solution] == []


@every_lesson
def test_no_folded_code_escapes_being_run(path):
    notebook = course.read(path)
    folds = re.findall(r"<details.*?</details>", course.prose(notebook), re.DOTALL)
    folded = [block for fold in folds for block in course.python_blocks(fold)]
    solutions = "\n".join(exercise.solution for exercise in course.exercises(notebook))
    assert folded == course.python_blocks(solutions), "Code in a fold that is no solution"
    assert solutions.count("```") == 2 * len(re.findall(r"```(?:python|text)\n", solutions))


@every_lesson
def test_its_solutions_and_claims_are_tested(path):
    [claims] = Path(__file__).parent.glob(f"*/test_{path.stem.replace('-', '_')}.py")
    assert re.search(r"^def test_\w+\([^)]*\blesson\b", claims.read_text("utf-8"), re.MULTILINE)
    assert "check_activities(lesson)" in claims.read_text("utf-8")


@every_notebook
def test_links_lead_to_files_that_a_student_has(path):
    targets = re.findall(
        r"\]\((?!https?:|#)([^)#\s]+\.(?:ipynb|md))", course.prose(course.read(path))
    )
    have = {file.resolve() for file in course.NOTEBOOKS}
    assert [each for each in targets if (path.parent / each).resolve() not in have] == []
