"""What the catalogue calls proved is true in simulation, and no more is called proved."""

from collections import Counter

import numpy as np
import pytest

import sdewidgets as sw
from tests.catalogue.expected import (
    AFTER,
    PAPERS,
    SIGMAS,
    assert_agrees,
    build,
    each_scenario,
    estimate,
    log_slope,
    long_run,
    simulate_long,
)

SWITCHING = [[-1, 1], [1, -1]]


@pytest.mark.parametrize(
    ("scenario", "regime", "averages"),
    [
        ("case-1", None, (1.505627, 1.086077, 0.554856)),
        ("case-2", None, (0.787572, 0.488146)),
        ("case-3", None, (0.147729,)),
        ("case-1", "mild", (1.715241, 1.252460, 0.728235)),
    ],
)
def test_wang_gives_exact_time_averages(scenario, regime, averages):
    model, run = build("delay_food_chain", scenario), long_run("delay_food_chain", scenario)
    if regime:
        model = model.in_regime(regime)
        run = simulate_long(model)
    report = sw.thresholds(model)
    for x, exact in zip(model.species, averages, strict=False):
        assert tuple(report.mean_bounds(x)) == pytest.approx((exact, exact), abs=1e-6)
        assert_agrees(estimate(run.time_average(x, after=AFTER)), (exact, 0), what=x)


def test_wangs_harsh_regime_alone_kills_everything():
    report = sw.thresholds(build("delay_food_chain").in_regime("harsh"))
    assert report["Sigma1"].value == pytest.approx(-0.42 + np.log(1.2))
    assert {report.verdict(x) for x in ("x1", "x2", "x3")} == {"extinct"}


@pytest.mark.parametrize("scenario", ["two-regime-permanent", "three-regime-permanent"])
def test_hes_bounds_hold_on_every_path(scenario):
    run = long_run("mutualistic_prey", scenario)
    report = sw.thresholds(run.model)
    for x in "xyz":
        lower, upper = report.mean_bounds(x)
        assert (lower > 0) == (x != "z") and upper < np.inf
        averages = run.time_average(x, after=AFTER)
        assert lower < averages.min() and averages.max() < upper


@pytest.mark.parametrize(
    ("x", "end", "bound", "power"),
    [("x", 1, 4.8848, 0.5), ("y", 0, 1.3711, 0.7), ("y", 1, 6.3301, 0.6), ("z", 1, 5.3402, 1)],
)
def test_tians_bounds_hold_for_the_right_powers(x, end, bound, power):
    model = build("refuge_habitat")
    bounds = sw.thresholds(model).mean_bounds(x)
    assert bounds[end] == pytest.approx(bound, abs=5e-5)
    assert (bounds.lower_power, bounds.upper_power)[end] == power
    averages = (sw.simulate(model, 500, paths=16)[x][:, 100:] ** power).mean(axis=1)
    assert np.all(averages < bound if end else averages > bound)


def test_the_logistic_mean_and_decay_rate_are_exact():
    run = long_run("logistic", "persistent")
    assert tuple(sw.thresholds(run.model).mean_bounds("x")) == (0.875, 0.875)
    assert_agrees(estimate(run.time_average("x", after=AFTER)), (0.875, 0))
    run = long_run("logistic", "extinct")
    assert sw.thresholds(run.model).verdict("x") == "extinct"
    assert_agrees(estimate(log_slope(run, "x")), (1 - 1.7**2 / 2, 0))


@each_scenario
def test_no_scenario_breaks_a_hypothesis_that_guards_a_verdict(name, scenario):
    model = build(name, scenario)
    checked = zip(model.hypotheses, sw.thresholds(model).hypotheses, strict=True)
    assert all(result.holds for given, result in checked if given.species != ())


@pytest.mark.parametrize(
    ("name", "scenario", "changes", "lost"),
    [
        ("logistic", "extinct", {"k": -1}, "x"),
        ("refuge_habitat", "x-extinct", {"b1": -1}, "x"),
        ("refuge_habitat", "y-extinct", {"b2": [0.5, -9, 0.5]}, "y"),
        ("refuge_habitat", "z-extinct", {"c1": -1}, "x z"),
        ("refuge_habitat", "z-extinct", {"f": 1.1}, "x y z"),
        ("refuge_habitat", "z-extinct", {"theta2": 0}, "x y z"),
        ("mutualistic_prey", "two-regime-extinct", {"a3": -1}, "z"),
        ("mutualistic_prey", "two-regime-extinct", {"b1": -1}, "x z"),
        ("mutualistic_prey", "two-regime-permanent", {"c3": 0}, "x y z"),
        ("allee_food_chain", "A4", {"K": 0.5}, "x y z"),
        ("allee_food_chain", "A6", {"delta": 1.5}, "x y z"),
        ("allee_food_chain", "A6", {"h": -0.1}, "x y z"),
        ("grassland_competition", "A4", {"a12": -1}, "x y"),
        ("grassland_competition", "A4", {"b22": 1.5}, "x y"),
        ("grassland_competition", "A4", {"beta1": [0.1, 1, 3]}, "x y"),
        ("delay_food_chain", "case-1", {"a23": 1}, "x1 x2 x3"),
        ("delay_food_chain", "case-4", {"r2": -1}, "x1 x2 x3"),
        ("delay_food_chain", "case-1", {"a21": [0.4, 0.1]}, "x1 x2 x3"),
        ("delay_food_chain", "case-1", {"mu12": [0.2, 0.1]}, "x1 x2 x3"),
    ],
)
def test_a_broken_hypothesis_takes_away_just_the_verdicts_that_need_it(
    name, scenario, changes, lost
):
    model = build(name, scenario)
    before, after = sw.thresholds(model), sw.thresholds(model.with_params(**changes))
    assert "undecided" not in {before.verdict(x) for x in lost.split()}
    for x in model.species:
        assert after.verdict(x) == ("undecided" if x in lost.split() else before.verdict(x))
    for x in lost.split():
        assert tuple(after.mean_bounds(x)) == (0, np.inf)


