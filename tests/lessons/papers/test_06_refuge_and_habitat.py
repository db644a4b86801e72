"""The claims of lesson 6, on the model of Tian, Zhu, Gao and Sun."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import sdewidgets as sw
from tests.lessons.controls import check_activities, shown_with


def settled(model, species, paths=20, power=1):
    """Each path's time average, once the start is forgotten."""
    run = sw.simulate(model, 200, paths=paths, saves=201)
    return (run[species][:, run.t > 100] ** power).mean(axis=1)


def survival(model):
    return (sw.simulate(model, 150, paths=200, saves=2)["x"][:, -1] > 0.01).mean()


def risk(model, prey, attack, **start):
    """What the simulated model loses per capita to predators, at its start."""
    hunted = model.with_initial(**start)
    safe, eaten = (
        sw.simulate(each, 1e-4, dt=1e-4, paths=1).log(prey)[0, -1]
        for each in (hunted.with_params(**{attack: 0}), hunted)
    )
    return (safe - eaten) / 1e-4


@pytest.fixture
def refuge():
    return sw.models.refuge_habitat("refuge-size")


def test_the_activities(lesson):
    check_activities(lesson)
    assert [activity.answer for activity in lesson.shown(sw.Activity)] == [
        "When prey are rare",
        "hardly change",
        "Several times as fast, because of the predators",
        "At 0, the boldest",
        None,
        "The first, by far",
        "Only with 0.7",
    ]


def test_a_rare_prey_is_most_at_risk(lesson, refuge):
    exposed = refuge.with_params(f=0)
    curves = lesson["type_two"](x=1, a=3)
    prey, risks = curves["risk to one prey"]
    assert risks[0] == 0.5 and (np.diff(risks) < 0).all()
    for x in (0.1, 1, 4):
        assert risk(exposed, "x", "b1", x=x, z=1) == approx(np.interp(x, prey, risks), rel=1e-3)
    eaten = curves["eaten by one predator"][1]
    assert (np.diff(eaten) > 0).all() and eaten.max() < 0.5 / 3
    assert set(lesson["type_two"](x=1, a=0)["risk to one prey"][1]) == {0.5}


def test_the_web_has_the_loop_that_the_explanation_points_to(lesson):
    [web] = lesson.shown(sw.FoodWeb)
    web.experiment.wait()
    effects = {link[:2]: link[2] for link in web.links}
    assert effects["z", "x"] == effects["z", "y"] == effects["y", "y"] == "harms"
    assert effects["x", "x"] not in ("helps", "harms")


def test_the_sketch_of_the_refuge_is_the_models(lesson, refuge):
    prey, eaten = lesson["with_refuge"](f=0.3)["with the refuge"]
    assert 2 * risk(refuge, "x", "b1", x=2, z=1) == approx(np.interp(2, prey, eaten), rel=1e-3)


def test_more_predators_add_to_the_risk_of_x_but_not_of_a_rare_y(lesson, refuge):
    (_, few, _), (_, many, _) = (lesson["by_ratio"](z)["_risk now"] for z in (1, 10))
    assert 0.95 * 0.25 < few[0] < many[0] < 0.25
    same = refuge.with_params(b2=0.5, rho=2, v=0)
    assert risk(same, "y", "b2", y=0.1, z=10) == approx(many[0], rel=1e-3)
    on_x = [risk(refuge, "x", "b1", x=0.1, z=z) for z in (1, 10)]
    assert on_x[1] == approx(10 * on_x[0], rel=1e-2)


def test_the_first_example_and_its_criteria(lesson):
    model = lesson["model"]
    assert model.stationary == approx([1 / 3, 1 / 4, 5 / 12])
    printed = [float(line.split()[-1]) for line in lesson.cell('"B", "mu"').printed.splitlines()]
    assert printed[:2] == [0.1145, 0.0148] and min(printed) > 0
    exponents = np.array([model.values["theta1"], model.values["theta2"]])
    assert (exponents.min(), exponents.max()) == (0.5, 0.7)  # Theorem 3 applies, and 8 does not
    spreads = [sw.simulate(model.in_regime(r), 100, paths=30)["x"][:, -1].std() for r in "ABC"]
    assert max(spreads[:2]) < spreads[2] / 2


