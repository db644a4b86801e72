"""Check the arguments, then run each notebook and write its page."""

import os
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from nbformat import NotebookNode
from tqdm import tqdm

from sdewidgets.course.selection import select_parts
from sdewidgets.launch.lessons import lessons_folder
from sdewidgets.launch.pages import find_lesson, read_notebook
from sdewidgets.wording import listed, printable, without_controls

from . import run
from .contents import INDEX, Contents, Entry
from .folder import Folder
from .page import TEMPLATES, Page

_STATIC = Path(__file__).with_name("static")


def build(lessons: Sequence[str], out: Path) -> None:
    """Write a page for each lesson, by default for the whole course, and the index.

    A lesson that fails keeps any page that it had. The others are written, and then a ValueError
    names the failures.
    """
    notebooks = {path: _read(path) for path in _find(lessons)}
    folder = Folder(out)
    contents = Contents(folder)
    if any(notebook.metadata.get("sdewidgets") == "lesson" for notebook in notebooks.values()):
        notebooks |= {path: _read(path) for path in _references(list(notebooks), contents)}
    planned = contents.plan(list(notebooks))
    folder.check((name, b"") for e in planned.values() for name in (e.file, f"{e.pictures}/new"))
    write_index(out)
    _say(
        "This runs the code in each notebook, with your permissions. Use only notebooks that you "
        "trust."
    )
    failed = []
    for number, (path, entry) in enumerate(planned.items(), 1):
        _say(f"[{number}/{len(planned)}] {path.name} -> {entry.file}")
        try:
            _write_page(path, notebooks[path], entry, folder, contents)
        except run.CellError as error:
            _say(f"  Failed: {path}, {error}", is_error=True)
            failed.append(f"{path} (cell {error.number})")
    if failed:
        raise ValueError(
            f"no new page was written for {listed(failed)}. Correct the code, or tag a cell that "
            "is meant to fail raises-exception, and run this again."
        )
    _say(f"Open {(out / INDEX).resolve()}, or copy the folder to any web host.")


def write_index(out: Path) -> None:
    """Write the index of the pages that are in the folder, and the files that they all use."""
    folder = Folder(out)
    contents = Contents(folder)
    entries = contents.in_order()
    index = TEMPLATES.get_template("index.html").render(
        entries=entries, is_course=any(map(contents.is_of_course, entries))
    )
    files = {f"static/{path.name}": path.read_bytes() for path in _STATIC.glob("[!.]*")}
    files[INDEX] = _encoded(index)
    folder.check(files.items())
    try:
        for name, content in files.items():
            folder.write(name, content)
    except OSError as error:
        raise ValueError(
            f"cannot write to {out}. {error.strerror or error}. Name a folder that you can write "
            "to."
        ) from None


def _find(lessons: Sequence[str]) -> list[Path]:
    """The notebooks that the arguments name, each once."""
    paths = [] if lessons else sorted(lessons_folder().glob("[0-9]*.ipynb"))
    for lesson in map(os.path.expanduser, lessons):
        if lesson and os.path.isdir(lesson) and not lesson.isdecimal():
            found = sorted(Path(lesson).glob("[!.]*.ipynb"))
        else:
            found = list(filter(None, [find_lesson(lesson)]))
        if not found:
            raise ValueError(
                f"{lesson!r} is not a lesson's number, a notebook or a folder of notebooks."
            )
        paths += found
    return list({path.resolve(): path for path in paths}.values())


def _references(named: Sequence[Path], contents: Contents) -> list[Path]:
    """The glossary and the reading list, unless the user has published versions of their own."""
    paths = []
    for path in sorted(lessons_folder().glob("reference/[!.]*.ipynb")):
        old = contents.find(key := contents.key(path), path.name)
        if (old is None or old.key == key) and path.name not in [each.name for each in named]:
            paths.append(path)
    return paths


def _read(path: Path) -> NotebookNode:
    notebook = read_notebook(path)
    language = notebook.metadata.get("kernelspec", {}).get("language", "python")
    if language.lower() != "python":
        raise ValueError(f"{path} is in {language}, and only Python notebooks can be run.")
    return notebook


def _write_page(
    path: Path, notebook: NotebookNode, entry: Entry, folder: Folder, contents: Contents
) -> None:
    started, parts = time.monotonic(), select_parts(notebook)
    cells = {part.cell: notebook.cells[part.cell - 1] for part in parts if part.role != "prose"}
    if cells:
        is_packaged = path.resolve().is_relative_to(lessons_folder())
        files = [] if is_packaged else run.inputs(path, cells)
        if files:
            _say(f"  It runs with copies of {listed(files)}.")
        with tqdm(total=len(cells), unit="cell", leave=False, disable=None) as bar:
            run.run(cells, {name: path.parent / name for name in files}, bar.update)
    page = Page(entry, path, notebook, contents)
    html = _encoded(page.render(parts, cells))
    for warning in dict.fromkeys(page.warnings):
        _say(f"  Warning: {warning}", is_error=True)
    # In this order, a build that is interrupted leaves every page whole.
    for name, content in page.pictures.items():
        folder.write(name, content)
    contents.entries[entry.file] = entry
    folder.write(entry.file, contents.linked(html))
    folder.prune(entry.pictures, keep=page.pictures)
    for file in contents.entries:
        if (old := folder.own_content(file)) and (new := contents.linked(old)) != old:
            folder.write(file, new)
    write_index(folder.path)
    if cells:
        _say(f"  Written in {time.monotonic() - started:.0f} s.")


def _encoded(html: str) -> bytes:
    return html.encode(errors="replace")  # a file's name or a cell's output may not be Unicode


def _say(message: str, is_error: bool = False) -> None:
    lines = "\n".join(map(without_controls, message.splitlines()))
    print(printable(lines), file=sys.stderr if is_error else sys.stdout, flush=True)
