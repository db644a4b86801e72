"""Forcings and delay kernels are judged wherever their features fall."""

import warnings

import numpy as np
import pytest
from pytest import approx

import sdewidgets as sw
from tests.engine.checks.test_step import cured, run

PULSES = {
    "bell": "exp(-((t - date)/w)**2)/(w*sqrt(pi))",
    "two edges": "(tanh((t - date + w)/w*4) - tanh((t - date - w)/w*4))/(4*w)",
    "cap": "max(0, 1 - ((t - date)/w)**2)*0.75/w",
    "yearly": "exp(-(sin(pi*(t - date))/(pi*w))**2)/(w*sqrt(pi))",
}


def culled(shape):
    state = sw.Species("0.2*sin(t) - h*cull")
    parameters = {"date": 0.5, "w": 1 / 730, "h": 0.7}
    return sw.Model("Cull", {"x": state}, parameters, definitions={"cull": PULSES[shape]})


@pytest.mark.parametrize("shape", PULSES)
@pytest.mark.parametrize("date", [0.5, 0.505, 6.5031])
def test_a_brief_pulse_is_found_on_the_grid_and_off_it(shape, date):
    coarse = run(culled(shape).with_params(date=date), 10, saves=2)
    first = date % 1 if shape == "yearly" else date
    assert coarse.step_faults[0][:3] == ("x", "forcing", approx(first, abs=0.015))
    truth = 0.2 * (1 - np.cos(10)) - 0.7 * (10 if shape == "yearly" else 1)
    assert cured(coarse).log("x")[0, -1] == approx(truth, abs=0.01)


@pytest.mark.parametrize("changes", [{"w": 0.1}, {"h": 0}, {"h": 1e-6}, {"date": 10.5}])
def test_a_pulse_that_is_wide_or_of_no_account_is_no_fault(changes):
    assert not run(culled("bell").with_params(**changes), 10).warnings


def test_pulses_too_small_to_matter_alone_add_up():
    assert run(culled("yearly").with_params(h=0.02, date=0.505), 50).step_faults


def test_a_pulse_is_found_in_a_regime_that_can_be_reached_and_no_other():
    parameters = {"date": 0.505, "w": 1e-4, "h": [0, 0.7]}
    model = culled("bell").replace(parameters=parameters, switching=[[-0.1, 0.1], [1, -1]])
    assert run(model, 10, paths=100).step_faults
    assert not run(model, 10, schedule=[(0, 0), (2, 1)]).warnings
    assert not run(model.with_generator([[0, 0], [1, -1]]), 10).warnings


def test_a_burst_of_noise_between_steps_is_found():
    state = sw.Variable(0, "0.1 + 100*exp(-((t - 3.005)/1e-3)**2)")
    coarse = run(sw.Model("Burst", {"u": state}), 5, paths=400, saves=2)
    assert coarse.step_faults[0].time == approx(3)
    variance = 0.05 + 1e-3 * (20 * np.sqrt(np.pi) + 1e4 * np.sqrt(np.pi / 2))
    assert cured(coarse)["u"][:, -1].var() == approx(variance, rel=4 * np.sqrt(2 / 400))


def test_a_season_with_the_period_of_the_step_is_found():
    model = sw.Model("Season", {"u": sw.Variable("sin(2*pi*t)")})
    assert cured(run(model, 30, dt=1))["u"].max() == approx(1 / np.pi, rel=0.02)


def test_a_sharp_change_of_policy_is_no_fault():
    model = sw.Model("Policy", {"x": sw.Species("1 + 1/(1 + exp(-(t - 3.003)/1e-6)) - x")})
    assert not run(model, 10).warnings


@pytest.mark.parametrize(
    ("kernel", "mean_lag"),
    [
        ("a*a*(-s)*exp(a*s)", lambda a: 2 / a),
        ("a*exp(-(a*(s + 0.4237))**2)/sqrt(pi)", lambda a: 0.4237),
        ("0.5 + 0.5*a*exp(a*s)", lambda a: 0.25 + 0.5 / a),
    ],
)
@pytest.mark.parametrize("a", [200, 1e4, 1e8])
def test_a_narrow_kernel_has_its_weight_in_its_place(kernel, mean_lag, a):
    """With x = t, the delay gives weight × (t - mean lag)."""
    states = {"x": sw.Variable(1, initial="t"), "u": sw.Variable("D")}
    model = sw.Model("Narrow", states, {"a": a}, delays={"D": sw.Delay("x", 1, kernel)})
    result = run(model, 2)
    delayed = np.diff(result["u"][0]) / result.dt
    assert delayed == approx(result.t[:-1] - mean_lag(a), abs=2e-4)
    assert not result.warnings


def test_a_pulse_that_only_one_path_feels_is_found():
    model = culled("bell").with_params(date=0.505, w=1e-3)
    with pytest.warns(sw.SimulationWarning, match="a term in t"):
        coarse = sw.simulate(model, 1, paths=20, per_path={"h": [0] * 19 + [0.7]})
    assert cured(coarse).log("x")[19, -1] == approx(0.2 * (1 - np.cos(1)) - 0.7, abs=0.01)


@pytest.mark.parametrize("date", [0.5, 0.505])
def test_the_average_of_a_definition_answers_for_its_pulse(date):
    model = culled("bell").with_params(date=date, h=0)
    with pytest.warns(sw.SimulationWarning, match="the average of 'cull'") as caught:
        run(model, 2).time_average("cull")
    dt = float(str(caught[0].message).rpartition("dt=")[2].rstrip("."))
    with warnings.catch_warnings(action="error"):
        assert run(model, 2, dt=dt).time_average("cull") == approx(0.5, rel=0.01)
        assert run(model.with_params(w=0.1), 2).time_average("cull") == approx(0.5, rel=0.01)
