"""Which notebook has which page in a folder, and the links between those pages.

Each page carries its own `Entry`, so a later build can add to the folder or replace one page.
"""

from __future__ import annotations

import html
import json
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from itertools import count
from pathlib import Path
from urllib.parse import quote, unquote

from sdewidgets.launch.lessons import originals

from .folder import PICTURES, Folder, digest

INDEX = "index.html"
_ENTRY = re.compile(rb'<meta name="sdewidgets" content="([^"]*)">')
_LINK = re.compile(rb'<a data-notebook="(\w+)/([^"#]*)(#[^"]*)?"(?: href="[^"]*")?>')


@dataclass
class Entry:
    """A page's file, and its notebook's file name and `Contents.key`."""

    file: str
    notebook: str
    key: str
    is_reference: bool
    title: str = ""
    sections: list[str] = field(default_factory=list)

    @property
    def pictures(self) -> str:
        return f"{PICTURES}/{self.file.removesuffix('.html')}"

    def as_json(self) -> str:
        return json.dumps(asdict(self))


class Contents:
    """The pages that are in a folder."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._course = {path.resolve(): path.name for path in originals()}
        self.entries: dict[str, Entry] = {}
        for path in filter(Path.is_file, folder.path.glob("*.html")):
            if found := _ENTRY.search(path.read_bytes()):
                with suppress(ValueError, TypeError):  # it has been edited
                    entry = Entry(**json.loads(html.unescape(found[1].decode())))
                    if entry.file == path.name:  # or it is the user's copy
                        self.entries[entry.file] = entry

    def key(self, notebook: Path) -> str:
        """What identifies a notebook without publishing its path, wherever the project is moved."""
        notebook, folder = Path(os.path.realpath(notebook)), self._folder.path.resolve()
        if notebook in self._course:
            return digest(self._course[notebook].encode())
        place = os.path.relpath(notebook, folder) if notebook.drive == folder.drive else notebook
        return digest(os.fsencode(f"/{Path(place).as_posix()}"))

    def plan(self, notebooks: Sequence[Path]) -> dict[Path, Entry]:
        """Choose each notebook's page: the one that it had, or else a new one."""
        keys = {path: self.key(path) for path in notebooks}
        taken = {entry.file for entry in self.entries.values() if entry.key in keys.values()}
        planned = {}
        for path, key in keys.items():
            old = self.find(key, path.name)
            if old is not None and (old.key == key or old.file not in taken):
                file = old.file
            else:
                stem = "-".join(re.findall(r"[^\W_]+", path.stem.lower()))[:60] or "notebook"
                names = (f"{stem}-{n}.html" if n > 1 else f"{stem}.html" for n in count(1))
                file = next(name for name in names if name not in {INDEX, *taken, *self.entries})
            taken.add(file)
            is_reference = path.parent.name == "reference" and path.name in self._course.values()
            planned[path] = Entry(file, path.name, key, is_reference)
        return planned

    def find(self, key: str, name: str) -> Entry | None:
        """A notebook's page. Any copy of one of the course's notebooks may stand for it."""
        entries = [self.entries[file] for file in sorted(self.entries, key=len)]
        same = [entry for entry in entries if entry.key == key]
        copies = [e for e in entries if e.notebook == name and name in self._course.values()]
        return next(iter([*same, *copies]), None)

    def reference(self, notebook: Path, fragment: str) -> str:
        """The value of ``data-notebook`` for a link, which `linked` completes."""
        return f"{self.key(notebook)}/{quote(notebook.name)}#{quote(fragment)}".removesuffix("#")

    def linked(self, page: bytes) -> bytes:
        """The page with a link wherever the notebook has a page, and plain text elsewhere."""

        def link(found: re.Match[bytes]) -> bytes:
            key, name, fragment = (part.decode() for part in found.groups(b""))
            entry = self.find(key, unquote(name))
            href = f' href="{quote(entry.file)}{fragment}"' if entry else ""
            return f'<a data-notebook="{key}/{name}{fragment}"{href}>'.encode()

        return _LINK.sub(link, page)

    def in_order(self) -> list[Entry]:
        """By file name, with week-2 before week-10."""

        def position(entry: Entry) -> str:
            return re.sub(r"\d+", lambda n: n[0].zfill(12), entry.file.removesuffix(".html"))

        return sorted(self.entries.values(), key=position)

    def is_of_course(self, entry: Entry) -> bool:
        return entry.notebook in self._course.values()
