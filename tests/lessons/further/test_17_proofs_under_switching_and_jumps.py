"""What lesson 17 tells its reader to expect."""

import math

import numpy as np
import pytest
from scipy import linalg, optimize

import sdewidgets as sw
from sdewidgets.analysis import LyapunovFunction
from tests.lessons.controls import check_activities, shown_with


def smallest_eigenvalue(matrix):
    return np.linalg.eigvals(matrix).real.min()


def largest_power(matrix):
    return optimize.brentq(lambda power: smallest_eigenvalue(matrix(power)), 1e-5, 5)


def sentences(curves):
    return " ".join(each for each in curves.values() if isinstance(each, str))


def test_the_activities(lesson):
    check_activities(lesson)


def test_only_some_weights_make_both_regimes_negative(lesson):
    activity = lesson.activity("17.1")
    assert sw.thresholds(lesson["good_and_bad"])["growth"].value == pytest.approx(0.5)
    for eta in (0.7, 1, 1.33, 1.34, 1.49, 1.51, 2):
        curves = lesson["weighted"](eta)
        ends = np.array([curves[f"{name} regime"][1][0] for name in ("good", "bad")])
        assert ends * 1e-9**0.25 == pytest.approx([eta - 1.5, 1 - 0.75 * eta], abs=1e-6)
        assert activity.plan.until(shown_with(activity, eta=eta)) == (ends < 0).all()
    assert activity.answer == "A weight a little above 1"


def test_a_shared_wiener_process_adds_a_cross_term():
    for name, cross_term in (("B", 0.3 * 0.5), ("W", 0)):
        states = {"x": sw.Species(0.2, {"B": 0.3}), "y": sw.Species(0, {name: 0.5})}
        model = sw.Model("Two species", states)
        assert LyapunovFunction(model, "x*y").LV(x=2, y=3) == pytest.approx(6 * (0.2 + cross_term))
        assert LyapunovFunction(model, "1/x").LV(x=2, y=3) == pytest.approx((0.3**2 - 0.2) / 2)


def test_the_jump_term_is_the_mean_loss_of_the_logarithm(lesson):
    model = lesson.solutions[2]["halved"].replace(states={"x": sw.Species("0", jump=-0.9)})
    curves = lesson["jump_term"](-0.9)
    [drawn] = np.diff(curves["the jump term"][1])
    assert drawn == pytest.approx(LyapunovFunction(model, "-log(x)").LV(x=1)[0])
    assert "1.403" in curves["jumps"] and "0.405" in curves["white"]
    losses = -np.diff(sw.simulate(model, t_end=1, paths=4000, saves=2).log("x"))
    assert losses.mean() == pytest.approx(drawn, abs=4 * math.log(10) / math.sqrt(4000))
    [small] = np.diff(lesson["jump_term"](-0.05)["the jump term"][1])
    assert small == pytest.approx(0.05**2 / 2, rel=0.05)
    assert lesson.activity("17.2").answer == "more than 1"


@pytest.mark.parametrize(("p", "deviation"), [(0, 0.001), (0.4, 0.187), (0.5, 0.707)])
def test_the_strong_law_fails_at_a_half(lesson, p, deviation):
    pictures = [lesson["martingales"](p, seed) for seed in range(100)]
    paths = np.vstack([each["12 paths"][1] for each in pictures])
    assert f"{deviation:.3f}" in pictures[0]["note"]
    assert paths[:, -1].std() == pytest.approx(deviation, rel=4 / math.sqrt(2 * len(paths)))
    # No path settles: two powers of ten later, it has forgotten its value.
    assert abs(np.corrcoef(paths[:, -81], paths[:, -1])[0, 1]) < 0.1 + 4 / math.sqrt(len(paths))
    assert lesson.activity("17.3").answer == "It keeps fluctuating"


def test_the_generator_of_a_weighted_power_is_the_matrix():
    r, sigma, eta, theta = np.array([0.5, -0.2]), np.array([0.3, 0.8]), np.array([1, 1.7]), 0.4
    model = sw.Model(
        "Rare",
        states={"x": sw.Species("r", "sigma")},
        parameters={"r": list(r), "sigma": list(sigma), "eta": list(eta)},
        switching=[[-2, 2], [3, -3]],
    )
    A = np.diag(theta * (r - sigma**2 / 2) - theta**2 * sigma**2 / 2) - model.generator
    found = LyapunovFunction(model, f"eta*x**(-{theta})").LV(x=0.01)
    assert found == pytest.approx(-A @ eta * 0.01**-theta)


def test_tians_matrix_has_the_papers_growth_rates(lesson):
    model = sw.models.refuge_habitat()
    slopes = np.diag(lesson["tian_matrix"](model)(1e-6) + model.generator) / 1e-6
    assert slopes == pytest.approx([0.09955, 0.113686, 0.127], abs=1e-4)


