"""The evidence for each note that differs from a paper."""

import numpy as np
import pytest

import sdewidgets as sw
from tests.catalogue.expected import (
    AFTER,
    SIGMAS,
    assert_agrees,
    build,
    estimate,
    log_slope,
    long_run,
    simulate_long,
)


def holds(model, words):
    (hypothesis,) = (h for h in sw.thresholds(model).hypotheses if words in h.meaning)
    return hypothesis.holds


def mean(run, species):
    """Return the time average of a typical path, which a rare collapse does not move."""
    return np.median(run.time_average(species, after=AFTER))


def test_tians_theorem_3_does_not_secure_each_species():
    model = build("refuge_habitat", "refuge-size").with_initial(x=0.01)
    assert holds(model, "Theorem 3")
    assert np.all(sw.simulate(model, 100, paths=16).log("x")[:, -1] < -30)


@pytest.mark.parametrize(
    ("scenario", "expected", "outcome"),
    [
        ("x-cannot-return", (-0.0019, 0.0002), "cannot recover"),
        ("coexistence", (0.0058, 0.0003), "recovers"),
    ],
)
def test_tians_theorem_4_does_not_secure_x(scenario, expected, outcome):
    model = build("refuge_habitat", scenario)
    assert holds(model, "Theorem 4")
    rate = sw.invasion_rate(model, "x", t_end=2000, dt=0.02, paths=128, seed=1)
    assert_agrees((rate.value, rate.stderr), expected)
    assert rate.outcome == outcome


def test_tians_printed_j21_needs_the_noise_on_y_not_x():
    as_the_text_says = build("refuge_habitat").with_params(
        sigma2=[1, 0.01, 0.2], sigma1=[0.02, 2, 0.1]
    )
    assert sw.thresholds(as_the_text_says)["J21"].value > 0
    as_we_read_it = build("refuge_habitat", "y-extinct")
    assert sw.thresholds(as_we_read_it)["J21"].value == pytest.approx(-0.354, abs=5e-4)


@pytest.mark.parametrize(("v", "expected"), [(0.4, 1.67), (0.6, 0.23), (0.8, 0)])
def test_safer_habitat_costs_y(v, expected):
    run = simulate_long(build("refuge_habitat", "habitat-cost").with_params(v=v))
    assert mean(run, "y") == pytest.approx(expected, abs=0.01)


def test_the_predator_does_not_keep_gaining_from_a_larger_refuge():
    small = long_run("refuge_habitat", "refuge-size")
    large = simulate_long(small.model.with_params(f=0.7))
    assert [mean(small, "x"), mean(large, "x")] == pytest.approx([7.7, 7.9], abs=0.05)
    assert [mean(small, "z"), mean(large, "z")] == pytest.approx([2.917, 2.885], abs=0.002)


def test_too_small_a_refuge_kills_x_on_four_paths_in_five():
    model, paths = build("refuge_habitat", "refuge-size").with_params(f=0.2), 512
    run = sw.simulate(model, 200, paths=paths, seed=1)
    dead = run["x"][:, -1] < 1e-6
    assert dead.mean() == pytest.approx(0.8, abs=SIGMAS * np.sqrt(0.8 * 0.2 / paths))
    assert run.time_average("z", after=100)[dead].mean() == pytest.approx(2.45, abs=0.01)


def test_x_thrives_from_the_papers_start_although_it_cannot_invade():
    run = long_run("refuge_habitat", "refuge-size")
    assert np.mean(run["x"][:, -1] > 7) > 0.95
    assert sw.invasion_rate(run.model, "x").value == pytest.approx(-0.46, abs=0.005)


def test_the_start_decides_yangs_top_predator():
    run = long_run("allee_food_chain", "A3")
    assert run["z"][:, -1].min() > 1
    assert simulate_long(run.model.with_initial(z=0.01))["z"][:, -1].max() < 1e-20


def test_yangs_a5_meets_no_criterion_and_y_lives_on():
    run = long_run("allee_food_chain", "A5")
    report = sw.thresholds(run.model)
    assert min(report[name].value for name in ("phi1", "phi2", "phi3")) > 0
    assert mean(run, "y") == pytest.approx(0.01, abs=0.001)


def test_yangs_mean_death_rate_is_that_of_a_lognormal():
    model = build("allee_food_chain", "A6").with_params(sigma3=1, c2=0)
    report = sw.thresholds(model)
    slope, error = estimate(log_slope(simulate_long(model), "z"))
    assert_agrees((slope, error), (report["Lz"].value, 0))
    assert slope - SIGMAS * error > report["phi3"].value


def test_ly_is_sharp_where_yangs_phi2_says_nothing():
    model = build("allee_food_chain").with_params(g2bar=-0.3)
    report = sw.thresholds(model)
    assert report["phi2"].value > 0 and report.verdict("y") == "extinct"
    rate = sw.invasion_rate(model, "y", t_end=6000, dt=0.05, seed=1)
    assert_agrees((rate.value, rate.stderr), (report["Ly"].value, 0))


@pytest.mark.parametrize(("start", "condition"), [({"x": 6}, "x < K"), ({"y": 5.5}, "y < 1")])
def test_a_run_outside_yangs_region_is_warned_of(start, condition):
    with pytest.warns(sw.SimulationWarning, match=condition):
        sw.simulate(build("allee_food_chain").with_initial(**start), 1)


def test_two_positive_indices_do_not_secure_gaos_clover():
    run = long_run("grassland_competition", "exclusion")
    report = sw.thresholds(run.model)
    assert holds(run.model, "Assumption 4.1")
    assert report["I1"].value > 0 and report["I2"].value > 0
    assert_agrees(estimate(log_slope(run, "y")), (-0.168, 0.0005))


def test_assumption_4_1_is_shown_either_way():
    scenarios = sw.models.grassland_competition.scenarios
    met = [s for s in scenarios if holds(build("grassland_competition", s), "Assumption 4.1")]
    assert met == ["A3", "exclusion"]


@pytest.mark.parametrize(("x", "printed", "ours"), [("x", -0.21, -0.3216), ("y", -0.25, -0.3237)])
def test_gaos_a4_decays_as_its_table_says_not_its_text(x, printed, ours):
    slope, error = estimate(log_slope(long_run("grassland_competition", "A4"), x))
    assert_agrees((slope, error), (ours, 0))
    assert slope + SIGMAS * error < printed - 0.05


def test_gaos_a3_ranges_fit_twice_the_stated_jump_rate():
    stated = long_run("grassland_competition", "A3")
    doubled = simulate_long(stated.model.with_params(nu=1))
    for x, (low, high) in {"x": (0.75, 1), "y": (0.3, 0.4)}.items():
        assert mean(stated, x) < low < mean(doubled, x) < high
