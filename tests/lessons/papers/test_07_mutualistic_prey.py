"""The claims of lesson 7, on the model of He, Xiong, Hong and Yin."""

import numpy as np
import pytest
from pytest import approx

import sdewidgets as sw
from sdewidgets.analysis import vary


def verdicts(model):
    return [sw.thresholds(model).verdict(name) for name in "xyz"]


def climate(model, calm):
    return model.with_generator([[calm - 1, 1 - calm], [calm, -calm]])


def test_the_answers_marked_correct_are_those_tested_here(lesson):
    assert [question.answer for question in lesson.shown(sw.Question)] == [
        "Somewhere in between",
        "The verdict stays, but deep crashes become common",
        "The predator z",
        "Near the floor",
    ]


def test_the_risk_per_head_peaks_in_between(lesson):
    def first_loss(x):
        hunted = lesson["model"].in_regime("calm").with_initial(x=x)
        runs = [sw.simulate(m, 1e-4, dt=1e-4) for m in (hunted.with_params(e1=0), hunted)]
        return (runs[0].log("x")[0, -1] - runs[1].log("x")[0, -1]) / 1e-4

    peak = 1 / (2 * np.sqrt(4))
    assert first_loss(2) == approx(peak, rel=1e-3)
    assert max(first_loss(0.01), first_loss(100)) < peak / 10


@pytest.mark.parametrize(
    ("scenario", "regime", "verdict"),
    [
        ("two-regime-permanent", "calm", "persistent"),
        ("two-regime-permanent", "stormy", "extinct"),
        ("two-regime-permanent", None, "persistent"),
        ("two-regime-extinct", None, "extinct"),
        ("three-regime-permanent", "stormy", "extinct"),
        ("three-regime-permanent", "rough", "extinct"),
        ("three-regime-permanent", "calm", "persistent"),
        ("three-regime-permanent", None, "persistent"),
        ("three-regime-extinct", None, "extinct"),
    ],
)
def test_every_example_does_as_proved(scenario, regime, verdict):
    model = sw.models.mutualistic_prey(scenario)
    model = model.in_regime(regime) if regime else model
    assert verdicts(model) == [verdict] * 3
    run = sw.simulate(model, 100, paths=40)
    ends = [np.median(run[name][:, -1]) for name in "xyz"]
    assert max(ends) < 0.01 if verdict == "extinct" else min(ends) > 0.2


def test_slow_switching_keeps_the_verdict_and_deepens_crashes(lesson):
    model = lesson["model"]
    slow = vary(model, "switching_speed", 0.1)
    assert sw.thresholds(slow)["q"].value == approx(0.033, abs=5e-4)
    assert verdicts(slow) == ["persistent"] * 3
    usual, raised = (sw.simulate(m, 40, paths=400).risk("x", 0.01)[-1] for m in (model, slow))
    assert usual < 0.06 and raised == approx(0.5, abs=0.1)


def test_dying_partners_fall_at_their_unaided_rates(lesson):
    report = sw.thresholds(lesson["doomed"])
    assert [report[name].value for name in "XY"] == approx([-161 / 240, -37 / 240])
    needles = report.margins("z")
    assert needles.extinct.value == approx(report["Y"].value)
    assert needles.persistent.value == approx(report["q"].value)
    run = lesson.cell("slope of log")["run"]
    for name, exact in zip("xyz", (-1.52, -1.85, -0.183), strict=True):
        slopes = run.log(name)[:, -1] / 400
        assert slopes.mean() == approx(exact, abs=4 * slopes.std() / 8 + 0.005)


def test_the_challenge_and_the_gap_between_the_theorems(lesson):
    [challenge] = lesson.shown(sw.Challenge)
    assert not challenge.solved
    for calm, solved in [(0.943, False), (0.944, True)]:
        challenge.experiment.model = climate(lesson["doomed"], calm)
        assert challenge.solved == solved
    assert verdicts(climate(lesson["model"], 0.195)) == ["extinct"] * 3
    assert verdicts(climate(lesson["model"], 0.2))[2] == "undecided"


def test_the_ten_printed_bounds_hold(lesson):
    printed = {
        "model": [(1207 / 1296, 2303 / 720), (1141 / 1840, 2731 / 1080), (0, 2887 / 450)],
        "three": [(256 / 361, 877 / 602), (614 / 641, 1847 / 580), (0, 87 / 20)],
    }
    for case, bounds in printed.items():
        run = sw.simulate(lesson[case], 300, paths=30)
        for name, (floor, cap) in zip("xyz", bounds, strict=True):
            assert tuple(sw.thresholds(lesson[case]).mean_bounds(name)) == approx(
                (floor, cap), rel=1e-5
            )
            assert floor < run.time_average(name, after=50).mean() < cap
        if case == "model":
            assert run.time_average("x", after=50).mean() == approx(0.99, abs=0.015)


def test_help_lifts_the_cap_and_not_the_floor(lesson):
    for b1, cap, mean in [(0, 3.05, 0.98), (3, 6.05, 1.17)]:
        helped = lesson["model"].with_params(b1=b1)
        assert tuple(sw.thresholds(helped).mean_bounds("x")) == approx((0.93, cap), abs=0.005)
        run = sw.simulate(helped, 200, paths=30)
        assert run.time_average("x", after=20).mean() == approx(mean, abs=0.02)


def test_x_needs_calm_a_little_under_half_of_the_time(lesson):
    slopes = lesson.solutions[2]["slopes"]
    assert slopes[0.3] < slopes[0.4] < -0.05
    assert [slopes[0.5], slopes[0.7]] == approx([0, 0], abs=0.03)
    assert verdicts(climate(lesson["model"], 0.5))[:2] == ["persistent"] * 2


def test_shared_noise_makes_the_correlation_and_not_the_average(lesson):
    (shared_mean, shared), (own_mean, own) = lesson.solutions[3]["found"]
    assert [shared_mean, own_mean] == approx([1, 1], abs=0.03)
    assert shared > 0.9 and abs(own) < 0.1
