"""The claims of lesson 11: invasion rates, and the two counterexamples."""

import numpy as np
from pytest import approx

import sdewidgets as sw


def indices(model):
    return [sw.thresholds(model)[name].value for name in ("mu", "Jy", "Jz")]


def test_the_answers_marked_correct_are_those_tested_here(lesson):
    assert [question.answer for question in lesson.shown(sw.Question)] == [
        "Nothing",
        "It closes",
        "It harms x",
        "0.082, less the harm done by the grass",
    ]


def test_a_positive_best_case_allows_either_fate(lesson):
    for model, lives in [
        (lesson["refuge"].with_params(f=1), True),
        (lesson["refuge"].with_params(b1=3).with_initial(x=1000), False),
    ]:
        assert sw.thresholds(model)["J11"].value == approx(0.4, abs=1e-3)
        assert (np.median(sw.simulate(model, 200, paths=9)["x"][:, -1]) > 0.01) == lives


def test_three_routes_give_one_rate(lesson):
    lines = lesson.cell("so the formula gives").printed.splitlines()
    assert [float(line.split()[-1]) for line in lines] == approx([-0.457] * 3, abs=0.0015)


def test_the_edge_lies_inside_a_wedge_that_closes(lesson):
    found = lesson["found"]
    assert [change.value for change in found.proved] == approx([0, 1.27], abs=0.005)
    assert found.value == approx(0.86, abs=0.005)
    widths = []
    for f in (0, 0.5, 1):
        model = lesson["refuge"].with_params(f=f)
        best, worst = (sw.thresholds(model)[name].value for name in ("J11", "Jx"))
        assert worst - 0.001 < sw.invasion_rate(model, "x", paths=8).value < best + 0.001
        widths.append(best - worst)
    assert widths[0] > widths[1] > widths[2] == 0


def test_theorem_4_holds_and_x_cannot_return(lesson):
    papers, ours = lesson["papers"], lesson["ours"]
    assert indices(ours) == indices(papers) and min(indices(ours)) > 0
    assert list(ours.values["c2"]) == [0.49, 0.59, 0.44]
    assert all(ours.values["c2"] < ours.values["b2"])
    step = lesson.cell("for model in (papers, ours)")
    assert step.printed.splitlines()[1].endswith(": recovers")
    assert step["rate"].value < -5 * step["rate"].stderr
    assert lesson.cell("ours.dt / 2")["rate"].outcome == "cannot recover"


def test_better_fed_predators_are_more_numerous(lesson):
    usual, fed = (
        sw.simulate(lesson[name].with_initial(x=1e-30), 200, paths=10).time_average("z", after=50)
        for name in ("papers", "ours")
    )
    assert np.all(fed > usual)


def test_the_start_decides_what_is_seen(lesson):
    run = lesson.cell("sw.Explorer(ours").value.experiment.run
    assert run["x"][:, 10:].min() > 1
    rare = sw.simulate(run.model.with_initial(x=1e-4), 2000, dt=0.02, paths=30)["x"][:, -1]
    assert np.median(rare) < 2e-5 and (rare > 1).mean() < 0.15


def test_bad_luck_can_end_the_thriving_state(lesson):
    """Stronger noise shortens the wait. Theorem 4's conditions have room for this much."""
    rough = lesson["ours"].with_params(sigma1=0.4, r2=1)
    assert min(indices(rough)) > 0
    run = sw.simulate(rough.with_initial(x=10), 2000, dt=0.02, paths=64)
    lost = run["x"] < 1e-10
    assert lost[:, 25].mean() < 0.1 and lost[:, -1].mean() > 0.25
    assert run["x"][lost.any(axis=1), -1].max() < 1e-4


def test_the_proofs_second_constant_outgrows_its_first(lesson):
    """Its terms in y are (M + 1)(r2 - v)y - k2 y^(θ2 + 1), and it is their supremum."""
    p, y = lesson["ours"].values, np.logspace(0, 12, 2000)[:, None]
    ratios = [
        ((m + 1) * (p["r2"] - p["v"]) * y - p["k2"] * y ** (p["theta2"] + 1)).max() / m
        for m in (1, 10, 100, 1000)
    ]
    assert ratios == sorted(ratios) and ratios[0] > indices(lesson["ours"])[0]


def test_clover_is_excluded_although_every_condition_holds(lesson):
    meadow = lesson["meadow"]
    report = sw.thresholds(meadow)
    assert all(each.holds for each in report.hypotheses)
    assert report["I1"].value > 0 and report["I2"].value == approx(0.082, abs=5e-4)
    rate = lesson.cell('invasion_rate(meadow, "y")')["rate"]
    assert rate.value == approx(-0.168, abs=4 * rate.stderr)
    run = sw.simulate(meadow, 200, paths=30, saves=2001)
    assert run["y"][:, -1].max() < 1e-9
    assert run.time_average("x", after=50).mean() == approx(2, abs=0.03)
    assert (run["x"] * np.cos(run.t) ** 2)[:, 500:].mean() == approx(1, abs=0.03)


def test_only_weaker_competition_solves_the_challenge(lesson):
    [challenge] = lesson.shown(sw.Challenge)
    assert not challenge.solved
    challenge.experiment.set(a12=0, a22=0.1)
    assert not challenge.solved
    challenge.experiment.reset()
    challenge.experiment.set(a21=0.06)
    assert challenge.solved
    before, after = sw.thresholds(lesson["meadow"]), sw.thresholds(challenge.experiment.model)
    assert all(before[name].value == after[name].value for name in ("I1", "I2"))


def test_a_rate_among_dying_residents_is_no_verdict(lesson):
    assert sw.thresholds(lesson["doomed"]).verdict("z") == "extinct"
    assert lesson["rate"].value == approx(3.5, abs=0.06)
    assert lesson["rate"].outcome == "not settled"


def test_solutions(lesson):
    needed = lesson.solutions[1]["needed"]
    assert [needed.value, needed.proved[0].value] == approx([0.67, 0.78], abs=0.005)

    wider = lesson.solutions[2]["wider"]
    assert min(indices(wider)) > 10 * indices(lesson["papers"])[0]
    assert all(wider.values["c2"] < wider.values["b2"])
    assert sw.invasion_rate(wider, "x").value == approx(-0.17, abs=0.01)

    for a in (0.5, 1.5):
        rate = sw.invasion_rate(lesson.solutions[3]["rivals"].with_params(a=a), "y")
        assert rate.value == approx(0.875 * (1 - a), abs=4 * rate.stderr)
    run = lesson.solutions[3]["run"]
    x, y = run["x"][:, -1], run["y"][:, -1]
    assert (x > y).mean() == approx(0.5, abs=0.11)  # three standard errors
    assert np.minimum(x, y).max() < 1e-6 and np.median(np.maximum(x, y)) > 0.5
