"""What lesson 14 tells its reader to expect."""

import math
import warnings

import numpy as np
import pytest
from scipy import stats

import sdewidgets as sw
from sdewidgets.analysis import LyapunovFunction
from sdewidgets.analysis.theory.search import search
from tests.lessons.controls import check_activities, shown_with

LOGISTIC = sw.models.logistic()


def found(model, V, plus=0):
    sizes = dict.fromkeys([*model.states, "t"], 1.0)
    return search(LyapunovFunction(model, V), plus, sizes).drift


def not_negative(findings):
    return [edge.state + edge.end for edge, limit in findings.limits.items() if limit >= 0]


def test_the_activities(lesson):
    check_activities(lesson)


def test_the_beetles_gather_where_the_equation_says(lesson):
    for counted, solved in lesson["frames"][::10]:
        expected = solved.reshape(20, 3).mean(axis=1)
        assert (abs(counted - expected) < 4 * np.sqrt(expected / 200)).all()
    counted, solved = lesson["frames"][-1]
    assert lesson["diffusion"](1) == 4 * lesson["diffusion"](0)
    settled = 1 / lesson["diffusion"](lesson["places"]) ** 2
    assert settled[:30].sum() / settled.sum() == pytest.approx(0.8, abs=0.001)
    assert solved == pytest.approx(settled / settled.mean(), rel=0.1)
    assert counted[:10].mean() / 2 == pytest.approx(0.8, abs=0.03)
    assert lesson.activity("14.1").answer == "gather at the cool end"


@pytest.mark.parametrize("sigma", [0.5, 0.8, 1.2])
def test_the_gamma_law_is_that_of_the_paths(lesson, sigma):
    model = LOGISTIC.with_params(sigma=sigma)
    law = stats.gamma(2 / sigma**2 - 1, scale=sigma**2 / 2)
    x = np.linspace(0.001, 3, 3000)
    assert lesson["gamma_law"](x, model) == pytest.approx(law.pdf(x))
    assert x[law.pdf(x).argmax()] == pytest.approx(max(1 - sigma**2, 0), abs=0.002)
    assert law.mean() == pytest.approx(1 - sigma**2 / 2)
    final = sw.simulate(model, t_end=60, paths=1000, saves=2)["x"][:, -1]
    assert stats.kstest(final, law.cdf).pvalue > 0.001


def test_a_persistent_population_is_commonest_near_zero(lesson):
    activity = lesson.activity("14.2")
    rough = shown_with(activity, sigma=1.2)
    assert sw.thresholds(rough.model).verdict("x") == "persistent"
    assert np.histogram(rough.run["x"][:, 250:], 40, (0, 3))[0].argmax() == 0
    assert activity.answer == "At zero"


def test_the_logarithm_works_for_more_noise_than_the_reciprocal(lesson):
    for label, V in [("V = x + 1/x", "x + 1/x"), ("V = x − log x", "x - log(x)")]:
        x, drawn = lesson["two_functions"](1.2)[label]
        exact = LyapunovFunction(LOGISTIC.with_params(sigma=1.2), V).LV(x=x)[0]
        assert drawn == pytest.approx(np.clip(exact, -9, 9))
    for V, limit in [("x + 1/x", 1), ("x - log(x)", math.sqrt(2))]:
        either_side = [LOGISTIC.with_params(sigma=limit + step) for step in (-0.01, 0.01)]
        assert [not_negative(found(model, V)) for model in either_side] == [[], ["x0"]]
    assert lesson.activity("14.3").answer == r"Only $x - \log x$"


def test_the_formula_in_the_written_proof():
    model, x = LOGISTIC.with_params(r=0.7, k=0.3, sigma=0.9), np.geomspace(0.01, 100, 9)
    by_hand = (x - 1) * (0.7 - 0.3 * x) + 0.9**2 / 2
    assert LyapunovFunction(model, "x - log(x)").LV(x=x)[0] == pytest.approx(by_hand)


def test_the_largest_power_is_the_gammas_shape(lesson):
    activity = lesson.activity("14.4")
    model = activity.experiment.model
    for q, works in [(0.33, False), (0.34, True), (0.38, True), (0.39, False)]:
        assert activity.plan.until(shown_with(activity, q=q)) == works
        assert not_negative(found(model.with_params(q=q), "x + x**(-q)")) == (
            ["x0"] if q > 0.389 else []
        )
    near_zero = LyapunovFunction(model.with_params(q=0.3), "x + x**(-q)").LV(x=1e-9)[0]
    assert near_zero == pytest.approx(0.3 * 1e-9**-0.3 * (1.3 * 1.2**2 / 2 - 1))


