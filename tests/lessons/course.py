"""Where the lessons are, and the conventions that mark their parts."""

import re
import textwrap
from dataclasses import dataclass
from pathlib import Path

import nbformat

FOLDER = Path(__file__).resolve().parents[2] / "lessons"
LESSONS = sorted(FOLDER.glob("*.ipynb"))
REFERENCE = sorted(FOLDER.glob("reference/*.ipynb"))
NOTEBOOKS = sorted(FOLDER.glob("[!.]*/*.ipynb")) + LESSONS  # with the sheets and the glossary

# Every code cell has this line, which starts the help for a reader who has skipped a cell.
IMPORT = "import sdewidgets as sw"

# Cell tags. nbval knows the first.
RAISES = "raises-exception"
WARNS = "warns"

METADATA = {
    "kernelspec": {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
    "sdewidgets": "lesson",
}

_EXERCISE = re.compile(r"^(?:#+ |\*\*)Exercise (\d+)", re.MULTILINE)
_SOLUTION = re.compile(r"<details>\s*<summary>Solution</summary>(.*?)</details>", re.DOTALL)
_PYTHON = re.compile(r"^ *```python\n(.*?)^ *```", re.DOTALL | re.MULTILINE)


@dataclass(frozen=True)
class Exercise:
    number: int
    solution: str  # its markdown; empty if there is none

    @property
    def code(self):
        return "\n".join(python_blocks(self.solution))


def read(path):
    return nbformat.read(path, as_version=4)


def tags(cell):
    return cell.metadata.get("tags", [])


def is_stage(cell):
    return cell.metadata.get("jupyter", {}).get("source_hidden", False)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def prose(notebook):
    return "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


def python_blocks(markdown):
    return [textwrap.dedent(block) for block in _PYTHON.findall(markdown)]


def exercises(notebook):
    _, *parts = _EXERCISE.split(prose(notebook))
    return [
        Exercise(int(number), "\n".join(_SOLUTION.findall(text)).strip())
        for number, text in zip(parts[::2], parts[1::2], strict=True)
    ]
