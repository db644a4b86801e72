"""What lesson 16 tells its reader to expect."""

import math

import numpy as np
import pytest

import sdewidgets as sw
from tests.lessons.controls import check_activities, shown_with


def log_likelihood(experiment):
    return sw.log_likelihood(experiment.model, experiment.census)


def test_the_activities(lesson):
    check_activities(lesson)


def test_the_counts_are_the_real_ones_with_their_credit(lesson):
    counts = lesson["coypu"]["x"]
    assert list(counts) == list(sw.datasets.coypu()["females"]) and len(counts) == 120
    assert list(counts[[106, 107, -1]]) == [3.8, 2.3, 2.65]
    assert counts[40:].mean() == pytest.approx(3.5, abs=0.25)
    assert "series 9833" in lesson.cells[0].printed
    assert "Hudson's Bay Company" in lesson.solutions[3].printed


def test_the_likelihood_peaks_at_a_middling_noise(lesson):
    activity = lesson.activity("16.1")
    noises = (0.3, 0.2, 0.11, 0.1, 0.09, 0.04)
    values = [log_likelihood(shown_with(activity, sigma=sigma)) for sigma in noises]
    assert list(np.sign(np.diff(values))) == [1, 1, 1, -1, -1]
    assert [round(values[0]), round(values[3]), round(values[-1], -1)] == [-62, 17, -180]
    assert np.diff(np.log(lesson["coypu"]["x"])).std() == pytest.approx(0.1, abs=0.005)
    assert activity.answer == "rise, and then fall"


def test_the_maximum_is_on_a_ridge(lesson):
    activity, fit = lesson.activity("16.2"), lesson["fit"]
    assert fit.log_likelihood == pytest.approx(17.4, abs=0.06)
    assert fit.estimates == pytest.approx({"r": 0.064, "k": 0.018, "sigma": 0.099}, abs=0.0005)
    for r in (0.03, 0.05, 0.08, 0.1):
        assert (
            log_likelihood(shown_with(activity, r=r, k=r / 3.5, sigma=0.1)) > fit.log_likelihood - 2
        )
    hinted = shown_with(activity, k=0.25 / 3.5)  # the first hint alone is not enough
    assert log_likelihood(shown_with(activity)) < log_likelihood(hinted) < 0
    assert np.median(hinted.run["x"][:, np.searchsorted(hinted.run.t, 20)]) > 2.5


def test_the_report(lesson):
    fit = lesson["fit"]
    sigma, r = (np.array(fit.interval(key)) / fit.estimates[key] for key in ("sigma", "r"))
    assert abs(sigma - 1).max() == pytest.approx(0.15, abs=0.02)
    assert 4 < r[1] / r[0] < 5
    edge = sw.fit(fit.model.with_params(r=fit.interval("r")[1]), fit.census, ["k", "sigma"])
    assert fit.log_likelihood - edge.log_likelihood == pytest.approx(2, abs=0.15)
    assert "month 108" in fit.warnings[0]
    assert fit.past.residuals("x")[107] == pytest.approx(-5, abs=0.2)
    assert math.erfc(5 / math.sqrt(2)) < 1e-6
    assert fit.aic == pytest.approx(2 * 3 - 2 * fit.log_likelihood)


def test_each_change_holds_two_errors(lesson):
    draw = lesson["miscounted"]
    for error, estimate in [(0, "0.10."), (0.2, "0.30.")]:
        assert draw(error, seed=0)["all"].endswith(estimate)
    assert lesson["miscounted"](0.2, seed=0)["this"].endswith("0.30.")
    assert lesson.activity("16.3").answer.startswith("0.3")


def test_observation_error_gives_a_negative_autocorrelation(lesson):
    for fraction in (0, 0.5, 1):
        curves = lesson["one_year_and_the_next"](fraction, seed=0)
        now, later, _ = curves["a simulated year"]
        assert now.std() == pytest.approx(0.3, rel=0.12)
        assert np.polyfit(now, later, 1)[0] == pytest.approx(-fraction / 2, abs=2 / len(now) ** 0.5)
    assert curves["note"].endswith("−0.5.")
    crowded = sw.simulate(lesson["fit"].model.with_params(r=1, k=1), t_end=2000, saves=2001)
    changes = np.diff(crowded.log("x")[0])
    assert np.corrcoef(changes[:-1], changes[1:])[0, 1] < -0.2
    assert lesson.activity("16.4").answer == "a fall"


def test_only_the_fit_that_allows_for_error_holds_the_truth(lesson):
    naive, careful = (
        sw.fit(lesson["herd"], lesson["simulated"], ["r", "sigma"], error=error)
        for error in ("none", "lognormal")
    )
    assert naive.interval("sigma")[0] > 0.2 and careful.aic < naive.aic - 2
    for key, truth in [("sigma", 0.1), ("error[x]", 0.2)]:
        low, high = careful.interval(key)
        assert low < truth < high