def test_the_mean_is_bounded_by_one(lesson):
    assert found(LOGISTIC, "x", plus=1).value == pytest.approx(1, abs=0.001)
    late = lesson.cell("sw.Moments(").value.experiment.run["x"][:, 250:]
    assert late.mean() < 1 and (late <= 2).mean() > 0.95


def test_an_extinct_species_keeps_the_first_condition_and_loses_the_second(lesson):
    activity = lesson.activity("14.5")
    calm, noisy = shown_with(activity), shown_with(activity, sigma1=3)
    before, after = (found(each.model, lesson["three_terms"]) for each in (calm, noisy))
    assert not_negative(before) == [] and not_negative(after) == ["x0", "y0"]
    assert after.value - before.value == pytest.approx((3**2 - 0.5**2) / 2)
    assert round(after.value, 1) == 4.8
    assert sw.thresholds(noisy.model).verdict("x") == "extinct"
    assert sw.thresholds(noisy.model).verdict("y") == "persistent"
    assert np.median(noisy.run["x"][:, -1]) < 0.01 and noisy.run["x"].min() > 0
    assert activity.answer == "Only condition 1"


def test_hes_function_is_bounded_in_every_scenario(lesson):
    for scenario in sw.models.mutualistic_prey.scenarios:
        assert found(sw.models.mutualistic_prey(scenario), lesson["three_terms"]).value < 20


def test_yangs_function_has_no_upper_bound(lesson):
    yang = lesson["yang"]
    values = {name: row[0] for name, row in yang.model.values.items()}
    assert (values["K"], values["g1bar"]) == (5, 0.32)
    assert values["sigma1"] / math.sqrt(2 * values["beta1"]) == pytest.approx(0.04)
    for g1 in (0.32, -0.3):
        assert yang.LV(x=1e6, g1=g1)[0] == pytest.approx(-g1 * 1e12 / 5, rel=1e-4)
        assert -np.sign(g1) * lesson["along_x"](g1)["above it"][1][-1] > 20
    assert yang.LV(z=0.5, g3=40)[0] == pytest.approx(0.5 * math.exp(40), rel=1e-6)
    assert lesson.activity("14.6").answer == "rise without limit"


def test_yangs_paths_explode_only_from_above_the_capacity():
    model = sw.models.allee_food_chain("A4")
    assert model.values["g1bar"][0] < 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        high = sw.simulate(model.with_initial(x=100), t_end=100, paths=64)
    assert (~np.isfinite(high["x"][:, -1])).mean() > 0.5
    usual = sw.simulate(model, t_end=100, paths=64)
    assert usual["x"].max() < model.values["K"][0]
    assert usual["y"].max() * model.values["delta"][0] < 1


def test_the_last_view_can_be_given_a_function_that_works(lesson):
    view = lesson.cell('"(x - 1)**2"').value
    assert not_negative(found(view.experiment.model, view.function.texts)) == ["x0"]
    assert not_negative(found(view.experiment.model, "x - log(x)")) == []


def test_the_ou_variance(lesson):
    assert float(lesson.solutions[1].printed) == pytest.approx(0.25, abs=0.015)


def test_the_second_moment_and_its_bound(lesson):
    bound = found(LOGISTIC.with_params(sigma=1), "x**2", plus=1).value
    assert bound == pytest.approx(64 / 27, rel=0.001)
    assert lesson.solutions[2].printed.strip() == "0.5"


def test_hes_moment_lemma(lesson):
    model = sw.models.mutualistic_prey()
    findings = found(model, "x + y + z", plus=1)
    assert (round(findings.value, 1), model.regimes[findings.regime]) == (4.7, "stormy")
    assert lesson.solutions[3].printed.strip() == "2.5"


def test_the_prey_lies_between_two_logistic_populations():
    """The comparison theorem: the same noise, and growth rates that bound the prey's."""
    calm = sw.models.mutualistic_prey().in_regime("calm")
    a1, b1, e1, f1 = (calm.values[name][0] for name in ("a1", "b1", "e1", "f1"))
    A = a1 + b1 + e1 / (2 * math.sqrt(f1))
    models = [calm.with_params(a1=-A, b1=0, e1=0), calm, calm.with_params(a1=A, b1=0, e1=0)]
    low, prey, high = (sw.simulate(model, t_end=10, paths=16)["x"] for model in models)
    assert (low <= prey).all() and (prey <= high).all()
