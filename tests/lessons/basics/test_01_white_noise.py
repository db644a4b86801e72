"""What the lesson on white noise tells its reader to expect."""

from statistics import NormalDist

import numpy as np
from pytest import approx

import sdewidgets as sw
from tests.lessons.controls import check_activities, shown_with


def test_the_activities(lesson):
    check_activities(lesson)


def test_the_median_of_the_coin_follows_the_geometric_mean():
    def yearly_factor(p, years=400):
        heads = np.random.default_rng(0).binomial(years, p, size=10_001)
        return np.median(1.5**heads * 0.5 ** (years - heads)) ** (1 / years)

    assert yearly_factor(0.5) == approx(0.87, abs=0.005)
    assert yearly_factor(0.62) < 1 < yearly_factor(0.64)


def test_the_increments_add_up_to_a_path_inside_its_band_nine_times_in_ten(lesson):
    pictures = [lesson["adding_up"](n=30, seed=seed) for seed in range(1000)]
    assert np.diff(pictures[0]["their sum, B(t)"][1]) == approx(pictures[0]["increments, ΔB"][1])
    ends = np.array([each["their sum, B(t)"][1][-1] for each in pictures])
    edge = pictures[0]["90% quantile band"][1][0][-1]
    assert (abs(ends) < edge).mean() == approx(0.9, abs=3 * 0.3 / np.sqrt(1000))


def test_squared_increments_add_up_to_the_time(lesson):
    rough, fine = (lesson["squares"](n=n, seed=0) for n in (3, 13))
    assert np.ptp(rough["(ΔB)², on five paths"][1][:, -1]) > 0.5
    t, totals, _ = fine["(ΔB)², on five paths"]
    assert abs(totals - t).max() < 4 * np.sqrt(2 / 2**13)
    assert fine["(Δt)²"][1][-1] == 2**-13
    assert lesson.activity("1.1").answer == "have the same limit on all paths"


def test_the_endpoint_moves_every_sum_by_the_quadratic_variation(lesson):
    left, middle, right = (lesson["endpoint_sums"](weight, seed=0) for weight in (0, 0.5, 1))
    stderr = np.sqrt(0.5 / 2000)
    for curves, mean in [(left, 0), (middle, 0.5), (right, 1)]:
        assert curves["mean"][1][-1] == approx(mean, abs=3 * stderr)
        assert curves["note"].endswith(f"about {mean}.")
    assert right["mean with left endpoints"][1] == approx(left["mean"][1])
    t, low, _ = left["15 of 2000 paths"]
    spread = np.sqrt(2 / 200)  # of the sum of 200 squared increments
    assert abs(right["15 of 2000 paths"][1] - low - t).max() < 4 * spread
    assert (low + t / 2).min() > -4 * spread / 2  # the integral is (B² − t)/2
    assert lesson.activity("1.2").answer == "1"


def test_the_mean_rises_while_the_median_falls(lesson):
    activity = lesson.activity("1.3")
    calm, level, rough = (shown_with(activity, sigma=s).run["x"][:, -1] for s in (0, 0.45, 0.6))
    spread = 0.6 * np.sqrt(10)
    assert calm == approx(np.e)
    assert np.median(level) == approx(1, abs=0.06)
    assert np.median(rough) == approx(0.45, rel=3 * 1.25 * spread / 100)
    assert np.exp(np.log(rough).mean()) == approx(0.45, rel=3 * spread / 100)
    assert rough.mean() == approx(np.e, rel=3 * np.sqrt(np.expm1(spread**2)) / 100)
    assert (rough < 1).mean() == approx(2 / 3, abs=0.02)
    assert NormalDist().cdf(spread - NormalDist().inv_cdf(0.99)) == approx(1 / 3, abs=0.005)
    assert np.sort(rough)[-100:].sum() / rough.sum() == approx(1 / 3, abs=0.06)
    assert activity.answer == "Only the median falls"


def test_the_two_integrals_stay_apart_however_short_the_step(lesson):
    def ends(n, sigma):
        curves = lesson["two_integrals"](n=n, sigma=sigma, seed=0)
        return curves["Itô"][1][-1], curves["Stratonovich"][1][-1]

    for n in (6, 8, 10):
        start, midway = ends(n, 0.6)
        assert np.log(midway / start) == approx(5.4, rel=3 * np.sqrt(2 / (30 * 2**n)))
    assert start < 0.2 and midway > 10 and round(midway / start, -1) == 220
    assert np.log([start, midway]) / 30 == approx([-0.08, 0.1], abs=0.01)  # B(30) is near 0
    assert ends(10, 0) == approx([np.exp(3)] * 2, rel=1e-3)
    activity = lesson.activity("1.4")
    assert list(activity.experiment.model.parameters) == ["n"]  # the noise cannot be left at 0
    assert activity.answer == "settle, and stay wide"
    converted = lesson["growing"].replace(states={"x": sw.Species("r + sigma**2/2", noise="sigma")})
    assert sw.thresholds(converted)["growth"].value == approx(0.1)


def test_time_averages_have_one_limit(lesson):
    activity = lesson.activity("1.5")
    run = shown_with(activity, sigma=1).run
    averages = run.running_average("x")
    assert averages[:, -1].mean() == approx(0.5, abs=3 / np.sqrt(500 * 24))
    assert averages[:, -1].std() < averages[:, np.searchsorted(run.t, 20)].std() / 2
    assert activity.answer == "1/2"
    assert np.median(shown_with(activity, sigma=1.6).run.running_average("x")[:, -1]) < 0.02


def test_the_challenge_needs_strong_noise_but_not_too_strong(lesson):
    activity = lesson.activity("1.6")
    assert activity.experiment.t_end == 40
    done = [activity.plan.until(shown_with(activity, sigma=s)) for s in (1, 1.1, 1.41, 1.42)]
    assert done == [False, True, True, False]


def test_the_code_gives_the_invasion_rate_and_the_average(lesson):
    step = lesson.cell("noisy =")
    assert step.printed.startswith("persistent, with invasion rate 0.68")
    average = step["run"].time_average("x", after=20).mean()
    assert average == approx(0.68, abs=4 * 0.8 / np.sqrt(180 * 200))


def test_density_dependence_sets_the_size_and_not_persistence(lesson):
    assert lesson.solutions[2].printed.split() == ["extinct", "1.0"]
    report = sw.thresholds(lesson["logistic"].with_params(sigma=1.6, k=0.05))
    assert report["growth"].value == approx(-0.28)


def test_the_logarithm_does_not_underflow(lesson):
    assert lesson.solutions[3].printed.splitlines() == ["slope -1.0", "largest final x: 0.0"]


def test_noise_halves_the_best_fishing_rate(lesson):
    catch = lesson.solutions[4]["catch"]
    assert max(catch, key=catch.get) == 0.25
    assert catch[0.25] == approx(0.0625, abs=0.003)
    assert catch[0.5] < catch[0.25] / 4


def test_noise_adds_to_the_growth_of_the_square(lesson):
    assert round(np.exp(0.56), 2) == 1.75
    assert lesson.solutions[5].value == approx(1.75, rel=3 * np.sqrt(np.expm1(1.2**2)) / 100)
