"""The claims of lesson 7, on the model of He, Xiong, Hong and Yin."""

import numpy as np
import pytest
from pytest import approx

import sdewidgets as sw
from tests.lessons.controls import check_activities, shown_with


def verdicts(model):
    return [sw.thresholds(model).verdict(name) for name in "xyz"]


def climate(model, calm):
    return model.with_generator(6 * np.array([[calm - 1, 1 - calm], [calm, -calm]]))


def slopes(model, t_end=300, paths=32):
    """The mean slope of each logarithm after the first tenth, and its standard error."""
    run = sw.simulate(model, t_end, paths=paths, saves=11)
    each = np.array([run.log(name)[:, -1] - run.log(name)[:, 1] for name in "xyz"]) / (0.9 * t_end)
    return each.mean(axis=1), each.std(axis=1) / np.sqrt(paths)


def effect(model, parameter, **start):
    """What one term adds to the simulated per capita growth rate of x, at the start."""
    model = model.with_initial(**start)
    off, on = (
        sw.simulate(each, 1e-4, dt=1e-4, paths=1).log("x")[0, -1]
        for each in (model.with_params(**{parameter: 0}), model)
    )
    return (on - off) / 1e-4


def test_the_activities(lesson):
    check_activities(lesson)
    assert [activity.answer for activity in lesson.shown(sw.Activity)] == [
        "Somewhere in between",
        "decline just as fast",
        "much more slowly than either",
        "About 45%",
        "Near the lower bound",
        "in and around calm's cloud",
    ]


def test_the_sketch_of_the_benefit_is_the_models(lesson):
    partners, helps = lesson["benefit"](b1=1, k1=2)["benefit"]
    stormy = lesson["model"].in_regime("stormy")
    assert effect(stormy, "b1", y=2) == approx(np.interp(2, partners, helps), rel=1e-2)
    assert np.interp(2, partners, helps) == approx(0.5)


@pytest.mark.parametrize("z", [1, 3])
def test_the_risk_peaks_in_between_at_the_same_height(lesson, z):
    prey, risks = lesson["type_three"](z)["risk to one prey, from all predators"]
    assert (prey[risks.argmax()], risks.max()) == approx((2 * z, 0.25))
    assert risks[2] == approx(2 * risks[1], rel=1e-2)
    calm = lesson["model"].in_regime("calm")
    for x in (0.1, 2, 9):
        assert -effect(calm, "e1", x=x, z=z) == approx(np.interp(x, prey, risks), rel=1e-2)


def test_the_table_of_cases(lesson):
    assert lesson.cell("calm, stormy =").printed.splitlines() == [
        "X: calm 3.475, stormy -1.500",
        "Y: calm 4.075, stormy -1.000",
        "q: calm 2.000, stormy -33.408",
    ]
    brief, long = lesson["model"], lesson.activity("7.2").experiment.model
    assert brief.generator.tolist() == [[-1, 1], [17, -17]]
    assert long.generator.tolist() == [[-5, 5], [1, -1]]
    assert sw.thresholds(brief)["q"].value == approx(0.033, abs=5e-4)
    assert [sw.thresholds(long)[name].value for name in "XY"] == approx([-0.67, -0.15], abs=0.005)
    quoted = {"sigma1": [0.5, 3], "sigma2": [0.5, 3], "sigma3": [0.5, 0.2], "a3": [0.25, 0.125]}
    assert {name: list(brief.values[name]) for name in quoted} == quoted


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
    run = sw.simulate(model, 100, paths=40, saves=2)
    ends = [np.median(run[name][:, -1]) for name in "xyz"]
    assert max(ends) < 0.01 if verdict == "extinct" else min(ends) > 0.2


@pytest.mark.parametrize("case", ["model", "three"])
def test_the_permanent_cases_meet_assumptions_a1_to_a3(lesson, case):
    model = lesson[case]
    assert all(each.holds for each in sw.thresholds(model).hypotheses)
    entered_directly = (model.generator > 0).sum(axis=0)
    assert entered_directly.max() == len(model.regimes) - 1
    assert sw.thresholds(model)["q"].value > 0


def test_a_dying_partner_gives_no_help(lesson):
    activity = lesson.activity("7.2")
    usual, generous = shown_with(activity), shown_with(activity, b1=3)
    assert sw.thresholds(generous.model)["X"].value == approx(1.48, abs=0.005)
    first, second = (np.median(each.run.log("x")[:, -1]) for each in (usual, generous))
    assert second == approx(first, rel=0.02)
    assert np.median(generous.run.log("y")[:, -1]) < second
    assert slopes(generous.model)[0] == approx(slopes(usual.model)[0], abs=0.005)


def test_the_predator_starves_at_its_own_slow_rate(lesson):
    doomed = lesson.activity("7.3").experiment.model
    found, errors = slopes(doomed)
    assert (abs(found - [-1.52, -1.85, -0.18]) < 4 * errors + 0.005).all()
    assert slopes(doomed.with_params(a3=1))[0] == approx([*found[:2], -1.04], abs=0.02)
    assert slopes(doomed.with_params(e1=0, e2=0))[0][:2] == approx(found[:2], abs=0.02)


