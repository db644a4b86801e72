"""Reading and writing JSON files, and escaping text for exported tables.

Writes are atomic: the text goes to a temporary file, which then replaces the target.
"""

from __future__ import annotations

import errno
import json
import os
import re
import shutil
import stat
import textwrap
import uuid
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from . import limits
from .checks import choice, shown, whole_number

FORMAT = 2  # the newest format of a model or an experiment

PathLike = str | os.PathLike[str]

_ACCESS_DENIED = (errno.EACCES, errno.EPERM, errno.EROFS)
_FORMULA = r"\s*[-=+@＝＋－＠]"
_CONTROL = r"[\x00-\x1f\x7f-\x9f\u2028\u2029]"


class MissingFileError(ValueError, FileNotFoundError):
    """There is no such file. Like all bad input, this is also a ValueError."""


class UnwritableFileError(ValueError, PermissionError):
    """The file cannot be written. Like all bad input, this is also a ValueError."""


def as_path(path: object) -> Path:
    """Check a file name that a user gave, and expand a leading ``~``."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f'Expected a file name, such as "model.json", but got {shown(path)}.')
    return Path(os.path.expanduser(path))


def read_bytes(path: PathLike) -> bytes:
    """Read a file of limited size. An error's message continues "Cannot read NAME: "."""
    try:
        with as_path(path).open("rb") as file:
            raw = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        raise MissingFileError(f"there is no such file in {Path.cwd()}. Check the name.") from None
    except OSError as error:
        raise ValueError(f"it cannot be read as a file ({error.strerror or error}).") from None
    if len(raw) > limits.FILE_BYTES:
        raise ValueError(
            f"it is larger than {limits.FILE_BYTES:,} bytes. Remove what is not needed."
        )
    return raw


def parse_json(raw: bytes) -> Any:
    """Parse JSON in UTF-8, UTF-16 or UTF-32. An error's message continues as in `read_bytes`."""
    if raw.startswith(b"PK"):
        raise ValueError("it is a zip archive or an office document, not JSON text.")
    try:
        return json.loads(raw, object_pairs_hook=_unique_keys)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"line {line} is not {error.encoding.upper()} text. Save the file again with the "
            "encoding UTF-8."
        ) from None
    except RecursionError:
        raise ValueError("it is nested too deeply to be a model.") from None
    except json.JSONDecodeError as error:
        if not error.doc.strip():
            raise ValueError("it is empty.") from None
        # Some Windows tools repeat the byte-order mark, or pad the end of a file.
        if (text := error.doc.strip("\ufeff\0\x1a")) != error.doc:
            return parse_json(text.encode())
        place = f"line {error.lineno}, column {error.colno}"
        raise ValueError(f"it is not valid JSON at {place}: {_diagnosis(error)}.") from None


def read_document(path: PathLike) -> dict[str, Any]:
    """Read a saved model or experiment. The result has its "kind", but not its "format"."""
    document = parse_json(read_bytes(path))
    if not isinstance(document, dict) or "format" not in document:
        raise ValueError('it has no "format" number, so it is not a saved model or experiment.')
    version = whole_number(document.pop("format"), "its format", least=1)
    if version > FORMAT:
        raise ValueError(
            f"it has format {shown(version)}, from a newer sdewidgets; this one reads formats "
            f"up to {FORMAT}. Upgrade sdewidgets to open it."
        )
    choice(document.setdefault("kind", "model"), "its kind", ("model", "experiment"))
    return document


