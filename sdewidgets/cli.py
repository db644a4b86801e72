"""The command line: `sdewidgets lessons`, `lab`, `app`, `notes` and `tally`."""

import argparse
import codecs
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from . import __version__
from .launch.lab import serve_lessons
from .launch.lessons import copy_lessons
from .wording import printable

_FOLDER = Path("my-lessons")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command that `arguments` name; by default those of the process."""
    parser = _parser()
    options = parser.parse_args(arguments)
    if options.command is None:
        parser.print_help()
        return
    try:
        options.command(options)
    except (ValueError, OSError) as error:
        sys.exit(f"sdewidgets: {error}")


def _lessons(options: argparse.Namespace) -> None:
    copied, kept = copy_lessons(options.folder)
    folder = printable(str(options.folder.resolve()))
    print(f"The lessons are in {folder} ({len(copied)} copied just now).")
    if kept:
        print(f"Your own versions were kept: {', '.join(kept)}.")
        print("For a fresh copy of one, rename yours and run this again.")


def _lab(options: argparse.Namespace) -> None:
    serve_lessons(options.folder, options.port, options.browser)


def _app(options: argparse.Namespace) -> None:
    if find_spec("voila") is None:
        raise ValueError(
            f'the app needs Voilà. Install it with: "{sys.executable}" -m pip install voila'
        )
    from .launch.app import serve_page

    serve_page(options.model, options.scenario, options.port, options.browser)


def _notes(options: argparse.Namespace) -> None:
    from .notes.build import build

    try:
        build(options.lessons, options.out)
    except KeyboardInterrupt:
        sys.exit("sdewidgets: interrupted. The pages that were finished are complete.")


def _tally(options: argparse.Namespace) -> None:
    from .course import tally

    submissions, faults = tally.collect(options.paths)
    if not options.csv:
        print(printable(tally.as_text(submissions)))
    elif codecs.lookup(sys.stdout.encoding or "utf-8").name == "utf-8":
        print(tally.as_csv(submissions), end="")
    else:  # as when redirected on Windows, where Excel needs the byte-order mark to read UTF-8
        sys.stdout.buffer.write(tally.as_csv(submissions).encode("utf-8-sig"))
    for fault in faults:
        print(fault, file=sys.stderr)


def _folder(text: str) -> Path:
    return Path(text).expanduser()


def _port(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) < 65536):
        raise argparse.ArgumentTypeError(f"expected a number from 1 to 65535, got {text!r}")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sdewidgets", description="Lessons and explorers for stochastic population dynamics."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    parser.set_defaults(command=None)
    commands = parser.add_subparsers(title="commands")

    lessons = commands.add_parser("lessons", help="copy the lessons out; nothing is overwritten")
    lessons.set_defaults(command=_lessons)
    lab = commands.add_parser("lab", help="copy the lessons out and open JupyterLab on the tour")
    lab.set_defaults(command=_lab)
    app = commands.add_parser("app", help="serve an explorer or a lesson with no code in sight")
    app.set_defaults(command=_app)
    notes = commands.add_parser(
        "notes",
        help="write lessons as plain web pages",
        description="Write lessons as plain web pages. This runs the code in each notebook.",
    )
    notes.set_defaults(command=_notes)
    notes.add_argument(
        "lessons",
        nargs="*",
        metavar="LESSON",
        help="a lesson's number, a notebook, or a folder of notebooks (default: the whole course)",
    )
    notes.add_argument(
        "--out",
        type=_folder,
        default=Path("notes"),
        metavar="DIR",
        help="where the pages go (default: %(default)s)",
    )
    tally = commands.add_parser("tally", help="count the predictions in students' answers.json")
    tally.set_defaults(command=_tally)
    tally.add_argument(
        "paths", nargs="+", type=Path, metavar="FILE", help="files, or folders that hold them"
    )
    tally.add_argument("--csv", action="store_true", help="a row for each file and activity")

    app.add_argument(
        "model",
        nargs="?",
        default="refuge_habitat",
        metavar="MODEL",
        help="a catalogue model, a saved model or experiment, a lesson's number, or a notebook "
        "(default: %(default)s)",
    )
    app.add_argument("--scenario", metavar="NAME", help="the model's scenario to start from")
    for command in (lessons, lab):
        command.add_argument(
            "folder",
            nargs="?",
            type=_folder,
            default=_FOLDER,
            metavar="DIR",
            help="where your copies go (default: %(default)s)",
        )
    for command, port in ((lab, 8888), (app, 8866)):
        command.add_argument(
            "--port", type=_port, default=port, help="the first port to try (default: %(default)s)"
        )
        command.add_argument(
            "--no-browser", dest="browser", action="store_false", help="only print the address"
        )
    return parser
