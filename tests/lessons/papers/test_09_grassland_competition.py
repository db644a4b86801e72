"""The claims of lesson 9, on the model of Gao and Ai."""

import numpy as np
from pytest import approx

import sdewidgets as sw
from tests.lessons.controls import check_activities, shown_with

scenario = sw.models.grassland_competition


def indices(model):
    return [sw.thresholds(model)[name].value for name in ("I1", "I2")]


def test_the_activities(lesson):
    check_activities(lesson)
    assert [each.answer for each in lesson.shown(sw.Activity)] == [
        "About two months later",
        "more than triple",
        None,
        "closes completely",
        "Only the one after twelve",
        "The index stays, and clover dies out",
    ]


def test_each_plant_harms_both(lesson):
    [web] = lesson.shown(sw.FoodWeb)
    web.experiment.wait()
    harms = {link.source + link.target for link in web.links if link.effect == "harms"}
    assert harms == {"xx", "xy", "yx", "yy"}


def test_the_sketched_terms_are_the_models(lesson):
    values = {name: row[0] for name, row in scenario("A1").values.items()}
    grass, growth = lesson["growth"](2, 0.3)["grass"]
    assert growth == approx(values["r1bar"] - values["a11"] * grass**2 - values["a12"] * 0.3)
    calm = scenario("A1").with_params(sigma1=0, sigma2=0, nu=0).with_initial(r1=0.103, r2=0.076)
    run = sw.simulate(calm, 3, dt=0.001, paths=1, saves=3001)
    harm = {
        label: np.interp(run.t * 6 / np.pi, *curve[:2])
        for label, curve in lesson["calendar"](values["b11"], values["b22"]).items()
    }
    x, y = run["x"][0], run["y"][0]
    assert np.gradient(np.log(x), run.t) == approx(
        0.103 - harm["grass on itself"] * x**2 - harm["clover on grass"] * y, abs=1e-3
    )
    assert np.gradient(np.log(y), run.t) == approx(
        0.076 - harm["clover on itself"] * y - harm["grass on clover"] * x, abs=1e-3
    )


def test_clover_peaks_two_months_late_where_the_curves_cross(lesson):
    drawn = lesson["last_year"](0.7)
    (month, clover, _), (peak, height, _) = drawn["clover"], drawn["its peak"]
    assert peak == approx(2, abs=0.2)
    assert np.interp(peak, *drawn["equilibrium for that month"][:2]) == approx(height, abs=0.01)
    growth = np.gradient(clover, month)
    assert growth[60] > 0.9 * growth.max() and np.all(growth[month > 2.5] < 0)


def test_upward_jumps_supply_most_of_the_growth(lesson):
    model = scenario("A1")
    assert model.stationary == approx(np.array([7, 16, 6]) / 29)
    assert model.stationary @ model.values["gamma2"] == approx(1 / 4, abs=0.02)
    own, jumping = indices(model.with_params(nu=0))[1], indices(model)[1]
    assert [own, jumping - own] == approx([0.076, 0.21], abs=0.002)
    without, lifted = (lesson["meadows"](nu)["y"][:, 100:].mean() for nu in (0, 1))
    assert [without, lifted] == approx([0.05, 0.18], abs=0.005) and lifted > 3 * without
    as_growth = model.with_params(nu=0, r1bar=indices(model)[0], r2bar=jumping)
    run = sw.simulate(as_growth, 80, dt=0.02, paths=200, saves=201)
    assert run["y"][:, 100:].mean() == approx(lifted, abs=0.01)


def test_figure_1_has_the_same_ou_noise_with_and_without_jumps(lesson):
    explorer = lesson.cell("def panels").value
    run, calm = explorer.experiment.run, shown_with(explorer, nu=0).run
    assert run["r1"] == approx(calm["r1"], abs=1e-3) and run["r1"].min() < 0
    grass, clover, *_ = (each.curves for each in explorer.family() if isinstance(each, sw.Sketch))
    for name, drawn in [("x", grass), ("y", clover)]:
        assert drawn["without"][1] == approx(calm[name][0])
        assert drawn["with jumps"][1].mean() > drawn["without"][1].mean()


def test_the_moments_of_figure_2_stop_growing(lesson):
    [moments] = lesson.shown(sw.Moments)
    run = moments.experiment.run
    for power in (2, 4):
        moment = (run["x"] ** power + run["y"] ** power).mean(axis=0)
        assert moment[run.t > 30].max() < 1.5 * moment[run.t <= 30].max()


def test_the_index_is_the_slope_of_the_logarithm(lesson):
    step = lesson.cell("slope of log")
    assert [line.split()[-1] for line in step.printed.splitlines()] == ["-0.32"] * 3
    assert indices(step["burnt"]) == approx([-0.32, -0.32], abs=0.005)


def test_in_figure_4_jumps_speed_the_decline(lesson):
    for t, path, *_ in (drawn := lesson.cell("def decline").value.curves).values():
        assert t[-1] == 25 and path[-1] < 0.01
    grass, calm_grass, clover, calm_clover = (curve[1][-1] for curve in drawn.values())
    assert grass < calm_grass / 10 and clover < calm_clover / 10


def test_upward_jumps_rescue_the_clover(lesson):
    activity = lesson.activity("9.3")
    for nu, gamma2, solved in [(0, 1, False), (1, 0.105, False), (1, 0.106, True), (3, 0.04, True)]:
        tried = shown_with(activity, nu=nu, gamma2=gamma2)
        assert activity.plan.until(tried) == solved
        assert indices(tried.model)[0] < 0


