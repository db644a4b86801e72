"""What the lesson on noise with memory tells its reader to expect."""

import numpy as np
import pytest
from pytest import approx

import sdewidgets as sw
from tests.lessons.controls import check_activities, shown_with


def test_the_activities(lesson):
    check_activities(lesson)


@pytest.mark.parametrize("start", [2, 8])
def test_the_way_back_takes_as_long_from_any_start(lesson, start):
    curves = lesson["reverting"](g0=start, seed=0)
    assert curves["note"].endswith("after 1.4 years.")
    run = sw.simulate(lesson["weather"].with_initial(g=start), 8, dt=0.05, saves=161, paths=2000)
    assert run["g"].mean(axis=0) == approx(curves["mean of all paths"][1], abs=4 / 2000**0.5)
    assert curves["mean of all paths"][1][40] / start == approx(0.37, abs=0.005)
    ends = [lesson["reverting"](start, seed)["three paths"][1][:, -1] for seed in range(200)]
    assert np.std(ends) == approx(1, abs=3 / np.sqrt(2 * 600))
    assert lesson.activity("3.1").answer == "Just as long"


@pytest.mark.parametrize(("beta", "sigma", "edge"), [(0.5, 1, 1.64), (2, 1, 0.82), (2, 2, 1.64)])
def test_the_band_follows_the_standard_deviation(lesson, beta, sigma, edge):
    activity = lesson.activity("3.2")
    curves = lesson["band"](shown_with(activity, beta=beta, sigma=sigma).run)
    assert curves["90% quantile band"][1][0][100:].mean() == approx(edge, rel=0.03)
    assert curves["with β = 0.5 and σ = 1"][1][0][-1] == approx(1.64, abs=0.01)
    assert activity.answer == "Half as wide"


def test_the_autocorrelation_decays_at_the_reversion_rate(lesson):
    g = sw.simulate(lesson["weather"], 12, dt=0.1, paths=10_000, saves=7)["g"]
    assert np.corrcoef(g[:, -2], g[:, -1])[0, 1] == approx(np.exp(-0.5 * 2), abs=3 / 100)


def test_one_long_path_has_the_stationary_distribution(lesson):
    short, long = (list(lesson["observed"](T).values()) for T in (20, 4000))
    assert abs(short[0][1] - short[1][1]).max() > 5
    assert long[0][1] == approx(long[1][1], abs=1.5)
    assert long[2] == "The standard deviation is 1.0 for one path, and 1.0 for many."
    assert lesson.activity("3.3").answer == "match the line"


def test_the_correlation_time_raises_the_risk_and_not_the_invasion_rate(lesson):
    activity = lesson.activity("3.4")
    assert shown_with(activity).run.risk("x", 0.01)[-1] == 0
    assert 0.38 < shown_with(activity, tau=2).run.risk("x", 0.01)[-1] <= 0.5
    for changes in ({}, {"tau": 2}, {"tau": 2, "s": 1.2}):
        model = lesson["coast"].with_params(**changes)
        assert sw.thresholds(model)["growth"].value == approx(0.3)
    assert activity.answer == "Only the risk rises"


@pytest.mark.parametrize("tau", [0.2, 2])
def test_a_rare_stock_moves_like_brownian_motion_with_trend_r(lesson, tau):
    rare = lesson["coast"].with_params(k=0, tau=tau)
    ends = sw.simulate(rare, 100, dt=0.02, paths=1000, saves=2).log("x")[:, -1]
    spread = 0.6 * np.sqrt(2 * tau * 100)
    assert ends.mean() == approx(30, abs=4 * spread / np.sqrt(1000))
    assert ends.std() == approx(spread, rel=4 / np.sqrt(2000))


@pytest.mark.parametrize("dt", [0.02, 0.002])
def test_an_ou_death_rate_becomes_negative_at_any_step(lesson, dt):
    activity = lesson.activity("3.5")
    run = shown_with(activity, s=0.3, dt=dt).run
    rises = np.diff(run["x"], axis=1) > 0
    assert rises[:, run.t[1:] > 2].mean() == approx(0.25, abs=0.03)
    assert np.isfinite(lesson["tagged"](run)["rising"][1]).any(axis=1).sum() >= 3
    assert activity.answer == "Yes, and often"


def test_a_lognormal_rate_has_a_mean_above_its_median(lesson):
    curves = lesson["lognormal"](s=1)
    assert curves["note"] == "The peak is at 0.15, the median at 0.40, and the mean at 0.66."
    model = lesson["stock"].with_params(sigma=1, k=0)  # a spread of 1
    m = np.exp(sw.simulate(model, 10, dt=0.02, paths=10_000, saves=2)["g"][:, -1])
    assert [np.median(m), m.mean()] == approx([0.4, 0.66], abs=3 * m.std() / 100)
    rates, density = curves["stationary density"]
    assert density.sum() * (rates[1] - rates[0]) == approx((m < 2).mean(), abs=0.01)
    assert lesson.activity("3.6").answer == "rise"


def test_slow_mean_reversion_solves_the_challenge(lesson):
    activity = lesson.activity("3.7")
    verdicts = [sw.thresholds(lesson["stock"].with_params(beta=b)) for b in (0.16, 0.15)]
    assert [each.verdict("x") for each in verdicts] == ["persistent", "extinct"]
    run = shown_with(activity, beta=0.1).run
    assert np.median(run["x"][:, -1]) < 1e-4
    assert (np.exp(run["g"]) < 0.6).mean() > 0.5


def test_slow_mean_reversion_is_harmless_if_the_mean_death_rate_is_fixed(lesson):
    model = lesson.solutions[4]["fixed_mean"].with_params(beta=0.1)
    assert np.median(sw.simulate(model, 200, dt=0.05, paths=200, saves=2)["x"][:, -1]) > 0.1


def test_the_solutions(lesson):
    lake, coasts, fair = (lesson.solutions[number] for number in (2, 3, 4))
    assert lake.value == approx([-3.3, 3.3], abs=0.27)
    assert np.all(abs(np.array(coasts["risks"]) - [0.01, 0.15, 0.47]) < [0.01, 0.03, 0.03])
    assert coasts["averages"] == approx([1, 1, 1], abs=0.06)
    assert fair.value == approx([0.2, 0.2, 0.2])
