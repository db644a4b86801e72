"""The page that `sdewidgets app` shows, built in the kernel that Voilà starts."""

import json
import os
from pathlib import Path
from typing import Any

import sdewidgets as sw
from sdewidgets.model.checks import suggestion

# The user's choice reaches the kernel as data in this variable, never as part of the code.
CHOICE = "SDEWIDGETS_APP"
CODE = f"from {__name__} import explorer\n\nexplorer()"


def choose(source: str, scenario: str | None) -> Any:
    """The model or experiment that a catalogue name or a file name stands for."""
    if source in sw.models.CATALOGUE:
        return sw.models.CATALOGUE[source](scenario)
    if not Path(source).is_file():
        names = list(sw.models.CATALOGUE)
        raise ValueError(
            f"{source!r} is neither a file nor a catalogue model. {suggestion(source, names)}"
        )
    loaded = sw.load(source)
    if scenario is None:
        return loaded
    if not isinstance(loaded, sw.Model):
        raise ValueError(f"{source!r} is an experiment, with its own values. Leave out --scenario.")
    return loaded.with_scenario(scenario)


def explorer() -> Any:
    """The explorer for the choice made on the command line."""
    return sw.Explorer(choose(*json.loads(os.environ[CHOICE])))
