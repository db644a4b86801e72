"""Edit a lesson as plain text, and turn it into the notebook that is committed.

python -m scripts.lesson text lessons/00-tour.ipynb draft.txt
python -m scripts.lesson build draft.txt lessons/00-tour.ipynb
python -m scripts.lesson refresh lessons/*.ipynb
"""

import argparse
import hashlib
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tests.lessons import course

_TAGS = {"figures": course.FIGURES, "raises": course.RAISES, "warns": course.WARNS}
_MARKER = re.compile(r"^# %%(.*)\n?", re.MULTILINE)


def to_text(notebook):
    parts = []
    for cell in notebook.cells:
        words = [word for word, tag in _TAGS.items() if tag in course.tags(cell)]
        if cell.cell_type == "markdown":
            words = ["markdown"]
        marker = " ".join(["# %%", *(f"[{word}]" for word in words)])
        parts.append(f"{marker}\n{cell.source}\n")
    return "\n".join(parts)


def from_text(text):
    """A notebook with no outputs, and nothing that changes from one build to the next."""
    before, *parts = _MARKER.split(text)
    if before.strip():
        raise ValueError("The text must start with a cell marker, such as '# %% [markdown]'.")
    cells, seen = [], Counter()
    for marker, body in zip(parts[::2], parts[1::2], strict=True):
        words, source = re.findall(r"\w+", marker), body.strip("\n").rstrip()
        if words == ["markdown"]:
            cell = new_markdown_cell(source)
        elif set(words) <= set(_TAGS):
            metadata = {"tags": [_TAGS[word] for word in words]} if words else {}
            cell = new_code_cell(source, metadata=metadata)
        else:
            raise ValueError(f"'# %%{marker}': expected [markdown], or any of {list(_TAGS)}.")
        seen[source] += 1
        cell.id = hashlib.sha256(f"{seen[source]}{source}".encode()).hexdigest()[:8]
        cells.append(cell)
    return new_notebook(cells=cells, metadata=nbformat.from_dict(course.METADATA))


def formatted(notebook):
    """The notebook with its imports sorted and its code formatted. Ruff reports what is left."""
    text = nbformat.writes(notebook)
    for command in (["check", "--fix-only", "--select=I"], ["format"]):
        text = _ruff(command, text).stdout or text
    print(_ruff(["check", "--output-format=concise"], text).stdout, end="")
    return from_text(to_text(nbformat.reads(text, as_version=4)))


def _ruff(command, text):
    arguments = [sys.executable, "-m", "ruff", *command, "--quiet", "--stdin-filename=lesson.ipynb"]
    return subprocess.run(
        arguments, input=text, stdout=subprocess.PIPE, encoding="utf-8", cwd=course.FOLDER.parent
    )


def store_figures(notebook):
    """Run a copy of the notebook, and store the outputs of the cells that print figures."""
    executed = nbformat.reads(nbformat.writes(notebook), as_version=4)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        client = NotebookClient(executed, timeout=600, startup_timeout=120, coalesce_streams=True)
        client.execute(cwd=folder)
    for cell, ran in zip(course.code_cells(notebook), course.code_cells(executed), strict=True):
        if course.FIGURES not in course.tags(cell):
            continue
        faults = [fault for output in ran.outputs if (fault := course.unfit_output(output))]
        if faults or not ran.outputs:
            found = faults[0] if faults else "nothing"
            raise ValueError(f"This [figures] cell gave {found}:\n\n{cell.source}")
        cell.outputs, cell.execution_count = ran.outputs, ran.execution_count
        print(f"--- {cell.source.splitlines()[-1]}")
        for output in cell.outputs:
            print((output.get("text") or output.data["text/plain"]).rstrip())


def build(text, path):
    start = time.perf_counter()
    notebook = formatted(from_text(text))
    store_figures(notebook)
    path.write_text(nbformat.writes(notebook) + "\n", encoding="utf-8", newline="\n")
    print(f"Wrote {path} in {time.perf_counter() - start:.0f} s.")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(dest="command", required=True)
    for name, count in (("text", 2), ("build", 2), ("refresh", "+")):
        commands.add_parser(name).add_argument("paths", type=Path, nargs=count, metavar="FILE")
    options = parser.parse_args()
    if options.command == "refresh":
        for path in options.paths:
            build(to_text(course.read(path)), path)
        return
    source, target = options.paths
    if (target.suffix == ".ipynb") != (options.command == "build"):
        parser.error("give the file to read first, and the file to write second")
    if options.command == "text":
        target.write_text(to_text(course.read(source)), encoding="utf-8")
    else:
        build(source.read_text(encoding="utf-8-sig"), target)


if __name__ == "__main__":
    try:
        main()
    except (ValueError, OSError, CellExecutionError) as error:
        sys.exit(str(error))
