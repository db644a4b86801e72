"""File names as users give them."""

import os
from pathlib import Path

from sdewidgets.model.checks import shown

PathLike = str | os.PathLike[str]


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f'Expected a file name, such as "model.json", but got {shown(path)}.')
    return Path(os.path.expanduser(path))
