"""Write the problem sheets as an nbgrader course folder, with numbers chosen by a seed.

The folder gets source/ (with solutions and checks), release/ (for students), answers/ (worked
answers and marking guides) and nbgrader's settings and gradebook. Seed 0 gives the public sheets.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import textwrap
from importlib.util import find_spec
from pathlib import Path
from string import ascii_lowercase

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from lecturers import questions
from lecturers.questions import Code, Explanation, Number

_KERNEL = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}
_IMPORTS = "import numpy as np\n\nimport sdewidgets as sw"
_INSTRUCTIONS = """\
- Replace each `...` with a number, or with code that computes it. Give at least three significant \
figures, and write a probability as a number between 0 and 1. A simulation may use any seed.
- Write each explanation in the cell that says *Your answer*. Double-click it to edit it.
- You may add cells, but do not delete or copy the given ones, and keep this file's name.
- Before you hand it in, choose **Kernel ▸ Restart Kernel and Run All Cells**. No cell may take \
more than a minute."""
_SETTINGS = """\
c = get_config()  # noqa: F821

c.CourseDirectory.course_id = "sdewidgets"
c.ClearSolutions.code_stub = {"python": "# Replace the dots with your answer."}
c.ClearSolutions.text_stub = "*Your answer.*"
# Seconds for one cell. A slower cell is interrupted, and marking continues with the next.
c.Execute.timeout = 120
# A check that a student has deleted is put back.
c.OverwriteCells.add_missing_cells = True
"""


def _marks(count):
    return "1 mark" if count == 1 else f"{count} marks"


def _cell(new, source, name, points=None, solution=False):
    """A cell with nbgrader's metadata. It is locked unless the student is to write in it."""
    role = {"grade": points is not None, "solution": solution, "locked": not solution}
    metadata = {"schema_version": 3, "grade_id": name, "task": False, **role}
    if points is not None:
        metadata["points"] = points
    return new(source, id=name, metadata={"nbgrader": metadata})


def _parts(question):
    """Each part with its letter, and with its text as the sheet prints it."""
    for letter, part in zip(ascii_lowercase, question.parts, strict=False):
        label = f"**({letter})** " if len(question.parts) > 1 else ""
        yield letter, part, f"{label}{part.ask} *({_marks(part.marks)})*"


def _heading(number, question):
    return f"## {number}. {question.title} ({_marks(question.marks)})\n\n{question.text}"


def _guide(part):
    return "One mark for each:\n\n" + "\n".join(f"- {line}" for line in part.guide)


def _answer_cells(part, name):
    if isinstance(part, Explanation):
        text = f"{part.working}\n\n{_guide(part)}"
        return [_cell(new_markdown_cell, text, f"{name}-answer", part.marks, solution=True)]
    if isinstance(part, Code):
        body = f"...\n### BEGIN SOLUTION\n{part.body}\n### END SOLUTION"
        answer = f"{part.header}\n{textwrap.indent(body, '    ')}"
    else:
        answer = f"{part.name} = ...\n### BEGIN SOLUTION\n{part.solution}\n### END SOLUTION"
    # The check has its own names, so that it and the student's cells cannot disturb each other.
    # nbgrader gives no marks for a cell that prints a warning.
    test = textwrap.indent(f"{_IMPORTS}\n\n{part.test}", "    ")
    check = (
        f"# Marked after you hand in: {_marks(part.marks)}. Leave this cell as it is.\n"
        "### BEGIN HIDDEN TESTS\nimport warnings\n\n\ndef _check():\n"
        f"{test}\n\n\n"
        'with warnings.catch_warnings(action="ignore"):\n    _check()\n### END HIDDEN TESTS'
    )
    return [
        _cell(new_code_cell, answer, f"{name}-answer", solution=True),
        _cell(new_code_cell, check, f"{name}-check", part.marks),
    ]


