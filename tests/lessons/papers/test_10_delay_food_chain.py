"""The claims of lesson 10, on the model of Wang, Hu and Wei."""

import numpy as np
import pytest
from pytest import approx

import sdewidgets as sw


def exact(model):
    return [sw.thresholds(model).mean_bounds(name).upper for name in model.species]


def assert_simulation_agrees(model, t_end=1500):
    run = sw.simulate(model, t_end, dt=0.02, paths=32)
    for name, value in zip(model.species, exact(model), strict=True):
        averages = run.time_average(name, after=t_end / 3)
        assert averages.mean() == approx(value, abs=4 * averages.std() / 32**0.5 + 0.002)


def test_the_answers_marked_correct_are_those_tested_here(lesson):
    assert [question.answer for question in lesson.shown(sw.Question)] == [
        "They decrease",
        "The lynx",
        "Less than 0.015",
    ]


def test_the_matrix_typed_in_the_lesson_is_the_models(lesson):
    report = sw.thresholds(lesson["model"])
    for j, i in [(1, 1), (1, 2), (2, 1), (2, 2), (2, 3), (3, 2), (3, 3)]:
        assert abs(lesson["A"][j - 1, i - 1]) == approx(report[f"A{j}{i}"].value)
    assert report["H2"].value == approx(0.048 - 0.0216)
    replaced = np.column_stack([lesson["A"][:, :2], lesson["rates"]])
    assert np.linalg.det(replaced) == approx(report["detA3"].value)


@pytest.mark.parametrize(
    ("name", "harsh", "printed"),
    [
        ("case-1", 0.1, [1.5058, 1.0859, 0.5551]),
        ("case-2", 0.45, [0.7877, 0.4880, 0]),
        ("case-3", 0.75, [0.1477, 0, 0]),
        ("case-4", 5 / 6, [0, 0, 0]),
    ],
)
def test_each_case_has_the_printed_averages(name, harsh, printed):
    case = sw.models.delay_food_chain(name)
    assert case.stationary[1] == approx(harsh)
    assert exact(case) == approx(printed, abs=3e-4)
    assert_simulation_agrees(case)


def test_the_papers_scheme_gives_the_same_averages(lesson):
    run = sw.simulate(lesson["model"], 500, dt=0.02, paths=32, method="milstein")
    averages = [run.time_average(name, after=50).mean() for name in run.model.species]
    assert averages == approx(exact(lesson["model"]), abs=0.03)


def test_hunting_cascades_until_the_lynx_are_gone(lesson):
    model = lesson["model"]
    assert exact(model.with_params(r3=0.4)) == approx([1.39, 1.20, 0.17], abs=0.005)
    assert_simulation_agrees(model.with_params(r3=0.4))
    assert exact(model.with_params(r3=0.485))[2] > 0
    for r3 in (0.495, 0.8):
        assert exact(model.with_params(r3=r3)) == approx([1.339, 1.253, 0], abs=5e-4)


@pytest.mark.parametrize(
    ("name", "edge", "needed"), [("x3", 0.94, 0.42), ("x2", 1.19, 0.15), ("x1", 1.31, 0)]
)
def test_noise_on_the_prey_removes_the_levels_from_the_top(lesson, name, edge, needed):
    def noisy(change):
        return lesson["model"].with_params(sigma1=edge + change)

    assert sw.thresholds(noisy(-0.006)).verdict(name) == "persistent"
    assert sw.thresholds(noisy(0.006)).verdict(name) == "extinct"
    assert sw.thresholds(noisy(0))["Sigma1"].value == approx(needed, abs=0.01)
    below, above = (sw.invasion_rate(noisy(c), name, t_end=800, paths=32) for c in (-0.08, 0.08))
    assert above.value < 0 < below.value


def test_the_lynx_fade_at_their_criterion_over_m(lesson):
    rate = sw.invasion_rate(lesson["second"], "x3")
    assert rate.value == approx(-0.027, abs=4 * rate.stderr)


def test_a_typical_day_is_far_below_the_average(lesson):
    run = sw.simulate(lesson["third"], 200, dt=0.02, paths=400)
    assert (run["x1"][:, -1] < 0.015).mean() > 0.6


def test_the_challenge_is_solved_by_the_calculated_rate(lesson):
    [challenge] = lesson.shown(sw.Challenge)
    assert not challenge.solved
    report = sw.thresholds(lesson["model"])
    hinted = [report["B2"].value, report["B3"].value, 0.86 - report["Sigma1"].value]
    assert hinted == approx([0.303, 0.213, 0.083], abs=6e-4)
    challenge.experiment.set(r1=1.15)
    assert challenge.solved
    assert exact(challenge.experiment.model) == approx([2.03, 1.53, 1], abs=0.005)
    assert_simulation_agrees(challenge.experiment.model, 600)


def test_the_shares_at_which_each_level_is_lost(lesson):
    assert list(lesson.solutions[2]["shares"].values()) == approx([0.42, 0.67, 0.79], abs=0.005)


def test_a_sharp_delay_changes_the_swings_and_not_the_averages(lesson):
    fading, sharp = lesson.solutions[3]["found"]
    assert fading[:3] == approx([1.51, 1.09, 0.55], abs=0.02)
    assert sharp[:3] == approx([1.51, 1.09, 0.55], abs=0.02)
    assert sharp[3] > 1.2 * fading[3]
