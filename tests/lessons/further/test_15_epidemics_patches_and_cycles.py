"""What lesson 15 tells its reader to expect."""

import dataclasses
import math

import numpy as np
import pytest
from scipy import stats
from scipy.special import kve

import sdewidgets as sw
from tests.lessons.controls import check_activities, shown_with


def close(rate, value, rounding=0.0):
    return abs(rate.value - value) < 4 * rate.stderr + rounding


def slope(run, name):
    """Of the logarithm, over the second half of the run."""
    half = len(run.t) // 2
    return (run.log(name)[:, -1] - run.log(name)[:, half]).mean() / (run.t[-1] - run.t[half])


def calm_rate(beta, eps=0.5, gamma=0.3):
    return np.linalg.eigvals([[-eps - 0.2, beta], [eps, -gamma - 0.2]]).max()


def rate_of_two_patches(D):
    """Exact, for r = 0.4 and sigma = 1 (Evans, Ralph, Schreiber and Sen 2013)."""
    return -0.1 + D * (kve(1, 2 * D) / kve(0, 2 * D) - 1)


def test_the_activities(lesson):
    check_activities(lesson)


def test_both_stages_have_one_slope(lesson):
    activity = lesson.activity("15.1")
    values = activity.experiment.model.values
    assert [values[name][0] for name in ("L", "mu", "eps", "gamma")] == [0.2, 0.2, 0.5, 0.3]
    assert [calm_rate(1.5), calm_rate(0.7)] == pytest.approx([0.27, 0], abs=0.005)
    for beta in (1.5, 0.7, 0.3):
        run = shown_with(activity, beta=beta).run
        assert slope(run, "E") == pytest.approx(slope(run, "I"), abs=0.003)
        assert slope(run, "I") == pytest.approx(calm_rate(beta), abs=0.01)
    assert f"log I is {slope(activity.experiment.run, 'I'):+.2f}" in activity.view.curves["note"]
    untransmitted = shown_with(activity, beta=0).run
    assert slope(untransmitted, "E") < slope(untransmitted, "I") - 0.1
    assert activity.answer == "Neither"


def test_noise_stops_the_slow_disease_first(lesson):
    cell = lesson.cell("def outbreaks")
    slow, quick = cell["diseases"].values()
    for disease, calm, limit in [(slow, 0.14, 0.6), (quick, 0.79, 0.9)]:
        report = sw.thresholds(disease)
        assert report["R0"].value == pytest.approx(2)
        assert report["calm"].value == pytest.approx(calm, abs=0.005)
        rates = [sw.invasion_rate(disease.with_params(s=limit + d), "I") for d in (-0.08, 0.08)]
        assert [rate.outcome for rate in rates] == ["recovers", "cannot recover"]
    courses = [sum(1 / (d.values[n][0] + 0.2) for n in ("eps", "gamma")) for d in (slow, quick)]
    assert 5 < courses[0] / courses[1] < 6
    mild, rough = (cell["outbreaks"](s, seed=0) for s in (0.4, 0.75))
    assert min(mild[name][1][-1] for name in cell["diseases"]) > 1e-8
    assert cell["outbreaks"](1, seed=0)["quick disease"][1][-1] < 1e-10  # the end of the slider
    assert rough["slow disease"][1][-1] < 1e-12 and rough["quick disease"][1][-1] > 1e-8
    assert lesson.activity("15.2").answer == "The slow one"


@pytest.mark.parametrize(
    ("name", "s", "rates"),
    [("slow disease", 0.6, [0.04, 0.10, 0]), ("quick disease", 0.9, [0.57, 0.25, 0.05])],
)
def test_which_noise_stops_each_disease(lesson, name, s, rates):
    disease = lesson["diseases"][name].with_params(s=s)
    susceptible = dataclasses.replace(disease.states["S"], noise="s0*S")
    split = disease.replace(
        states={**disease.states, "S": susceptible}, parameters={**disease.parameters, "s0": s}
    )
    found = [sw.invasion_rate(split.with_params(**off), "I") for off in ({"s0": 0}, {"s": 0}, {})]
    assert all(close(rate, value, 0.005) for rate, value in zip(found, rates, strict=True))
    assert (found[0].value < found[1].value) == (name == "slow disease")


def test_the_quick_disease_averages_a_concave_rate_over_the_susceptibles():
    law = stats.invgamma(1 + 2 * 0.2 / 0.9**2, scale=2 * 0.2 / 0.9**2)
    assert (law.mean(), law.median()) == pytest.approx((1, 0.4), abs=0.025)
    average = law.expect(lambda S: calm_rate(4 * S, eps=1.8, gamma=1.6))
    assert average == pytest.approx(0.25, abs=0.02)


