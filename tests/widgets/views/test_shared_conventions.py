"""What all views do alike: calendar time, colours, and static pictures that fit a page."""

import itertools
import re
from xml.etree import ElementTree

import bqplot as bq
import ipywidgets as ipw
import numpy as np
import pytest

import sdewidgets as sw
from sdewidgets.widgets.base import theme
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.drawing.legend import JOINT
from sdewidgets.wording import time_text
from tests.widgets.probes import inside, text, voles

VIEWS = {
    "risk": sw.Risk,
    "averages": sw.TimeAverages,
    "moments": sw.Moments,
    "histogram": sw.Histogram,
    "extinction times": lambda source: sw.ExtinctionTimes(source, below=0.9, theory=True),
    "phase": sw.PhasePlane,
    "cloud": lambda source: sw.PhasePlane(source, cloud=True),
    "cases": sw.SideBySide,
    "cases' histograms": lambda source: sw.SideBySide(source, "regimes", "histogram"),
    "cases' clouds": lambda source: sw.SideBySide(source, "regimes", "phase"),
    "lyapunov": sw.Lyapunov,
}


def words(picture):
    return " ".join(ElementTree.fromstring(picture).itertext())


@pytest.mark.parametrize("name", VIEWS)
def test_with_a_census_every_time_is_a_year(name):
    census = sw.Census([1990, 2000, 2010], {"x": [1, 1.2, 0.9]}, time_label="year")
    view = VIEWS[name](sw.Experiment(voles(), census=census, paths=20))
    shown = words(view.to_svg()) + text(view)
    assert re.search(r"year.*(2010|2000)|(2010|2000).*year", shown)
    assert all(1990 <= float(time) < 3000 for time in re.findall(r"time (?:is )?(\d+)", shown))
    assert "time" not in [axis.label for figure in inside(view, bq.Figure) for axis in figure.axes]
    view.experiment.close()


def test_a_calendar_time_keeps_the_digits_of_the_time_that_has_passed():
    census = sw.Census([1990 + 1 / 12, 2000], {"x": [1, 2]}, time_label="year")
    assert time_text(14.259, census, 3) == "year 2004.3"
    assert time_text(0.0123, census, 2) == "year 1990.096"
    assert time_text(14.259, None) == "time 14.26"


@pytest.mark.parametrize("name", ["cloud", "cases", "cases' clouds", "lyapunov"])
def test_a_regime_has_its_own_colour_in_every_view(experiment, name):
    view = VIEWS[name](experiment)
    experiment.wait()
    drawn = text(view) + str([mark.colors for f in inside(view, bq.Figure) for mark in f.marks])
    assert all(colour in drawn for colour in theme.regime_colours(experiment.model))


def test_no_two_colours_of_species_and_regimes_are_alike():
    colours = [*theme.SPECIES_COLOURS, *theme.REGIME_COLOURS, JOINT]
    rgb = {colour: np.array(list(bytes.fromhex(colour[1:]))) for colour in colours}
    for state, other in itertools.product(theme.SPECIES_COLOURS, colours):
        assert state == other or np.linalg.norm(rgb[state] - rgb[other]) > 60, (state, other)


@pytest.fixture(scope="module")
def community():
    experiment = sw.Experiment(sw.models.mutualistic_prey(), t_end=5, paths=100)
    yield experiment
    experiment.close()


@pytest.mark.parametrize("make", [*VIEWS.values(), sw.FoodWeb, sw.Equations])
def test_a_still_fits_a_phone_and_a_page_at_full_size(community, make):
    view = make(community)
    for width in (340, 720):
        with svg.at_width(width):
            picture = view.finished_still()
        assert 0 < picture.width <= width
        assert "scale(" not in picture.body and len(picture.body) < 100_000
        assert all(float(size) >= 12 for size in re.findall(r'font-size="([\d.]+)"', picture.body))
    view.close()


def test_a_row_of_views_is_no_wider_than_one_view(experiment):
    row = ipw.HBox([view(experiment) for view in (sw.NoiseControls, sw.Paths, sw.Histogram)])
    width, alone = (
        float(ElementTree.fromstring(each.to_svg()).get("width"))
        for each in (sw.with_still(row), row.children[1])
    )
    assert width <= alone


def test_compact_path_data_passes_through_every_point():
    x, y = np.random.default_rng(0).normal(0, 3, (2, 200)).cumsum(axis=1)
    y[100] = np.nan
    pieces = [re.findall(r"-?[\d.]+", part) for part in svg.polyline(x, y).split("M")[1:]]
    for numbers, part in zip(pieces, (slice(100), slice(101, None)), strict=True):
        corners = np.array(numbers, float).reshape(-1, 2).cumsum(axis=0) @ [1, 1j]
        line = np.linspace(corners[:-1], corners[1:], 200).ravel()
        assert abs((x + 1j * y)[part, None] - line).min(axis=1).max() < 0.4
