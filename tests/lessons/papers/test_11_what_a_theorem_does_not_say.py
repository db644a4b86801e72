"""The claims of lesson 11: invasion rates, and the two counterexamples."""

import numpy as np
from pytest import approx

import sdewidgets as sw
from tests.lessons.controls import check_activities, shown_with

BOUNDS_AND_ESTIMATE = ("upper bound", "estimated", "lower bound")


def indices(model):
    report = sw.thresholds(model)
    return [report[name].value for name in ("mu", "Jy", "Jz")]


def test_the_activities(lesson):
    check_activities(lesson)
    assert [activity.answer for activity in lesson.shown(sw.Activity)] == [
        "It declines, and then recovers",
        "shrinks to nothing",
        "stop recovering",
        "They become extinct one by one",
        "die out",
        None,
    ]


def test_the_fed_prey_sinks_until_its_predators_have_settled(lesson):
    thriving = sw.simulate(lesson["fed"], 100, paths=10)
    assert np.median(thriving["z"][:, -1]) == approx(2.9, abs=0.05)
    x, births, risk = (each[1] for each in list(lesson["since_the_crash"](15).values())[:3])
    assert (risk[0], births, risk[-1]) == approx((1.02, 0.9, 0.86), abs=0.006)
    assert x.min() < 0.93 and x[-1] > 1.3
    assert sw.invasion_rate(lesson["fed"], "x", paths=8).value == approx(0.04, abs=0.005)


def test_three_routes_give_one_rate(lesson):
    step = lesson.cell("the slope of log x")
    rates = [float(line.split()[-1]) for line in step.printed.splitlines()]
    assert rates == approx([-0.457] * 3, abs=0.0015)
    assert step["z"] == approx(2.45, abs=0.005)


def test_the_edge_lies_inside_a_gap_that_closes(lesson):
    reserve, gaps = lesson["reserve"], []
    for f in (0.3, 0.7, 1):
        curves = lesson["three_rates"](reserve.with_params(f=f))
        extinct, edge, persistent = (-curves[n][1][0] for n in BOUNDS_AND_ESTIMATE)
        assert extinct - 0.002 < edge < persistent + 0.002 and extinct == approx(0, abs=0.001)
        gaps.append((edge, persistent))
    assert gaps[0] == approx((0.86, 1.27), abs=0.005)
    assert gaps[0][1] > gaps[1][1] > gaps[2][1] == approx(0, abs=0.001)
    for r1, verdict in [(1.26, "undecided"), (1.28, "persistent")]:
        assert sw.thresholds(reserve.with_params(r1=r1)).verdict("x") == verdict
    edges = [sw.invasion_rate(reserve.with_params(r1=r1), "x", paths=8) for r1 in (0.85, 0.87)]
    assert edges[0].value < 0 < edges[1].value


def test_better_fed_predators_stop_the_recovery_and_move_no_index(lesson):
    lean, fed = (shown_with(lesson.activity("11.3"), c2=c2) for c2 in (0.1, 0.9))
    assert indices(fed.model) == indices(lean.model) and min(indices(fed.model)) > 0
    assert all(fed.model.values["c2"] < fed.model.values["b2"])
    rates = [sw.invasion_rate(each.model, "x").value for each in (lean, fed)]
    assert rates == approx([0.03, -0.17], abs=0.007)
    assert lean.run["x"][:, -1].min() > 1e-9 and fed.run["x"][:, -1].max() < 1e-25
    assert fed.run.time_average("z").min() > lean.run.time_average("z").max()


def test_a_small_change_to_the_papers_example_changes_the_sign(lesson):
    papers, changed = lesson["papers"], lesson["changed"]
    assert indices(changed) == indices(papers) and min(indices(changed)) > 0
    assert list(papers.values["c2"]) == [0.4, 0.5, 0.4] and changed.dt == 0.02
    assert all(changed.values["c2"] < changed.values["b2"])
    own, *ours = lesson.cell("half the step")["rates"].values()
    assert own.outcome == "recovers" and own.value == approx(0.005, abs=4 * own.stderr)
    for rate in ours:
        assert rate.outcome == "cannot recover"
        assert rate.value == approx(-0.002, abs=4 * rate.stderr)
    assert ours[0].value < -5 * ours[0].stderr


def test_the_proofs_second_constant_outgrows_its_first(lesson):
    """Its terms in y are (M + 1)(r2 - v)y - k2 y^(θ2 + 1), and it is their supremum."""
    p, y = lesson["changed"].values, np.logspace(0, 12, 2000)[:, None]
    ratios = [
        ((m + 1) * (p["r2"] - p["v"]) * y - p["k2"] * y ** (p["theta2"] + 1)).max() / m
        for m in (1, 10, 100, 1000)
    ]
    assert ratios == sorted(ratios) and ratios[0] > indices(lesson["changed"])[0]


