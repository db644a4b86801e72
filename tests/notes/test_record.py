"""The values at which an activity is recorded, and the pictures at those values."""

import re

import ipywidgets
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sdewidgets as sw
from sdewidgets.notes.record import NARROW, record, route
from tests.programs import widgets_checked_and_closed


@pytest.fixture(autouse=True)
def leave_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with widgets_checked_and_closed(False):
        yield


def recorded(view, **options):
    (recording,) = record(sw.Activity("A", view, task="Move it.", explanation="So.", **options))
    return recording


def sketch(draw=None, value=0, span=(0, 10), **options):
    def line(a):
        return {"line": ([0, 1], [0, a]), "note": f"Slope {a:g}."}

    return sw.Sketch({"a": sw.Parameter(value, range=span, label="slope")}, draw or line, **options)


@pytest.mark.parametrize(
    ("key", "ends", "expected"),
    [
        ("sigma", (0, 0.6), [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]),
        ("r", (0, -2.5), [-0.5, -1, -1.5, -2, -2.5]),
        ("whole", (0, 3), [1, 2, 3]),
        ("whole", (3, 13), [5, 7, 9, 11, 13]),
        ("T", (10, 1e6), [100, 1e3, 1e4, 1e5, 1e6]),
        ("switching_speed", (1, 0.1), [0.63, 0.4, 0.25, 0.16, 0.1]),
        ("seed", (0, 50), [50]),
        ("schedule", (None, [(0, "dry")]), [[(0, "dry")]]),
        ("noise_free", (False, True), [True]),
    ],
)
def test_the_steps_suit_the_control(key, ends, expected):
    assert route({key: ends}, ["whole"]) == [{}, *({key: value} for value in expected)]


@pytest.mark.parametrize(
    ("ends", "task", "expected"),
    [
        ((1, 0.2), "Type 0.5, then 0.4, then **0.2**.", [0.8, 0.5, 0.4, 0.2]),
        (
            (-1, 1),
            "Drag $a_0$ past −0.5, for 30 years or 0.1% of x^0.3.",
            [-0.5, -0.2, 0.2, 0.6, 1],
        ),
    ],
)
def test_the_slider_stops_at_the_values_that_the_task_names(ends, task, expected):
    assert [change["a"] for change in route({"a": ends}, task=task)[1:]] == expected


@given(*[st.integers(-(10**6), 10**6)] * 2, st.sampled_from([1, 0.1, 1e-9]))
def test_the_steps_lead_steadily_to_exactly_the_goal(start, end, unit):
    start, end, whole = start * unit, end * unit, ["a"] if unit == 1 else []
    _, *changes = route({"a": (start, end), "b": (0, 1)}, whole)
    values = [start, *(change["a"] for change in changes)]
    assert changes[-1] == {"a": end, "b": 1} and 4 <= len(changes) <= 7
    assert (np.diff(values) * np.sign(end - start) >= 0).all()
    assert not whole or all(value == int(value) for value in values)


def test_each_picture_is_the_views_own_at_the_labelled_value_and_the_start_is_restored():
    view = sketch(slow=True, y_range=(0, 10))
    frames = recorded(view, until={"a": 10}).frames
    assert view.experiment.model.values["a"][0] == 0
    assert [frame.done for frame in frames] == [False] * 5 + [True]
    for value, frame in zip(range(0, 11, 2), frames, strict=True):
        view.experiment.set(a=value)
        line = max(re.findall(r' d="([^"]*)"[^>]*stroke-width', view.to_svg()), key=len)
        assert line in frame.wide and f"Slope {value}." in frame.narrow
        assert "slope" in view.to_svg() and "slope" not in frame.wide, "the label says it"
        assert "slope" in frame.label and frame.label.endswith(f" {value}")
        assert f'width="{NARROW + 16}"' in frame.narrow[:100]


def test_a_goal_is_met_wherever_its_function_says():
    recording = recorded(sketch(), until=lambda e: e.model.values["a"][0] > 5, solution={"a": 10})
    assert [frame.done for frame in recording.frames] == [False] * 3 + [True] * 3


def test_there_is_one_picture_if_looking_is_enough_or_no_solution_is_known():
    looking, unknown = recorded(sketch()), recorded(sketch(), until=lambda e: False)
    assert (len(looking.frames), looking.needs_notebook) == (1, False)
    assert (len(unknown.frames), unknown.needs_notebook) == (1, True)


def test_a_refused_value_is_passed_over_unless_it_is_the_goal():
    def draw(a):
        if a == 4:
            raise ValueError("Not four.")
        return {"line": ([0, 1], [0, a])}

    labels = [frame.label.split()[-1] for frame in recorded(sketch(draw), until={"a": 10}).frames]
    assert labels == ["0", "2", "6", "8", "10"]
    with pytest.raises(ValueError, match="Not four"):
        recorded(view := sketch(draw), until={"a": 4})
    view.experiment.reset()


def test_a_sketch_alone_covers_its_range_and_starts_at_its_value():
    (recording,) = record(sketch(value=5, span=(0, 12), whole="a"))
    values = [int(frame.label.split()[-1]) for frame in recording.frames]
    assert values == [0, 2, 4, 5, 6, 8, 10, 12] and values[recording.start] == 5


def test_views_in_a_box_are_part_of_an_explorers_picture():
    def box(experiment):
        return ipywidgets.GridBox([sw.Sketch(experiment, lambda: {"inner": ([0, 1], [0, 1])})])

    (recording,) = record(sw.Explorer(sw.models.logistic(), controls=[], views=[box], paths=5))
    assert "inner" in recording.frames[0].wide


def test_the_gauge_is_drawn_after_its_estimate():
    model = sw.models.two_patches()  # its invasion rate has to be simulated
    view = sw.Explorer(model, controls=["seed"], views=["gauges"], paths=10)
    frames = recorded(view, until={"seed": 1}).frames
    assert len(frames) == 2 and all("±" in frame.wide for frame in frames)
