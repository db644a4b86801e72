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


def lifetime_in_noise(K, r=0.5, sigma=0.7):
    """The backward equation's solution, as a double integral."""
    c, rate = 2 * r / sigma**2 - 1, 2 * r / (sigma**2 * K)

    def inner(x):
        above = special.gammaincc(c, rate * x) * special.gamma(c) / rate**c
        return above / (x ** (c + 1) * math.exp(-rate * x))

    return 2 / sigma**2 * integrate.quad(inner, 1, K, limit=200)[0]


def lifetime_with_jumps(K, r=0.5, nu=0.1, cells_a_jump=200):
    """From a chain on a fine grid of log x, counted down from K."""
    step = math.log(10) / cells_a_jump
    depths = np.arange(0, math.log(K) - step / 2, step)
    up = r * (1 - np.exp(-depths)) / step
    rates = np.diag(up[1:], -1) + nu * np.eye(len(up), k=cells_a_jump) - np.diag(up + nu)
    return np.linalg.solve(-rates, np.ones(len(up)))[0]


def within_error(dots, exact, herds, bias=0.0):
    """A dot's relative error is 1 over the root of the number lost in 1000 years."""
    expected = np.array([exact(int(K)) for K in dots[:, 0]])
    lost = herds * (1 - np.exp(-1000 / expected))
    return (abs(np.log(dots[:, 1] / expected) - bias) < 3.5 / np.sqrt(lost)).all()


def test_the_activities(lesson):
    check_activities(lesson)


def test_the_staircase_steepens_and_some_herds_go_extinct(lesson):
    draw = lesson["staircase"]
    t, n, _ = draw(300, 0)["the herd"]
    assert set(np.diff(n)) == {-1, 1} and len(n) == 301
    assert np.interp(t[-1] / 2, t, n) < n[0] + (n[-1] - n[0]) / 4
    assert lesson.activity("13.1").answer == "faster and faster"
    lost = np.mean(["extinct" in draw(150, seed)["which"] for seed in range(600)])
    assert lost == pytest.approx((2 / 3) ** 5, abs=3 * math.sqrt(0.13 * 0.87 / 600))
    assert round((2 / 3) ** 5, 2) == 0.13


def test_the_master_equation_gives_the_branching_process_exactly(lesson):
    for time in (0, 0.5, 2, 10):
        curves = lesson["one_family"](time)
        n, solved, _ = curves["the master equation"]
        # Kendall's solution: extinct with probability alpha, and otherwise geometric.
        growth = math.exp(0.5 * time)
        alpha = (growth - 1) / (1.5 * growth - 1)
        ratio = 1.5 * alpha
        exact = np.append(alpha, (1 - alpha) * (1 - ratio) * ratio ** (n[1:] - 1))
        assert solved == pytest.approx(exact, abs=1e-9)
        simulated = curves["1000 simulated families"][1]
        assert (abs(simulated - exact) <= 4 * np.sqrt(exact * (1 - exact) / 1000) + 1e-3).all()
    assert solved[0] == pytest.approx(2 / 3, abs=0.002) and solved[1:].sum() < 0.02
    assert sorted(np.roots([0.6, -1, 0.4])) == pytest.approx([2 / 3, 1])
    assert lesson.activity("13.2").answer == "2/3"


def test_the_two_noises_are_equal_at_250():
    assert math.sqrt(2.5 * 250) == pytest.approx(0.1 * 250)


def test_the_survivors_keep_the_quasi_stationary_distribution(lesson):
    rates, vectors = linalg.eig(generator(60).T)
    slowest = rates.real.argmax()
    law = vectors[:, slowest].real / vectors[:, slowest].real.sum()
    assert lesson["quasi_stationary"] == pytest.approx(law, abs=1e-8)
    assert law[0] == pytest.approx(-rates[slowest].real) and round(100 * law[0], 2) == 0.54
    for time, extinct in [(20, "8%"), (400, "88%")]:
        curves = lesson["survivors"](time)
        assert curves["herds that are not extinct"][1] == pytest.approx(law, abs=1e-4)
        assert curves["note"].startswith(extinct) and curves["note"].endswith("17.6.")
    assert 0.6 < 1 - linalg.expm(lifetime(20) * generator(60))[19].sum() < 0.65
    assert lesson.activity("13.3").answer == "the same"