def _diagnosis(error: json.JSONDecodeError) -> str:
    """The likely cause of a syntax error, and how to correct it."""
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if not after.strip() or error.msg.startswith("Unterminated"):
        return "the file ends too early, so it may have been cut short"
    if "escape" in error.msg:
        return "write each backslash twice, or type the letter itself, such as σ"
    if "control character" in error.msg:
        return r"a text runs on past a line end or a tab; close its quotes, or write \n or \t"
    if after[0] in "“”„‘’'":
        return 'use straight double quotes (")'
    if after.startswith("```"):
        return "remove the ``` lines around it"
    if after.startswith(("//", "/*", "#")):
        return "JSON has no comments; remove this one"
    if (before.endswith(",") and after[0] in "]}") or re.match(r",\s*[]}]", after):
        return "remove the comma before the closing bracket"
    if before.endswith(",") and before[-2:-1].isdigit() and after[0].isdigit():
        return "write decimals with a point, not a comma"
    if not after[0].isascii():
        return f"replace the character {after[0]!a} by a plain one"
    return error.msg.lower().removesuffix(" at")


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise ValueError(f"the key {shown(key)} appears twice in one place: remove one.")
    return dict(pairs)


def write_atomically(path: PathLike, text: str | bytes) -> None:
    """Write a file completely or not at all. An error names `path`, never the temporary file."""
    target = Path(os.path.realpath(as_path(path)))  # follow a symbolic link; do not replace it
    try:
        _check_target(target, path)
        _replace(target, text)
    except OSError as error:
        if error.errno is None:
            raise
        if error.errno in _ACCESS_DENIED:
            raise UnwritableFileError(
                f"Cannot save '{path}': its folder cannot be written to, or another program holds "
                f"the file ({error.strerror}). Save it somewhere else."
            ) from None
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def _check_target(target: Path, path: PathLike) -> None:
    try:
        mode = target.stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        if not target.parent.is_dir():
            raise ValueError(
                f"Cannot save '{path}': its folder does not exist. Make it first."
            ) from None
        return
    if not stat.S_ISREG(mode):
        raise ValueError(f"Cannot save to '{path}', which is not a file. Add a file name.")
    # A rename needs only the folder's permission, and root passes os.access, so test the mode too.
    if not (mode & 0o222 and os.access(target, os.W_OK)):
        raise UnwritableFileError(
            f"Cannot save '{path}': the file is read-only. Use another name, or make it writable."
        )


def _replace(target: Path, text: str | bytes) -> None:
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("wb") as file:
            file.write(text.encode("utf-8") if isinstance(text, str) else text)
            file.flush()
            os.fsync(file.fileno())
        # The target may be new, and some file systems, such as CIFS, refuse chmod.
        with suppress(OSError):
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_document(path: PathLike, kind: str, body: Mapping[str, Any], version: int) -> None:
    """Save a "model" or an "experiment" with its format number."""
    document = {"format": version, "kind": kind, **body}
    write_atomically(path, _format_json(document, fill=version > 1) + "\n")


def _format_json(value: Any, indent: str = "", *, fill: bool) -> str:
    """Indented JSON in which any short value, such as a row of numbers, stays on one line.

    With `fill`, a long list of numbers, such as a series, has several on each line.
    """
    line = json.dumps(value, ensure_ascii=False, allow_nan=False)
    if len(indent + line) <= 80 or not isinstance(value, dict | list | tuple):
        return line
    inner = indent + "  "
    if isinstance(value, dict):
        items = [
            f"{_format_json(k, fill=fill)}: {_format_json(v, inner, fill=fill)}"
            for k, v in value.items()
        ]
    elif fill and value and all(isinstance(item, int | float) for item in value):
        rows = textwrap.wrap(line[1:-1], 80, break_on_hyphens=False)
        items = [row.removesuffix(",") for row in rows]
    else:
        items = [_format_json(item, inner, fill=fill) for item in value]
    return f"{line[0]}\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}{line[-1]}"


def safe_cell(text: str) -> str:
    """Escape text so that a spreadsheet keeps it in one cell and does not run it as a formula.

    Control characters are spelt out, as CSV writers do not quote all that end a row. Where the
    decimal sign is a comma, a spreadsheet starts a new cell at each semicolon.
    """
    text = re.sub(_CONTROL, lambda found: ascii(found[0])[1:-1], text)
    return re.sub(rf"(^|;)(?={_FORMULA})", r"\1'", text)
