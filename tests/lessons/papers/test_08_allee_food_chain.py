"""The claims of lesson 8, on the model of Yang, Zhao and Ai."""

import numpy as np
import pytest
from pytest import approx

import sdewidgets as sw
from tests.lessons.controls import check_activities, shown_with

scenario = sw.models.allee_food_chain


def simulate(model, t_end=400, paths=20):
    return sw.simulate(model, t_end, dt=model.dt, paths=paths)


def late(run, species):
    return run[species][:, run.t > run.t[-1] / 2]


def curves(view, **changes):
    """What a view's sketches draw with these controls set."""
    view.experiment.set(**changes)
    found = [dict(each.curves) for each in view.family() if isinstance(each, sw.Sketch)]
    view.experiment.reset()
    return found


def test_the_activities(lesson):
    check_activities(lesson)
    assert [each.answer for each in lesson.shown(sw.Activity)] == [
        "less than before",
        "The algae $x$ and the fish $z$",
        "die out",
        None,
        "become extinct one by one",
        "The fleas, $y$",
        "come part of the way back",
    ]


def test_only_the_fish_help_themselves(lesson):
    [web] = lesson.shown(sw.FoodWeb)
    web.experiment.wait()
    loops = {link.source: link.effect for link in web.links if link.source == link.target}
    assert loops == {"x": "harms", "y": "harms", "z": "helps"}


def test_twice_the_fleas_eat_less(lesson):
    def eaten(y, delta=0.4):
        return lesson["grazing"](y, delta)["by all the fleas, F y"][1][1:]

    assert np.all(eaten(2) < eaten(1)) and np.all(eaten(1) < eaten(1.2))
    assert np.all(eaten(1.5) < eaten(1.45))
    assert eaten(2, delta=0) == approx(2 * eaten(1, delta=0))
    assert eaten(2.5) == approx(0)


def test_the_sketched_terms_are_the_models(lesson):
    model = scenario("A3").with_params(m1=0.6, a1=0.1, delta=0.4).with_initial(x=2, y=1.4, z=0.6)
    grazed = np.interp(2, *lesson["grazing"](1.4, 0.4)["by all the fleas, F y"])
    eaten = np.interp(1.4, *lesson["fishing"](0.3, 0.1)["G"])
    mated = np.interp(0.6, *lesson["mating"](0.4)["z/(z + h)"])
    run = sw.simulate(model, 1e-5, dt=1e-5, paths=1, muted=["ou"], saves=2)
    assert [np.diff(run[name][0])[0] / 1e-5 for name in "xyz"] == approx(
        [
            0.58 * 2 * (1 - 2 / 4) - grazed,
            0.47 * grazed - np.exp(-3.6) * 1.4 - eaten * 0.6,
            0.6 * (0.3 * eaten * mated - np.exp(-3.2)),
        ],
        rel=1e-3,
    )


@pytest.mark.parametrize("name", ["A1", "A2", "A3"])
def test_figures_1_2_3_and_5_for_each_lake(lesson, name):
    first, bounded = (lesson.cell(code).value for code in ("def one_path", "def norms"))
    for explorer in (first, bounded):
        assert list(explorer.experiment.model.scenarios) == ["A1", "A2", "A3"]
        explorer.experiment.reset(name)
        assert explorer.experiment.model.values["m1"] == scenario(name).values["m1"]
        assert explorer.experiment.status.kind == "ready"
    _, many, *rates = curves(first)
    assert len(many["100 paths"][1]) == 300 and many["100 paths"][1].min() > 0
    for drawn in rates:
        *_, (_, path, _), (_, mean, _) = drawn.values()
        assert path.mean() == approx(mean, abs=4 * path.std() / 5)  # about 25 correlation times
    [norms] = curves(bounded)
    assert norms["Figure 5, left: 100 paths"][1].max() < 5
    if name == "A1":
        assert 0.1 < (norms["Figure 5, left: 100 paths"][1][:, -1] > 3.5).mean() < 0.95


def test_figure_4_fills_the_papers_ranges(lesson):
    run = shown_with(lesson.cell("sw.Histogram").value, paths=100).run
    for name, low, high in [("x", 1.7, 1.9), ("y", 0.55, 0.65), ("z", 1.4, 1.5)]:
        values = run[name][:, run.t >= 400]
        assert ((low < values) & (values < high)).mean() == approx(0.75, abs=0.04)


