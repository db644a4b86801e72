"""The evidence for each note that differs from a paper."""

import numpy as np
import pytest

import sdewidgets as sw
from scripts.write_papers_page import RANGES, shares_within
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


def test_tians_theorem_3_is_about_the_community_and_not_each_species():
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


def test_a_positive_j22_gives_our_verdict_on_y_too():
    rng = np.random.default_rng(1)
    for _ in range(20):
        k2, theta2 = rng.uniform(0.02, 1, 3), rng.uniform(0.2, 2, 3)
        report = sw.thresholds(build("refuge_habitat").with_params(k2=k2, theta2=theta2))
        assert report["J22"].value <= report["Jy"].value


def test_hes_q_is_more_cautious_than_each_species_own_sum():
    rng, model = np.random.default_rng(1), build("mutualistic_prey")
    for _ in range(50):
        moved = {n: rng.uniform(*p.range, 2) for n, p in model.parameters.items()}
        quiet = {n: 0.1 * values for n, values in moved.items() if n.startswith(("sigma", "a3"))}
        report = sw.thresholds(model.with_params(**moved | quiet))
        assert report["q"].value <= 2 * min(report[n].value for n in ("Xlow", "Ylow", "Z"))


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


def test_the_large_error_in_yangs_death_rate_is_our_substitutions():
    run = simulate_long(build("allee_food_chain", "A3").with_params(sigma3=1, c2=0))
    report = sw.thresholds(run.model)
    assert_agrees(estimate(log_slope(run, "z")), (report["Lz"].value, 0))
    deaths = np.exp(sw.simulate(run.model, 2000, dt=0.05, paths=256)["g3"][:, 10:])
    # The paper's φ²/2η is the variance of the death rate, and it charges half of that.
    matched = deaths.mean() + deaths.var() / 2
    figures = [-report["Lz"].value, matched, -report["phi3"].value]
    assert figures == pytest.approx([0.067, 0.071, 0.541], abs=0.001)


@pytest.mark.parametrize(
    ("changes", "name", "x"),
    [
        ({"g2bar": -6, "sigma2": 2.5}, "phi2", "y"),
        ({"g3bar": -8, "sigma3": 1.5}, "phi3", "z"),
    ],
)
def test_no_verdict_rests_on_our_substitution(changes, name, x):
    model = build("allee_food_chain").with_params(**changes)
    report = sw.thresholds(model)
    assert report[name].value < 0 and report.verdict(x) != "extinct"
    assert np.median(sw.simulate(model, 100, dt=0.002, paths=16)[x][:, -1]) > 0.01


@pytest.mark.parametrize("dt", [0.01, 0.001])
def test_yangs_theorem_3_1_needs_a_start_below_k(dt):
    model = build("allee_food_chain", "A4").with_initial(x=100)
    with pytest.warns(sw.SimulationWarning):
        run = sw.simulate(model, 30, dt=dt, paths=1024, seed=1)
    assert len(run.failures) / 1024 - SIGMAS * np.sqrt(0.8 * 0.2 / 1024) > 0.8
    assert {sw.thresholds(model).verdict(x) for x in "xyz"} == {"undecided"}


@pytest.mark.parametrize("scenario", sw.models.allee_food_chain.scenarios)
def test_a_path_that_starts_in_yangs_region_stays_there(scenario):
    model = build("allee_food_chain", scenario).with_params(sigma1=0.3)
    k, delta = (model.values[name].item() for name in ("K", "delta"))
    run = sw.simulate(model.with_initial(x=0.999 * k, y=0.999 / delta), 20, dt=0.001, paths=16)
    assert run["x"].max() < k and delta * run["y"].max() < 1


def test_the_supremum_in_yangs_theorem_3_3_is_infinite():
    p = {name: values.item() for name, values in build("allee_food_chain", "A3").values.items()}

    def terms_in_y(y, x, z):
        exposed, fed = x * (1 - p["delta"] * y), p["m2"] * y / (1 + p["a2"] * y)
        grazing = (1 - p["c1"]) * p["m1"] * exposed * y / (1 + p["a1"] * exposed)
        hunting = fed * z * (1 - p["c2"] * z / (z + p["h"]))
        return y / 2 - np.exp(p["g2bar"]) * y - grazing - hunting

    y = np.logspace(1, 9, 9)
    assert np.all(terms_in_y(y, x=y**-2, z=1e-3) > 0.4 * y)


def test_ly_is_sharp_where_phi2_says_nothing():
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


@pytest.mark.parametrize(("theta", "forgets"), [(1, True), (2, False)])
def test_gaos_lemma_4_1_needs_the_exponents_that_its_proof_takes(theta, forgets):
    pairs = {
        "theta1 theta2": theta,
        "a11 a22": 1,
        "a12 a21": 0.9,
        "b11 b22": 0,
        "r1bar r2bar": 0.05,
        "sigma1 sigma2": 0.01,
    }
    values = {name: value for pair, value in pairs.items() for name in pair.split()}
    model = build("grassland_competition", "A3").with_params(nu=0, **values)
    assert holds(model, "Assumption 4.1")
    grassy, clovery = (
        sw.simulate(model.with_initial(x=x, y=y), 1000, paths=16)
        for x, y in [(0.3, 0.01), (0.01, 0.3)]
    )
    for name in "xy":
        gap = abs(grassy[name] - clovery[name])[:, -1]
        assert gap.max() < 1e-4 if forgets else gap.min() > 0.1
    if not forgets:
        assert max(grassy["y"][:, -1].max(), clovery["x"][:, -1].max()) < 1e-12


def test_assumption_4_1_is_shown_either_way():
    scenarios = sw.models.grassland_competition.scenarios
    met = [s for s in scenarios if holds(build("grassland_competition", s), "Assumption 4.1")]
    assert met == ["A3", "exclusion"]


@pytest.mark.parametrize(("x", "name", "ours"), [("x", "I1", -0.3216), ("y", "I2", -0.3237)])
def test_gaos_a4_decays_at_the_indices_of_its_table_as_we_read_it(x, name, ours):
    run = long_run("grassland_competition", "A4")
    assert sw.thresholds(run.model)[name].value == pytest.approx(ours, abs=5e-5)
    assert_agrees(estimate(log_slope(run, x)), (ours, 0))


def test_gaos_a3_ranges_fit_neither_jump_rate():
    name = "grassland_competition"
    stated, doubled = (shares_within(name, ranges, paths=32) for ranges in RANGES[name])
    for x in "xy":
        (few, error), (more, its_error) = estimate(stated[x]), estimate(doubled[x])
        assert few + SIGMAS * error < 0.2 and more + SIGMAS * its_error < 0.5
        assert more / few == pytest.approx(2, abs=0.35)
