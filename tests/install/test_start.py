"""When start.py installs. CI starts from a fresh clone with it, and so tries the real thing."""

import sys

import pytest

import start


@pytest.fixture
def pip(tmp_path, monkeypatch):
    """A checkout in a scratch folder, with a pip that only takes notes."""

    class Pip(list):
        status = 0

        def __call__(self, command, cwd):
            assert "--only-binary=:all:" in command
            self.append(command[-1])
            return self.status

    (tmp_path / "pyproject.toml").write_text("first", encoding="utf-8")
    monkeypatch.setattr(start, "ROOT", tmp_path)
    monkeypatch.setattr(start, "VENV", tmp_path)
    monkeypatch.setattr(start, "works", lambda *command: True)
    monkeypatch.setattr(start.subprocess, "call", notes := Pip())
    return notes


def test_it_installs_once_for_each_need(pip):
    for task in ["lab", "lab", "test", "lab", "test"]:
        start.install(task)
    assert pip == [".", ".[test]"]


def test_it_installs_again_when_the_requirements_change(pip, tmp_path):
    start.install("lab")
    (tmp_path / "pyproject.toml").write_text("second", encoding="utf-8")
    start.install("lab")
    assert pip == [".", "."]


def test_a_failed_installation_is_tried_again(pip):
    pip.status = 1
    with pytest.raises(SystemExit, match="installation failed"):
        start.install("lab")
    pip.status = 0
    start.install("lab")
    assert pip == [".", "."]


def test_an_intel_mac_is_told_which_pythons_have_wheels(pip, monkeypatch):
    pip.status = 1
    with monkeypatch.context() as patch, pytest.raises(SystemExit, match=r"3\.11 to 3\.13"):
        patch.setattr(sys, "platform", "darwin")
        patch.setattr(sys, "version_info", (3, 14, 0))
        patch.setattr(start.platform, "machine", lambda: "x86_64")
        start.install("lab")


def test_a_broken_environment_is_reported_and_left_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(start, "VENV", tmp_path)
    monkeypatch.setattr(start, "PYTHON", str(tmp_path / "gone"))
    with pytest.raises(SystemExit, match="Delete that folder"):
        start.make_environment()
    assert tmp_path.exists()


def test_an_old_python_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(start, "PYTHON", str(tmp_path / "gone"))
    with monkeypatch.context() as patch, pytest.raises(SystemExit, match=r"3\.11 or later"):
        patch.setattr(sys, "version_info", (3, 10, 0))
        start.make_environment()


def test_an_unknown_task_lists_the_real_ones():
    with pytest.raises(SystemExit, match=r"(?s)'tests'.*start\.py test"):
        start.main(["tests"])
