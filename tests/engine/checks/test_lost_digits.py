"""What floating point would lose is kept, or else reported."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import trapezoid

import sdewidgets as sw
from sdewidgets.engine import Settings, integrate

VOLES = sw.Model(
    "Voles",
    {"x": sw.Species("r - k*x", noise="sigma", initial=1.5)},
    {"r": [0.8, -0.2], "k": 0.5, "sigma": 0.3},
    switching=[[-1, 1], [2, -2]],
)


@pytest.mark.parametrize("after", [80, 80.01, 80.004, 99.999])
@pytest.mark.parametrize("power", [1, 2])
def test_an_average_after_a_boom_keeps_its_digits(after, power):
    model, schedule = VOLES.with_params(k=0, r=[1, -1]), [(0, 0), (45, 1)]
    run, dense = (
        sw.simulate(model, 100, paths=20, schedule=schedule, saves=saves) for saves in (501, 10_001)
    )
    first = int(after * 100 + 1e-6)
    values = dense["x"][:, first:] ** power
    steps = (values[:, 1:] + values[:, :-1]) / 2 if power == 1 else values[:, :-1]
    weights = np.diff(np.maximum(dense.t[first:], after))
    expected = np.average(steps, axis=1, weights=weights)
    np.testing.assert_allclose(run.time_average("x", after, power), expected, rtol=1e-7)


def test_an_average_of_a_negative_power_is_a_value_or_infinity():
    run = sw.simulate(VOLES.with_params(sigma=2), 500, paths=24, saves=50_001)
    overflows = run.log("x").min(axis=1) < -710
    assert 0 < overflows.sum() < 24
    for averages in (run.time_average("x", power=-1), run.time_average("x", 400.005, -1)):
        assert np.isposinf(averages[overflows]).all()
        assert not np.isnan(averages).any()
    safe = run.log("x").min(axis=1) > -700
    expected = trapezoid(1 / run["x"][safe], run.t) / 500
    assert run.running_average("x", -1)[safe, -1] == approx(expected, rel=0.2)


def test_a_root_of_a_negative_state_warns():
    run = sw.simulate(sw.Model("Walk", {"u": sw.Variable(0, noise=1)}), 1)
    with pytest.warns(sw.SimulationWarning, match=r"u\*\*0.5 has no value"):
        assert np.isnan(run.time_average("u", power=0.5)).all()


@pytest.mark.parametrize("saves", [2, 501])
def test_paths_rounded_onto_the_carrying_capacity_are_reported(saves):
    model = sw.models.allee_food_chain("A1").with_params(
        g1bar=-0.1, sigma1=1, beta1=0.05, g2bar=1.5
    )
    with pytest.warns(sw.SimulationWarning, match="'x' came so close to an equilibrium"):
        sw.simulate(model, 400, dt=0.04, paths=100, saves=saves)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_an_equilibrium_is_a_trap_only_if_it_was_reached_and_then_repels(unit):
    def warnings(start, turn):
        state = sw.Species("r*(1 - x/K)", initial="x0*K")
        model = VOLES.replace(
            states={"x": state}, parameters={"r": [1, -1], "K": unit, "x0": start}
        )
        return integrate(model, Settings(200, schedule=((0, 0), (turn, 1)))).warnings

    assert warnings(0.5, 50)
    assert not warnings(0.5, 190)
    assert not warnings(0.5, 10)


@pytest.mark.parametrize("method", ["log-euler", "milstein"])
def test_a_term_that_overflows_is_named_as_it_was_typed(method):
    huge = sw.models.logistic().with_params(sigma=1e300)
    with pytest.raises(ValueError, match=r"need sigma\*(\*2|sigma), .* Change sigma = 1e\+300"):
        sw.simulate(huge, 1, method=method)
