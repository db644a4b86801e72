"""The output folder, in which only files that this command wrote, unedited, are ever replaced.

Each file proves that by itself: a picture's name is a hash of its content, and any other file ends
with a hash of its name and content. So there is no record that an interrupted build could spoil.
"""

import hashlib
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path, PurePosixPath

from sdewidgets.model.files import write_atomically
from sdewidgets.wording import listed

PICTURES = "pictures"
_COMMENTS = {".html": "<!-- {} -->", ".css": "/* {} */", ".js": "// {}", ".txt": "{}"}


def digest(content: bytes) -> str:
    return hashlib.blake2b(content, digest_size=8, person=b"sdewidgets").hexdigest()


def _signature(name: str, content: bytes) -> bytes:
    """The last line of a file. It is empty where the file's kind has no comments."""
    comment = _COMMENTS.get(PurePosixPath(name).suffix)
    words = f"Written by sdewidgets notes: {digest(name.encode() + content)}"
    return f"\n{comment.format(words)}\n".encode() if comment else b""


class Folder:
    """Files are named relative to it, with forward slashes."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def own_content(self, name: str) -> bytes | None:
        """A file without its signature, or None unless it is as this command wrote it."""
        path = self.path / name
        if self._is_redirected(name) or not path.is_file():
            return None
        content = path.read_bytes()
        if name.startswith(f"{PICTURES}/"):
            return content if path.stem == digest(content) else None
        body = content[: -len(_signature(name, b""))]
        return body if body + _signature(name, body) == content else None

    def check(self, files: Iterable[tuple[str, bytes]]) -> None:
        """Refuse if one of these names is taken by another's file, with some other content."""
        taken = [name for name, content in files if not self._may_write(name, content)]
        if taken:
            raise ValueError(
                f"{listed([str(self.path / name) for name in taken])} would be overwritten, but "
                "this command did not write it, or it has been edited or is a link. Move it "
                "away, or choose another folder with --out."
            )

    def write(self, name: str, content: bytes) -> None:
        self.check([(name, content)])
        path, content = self.path / name, content + _signature(name, content)
        if not (path.exists() and path.read_bytes() == content):
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, content)

    def prune(self, subfolder: str, keep: Collection[str]) -> None:
        """Delete the pictures of an earlier build that are no longer shown."""
        for path in list((self.path / subfolder).glob("*")):
            name = f"{subfolder}/{path.name}"
            if name not in keep and self.own_content(name) is not None:
                with suppress(FileNotFoundError):
                    path.unlink()

    def _may_write(self, name: str, content: bytes) -> bool:
        path = self.path / name
        if self._is_redirected(name):
            return False
        if not path.exists() or self.own_content(name) is not None:
            return True
        return (
            bool(content)
            and path.is_file()
            and path.read_bytes() == content + _signature(name, content)
        )

    def _is_redirected(self, name: str) -> bool:
        """Whether it is a symbolic link, or lies beneath a link or a file inside the folder."""
        parents = [self.path / parent for parent in PurePosixPath(name).parents[:-1]]
        is_link = any(path.is_symlink() for path in [self.path / name, *parents])
        return is_link or any(parent.is_file() for parent in parents)
