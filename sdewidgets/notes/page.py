"""One notebook's page, from its cells and their outputs."""

import base64
import mimetypes
import os
import re
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, urlsplit
from xml.etree import ElementTree

import jinja2
from bs4 import BeautifulSoup, Tag
from markupsafe import Markup
from nbformat import NotebookNode

from sdewidgets.course.selection import FIGURE, IN_NOTEBOOK, Part

from . import formulas, prose
from .contents import Contents, Entry
from .folder import digest
from .recording import RECORDING
from .run import CellError

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=jinja2.StrictUndefined,
)

_SVG = "image/svg+xml"
_SUFFIXES = {"image/png": "png", "image/jpeg": "jpg", "image/gif": "gif", "image/webp": "webp"}
_SOLUTION = re.compile(r"\W*((show|see) (the )?)?(worked )?(solution|answer)s?\b", re.I)
_TERMINAL_CODES = re.compile(r"\x1b\[[0-9;]*[a-zA-Z]")
_IMPORT = re.compile(r"^import sdewidgets as sw\n\n", re.M)
_HEADINGS = ["h1", "h2", "h3", "h4", "h5", "h6"]


class Page:
    """Collects a page's pictures, headings and warnings as it renders the cells."""

    def __init__(
        self, entry: Entry, path: Path, notebook: NotebookNode, contents: Contents
    ) -> None:
        self.pictures: dict[str, bytes] = {}
        self.warnings: list[str] = []
        self._entry, self._path, self._notebook, self._contents = entry, path, notebook, contents
        self._typesetter = formulas.Typesetter(self._warn)
        self._headings: dict[str, Tag] = {}
        self._cell = 0
        self._has_imported = False

    def render(self, parts: Iterable[Part], ran: Mapping[int, NotebookNode]) -> str:
        """The page's HTML. `ran` has the code cells, by number. The entry gets its title."""
        recordings = [each for cell in ran.values() for each in _recordings(cell)]
        asks = any(recording["options"] for recording in recordings)
        blocks = []
        for self._cell, group in groupby(parts, attrgetter("cell")):
            part, *others = group
            if part.role == "prose":
                blocks.append(self._markdown("\n\n".join(each.source for each in [part, *others])))
            elif IN_NOTEBOOK not in part.tags:  # an error that is meant is shown
                try:
                    blocks.append(self._code(part, ran[part.cell], asks))
                except (ValueError, ElementTree.ParseError) as error:
                    cause = f"its output is damaged ({error})."
                    raise CellError(part.cell, ran[part.cell], cause) from None
        titles = [tag.text for tag in self._headings.values() if tag.name == "h1"]
        sections = {name: tag.text for name, tag in self._headings.items() if tag.name == "h2"}
        self._entry.title = titles[0] if titles else self._path.stem
        self._entry.sections = list(sections.values())
        return TEMPLATES.get_template("page.html").render(
            entry=self._entry,
            has_title=bool(titles),
            sections=sections,
            blocks=blocks,
            is_recorded=any(recording["frames"] for recording in recordings),
            has_solutions=any('<details class="solution"' in block for block in blocks),
        )

    def _code(self, part: Part, cell: NotebookNode, asks: bool) -> Markup:
        is_question = any(recording["name"] for recording in _recordings(cell))
        is_collapsed = cell.metadata.get("jupyter", {}).get("source_hidden")
        holds_answer = is_question or part.role == "activity" or ".seal(" in cell.source
        is_secret = is_collapsed or holds_answer
        is_skeleton = "skeleton" in part.tags
        outputs = [] if is_skeleton else cell.outputs
        is_equation = all("text/latex" in output.get("data", {}) for output in outputs)
        return _macro("cell")(
            code="" if is_secret else self._listing(cell.source),
            outputs=list(filter(None, map(self._output, outputs))),
            is_skeleton=is_skeleton,
            # In a notebook a result appears only when the reader asks, and it may be an answer.
            is_folded=asks and not (is_secret or is_equation or FIGURE in part.tags),
        )

    def _listing(self, source: str) -> Markup:
        """A cell's code. Every cell of a lesson imports the package, and a page says so once."""
        shortened, imports = _IMPORT.subn("", source)
        source = shortened if self._has_imported else source
        self._has_imported |= bool(imports)
        return Markup(prose.highlighted(source))

    def _output(self, output: NotebookNode) -> Markup:
        if output.output_type == "stream":
            return _printed(output.text)
        if output.output_type == "error":  # a traceback would show the build's paths
            return _printed(f"{output.ename}: {output.evalue}")
        data = output.data
        if RECORDING in data:
            return self._recording(data[RECORDING])
        if '<div class="sw-saved' in data.get("text/html", ""):
            return Markup()  # the static picture of a box's views, which have been recorded
        for kind in (_SVG, *_SUFFIXES):
            if kind in data:
                content = data[kind].encode() if kind == _SVG else base64.b64decode(data[kind])
                details = output.metadata.get(kind, {})
                alt = details.get("alt") or f"The figure that cell {self._cell} draws"
                return _macro("image")(self._store(kind, content), alt, details.get("width"))
        if "text/html" in data:
            return self._html(data["text/html"], formulas.IN_OUTPUT)
        if "text/markdown" in data:
            return self._markdown(data["text/markdown"])
        if "text/latex" in data:
            return self._html(Markup.escape(data["text/latex"]), formulas.IN_OUTPUT)
        if "application/javascript" in data:
            self._warn("its script is left out")
            return Markup()
        return _printed(data.get("text/plain", ""))

    def _recording(self, recording: dict[str, Any]) -> Markup:
        text = partial(self._html, pattern=formulas.BRACKETED)
        frames = [
            frame
            | {size: self._still(frame[size]) for size in ("wide", "narrow")}
            | {"label": text(frame["label"])}
            for frame in recording["frames"]
        ]
        return _macro("activity" if recording["name"] else "view")(
            recording | {"frames": frames}, text
        )

    def _still(self, document: str) -> dict[str, Any]:
        """Store a view's picture. Its descriptions and sentences make its alternative text."""
        root = ElementTree.fromstring(document)
        texts = ("".join(e.itertext()) for e in root.iter() if e.tag.endswith(("}desc", "}text")))
        sentences = dict.fromkeys(text for text in texts if re.search(r"[^\W\d]{2}", text))
        return {
            "src": self._file(document.encode(), "svg"),
            "alt": " ".join(sentences) or "A picture",
            **{side: round(float(root.attrib[side])) for side in ("width", "height")},
        }

    def _markdown(self, source: str) -> Markup:
        return self._html(prose.from_markdown(source), formulas.BRACKETED)

    def _html(self, unsafe: str, pattern: re.Pattern[str]) -> Markup:
        soup = prose.cleaned(unsafe, self._warn)
        for link in soup("a", href=True):
            self._link(link)
        for image in soup("img"):
            self._image(image, soup)
        for summary in soup.select("details > summary"):
            if summary.parent and _SOLUTION.match(summary.text):
                summary.parent["class"] = "solution"
        prose.typeset(soup, pattern, self._typesetter)
        for table in soup("table"):
            prose.wrap_table(table, soup)
        for heading in soup(_HEADINGS):
            if not heading.find_parent("details"):
                self._anchor(heading)
        return Markup(str(soup))

    def _anchor(self, heading: Tag) -> None:
        """Give a heading the id that JupyterLab gives it, so that links to it still work."""
        name = str(heading.get("id") or heading.text.strip().replace(" ", "-"))
        while name in self._headings:
            name += "-"
        heading["id"], self._headings[name] = name, heading

    def _link(self, link: Tag) -> None:
        address = str(link["href"])
        if address.lower().startswith(("#", "http:", "https:", "mailto:")):
            return
        target, _, fragment = map(unquote, address.partition("#"))
        link.attrs = {}
        if target.endswith(".ipynb"):
            link["data-notebook"] = self._contents.reference(self._path.parent / target, fragment)
        else:
            self._warn(f"the link to {target[:60]!r} is left as text, since it is not a notebook")

    def _image(self, image: Tag, soup: BeautifulSoup) -> None:
        address, alt = str(image.get("src", "")), str(image.get("alt", ""))
        if address.lower().startswith(("http:", "https:")):
            self._warn(f"the image {address} becomes a link. Save it beside the notebook instead")
            image.replace_with(soup.new_tag("a", href=address, string=alt or address))
            return
        try:
            source = self._store(*self._read_image(address))
        except (OSError, LookupError, ValueError):
            self._warn(f"the image {address[:60]!r} is left out, since it cannot be read")
            image.replace_with(alt)
        else:
            image.attrs |= {"src": source, "alt": alt, "loading": "lazy"}

    def _read_image(self, address: str) -> tuple[str, bytes]:
        """The media type and content of an attachment, a data URL or a file."""
        scheme, _, rest = address.partition(":")
        if scheme == "attachment":
            attachments = self._notebook.cells[self._cell - 1].get("attachments", {})
            kind, encoded = dict(attachments.get(rest) or attachments[unquote(rest)]).popitem()
            return kind, encoded.encode() if "<" in encoded else base64.b64decode(encoded)
        if scheme == "data":
            header, _, encoded = rest.partition(",")
            kind, is_base64 = header.partition(";")[0], header.endswith(";base64")
            return kind, base64.b64decode(encoded) if is_base64 else unquote(encoded).encode()
        path = self._path.parent / unquote(urlsplit(address).path)
        kind = mimetypes.guess_type(path.name)[0] or f"image/{path.suffix[1:]}"
        if kind not in (_SVG, *_SUFFIXES) or not os.path.isfile(path):
            raise ValueError("not an image")
        return kind, path.read_bytes()

    def _store(self, kind: str, content: bytes) -> str:
        if kind == _SVG:  # as a file, it could be opened by itself, and would then run its scripts
            return f"data:{_SVG};base64,{base64.b64encode(content).decode()}"
        return self._file(content, _SUFFIXES[kind])

    def _file(self, content: bytes, suffix: str) -> str:
        name = f"{self._entry.pictures}/{digest(content)}.{suffix}"
        self.pictures[name] = content
        return quote(name)

    def _warn(self, message: str) -> None:
        self.warnings.append(f"cell {self._cell}: {message.rstrip('.')}.")


def _recordings(cell: NotebookNode) -> list[dict[str, Any]]:
    return [out.data[RECORDING] for out in cell.outputs if RECORDING in out.get("data", {})]


def _macro(name: str) -> Any:
    return getattr(TEMPLATES.get_template("parts.html").module, name)


def _printed(text: str) -> Markup:
    text = _TERMINAL_CODES.sub("", text).strip("\n")
    has_columns = "  " in text and max(map(len, text.splitlines())) <= 100  # so it must not wrap
    return _macro("printed")(text, has_columns) if text.strip() else Markup()
