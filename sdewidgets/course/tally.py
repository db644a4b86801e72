"""Count the predictions in the answer files that a class has submitted."""

from __future__ import annotations

import csv
import io
import re
import textwrap
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

from sdewidgets.model.files import safe_cell
from sdewidgets.wording import without_controls

from .answers import Answer, read_answers

Submissions = dict[Path, dict[str, Answer]]

_BAR = 20  # characters for the whole class


def collect(paths: Sequence[Path]) -> tuple[Submissions, list[str]]:
    """The answers in these files and folders, and a sentence for each file that was left out."""
    files: dict[Path, Path] = {}
    for path in paths:
        for file in _json_files(path) if path.is_dir() else [path]:
            files.setdefault(file.resolve(), file)
    submissions, faults = {}, []
    for file in files.values():
        try:
            submissions[file] = read_answers(file)
        except ValueError as error:
            faults.append(without_controls(f"Left out {file}: {error}"))
    if not submissions:
        advice = "Name the students' answers.json files, or a folder that holds them."
        raise ValueError("\n".join([f"no answers were found. {advice}", *faults]))
    return submissions, faults


def as_text(submissions: Submissions) -> str:
    """For each activity, how many made each first prediction, and how many finished."""
    by_activity = defaultdict(list)
    for answers in submissions.values():
        for name, answer in answers.items():
            by_activity[name].append(answer)
    lines = [f"Files read: {len(submissions)}"]
    for name in sorted(by_activity, key=_natural_order):
        given = by_activity[name]
        finished = sum(answer.finished and not answer.helped for answer in given)
        prompt = Counter(answer.prompt for answer in given).most_common(1)[0][0]
        lines += ["", f"{name} ({len(given)} began, {finished} finished unaided)"]
        lines += textwrap.wrap(prompt, 96, initial_indent="  ", subsequent_indent="  ")
        right = {answer.first_choice for answer in given if answer.right}
        counts = Counter(answer.first_choice for answer in given if answer.first_choice)
        for option, count in counts.most_common():
            bar = "#" * max(round(_BAR * count / counts.total()), 1)
            mark = " (right)" if option in right else ""
            lines.append(f"  {count:4} {bar:{_BAR}} {option}{mark}")
    return "\n".join(map(without_controls, lines))


def as_csv(submissions: Submissions) -> str:
    """A row for each file and activity."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["file", "activity", "prediction", "right", "hints", "helped", "finished"])
    for file, answers in submissions.items():
        for name in sorted(answers, key=_natural_order):
            each = answers[name]
            texts = [
                safe_cell(without_controls(str(part))) for part in (file, name, each.first_choice)
            ]
            writer.writerow([*texts, each.right, each.hints_used, each.helped, each.finished])
    return text.getvalue()


def _json_files(folder: Path) -> list[Path]:
    """Hidden folders are skipped: Jupyter's checkpoints would count a student twice."""
    return sorted(
        file
        for file in folder.rglob("*")
        if file.is_file()
        and ".json" in file.name.lower()
        and not any(part.startswith(".") for part in file.relative_to(folder).parts)
    )


def _natural_order(name: str) -> list[str]:
    """A sort key that puts 2.1 before 10.1."""
    return [part.zfill(9) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]
