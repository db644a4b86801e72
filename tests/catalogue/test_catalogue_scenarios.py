"""All 26 scenarios against a separate plain implementation."""

import numpy as np
import pytest

import sdewidgets as sw
from tests.catalogue.expected import (
    AFTER,
    DT,
    EXPECTED,
    assert_agrees,
    build,
    each_paper,
    each_scenario,
    estimate,
    log_slope,
    long_run,
)


@each_paper
def test_the_scenarios_are_those_expected_in_order(name):
    assert sw.models.CATALOGUE[name].scenarios == tuple(EXPECTED[name])


@each_scenario
def test_parameters_generator_and_start(name, scenario):
    model, expected = build(name, scenario), EXPECTED[name][scenario]
    assert set(model.parameters) == set(expected["parameters"])
    for parameter, values in expected["parameters"].items():
        assert np.all(model.values[parameter] == np.asarray(values)), parameter
    assert np.array_equal(model.generator, expected["generator"] or [[0]])
    assert list(model.states) == list(expected["initial"])
    for state, start in expected["initial"].items():
        if start in expected["parameters"]:
            assert model.start[state] == expected["parameters"][start]
        elif isinstance(start, str):
            assert model.states[state].initial == start
        else:
            assert model.start[state] == start


@each_scenario
def test_criteria_and_verdicts(name, scenario):
    report, expected = sw.thresholds(build(name, scenario)), EXPECTED[name][scenario]
    values = {criterion: report[criterion].value for criterion in report}
    assert values == pytest.approx(expected["criteria"], abs=1e-6)
    assert {x: report.verdict(x) for x in expected["verdicts"]} == expected["verdicts"]


@each_scenario
def test_time_averages(name, scenario):
    run = long_run(name, scenario)
    for x, expected in EXPECTED[name][scenario]["time_average"].items():
        # Five significant figures were kept, and a vanishing average was written as zero.
        rounding = 5e-5 * expected[0] + 1e-15
        assert_agrees(estimate(run.time_average(x, after=AFTER)), expected, rounding, x)


@each_scenario
def test_decay_rates(name, scenario):
    run = long_run(name, scenario)
    assert run.t[1] == pytest.approx(AFTER)
    for x, expected in EXPECTED[name][scenario]["log_slope"].items():
        assert_agrees(estimate(log_slope(run, x)), expected, 5e-5 * abs(expected[0]), x)


@each_scenario
def test_invasion_rates(name, scenario):
    model = build(name, scenario)
    for x, expected in EXPECTED[name][scenario]["invasion_rate"].items():
        rate = sw.invasion_rate(model, x, t_end=1000, dt=DT, paths=64, seed=1)
        if expected is None:
            assert rate.outcome == "not settled", x
        else:
            assert_agrees((rate.value, rate.stderr), expected, 5e-6, x)
