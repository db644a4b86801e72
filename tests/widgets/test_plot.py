import re
from xml.etree import ElementTree

import numpy as np
import pytest

from sdewidgets.widgets.plot import GRID, Curve, Frame, Plot

T = np.arange(7.0)
FRAME = Frame(6, -1, 3)


def shown(curve, frame=FRAME):
    """The strokes that the browser is sent, read back as (time, value) points."""
    plot = Plot("population", 200, frame)
    plot.show(frame, [curve])
    (path,) = ElementTree.fromstring(plot.children[1].value)
    strokes = []
    for stroke in path.get("d").split("M")[1:]:
        steps = np.array(re.findall(r"-?\d+", stroke), float).reshape(-1, 2)
        across, down = steps.cumsum(axis=0).T / GRID
        strokes.append([across * frame.t_end, frame.high - down * (frame.high - frame.low)])
    return np.array(strokes)


def test_rounding_does_not_build_up_along_a_curve():
    t = np.linspace(0, 6, 999)
    values = np.random.default_rng(0).uniform(-1, 3, len(t))
    np.testing.assert_allclose(shown(Curve("sample", t, values, "red")), [[t, values]], atol=1e-3)


def test_a_line_breaks_where_it_has_no_value_and_a_band_does_not():
    values = np.array([0, 1, np.nan, 2, np.nan, 1, 0])
    line, band = (shown(Curve("any", T, values, "red", width)) for width in (1, 0))
    np.testing.assert_allclose(line, [[[0, 1], [0, 1]], [[5, 6], [1, 0]]], atol=1e-3)
    np.testing.assert_allclose(band, [[[0, 1, 3, 5, 6], [0, 1, 2, 1, 0]]], atol=1e-3)


def test_an_infinite_value_leaves_the_frame_on_its_own_side():
    values = np.array([0, np.inf, 0, -np.inf, 0, 1e308, -1e308])
    ((_, seen),) = shown(Curve("sample", T, values, "red"))
    assert min(seen[[1, 5]]) > FRAME.high
    assert max(seen[[3, 6]]) < FRAME.low


@pytest.mark.parametrize(
    ("frame", "labels"),
    [
        (Frame(6, -1, 3), {"−1", "0", "3", "6"}),
        (Frame(6, -20, 1, log=True), {"10⁻²⁰", "1"}),
        (Frame(2e-4, 0, 2.5e6), {"1.5e−4", "2.5e6"}),
    ],
)
def test_ticks_are_labelled_briefly(frame, labels):
    axes = Plot("population", 200, frame).children[0].value
    assert labels <= set(ElementTree.fromstring(axes).itertext())