def test_two_meadows_with_the_same_noise_converge(lesson):
    meadow = scenario("A3")
    assert indices(meadow) == approx([0.19, 0.21], abs=0.005)
    assert all(check.holds for check in sw.thresholds(meadow).hypotheses)
    thick = shown_with(lesson.activity("9.4"), x=1.5, paths=100).run
    thin, independent = (sw.simulate(meadow, 30, dt=0.01, paths=100, seed=seed) for seed in (0, 1))
    assert lesson["neighbours"](thick, 0)["the neighbour's grass"][1] == approx(thin["x"][0])
    assert abs(thick["x"] - thin["x"])[:, -1].mean() < 1e-3
    assert abs(thick["x"] - independent["x"])[:, -1].mean() > 0.05
    uncrowded = meadow.with_params(a11=0, b11=0, a12=0)
    a, b = (sw.simulate(uncrowded.with_initial(x=x), 5, paths=4)["x"] for x in (1.5, 0.3))
    assert a / b == approx(5)


def test_the_assumption_is_not_enough_with_larger_exponents():
    rivals = scenario("A3").with_params(theta2=2, a11=1, a22=1, a12=0.9, a21=0.9, b11=0, b22=0)
    rivals = rivals.with_params(r1bar=0.05, r2bar=0.05, sigma1=0.01, sigma2=0.01, nu=0)
    assert all(check.holds for check in sw.thresholds(rivals).hypotheses)
    for winner, loser in ["xy", "yx"]:
        run = sw.simulate(rivals.with_initial(**{winner: 0.3, loser: 0.01}), 300, paths=4)
        assert run[winner][:, -1].min() > 0.1 and run[loser][:, -1].max() < 1e-4


def test_the_ranges_of_figure_3_are_closer_at_twice_the_rate_and_fit_neither(lesson):
    explorer = lesson.cell("sw.Histogram").value
    runs = explorer.experiment.run, shown_with(explorer, nu=1).run
    for name, low, high, median, share in [
        ("x", 0.75, 1, 0.62, 2 / 5),
        ("y", 0.3, 0.4, 0.23, 1 / 3),
    ]:
        values = [run[name][:, run.t >= 30] for run in runs]
        assert np.median(values[0]) == approx(median, abs=0.015)
        stated, doubled = (((low < v) & (v < high)).mean() for v in values)
        assert stated < 1 / 5 and doubled == approx(share, abs=0.025)


def test_the_distribution_repeats_yearly_and_not_half_yearly(lesson):
    surveys = lesson["surveys"]
    first, half, whole = np.quantile(surveys[:, [0, 6, 12]], [0.25, 0.5, 0.75], axis=0).T
    assert whole == approx(first, abs=4 * 1.4 * surveys[:, 0].std() * (2 / len(surveys)) ** 0.5)
    assert (first - half).min() > 0.03
    assert abs(surveys[:, 12] - surveys[:, 0]).mean() > 0.03


def test_constant_coefficients_give_a_stationary_distribution():
    constant = scenario("A3").with_params(b11=0, b22=0, a12=0, a21=0)
    run = sw.simulate(constant, 86 * np.pi / 6, dt=np.pi / 150, paths=1000, saves=87)
    year = run["y"][:, 74:]
    assert year.mean(axis=0) == approx(year.mean(), abs=4 * year.std() / 1000**0.5)


def test_the_values_that_the_lesson_says_it_takes_are_the_models(lesson):
    for name in ("A3", "A4"):
        values = scenario(name).values
        means = [values["r1bar"][0], values["r2bar"][0]]
        for row in (means, values["gamma1"], values["gamma2"]):
            assert f"({', '.join(f'{value:g}' for value in row)})" in lesson.text


def test_competition_excludes_clover_and_leaves_its_index(lesson):
    mild, pressed = (shown_with(lesson.activity("9.6"), a21=a21) for a21 in (0.3, 1))
    assert indices(pressed.model) == approx(indices(scenario("A3")))
    report = sw.thresholds(pressed.model)
    assert report.verdict("y") == "undecided"
    assert not all(check.holds for check in report.hypotheses)
    assert min(indices(pressed.model)) > 0  # the hypothesis of Lemma 4.7
    assert np.median(pressed.run["y"][:, -1]) < 1e-5 and np.median(pressed.run["x"][:, -1]) > 0.5
    assert 0.05 < np.median(mild.run["y"][:, -1]) < 0.22


def test_the_invasion_rate_is_a_straight_line(lesson):
    none, half, whole = lesson.solutions[1]["rates"]
    assert [none, half, whole] == approx([0.21, 0.04, -0.14], abs=0.006)
    assert half == approx((none + whole) / 2, abs=1e-3)
    assert [none - whole, none / (none - whole)] == approx([0.34, 0.6], abs=0.02)


def test_switching_saves_grass_that_two_regimes_would_kill(lesson):
    index, rate = (lesson.solutions[2][name] for name in ("index", "rate"))
    assert [*index.per_regime, index.value] == approx([-0.254, 0.365, -0.254, 0.088], abs=5e-4)
    assert rate.value == approx(index.value, abs=4 * rate.stderr)


def test_compensation_lowers_the_index(lesson):
    solution = lesson.solutions[3]
    assert solution.printed == "0.35 0.06\n"
    assert solution["uncompensated"] == approx(indices(scenario("A1"))[0])
    # Compensation is a loss of ν γ between jumps, which averages to a lower mean growth rate.
    lowered = scenario("A1").with_params(
        a12=0, r1bar=0.103 - solution["stationary"] @ [0.1, 0.4, 0.2]
    )
    rate = sw.invasion_rate(lowered, "x")
    assert rate.value == approx(solution["compensated"], abs=4 * rate.stderr)
