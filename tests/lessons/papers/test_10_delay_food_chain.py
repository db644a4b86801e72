"""The claims of lesson 10, on the model of Wang, Hu and Wei."""

import numpy as np
import pytest
from pytest import approx

import sdewidgets as sw
from tests.lessons.controls import check_activities, shown_with


def exact(model):
    report = sw.thresholds(model)
    return [report.mean_bounds(name).upper for name in model.species]


def assert_simulation_agrees(model, t_end=1500):
    run = sw.simulate(model, t_end, paths=32)
    for name, value in zip(model.species, exact(model), strict=True):
        averages = run.time_average(name, after=t_end / 3)
        assert averages.mean() == approx(value, abs=4 * averages.std() / 32**0.5 + 0.002)


def test_the_activities(lesson):
    check_activities(lesson)
    assert [activity.answer for activity in lesson.shown(sw.Activity)] == [
        "grows by half",
        "None",
        "It falls",
        "The lynx",
        "Three",
        "Less than 0.015",
        None,
    ]


def test_the_web_has_an_arrow_for_each_of_seven_terms(lesson):
    [web] = lesson.shown(sw.FoodWeb)
    web.experiment.wait()
    assert len(web.links) == 7


def test_the_sketches_and_the_table_have_the_papers_values(lesson):
    values = lesson["model"].values
    p = {name: row[0] for name, row in values.items()}
    assert [each.value for each in lesson["attack_rates"].values()] == [p["a12"], p["a23"]]
    curves = lesson["growth"](x1=1.7, x3=0.6)
    x2 = curves["g₁ plants"][0]
    assert curves["g₁ plants"][1] == approx(p["r1"] - p["a11"] * 1.7 - p["a12"] * x2)
    assert curves["g₂ hares"][1] == approx(
        -p["r2"] + p["a21"] * 1.7 - p["a22"] * x2 - p["a23"] * 0.6
    )
    assert curves["g₃ lynx"][1] == approx(-p["r3"] + p["a32"] * x2 - p["a33"] * 0.6)
    for index, regime in enumerate(["mild", "harsh"]):
        for kind in "23":
            names = ["r1", "r2", "r3", "sigma1", f"sigma{kind}", f"gamma{kind}"]
            row = " | ".join(f"{values[name][index]:g}" for name in names)
            assert f"| {regime} | {row} |" in lesson.text


@pytest.mark.parametrize(("tau", "area"), [(0.69, 0.5), (1.39, 0.75)])
def test_twice_the_delay_adds_half_to_the_area(lesson, tau, area):
    curves = lesson["kernel"](tau)
    assert curves["within the delay"][1].mean() * tau == approx(area, abs=0.002)
    assert curves["note"].endswith(f"{area:.2f}.")
    report = sw.thresholds(lesson["model"].with_params(tau=tau))
    assert report["A21"].value == approx(0.4 + 0.4 * area, abs=0.001)


def test_figure_1_keeps_all_when_mild_and_none_when_harsh(lesson):
    experiment = lesson.activity("10.2").experiment
    model = experiment.model
    assert sw.thresholds(model)["Sigma1"].per_regime == approx([0.89, -0.24], abs=0.005)
    assert exact(model.in_regime("mild")) == approx([1.7154, 1.2526, 0.7282], abs=3e-4)
    mild, harsh = (
        sw.simulate(model.in_regime(regime), experiment.t_end, paths=experiment.paths)
        for regime in model.regimes
    )
    for name in model.species:
        assert np.median(mild[name][:, -1]) > 0.5 and np.median(harsh[name][:, -1]) < 1e-3


def test_the_ito_correction_is_what_makes_the_harsh_regime_fatal(lesson):
    assert min(exact(lesson["model"].in_regime("harsh").with_params(sigma1=0.1))) > 0


def test_the_numbers_typed_in_the_lesson_are_the_models(lesson):
    report = sw.thresholds(lesson["model"])
    for j, i in [(1, 1), (1, 2), (2, 1), (2, 2), (2, 3), (3, 2), (3, 3)]:
        assert abs(lesson["A"][j - 1, i - 1]) == approx(report[f"A{j}{i}"].value)
    typed = [lesson[name] for name in ("R1", "R2", "R3")]
    assert typed == approx([report[name].value for name in ("Sigma1", "B2", "B3")], abs=5e-5)
    assert report["H2"].value == approx(0.048 - 0.0216)
    assert lesson.cell("by hand:").printed.count("[1.51 1.09 0.55]") == 2


def test_hunting_cascades(lesson):
    hunted = shown_with(lesson.activity("10.3"), r3=0.4)
    before = lesson.activity("10.3").view.curves["before the hunt"][1]
    assert np.ravel(before) == approx(exact(lesson["model"]), abs=5e-4)
    assert exact(hunted.model) == approx([1.39, 1.20, 0.17], abs=0.005)
    assert_simulation_agrees(hunted.model)