def test_the_threshold_lies_far_from_both_conditions(lesson):
    model = lesson["model"]
    notes = {p: lesson["climate"](p)["note"] for p in (0.19, 0.2, 0.94, 0.95)}
    assert "extinct" in notes[0.19] and "permanence" in notes[0.95]
    assert "nothing" in notes[0.2] and "nothing" in notes[0.94]
    unaided = model.values["a1"] - model.values["sigma1"] ** 2 / 2
    assert list(unaided) == [3.375, -2.5]
    assert -unaided[1] / np.ptp(unaided) == approx(0.43, abs=0.005)
    assert [sw.thresholds(climate(model, p))["Xlow"].value > 0 for p in (0.47, 0.48)] == [0, 1]
    (sliding, errors), (level, _) = (slopes(climate(model, p)) for p in (0.4, 0.5))
    assert (sliding < -4 * errors).all()
    assert level == approx([0, 0, 0], abs=0.03)
    for p, low, high in [(0.4, 0, 1e-10), (0.5, 1e-5, 1), (0.7, 0.2, 2)]:
        curves = lesson["climate"](p)
        assert all(low < curves[f"{name}, median"][1][-1] < high for name in "xyz")


def test_the_average_is_near_the_lower_bound(lesson):
    activity = lesson.activity("7.5")
    for c1, upper in [(1, 3.20), (3, 1.07)]:
        shown = shown_with(activity, **{"c1[stormy]": c1})
        assert tuple(sw.thresholds(shown.model).mean_bounds("x")) == approx(
            (0.93, upper), abs=0.005
        )
        assert np.median(shown.run.time_average("x")) == approx(0.98, abs=0.04)


def test_the_switched_cloud_covers_the_calm_one(lesson):
    experiment = lesson.activity("7.6").experiment
    three, run = experiment.model, experiment.run
    assert three.stationary[2] == approx(27 / 29)
    assert sw.thresholds(three)["q"].value == approx(0.012, abs=5e-4)
    calm = sw.simulate(three.in_regime("calm"), 100, paths=100, saves=101)
    for name in "xyz":
        switched, alone = run[name][:, 50:], calm[name][:, 50:]
        assert np.median(switched) == approx(np.median(alone), rel=0.1)
        assert alone.std() < switched.std() < 2 * alone.std()
        assert (switched < 0.1 * np.median(alone)).mean() < 0.005


def test_the_view_from_the_side_turns_from_x_to_y(lesson):
    x, y, z = lesson["clouds"]["switching"]
    for angle, expected in [(0, x), (90, y)]:
        across, up, _ = lesson["from_the_side"](angle)["switching"]
        assert across == approx(expected) and up == approx(z)


def test_a_negative_moment_is_bounded_only_in_the_permanent_case(lesson):
    experiment = sw.Experiment(lesson.cell("menu = {").value.experiment.model)
    for case, calm, bounded in [("Case 6.2.1", 27 / 29, True), ("Case 6.2.2", 0.1, False)]:
        experiment.reset(case)
        assert experiment.model.stationary[2] == approx(calm)
        moment = (experiment.run["x"] ** -0.2).mean(axis=0)
        assert moment.max() < 1.2 if bounded else moment[-1] > 10


def test_the_ten_printed_bounds_hold(lesson):
    printed = {
        "model": [(1207 / 1296, 2303 / 720), (1141 / 1840, 2731 / 1080), (0, 2887 / 450)],
        "three": [(256 / 361, 877 / 602), (614 / 641, 1847 / 580), (0, 87 / 20)],
    }
    for case, bounds in printed.items():
        run = sw.simulate(lesson[case], 300, paths=30)
        for name, (lower, upper) in zip("xyz", bounds, strict=True):
            ours = tuple(sw.thresholds(lesson[case]).mean_bounds(name))
            assert ours == approx((lower, upper), rel=1e-5)
            assert lower < run.time_average(name, after=50).mean() < upper


def test_the_benefit_raises_only_the_upper_bound(lesson):
    means = [float(line.split()[1]) for line in lesson.solutions[1].printed.splitlines()]
    assert means == approx([0.98, 1.17], abs=0.02)
    for b1, upper in [(0, 3.05), (3, 6.05)]:
        helped = lesson["model"].with_params(b1=b1)
        assert tuple(sw.thresholds(helped).mean_bounds("x")) == approx((0.93, upper), abs=0.005)
    assert means[1] - means[0] == approx(0.2, abs=0.03)  # full help would add b1/c1 = 1
    assert sw.simulate(helped, 50, paths=30).time_average("y").mean() == approx(0.7, abs=0.03)


def test_slow_switching_keeps_the_index_and_deepens_crashes(lesson):
    (q, usual), (same, raised) = (line.split() for line in lesson.solutions[2].printed.splitlines())
    assert q == same == "0.033"
    assert 0 < float(usual) < 0.06 and float(raised) == approx(0.5, abs=0.1)


def test_shared_noise_makes_the_correlation_and_not_the_average(lesson):
    (shared_mean, shared), (own_mean, own) = lesson.solutions[3]["found"]
    assert [shared_mean, own_mean] == approx([1, 1], abs=0.03)
    assert shared > 0.9 and abs(own) < 0.1
