"""Run a lesson's cells and then its solutions in this process, and keep what each one left."""

import ast
import gc
import io
import linecache
import warnings
from contextlib import redirect_stdout
from dataclasses import dataclass, field

import sdewidgets as sw
from tests.lessons import course


@dataclass
class Step:
    """A cell or a solution that has run. `step["name"]` is what the name meant just after it."""

    source: str
    names: dict = field(default_factory=dict, repr=False)
    value: object = None  # of its last line
    shown: list = field(default_factory=list)  # what it passed to display(), then its value
    printed: str = ""
    warned: list = field(default_factory=list)  # the messages
    error: Exception | None = None  # only where the cell is marked as raising

    def __getitem__(self, name):
        return self.names[name]


@dataclass
class Lesson:
    """A lesson that has run. `lesson["name"]` is what the name meant after the last cell."""

    text: str = field(repr=False)  # all of its markdown
    cells: list = field(repr=False)
    solutions: dict = field(repr=False)  # by exercise number; only those with code

    def __getitem__(self, name):
        return self.cells[-1][name]

    def cell(self, snippet):
        """The one code cell whose source contains `snippet`."""
        found = [step for step in self.cells if snippet in step.source]
        if len(found) != 1:
            raise LookupError(f"{len(found)} cells contain {snippet!r}, and exactly one must.")
        return found[0]

    def activity(self, number):
        """The activity whose name starts with a number such as "1.2"."""
        [found] = [each for each in self.shown(sw.Activity) if each.name.split()[0] == number]
        return found

    def shown(self, kind):
        """Everything of the class `kind` that the cells displayed, in order."""
        return [item for step in self.cells for item in step.shown if isinstance(item, kind)]


def run_lesson(path):
    """Run the lesson at `path` in the current folder. Any unexpected exception propagates."""
    notebook = course.read(path)
    names = {"__name__": "__main__"}
    cells = [
        _run(cell.source, names, f"{path.stem}, cell {number}", course.RAISES in course.tags(cell))
        for number, cell in enumerate(course.code_cells(notebook), start=1)
    ]
    # Each solution gets its own copy of the names: a student may do the exercises in any order.
    solutions = {
        exercise.number: _run(exercise.code, dict(names), f"{path.stem}, ex. {exercise.number}")
        for exercise in course.exercises(notebook)
        if exercise.code
    }
    return Lesson(course.prose(notebook), cells, solutions)


def experiments():
    """Every experiment alive in this process, whether or not a lesson gave it a name."""
    kind = sw.Experiment
    return [item for item in gc.get_objects() if issubclass(type(item), kind)]


def _run(source, names, place, raises=False):
    step = Step(source)
    names["display"] = lambda *items, **_: step.shown.extend(items)
    with redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("always", RuntimeWarning)
        try:
            step.value = evaluate(source, names, f"<{place}>")
        except Exception as error:
            if not raises:
                raise
            step.error = error
    if raises and step.error is None:
        raise AssertionError(f"{place} is marked as raising an exception, but it raised none.")
    if step.value is not None:
        step.shown.append(step.value)
    step.names, step.printed = dict(names), printed.getvalue()
    step.warned = [str(warning.message) for warning in caught]
    return step


def evaluate(source, names, filename):
    """Run code as a notebook does, and return the value of its last line."""
    linecache.cache[filename] = (len(source), None, source.splitlines(keepends=True), filename)
    module = ast.parse(source, filename)
    last = module.body.pop() if module.body and isinstance(module.body[-1], ast.Expr) else None
    exec(compile(module, filename, "exec"), names)
    return last and eval(compile(ast.Expression(last.value), filename, "eval"), names)
