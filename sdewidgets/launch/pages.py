"""The notebooks that `sdewidgets app` serves: a lesson for a projector, or an explorer."""

import itertools
import json
import os
import re
from pathlib import Path
from typing import Any

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell

import sdewidgets as sw
from sdewidgets.course import answers
from sdewidgets.course.selection import FIGURE, IN_NOTEBOOK, Part, select_parts
from sdewidgets.model.checks import suggestion

from .lessons import lessons_folder

# The page runs in a temporary folder. Each visit starts with no answers from a rehearsal.
_FORGET_ANSWERS = f"__import__('pathlib').Path({answers.NAME!r}).unlink(missing_ok=True)"
# The user's choice reaches the kernel as data in this variable, never as part of the code.
_CHOICE = "SDEWIDGETS_APP"
_LOCAL_LINK = re.compile(r"\[([^]\n]+)\]\((?!https?:)[^)\s]+\.ipynb[^)\s]*\)")
# These are folded only to hide an activity's answer, which a slide of their own does as well.
_SEQUEL = re.compile(r"<details>(?=\s*<summary>(After \d|What to take away))")
_ONE_FOLD = re.compile(r"<details>((?!</details>).)*</details>\s*", re.DOTALL)


def find_lesson(source: str) -> Path | None:
    """The notebook that a file name, or a lesson's number or name, stands for. None for a model."""
    path = Path(source)
    if path.is_file():
        return path if path.suffix == ".ipynb" else None
    if not (source[:1].isdecimal() and path.suffix in ("", ".ipynb")):
        if path.suffix == ".ipynb":
            raise ValueError(f"there is no notebook {source!r}. Check the name.")
        return None
    lessons = sorted(lessons_folder().glob("[0-9]*.ipynb"))
    for lesson in lessons:
        if source.zfill(2) in (lesson.name[:2], lesson.stem, lesson.name):
            return lesson
    raise ValueError(f"there is no lesson {source!r}. Give a number from 0 to {len(lessons) - 1}.")


def read_notebook(path: Path) -> nbformat.NotebookNode:
    """The notebook in a file. A ValueError says if it is not one."""
    try:
        return nbformat.read(path, as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError):
        raise ValueError(f"{path} cannot be read as a notebook. Open it in JupyterLab.") from None


def lesson_page(path: Path) -> nbformat.NotebookNode:
    """The lesson as slides, without what is about cells and code."""
    notebook = read_notebook(path)
    # In a notebook that nobody has prepared for a projector, printed text may be the whole result.
    tags = {tag for cell in notebook.cells for tag in cell.metadata.get("tags", ())}
    prepared = not tags.isdisjoint([FIGURE, IN_NOTEBOOK])
    cells = [new_code_cell(_FORGET_ANSWERS)]
    parts = select_parts(notebook)
    exercises = _coding_exercises(parts)
    for part in parts:
        if part.role == "prose":
            text = _SEQUEL.sub("<details open>", _LOCAL_LINK.sub(r"\1", part.source))
            attachments = notebook.cells[part.cell - 1].get("attachments", {})
            cell = new_markdown_cell(text, attachments=attachments)
        else:
            cell = new_code_cell(part.source)
        styles = {
            "sw-slide": part.starts_slide,
            "sw-setup": part.role == "setup" or part in exercises,
            "sw-no-text": part.role == "code" and prepared,
        }
        cell.metadata.tags = [*part.tags, *(name for name, applies in styles.items() if applies)]
        cells.append(cell)
    return _projected(cells)


def _coding_exercises(parts: list[Part]) -> list[Part]:
    """Each skeleton, with the task before it and the folded solution after it."""
    found = [part for part in parts if "skeleton" in part.tags]
    for first, second in itertools.pairwise(parts):
        if "skeleton" in second.tags and first.source.startswith("### "):
            found.append(first)
        if "skeleton" in first.tags and _ONE_FOLD.fullmatch(second.source):
            found.append(second)
    return found


def _projected(cells: list[nbformat.NotebookNode]) -> nbformat.NotebookNode:
    style, script = (
        Path(__file__).with_name(name).read_text(encoding="utf-8")
        for name in ("projector.css", "projector.js")
    )
    last = new_markdown_cell(f"<style>\n{style}</style>\n\n<script>\n{script}</script>")
    return nbformat.v4.new_notebook(cells=[*cells, last])


def explorer_page(source: str, scenario: str | None) -> nbformat.NotebookNode:
    """A notebook that shows the explorer for a catalogue model or a saved file."""
    choose(source, scenario)  # a mistake is reported here, not on a blank page
    if source not in sw.models.CATALOGUE:
        source = str(Path(source).resolve())
    os.environ[_CHOICE] = json.dumps([source, scenario])
    code = f"from {__name__} import explorer\n\nexplorer()"
    return _projected([new_code_cell(code)])


def choose(source: str, scenario: str | None) -> Any:
    """The model or experiment that a catalogue name or a file name stands for."""
    if source in sw.models.CATALOGUE:
        return sw.models.CATALOGUE[source](scenario)
    if not Path(source).is_file():
        names = list(sw.models.CATALOGUE)
        raise ValueError(
            f"{source!r} is neither a file nor a catalogue model. {suggestion(source, names)}"
        )
    loaded = sw.load(source)
    if scenario is None:
        return loaded
    if not isinstance(loaded, sw.Model):
        raise ValueError(f"{source!r} is an experiment, with its own values. Leave out --scenario.")
    return loaded.with_scenario(scenario)


def explorer() -> Any:
    """The explorer for the choice made on the command line. It runs in Voilà's kernel."""
    return sw.Explorer(choose(*json.loads(os.environ[_CHOICE])))
