"""The parts of a question on a problem sheet, and how a seed chooses its numbers.

A question is a function of a `Draw`. It returns a `Question`, whose texts and code are templates:
``<<expression>>`` is replaced by its value among the function's local names. The numbers are drawn
again until the question keeps its point, its checks reject each listed mistake, and the public
answers, those of seed 0, are wrong.
"""

import inspect
import random
import re
import textwrap
import warnings
from dataclasses import dataclass, field, fields, replace
from functools import cache
from importlib import import_module

import jinja2
import numpy as np

import sdewidgets as sw

WEEKS = range(1, 9)
RELATIVE_TOLERANCE = 0.01  # of a calculated value, which the sheets ask for to three figures
STANDARD_ERRORS = 4.5  # an honest estimate is then rejected about once in 150,000 times
_REFERENCE_SIZE = 8  # the reference run has this many times the student's paths
_MOST_DRAWS = 2000

_templates = jinja2.Environment(
    variable_start_string="<<",
    variable_end_string=">>",
    comment_start_string="<#",
    undefined=jinja2.StrictUndefined,
    finalize=lambda value: f"{value:.4g}" if isinstance(value, float) else value,
)


class UnsuitableError(Exception):
    """These numbers do not make a good question."""


def require(condition):
    if not condition:
        raise UnsuitableError


class Draw:
    """The random numbers of one question. `random()` is the same in every version of Python."""

    def __init__(self, seed, name):
        self.seed, self._generator = seed, random.Random(f"{seed} {name}")

    def __call__(self, low, high, step):
        """One of low, low + step, ..., high."""
        count = round((high - low) / step) + 1
        return round(low + step * int(self._generator.random() * count), 10)


def run(*blocks):
    """Run code as a sheet does, and return the names that it defines."""
    names = {"np": np, "sw": sw}
    for block in blocks:
        exec(block, names)
    return names


def _fill(text, values):
    return _templates.from_string(inspect.cleandoc(text).strip()).render(values)


def _unwrapped(prose):
    return re.sub(r"(?<!\n)\n(?!\n)", " ", prose)


@dataclass(frozen=True)
class Part:
    ask: str
    marks: int
    working: str

    def filled(self, values):
        """This part with the question's numbers in its texts."""
        texts = {each.name: getattr(self, each.name) for each in fields(self)}
        texts = {name: _fill(text, values) for name, text in texts.items() if isinstance(text, str)}
        return replace(
            self, **texts | {name: _unwrapped(texts[name]) for name in ("ask", "working")}
        )


@dataclass(frozen=True)
class Explanation(Part):
    """Marked by hand. The guide has one line for each mark."""

    guide: tuple


@dataclass(frozen=True)
class Number(Part):
    """A value. `solution` is code that finds it with the library, as a check on the formula."""

    name: str
    value: float = np.nan
    mistakes: dict = field(default_factory=dict)  # each description's value
    solution: str = ""
    tolerance: float | None = None

    def filled(self, values):
        part = super().filled({**values, "answer": float(self.value)})
        default = RELATIVE_TOLERANCE * abs(self.value)
        part = replace(
            part,
            solution=part.solution or f"{self.name} = {self.value:.4g}",
            tolerance=default if self.tolerance is None else self.tolerance,
        )
        require(all(map(part.is_far_from, part.mistakes.values())))
        return part

    def is_far_from(self, value):
        """Whether a value is rejected, even with an error as large as the tolerance."""
        return not abs(value - self.value) <= 2 * self.tolerance

    def rejects(self, other):
        return self.is_far_from(other.value)

    @property
    def test(self):
        lines = [
            f'assert {self.name} is not ..., "There is no answer."',
            f"value = np.asarray({self.name}, dtype=float).item()",
        ]
        for mistake, value in self.mistakes.items():
            lines.append(f"assert abs(value - {value:.6g}) > {self.tolerance:.3g}, {mistake!r}")
        message = f"The answer is {self.value:.4g}, to within {self.tolerance:.2g}."
        lines.append(f"assert abs(value - {self.value:.6g}) <= {self.tolerance:.3g}, {message!r}")
        return "\n".join(lines)


@dataclass(frozen=True)
class Estimate(Part):
    """A Monte Carlo estimate. Its `solution` uses `paths` and `seed`, and sets `standard_error`."""

    name: str
    paths: int
    solution: str
    mistakes: dict = field(default_factory=dict)  # a piece of the solution, and its replacement

    def filled(self, values):
        """A `Number`, whose value and tolerance come from a larger run."""
        values = {**values, "paths": self.paths}
        code = _fill(self.solution, values)
        reference = run(f"paths, seed = {_REFERENCE_SIZE * self.paths}, 2**40", code)
        error = reference["standard_error"] * np.sqrt(_REFERENCE_SIZE + 1)  # of the difference
        solution = f"paths, seed = {self.paths}, 0\n{code}"
        mistakes = {
            mistake: run(_with_mistake(solution, *change))[self.name]
            for mistake, change in self.mistakes.items()
        }
        value, tolerance = float(reference[self.name]), STANDARD_ERRORS * error
        require(abs(value) > 2 * tolerance)  # or a guess of zero would be marked right
        number = Number(
            self.ask, self.marks, self.working, self.name, value, mistakes, solution, tolerance
        )
        return number.filled(values)


@dataclass(frozen=True)
class Code(Part):
    """A function for the student to write. `test` asserts what it must do."""

    header: str  # its first line and its docstring
    body: str
    test: str
    mistakes: dict  # a piece of the body, and its replacement

    @property
    def solution(self):
        return f"{self.header}\n{textwrap.indent(self.body, '    ')}"

    def filled(self, values):
        part = super().filled(values)
        run(part.solution, part.test)
        require(
            not any(
                part.accepts(_with_mistake(part.solution, *each)) for each in self.mistakes.values()
            )
        )
        return part

    def accepts(self, code):
        try:
            with warnings.catch_warnings(action="ignore"):
                run(code, self.test)
        except (AssertionError, ValueError):  # another version's code may even be invalid here
            return False
        return True

    def rejects(self, other):
        return not self.accepts(other.solution)


def _with_mistake(code, right, wrong):
    if right not in code:
        raise ValueError(f"{right!r} is not in the solution, so it cannot be replaced:\n{code}")
    return code.replace(right, wrong)


class Question:
    def __init__(self, title, text, values, *parts):
        self.title, self.text = title, _unwrapped(_fill(text, values))
        self.parts = [part.filled(values) for part in parts]

    @property
    def marks(self):
        return sum(part.marks for part in self.parts)

    def rejects(self, other):
        """Whether every answer to another version that a machine marks is wrong for this one."""
        pairs = zip(self.parts, other.parts, strict=True)
        return all(isinstance(mine, Explanation) or mine.rejects(theirs) for mine, theirs in pairs)


@dataclass(frozen=True)
class Sheet:
    week: int
    title: str
    lessons: str
    questions: list


def sheet(week, seed):
    source = import_module(f"lecturers.week_{week}")
    return Sheet(
        week, source.TITLE, source.LESSONS, [drawn(each, seed) for each in source.QUESTIONS]
    )


@cache
def drawn(question, seed):
    draw = Draw(seed, question.__name__)
    for _ in range(_MOST_DRAWS):
        try:
            version = question(draw)
        except UnsuitableError:
            continue
        if seed == 0 or version.rejects(drawn(question, 0)):
            return version
    raise ValueError(f"no numbers suit {question.__name__} with seed {seed}. Widen its ranges.")
