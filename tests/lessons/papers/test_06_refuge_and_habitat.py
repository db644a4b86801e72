"""The claims of lesson 6, on the model of Tian, Zhu, Gao and Sun."""

import numpy as np
import pytest
from pytest import approx

import sdewidgets as sw


def settled(model, species, paths=20, power=1):
    """Each path's time average, once the start is forgotten."""
    run = sw.simulate(model, 300, dt=0.02, paths=paths)
    return (run[species][:, run.t > 100] ** power).mean(axis=1)


def survival(model):
    return (sw.simulate(model, 150, dt=0.02, paths=200)["x"][:, -1] > 0.01).mean()


def test_the_answers_marked_correct_are_those_tested_here(lesson):
    assert [question.answer for question in lesson.shown(sw.Question)] == [
        "When prey are rare",
        "Faster than 0.177",
        "fall, all the way to extinction",
        "rise, and then slip back a little",
        "Only with 0.7",
    ]


def test_a_rare_prey_is_most_at_risk(lesson):
    def first_loss(x):
        hunted = lesson["refuge"].with_initial(x=x)
        runs = [sw.simulate(model, 0.01) for model in (hunted.with_params(b1=0), hunted)]
        return runs[0].log("x")[0, -1] - runs[1].log("x")[0, -1]

    assert first_loss(0.01) > first_loss(1) > first_loss(10) > 0


def test_coexistence_and_its_indices(lesson):
    model, report = lesson["model"], lesson["report"]
    assert model.stationary == approx([1 / 3, 1 / 4, 5 / 12])
    assert [settled(model, name).mean() for name in "xyz"] == approx([14.6, 4.1, 3.33], rel=0.02)
    printed = {"B": 0.1145, "mu": 0.01477, "J12": 0.586, "J22": 0.235, "J23": 0.3165, "J3": 0.801}
    assert {name: report[name].value for name in printed} == approx(printed, rel=1e-3)


def test_the_four_bounds_hold_with_room(lesson):
    model, report = lesson["model"], lesson["report"]
    for name, printed in zip("xyz", (4.88, 6.33, 5.34), strict=True):
        bounds = report.mean_bounds(name)
        assert bounds.upper == approx(printed, abs=0.005)
        assert settled(model, name, power=bounds.upper_power).max() < 0.85 * printed
    assert report.mean_bounds("y").lower == approx(1.37, abs=0.005)
    assert settled(model, "y", power=0.7).min() > 1.5 * 1.37


def test_x_dies_faster_than_its_best_case_and_goes_on_dying_when_undecided(lesson):
    noisy = lesson["noisy"]
    assert lesson["rate"].value == approx(-0.75, abs=0.015)
    unhunted = sw.invasion_rate(noisy.with_params(b1=0), "x")
    assert unhunted.value == approx(-0.177, abs=4 * unhunted.stderr)
    calmer = noisy.with_params(sigma1=list(0.7 * noisy.values["sigma1"]))
    report = sw.thresholds(calmer)
    assert report["J11"].value > 0 and report.verdict("x") == "undecided"
    assert np.median(sw.simulate(calmer, 60, paths=100)["x"][:, -1]) < 1e-6


@pytest.mark.parametrize(
    ("species", "name", "printed"),
    [("x", "J11", -0.177), ("y", "J21", -0.354), ("z", "J3", -0.1105)],
)
def test_each_species_dies_although_it_would_live_in_regime_c(species, name, printed):
    case = sw.models.refuge_habitat(f"{species}-extinct")
    assert sw.thresholds(case)[name].value == approx(printed, abs=5e-4)
    assert np.median(settled(case, species)) < 0.01
    a, b, c = (np.median(settled(case.in_regime(regime), species)) for regime in "ABC")
    assert max(a, b) < 0.01 and c > 1


def test_caution_only_costs_against_the_papers_predator(lesson):
    means = [settled(lesson["habitat"].with_params(v=v), "y").mean() for v in (0, 0.4, 0.6, 0.8)]
    assert means == approx([6.62, 1.67, 0.23, 0], abs=0.02)


def test_the_challenge_needs_moderate_caution(lesson):
    [challenge] = lesson.shown(sw.Challenge)
    assert not challenge.solved
    fierce = challenge.experiment.model
    best = max(
        np.arange(0, 1, 0.01), key=lambda v: sw.thresholds(fierce.with_params(v=v))["Jy"].value
    )
    assert best == approx(0.29)
    for v, solved in [(0, False), (0.8, False), (0.29, True)]:
        challenge.experiment.set(v=v)
        assert challenge.solved == solved
        assert (settled(challenge.experiment.model, "y").mean() > 0.01) == solved


def test_a_refuge_saves_the_predators_food_and_then_hides_it(lesson):
    small, middling, large = (lesson["refuge"].with_params(f=f) for f in (0.2, 0.3, 0.7))
    assert survival(small) == approx(0.2, abs=0.09)  # three standard errors
    low, peak, later = (settled(model, "z", paths=200) for model in (small, middling, large))
    assert low.mean() < later.mean() < peak.mean()
    error = np.hypot(peak.std(), later.std()) / np.sqrt(200)
    assert peak.mean() - later.mean() > 10 * error
    assert [np.median(settled(model, "x")) for model in (middling, large)] == approx(
        [7.7, 7.95], abs=0.03
    )


def test_only_the_larger_refuge_buys_recovery(lesson):
    for f, rate, share in [(0.3, -0.46, 0), (0.7, 0.03, 1)]:
        model = lesson["refuge"].with_params(f=f)
        assert sw.invasion_rate(model, "x", paths=8).value == approx(rate, abs=0.005)
        assert survival(model.with_initial(x=0.5)) == share


def test_solutions(lesson):
    shares = [float(line.split()[1]) for line in lesson.solutions[1].printed.splitlines()]
    assert shares[0] <= shares[1] < 0.5 and shares[2] > 0.95

    rates = lesson.solutions[2]["rates"]
    assert [rates[regime] for regime in "ABC"] == approx([-0.11, 0.09, -0.02], abs=0.007)
    assert rates["switching"] == approx(0.005, abs=0.0019)

    costly = lesson.solutions[3]["costly"]
    found = [sw.invasion_rate(costly.with_params(f=f), "x", paths=16).value for f in (0.7, 0.8)]
    assert found == approx([-0.037, 0.075], abs=0.001)
