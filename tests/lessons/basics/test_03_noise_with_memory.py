"""What lesson 3 says, checked against the simulation."""

import numpy as np
import pytest
from pytest import approx

import sdewidgets as sw


def answer(lesson, words):
    [question] = [each for each in lesson.shown(sw.Question) if words in each.prompt]
    return question.answer


def moved(lesson, snippet, **changes):
    """The run that an explorer shows once its controls have been moved."""
    experiment = lesson.cell(snippet).value.experiment
    experiment.reset()
    experiment.set(**changes)
    return experiment.run


@pytest.mark.parametrize(
    ("beta", "sigma", "edge"), [(0.5, 1, 1.64), (2, 1, 0.82), (2, 2, 1.64), (2, 4, 3.29)]
)
def test_the_band_follows_the_spread(lesson, beta, sigma, edge):
    run = moved(lesson, '["beta", "sigma"]', beta=beta, sigma=sigma)
    late = run["g"][:, run.t > 10]
    assert np.quantile(late, [0.05, 0.5, 0.95]) == approx([-edge, 0, edge], abs=0.1 * edge)
    assert answer(lesson, "four times as stiff") == "Half as wide"


def test_the_histogram_forgets_the_start_and_fits_the_formula(lesson):
    high, low = (moved(lesson, "density=normal", g=start) for start in (4, -4))
    late = high.t >= 50
    assert low["g"][:, late] == approx(high["g"][:, late], abs=1e-6)
    assert answer(lesson, "histogram of late values") == "It stays as it is"
    run = moved(lesson, "density=normal", beta=2)
    heights, edges = np.histogram(run["g"][:, late], 16, (-2, 2), density=True)
    assert heights == approx(lesson["normal"](edges[1:] - 0.125, run.model), abs=0.05)


def test_one_path_tells_of_all_and_remembers_for_tau(lesson):
    many, one = lesson["many"], lesson["one"]
    assert [many.std(), one.std()] == approx([1, 1], abs=4 / np.sqrt(2 * len(many)))
    assert np.corrcoef(one[:-1], one[1:])[0, 1] == approx(1 / np.e, abs=4 / np.sqrt(len(one)))


def test_memory_raises_the_risk_and_leaves_the_growth(lesson):
    assert moved(lesson, "sw.Explorer(fish").risk("x", 0.01)[-1] == 0
    assert 0.4 < moved(lesson, "sw.Explorer(fish", tau=2).risk("x", 0.01)[-1] <= 0.5
    for changes in ({}, {"tau": 2}, {"tau": 2, "s": 2}):
        model = lesson["fish"].with_params(**changes)
        assert sw.thresholds(model)["growth"].value == approx(0.3)
    assert answer(lesson, "The memory grows") == "The growth rate is unchanged, but the risk rises"


@pytest.mark.parametrize("tau", [0.2, 2])
def test_a_rare_stock_moves_like_brownian_motion_with_drift_r(lesson, tau):
    rare = lesson["fish"].with_params(k=0, tau=tau)
    ends = sw.simulate(rare, 100, dt=0.02, paths=1000, saves=2).log("x")[:, -1]
    spread = 0.6 * np.sqrt(2 * tau * 100)
    assert ends.mean() == approx(30, abs=4 * spread / np.sqrt(1000))
    assert ends.std() == approx(spread, rel=4 / np.sqrt(2000))


def test_an_ou_death_rate_raises_the_dead(lesson):
    drawn = moved(lesson, "sw.Explorer(cohort")["x"][:10]
    assert (drawn.max(axis=1) > 102).any()
    run = sw.simulate(lesson["cohort"], 10, paths=2000, saves=101)
    assert (run["x"].max(axis=1) > 100).mean() > 0.1
    assert (run["m"][:, -1] < 0).mean() == approx(0.25, abs=0.04)
    assert answer(lesson, "We tag 100 fish") == "Yes, and quite often"


def test_a_lognormal_rate_has_a_mean_above_its_median(lesson):
    m = lesson["m"]
    error = 4 * m.std() / np.sqrt(len(m))
    assert [np.median(m), m.mean()] == approx([0.4, 0.4 * np.exp(0.125)], abs=error)
    assert answer(lesson, "long-run average") == "More than 0.4"


def test_a_slack_spring_solves_the_challenge(lesson):
    [challenge] = lesson.shown(sw.Challenge)
    assert not challenge.solved
    challenge.experiment.set(beta=0.1)
    assert challenge.solved
    run = challenge.experiment.run
    assert np.median(run["x"][:, -1]) < 1e-4
    assert (np.exp(run["g"]) < 0.6).mean() > 0.5


def test_the_solutions(lesson):
    lake, coasts, fair = (lesson.solutions[number] for number in (1, 2, 3))
    assert lake.value == approx([-3.3, 3.3], abs=0.27)
    assert np.all(abs(np.array(coasts["risks"]) - [0.01, 0.15, 0.47]) < [0.01, 0.03, 0.03])
    assert coasts["averages"] == approx([1, 1, 1], abs=0.06)
    assert fair.value == approx([0.2, 0.2, 0.2])
