"""The JSON files that hold models and experiments, and safe writing in general."""

from __future__ import annotations

import codecs
import json
import os
import re
import shutil
import uuid
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from . import limits
from .checks import choice, shown, whole_number

FORMAT = 1
PathLike = str | os.PathLike[str]


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f'Expected a file name, such as "model.json", but got {shown(path)}.')
    return Path(os.path.expanduser(path))


def write_atomically(path: PathLike, text: str) -> None:
    """Write a file whole or not at all."""
    target = as_path(path).resolve()  # through a link, not over it
    if not target.parent.is_dir():
        raise ValueError(f"Cannot save '{path}': its folder does not exist. Make it first.")
    if target.exists() and not target.is_file():
        raise ValueError(f"Cannot save to '{path}', which is not a file. Add a file name.")
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(text.encode("utf-8"))
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def write_document(path: PathLike, kind: str, body: Mapping[str, Any]) -> None:
    """Save a "model" or an "experiment" with its format number."""
    write_atomically(path, _layout({"format": FORMAT, "kind": kind, **body}) + "\n")


def _layout(value: Any, indent: str = "") -> str:
    """JSON in which whatever is short, such as a row of numbers, stays on one line."""
    line = json.dumps(value, ensure_ascii=False, allow_nan=False)
    if len(indent + line) <= 80 or not isinstance(value, dict | list | tuple):
        return line
    inner = indent + "  "
    if isinstance(value, dict):
        items = [f"{_layout(key)}: {_layout(item, inner)}" for key, item in value.items()]
    else:
        items = [_layout(item, inner) for item in value]
    return f"{line[0]}\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}{line[-1]}"


def read_document(path: PathLike) -> dict[str, Any]:
    """A file's content, with its "kind" and without its format number."""
    try:
        with as_path(path).open("rb") as file:
            raw = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        raise MissingFileError(f"there is no such file in {Path.cwd()}. Check the name.") from None
    except OSError as error:
        raise ValueError(f"it cannot be read as a file ({error.strerror}).") from None
    if len(raw) > limits.FILE_BYTES:
        raise ValueError(f"it is larger than {limits.FILE_BYTES:,} bytes, which no model is.")
    document = _parse(_decode(raw))
    if not isinstance(document, dict) or "format" not in document:
        raise ValueError('it has no "format" number, so it is not a saved model or experiment.')
    version = whole_number(document.pop("format"), "its format", least=1)
    if version > FORMAT:
        raise ValueError(
            f"it has format {shown(version)}, from a newer sdewidgets; this one reads format "
            f"{FORMAT}. Upgrade sdewidgets to open it."
        )
    choice(document.setdefault("kind", "model"), "its kind", ("model", "experiment"))
    return document


class MissingFileError(ValueError, FileNotFoundError):
    """Bad input like any other, which a handler of missing files also catches."""


def _decode(raw: bytes) -> str:
    if raw.startswith(b"PK"):
        raise ValueError("it is a zip archive or an office document, not JSON text.")
    encoding = json.detect_encoding(raw)
    try:
        return codecs.decode(raw, encoding).lstrip("\ufeff").rstrip("\0\x1a")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"line {line} is not {encoding.upper()} text. Save the file again with the "
            "encoding UTF-8."
        ) from None


def _parse(text: str) -> Any:
    if not text.strip():
        raise ValueError("it is empty.")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise ValueError("it is nested too deeply to be a model.") from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise ValueError(f"it is not valid JSON at {place}: {_diagnosis(error)}.") from None


def _diagnosis(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if not after.strip():
        return "the file ends too early, so it may have been cut short"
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


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise ValueError(f"the key {shown(key)} appears twice in one place: remove one.")
    return dict(pairs)


def safe_cell(text: str) -> str:
    """Text for an exported table, which a spreadsheet will not take for a formula."""
    risky = text.lstrip().startswith(tuple("=+-@＝＋－＠")) or text.startswith(("\t", "\r", "\n"))
    return "'" + text if risky else text
