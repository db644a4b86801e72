"""Hand out the lessons that come with the package."""

from pathlib import Path

TOUR = "00-tour.ipynb"


def originals() -> list[Path]:
    """The lesson files: inside the package once installed, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    for folder in (package / "lessons", package.parent / "lessons"):
        if (folder / TOUR).is_file():
            return sorted(path for path in folder.glob("[!.]*") if path.is_file())
    raise ValueError("this installation has no lessons. Install it again from a whole checkout.")


def copy_lessons(folder: Path) -> tuple[list[str], list[str]]:
    """Copy the lessons that `folder` lacks.

    Returns the names of those copied, and of those left alone that differ from the original.
    """
    copied, kept = [], []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for original in originals():
            content, target = original.read_bytes(), folder / original.name
            if _create(target, content):
                copied.append(original.name)
            elif not target.is_file() or target.read_bytes() != content:
                kept.append(original.name)
    except OSError as error:
        reason = "It is a file" if folder.is_file() else error.strerror
        raise ValueError(
            f"cannot put the lessons in {folder}. {reason}. Name a folder that you can write to."
        ) from error
    return copied, kept


def _create(path: Path, content: bytes) -> bool:
    """Write a new file, with the user's own permissions. False if the name is taken."""
    if path.is_symlink() or path.exists():
        return False
    file = path.open("xb")
    try:
        with file:
            file.write(content)
    except BaseException:
        # Half a lesson would be taken for the student's work next time, and kept.
        path.unlink()
        raise
    return True
