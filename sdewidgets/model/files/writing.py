"""Write a file whole or not at all."""

from __future__ import annotations

import errno
import json
import os
import shutil
import stat
import textwrap
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from .paths import PathLike, as_path

_REFUSALS = (errno.EACCES, errno.EPERM, errno.EROFS)


class UnwritableFileError(ValueError, PermissionError):
    """Bad input like any other, which a handler of refused access also catches."""


def write_atomically(path: PathLike, text: str) -> None:
    """Write a file whole or not at all. An error names `path`, never the temporary file."""
    target = Path(os.path.realpath(as_path(path)))  # through a link, not over it
    try:
        _check_target(target, path)
        _replace(target, text)
    except OSError as error:
        if error.errno is None:
            raise
        if error.errno in _REFUSALS:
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
    # Renaming over a file asks only its folder's permission. The mode also binds an administrator.
    if not (mode & 0o222 and os.access(target, os.W_OK)):
        raise UnwritableFileError(
            f"Cannot save '{path}': the file is read-only. Use another name, or make it writable."
        )


def _replace(target: Path, text: str) -> None:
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
        with suppress(OSError):
            draft.unlink()


def write_document(path: PathLike, kind: str, body: Mapping[str, Any], version: int) -> None:
    """Save a "model" or an "experiment" with its format number."""
    document = {"format": version, "kind": kind, **body}
    write_atomically(path, _layout(document, fill=version > 1) + "\n")


def _layout(value: Any, indent: str = "", *, fill: bool) -> str:
    """JSON in which whatever is short, such as a row of numbers, stays on one line.

    With `fill`, a long list of numbers, such as a series, has several on each line.
    """
    line = json.dumps(value, ensure_ascii=False, allow_nan=False)
    if len(indent + line) <= 80 or not isinstance(value, dict | list | tuple):
        return line
    inner = indent + "  "
    if isinstance(value, dict):
        items = [
            f"{_layout(k, fill=fill)}: {_layout(v, inner, fill=fill)}" for k, v in value.items()
        ]
    elif fill and value and all(isinstance(item, int | float) for item in value):
        rows = textwrap.wrap(line[1:-1], 80, break_on_hyphens=False)
        items = [row.removesuffix(",") for row in rows]
    else:
        items = [_layout(item, inner, fill=fill) for item in value]
    return f"{line[0]}\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}{line[-1]}"