@pytest.mark.parametrize(("name", "edge"), [("x3", 0.94), ("x2", 1.19), ("x1", 1.31)])
def test_noise_on_the_plants_removes_the_levels_from_the_top(lesson, name, edge):
    def noisy(change):
        return lesson["model"].with_params(sigma1=edge + change)

    assert sw.thresholds(noisy(-0.006)).verdict(name) == "persistent"
    assert sw.thresholds(noisy(0.006)).verdict(name) == "extinct"
    for change in (-0.05, 0.05):
        assert lesson["balance"](edge + change) == approx(exact(noisy(change)), abs=5e-4)
    below, above = (sw.invasion_rate(noisy(c), name, t_end=800, paths=32) for c in (-0.08, 0.08))
    assert above.value < 0 < below.value


def test_the_criteria_are_positive_multiples_of_the_invasion_rates(lesson):
    A, R1, R2, R3 = (lesson[name] for name in ("A", "R1", "R2", "R3"))
    hares = np.linalg.solve(A[:2, :2], [R1, -R2])[1]
    report = sw.thresholds(lesson["model"])
    rates = [report["M2"].value / A[0, 0], report["detA3"].value / report["M"].value]
    assert rates == approx([0.6 * R1 / 0.3 - R2, 0.4 * hares - R3], abs=2e-4)


@pytest.mark.parametrize(
    ("name", "harsh", "printed"),
    [
        ("case-1", 0.1, [1.5058, 1.0859, 0.5551]),
        ("case-2", 0.45, [0.7877, 0.4880, 0]),
        ("case-3", 0.75, [0.1477, 0, 0]),
        ("case-4", 5 / 6, [0, 0, 0]),
    ],
)
def test_each_case_of_figure_2_has_the_printed_averages(name, harsh, printed):
    case = sw.models.delay_food_chain(name)
    assert case.stationary[1] == approx(harsh)
    assert exact(case) == approx(printed, abs=3e-4)
    assert_simulation_agrees(case)


def test_the_log_scale_tells_the_plants_of_case_3_from_those_of_case_4(lesson):
    experiment = lesson.activity("10.5").experiment
    third, fourth = (
        sw.simulate(experiment.model.with_scenario(name), experiment.t_end, paths=experiment.paths)
        for name in ("case-3", "case-4")
    )
    assert np.median(third["x1"][:, -1]) > 1e-5 and np.median(fourth["x1"][:, -1]) < 1e-7


def test_the_rates_quoted_for_figure_2():
    second, third, fourth = (sw.models.delay_food_chain(f"case-{n}") for n in (2, 3, 4))
    plants = [sw.thresholds(case)["Sigma1"].value for case in (third, fourth)]
    assert plants == approx([0.04, -0.05], abs=0.005)
    rate = sw.invasion_rate(second, "x3")
    assert rate.value == approx(-0.027, abs=4 * rate.stderr)


def test_the_papers_scheme_gives_the_same_averages(lesson):
    run = sw.simulate(lesson["model"], 500, paths=32, method="milstein")
    averages = [run.time_average(name, after=50).mean() for name in run.model.species]
    assert averages == approx(exact(lesson["model"]), abs=0.03)


def test_a_typical_day_is_far_below_the_average(lesson):
    landscapes = lesson["landscapes"]
    assert landscapes[:, 0] == approx(1.8)
    counts = np.histogram(landscapes[:, -1], [0, 0.015, 0.3, np.inf])[0]
    for count, share in zip(counts, [2 / 3, 1 / 5, 1 / 8], strict=True):
        assert count / 300 == approx(share, abs=3 * np.sqrt(share * (1 - share) / 300))
    assert (landscapes[:, 50:].max(axis=1) > 0.3).mean() > 0.7


def test_the_challenge_is_solved_by_the_calculated_rate(lesson):
    fed = shown_with(lesson.activity("10.7"), r1=1.15).model
    assert exact(fed) == approx([2.03, 1.53, 1], abs=0.005)
    assert sw.thresholds(fed)["Sigma1"].value == approx(1.07, abs=0.005)
    assert_simulation_agrees(fed, 600)


def test_hunting_stops_mattering_once_the_lynx_are_gone(lesson):
    model = lesson["model"]
    assert lesson.solutions[1].printed.startswith("[1.339 1.25")
    assert sw.thresholds(model)["B3"].value - 0.2 == approx(0.012, abs=5e-4)
    assert exact(model.with_params(r3=0.485))[2] > 0
    for r3 in (0.495, 0.8):
        assert exact(model.with_params(r3=r3)) == approx([1.339, 1.253, 0], abs=5e-4)


def test_the_fractions_at_which_each_level_dies_out(lesson):
    assert list(lesson.solutions[2]["fractions"].values()) == approx([0.42, 0.67, 0.79], abs=0.005)


def test_a_discrete_delay_changes_the_oscillations_and_not_the_averages(lesson):
    fading, sharp = lesson.solutions[3]["found"]
    assert fading[:3] == approx([1.51, 1.09, 0.55], abs=0.02)
    assert sharp[:3] == approx([1.51, 1.09, 0.55], abs=0.02)
    assert sharp[3] > 1.2 * fading[3]
