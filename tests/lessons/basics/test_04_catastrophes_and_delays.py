"""What lesson 4 says, checked against the simulation."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import sdewidgets as sw
from tests.lessons.controls import check_activities, shown_with


def assert_growth(model, expected):
    """The invasion rate, and the slope of log x without crowding, are both as the text says."""
    assert sw.thresholds(model)["growth"].value == approx(expected, abs=0.005)
    run = sw.simulate(model.with_params(k=0), 200, dt=0.5, paths=400, saves=2)
    slopes = run.log("x")[:, -1] / 200
    assert slopes.mean() == approx(expected, abs=0.005 + 4 * slopes.std() / 20)


def slope(curve):
    t, x = curve[:2]
    return np.log(x[-1] / x[0]) / (t[-1] - t[0])


def swing(model, start, end):
    run = sw.simulate(model, end, saves=4001)
    x = run["x"][0, run.t >= start]
    return x.min(), x.max()


def fades(model):
    return np.ptp(swing(model, 360, 400)) < 0.5 * np.ptp(swing(model, 160, 200)) + 1e-9


def test_the_activities(lesson):
    check_activities(lesson)


def test_storms_kill_although_the_mean_grows(lesson):
    curves = lesson["rare_flocks"](0.3, seed=0)
    assert curves["note"].endswith("+0.06 a year, and the geometric mean at −0.18.")
    assert slope(curves["one path"]) < -0.1
    drops = np.diff(np.log(curves["one path"][1]))[1::2]
    assert drops == approx(np.full(len(drops), -1.61), abs=0.005)
    model = lesson["island"]
    assert_growth(model, -0.18)
    x = sw.simulate(model.with_params(k=0), 4, dt=0.5, paths=20_000, saves=2)["x"][:, -1]
    assert x.mean() == approx(np.exp(0.06 * 4), abs=4 * x.std() / 20_000**0.5)
    assert stats.poisson.sf(0.3 * 60 / np.log(5), 0.3 * 60) == approx(19 / 20, abs=0.01)
    assert lesson.activity("4.1").answer == "shrinks towards zero"


def test_only_mild_storms_with_the_full_loss_rate_solve_the_challenge(lesson):
    activity = lesson.activity("4.2")
    for nu, gamma, solved in [(0.1, -0.8, 0), (0.24 / 0.37, -0.37, 1), (0.24 / 0.38, -0.38, 0)]:
        assert activity.plan.until(shown_with(activity, nu=nu, gamma=gamma)) == solved
    saved = shown_with(activity, **activity.plan.solution)
    assert (
        np.median(saved.run["x"][:, -1])
        > 0.1
        > 1e-4
        > np.median(shown_with(activity).run["x"][:, -1])
    )


def test_the_challenge_shows_the_number_that_it_constrains(lesson):
    experiment = shown_with(lesson.activity("4.2"))
    assert "0.24 a year. ✔" in lesson["flocks"](experiment.run)["note"]
    experiment.set(nu=0.2)
    assert "0.16 a year. ✖" in lesson["flocks"](experiment.run)["note"]


def test_varied_storms_cost_more(lesson):
    assert "subtracts 0.69" in lesson["two_storms"](0)["note"]
    curves = lesson["two_storms"](0.4)
    assert curves["note"] == "Storms kill 10% or 90%. On average, one subtracts 1.20 from log x."
    assert curves["the two kinds"][1][0] < 3 * np.log(0.5)
    flock = sw.Species("r - k*x", jump="-0.1 - 0.8*(mark < 0.5)")
    assert_growth(lesson["storms"].replace(states={"x": flock}), 0.3 - 0.2 * 1.20)
    assert_growth(lesson["storms"], 0.3 - 0.2 * 0.69)
    assert lesson.activity("4.3").answer == "The one that always loses 50%"


def test_the_count_in_a_rectangle_is_poisson_with_the_compensator_as_its_mean(lesson):
    pictures = [lesson["poisson_measure"](20, 0.5, seed) for seed in range(1000)]
    counts = np.array([np.isfinite(each["events inside"][0]).sum() for each in pictures])
    assert counts.mean() == approx(10, abs=3 * np.sqrt(10 / 1000))
    assert counts.var() == approx(10, abs=3 * np.sqrt((10 + 2 * 10**2) / 1000))
    assert pictures[0]["note"].endswith(f"Ñ = {counts[0] - 10:+.1f}.".replace("-", "−"))


def test_the_invasion_rate_with_marks_noise_and_compensation(lesson):
    """With γ(u) = −u, the integral of γ − log(1 + γ) over the marks is 1/2."""
    model = lesson["tilde"].replace(states={"x": sw.Species("r - k*x", noise=0.4, jump="-mark")})
    assert_growth(model, 0.3 - 0.4**2 / 2 - 0.2 / 2)


def test_compensated_jumps_cost_growth_in_both_directions(lesson):
    for gamma, growth in [(-0.8, 0.06), (0, 0.3), (2, 0.03)]:
        assert_growth(lesson["tilde"].with_params(nu=0.3, gamma=gamma), growth)
        assert slope(lesson["compensated"](gamma, 0)["geometric mean"]) == approx(growth, abs=0.02)
    for gamma in np.linspace(-0.9, 2, 30):
        curves = lesson["compensated"](gamma, 0)
        assert slope(curves["geometric mean"]) <= slope(curves["no jumps"]) + 1e-12
    assert slope(curves["that path, with N"]) > 0.3
    assert lesson.activity("4.4").answer == "They lower it, whichever way they go"


def test_the_history_matters(lesson):
    curves = lesson["looking_back"](1)
    assert "0.82 now" in curves["note on always at 0.5"] and 0.5 * np.exp(0.5) == approx(
        0.82, abs=0.005
    )
    assert "0.30 now" in curves["note on just fallen"] and 0.5 * np.exp(-0.5) == approx(
        0.3, abs=0.005
    )
    t, x = curves["just fallen"]
    assert t[x.argmin()] == approx(0.75, abs=0.02)
    assert sw.simulate(lesson["fallen"], 1)["x"][0, -1] == approx(x[-1], abs=1e-3)
    assert lesson.activity("4.5").answer == "The one that was always at 0.5"


@pytest.mark.parametrize(
    ("r", "tau", "settles"),
    [(1, 1, True), (1, 1.53, True), (1, 1.6, False), (1, 2, False), (0.5, 2, True)],
)
def test_the_hopf_bifurcation_is_at_half_pi(lesson, r, tau, settles):
    assert fades(lesson["grazing"].with_params(r=r, tau=tau)) == settles


def test_the_size_and_period_of_the_cycles(lesson):
    activity, grazing = lesson.activity("4.6"), lesson["grazing"]
    curves = lesson["present_and_past"](shown_with(activity, tau=2).run, 2)
    x, delayed = curves["x(t)"][1], curves["delayed value, x(t − τ)"][1]
    assert (round(x[250:].min(), 2), round(x.max(), 1)) == (0.07, 2.9)
    assert np.mean((np.gradient(x) > 0) == (delayed < 1)) > 0.98
    assert 5e-7 < swing(grazing.with_params(tau=3), 30, 60)[0] < 2e-6
    run = sw.simulate(grazing.with_params(tau=1.57), 200, saves=4001)
    rises = run.t[1:][np.diff(np.sign(run["x"][0] - 1)) > 0]
    assert np.diff(rises[-10:]).mean() == approx(4 * 1.57, rel=0.02)
    assert sw.thresholds(grazing.with_params(tau=3))["growth"].value == 1
    assert activity.answer == "They continue for ever"


def test_a_wide_kernel_makes_the_equilibrium_stable(lesson):
    settled = [
        fades(lesson["distributed"].with_params(width=width)) for width in (0.5, 2.8, 3.2, 4)
    ]
    assert settled == [False, False, True, True]
    assert np.ptp(shown_with(lesson.activity("4.7"), width=4).run["x"][0, -60:]) < 0.1
    assert lesson.activity("4.7").answer == "They decay"


@pytest.mark.parametrize(("width", "settles"), [(2.8, False), (3.2, True)])
def test_the_smaller_amplitude_of_the_average_explains_the_critical_width(lesson, width, settles):
    """A single delay of 2, weakened as much as the window weakens a cycle of period 8."""
    gain = np.sinc(width / 8)
    assert fades(lesson["grazing"].with_params(r=gain, k=gain, tau=2)) == settles


def test_a_kernel_is_not_rescaled(lesson):
    assert 1 - np.exp(-1) == approx(0.63, abs=0.005)
    assert sw.simulate(lesson["fading"], 50)["x"][0, -1] == approx(1 / 0.63, abs=0.01)


def test_the_effects_of_noise_and_storms_add(lesson):
    species = sw.Species("r - k*x", noise=0.4, jump="gamma")
    report = sw.thresholds(lesson["storms"].replace(states={"x": species}))
    assert report["growth"].value == approx(0.3 - 0.08 + 0.2 * np.log(0.5))


def test_the_solutions(lesson):
    assert lesson.solutions[1].printed == "persistent extinct\n" * 2
    assert lesson.solutions[2].value == approx([1, 1, 1], abs=0.011)
    both, run = lesson.solutions[3]["both"], lesson.solutions[3]["run"]
    assert sw.thresholds(both)["growth"].value == approx(0.65, abs=0.005)
    assert run.time_average("x", after=20).mean() == approx(0.65, abs=0.015)
    assert run.risk("x", below=0.01)[-1] == approx(0.5, abs=0.1)


def test_the_invasion_rate_of_wang_et_al(lesson):
    assert lesson.solutions[4].value == approx(0.795 + np.log(1.1))
    assert round(lesson.solutions[4].value, 3) == 0.890