def test_the_exact_mean_time_and_the_simulation_agree(lesson):
    assert f"{lifetime(10):.1f} years" in lesson.cell("law = ").printed
    [view] = lesson.shown(sw.ExtinctionTimes)
    times = view.experiment.run.first_passage("n", below=0)
    assert times.mean() == pytest.approx(lifetime(10), abs=1.96 * times.std() / math.sqrt(1000))
    assert lesson["herd"].equations.events == sw.models.births_and_deaths().equations.events


def test_demographic_noise_gives_an_exponential_law(lesson):
    exact = dict(lesson["herd_line"])
    assert [exact[K] for K in (10, 20, 40)] == pytest.approx([lifetime(K) for K in (10, 20, 40)])
    assert within_error(lesson["herd_dots"], lifetime, 200)
    assert [f"{exact[K]:.2g}" for K in (10, 20, 80)] == ["30", "1.9e+02", "3.4e+07"]
    assert f"{sw.mean_first_passage(lesson['herd_of'](100), 'n', below=0):.0e}" == "2e+09"
    assert "34,000,000" in lesson["demographic"](80)["note"]
    assert all(6 < exact[K + 10] / exact[K] < 8.5 for K in range(10, 80, 10))
    assert round((exact[20] - exact[10]) / 10) == 16
    assert (np.diff([exact[K] for K in range(10, 81)], 2) > 0).all()
    assert lesson.activity("13.4").answer == "30 million years"


def test_environmental_noise_gives_a_power_law(lesson):
    for K, years in [(20, 40), (100, 220), (1000, 2400)]:
        assert lesson["line_up_to"](K)[1, -1] == pytest.approx(lifetime_in_noise(K), rel=0.005)
        assert lifetime_in_noise(K) == pytest.approx(years, rel=0.02)
    unseen = 1.04 * 0.5826 * 0.7 * math.sqrt(0.02)  # the level, in effect, is this much lower
    assert within_error(lesson["noise_dots"], lifetime_in_noise, 400, bias=unseen)
    for sigma, c in [(0.7, 1.04), (0.5, 3)]:
        low, high = (lifetime_in_noise(K, sigma=sigma) for K in (1000, 10_000))
        assert math.log10(high / low) == pytest.approx(c, abs=0.01)
    assert lesson.activity("13.5").answer == "2,400 years"


def test_these_catastrophes_give_a_lower_power(lesson):
    assert round(sw.thresholds(lesson["jumping"])["growth"].value, 2) == 0.27
    c = optimize.brentq(lambda c: 0.1 * (10**c - 1) - 0.5 * c, 0.1, 3)
    assert round(c, 2) == 0.6
    assert within_error(lesson["jump_dots"], lifetime_with_jumps, 600)
    small, middle, large = (lifetime_with_jumps(K) for K in (20, 100, 1000))
    assert (round(small, -1), round(large / middle), round(large, -2)) == (40, 4, 500)
    assert lesson.activity("13.6").answer == "White noise"


def test_the_diffusion_approximation_dies_as_often(lesson):
    exact = math.exp(-2 * 0.5 * 5 / 2.5)
    assert (round(exact, 3), round((2 / 3) ** 5, 3)) == (0.135, 0.132)
    error = math.sqrt(exact * (1 - exact) / 4000)
    assert float(lesson.solutions[2].printed) == pytest.approx(exact, abs=3 * error)


def test_mice_go_extinct_sooner(lesson):
    assert lesson.solutions[3].printed.split() == ["190", "9"]


def test_capacity_only_adds_years_to_a_declining_population(lesson):
    years = [float(line.split()[-2]) for line in lesson.solutions[4].printed.splitlines()]
    assert np.diff(years) == pytest.approx([math.log(10)] * 2, abs=0.2)
