"""What lesson 13 tells its reader to expect."""

import math

import numpy as np
import pytest
from scipy import integrate, linalg, optimize, special

import sdewidgets as sw
from tests.lessons.controls import check_activities


def generator(N, b=1.5, d=1.0):
    """Of the chain on 1 to N animals, which leaks to 0."""
    n = np.arange(1, N + 1)
    up, down = b * n * (1 - n / N), d * n
    return np.diag(up[:-1], 1) + np.diag(down[1:], -1) - np.diag(up + down)


def lifetime(K):
    return np.linalg.solve(-generator(3 * K), np.ones(3 * K))[K - 1]


def lifetime_in_weather(K, r=0.5, sigma=0.7):
    """The fold's double integral."""
    c, rate = 2 * r / sigma**2 - 1, 2 * r / (sigma**2 * K)

    def inner(x):
        above = special.gammaincc(c, rate * x) * special.gamma(c) / rate**c
        return above / (x ** (c + 1) * math.exp(-rate * x))

    return 2 / sigma**2 * integrate.quad(inner, 1, K, limit=200)[0]


def lifetime_in_storms(K, r=0.5, nu=0.1, cells_a_storm=200):
    """From a chain on a fine grid of log x, counted down from K."""
    step = math.log(10) / cells_a_storm
    depths = np.arange(0, math.log(K) - step / 2, step)
    up = r * (1 - np.exp(-depths)) / step
    rates = np.diag(up[1:], -1) + nu * np.eye(len(up), k=cells_a_storm) - np.diag(up + nu)
    return np.linalg.solve(-rates, np.ones(len(up)))[0]


def within_error(dots, exact, herds, bias=0.0):
    """A dot's relative error is 1 over the root of the number lost in 1000 years."""
    expected = np.array([exact(int(K)) for K in dots[:, 0]])
    lost = herds * (1 - np.exp(-1000 / expected))
    return (abs(np.log(dots[:, 1] / expected) - bias) < 3.5 / np.sqrt(lost)).all()


def test_the_activities(lesson):
    check_activities(lesson)


def test_the_staircase_steepens_and_one_herd_in_eight_is_lost(lesson):
    draw = lesson["staircase"]
    t, n, _ = draw(300, 0)["the herd"]
    assert set(np.diff(n)) == {-1, 1} and len(n) == 301
    assert np.interp(t[-1] / 2, t, n) < n[0] + (n[-1] - n[0]) / 4
    assert lesson.activity("13.1").answer == "ever faster"
    lost = np.mean(["extinct" in draw(150, seed)["which"] for seed in range(600)])
    assert lost == pytest.approx((2 / 3) ** 5, abs=3 * math.sqrt(0.13 * 0.87 / 600))
    assert round(1 / (2 / 3) ** 5) == 8


def test_the_open_code_has_the_exact_mean_and_variance(lesson):
    finals = np.array([lesson["gillespie"](5, t_end=2) for _ in range(2000)])
    variance = 5 * (2.5 / 0.5) * math.e * (math.e - 1)
    assert finals.mean() == pytest.approx(5 * math.e, abs=3.5 * math.sqrt(variance / 2000))
    assert finals.var() == pytest.approx(variance, rel=0.15)


@pytest.mark.parametrize(("n", "spread", "share"), [(25, 7, 28), (400, 28, 7)])
def test_the_spread_goes_as_the_root(lesson, n, spread, share):
    curves = lesson["straying"](n, 0)
    exact = curves["exact"][1][0, -1]
    simulated = curves["± one standard deviation, simulated"][1][0, -1]
    assert simulated == pytest.approx(exact, rel=3 / math.sqrt(2 * 400))
    assert (round(exact), round(100 * exact / n)) == (spread, share)
    assert lesson.activity("13.2").answer == "28 animals"


def test_the_two_noises_are_equal_at_250():
    assert math.sqrt(2.5 * 250) == pytest.approx(0.1 * 250)


def test_the_recursion_is_exact_and_the_simulation_agrees(lesson):
    assert lesson["mean_lifetime"](10, N=30) == pytest.approx(lifetime(10))
    times = lesson["lifetimes"]
    assert times.mean() == pytest.approx(lifetime(10), abs=3.5 * times.std() / math.sqrt(2000))
    assert lesson["herd"].equations.events == sw.models.births_and_deaths().equations.events


