"""The file in which a student's predictions and sliders are kept."""

from __future__ import annotations

import itertools
import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from sdewidgets.model.files import read_json, write_atomically

NAME = "answers.json"
FORMAT = 1

# What is newer than the files, by file and activity. It outlives a widget whose cell is run again.
_unsaved: dict[Path, dict[str, Answer]] = {}


@dataclass
class Answer:
    """How far a student has got with one activity."""

    prompt: str = ""
    choice: str = ""
    #: The very first prediction, which "Start again" leaves alone, and whether it proved right.
    first_choice: str = ""
    right: bool | None = None
    hints: int = 0
    tried: bool = False
    helped: bool = False
    explained: bool = False
    controls: dict[str, Any] = field(default_factory=dict)


def read_answers(path: Path) -> dict[str, Answer]:
    """A file's answers by activity, or a ValueError that says what is wrong with it."""
    document = read_json(path)
    if not isinstance(document, dict) or not isinstance(document.get("answers"), dict):
        raise ValueError("it is not a file of answers.")
    if document.get("format") != FORMAT:
        raise ValueError(f"its format is not {FORMAT}. A newer sdewidgets may read it.")
    entries = document["answers"].items()
    return {name: _answer(entry) for name, entry in entries if isinstance(entry, dict)}


def recall(path: Path, name: str) -> Answer:
    """An activity's answer, or a blank one if the file is missing or damaged."""
    if name in _unsaved.get(path, {}):
        return _answer(asdict(_unsaved[path][name]))
    with suppress(ValueError):
        return read_answers(path).get(name, Answer())
    return Answer()


def note(path: Path, name: str, answer: Answer) -> None:
    """Keep an answer in memory until the next `save`."""
    _unsaved.setdefault(path, {})[name] = answer


def save(path: Path) -> bool:
    """Add what has been noted to the file, which other lessons write to as well. True if done."""
    if not _unsaved.get(path):
        return True
    try:
        answers = _readable(path) | _unsaved[path]
        blank = asdict(Answer())
        entries = {
            name: {key: value for key, value in asdict(answer).items() if value != blank[key]}
            for name, answer in answers.items()
        }
        write_atomically(path, json.dumps({"format": FORMAT, "answers": entries}, indent=1) + "\n")
    except (OSError, ValueError):
        return False
    del _unsaved[path]
    return True


def _readable(path: Path) -> dict[str, Answer]:
    """A damaged file is moved aside, since someone may yet mend it."""
    if not path.is_file():
        return {}
    try:
        return read_answers(path)
    except ValueError:
        names = (path.with_name(f"{path.stem}-damaged-{n}.txt") for n in itertools.count(1))
        path.rename(next(name for name in names if not name.exists()))
        return {}


def _answer(entry: dict[str, Any]) -> Answer:
    """A value of the wrong kind counts as missing."""
    answer = Answer()
    for each in fields(Answer):
        kind = bool if each.name == "right" else type(getattr(answer, each.name))
        if type(entry.get(each.name)) is kind:
            setattr(answer, each.name, entry[each.name])
    return answer
