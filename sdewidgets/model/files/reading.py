"""Read a JSON file as people and editors leave it, or say what is wrong with it."""

from __future__ import annotations

import codecs
import json
import re
from collections import Counter
from pathlib import Path
from typing import Any

from sdewidgets.model import limits
from sdewidgets.model.checks import choice, shown, whole_number

from .paths import PathLike, as_path

FORMAT = 2  # the newest


def read_json(path: PathLike) -> Any:
    """A file's content, or a ValueError whose words go on from "Cannot load it:"."""
    try:
        with as_path(path).open("rb") as file:
            raw = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        raise MissingFileError(f"there is no such file in {Path.cwd()}. Check the name.") from None
    except OSError as error:
        raise ValueError(f"it cannot be read as a file ({error.strerror}).") from None
    if len(raw) > limits.FILE_BYTES:
        raise ValueError(f"it is larger than {limits.FILE_BYTES:,} bytes, which no model is.")
    return _parse(_decode(raw))


def read_document(path: PathLike) -> dict[str, Any]:
    """A file's content, with its "kind" and without its format number."""
    document = read_json(path)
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


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise ValueError(f"the key {shown(key)} appears twice in one place: remove one.")
    return dict(pairs)
