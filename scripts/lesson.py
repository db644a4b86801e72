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
from collections import Counter
from pathlib import Path

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tests.lessons import course

_TAGS = {"raises": course.RAISES, "warns": course.WARNS}
_MARKER = re.compile(r"^# %%(.*)\n?", re.MULTILINE)


def to_text(notebook):
    parts = []
    for cell in notebook.cells:
        words = [word for word, tag in _TAGS.items() if tag in course.tags(cell)]
        words += ["stage"] * course.is_stage(cell)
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
        elif set(words) <= {*_TAGS, "stage"}:
            tags = [_TAGS[word] for word in words if word in _TAGS]
            cell = new_code_cell(source, metadata={"tags": tags} if tags else {})
            if "stage" in words:
                cell.metadata.jupyter = {"source_hidden": True}
        else:
            raise ValueError(f"'# %%{marker}': expected [markdown], [stage], [warns] or [raises].")
        seen[source] += 1
        cell.id = hashlib.sha256(f"{seen[source]}{source}".encode()).hexdigest()[:8]
        cells.append(cell)
    return new_notebook(cells=cells, metadata=nbformat.from_dict(course.METADATA))


def formatted(notebook, path):
    """The notebook with its imports sorted and its code formatted. Ruff reports what is left."""
    for cell in course.code_cells(notebook):
        if cell.source and course.IMPORT not in cell.source.splitlines():
            comment = re.match(r"(#.*\n)*" if course.is_stage(cell) else "", cell.source)[0]
            cell.source = f"{comment}{course.IMPORT}\n{cell.source[len(comment) :]}"
    text = nbformat.writes(notebook)
    for command in (["check", "--fix-only", "--select=I"], ["format"]):
        text = _ruff(command, text, path).stdout or text
    print(_ruff(["check", "--output-format=concise"], text, path).stdout, end="")
    return from_text(to_text(nbformat.reads(text, as_version=4)))


def _ruff(command, text, path):
    arguments = [
        sys.executable,
        "-m",
        "ruff",
        *command,
        "--quiet",
        f"--stdin-filename={path.resolve()}",
    ]
    return subprocess.run(
        arguments, input=text, stdout=subprocess.PIPE, encoding="utf-8", cwd=course.FOLDER.parent
    )


def build(text, path):
    notebook = formatted(from_text(text), path)
    path.write_text(nbformat.writes(notebook) + "\n", encoding="utf-8", newline="\n")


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
    except (ValueError, OSError) as error:
        sys.exit(str(error))
