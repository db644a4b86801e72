"""In the kernel that runs a notebook for its page: display each widget as recorded pictures.

A recording is plain data under the media type `RECORDING`. See `Recording`.
"""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from numbers import Real
from typing import Any

import numpy as np
from IPython import get_ipython
from IPython.display import display

from sdewidgets.experiment import Experiment
from sdewidgets.experiment.keys import parse_key, tidy
from sdewidgets.experiment.setup import FIELDS
from sdewidgets.model.text.typeset import html_text, unicode_name
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.controls.parameter_slider import ParameterSlider
from sdewidgets.widgets.controls.run_settings import LABELS
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.teaching.activity import Activity
from sdewidgets.widgets.teaching.challenge import Challenge
from sdewidgets.widgets.teaching.goal import position
from sdewidgets.widgets.teaching.markup import as_html
from sdewidgets.widgets.teaching.question import Question
from sdewidgets.wording import listed, number_text

from .recording import RECORDING, Frame, Option, Recording

NARROW = 340  # pixels: a phone's screen, or half of a printed page
STEPS = 6  # along a slider, give or take one or two that make the values round
LOGARITHMIC = 20  # the ratio of the end values from which equal steps are equal factors

_NUMBER = re.compile(r"(?<![\w.{^])-?\d+(?:\.\d+)?(?![\w%]|\.\d)")

Changes = Mapping[str, Any]


def start() -> None:
    """Record every widget that this kernel displays from now on."""
    formatter = get_ipython().display_formatter.ipython_display_formatter
    formatter.for_type_by_name("ipywidgets.widgets.widget", "Widget", _display)
    # The usual format quotes a line of code, which may belong to a collapsed cell.
    warnings.formatwarning = lambda message, category, *_, **__: f"{category.__name__}: {message}\n"


def _display(widget: Any) -> None:
    for recording in list(record(widget)) or [Recording()]:
        display({RECORDING: asdict(recording)}, raw=True)


def record(widget: Any) -> Iterator[Recording]:
    """A recording of each activity, question and view that a widget is, or contains."""
    if isinstance(widget, Activity):
        yield _activity(widget)
    elif isinstance(widget, Question):
        yield Recording(
            name="Question",
            prompt=as_html(widget.prompt),
            options=[Option(as_html(each), each == widget.answer) for each in widget.options],
            explanation=as_html(widget.explanation),
        )
    elif isinstance(widget, Challenge):
        yield Recording(
            name="Challenge",
            task=as_html(widget.task),
            hints=[as_html(hint) for hint in widget.hints],
            explanation=as_html(widget.success),
            frames=[frame for view in widget.embedded for frame in _frames(view, [{}])],
            needs_notebook=True,
        )
    elif isinstance(widget, View):
        yield _view(widget)
    else:
        for child in getattr(widget, "children", ()):
            yield from record(child)


def _activity(activity: Activity) -> Recording:
    plan, view = activity.plan, activity.view
    goal = plan.until if callable(plan.until) else None
    frames, stands_in = [], False
    if view is not None:
        stands_in = len(plan.solution) > 1 or list(_sliders(view)) != list(plan.solution)
        whole = ["paths", "saves", *(key for key, each in _sliders(view).items() if each.whole)]
        frames = _frames(view, route(activity.route(), whole, plan.task), goal)
    return Recording(
        name=plan.name,
        prompt=as_html(plan.predict),
        options=[
            Option(as_html(option), option == plan.answer, as_html(reason))
            for option, reason in plan.reasons.items()
        ],
        task=as_html(plan.task),
        hints=[as_html(hint) for hint in plan.hints],
        explanation=as_html(plan.explanation),
        frames=frames,
        preview=activity.preview,
        needs_notebook=bool(plan.until) and len(frames) < 2,
        stands_in=stands_in,
    )


def _view(view: View) -> Recording:
    """One picture; or the range of its only slider, if the view simulates nothing."""
    sliders = list(_sliders(view).values())
    if view.experiment.simulates or len(sliders) != 1 or sliders[0].main is None:
        return Recording(frames=_frames(view, [{}]))
    key, (low, high), whole = sliders[0].key, sliders[0].main.span, sliders[0].whole
    first = position(view.experiment.setup, key)
    values = sorted({first, *steps(low, high, STEPS, whole=whole)})
    frames = _frames(view, [{key: value} for value in values], required=[values.index(first)])
    starts = (index for index, frame in enumerate(frames) if frame.label == _label(view, [key]))
    return Recording(frames=frames, start=next(starts, 0))


def route(
    ends: Mapping[str, tuple[Any, Any]], whole: Collection[str] = (), task: str = ""
) -> list[Changes]:
    """The changes for each picture, which move all the controls together from start to goal.

    The first picture has none. If a goal is not a number, as in painting, there is one more.
    A single control also stops at any value on its way that the task names.
    """
    if not ends:
        return [{}]
    if "seed" in ends or not all(_is_number(value) for pair in ends.values() for value in pair):
        return [{}, {key: goal for key, (_, goal) in ends.items()}]
    count = max(_step_count(*pair, key in whole) for key, pair in ends.items())
    columns = []
    for key, pair in ends.items():
        log = min(pair) > 0 and (key == "switching_speed" or max(pair) >= LOGARITHMIC * min(pair))
        columns.append(steps(*pair, count, whole=key in whole, log=log))
    if len(ends) == 1:
        named = {float(each) for each in _NUMBER.findall(task.replace("−", "-"))}
        columns = [_through(columns[0], {v for v in named if key not in whole or v.is_integer()})]
    rows = list(dict.fromkeys(zip(*columns, strict=True)))
    return [{}, *(dict(zip(ends, row, strict=True)) for row in rows[1:])]


