import re

import numpy as np
import pytest
from scipy import integrate, stats

import sdewidgets as sw
from tests.widgets.probes import labelled, marks, text


def test_the_histogram_is_the_gamma_law_of_the_logistic():
    law = stats.gamma(a=7, scale=1 / 8)
    experiment = sw.Experiment(sw.models.logistic().with_params(r=1, k=1, sigma=0.5), paths=1000)
    view = sw.Histogram(experiment, after=40, bins=10, density=lambda x, model: law.pdf(x))
    experiment.wait()
    bars, _, formula = marks(view)
    edges, heights = bars.x[::2], bars.y[1:-1:2]
    expected = np.diff(law.cdf(edges))
    errors = np.sqrt(expected * (1 - expected) / 1000)
    assert (abs(heights * np.diff(edges) - expected) < 4 * errors + 1e-3).all()
    assert "trend" not in text(view)
    labelled(view, "log scale").value = True
    for mark in (bars, formula):
        assert integrate.trapezoid(mark.y, mark.x) == pytest.approx(1, abs=0.011)
    experiment.close()


def test_the_histogram_says_when_there_is_no_long_run(experiment):
    view = sw.Histogram(experiment)
    experiment.set(r=-1)
    assert "trend" in text(view)


def moments(view):
    """The mean and the standard deviation in the caption."""
    found = re.search(r"Mean (\S+), standard deviation (\S+?)\.(?!\d)", text(view))
    return float(found[1]), float(found[2])


def seasonal(period=1.0):
    states = {"x": sw.Species("(1 + 3*sin(2*pi*t/p) - x)/p", "0.1/sqrt(p)")}
    return sw.Model("Seasons", states, {"p": period}, dt=period / 100)


@pytest.mark.parametrize(
    ("period", "cycles", "saves"),
    [(1, 500, 501), (1, 508, 3), (365, 50.6, 101), (0.37, 21.3, 2), (1, 4, 501)],
)
def test_all_phases_of_a_season_are_sampled(period, cycles, saves):
    model = seasonal(period).with_initial(x=0.59)
    experiment = sw.Experiment(model, t_end=cycles * period, saves=saves, paths=200)
    view = sw.Histogram(experiment)
    experiment.wait()
    # The time average is 1 - σ²/2. A path's average has a standard deviation near σ/√time.
    assert moments(view) == pytest.approx((0.995, 0.334), abs=0.003 + 0.4 / (100 * cycles) ** 0.5)
    assert "trend" not in text(view) and "fewer" not in text(view)
    experiment.set(t_end=1.5 * period)
    experiment.wait()
    assert "fewer than two cycles" in text(view)
    experiment.close()


@pytest.mark.parametrize(
    "pieces",
    [
        {"events": {"dose": sw.Event({"x": 1}, every=2)}},
        {"events": {"dose": sw.Event({"x": 1}, at=list(range(2, 401, 2)))}},
    ],
)
def test_all_phases_between_doses_are_sampled(pieces):
    model = sw.Model("Doses", {"x": sw.Compartment("-x")}, **pieces)
    experiment = sw.Experiment(model, t_end=400, saves=201, paths=2)
    view = sw.Histogram(experiment)
    experiment.wait()
    # It decays from 1/(1 - e⁻²). A saved step at the dose itself adds about dt to each moment.
    square = 1 / np.tanh(1) / 4
    assert moments(view) == pytest.approx((0.5, (square - 0.25) ** 0.5), abs=0.01)
    experiment.close()


def test_histograms_side_by_side_sample_all_phases_too():
    experiment = sw.Experiment(seasonal(), t_end=100, saves=101, paths=20)
    view = sw.SideBySide(experiment, {"p": [0.5, 1]}, "histogram")
    experiment.wait()
    for chart in range(2):
        bars = marks(view, chart)[0]
        assert integrate.trapezoid(bars.x * bars.y, bars.x) == pytest.approx(0.995, abs=0.02)
    experiment.close()
