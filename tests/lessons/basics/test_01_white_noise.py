"""What the lesson on white noise tells its reader to expect."""

from statistics import NormalDist

import numpy as np
import pytest

import sdewidgets as sw
from tests.lessons.controls import shown_with


def answer(lesson, number):
    return lesson.shown(sw.Question)[number].answer


def test_brownian_motion_spreads_like_the_square_root(lesson):
    run = lesson.cell("sw.Explorer(brownian").value.experiment.run
    for time, edge in [(25, 8.2), (100, 16.4)]:
        band = np.quantile(run["B"][:, np.searchsorted(run.t, time)], [0.05, 0.95])
        assert band == pytest.approx([-edge, edge], rel=0.12)  # three standard errors
    assert answer(lesson, 0) == "Between −16 and 16"


def test_squared_kicks_add_up_to_the_time(lesson):
    step = lesson.cell("sum of dt²")
    assert np.sum(step["dB"] ** 2) == pytest.approx(1, abs=3 * np.sqrt(2 / 10_000))
    assert np.sum(step["dt"] ** 2) == pytest.approx(1e-4)


def test_the_mean_rises_while_the_median_falls(lesson):
    explorer = lesson.cell("sw.Explorer(growing").value
    final = explorer.experiment.run["x"][:, -1]
    assert np.median(final) < 0.3 and 3 < final.mean() < 7.4
    assert answer(lesson, 1) == "The mean rises and the median falls"
    medians = [np.median(shown_with(explorer, sigma=s).run["x"][:, -1]) for s in (0.42, 0.45, 0.48)]
    assert medians[0] > 1 > medians[2]
    assert medians[1] == pytest.approx(1, abs=0.15)


def test_a_lucky_few_hold_the_animals(lesson):
    final, spread = lesson.cell("luckiest")["final"], 0.6 * np.sqrt(20)
    normal = NormalDist()
    stderr = np.exp(2) * np.sqrt(np.expm1(spread**2) / len(final))
    assert 0.1 < abs(final.mean() - 7.4) < 4 * stderr
    assert round(np.median(final), 2) == 0.20
    assert (round(np.exp(0.1 * 20), 1), round(np.exp(-0.08 * 20), 2)) == (7.4, 0.20)
    assert (final < 1).mean() == pytest.approx(normal.cdf(1.6 / spread), abs=0.005)
    share = normal.cdf(spread - normal.inv_cdf(0.99))
    assert final[-1000:].sum() / final.sum() == pytest.approx(share, abs=0.06)


def test_stratonovich_grows_faster_by_half_the_variance(lesson):
    ito, stratonovich = (
        float(line.split()[-1]) for line in lesson.cell("default_rng").printed.splitlines()
    )
    assert (ito, stratonovich) == (-0.08, 0.10)
    assert answer(lesson, 2) == "differ, with Itô's the smaller"
    converted = lesson["growing"].replace(states={"x": sw.Species("r + sigma**2/2", noise="sigma")})
    assert sw.thresholds(converted)["growth"].value == pytest.approx(0.1)


def test_time_averages_close_in_on_one_level(lesson):
    explorer = lesson.cell("sw.Explorer(logistic").value
    run = shown_with(explorer, sigma=1).run
    averages = run.running_average("x")
    assert averages[:, -1].mean() == pytest.approx(0.5, abs=0.025)
    assert averages[:, -1].std() < averages[:, np.searchsorted(run.t, 20)].std() / 2
    assert answer(lesson, 3) == "1/2"
    doomed = shown_with(explorer, sigma=1.6)
    assert sw.thresholds(doomed.model).verdict("x") == "extinct"
    assert np.median(doomed.run.running_average("x")[:, -1]) < 0.02
    stderr = 1 / np.sqrt(480 * 200)  # of σ B(t)/t, over the paths
    assert float(lesson.cell("rough =").printed.split()[-1]) == pytest.approx(0.5, abs=4 * stderr)


def test_the_challenge_needs_strong_noise_but_not_too_strong(lesson):
    [challenge] = lesson.shown(sw.Challenge)
    assert not challenge.solved
    assert challenge.experiment.t_end == 40
    for sigma, solved in [(1.2, True), (1.5, False)]:
        challenge.experiment.set(sigma=sigma)
        assert challenge.solved == solved


def test_crowding_sets_the_size_and_not_the_fate(lesson):
    assert lesson.solutions[1].printed.split() == ["extinct", "1.0"]
    report = sw.thresholds(lesson["logistic"].with_params(sigma=1.6, k=0.05))
    assert report["growth"].value == pytest.approx(-0.28)


def test_the_logarithm_outlives_the_population(lesson):
    assert lesson.solutions[2].printed.splitlines() == ["slope -1.0", "largest final x: 0.0"]


def test_noise_halves_the_best_fishing_rate(lesson):
    catch = lesson.solutions[3]["catch"]
    assert max(catch, key=catch.get) == 0.25
    assert catch[0.25] == pytest.approx(0.0625, abs=0.003)
    assert catch[0.5] < catch[0.25] / 4
