"""The claims of lesson 8, on the model of Yang, Zhao and Ai."""

import numpy as np
import pytest
from pytest import approx

import sdewidgets as sw
from tests.lessons.controls import shown_with

scenario = sw.models.allee_food_chain


def simulate(model, t_end=400, paths=50):
    return sw.simulate(model, t_end, dt=model.dt, paths=paths)


def late(run, species):
    return run[species][:, run.t > run.t[-1] / 2]


def test_the_answers_marked_correct_are_those_tested_here(lesson):
    assert [question.answer for question in lesson.shown(sw.Question)] == [
        "They die out",
        "The stocks are lost one by one, and none returns",
        "The middle predator y",
    ]


def test_only_a2_keeps_cycling():
    def turns(name):
        run = sw.simulate(scenario(name), 150, muted=["ou"])
        y = run["y"][0, run.t > 50]
        return np.count_nonzero(np.diff(y > 1.1 * y.mean()))

    assert turns("A2") >= 8 and max(turns("A1"), turns("A3")) <= 2


def test_five_paths_in_six_explode_from_above_the_carrying_capacity(lesson):
    step = lesson.cell("overfull =")
    assert step.warned
    error = (5 / 36 / 200) ** 0.5
    assert len(step["run"].failures) / 200 == approx(5 / 6, abs=3 * error)
    with pytest.warns(sw.SimulationWarning):
        finer = sw.simulate(step["overfull"], 10, dt=0.001, paths=200)
    assert len(finer.failures) / 200 == approx(5 / 6, abs=3 * error)


def test_the_equation_itself_explodes(lesson):
    with pytest.warns(sw.SimulationWarning):
        run = sw.simulate(lesson["overfull"].with_params(m1=0, sigma1=0), 3, dt=1e-4, paths=1)
    before = run.t < 2
    assert 1 / run["x"][0, before] == approx(1 / 4 - 0.24 * np.exp(0.02 * run.t[before]), abs=1e-5)
    assert run.failures[0].time == approx(2.04, abs=0.005)


def test_the_best_case_bounds_the_slope_of_w_and_not_of_x(lesson):
    steady = lesson["doomed"].with_params(sigma1=0)
    alone, hunted = (sw.simulate(m, 50, dt=0.01) for m in (steady.with_params(m1=0), steady))
    best = np.log(1 / 3) - 0.02 * alone.t
    log_w = [np.log(run["x"][0] / (4 - run["x"][0])) for run in (alone, hunted)]
    assert log_w[0] == approx(best, abs=1e-3)
    assert np.all(log_w[1][1:] < best[1:])
    assert alone.log("x")[0, -1] > -0.02 * 50 + 0.1


def test_the_bells_fill_the_papers_ranges_and_widen_with_the_preys_noise(lesson):
    explorer = lesson.cell('views=["histogram"]').value
    run, noisier = explorer.experiment.run, shown_with(explorer, sigma1=0.08).run
    for name, low, high in [("x", 1.7, 1.9), ("y", 0.55, 0.65), ("z", 1.4, 1.5)]:
        values = late(run, name)
        assert 0.68 < ((low < values) & (values < high)).mean() < 0.77
        assert late(noisier, name).std() > 1.2 * values.std()


def test_the_start_decides(lesson):
    explorer = lesson.cell('controls=["z"]').value
    small, middling, large = (shown_with(explorer, z=z).run for z in (0.2, 0.4, 0.5))
    assert small["z"][:, -1].max() < 0.01 and large["z"][:, -1].min() > 1
    assert 0.2 < (middling["z"][:, -1] > 1).mean() < 0.9
    assert (middling["z"][:, -1] < 0.05).any()
    y = late(small, "y").mean()
    gain, deaths = 0.3 * 0.3 * y / (1 + 0.1 * y), np.exp(-3.2 + 0.0008)
    assert [y, gain, 0.4 * deaths / (gain - deaths)] == approx([1.15, 0.093, 0.31], rel=0.02)
    assert sw.invasion_rate(lesson["model"], "z", paths=8).value == approx(-0.041, abs=5e-4)