def test_a_carrying_capacity_that_switches_takes_away_the_verdicts():
    model = build("allee_food_chain").with_generator(SWITCHING)
    assert sw.thresholds(model.with_params(m1=[0.6, 0.3])).verdict("y") == "persistent"
    assert sw.thresholds(model.with_params(K=[5, 2])).verdict("y") == "undecided"


@pytest.mark.parametrize(
    ("name", "scenario", "verdicts"),
    [
        ("logistic", "extinct", "persistent"),
        ("refuge_habitat", "y-extinct", "undecided persistent persistent"),
        ("mutualistic_prey", "two-regime-extinct", "persistent persistent persistent"),
        ("allee_food_chain", "A6", "persistent persistent extinct"),
        ("grassland_competition", "A4", "extinct extinct"),
        ("delay_food_chain", "case-4", "persistent persistent persistent"),
    ],
)
def test_verdicts_survive_the_removal_of_all_noise(name, scenario, verdicts):
    model = build(name, scenario)
    quiet = {n: 0 for n in model.parameters if n.startswith("sigma") or n == "nu"}
    report = sw.thresholds(model.with_params(**quiet))
    assert [report.verdict(x) for x in model.species] == verdicts.split()


def at_random(name, rng):
    """Take a scenario, move a third of its sliders anywhere, and redraw its switching rates."""
    model = build(name, rng.choice(sw.models.CATALOGUE[name].scenarios).item())
    regimes = len(model.regimes)
    moved = {
        n: rng.uniform(*parameter.range, np.shape(parameter.value)).tolist()
        for n, parameter in model.parameters.items()
        if rng.random() < max(1 / 3, 2 / len(model.parameters))
    }
    if name == "allee_food_chain":
        # A longer-lived top predator outlasts the run, and holds y down until it has gone.
        moved["g3bar"] = rng.uniform(-3.5, 0.5)
    rates = rng.uniform(0.3, 4, (regimes, regimes))
    return model.with_params(**moved).with_generator(rates - np.diag(rates.sum(axis=1)))


def clear_verdicts(model, margin=0.03):
    """Return the verdicts whose margin is wide enough for a finite run to test."""
    report = sw.thresholds(model)
    verdicts = {x: report.verdict(x) for x in model.species if report.verdict(x) != "undecided"}
    return {
        x: verdict
        for x, verdict in verdicts.items()
        if abs(getattr(report.margins(x), verdict).value) > margin
    }


def contradictions(model, verdicts, paths=32):
    run = sw.simulate(model, 600, dt=0.01, paths=paths, seed=2, saves=3)
    for x, verdict in verdicts.items():
        slope, error = estimate(log_slope(run, x))
        # Written so that a NaN contradicts either verdict.
        dies, lasts = slope + SIGMAS * error < 0, slope + SIGMAS * error > -0.005
        if not (dies if verdict == "extinct" else lasts):
            yield f"{x} is proved {verdict}, but its slope is {slope} ± {error}"


@pytest.mark.filterwarnings("ignore::sdewidgets.SimulationWarning")
@pytest.mark.parametrize("name", ["logistic", *PAPERS])
def test_random_parameters_never_contradict_a_verdict(name):
    rng, seen = np.random.default_rng(3), Counter()
    for _ in range(400):
        model = at_random(name, rng)
        verdicts = clear_verdicts(model)
        if all(seen[verdict] >= 10 for verdict in verdicts.values()):
            continue
        seen.update(set(verdicts.values()))
        # A slope that a few paths leave in doubt is measured again with many.
        if list(contradictions(model, verdicts)):
            assert not list(contradictions(model, verdicts, paths=256)), model.to_dict()
    assert seen["extinct"] >= 10 and seen["persistent"] >= 10


def test_a_false_verdict_would_be_caught():
    model = build("refuge_habitat", "x-extinct")
    assert len(list(contradictions(model, {"x": "persistent", "y": "extinct"}))) == 2
