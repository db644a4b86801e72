"""What the kernel sends to a page in place of a widget."""

from dataclasses import dataclass, field

RECORDING = "application/vnd.sdewidgets.recording+json"


@dataclass
class Frame:
    """A view's static picture at one position of the slider, as SVG documents of two widths."""

    wide: str
    narrow: str
    #: The controls' values as HTML, and the view's status line as plain text.
    label: str
    warning: str
    #: Whether the task is done at this position.
    done: bool


@dataclass
class Option:
    text: str
    right: bool
    reason: str = ""


@dataclass
class Recording:
    """An activity, a question or a challenge; or, with no name, a view alone.

    The name is plain text, and the other texts are HTML.
    """

    name: str = ""
    prompt: str = ""
    options: list[Option] = field(default_factory=list)
    task: str = ""
    hints: list[str] = field(default_factory=list)
    explanation: str = ""
    frames: list[Frame] = field(default_factory=list)
    #: The frame that the slider starts at, and whether it is shown before the prediction.
    start: int = 0
    preview: bool = False
    #: Whether the task could not be recorded, as when no solution is given.
    needs_notebook: bool = False
    #: Whether the page's slider stands for anything but the view's only slider.
    stands_in: bool = False