def test_only_a_middling_refuge_solves_the_challenge(lesson):
    [challenge] = lesson.shown(sw.Challenge)
    assert not challenge.solved
    for delta, solved in [(0.8, False), (0.3, True), (0.4, True)]:
        challenge.experiment.set(delta=delta)
        assert challenge.solved == solved
    fishless = lesson["model"].with_initial(z=1e-6)
    small, middling, large = (
        late(simulate(fishless.with_params(delta=delta), paths=4), "y").mean()
        for delta in (0.16, 0.35, 0.8)
    )
    assert middling > 1.5 * max(small, large)


def test_noisy_stocks_are_lost_one_by_one_for_good(lesson):
    explorer = lesson.cell('controls=["sigma3"]').value
    assert explorer.experiment.run.risk("z", 0.01)[-1] == 0
    run = shown_with(explorer, sigma3=0.5).run
    risk = run.risk("z", 0.01)
    assert risk[-1] == approx(0.7, abs=0.1)
    assert 0.05 < risk[60] < risk[120] - 0.1 < risk[-1] - 0.2
    assert run["z"][run["z"].min(axis=1) < 0.01, -1].max() < 0.02


def test_it_is_the_fish_that_drive_the_fleas_below_the_algae(lesson):
    run = sw.simulate(lesson["doomed"].with_params(m2=0), 60, paths=10)
    assert np.all(run["y"][:, -1] > run["x"][:, -1])


def test_the_death_rate_is_the_lognormal_mean_and_white_noise_adds_little(lesson):
    step = lesson.cell("with white noise")
    assert -step["rate"].value == approx(step["D3"], abs=4 * step["rate"].stderr)
    deaths = np.exp(sw.simulate(lesson["model"].with_params(sigma3=1), 2000, paths=128)["g3"])
    assert deaths.var() == approx(step["variance"], rel=0.15)
    assert step["variance"] / 2 < 0.06 * step["D3"]


@pytest.mark.parametrize("name", scenario.scenarios)
def test_our_shortcut_adds_under_a_thousandth_at_the_papers_noise(name):
    report = sw.thresholds(scenario(name))
    assert 0 < report["Lz"].value - report["phi3"].value < 0.001
    p = scenario(name).values
    unlimited, full = p["m1"] / p["a1"], p["m1"] * p["K"] / (1 + p["a1"] * p["K"])
    more_food = (p["c1"] * (unlimited - full)).item()
    assert 0 < report["Ly"].value + more_food - report["phi2"].value < 0.001


def test_the_middle_predator_falls_furthest_and_the_top_one_slowly():
    run = simulate(scenario("A4"), 200, paths=50)
    x, y, z = (np.median(run[name], axis=0) for name in "xyz")
    assert np.interp(5, run.t, x) < np.interp(5, run.t, y)
    assert np.interp(60, run.t, y) < np.interp(60, run.t, x) / 100
    assert z[-1] > 0.5
    assert np.log(2) * 100 / np.log(z[250] / z[-1]) == approx(190, abs=5)


@pytest.mark.parametrize(("name", "dying"), [("A4", "xyz"), ("A5", ""), ("A6", "z")])
def test_the_verdicts_of_the_extinction_examples(name, dying):
    report = sw.thresholds(scenario(name))
    assert "".join(s for s in "xyz" if report.verdict(s) == "extinct") == dying


def test_the_flea_dips_and_recovers_until_its_criterion_changes_sign(lesson):
    explorer = lesson.cell('controls=["g2bar"]').value
    median = np.median(explorer.experiment.run["y"], axis=0)
    assert median.min() < 1e-4 and median[-1] == approx(0.01, abs=0.002)
    assert lesson.solutions[1].printed == "-0.04 persistent 8.0\n-0.03 extinct 8.0\n"
    edge = scenario("A5").with_params(g2bar=-0.037)
    assert sw.thresholds(edge)["Ly"].value == approx(0, abs=5e-4)


def test_the_refuge_feeds_everyone_but_the_fleas(lesson):
    x, y, z = np.transpose(lesson.solutions[2]["averages"])
    assert [x[0], x[-1]] == approx([1.4, 2.9], abs=0.05)
    assert y.min() > 0.6 and y.max() < 0.7
    assert z.argmax() == 1


def test_a_larger_inflow_crosses_the_watershed(lesson):
    trickle, flow = lesson.solutions[3]["ends"]
    assert [trickle, flow] == approx([0.03, 1.65], rel=0.05)
    assert flow > 50 * trickle