def test_lifetimes_are_nearly_exponential(lesson):
    activity = lesson.activity("13.3")
    times = activity.experiment.run.first_passage("n", below=0)
    assert round(lifetime(20)) == 190
    assert times.mean() == pytest.approx(190, abs=3 * 190 / math.sqrt(1000))
    left = [linalg.expm(t * generator(60))[19].sum() for t in (190, 380, 570)]
    assert left[1] / left[0] == pytest.approx(left[2] / left[1], rel=1e-6)
    assert 190 / math.log(left[0] / left[1]) == pytest.approx(190, rel=0.05)
    assert 0.6 < 1 - left[0] < 0.65 and round(1 / left[1]) == 8
    counts = np.histogram(times, [0, 125, 250, 375, 500])[0]
    assert (np.diff(counts) < 0).all()
    assert activity.answer == "commonest early, with a long tail"


def test_room_buys_exponentially_against_demographic_noise(lesson):
    exact = lesson["exact_for_herd"]
    assert [exact(K) for K in (10, 20, 40)] == pytest.approx([lifetime(K) for K in (10, 20, 40)])
    assert within_error(lesson["herd_dots"], lifetime, 200)
    assert [f"{exact(K):.0e}" for K in (10, 80, 100)] == ["3e+01", "3e+07", "2e+09"]
    assert all(6 < exact(K + 10) / exact(K) < 8.5 for K in range(10, 80, 10))
    assert round((exact(20) - exact(10)) / 10) == 16
    assert (np.diff([exact(K) for K in range(10, 81)], 2) > 0).all()
    assert lesson.activity("13.4").answer == "30 million years"


def test_room_buys_a_power_against_weather(lesson):
    for K, years in [(20, 40), (100, 220), (1000, 2400)]:
        assert lesson["exact_in_weather"](K) == pytest.approx(lifetime_in_weather(K), rel=0.005)
        assert lifetime_in_weather(K) == pytest.approx(years, rel=0.02)
    unseen = 1.04 * 0.5826 * 0.7 * math.sqrt(0.02)  # the level, in effect, is this much lower
    assert within_error(lesson["weather_dots"], lifetime_in_weather, 400, bias=unseen)
    for sigma, c in [(0.7, 1.04), (0.5, 3)]:
        low, high = (lifetime_in_weather(K, sigma=sigma) for K in (1000, 10_000))
        assert math.log10(high / low) == pytest.approx(c, abs=0.01)
    assert lesson.activity("13.5").answer == "2,400 years"


def test_these_storms_give_a_lower_power(lesson):
    assert round(sw.thresholds(lesson["stormy"])["growth"].value, 2) == 0.27
    c = optimize.brentq(lambda c: 0.1 * (10**c - 1) - 0.5 * c, 0.1, 3)
    assert round(c, 2) == 0.6
    assert within_error(lesson["storm_dots"], lifetime_in_storms, 600)
    small, middle, large = (lifetime_in_storms(K) for K in (20, 100, 1000))
    assert (round(small, -1), round(large / middle), round(large, -2)) == (40, 4, 500)
    assert lesson.activity("13.6").answer == "The herd in the weather"


def test_founders(lesson):
    assert float(lesson.solutions[1].printed) == pytest.approx(2 / 3, abs=0.05)
    assert (2 / 3) ** 8 < 0.05 < (2 / 3) ** 7


def test_the_diffusion_approximation_dies_as_often(lesson):
    exact = math.exp(-2 * 0.5 * 5 / 2.5)
    assert (round(exact, 3), round((2 / 3) ** 5, 3)) == (0.135, 0.132)
    error = math.sqrt(exact * (1 - exact) / 4000)
    assert float(lesson.solutions[2].printed) == pytest.approx(exact, abs=3 * error)


def test_mice_do_not_last(lesson):
    assert lesson.solutions[3].printed.strip() == "herd 190, mice 9"


def test_room_only_adds_years_to_a_doomed_population(lesson):
    years = [float(line.split()[-2]) for line in lesson.solutions[4].printed.splitlines()]
    assert np.diff(years) == pytest.approx([math.log(10)] * 2, abs=0.4)
