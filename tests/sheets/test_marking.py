"""From a seed to a table of marks, with nbgrader's own commands. This needs the extra "marking"."""

import csv
import shutil
import subprocess
import sys

import nbformat
import pytest

from lecturers import questions
from scripts import make_sheets
from tests.lessons import course

api = pytest.importorskip("nbgrader.api")

SEED = 48_151_623


def run(*arguments, folder):
    command = [sys.executable, "-m", *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)


def make(*arguments):
    return run("scripts.make_sheets", *arguments, folder=course.FOLDER.parent)


def hand_in(folder, student, answers, deleted=()):
    """Submit the released sheet, with `answers` in the cells that they name."""
    notebook = course.read(folder / "release/week-1/week-1.ipynb")
    notebook.cells = [cell for cell in notebook.cells if cell.id not in deleted]
    assert set(answers) <= {cell.id for cell in notebook.cells}
    for cell in notebook.cells:
        cell.source = answers.get(cell.id, cell.source)
    path = folder / "submitted" / student / "week-1/week-1.ipynb"
    path.parent.mkdir(parents=True)
    nbformat.write(notebook, path)
    return path


def solutions(seed):
    cells = make_sheets.source_notebook(questions.sheet(1, seed)).cells
    return {cell.id: cell.source for cell in cells if cell.metadata.nbgrader.solution}


def test_a_class_is_marked_whatever_is_handed_in(tmp_path):
    assert make("--seed", SEED, "--week", 1, tmp_path).returncode == 0
    released = (tmp_path / "release/week-1/week-1.ipynb").read_text("utf-8")
    assert not any(secret in released for secret in ["assert", "SOLUTION", "One mark", str(SEED)])

    right = solutions(SEED)
    no_ito = {name: code.replace(" - sigma**2 / 2", "") for name, code in right.items()}
    median = questions.sheet(1, SEED).questions[1].parts[2]
    no_ito["q2c-answer"] = f"median_size = {median.mistakes['The Itô correction is missing.']}"
    hand_in(tmp_path, "a-damaged", {}).write_text("{", encoding="utf-8")
    hand_in(tmp_path, "b-crash", right | {"q1a-answer": "import os\nos._exit(1)"})
    hand_in(tmp_path, "c-endless", right | {"q1a-answer": "while True:\n    pass"})
    renamed = hand_in(tmp_path, "d-renamed", right)
    renamed.rename(renamed.with_name("mine.ipynb"))
    hand_in(tmp_path, "empty", {})
    hand_in(tmp_path, "partly", no_ito, deleted=["q2c-check"])
    hand_in(tmp_path, "public", solutions(0))
    hand_in(tmp_path, "right", right)
    hand_in(tmp_path, "syntax", right | {"q3a-answer": "def sample_sizes(:"})

    marking = run("nbgrader", "autograde", "week-1", "--Execute.timeout=20", folder=tmp_path)
    failed = [line for line in marking.stderr.splitlines() if "error processing" in line]
    assert {name for name in ("a-damaged", "b-crash", "d-renamed") if name in str(failed)} == {
        "a-damaged",
        "b-crash",
        "d-renamed",
    }, marking.stderr
    with api.Gradebook(f"sqlite:///{tmp_path / 'gradebook.db'}") as gradebook:
        assert gradebook.find_submission("week-1", "right").needs_manual_grade
        assert not gradebook.find_submission("week-1", "empty").needs_manual_grade
        gradebook.find_grade("q5a-answer", "week-1", "week-1", "right").manual_score = 3
        gradebook.db.commit()

    assert run("nbgrader", "export", folder=tmp_path).returncode == 0
    with (tmp_path / "grades.csv").open(encoding="utf-8") as file:
        marks = {row["student_id"]: float(row["score"]) for row in csv.DictReader(file)}
    assert marks == {
        "a-damaged": 0,
        "b-crash": 0,
        "c-endless": 13,
        "d-renamed": 0,
        "empty": 0,
        "partly": 8,
        "public": 0,
        "right": 14 + 3,
        "syntax": 10,
    }


def test_seed_0_gives_the_public_sheets_and_every_solution_gets_full_marks(tmp_path):
    assert make("--seed", 0, tmp_path).returncode == 0
    for week in questions.WEEKS:
        name = f"week-{week}"
        made = course.read(tmp_path / "release" / name / f"{name}.ipynb")
        assert made.cells == course.read(course.FOLDER / "sheets" / f"{name}.ipynb").cells
        shutil.copytree(tmp_path / "source" / name, tmp_path / "submitted" / "right" / name)
    assert run("nbgrader", "autograde", "week-*", folder=tmp_path).returncode == 0
    with api.Gradebook(f"sqlite:///{tmp_path / 'gradebook.db'}") as gradebook:
        scores = [each.score for each in gradebook.student_submissions("right")]
    assert scores == [14] * 8

    before = (tmp_path / "answers/week-3.md").read_bytes()
    again = make("--seed", SEED, "--week", 3, tmp_path)
    assert again.returncode == 1 and "week-3 exists" in again.stderr
    assert (tmp_path / "answers/week-3.md").read_bytes() == before
