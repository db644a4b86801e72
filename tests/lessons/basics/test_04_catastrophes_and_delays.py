"""What lesson 4 says, checked against the simulation."""

import numpy as np
import pytest
from pytest import approx

import sdewidgets as sw


def answer(lesson, words):
    [question] = [each for each in lesson.shown(sw.Question) if words in each.prompt]
    return question.answer


def assert_growth(model, expected):
    """The gauge's figure, and the slope of log x without crowding, are both as the text says."""
    assert sw.thresholds(model)["growth"].value == approx(expected, abs=5e-4)
    slopes = sw.simulate(model.with_params(k=0), 200, dt=0.1, paths=400).log("x")[:, -1] / 200
    assert slopes.mean() == approx(expected, abs=5e-4 + 4 * slopes.std() / 20)


def swing(model, start, end):
    run = sw.simulate(model, end, saves=4001)
    x = run["x"][0, run.t >= start]
    return x.min(), x.max()


def fades(model):
    return np.ptp(swing(model, 360, 400)) < 0.5 * np.ptp(swing(model, 160, 200)) + 1e-9


def test_frequent_storms_kill_although_the_mean_grows(lesson):
    experiment = lesson.cell("sw.Explorer(storms").value.experiment
    assert len(experiment.run.events(0).jump_times) >= 5
    experiment.set(nu=0.5)
    assert np.median(experiment.run["x"][:, -1]) < 0.02
    assert sw.thresholds(experiment.model).verdict("x") == "extinct"
    assert_growth(experiment.model, -0.047)
    x = sw.simulate(experiment.model.with_params(k=0), 4, paths=10_000, saves=2)["x"][:, -1]
    assert x.mean() == approx(np.exp(0.05 * 4), abs=4 * x.std() / 100)
    assert answer(lesson, "every second year") == "It dies out"


def test_many_mild_storms_solve_the_challenge(lesson):
    [challenge] = lesson.shown(sw.Challenge)
    assert not challenge.solved
    challenge.experiment.set(nu=0.1)
    assert not challenge.solved
    challenge.experiment.set(nu=1.7, gamma=-0.15)
    assert challenge.solved


def test_varied_storms_cost_more(lesson):
    assert_growth(lesson["storms"], 0.231)
    assert_growth(lesson["varied"], 0.2)
    assert answer(lesson, "Which is better") == "Every storm kills exactly half"


def test_compensated_jumps_cost_growth_in_both_directions(lesson):
    for gamma, growth in [(-0.5, 0.203), (0, 0.3), (0.5, 0.253)]:
        assert_growth(lesson["compensated"].with_params(gamma=gamma), growth)
    assert sw.thresholds(lesson["compensated"]).verdict("x") == "persistent"
    assert answer(lesson, "mean zero") == "They lower it, whether they go down or up"


@pytest.mark.parametrize(
    ("r", "tau", "settles"),
    [
        (1, 1, True),
        (1, 1.4, True),
        (1, 1.53, True),
        (1, 1.6, False),
        (1, 1.7, False),
        (1, 2, False),
        (0.5, 2, True),
    ],
)
def test_cycles_begin_at_half_pi(lesson, r, tau, settles):
    assert fades(lesson["grazing"].with_params(r=r, tau=tau)) == settles


def test_the_size_and_period_of_the_cycles(lesson):
    grazing = lesson["grazing"]
    assert swing(grazing.with_params(tau=2), 30, 60) == approx((0.07, 2.9), rel=0.06)
    assert 5e-7 < swing(grazing.with_params(tau=3), 30, 60)[0] < 2e-6
    run = sw.simulate(grazing.with_params(tau=np.pi / 2), 200, saves=4001)
    rises = run.t[1:][np.diff(np.sign(run["x"][0] - 1)) > 0]
    assert np.diff(rises[-10:]).mean() == approx(2 * np.pi, rel=0.02)
    assert sw.thresholds(grazing.with_params(tau=3))["growth"].value == 1
    assert answer(lesson, "And with two years") == "It booms and crashes for ever"


def test_the_history_matters(lesson):
    steady, fallen = lesson.cell("for history in").printed.splitlines()
    assert steady.endswith(f"{0.5 * np.exp(0.5):.2f}")
    assert fallen.endswith(f"{0.5 * np.exp(-0.5):.2f}")
    assert answer(lesson, "Two flocks") == "The one that has always been at 0.5"


def test_blurring_steadies_the_flock(lesson):
    assert fades(lesson["blurred"])
    assert not fades(lesson["blurred"].with_params(tau=6))
    assert answer(lesson, "flat window") == "Wobbles that fade"


def test_the_solutions(lesson):
    assert lesson.solutions[1].value == ["persistent", "extinct"]
    assert lesson.solutions[2].value == approx([1, 1, 1], abs=0.011)
    both, run = lesson.solutions[3]["both"], lesson.solutions[3]["run"]
    assert sw.thresholds(both)["growth"].value == approx(0.65, abs=0.005)
    assert run.time_average("x", after=20).mean() == approx(0.65, abs=0.015)
    assert run.risk("x", below=0.01)[-1] == approx(0.5, abs=0.1)
