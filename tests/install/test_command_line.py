"""The commands, as far as they go without a browser. tests/browser has the rest."""

import csv
import errno
import io
import shutil
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urljoin
from urllib.request import ProxyHandler, build_opener

import pytest

import sdewidgets as sw
from sdewidgets import cli
from sdewidgets.launch import pages
from sdewidgets.launch.lessons import TOUR
from tests.browser.server import private_environment, serve, spare_port
from tests.lessons import course

ANSWERS = next((Path(__file__).parents[1] / "promises").rglob("answers.json"))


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
    assert "{lessons,lab,app,notes,tally}" in capsys.readouterr().out


def test_a_tally_keeps_names_whole_in_a_legacy_encoding(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ANSWERS, "Ζωή Müller.json")
    monkeypatch.setattr("sys.stdout", output := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    cli.main(["tally", "--csv", "."])
    rows = csv.DictReader(output.buffer.getvalue().decode("utf-8-sig").splitlines())
    assert {row["file"] for row in rows} == {"Ζωή Müller.json"}
    cli.main(["tally", "."])
    cli.main(["lessons", "μαθήματα"])


@pytest.mark.parametrize("command", ["lab", "app"])
def test_a_server_prints_one_line_and_its_address_and_opens_the_browser(command, tmp_path):
    opened, browser = tmp_path / "opened", tmp_path / "browser.py"
    browser.write_text("open('opened', 'w').close()", encoding="utf-8")
    settings = {"BROWSER": f'"{sys.executable}" "{browser}" %s'}
    arguments = [sys.executable, "-P", "-m", "sdewidgets", command, "--port", spare_port()]
    with serve(arguments, tmp_path, environment=settings) as address:
        with suppress(HTTPError):  # a missing page is not worth a line
            build_opener(ProxyHandler({})).open(urljoin(address, "/static/missing.js"))
        deadline = time.monotonic() + 60
        while not opened.exists() and time.monotonic() < deadline:
            time.sleep(0.1)
        lines = (tmp_path / "server.log").read_text(encoding="utf-8").splitlines()
    assert opened.exists() and lines[1:] == [address]


def test_a_server_that_cannot_start_says_why(tmp_path):
    environment = private_environment(tmp_path) | {"JUPYTER_PORT_RETRIES": "0"}
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        arguments = [
            sys.executable,
            "-P",
            "-m",
            "sdewidgets",
            "lab",
            "--no-browser",
            "--port",
            port,
        ]
        done = subprocess.run(
            arguments, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
    assert done.returncode and port in done.stderr and not done.stdout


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
    assert {pages.find_lesson(name) for name in ("0", "00", tour.stem, TOUR, str(tour))} == {tour}
    assert "Give a number from 0 to" in refusal("app", "99")
    assert "Leave out --scenario" in refusal("app", "1", "--scenario=any")
    assert "no notebook" in refusal("app", tmp_path / "mine.ipynb")
    for content in ("{", "[]", '{"nbformat": 4}'):
        (tmp_path / "mine.ipynb").write_text(content, encoding="utf-8")
        assert "cannot be read as a notebook" in refusal("app", tmp_path / "mine.ipynb")


def test_the_app_takes_names_models_and_experiments(tmp_path):
    model = sw.models.refuge_habitat("x-extinct")
    assert pages.choose("refuge_habitat", "x-extinct") == model
    sw.models.refuge_habitat().save(tmp_path / "model.json")
    assert pages.choose(str(tmp_path / "model.json"), "x-extinct") == model
    sw.Experiment(model, seed=7).save(tmp_path / "run.json")
    assert pages.choose(str(tmp_path / "run.json"), None).seed == 7