def test_the_four_bounds_hold_with_room(lesson):
    model = lesson["model"]
    report = sw.thresholds(model)
    for name, printed in zip("xyz", (4.88, 6.33, 5.34), strict=True):
        bounds = report.mean_bounds(name)
        assert bounds.upper == approx(printed, abs=0.005)
        assert settled(model, name, power=bounds.upper_power).max() < 0.85 * printed
    assert settled(model, "y", power=0.7).min() > 1.5 * report.mean_bounds("y").lower
    assert report["J3"].value / 0.15 == approx(5.34, abs=0.005)
    values = model.values
    lower = report["J11"].value - 5.34 * max(values["b1"] * (1 - values["f"]))
    assert report["Jx"].value == approx(lower, abs=1e-3)


def test_the_formulas_in_the_theorems_folds_are_the_papers(lesson):
    model = lesson["model"]
    p, report = SimpleNamespace(**model.values), sw.thresholds(model)
    J11, J21, Jy, Jz = (report[name].per_regime for name in ("J11", "J21", "Jy", "Jz"))
    square = (p.k3 + p.r3 - p.d + p.b1 * (1 - p.f)) ** 2 / (4 * p.k3)
    as_the_folds_write_them = [
        J11 + p.k1 * (p.theta1 / p.theta1.min() - 1),
        Jy + p.k2 * (p.theta2 / p.theta2.max() - 1),
        J21 + p.k2 * (p.theta2 / p.theta2.min() - 1),
        p.r1 - p.k1 - p.k2 - p.sigma1**2 / 2 - square + Jy + Jz,
    ]
    *exponents, mu = np.array(as_the_folds_write_them) @ model.stationary
    assert exponents == approx([0.586, 0.235, 0.3165], abs=5e-4)
    assert mu == approx(0.01477, abs=5e-6)


def test_the_moments_level_off(lesson):
    run = lesson.shown(sw.Moments)[0].experiment.run
    squares = sum(run[name] ** 2 for name in "xyz").mean(axis=0)
    assert squares[run.t > 75].mean() == approx(squares[abs(run.t - 60) < 15].mean(), rel=0.05)


def test_x_dies_several_times_as_fast_as_its_upper_bound(lesson):
    activity = lesson.activity("6.3")
    noisy = activity.experiment.model
    assert sw.thresholds(noisy)["J11"].value == approx(-0.177, abs=5e-4)
    hunted = sw.invasion_rate(noisy, "x", t_end=1000)
    safe = sw.invasion_rate(noisy.with_params(b1=0), "x", t_end=1000)
    assert hunted.value == approx(-0.75, abs=4 * hunted.stderr)
    assert safe.value == approx(-0.177, abs=4 * safe.stderr)
    assert safe.value - hunted.value == approx(0.57, abs=0.01)
    for factor, slope in [(1, -0.75), (0, -0.177)]:
        shown = shown_with(activity, **{"b1*": factor})
        note = lesson["decline"](shown.run, shown.model)["note"]
        assert float(note.split()[-1][:-1].replace("−", "-")) == approx(slope, abs=0.04)
    calmer = shown_with(activity, **{"sigma1*": 0.7})
    assert sw.thresholds(calmer.model)["J11"].value > 0
    assert np.median(calmer.run["x"][:, -1]) < 1e-6


@pytest.mark.parametrize(
    ("figures", "species", "name"),
    [("5 and 6", "x", "J11"), ("7 and 8", "y", "J21"), ("9 and 10", "z", "J3")],
)
def test_each_species_dies_although_it_would_live_in_regime_c(lesson, figures, species, name):
    experiment = sw.Experiment(lesson.cell("figures = {").value.experiment.model, paths=40)
    experiment.reset(f"Figures {figures}")
    case = experiment.model
    for key, values in sw.models.refuge_habitat(f"{species}-extinct").values.items():
        assert list(case.values[key]) == list(values)
    bound = f"{sw.thresholds(case)[name].value:.3f}".replace("-", "−")
    assert bound in case.scenarios[case.scenario].description
    a, b, c, switching = (
        np.median(sw.simulate(each, case.t_end, paths=40)[species][:, -1])
        for each in (*map(case.in_regime, "ABC"), case)
    )
    assert max(a, b, switching) < 0.01 and c > 0.3


