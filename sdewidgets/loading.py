"""Open a saved model or experiment."""

from __future__ import annotations

from typing import Any

from .model import Model
from .model.files import MissingFileError, PathLike, read_document


def load(path: PathLike) -> Any:
    """The `Model` or the `Experiment` that `save` wrote to a file.

    Nothing in the file is run, so one from a stranger is safe to open.
    """
    try:
        document = read_document(path)
        if document.pop("kind") == "model":
            return Model.from_dict(document)
        from .experiment import Experiment  # a model alone needs no engine

        return Experiment.from_dict(document)
    except ValueError as error:
        kind = MissingFileError if isinstance(error, MissingFileError) else ValueError
        raise kind(f"Cannot load '{path}': {error}") from None