def test_the_thriving_state_leaks_at_a_steady_rate(lesson):
    calm, rough = (shown_with(lesson.activity("11.4"), sigma1=s) for s in (0.1, 0.45))
    assert calm.run["x"].min() > 1 and min(indices(rough.model)) > 0
    assert rough.model.values["r1"] @ rough.model.stationary == approx(0.6, abs=0.02)
    x = rough.run["x"]
    left = (x > 1e-3).sum(axis=0)[::50]
    assert (np.diff(left[:4]) < 0).all() and left[-1] < 12
    assert x[(x < 1e-8).any(axis=1), -1].max() < 1e-6
    many = sw.simulate(rough.model, 500, paths=400, saves=6)["x"] > 1e-3
    first, second = (many[:, i + 2].sum() / many[:, i].sum() for i in (1, 3))
    assert first == approx(second, abs=0.16)  # three standard errors


def test_the_extinctions_need_both_the_ito_correction_and_the_fluctuations(lesson):
    model = lesson.activity("11.4").experiment.model
    r1 = model.values["r1"]
    corrected, fluctuating = (
        (sw.simulate(model.with_params(**alone), 800, paths=40, saves=2)["x"][:, -1] > 1e-3).sum()
        for alone in ({"r1": r1 - 0.1}, {"r1": r1 + 0.1, "sigma1": 0.45})
    )
    assert corrected == 40 and fluctuating > 24  # of 40, where both together leave under 12


def test_clover_is_excluded_although_every_condition_holds(lesson):
    poor, rich = (shown_with(lesson.activity("11.5"), r1bar=r) for r in (0, 1.5))
    for each in (poor, rich):
        report = sw.thresholds(each.model)
        assert all(hypothesis.holds for hypothesis in report.hypotheses)
        assert report["I1"].value > 0 and report["I2"].value == approx(0.082, abs=5e-4)
    assert all(sw.invasion_rate(poor.model, name).outcome == "recovers" for name in "xy")
    assert rich.model == lesson["meadow"] and rich.run["y"][:, -1].max() < 1e-6
    run = sw.simulate(rich.model, 200, paths=30, saves=2001)
    assert run.time_average("x", after=50).mean() == approx(2, abs=0.03)
    assert (run["x"] * np.cos(run.t) ** 2)[:, 500:].mean() == approx(1, abs=0.03)


def test_both_plants_recover_in_the_papers_own_example():
    example = sw.models.grassland_competition("A3")
    assert all(sw.invasion_rate(example, name, paths=16).outcome == "recovers" for name in "xy")


def test_the_rate_depends_on_the_residents(lesson):
    lines = lesson.cell("residents=residents").printed.splitlines()
    for line, expected in zip(lines, [0.082, -0.168], strict=True):
        value, _, half_width = line.split()[2:5]
        assert float(value) == approx(expected, abs=4 / 1.96 * float(half_width) + 0.001)


def test_only_weaker_pressure_from_the_grass_makes_room(lesson):
    activity, meadow = lesson.activity("11.6"), lesson["meadow"]
    before = sw.invasion_rate(meadow, "y", paths=16).value
    others = sw.invasion_rate(meadow.with_params(a12=0, a22=0.1), "y", paths=16).value
    assert others == approx(before, abs=1e-3)
    for a21, solved in [(0.09, False), (0.065, True)]:
        assert lesson["both_recover"](shown_with(activity, a21=a21)) == solved
    old, new = sw.thresholds(meadow), sw.thresholds(meadow.with_params(a12=0, a21=0, a22=1))
    assert all(old[name].value == new[name].value for name in ("I1", "I2"))


def test_a_rate_among_dying_residents_is_no_verdict(lesson):
    assert sw.thresholds(lesson["declining"]).verdict("z") == "extinct"
    assert lesson["rate"].value > 3 and lesson["rate"].outcome == "not settled"


def test_the_refuge_that_is_needed_and_the_one_that_is_proved(lesson):
    needed = lesson.solutions[1]["needed"]
    assert [needed.value, needed.proved[0].value] == approx([0.67, 0.78], abs=0.005)


def test_processing_time_moves_the_allee_threshold_and_not_the_rate(lesson):
    assert lesson.solutions[2].printed.split() == ["3", "-0.46", "0.0", "12", "-0.46", "1.0"]


def test_two_rivals(lesson):
    for a in (0.5, 1.5):
        rate = sw.invasion_rate(lesson.solutions[3]["rivals"].with_params(a=a), "y")
        assert rate.value == approx(0.875 * (1 - a), abs=4 * rate.stderr)
    run = lesson.solutions[3]["run"]
    x, y = run["x"][:, -1], run["y"][:, -1]
    assert (x > y).mean() == approx(0.5, abs=0.11)  # three standard errors
    assert np.minimum(x, y).max() < 1e-6 and np.median(np.maximum(x, y)) > 0.5
