"""A notebook's Markdown, HTML and code, as HTML that can run nothing and fetches nothing."""

import re
from collections.abc import Callable

import nh3
import pygments
from bs4 import BeautifulSoup, Tag
from markdown_it import MarkdownIt
from pygments.formatters import HtmlFormatter
from pygments.lexers import get_lexer_by_name
from pygments.util import ClassNotFound

from . import formulas

_MARKDOWN = MarkdownIt("commonmark").enable(["table", "strikethrough"])
_ACTIVE = {"script", "iframe", "object", "embed", "video", "audio", "canvas", "svg", "form"}
_STYLES = (
    "color background-color font-weight font-style text-align vertical-align display visibility"
)
_WORDY = 70  # characters in an average row of a table
_CLEANER = nh3.Cleaner(
    tags=nh3.ALLOWED_TAGS - {"nav", "map", "area"} | {"tfoot"},
    clean_content_tags=_ACTIVE | {"style", "template"},
    attributes=nh3.ALLOWED_ATTRIBUTES
    | {
        "*": {"id", "class", "style", "title", "hidden"},
        "a": {"href", "name"},
        "details": {"open"},
    },
    filter_style_properties=set(_STYLES.split()),
    url_schemes={"http", "https", "mailto", "attachment", "data"},
)


def from_markdown(source: str) -> str:
    """Unsafe HTML, in which each formula is between backslashed brackets."""
    lines = re.split(r"(?<=\n)", source)
    code = [t.map for t in _MARKDOWN.parse(source) if t.map and t.type in ("fence", "code_block")]
    # As in Jupyter, formulas are set aside first, so that their signs are not taken for markup.
    text, position = "", 0
    for start, end in [*code, (len(lines), len(lines))]:
        text += formulas.IN_MARKDOWN.sub(_as_references, "".join(lines[position:start]))
        text += "".join(lines[start:end])
        position = end
    return _MARKDOWN.render(text)


def _as_references(found: re.Match[str]) -> str:
    latex, display = formulas.latex_of(found)
    if not latex:
        return found[0]
    latex = re.sub(r"\n *(> ?)+", "\n", latex) if _is_quoted(found) else latex
    bracketed = rf"\[{latex}\]" if display else rf"\({latex}\)"
    return re.sub(r"[^\w]|_", lambda sign: f"&#{ord(sign[0])};", bracketed)


def _is_quoted(found: re.Match[str]) -> bool:
    return found.string[: found.start()].rpartition("\n")[2].lstrip().startswith(">")


def cleaned(html: str, warn: Callable[[str], None]) -> BeautifulSoup:
    """What is safe of the HTML."""
    if active := {tag.name for tag in BeautifulSoup(f"<p></p>{html}", "html.parser")(_ACTIVE)}:
        warn(f"its {', '.join(f'<{name}>' for name in sorted(active))} is left out")
    soup = BeautifulSoup(f"<div>{_CLEANER.clean(html)}</div>", "html.parser")
    soup.contents[0].unwrap()  # type: ignore[attr-defined]
    languages = {id(code): str(code.get("class")) for code in soup.select("pre > code")}
    for tag in soup.select("[class]"):
        del tag["class"]  # so that it cannot pass for one of the page's own elements
    for code in soup.select("pre > code"):
        language = re.search(r"language-([\w+-]+)", languages[id(code)])
        html = highlighted(code.text, language[1] if language else "text")
        code.clear()
        # Outside a <pre>, the parser would collapse the indentation.
        code.extend(BeautifulSoup(f"<pre>{html}</pre>", "html.parser").select("pre")[0].contents)
    return soup


def typeset(soup: BeautifulSoup, pattern: re.Pattern[str], typesetter: formulas.Typesetter) -> None:
    """Replace the formulas that the pattern finds in the text, outside code."""
    for text in soup.find_all(string=pattern):
        if text.find_parent(["code", "pre"]):
            continue
        position = 0
        for found in pattern.finditer(text):
            latex, display = formulas.latex_of(found)
            plain = text[position : found.start()]
            before = "" if display else plain[len(plain.rstrip("([“")) :]
            rest = text[found.end() :]
            after = "" if display else rest[: len(rest) - len(rest.lstrip(".,;:?!)]”’-"))]
            text.insert_before(
                plain.removesuffix(before), typesetter(latex, display, before, after)
            )
            position = found.end() + len(after)
        text.replace_with(text[position:])


def wrap_table(table: Tag, soup: BeautifulSoup) -> None:
    """Put a table in a box that scrolls. A phone shows a table of sentences row by row instead."""
    box = table.wrap(soup.new_tag("div", attrs={"class": "table"}))
    headings, rows = table.select("thead th"), [row("td") for row in table.select("tbody tr")]
    if len(headings) < 3 or any(len(row) != len(headings) for row in rows):
        return
    if sum(len(cell.text) for row in rows for cell in row) > _WORDY * len(rows):
        box["class"] = "table wordy"
        for row in rows:
            for heading, cell in zip(headings, row, strict=True):
                cell["data-heading"] = heading.text


def highlighted(code: str, language: str = "python") -> str:
    """Code as HTML, for the inside of a ``<pre>``."""
    try:
        lexer = get_lexer_by_name(language)
    except ClassNotFound:
        lexer = get_lexer_by_name("text")
    return pygments.highlight(code, lexer, HtmlFormatter(nowrap=True)).rstrip("\n")
