"""The claims of lesson 9, on the model of Gao and Ai."""

import numpy as np
from pytest import approx

import sdewidgets as sw
from tests.lessons.controls import shown_with


def late(run, species):
    return run[species][:, run.t > run.t[-1] / 2]


def indices(model):
    return [sw.thresholds(model)[name].value for name in ("I1", "I2")]


def test_the_answers_marked_correct_are_those_tested_here(lesson):
    assert [question.answer for question in lesson.shown(sw.Question)] == [
        "A couple of months later",
        "fall to about a third",
        "Only the last",
        "$I_2$ does not move, and clover dies",
    ]


def test_clover_peaks_two_months_after_its_best_season(lesson):
    explorer = lesson.cell('controls=["b22"]').value
    run = explorer.experiment.run
    year = run.t > 6 * np.pi
    assert run.t[year][run["y"][0, year].argmax()] - 6 * np.pi == approx(1, abs=0.15)
    flat = shown_with(explorer, b22=0).run
    assert np.ptp(flat["y"][0, year]) < 0.1 * np.ptp(run["y"][0, year])
    alone = shown_with(explorer, b22=0, a21=0).run
    assert np.ptp(alone["y"][0, year]) < 1e-3


def test_good_shocks_supply_most_of_the_growth(lesson):
    model = lesson["model"]
    assert model.stationary == approx(np.array([7, 16, 6]) / 29)
    assert indices(model.with_params(nu=0)) == approx([0.103, 0.076])
    for nu, means in [(1, [0.8, 0.18]), (0, [0.4, 0.05])]:
        run = sw.simulate(model.with_params(nu=nu), 60, paths=400)
        assert [late(run, name).mean() for name in "xy"] == approx(means, rel=0.12)
        if nu == 0:
            assert all(np.median(late(run, name)) < late(run, name).mean() for name in "xy")


def test_the_decay_rates_are_the_indices_and_shocks_hasten_the_end(lesson):
    run = lesson.cell("slope of log")["run"]
    calm = sw.simulate(lesson["burnt"].with_params(nu=0), 200, paths=20)
    for name, index in zip("xy", indices(lesson["burnt"]), strict=True):
        slopes = run.log(name)[:, -1] / 1000
        assert slopes.mean() == approx(index, abs=4 * slopes.std() / 50**0.5 + 0.002)
        assert index + 0.1 < calm.log(name)[:, -1].mean() / 200 < -0.05


def test_windfalls_solve_the_challenge_if_the_grass_gets_none(lesson):
    [challenge] = lesson.shown(sw.Challenge)
    assert not challenge.solved
    for gamma2, solved in [(0.1, False), (0.11, True)]:
        challenge.experiment.set(gamma2=gamma2)
        assert challenge.solved == solved
    challenge.experiment.set(gamma1=0.3)
    assert not challenge.solved


def test_two_meadows_with_the_same_luck_forget_their_starts(lesson):
    gaps = lesson["gap"].mean(axis=0)
    assert np.all(gaps[1:] < gaps[:-1] / 5) and gaps[-1] < 1e-3
    other_luck = sw.simulate(lesson["meadow"], 30, paths=50, saves=4, seed=1)
    assert abs(other_luck["x"] - lesson["thin"]["x"])[:, -1].mean() > 0.05


def test_the_papers_ranges_are_closer_at_twice_the_rate_and_fit_neither(lesson):
    assert indices(lesson["meadow"]) == approx([0.19, 0.21], abs=0.005)
    assert all(check.holds for check in sw.thresholds(lesson["meadow"]).hypotheses)
    explorer = lesson.cell('views=["histogram"]').value
    runs = explorer.experiment.run, shown_with(explorer, nu=1).run
    for name, low, high, medians, share in [
        ("x", 0.75, 1, [0.62, 0.74], 2 / 5),
        ("y", 0.3, 0.4, [0.23, 0.33], 1 / 3),
    ]:
        values = [late(run, name) for run in runs]
        assert [np.median(v) for v in values] == approx(medians, abs=0.015)
        stated, doubled = (((low < v) & (v < high)).mean() for v in values)
        assert stated < 1 / 5 and doubled == approx(share, abs=0.025)


def test_the_distribution_repeats_yearly_and_not_half_yearly(lesson):
    first, half, whole = (
        np.quantile(
            sw.simulate(lesson["meadow"], 2 * np.pi * years, paths=600)["y"][:, -1],
            [0.25, 0.5, 0.75],
        )
        for years in (10.25, 10.75, 11.25)
    )
    assert whole == approx(first, abs=0.02)
    assert (first - half).min() > 0.03


def test_competition_excludes_clover_and_leaves_its_index(lesson):
    pressed = shown_with(lesson.cell('controls=["a21"]').value, a21=1)
    assert indices(pressed.model) == approx(indices(lesson["meadow"]))
    assert sw.thresholds(pressed.model).verdict("y") == "undecided"
    assert np.median(pressed.run["y"][:, -1]) < 1e-5 and np.median(pressed.run["x"][:, -1]) > 0.5
    none, half, whole = lesson.solutions[1]["rates"]
    assert [none, half, whole] == approx([0.21, 0.04, -0.14], abs=0.006)
    assert [none - whole, none / (none - whole)] == approx([0.34, 0.61], abs=0.01)


def test_the_left_needle_is_minus_the_rivals_index(lesson):
    report = sw.thresholds(lesson["meadow"])
    assert report.margins("y").persistent.value == approx(-report["I1"].value)


def test_switching_saves_grass_that_two_regimes_would_kill(lesson):
    index, rate = (lesson.solutions[2][name] for name in ("index", "rate"))
    assert [*index.per_regime, index.value] == approx([-0.254, 0.365, -0.254, 0.088], abs=5e-4)
    assert rate.value == approx(index.value, abs=4 * rate.stderr)


def test_compensation_turns_a_gift_into_a_cost(lesson):
    plain, compensated = np.array(lesson.solutions[3]["found"])
    assert [*plain[:2], *compensated[:2]] == approx([0.35, 0.28, 0.06, 0.05], abs=0.005)
    grass, clover = compensated[2:] / plain[2:]
    assert grass < 1 / 3 and clover == approx(1 / 6, abs=0.03)
    rate = sw.invasion_rate(lesson.solutions[3]["compensated"].with_params(a21=0), "y")
    assert rate.value == approx(compensated[1], abs=4 * rate.stderr)