def test_fertiliser_skips_the_fleas(lesson):
    poor, rich = (shown_with(lesson.activity("8.2"), K=K).run for K in (4, 8))
    for name in "xz":
        assert late(rich, name).mean() > 2 * late(poor, name).mean()
    assert [late(run, "y").mean() for run in (poor, rich)] == approx([0.6, 0.5], abs=0.04)
    assert late(poor, "z").mean() == approx(1.45, abs=0.01)


def test_the_fleas_fall_a_little_only_because_of_the_allee_effect():
    poor, rich = (simulate(scenario("A3").with_params(K=K, h=0), paths=8) for K in (4, 8))
    assert late(rich, "y").mean() == approx(late(poor, "y").mean(), rel=0.01)


def test_the_start_decides(lesson):
    small, middling, large = (shown_with(lesson.activity("8.3"), z=z).run for z in (0.2, 0.4, 0.5))
    assert small["z"][:, -1].max() < 0.01 and large["z"][:, -1].min() > 1
    assert 0.2 < (middling["z"][:, -1] > 1).mean() < 0.95
    assert (middling["z"][:, -1] < 0.05).any()
    y = late(small, "y").mean()
    gain, deaths = 0.3 * 0.3 * y / (1 + 0.1 * y), np.exp(-3.2 + 0.0008)
    assert [y, gain, deaths] == approx([1.15, 0.093, 0.041], rel=0.01)
    [rates] = curves(lesson.activity("8.3").view, z=0.2)
    assert np.interp(deaths, *rates["births, at y = 1.15"][1::-1]) == approx(0.31, abs=0.005)
    assert rates["your release"][:2] == approx((0.2, gain / 3), rel=0.01)
    assert sw.invasion_rate(scenario("A3"), "z", paths=8).value == approx(-deaths, abs=5e-4)


def test_fish_just_above_the_formula_eat_into_their_food_and_fail():
    fishless = simulate(scenario("A3").with_initial(z=1e-9))
    settled = {name: late(fishless, name).mean() for name in "xy"}
    run = simulate(scenario("A3").with_initial(z=0.33, **settled))
    assert np.median(run["z"][:, -1]) < 0.05
    # With the same births from a thousandth of the catch, the formula's threshold is the true one.
    frugal = run.model.with_params(m2=0.3 / 1000, c2=0.3 * 1000)
    below, above = (simulate(frugal.with_initial(z=z))["z"][:, -1] for z in (0.28, 0.35))
    assert np.median(below) < 0.05 and np.median(above) > 1


def test_only_a_middling_refuge_solves_the_challenge(lesson):
    activity = lesson.activity("8.4")
    tried = [shown_with(activity, delta=delta, paths=20) for delta in (0.2, 0.3, 0.5, 0.6, 0.9)]
    assert [activity.plan.until(each) for each in tried] == [False, True, True, False, False]
    small, middling, large = (
        late(simulate(scenario("A3").with_initial(z=1e-6).with_params(delta=delta)), "y").mean()
        for delta in (0.16, 0.4, 0.8)
    )
    assert middling > 1.5 * max(small, large) and large == approx(1 / 0.8, rel=0.03)


def test_noisy_stocks_are_lost_one_by_one_for_good(lesson):
    activity = lesson.activity("8.5")
    assert shown_with(activity).run.risk("z", 0.01)[-1] == 0
    run = shown_with(activity, sigma3=0.5).run
    risk = run.risk("z", 0.01)
    assert risk[-1] == approx(2 / 3, abs=2 * (2 / 9 / 100) ** 0.5)
    assert 0.02 < risk[60] < risk[120] - 0.1 < risk[-1] - 0.2
    assert run["z"][run["z"].min(axis=1) < 0.01, -1].max() < 0.02


def test_the_extinctions_need_both_the_higher_mean_death_rate_and_its_fluctuations():
    rise = 0.5**2 / (4 * 0.5)
    assert np.exp(rise) == approx(1.13, abs=0.005)
    for alone in ({"g3bar": -3.2 + rise}, {"sigma3": 0.5, "g3bar": -3.2 - rise}):
        run = sw.simulate(scenario("A3").with_params(**alone), 1000, dt=0.05, paths=100)
        assert run.risk("z", 0.01)[-1] < 0.07  # about 0.02 at most, with a standard error of 0.014


