"""What lesson 5 says, checked against the simulation."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import sdewidgets as sw
from tests.engine.sampling import assert_mean
from tests.lessons.controls import check_activities, shown_with


def test_the_activities(lesson):
    check_activities(lesson)


def test_euler_goes_negative_in_the_picture(lesson):
    curves = lesson["euler_paths"](0.5, seed=0)
    assert curves["Euler"][1].min() < -1 and curves["exact"][1].min() > 0
    bound = -1.1 / 0.5**0.5
    assert (round(bound, 2), round(stats.norm.cdf(bound), 2)) == (-1.56, 0.06)
    chance = 1 - stats.norm.sf(bound) ** 4
    assert chance == approx(1 / 5, abs=0.025)
    assert int(curves["note"].split()[4]) == approx(100 * chance, abs=4)
    assert lesson["euler_paths"](0.05, seed=0)["note"].endswith(" 0 go negative.")
    fine = lesson["euler_paths"](0.005, seed=0)
    assert fine["Euler"][1] == approx(fine["exact"][1], rel=0.15)
    assert lesson.activity("5.1").answer == "About one in five"


def test_only_log_euler_is_always_positive(lesson):
    assert lesson["three_factors"](2)["note"].endswith("Euler 22%, Milstein 38%, log-Euler 0%.")
    assert lesson["three_factors"](0.3)["note"].count(" 0%") == 3
    assert lesson.activity("5.2").answer == "Only log-Euler"


def test_the_factors_drawn_are_those_of_the_package(lesson):
    model = lesson["reserve"].with_params(r=0.2, k=0, sigma=2)
    ends = {
        name: sw.Experiment(model, 0.5, dt=0.5, method=name.lower()).run["x"][:, -1]
        for name in ("Euler", "Milstein", "log-Euler")
    }
    for name, factor in lesson["step_factors"](0.2, 2, 0.5, (ends["Euler"] - 1.1) / 2).items():
        assert ends[name] == approx(factor)


def test_the_strong_orders(lesson):
    euler, milstein = (np.array(gaps) for gaps in lesson["errors_by_scheme"].values())
    assert euler[:-2] / euler[2:] == approx(np.full(5, 2), rel=0.1)
    assert round(euler[0] / euler[-1]) == 8
    assert milstein[:-2] / milstein[2:] == approx(np.full(5, 4), rel=0.15)
    coarse, fine = lesson["strong_errors"]([8, 32], sigma=0)["Euler"]
    assert coarse / fine == approx(4, rel=0.02)
    assert lesson.activity("5.3").answer == "half of the error"


def test_a_long_step_invents_cycles(lesson):
    activity = lesson.activity("5.4")
    short, long = shown_with(activity).run, shown_with(activity, dt=2.5).run
    assert abs(short["x"][:, short.t > 20] - 1).max() < 0.4 and not short.warnings
    late = long["x"][:, long.t > 20]
    assert np.median(np.ptp(late, axis=1)) > 1
    assert np.corrcoef(late[:, :-1].ravel(), late[:, 1:].ravel())[0, 1] < -0.5
    assert "coarse" in long.warnings[0]
    assert activity.answer == "Large oscillations"


@pytest.mark.parametrize(("dt", "oscillates"), [(1.9, False), (2.1, True)])
def test_the_step_alone_causes_the_oscillations(dt, oscillates):
    model = sw.models.logistic().with_params(sigma=0)
    run = sw.Experiment(model, 200 * dt, dt=dt, paths=1, saves=201).run
    assert (np.ptp(run["x"][0, -10:]) > 0.01) == oscillates


def test_sampling_error_falls_with_the_root_of_the_paths(lesson):
    studies = lesson["studies"]
    assert len(set((10 * studies[:, 99]).astype(int))) > 1
    for n, quoted in [(100, 0.070), (400, 0.035), (1600, 0.018)]:
        assert float(lesson["estimates"](n)["note"].split()[-1][:-1]) == approx(quoted, abs=0.0011)
        assert 1.96 * studies[:, n - 1].std(ddof=1) == approx(quoted, rel=3 / np.sqrt(200))
    assert (round(1 - 2**-0.5, 2), round(8**-0.5, 2)) == (0.29, 0.35)
    assert lesson.activity("5.5").answer == "1600"


def test_a_long_step_understates_the_risk_without_a_warning(lesson):
    risks = lesson["risks"]
    assert lesson.cell("def risk_by_step").warned == lesson.cell("def estimates").warned == []
    assert lesson["risk_by_step"](0)["note"].endswith("± 0.005.")
    assert (risks[0], risks[-1]) == approx((0.15, 0.19), abs=0.005)
    assert np.all(np.diff(risks) > 0)
    assert risks[-1] + (risks[-1] - risks[-3]) == approx(0.2, abs=0.02)  # if it goes like √Δt
    assert "miss the crossing" in lesson["between_steps"](0)["note"]
    assert "detect the crossing" in lesson["between_steps"](4)["note"]
    assert lesson.activity("5.6").answer == "rise by several error bars"


def test_missed_crossings_explain_the_low_risk(lesson):
    """Accurate paths, inspected only every 0.1 years, give the long step's risk."""
    run = sw.simulate(lesson["checked"], 20, dt=1 / 160, paths=20_000, saves=201)
    inspected = (run["x"] < 0.1).any(axis=1).mean()
    assert inspected == approx(lesson["risks"][0], abs=4 * np.sqrt(2 * 0.15 * 0.85 / 20_000))
    assert run.risk("x", below=0.1)[-1] > inspected + 0.02


