"""Select the cells and passages of a notebook for a projector or a web page.

There nobody can run a cell, so whatever is about cells and code is left out.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from markdown_it import MarkdownIt

IN_NOTEBOOK, FIGURE = "in-notebook", "figure"  # tags of cells

_PASSAGE = re.compile(r"""<(\w+)\s[^<>]*class=["'][^"'<>]*\bsw-in-notebook\b[^<>]*>""")
_ACTIVITY = re.compile(r"\b(Activity|Challenge|Question)\(")
_LEAD_IN = 200  # characters, which are too few for a slide of their own

Role = Literal["prose", "activity", "figure", "code", "setup"]


class Part(NamedTuple):
    """A code cell, or the Markdown of a cell up to its next section.

    The role is "prose" for Markdown. All other parts must be run, in order. Of an "activity" or a
    "figure" only the output is shown. "code" is an ordinary visible cell. Nothing of "setup" is
    shown: it is run only because later cells may use its names.
    """

    role: Role
    source: str
    tags: tuple[str, ...]
    cell: int  # the cell's position in the notebook, from 1
    starts_slide: bool


def select_parts(notebook: Any) -> list[Part]:
    """The parts of an nbformat notebook, without those that make sense only where cells are run.

    A slide starts at each heading of level 1 or 2, at each activity, and after each activity,
    since what follows may state its answer. A line or two between activities stays with the second.
    """
    parts: list[Part] = []
    after_activity = False
    for number, cell in enumerate(notebook.cells, 1):
        tags = tuple(cell.metadata.get("tags", ()))
        pieces: list[tuple[Role, str, bool]] = []
        if cell.cell_type == "markdown" and IN_NOTEBOOK not in tags:
            pieces = [("prose", *each) for each in _sections(_without_passages(cell.source))]
        elif cell.cell_type == "code":
            role = _role(cell, tags)
            led_in = [part.role for part in parts[-2:]] == ["activity", "prose"] and (
                len(parts[-1].source) < _LEAD_IN
            )
            pieces = [(role, cell.source, role == "activity" and not led_in)]
        for role, source, starts in pieces:
            if source.strip():
                parts.append(Part(role, source, tags, number, starts or after_activity))
                after_activity = role == "activity"
    return parts


def _role(cell: Any, tags: tuple[str, ...]) -> Role:
    if {IN_NOTEBOOK, "raises-exception"} & {*tags}:
        return "setup"
    if _ACTIVITY.search(cell.source):
        return "activity"
    collapsed = cell.metadata.get("jupyter", {}).get("source_hidden")
    return "figure" if collapsed or FIGURE in tags else "code"


def _without_passages(text: str) -> str:
    """Remove each element of the class sw-in-notebook. An unclosed one ends with the cell."""
    while opening := _PASSAGE.search(text):
        depth, end = 0, len(text)
        for tag in re.compile(rf"<(/?){opening[1]}\b[^<>]*>").finditer(text, opening.start()):
            depth += -1 if tag[1] else 1
            if depth == 0:
                end = tag.end()
                break
        before, after = text[: opening.start()], text[end:]
        if before.endswith("\n") and after.startswith("\n"):  # an empty line would end a paragraph
            after = after[1:]
        text = before + after
    return text


def _sections(text: str) -> Iterator[tuple[str, bool]]:
    """Split Markdown before each main heading outside a fold, and say which pieces have one."""
    lines, starts, folds = text.split("\n"), [], 0
    for token in MarkdownIt().parse(text):
        if token.type == "html_block":
            folds += token.content.count("<details") - token.content.count("</details")
        elif token.tag in ("h1", "h2") and token.map and token.level == 0 and folds <= 0:
            starts.append(token.map[0])
    for index, (start, end) in enumerate(itertools.pairwise([0, *starts, len(lines)])):
        yield "\n".join(lines[start:end]).strip("\n"), index > 0