def _through(values: Sequence[float], stops: Collection[float]) -> list[float]:
    """The values, with each stop between the ends in place of the inner value nearest to it."""
    start, *inner, end = values
    stops = [stop for stop in stops if min(start, end) < stop < max(start, end)]
    replaced = {min(inner, key=lambda value: abs(value - stop), default=None) for stop in stops}
    kept = [value for value in inner if value not in replaced]
    return [start, *sorted([*kept, *stops], reverse=end < start), end]


def _step_count(start: float, end: float, whole: bool) -> int:
    """How many steps to take: a number that makes them round, if there is one."""
    distance = abs(end - start)
    if whole and distance <= STEPS + 1:
        return max(round(distance), 1)
    for count in (5, 6, 4):
        step = tidy(distance / count)
        if step == float(f"{step:.1g}") and not (whole and step % 1):
            return count
    return 5


def steps(start: float, end: float, count: int, *, whole: bool, log: bool = False) -> list[float]:
    """Both ends exactly, and round values between them at about equal distances or ratios."""
    low, high = sorted((start, end))
    if low == high:
        return [start] * (count + 1)
    if log:
        digits = 1 if high >= 2**count * low else 2
        between = [float(f"{value:.{digits}g}") for value in np.geomspace(start, end, count + 1)]
    else:
        decimals = -math.floor(math.log10(tidy((high - low) / count)))
        between = np.linspace(start, end, count + 1).round(decimals).tolist()
    between = [min(max(round(value) if whole else value, low), high) for value in between[1:-1]]
    return [start, *between, end]


def _frames(
    view: View,
    changes: Sequence[Changes],
    goal: Callable[[Experiment], Any] | None = None,
    required: Sequence[int] = (),
) -> list[Frame]:
    """Draw the view after each change, then undo them all, since later cells may use it.

    Values that the model refuses are passed over, unless they are required. By default the first
    and the last are.
    """
    experiment, before, last = view.experiment, view.experiment.setup, len(changes) - 1
    frames = []
    for index, change in enumerate(changes):
        try:
            _settle(experiment, change)
        except ValueError:
            if index in (required or (0, last)):
                raise
            continue
        label = _label(view, list(changes[last]))
        with _without_sliders(view, changes[last] if label else ()):
            if not (wide := view.finished_still()).height:
                continue
            with svg.at_width(NARROW):
                narrow = view.to_svg()
        label = label or ("After" if index else "Before")
        warning = experiment.status.text if experiment.status.kind == "warning" else ""
        done = index == last or (goal is not None and bool(goal(experiment)))
        frames.append(Frame(wide.svg(), narrow, label, warning, done))
    after = experiment.setup
    undo = {name: before.get(name) for name in FIELDS if before.get(name) is not after.get(name)}
    if undo:
        experiment.apply(lambda _: {**undo, "factors": before.factors})
    return frames


@contextmanager
def _without_sliders(view: View, keys: Collection[str]) -> Iterator[None]:
    """Leave out of the picture the values that the page's own slider shows."""
    sliders = [slider for key, slider in _sliders(view).items() if key in keys]
    for slider in sliders:
        slider.in_still = False
    try:
        yield
    finally:
        for slider in sliders:
            slider.in_still = True


def _settle(experiment: Experiment, change: Changes) -> None:
    """Make the change, and wait for the run and for every background estimate."""
    if change:
        experiment.set(change)
    experiment.wait()
    if experiment.status.kind == "error":
        values = listed(f"{key} = {value}" for key, value in change.items()) or "the start"
        raise ValueError(f"The view cannot be drawn at {values}: {experiment.status.text}")


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _label(view: View, keys: Sequence[str]) -> str:
    """The controls' names and values as HTML, or "" if one of them has no value."""
    experiment, sliders, parts = view.experiment, _sliders(view), []
    for key in keys:
        if not _is_number(current := position(experiment.setup, key)):
            return ""
        values = dict.fromkeys(experiment.model.values.get(key, [current]))  # by regime
        if experiment.setup.is_setting(key):
            symbol, title = "", LABELS.get(key, key)
        else:
            name = parse_key(experiment.model, key).name
            symbol = unicode_name(name) if name else ""
            title = sliders[key].title if key in sliders else unicode_name(key)
        title = html_text(title).replace(html_text(symbol), f"<b>{html_text(symbol)}</b>", 1)
        parts.append(f"{title}: {listed(number_text(value, 4) for value in values)}")
    return "; ".join(parts)


def _sliders(view: View) -> dict[str, ParameterSlider]:
    return {each.key: each for each in view.family() if isinstance(each, ParameterSlider)}