def test_the_risk_has_a_wide_interval(lesson):
    activity, fit = lesson.activity("16.5"), lesson["fit"]
    risk = activity.view.risk
    assert risk.value == pytest.approx(0.05, abs=0.012)
    assert risk.interval[0] < 0.005 and risk.interval[1] == pytest.approx(0.3, abs=0.07)

    def known(r):
        model = fit.model.with_params(r=r, k=r / 3.5).with_initial(x=2.65)
        return sw.simulate(model, t_end=120, paths=2000, saves=2).risk("x", below=1)[-1]

    assert known(0.1) < 0.005 and known(0.03) > 0.1
    assert activity.answer == "0% to 30%"


def test_the_formula_for_the_risk_of_halving(lesson):
    assert lesson["halving"](0, 0.2) == pytest.approx(0.44, abs=0.005)
    for trend in (-0.05, 0.05):
        herd = lesson["herd"].with_params(r=trend + 0.02, sigma=0.2)
        run = sw.simulate(herd, t_end=20, dt=0.005, paths=4000, saves=2)
        exact = lesson["halving"](trend, 0.2)
        assert run.risk("x", below=250)[-1] == pytest.approx(exact, abs=0.035)
    for level, (trends, noises, _) in zip(
        (0.05, 0.5, 0.95), lesson["contours"].values(), strict=True
    ):
        assert lesson["halving"](np.array(trends), noises) == pytest.approx(level, abs=0.005)


def test_only_a_longer_census_improves_the_trend(lesson):
    plans = [(1, 10), (12, 10), (1, 40)]
    yearly, monthly, longer = teams = [lesson["estimates"](*plan, seed=0) for plan in plans]
    assert monthly[0] == pytest.approx(yearly[0])
    for (counts, years), (trend, sigma) in zip(plans, teams, strict=True):
        assert trend.std() == pytest.approx(0.2 / math.sqrt(years), rel=0.15)
        assert sigma.std() == pytest.approx(0.2 / math.sqrt(2 * (counts * years - 1)), rel=0.15)
        assert sigma.mean() == pytest.approx(0.2, rel=0.07)
    low, high = np.quantile(lesson["halving"](*monthly), [0.025, 0.975])
    assert low < 0.05 and high > 0.95
    ends = np.quantile(lesson["halving"](*longer), [0.025, 0.975])
    assert ends == pytest.approx([0.1, 0.9], abs=0.05)
    assert lesson.activity("16.6").answer.startswith("Yearly")


def test_a_file_of_ones_own(lesson):
    mine = lesson["mine"]
    assert list(mine.times) == list(range(2015, 2025)) and np.isnan(mine["x"]).sum() == 1
    assert not lesson["my_fit"].warnings
    assert lesson["my_fit"].model.name == "My population"


@pytest.mark.parametrize(("size", "trend"), [(1, 0), (5000, -0.2)])
def test_the_model_for_ones_own_counts_suits_other_counts(lesson, size, trend):
    mine, model = lesson["mine"], lesson["my_model"]
    counts = size * mine["x"] * np.exp(trend * np.arange(10))
    census = sw.Census(mine.times, {"x": counts})
    fit = sw.fit(model, census, ["r", "sigma"])
    assert fit.estimates["r"] == pytest.approx(lesson["my_fit"].estimates["r"] + trend, abs=1e-3)
    for name in ("r", "sigma"):
        low, high = fit.model.parameters[name].range
        assert low < fit.interval(name)[0] and fit.interval(name)[1] < high
    explorer = sw.Explorer(fit.model, census=census, controls=["r", "sigma"], views=["paths"])
    assert explorer.experiment.run["x"][0, 0] == pytest.approx(counts[0])
    explorer.close()


def test_the_risk_depends_on_the_model(lesson):
    solution = lesson.solutions[2]
    assert solution.printed == "AIC -24.6, against -28.9 with density dependence\n"
    assert 0.1 < solution.value.value < 0.13
    assert solution.value.interval[1] == pytest.approx(0.5, abs=0.07)
    assert lesson["fit"].estimates["r"] > 3 * solution["simpler"].estimates["r"]


def test_the_lynx_have_a_cycle_that_the_logistic_lacks(lesson):
    solution = lesson.solutions[3]
    assert solution.printed.splitlines()[-3:] == ["1 0.6", "5 -0.5", "10 0.7"]
    assert solution["lynx_fit"].estimates["sigma"] == pytest.approx(0.9, abs=0.05)
    assert "pattern" in solution["lynx_fit"].warnings[0]
