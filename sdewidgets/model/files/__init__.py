"""The JSON files that hold models and experiments, and text for exported tables."""

from .cells import safe_cell
from .paths import PathLike, as_path
from .reading import FORMAT, MissingFileError, read_document, read_json
from .writing import write_atomically, write_document

__all__ = [
    "FORMAT",
    "MissingFileError",
    "PathLike",
    "as_path",
    "read_document",
    "read_json",
    "safe_cell",
    "write_atomically",
    "write_document",
]
