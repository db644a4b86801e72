"""Ratios of species that have all fallen far below the smallest number a computer can hold."""

import numpy as np
import pytest

import sdewidgets as sw
from tests.catalogue.expected import (
    EXPECTED,
    assert_agrees,
    build,
    estimate,
    log_slope,
    long_run,
    simulate_long,
)

CASE = EXPECTED["mutualistic_prey"]["two-regime-extinct"]


def typed_by_a_user():
    growth = {
        "x": "a1 + b1*y/(k1 + y) - c1*x - (e1*x*z)/(x**2 + f1*z**2)",
        "y": "a2 + b2*x/(k2 + x) - c2*y - (e2*y*z)/(y*y + f2*z*z)",
        "z": "-a3 + (e3*x**2)/(x**2 + f1*z**2) + (e4*y**2)/(y**2 + f2*z**2) - c3*z",
    }
    states = {
        x: sw.Species(growth[x], noise={"B": f"sigma{i}"}, initial=CASE["initial"][x])
        for i, x in enumerate(growth, 1)
    }
    return sw.Model("Typed", states, CASE["parameters"], switching=CASE["generator"])


@pytest.mark.parametrize("typed", [False, True], ids=["catalogue", "typed"])
def test_all_three_decay_at_the_right_rates_to_the_end(typed):
    run = (
        simulate_long(typed_by_a_user())
        if typed
        else long_run("mutualistic_prey", "two-regime-extinct")
    )
    assert not run.failures
    assert np.median(run.log("x")[:, -1]) < -2900
    for x in "xyz":
        assert np.isfinite(run.log(x)).all() and np.isfinite(run[x]).all()
        assert_agrees(estimate(log_slope(run, x)), CASE["log_slope"][x], what=x)


def test_a_rate_among_dying_residents_is_no_verdict():
    model = build("mutualistic_prey", "two-regime-extinct")
    rate = sw.invasion_rate(model, "z")
    assert sw.thresholds(model).verdict("z") == "extinct"
    assert rate.value == pytest.approx(3.5, abs=0.1)
    assert rate.outcome == "not settled"