@pytest.mark.parametrize(
    ("name", "negative", "dying"), [("A4", ["phi1"], "xyz"), ("A5", [], ""), ("A6", ["Lz"], "z")]
)
def test_the_criteria_of_the_extinction_examples(name, negative, dying):
    report = sw.thresholds(scenario(name))
    assert [each for each in ("phi1", "Ly", "Lz") if report[each].value < 0] == negative
    assert "".join(s for s in "xyz" if report.verdict(s) == "extinct") == dying
    assert report["phi2"].value > 0 and (report["phi3"].value < 0) == (name == "A6")


def test_the_sum_of_means_in_theorem_3_3_is_negative_in_every_scenario():
    for number in range(1, 7):
        values = scenario(f"A{number}").values
        assert values["g1bar"] + values["g2bar"] + values["g3bar"] < 0


def test_the_criterion_bounds_the_slope_of_w_and_not_of_x():
    steady = scenario("A4").with_params(sigma1=0)
    alone, hunted = (
        sw.simulate(m, 50, dt=0.01, paths=1) for m in (steady.with_params(m1=0), steady)
    )
    bound = np.log(1 / 3) - 0.02 * alone.t
    log_w = [np.log(run["x"][0] / (4 - run["x"][0])) for run in (alone, hunted)]
    assert log_w[0] == approx(bound, abs=1e-3)
    assert np.all(log_w[1][1:] < bound[1:])
    assert alone.log("x")[0, -1] > -0.02 * 50 + 0.1


def test_the_fish_drive_the_fleas_below_the_algae_and_fade_slowly(lesson):
    first, last = (shown_with(lesson.activity("8.6"), t_end=t_end).run for t_end in (5, 60))
    assert np.all(first["x"][:, -1] < first["y"][:, -1])
    assert np.all(last["y"][:, -1] < last["x"][:, -1] / 100) and last["z"][:, -1].min() > 0.9
    fishless = simulate(scenario("A4").with_params(m2=0), 60)
    assert np.all(fishless["y"][:, -1] > fishless["x"][:, -1])
    log_z = simulate(scenario("A4"), 200).log("z").mean(axis=0)
    deaths = (log_z[250] - log_z[-1]) / 100
    assert [deaths, np.log(2) / deaths] == approx([0.0037, 190], rel=0.02)


def test_the_fleas_dip_and_come_part_of_the_way_back(lesson):
    first, last = (shown_with(lesson.activity("8.7"), t_end=t_end).run for t_end in (10, 600))
    assert np.median(first["y"][:, -1]) == approx(0.003, abs=0.0004)
    median = np.median(last["y"], axis=0)
    assert median.min() < 1e-4 and median[-40:] == approx(0.01, abs=0.002)
    assert np.median(last["x"][:, median.argmin()]) > 0.9 * 3


def test_in_figure_6_the_levels_below_the_fish_live_on():
    run = simulate(scenario("A6"))
    assert run["z"][:, -1].max() < 1e-20 and min(late(run, name).min() for name in "xy") > 0.5


def test_five_paths_in_six_explode_from_above_the_capacity():
    overfull = scenario("A4").with_initial(x=100)
    for dt in (0.01, 0.002):
        with pytest.warns(sw.SimulationWarning):
            run = sw.simulate(overfull, 10, dt=dt, paths=200)
        assert len(run.failures) / 200 == approx(5 / 6, abs=3 * (5 / 36 / 200) ** 0.5)


def test_the_fleas_criterion_decides_both_ways(lesson):
    assert lesson.solutions[1].printed == "-0.04 persistent\n-0.03 extinct\n"
    edge = scenario("A5").with_params(g2bar=-0.037)
    assert sw.thresholds(edge)["Ly"].value == approx(0, abs=5e-4)


def test_the_refuge_feeds_everyone_but_the_fleas(lesson):
    _, x, y, z = np.loadtxt(lesson.solutions[2].printed.splitlines()).T
    assert [x[0], x[-1]] == approx([1.4, 2.9], abs=0.05)
    assert y.min() >= 0.6 and y.max() <= 0.7
    assert z.argmax() == 1


def test_fewer_deaths_do_more_than_easier_mating(lesson):
    plans = [(0.2, 0.041), (0.4, 0.041 / 2)]
    assert [h * deaths / (0.093 - deaths) for h, deaths in plans] == approx([0.16, 0.11], abs=0.005)
    first, second = (int(line.split("%")[0]) for line in lesson.solutions[3].printed.splitlines())
    assert 0 < first < 30 and second == 100