@pytest.mark.parametrize(("sigma", "B"), [(0.7, 0.033), (0.9, -0.020)])
def test_the_slope_of_tians_eigenvalue_is_the_average_growth_rate(lesson, sigma, B):
    model = sw.models.refuge_habitat().with_params(sigma1=[sigma, 0.01, 0.1])
    matrix = lesson["tian_matrix"](model)
    assert smallest_eigenvalue(matrix(1e-6)) / 1e-6 == pytest.approx(B, abs=5e-4)
    assert sw.thresholds(model)["B"].value == pytest.approx(B, abs=5e-4)
    assert (np.diff(lesson["tian"](0.2, sigma)["smallest eigenvalue"][1], 2) < 0).all()
    for theta in np.linspace(0.02, 0.6, 12):  # the three statements agree
        A = matrix(theta)
        weights = np.linalg.solve(A, np.ones(3))
        said = "It is a" in sentences(lesson["tian"](theta, sigma))
        assert said == (smallest_eigenvalue(A) > 0) == (weights > 0).all()
        assert said == (B > 0 and theta < 0.334)


def test_tians_bad_regime_has_the_largest_weight(lesson):
    model = sw.models.refuge_habitat().with_params(sigma1=[0.7, 0.01, 0.1])
    matrix = lesson["tian_matrix"](model)
    slopes = np.diag(matrix(1e-6) + model.generator) / 1e-6
    assert slopes == pytest.approx([-0.145, 0.114, 0.127], abs=5e-4)
    assert round(largest_power(matrix), 2) == 0.33
    assert np.linalg.solve(matrix(0.2), np.ones(3)).argmax() == 0
    assert lesson.activity("17.4").answer == "Only for small θ"


def test_faster_switching_allows_a_higher_power_in_hes_matrix(lesson):
    model = sw.models.mutualistic_prey()
    slow, fast = (lesson["he_matrix"](model.with_generator(k * model.generator)) for k in (1, 10))
    q = np.diag(slow(1e-7) + model.generator) / 1e-7
    assert q == pytest.approx([2, -7283 / 218], abs=1e-3)  # the paper's values
    for matrix in (slow, fast):
        assert smallest_eigenvalue(matrix(1e-6)) / 1e-6 == pytest.approx(43 / 1308, abs=1e-4)
    assert (round(largest_power(slow), 4), round(largest_power(fast), 3)) == (0.0063, 0.018)
    assert "is not" in sentences(lesson["he"](0.012, 1))
    assert "It is a" in sentences(lesson["he"](0.012, 10))
    assert lesson.activity("17.5").answer == "widen"


@pytest.mark.parametrize("speed", [1, 10])
def test_the_matrix_governs_the_mean_of_a_negative_power(lesson, speed):
    """With the same time in each regime, slow switching gives the larger negative moment."""
    model = lesson["good_and_bad"]
    model = model.with_generator(speed * model.generator).with_initial(x=1e-30)
    run = sw.simulate(model, t_end=4, paths=4000, saves=2)
    powers = np.exp(-0.5 * np.diff(run.log("x")))
    A = np.diag([0.5 * 2, 0.5 * -1]) - model.generator
    exact = linalg.expm(-4 * A).sum(axis=1)[0]
    assert powers.mean() == pytest.approx(exact, abs=4 * powers.std() / math.sqrt(4000))
    assert (exact > 0.5) == (speed == 1)


def test_the_records_lie_between_the_pathwise_bounds(lesson):
    t, models = lesson["kept"] / 10, lesson["long_models"]
    assert largest_power(lesson["he_matrix"](models["He"])) > 0.25
    assert sw.thresholds(models["He"])["q"].value > 0
    assert sw.models.refuge_habitat().values["theta1"].max() < 1
    for record in lesson["highest"].values():
        assert (record < t)[t > 100].all() and record[-1] > record[t <= 10][-1]
    low = lesson["lowest"]["He"]
    assert (low > t**-4)[:, t > 10].all()
    medians = np.log10([np.median(low[:, t <= 10**power][:, -1]) for power in (1, 2, 3, 4)])
    assert (np.diff(medians) < -0.1).all() and medians[-1] - medians[0] > -3
    assert lesson.activity("17.6").answer == "keep falling, like a power of $t$"


def test_gaos_bound_is_exact_only_for_an_extinct_population(lesson):
    rows = [line.replace(",", "").split() for line in lesson.cells[-1].printed.splitlines()]
    (extinct, negative), (persistent, positive) = [(float(r[4]), float(r[-1])) for r in rows]
    assert negative < 0 < positive
    assert extinct == pytest.approx(negative, abs=0.025) and persistent == 0


def test_the_two_by_two_matrix(lesson):
    def matrix(theta):
        return np.diag(theta * lesson["good_and_bad"].values["r"]) - [[-1, 1], [1, -1]]

    assert largest_power(matrix) == pytest.approx(0.5)
    assert lesson.solutions[1]["weights"] == pytest.approx([14, 20])
    assert lesson.solutions[1].printed.strip() == "1.43"


def test_the_largest_power_under_compensated_jumps(lesson):
    rows = np.array([line.split() for line in lesson.solutions[2].printed.splitlines()], float)
    theta, found = rows.T
    assert found == pytest.approx(2**theta - 1 - 1.5 * theta, abs=0.005)
    assert list(np.sign(found)) == [-1, -1, 1]


def test_hes_prey_falls_faster_than_the_bound(lesson):
    solution = lesson.solutions[3]
    assert solution.printed.strip() == "bound -0.67, simulated -1.5"
    stormy, exponents = solution["stormy"], solution["exponents"]
    without_help = -161 / 240 - stormy.stationary @ stormy.values["b1"]
    assert exponents.mean() == pytest.approx(without_help, abs=4 * exponents.std() / 10)