def test_two_sinks_persist_together(lesson):
    activity = lesson.activity("15.3")
    apart, joined = (shown_with(activity, D=D).run for D in (0, 1))
    assert sw.thresholds(apart.model)["alone"].value == pytest.approx(-0.1)
    for name in ("x1", "x2"):
        assert np.median(apart[name][:, -1]) < 1e-4 and np.median(joined[name][:, -1]) > 0.01
    shares = apart["x1"][:, 100] / (apart["x1"] + apart["x2"])[:, 100]
    assert np.median(np.maximum(shares, 1 - shares)) > 0.9
    exact = [rate_of_two_patches(D) for D in (1, 1000)]
    assert exact == pytest.approx([0.13, 0.15], abs=0.005)
    assert -0.1 < rate_of_two_patches(0.001) < 0 < rate_of_two_patches(0.05)
    for D in (0.05, 1):
        assert close(sw.invasion_rate(joined.model.with_params(D=D), "x1"), rate_of_two_patches(D))
    assert activity.answer == "persist"


def test_correlation_takes_the_benefit_away(lesson):
    def rate(rho):
        return sw.invasion_rate(lesson["neighbours"].with_params(rho=rho), "x1")

    assert close(rate(0), rate_of_two_patches(1)) and close(rate(1), -0.1)
    assert close(rate(0.6), 0, 0.005) and rate(0.3).outcome == "recovers"
    assert -0.1 < rate(0.8).value < 0
    assert lesson.activity("15.4").answer == "−0.1 too"


def test_the_minima_of_a_heteroclinic_cycle_deepen(lesson):
    activity = lesson.activity("15.5")

    def lows(**changes):
        """The rarest's lowest power of ten in each quarter of the run, for each path."""
        run = shown_with(activity, **changes).run
        rarest = np.min([run.log(name) for name in "xyz"], axis=0)[:, 1:] / math.log(10)
        return rarest.reshape(len(rarest), 4, -1).min(axis=2)

    assert lows().min() > -4
    [shown] = lows(a=1.45)
    assert (np.diff(shown) < 0).all() and -20 < shown[-1] < -10
    many = lows(a=1.45, paths=100)
    assert (many[:, -1] < many[:, 0]).mean() > 0.95
    assert (np.diff(np.median(many, axis=0)) < -1).all()
    model = activity.experiment.model
    for a in (1.1, 1.45):
        ring = model.with_params(a=a)
        assert close(sw.invasion_rate(ring, "y", residents=["x"]), 0.3 * 0.955)
        assert close(sw.invasion_rate(ring, "z", residents=["x"]), (1 - a) * 0.955)
    assert activity.answer == "They take turns, with ever deeper lows"


def test_the_sizes_of_the_rates_decide(lesson):
    table = lesson.cell("cycle =").value
    assert table.coexistence == "no" and table.end_states == []

    def estimated(**changes):
        return sw.invasion_table(lesson["cycle"].with_params(**changes), paths=16, progress=False)

    safe, noisy = estimated(b=0.35), estimated(sigma=1)
    assert [each.coexistence for each in (safe, estimated(b=0.45), noisy)] == ["yes", "no", "no"]
    assert list(safe.to_frame().outcome) == list(table.to_frame().outcome)
    rock = noisy.to_frame().query("community == 'x'")
    assert (abs(rock.invasion_rate - np.array([0.3, -0.6]) * 0.5) < 4 * rock.stderr).all()


def test_vaccination(lesson):
    cases = sw.thresholds(sw.models.seir())["R0"].value
    assert [cases, 1 - 1 / cases] == pytest.approx([2.14, 0.53], abs=0.005)
    vaccinated = lesson.solutions[1]["vaccinated"]
    assert close(sw.invasion_rate(vaccinated.with_params(s=0.1), "I"), 0.08, 0.005)
    assert close(sw.invasion_rate(vaccinated, "I"), -0.08, 0.005)
    printed = lesson.solutions[1].printed
    assert printed.index("(recovers)") < printed.index("(cannot recover)")


def test_the_formula_for_fast_dispersal(lesson):
    rows = [line.replace(",", "").split() for line in lesson.solutions[2].printed.splitlines()]
    assert [float(row[4]) for row in rows] == [0.4, 0.15, 0]
    assert [float(row[6]) for row in rows] == pytest.approx([0.4, 0.15, 0], abs=0.035)


def test_switching_can_reverse_a_contest(lesson):
    solution = lesson.solutions[3]
    ends = [line.split(". ")[-1] for line in solution.printed.splitlines()]
    assert ends == ["The end state is x.", "The end states are x; or y.", "The end state is y."]
    competitors = solution["competitors"]
    a, b, c, d, beta = (competitors.values[name] for name in ("a", "b", "c", "d", "beta"))
    assert (a < c).all() and (b < d).all() and beta[0] > beta[1]
    alone = sw.simulate(competitors.with_initial(y=1e-30), t_end=20, paths=16)
    level = alone.time_average("x", after=5).mean()
    assert 1 / a[1] < level < 1 / a[0] and 1 - c[0] * level > 0 > 1 - c[1] * level