def test_the_step_error_of_a_risk_shrinks_like_a_root():
    """For a logarithm that is Brownian motion, the reflection principle gives the true risk."""
    model = sw.Model("Level", {"x": sw.Species(0.5, noise=1)})
    true, paths = 2 * stats.norm.cdf(-1), 400_000
    coarse, fine = (
        true - sw.simulate(model, 1, dt=dt, paths=paths, saves=2).risk("x", 1 / np.e)[-1]
        for dt in (1 / 25, 1 / 100)
    )
    assert coarse > fine > 0
    assert coarse - 2 * fine == approx(0, abs=4 * np.sqrt(5 * true * (1 - true) / paths))


@pytest.mark.parametrize("method", ["euler", "milstein", "log-euler"])
def test_every_scheme_has_weak_order_one(method):
    """With the rate t, the mean of x(1) is √e."""
    model = sw.Model("Ramp", {"x": sw.Species("t", noise=0.2)})
    ends = [
        sw.simulate(model, 1, dt=dt, paths=200_000, saves=2, method=method)["x"][:, -1]
        for dt in (1 / 25, 1 / 50)
    ]
    coarse, fine = (np.exp(0.5) - end.mean() for end in ends)
    stderr = ends[1].std() / np.sqrt(200_000)
    assert fine > 15 * stderr
    assert coarse - 2 * fine == approx(0, abs=4 * np.sqrt(5) * stderr)


def test_log_euler_has_strong_order_one_with_crowding():
    """Along a path, 1/x solves a linear equation, whose integral is known given the steps of B."""
    states = {"x": sw.Species("1 - x", {"W": 0.5}, initial=0.3), "B": sw.Variable(0, {"W": 1})}
    errors = []
    for steps in (32, 128):
        run = sw.simulate(sw.Model("Crowded", states), 2, dt=2 / steps, paths=2000, saves=steps + 1)
        free = np.exp(0.875 * run.t + 0.5 * run["B"])
        # The trapezoidal rule is itself right to order 1, so a lower order would show.
        exact = free[:, -1] / (1 / 0.3 + integrate.trapezoid(free, run.t))
        errors.append(np.abs(run["x"][:, -1] - exact))
    assert_mean(errors[0] - 4 * errors[1], 0)


def test_the_solutions(lesson):
    safe, unsafe = lesson.solutions[3].value
    assert safe == 0 and unsafe > 50
    gaps = lesson.solutions[4]["errors"]
    assert gaps == approx([np.e - (1 + 1 / n) ** n for n in (10, 20, 40)], abs=0.007)
    assert gaps == approx([0.12, 0.06, 0.03], abs=0.008)
    coarse, fine = lesson.solutions[5]["found"]
    assert abs(fine - coarse) < 0.015 * np.sqrt(2)
    assert fine == approx(1 / 3, abs=0.03)
