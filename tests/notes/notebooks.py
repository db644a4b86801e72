"""Small notebooks, and the pages that are built from them."""

import nbformat
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell

from sdewidgets.cli import main


def code(source, *tags, collapsed=False):
    return new_code_cell(
        source, metadata={"tags": list(tags), "jupyter": {"source_hidden": collapsed}}
    )


def write(path, *cells):
    """Save a notebook. A string is a Markdown cell."""
    cells = [new_markdown_cell(cell) if isinstance(cell, str) else cell for cell in cells]
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
    return path


def build(out, *lessons):
    main(["notes", *map(str, lessons), "--out", str(out)])


def read(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
