"""The theory that a histogram and the extinction times draw beside the simulation."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import sdewidgets as sw
from tests.widgets.probes import inside, labelled, marks, text


def shown(kind, model, *arguments, paths=50, **options):
    view = kind(sw.Experiment(model, paths=paths), *arguments, theory=True, **options)
    view.experiment.wait()
    return view


def logistic(sigma=0.5):
    return sw.models.logistic().with_params(r=1, k=1, sigma=sigma)


def test_the_density_is_the_gamma_law_on_both_axes_and_follows_a_change():
    view = shown(sw.Histogram, logistic())
    curve = marks(view)[-1]
    assert curve.y == pytest.approx(stats.gamma.pdf(curve.x, 7, scale=1 / 8), abs=0.005)
    assert (
        "Theory: mean 0.875, standard deviation 0.331." in text(view)
        and "Theory: mean 0.875" in view.to_svg()
    )
    labelled(view, "log scale").value = True
    view.experiment.set(sigma=1)
    view.experiment.wait()
    x = 10**curve.x
    assert curve.y == pytest.approx(np.log(10) * x * 2 * np.exp(-2 * x), abs=0.005)
    view.experiment.set(sigma=1.5)
    view.experiment.wait()
    assert not curve.visible and "no stationary distribution" in text(view)
    assert "Theory" not in text(view)


def test_a_stale_curve_stays_but_is_faint_and_has_no_numbers():
    view = shown(sw.Histogram, logistic())
    curve, seen = marks(view)[-1], []
    curve.observe(
        lambda _: seen.append((*curve.opacities, curve.visible)), ["opacities", "visible"]
    )
    captions = [each for each in inside(view) if "0.875" in str(getattr(each, "value", ""))]
    captions[0].observe(lambda change: seen.append("0.384" in change.new), "value")
    view.experiment.set(sigma=0.6)
    view.experiment.wait()
    assert seen == [(0.25, True), False, (1, True), True]
    view.experiment.set(seed=5)  # the theory does not depend on it
    view.experiment.wait()
    assert seen[4:] == [True]


def test_the_box_muted_noise_and_a_painted_schedule(experiment):
    view = sw.Histogram(experiment)
    assert "Theory" not in text(view)
    labelled(view, "theory").value = True
    experiment.wait()
    assert "Theory: mean 0.843, standard deviation 0.418." in text(view)
    experiment.set(muted="white")
    experiment.wait()
    assert "Theory: mean 0.933," in text(view)  # the mean of r, over k
    experiment.set(schedule=[(0, "wet")])
    experiment.wait()
    assert "painted" in text(view) and not marks(view)[-1].visible
    labelled(view, "theory").value = False
    assert "No theory" not in text(view)


def test_two_species_get_a_labelled_gaussian_and_seasons_get_a_reason():
    states = {"x": sw.Species("1 - x - y", 0.1), "y": sw.Species("x - .4 - .1*y", 0.2)}
    view = shown(sw.Histogram, sw.Model("Predation", states))
    assert "Gaussian approximation" in text(view)
    for chart, mean, variance in [(0, 5 / 11, 0.010906), (1, 6 / 11, 0.022757)]:
        curve = marks(view, chart)[-1]
        assert curve.y == pytest.approx(stats.norm.pdf(curve.x, mean, variance**0.5), abs=0.01)
    seasons = sw.Model("Seasons", {"x": sw.Species("1 + 3*sin(2*pi*t) - x", 0.1)})
    for kind in (sw.Histogram, sw.ExtinctionTimes):
        assert "No theory." in text(shown(kind, seasons))


def herd(b=1.5, size=20, start=5):
    events = {
        "birth": sw.Event({"n": 1}, rate="b*n*(1 - n/K)"),
        "death": sw.Event({"n": -1}, rate="n"),
    }
    states = {"n": sw.Compartment(0, initial=start)}
    return sw.Model("Herd", states, {"b": b, "K": size}, events=events, t_end=30)


def test_a_quasi_stationary_law_is_set_beside_the_survivors():
    view = shown(sw.Histogram, herd(), paths=2000, after=30)
    bars, _, _, curve = marks(view)
    survivors = (view.experiment.run["n"][:, -1] > 0).sum()
    assert "quasi-stationary" in text(view) and "Theory: mean 5.95" in text(view)
    assert f"the {1 - survivors / 2000:.0%} that are extinct" in text(view)
    assert (abs(bars.y[1:-1:2] - curve.y) <= 4 * np.sqrt(curve.y / survivors) + 1e-6).all()
    view.experiment.set(b=0.5, paths=5)
    view.experiment.wait()
    assert "Mean 0, standard deviation 0." in text(view) and "failed" not in text(view)


def test_the_exact_mean_time_is_marked_and_needs_no_path_to_die():
    view = shown(sw.ExtinctionTimes, herd())
    line = marks(view)[-1]
    assert "exact mean time is 14.26" in text(view) and "14.26" in view.to_svg()
    assert line.x[:2] == pytest.approx(14.259, abs=0.001)
    view.experiment.set(b=2, K=100, n=50)
    view.experiment.wait()
    assert "1.281e" in text(view) and not line.visible


@pytest.mark.parametrize("title", ["Histogram", "Extinction times"])
def test_only_a_full_explorer_starts_with_the_theory(experiment, title):
    small = sw.Explorer(experiment, views=["paths"], more=["histogram", "extinction_times"])
    for explorer, is_on in [(sw.Explorer(experiment), True), (small, False)]:
        labelled(explorer, title).value = True
        experiment.wait()
        assert labelled(explorer, "theory").value == ("Theory:" in text(explorer)) == is_on


def test_no_solver_is_loaded_while_the_theory_is_off_or_cannot_serve_a_gauge():
    code = """if True:
        import sys, sdewidgets as sw
        experiment = sw.Experiment(sw.models.delay_food_chain(), paths=4)
        views = sw.Histogram(experiment), sw.ExtinctionTimes(experiment)
        gauge = sw.ThresholdGauge(experiment, "x3")
        experiment.wait()
        assert gauge.rate.method == "simulation"
        assert "scipy.sparse" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", code], check=True, timeout=300)