def source_notebook(sheet):
    marks = sum(question.marks for question in sheet.questions)
    title = f"# Problem sheet {sheet.week}: {sheet.title}"
    opening = f"{title}\n\nFor lessons {sheet.lessons}. It has {marks} marks.\n\n{_INSTRUCTIONS}"
    cells = [_cell(new_markdown_cell, opening, "title"), _cell(new_code_cell, _IMPORTS, "imports")]
    for number, question in enumerate(sheet.questions, start=1):
        cells.append(_cell(new_markdown_cell, _heading(number, question), f"q{number}"))
        for letter, part, ask in _parts(question):
            name = f"q{number}{letter}"
            cells += [_cell(new_markdown_cell, ask, name), *_answer_cells(part, name)]
    return new_notebook(cells=cells, metadata={"kernelspec": _KERNEL})


def worked_answers(sheet, seed):
    blocks = [
        f"# Problem sheet {sheet.week}: worked answers and marking guide",
        f"For seed {seed}. Keep the seed and this file from the students. The code assumes:",
        f"```python\n{_IMPORTS}\n```",
    ]
    for number, question in enumerate(sheet.questions, start=1):
        blocks.append(_heading(number, question))
        for _, part, ask in _parts(question):
            blocks += [ask, part.working]
            if isinstance(part, Explanation):
                blocks.append(f"**By hand.** {_guide(part)}")
                continue
            if not re.fullmatch(r"\w+ = [-+.\de]+", part.solution):
                blocks.append(f"```python\n{part.solution}\n```")
            blocks.append(_machine_guide(part))
    return "\n\n".join(blocks) + "\n"


def _machine_guide(part):
    if isinstance(part, Number):
        rule = f"`{part.name}` must be {part.value:.4g} ± {part.tolerance:.2g}."
        mistakes = [f"`{value:.4g}`: {mistake}" for mistake, value in part.mistakes.items()]
    else:
        rule, mistakes = "The function is tested on several inputs.", part.mistakes
    listed = "\n".join(f"- {mistake}" for mistake in mistakes)
    return f"**By machine.** {rule} These mistakes get no marks:\n\n{listed}"


def write_course(folder, seed, weeks):
    names = {week: f"week-{week}" for week in weeks}
    for name in names.values():
        for taken in (f"source/{name}", f"release/{name}", f"answers/{name}.md"):
            if (folder / taken).exists():
                raise ValueError(
                    f"{folder / taken} exists, and students may already have its numbers. Name a "
                    "new folder, or add another sheet with --week."
                )
    (folder / "answers").mkdir(parents=True, exist_ok=True)
    if not (settings := folder / "nbgrader_config.py").exists():
        settings.write_text(_SETTINGS, encoding="utf-8")
    for week, name in names.items():
        print(f"Sheet {week}", flush=True)
        sheet = questions.sheet(week, seed)
        source, answers = folder / "source" / name, worked_answers(sheet, seed)
        source.mkdir(parents=True)
        try:
            nbformat.write(source_notebook(sheet), source / f"{name}.ipynb")
            _release(folder, name)
        except BaseException:
            shutil.rmtree(source)  # so that the same command can be run again
            raise
        (folder / "answers" / f"{name}.md").write_text(answers, encoding="utf-8")


def _release(folder, name):
    # nbgrader runs the program alembic, which is not on the path of an inactive environment.
    path = os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()])
    command = [sys.executable, "-m", "nbgrader", "generate_assignment", "--log-level=WARN", name]
    if subprocess.run(command, cwd=folder, env={**os.environ, "PATH": path}).returncode:
        raise ValueError(f"nbgrader could not make release/{name}. See its message above.")


def main():
    parser = argparse.ArgumentParser(prog="python -m scripts.make_sheets", description=__doc__)
    parser.add_argument(
        "--seed", type=int, required=True, metavar="N", help="a large secret number"
    )
    parser.add_argument("--week", type=int, choices=questions.WEEKS, help="by default, all eight")
    parser.add_argument("folder", type=lambda text: Path(text).expanduser(), metavar="DIR")
    options = parser.parse_args()
    if find_spec("nbgrader") is None:
        parser.error(f'this needs nbgrader. Run: "{sys.executable}" -m pip install ".[marking]"')
    write_course(options.folder, options.seed, [options.week] if options.week else questions.WEEKS)
    print(f"Give students only the notebooks in {options.folder / 'release'}.")


if __name__ == "__main__":
    try:
        main()
    except (ValueError, OSError) as error:
        sys.exit(f"make_sheets: {error}")
