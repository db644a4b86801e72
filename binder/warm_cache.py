"""Compile every kernel that the lessons, their solutions and the catalogue need."""

import contextlib
import sys
import tempfile
from pathlib import Path

# At the end of the path, so that the installed sdewidgets is the one that compiles.
sys.path.append(str(Path(__file__).resolve().parents[1]))

import sdewidgets as sw
from sdewidgets.engine import METHODS, prepare
from sdewidgets.launch.precompile import compile_catalogue
from tests.lessons.course import LESSONS
from tests.lessons.runner import experiments, run_lesson


def warm(experiment):
    """Compile what the controls of an experiment's views can ask for."""
    experiment.wait()
    for method in METHODS:
        prepare(experiment.model, method)
    experiment.close()


def do(activity):
    """Other values may need other kernels, as when a gauge measures among other residents."""
    activity.experiment.wait()
    if activity.options:
        activity.choose(activity.answer)
    activity.demonstrate()
    activity.explain()


def main():
    for name in compile_catalogue():
        print("Compiled", name, flush=True)
    for path in LESSONS:
        print("Running", path.name, flush=True)
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            lesson = run_lesson(path)  # held, so that its experiments stay alive
            for activity in lesson.shown(sw.Activity):
                do(activity)
            for experiment in experiments():
                warm(experiment)
            del lesson


if __name__ == "__main__":
    main()
