"""The commands, as far as they go without a server. tests/browser has the rest."""

import errno
import io
import subprocess
import sys
from pathlib import Path

import pytest

import sdewidgets as sw
from sdewidgets import cli
from sdewidgets.launch import lesson_page, page
from sdewidgets.launch.lessons import TOUR
from tests.lessons import course


def contents(folder):
    notebooks = (path for path in folder.rglob("*.ipynb") if path.parent.name[0] != ".")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in notebooks}


def refusal(*arguments):
    with pytest.raises(SystemExit) as caught:
        cli.main([str(argument) for argument in arguments])
    return str(caught.value)


def test_lessons_are_copied_into_a_new_folder(tmp_path):
    folder = tmp_path / "my course" / "Übung 1"
    subprocess.run([sys.executable, "-m", "sdewidgets", "lessons", folder], check=True)
    assert TOUR in contents(folder)
    assert contents(folder) == contents(course.FOLDER)


def test_a_students_work_is_kept_and_a_missing_lesson_comes_back(tmp_path, capsys):
    cli.main(["lessons", str(tmp_path)])
    (tmp_path / TOUR).write_bytes(b"my answers")
    cli.main(["lessons", str(tmp_path)])
    assert f"Your own versions were kept: {TOUR}." in capsys.readouterr().out

    (tmp_path / TOUR).rename(tmp_path / "mine.ipynb")
    cli.main(["lessons", str(tmp_path)])
    assert contents(tmp_path) == {**contents(course.FOLDER), "mine.ipynb": b"my answers"}


def test_a_full_disk_leaves_no_half_lesson(tmp_path, monkeypatch):
    class FullDisk(io.FileIO):
        def write(self, content):
            super().write(content[:10])
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "open", lambda path, mode: FullDisk(path, mode))
    assert "No space left" in refusal("lessons", tmp_path)
    assert contents(tmp_path) == {}


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "notes").write_bytes(b"mine")
    assert "It is a file" in refusal("lessons", tmp_path / "notes")
    assert (tmp_path / "notes").read_bytes() == b"mine"


@pytest.mark.parametrize("port", ["0", "65536", "eighty"])
def test_a_bad_port_is_named(port, capsys):
    refusal("lab", "--port", port)
    assert "from 1 to 65535" in capsys.readouterr().err


def test_no_command_lists_the_commands(capsys):
    cli.main([])
    assert "{lessons,lab,app,tally}" in capsys.readouterr().out


def test_the_app_says_how_to_get_voila(monkeypatch):
    monkeypatch.setitem(sys.modules, "voila", None)
    assert "pip install voila" in refusal("app")


def test_the_app_refuses_a_mistake_before_it_serves(tmp_path):
    assert "Did you mean 'logistic'?" in refusal("app", "logistc")
    assert "Did you mean 'x-extinct'?" in refusal("app", "refuge_habitat", "--scenario=x-extint")
    (tmp_path / "model.json").write_text("{", encoding="utf-8")
    assert "JSON" in refusal("app", tmp_path / "model.json")
    sw.Experiment(sw.models.logistic()).save(tmp_path / "run.json")
    assert "Leave out --scenario" in refusal("app", tmp_path / "run.json", "--scenario=any")


def test_the_app_takes_a_lesson_by_number_name_or_file(tmp_path):
    tour = course.FOLDER / TOUR
    assert {lesson_page.find(name) for name in ("0", "00", tour.stem, TOUR, str(tour))} == {tour}
    assert "Give a number from 0 to" in refusal("app", "99")
    assert "Leave out --scenario" in refusal("app", "1", "--scenario=any")
    assert "no notebook" in refusal("app", tmp_path / "mine.ipynb")
    for content in ("{", "[]", '{"nbformat": 4}'):
        (tmp_path / "mine.ipynb").write_text(content, encoding="utf-8")
        assert "cannot be read as a notebook" in refusal("app", tmp_path / "mine.ipynb")


def test_the_app_takes_names_models_and_experiments(tmp_path):
    model = sw.models.refuge_habitat("x-extinct")
    assert page.choose("refuge_habitat", "x-extinct") == model
    sw.models.refuge_habitat().save(tmp_path / "model.json")
    assert page.choose(str(tmp_path / "model.json"), "x-extinct") == model
    sw.Experiment(model, seed=7).save(tmp_path / "run.json")
    assert page.choose(str(tmp_path / "run.json"), None).seed == 7