def test_caution_only_costs_against_the_papers_predator(lesson):
    habitat = lesson.activity("6.4").experiment.model
    assert [habitat.values[name][0] for name in ("r2", "b2", "rho", "m")] == [0.7, 0.5, 5, 3]
    means = [settled(habitat.with_params(v=v), "y").mean() for v in (0, 0.4, 0.6, 0.8)]
    assert means == approx([6.62, 1.67, 0.23, 0], abs=0.03)
    assert 1 - np.exp(-3 * np.array([0.4, 0.8])) == approx([0.70, 0.91], abs=0.005)


def test_a_fierce_predator_needs_moderate_caution(lesson):
    fierce = lesson.activity("6.5").experiment.model
    costs = np.arange(0, 81) / 100
    lower = np.array([sw.thresholds(fierce.with_params(v=v))["Jy"].value for v in costs])
    assert lower == approx(0.7 - costs - 0.8 * np.exp(-3 * costs), abs=1e-3)
    assert costs[lower.argmax()] == 0.29
    assert list(costs[lower > 0][[0, -1]]) == [0.1, 0.54]
    lives = [settled(fierce.with_params(v=v), "y").mean() > 0.01 for v in (0, 0.3, 0.8)]
    assert lives == [False, True, False]


def test_a_refuge_saves_the_predators_food_and_then_hides_it(refuge):
    small, middling, large = (refuge.with_params(f=f) for f in (0.2, 0.3, 0.7))
    assert survival(small) == approx(0.2, abs=0.09)  # three standard errors
    low, peak, later = (settled(model, "z", paths=100) for model in (small, middling, large))
    assert low.mean() < later.mean() < peak.mean()
    assert [np.median(peak), np.median(later)] == approx([2.92, 2.89], abs=0.007)
    assert peak.mean() - later.mean() > 4 * np.hypot(peak.std(), later.std()) / 10
    levels = [np.median(settled(model, "x")) for model in (middling, large)]
    assert levels == approx([7.7, 7.95], abs=0.04)


def test_only_the_larger_refuge_buys_recovery(refuge):
    for f, rate, share in [(0.3, -0.46, 0), (0.7, 0.03, 1)]:
        model = refuge.with_params(f=f)
        assert sw.invasion_rate(model, "x", paths=8).value == approx(rate, abs=0.005)
        assert survival(model.with_initial(x=0.5)) == share


def test_saturation_is_what_lets_an_abundant_prey_survive(refuge):
    abundant = refuge.with_initial(x=7.7)
    assert survival(abundant) == 1
    assert survival(abundant.with_params(a=1e-6, c1=0)) == 0


def test_the_papers_start_is_only_just_safe(lesson):
    shares = [float(line.split()[1]) for line in lesson.solutions[1].printed.splitlines()]
    assert shares[0] < 0.05 and shares[1] < 0.5 and shares[2] > 0.95


def test_the_most_numerous_species_is_the_least_able_to_recover(lesson):
    model, rates = lesson["model"], lesson.solutions[2]["rates"]
    assert [rates[regime] for regime in "ABC"] == approx([-0.11, 0.09, -0.02], abs=0.007)
    assert rates["switching"] == approx(0.005, abs=0.0019)
    assert min(sw.thresholds(model)[name].value for name in ("Jy", "Jz")) > 0.1
    assert settled(model, "x").mean() > 3 * max(settled(model, name).mean() for name in "yz")


def test_a_costly_refuge_has_to_be_larger(lesson, refuge):
    assert settled(refuge.with_initial(x=1e-9), "z").mean() == approx(2.45, abs=0.005)
    for cost, edge in [(0, 0.673), (0.1, 0.733)]:
        model = refuge.with_params(f=edge, r1=0.4 - cost * edge)
        assert sw.invasion_rate(model, "x", paths=8).value == approx(0, abs=0.002)
    assert lesson.solutions[3].printed.splitlines() == ["0.7 cannot recover", "0.76 recovers"]
