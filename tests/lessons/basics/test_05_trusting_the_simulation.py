"""What lesson 5 says, checked against the simulation."""

import re

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import sdewidgets as sw
from tests.engine.sampling import assert_mean


def answer(lesson, words):
    [question] = [each for each in lesson.shown(sw.Question) if words in each.prompt]
    return question.answer


def first_explorer(lesson, **changes):
    experiment = lesson.cell('controls=["dt", "method"]').value.experiment
    experiment.reset()
    experiment.set(**changes)
    return experiment.run


def test_euler_goes_negative_in_plain_sight(lesson):
    run = first_explorer(lesson)
    assert (run["x"][:12].min(axis=1) < -0.1).any()
    assert "went negative" in run.warnings[0]
    assert not first_explorer(lesson, dt=0.01).warnings
    one_step = first_explorer(lesson, t_end=0.5, paths=10_000)["x"][:, -1]
    assert (one_step < 0).mean() == approx(0.06, abs=4 * np.sqrt(0.06 / 10_000))
    assert answer(lesson, "become negative") == "Yes: one unlucky step is enough"


def test_only_log_euler_is_always_positive(lesson):
    assert first_explorer(lesson, method="milstein")["x"].min() > 0
    assert first_explorer(lesson, method="milstein", dt=2)["x"].min() < 0
    assert first_explorer(lesson, method="log-euler", dt=2, sigma=5)["x"].min() > 0
    assert answer(lesson, "two new schemes") == "Only log-Euler"


def test_the_three_steps_are_as_written_and_share_their_noise(lesson):
    euler, milstein, log = (
        first_explorer(lesson, method=method, t_end=0.5)["x"][:, -1]
        for method in ("euler", "milstein", "log-euler")
    )
    kick = euler - 1 - 0.2 * 0.5
    assert milstein == approx((1 + kick) ** 2 / 2 + 0.5 - 0.3 * 0.5)
    assert log == approx(np.exp(-0.3 * 0.5 + kick))


def test_the_strong_orders(lesson):
    errors = lesson["errors"].to_numpy()
    assert errors[:-1] / errors[1:] == approx(np.tile([2, 4], (3, 1)), rel=0.1)
    assert answer(lesson, "And with noise") == "Half of the error"


def test_a_long_step_invents_cycles_and_a_short_one_solves_the_challenge(lesson):
    [challenge] = lesson.shown(sw.Challenge)
    run = challenge.experiment.run
    late = run["x"][:, run.t > 20]
    assert np.median(np.ptp(late, axis=1)) > 1
    assert np.corrcoef(late[:, :-1].ravel(), late[:, 1:].ravel())[0, 1] < -0.5
    assert "coarse" in run.warnings[0]
    assert not challenge.solved
    challenge.experiment.set(dt=0.2)
    assert challenge.solved
    assert answer(lesson, "step of 2.5 years") == "Booms and crashes"


def test_sampling_error_falls_with_the_root_of_the_paths(lesson):
    printed = lesson.cell("for seed in range(8)").printed
    assert len(set(re.findall(r"0\.(\d)", printed))) > 1
    small, large = (
        np.std([lesson["risk"](paths, dt=0.05, seed=seed) for seed in range(100)], ddof=1)
        for paths in (100, 400)
    )
    assert 2 * small == approx(0.08, abs=0.02)
    assert small / large == approx(2, abs=0.6)
    assert answer(lesson, "How many bring it") == "10,000"


def test_a_long_step_understates_the_risk_without_a_warning(lesson):
    step = lesson.cell("risk(4000")
    risks, bars = np.array(re.findall(r"risk (\S+) ± (\S+)", step.printed), dtype=float).T
    assert not step.warned
    assert np.all(np.diff(risks) >= 0)
    assert risks[-1] - risks[0] > 2.5 * bars[0]
    assert risks[-1] - risks[-2] < np.hypot(*bars[-2:])
    assert risks[-1] == approx(0.2, abs=0.02)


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
    safe, unsafe = lesson.solutions[1].value
    assert safe == 0 < unsafe
    gaps = lesson.solutions[2]["gaps"]
    assert gaps == approx([np.e - (1 + 1 / n) ** n for n in (10, 20, 40)], abs=0.007)
    assert gaps == approx([0.12, 0.06, 0.03], abs=0.008)
    coarse, fine = lesson.solutions[3]["found"]
    assert abs(fine - coarse) < 0.015 * np.sqrt(2)
    assert fine == approx(1 / 3, abs=0.03)
