"""Freeze what a release offers, in a folder beside this file. From the root of that release:

PYTHONPATH=. python PATH/TO/record.py

A folder that has been recorded is never edited.
"""

import inspect
import json
import re
from pathlib import Path

from interface import parameters, public_objects
from samples import METHODS, PATHS, summary

import sdewidgets as sw
from tests.lessons import course
from tests.model.whole_model import WHOLE
from tests.test_manual import PAGES, examples, text_of

FOLDER = Path(__file__).parent / f"release-{sw.__version__}"

# A model may use any name, those of functions that come later included.
NAMES = sw.Model(
    "Names",
    {"floor": sw.Species("step - normal*floor + uniform", "exponential")},
    {"step": 1, "normal": 0.5, "exponential": 0.3, "events": 0.1, "inputs": 0.2},
    definitions={"uniform": "events*sin(t) - inputs"},
)

# Members whose names the manual uses, but for something else.
UNDOCUMENTED = {"model": {"equations"}, "run": {"settings"}}
OF_VIEWS = {"build", "on", "outcome", "refresh", "species", "start", "still"}


def write(name, text):
    path = FOLDER / name
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("x", encoding="utf-8") as file:
        file.write(text)


def write_table(name, table):
    """JSON, with a line for each entry of each part."""
    parts = [
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for part, entries in table.items()
    ]
    write(name, "{\n" + ",\n".join(parts) + "\n}\n")


def record_programs():
    for page in filter(examples, PAGES):
        write(f"manual/{page.stem}.txt", "".join(f"# %%\n{code}" for code in examples(page)))
    for path in course.LESSONS:
        lesson = course.read(path)
        cells = [f"# %%\n{cell.source}\n" for cell in course.code_cells(lesson)]
        cells += [f"# %% solution\n{one.code}" for one in course.exercises(lesson) if one.code]
        write(f"lessons/{path.stem}.txt", "".join(cells))


def record_interface():
    """Each module's exports, and each member of ours that the manual or a lesson names."""
    pages = [text_of(page) for page in PAGES if page.stem != "contributing"]
    code = [span for text in pages for span in re.findall(r"```.*?```|`.*?`", text, re.S)]
    lessons = [cell.source for path in course.LESSONS for cell in course.read(path).cells]
    words = {*re.findall(r"\w+", " ".join(code)), *re.findall(r"\.(\w+)", " ".join(lessons))}
    table = {}
    for name, item in public_objects().items():
        if inspect.ismodule(item):
            members = set(item.__all__) & words
        else:
            foreign = [kind for kind in type(item).__mro__ if "sdewidgets" not in kind.__module__]
            members = {*dir(item)} - {member for kind in foreign for member in dir(kind)}
            members = (members | {"close", "observe"} & {*dir(item)}) & words
            members -= UNDOCUMENTED.get(name, OF_VIEWS if hasattr(item, "observe") else set())
        table[name] = {member: parameters(getattr(item, member)) for member in sorted(members)}
    write_table("interface.json", table)
    catalogue = {
        name: {
            "scenarios": list(entry.scenarios),
            "states": list(entry().states),
            "parameters": list(entry().parameters),
            "criteria": list(entry().criteria),
        }
        for name, entry in sw.models.CATALOGUE.items()
    }
    write_table("catalogue.json", catalogue)


def record_files():
    settings = {"t_end": 6, "dt": 0.01, "paths": PATHS[-1] + 1, "saves": 4, "seed": 2026}
    models = {name: entry() for name, entry in sw.models.CATALOGUE.items()}
    models |= {"whole": WHOLE, "names": NAMES}
    experiments = {name: sw.Experiment(model, **settings) for name, model in models.items()}
    painted = {"schedule": [(0, "dry"), (2.345, "wet")], "muted": ["ou"], "seed": 2**40 + 1}
    experiments["painted"] = sw.Experiment(WHOLE, **settings | painted)
    files = FOLDER / "format-1"
    files.mkdir()
    for name, experiment in experiments.items():
        experiment.save(files / f"{name}.json")
        write_table(f"runs/{name}.json", {m: summary(experiment, m) for m in METHODS})


if __name__ == "__main__":
    record_programs()
    record_interface()
    record_files()
