"""Programs written against a release keep working: its manual, its lessons and its interface."""

import ast
import csv
import json
import shutil
from pathlib import Path

import pytest

import sdewidgets as sw
from sdewidgets.cli import main
from tests.lessons import course
from tests.programs import widgets_checked_and_closed
from tests.promises.interface import breaks, parameters, public_objects
from tests.promises.samples import activities, progress, run_cells

HERE = Path(__file__).parent


def recorded(pattern):
    paths = sorted(HERE.glob(f"release-*/{pattern}"))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda p: p.relative_to(HERE).as_posix())


@recorded("manual/*.txt")
def test_the_manuals_examples_run(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with widgets_checked_and_closed():
        run_cells(path)


@recorded("lessons/*.txt")
@pytest.mark.filterwarnings("ignore::sdewidgets.SimulationWarning")  # some lessons provoke one
def test_a_students_old_lesson_runs_and_can_be_finished(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with widgets_checked_and_closed(wait=False):
        for activity in activities(run_cells(path)):
            if activity.options:
                activity.choose(activity.answer)
            activity.demonstrate()
            assert activity.tried, activity.name


@recorded("answers.json")
def test_a_students_answers_come_back(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(path, tmp_path)
    with widgets_checked_and_closed(wait=False):
        made = activities(run_cells(path.parent / "lessons" / "00-tour.txt"))
        found = {activity.name: progress(activity) for activity in made}
    assert found == json.loads(path.with_name("progress.json").read_bytes())


def questions(code):
    """The source of the question that each activity's saved answer is tied to, by its name."""
    calls = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call)]
    found = {}
    for call in calls:
        if ast.unparse(call.func) == "sw.Activity":
            texts = {keyword.arg: keyword.value for keyword in call.keywords}
            found[call.args[0].value] = ast.unparse(texts.get("predict", texts.get("task")))
    return found


@recorded("lessons/*.txt")
def test_a_new_lesson_does_not_overwrite_answers_to_the_old_one(path):
    """An activity whose question is reworded needs a new name."""
    cells = course.code_cells(course.read(course.FOLDER / f"{path.stem}.ipynb"))
    new, old = questions("\n".join(c.source for c in cells)), questions(path.read_text("utf-8"))
    assert new and [name for name in old if new.get(name, old[name]) != old[name]] == []


@recorded("answers.json")
def test_old_answers_are_tallied(path, capsys):
    main(["tally", "--csv", str(path)])
    rows = csv.DictReader(capsys.readouterr().out.splitlines())
    expected = json.loads(path.with_name("progress.json").read_bytes())
    assert {row["activity"]: (row["prediction"], row["finished"]) for row in rows} == {
        name: (each["choice"] or "", str(each["step"] == "explain"))
        for name, each in expected.items()
    }


@recorded("interface.json")
def test_every_name_is_there_and_takes_the_same_calls(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    faults = []
    with widgets_checked_and_closed(wait=False):
        objects = public_objects()
        for owner, members in json.loads(path.read_text(encoding="utf-8")).items():
            for name, old in members.items():
                if not hasattr(objects[owner], name):
                    faults.append(f"{owner}.{name} is gone")
                elif old is not None:
                    new = parameters(getattr(objects[owner], name)) or []
                    faults += [f"{owner}.{name}: {fault}" for fault in breaks(old, new)]
    assert faults == []


@recorded("catalogue.json")
def test_the_catalogue_keeps_its_names(path):
    for name, old in json.loads(path.read_text(encoding="utf-8")).items():
        model = sw.models.CATALOGUE[name]()
        assert model.scenario == old["scenarios"][0]
        for part, names in old.items():
            assert set(names) <= set(getattr(model, part)), (name, part)


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        (lambda a, b=1, d=0, *, c=2, e=0, **more: 0, []),
        (lambda a=0, b=1, c=2, **more: 0, []),
        (lambda a, d=0, b=1, *, c=2, **more: 0, ["b has moved"]),
        (lambda a, *, b=1, c=2, **more: 0, ["b has moved"]),
        (lambda a, b=1, **more: 0, ["c is gone"]),
        (lambda a, b=1, *, c=3, **more: 0, ["the default of c was 2, and is 3"]),
        (lambda a, b=1, *, c=2, d, **more: 0, ["d is now required"]),
        (lambda a, b=1, *, c=2: 0, ["*more is gone"]),
    ],
)
def test_a_changed_signature_is_judged_rightly(new, expected):
    old = parameters(lambda a, b=1, *, c=2, **more: 0)
    assert list(breaks(old, parameters(new))) == expected
