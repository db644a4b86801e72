"""Generated kernels compute what the text says, also where species have underflowed."""

import numpy as np
import pytest

import sdewidgets as sw
from sdewidgets.engine import RARE_LOG, Settings, integrate
from sdewidgets.engine.codegen import plan

pytestmark = pytest.mark.filterwarnings("ignore:dt =")

FORMULAS = {
    "a - x - (y - b)*-3 + -(-x)": lambda x, y, a, b: a - x + (y - b) * 3 + x,
    "a/x/b*y/(2/y)": lambda x, y, a, b: a / x / b * y * y / 2,
    "x**a + x**-3 + x**0 + y**0.5 + 2**x": lambda x, y, a, b: x**a + x**-3 + 1 + y**0.5 + 2**x,
    "(x - 5)**b + (x + y)**a - x**2": lambda x, y, a, b: (x - 5) ** b + (x + y) ** a - x**2,
    "log(x) + log(x + y) + sqrt(y)": lambda x, y, a, b: np.log(x * (x + y)) + np.sqrt(y),
    "sin(x)*cos(y) - tanh(x - y)": lambda x, y, a, b: np.sin(x) * np.cos(y) - np.tanh(x - y),
    "abs(x - y) + min(x, y, a) - max(x, y)": lambda x, y, a, b: min(x, y, a) - min(x, y),
    "exp(-pi*x)/(1 + a*y)": lambda x, y, a, b: np.exp(-np.pi * x) / (1 + a * y),
}


def probe(formulas, growth=(0, 0)):
    """Two species, and a variable that integrates each formula."""
    states = {"x": sw.Species(growth[0]), "y": sw.Species(growth[1])}
    states |= {f"f{i}": sw.Variable(text) for i, text in enumerate(formulas)}
    return sw.Model("Probe", states, {"a": 1.3, "b": 3})


@pytest.mark.parametrize("method", ["log-euler", "euler"])
def test_every_operation(method):
    # The smallest starts go through the careful arithmetic for tiny species.
    for x, y in [(0.7, 2.1), (3.0, 0.2), (1e-9, 0.5), (2e-10, 3e-10)]:
        run = sw.simulate(probe(FORMULAS).with_initial(x=x, y=y), 1, dt=1, method=method)
        for i, (text, by_hand) in enumerate(FORMULAS.items()):
            assert run[f"f{i}"][0, 1] == pytest.approx(by_hand(x, y, 1.3, 3), rel=1e-12), text


# Each with its limit when x and y vanish and y = 2x.
RATIOS = {
    "x*y/(x**2 + b*y**2)": 2 / 13,
    "1/(1 + b*(y/x)**2)": 1 / 13,
    "x**a/(x**a + y**a)": 1 / (1 + 2**1.3),
    "y*x**-1": 2,
    "x/sqrt(x*x + y*y)": 5**-0.5,
    "log(y/x) + log(x + y) - log(x)": np.log(6),
    "x/(x + (b - 3))": 1,
    "min(x, y)/max(x, y) + abs(x - y)/y": 1,
    "(1 - exp(-b*x))/y + (exp(x) - 1)/x": 2.5,
    "sin(x)/tanh(y) + log(1 + x)/y": 1,
    "exp(-y/x)*cos(x/y)": np.exp(-2) * np.cos(0.5),
}


def test_ratios_of_vanishing_species_stay_right():
    run = sw.simulate(probe(RATIOS, (-10, -10)).with_initial(y=2), 300, dt=0.1, saves=4)
    assert run.log("x")[0, -1] == pytest.approx(-3000)
    for i, (text, limit) in enumerate(RATIOS.items()):
        assert np.diff(run[f"f{i}"][0])[1:] / 100 == pytest.approx([limit] * 2, rel=1e-8), text


@pytest.mark.parametrize(
    ("text", "limit"), [("x/(x + y)", 1 / 3), ("(x*y)**0.005/(x**0.01 + y**0.01)", 0.499997)]
)
def test_a_ratio_stays_right_with_no_other_to_call_for_care(text, limit):
    run = sw.simulate(probe([text], (-10, -10)).with_initial(y=2), 90, dt=0.1, saves=4)
    assert np.diff(run["f0"][0]) / 30 == pytest.approx([limit] * 3, rel=1e-6)


def test_a_rare_species_is_absent_for_the_others():
    model = sw.Model(
        "Pair",
        {"x": sw.Species("3 - past - y*x/(x + y) - y"), "y": sw.Species("1 - y - x - past")},
        delays={"past": sw.Delay("x", 1)},
    )
    run = integrate(model, Settings(10), rare="x")
    assert np.all(run["y"] == 1)
    assert run.log("x")[0, -1] - RARE_LOG == pytest.approx(20, rel=1e-7)


def test_a_ratio_with_an_underflowed_past_is_not_silent():
    states = {"x": sw.Species("past/x - 30")}
    model = sw.Model("Recruits", states, delays={"past": sw.Delay("x", 0.01)})
    with pytest.warns(sw.SimulationWarning, match="ratio with 'past' may be wrong"):
        sw.simulate(model, 40)


def test_the_same_states_in_another_order_get_their_own_kernel():
    states = {"u": sw.Variable(1), "v": sw.Variable(2)}
    for order in ("uv", "vu"):
        run = sw.simulate(sw.Model("m", {name: states[name] for name in order}), 1)
        assert [run["u"][0, -1], run["v"][0, -1]] == pytest.approx([1, 2])


def test_no_name_or_number_of_a_model_reaches_its_kernel():
    def source(name, value):
        model = sw.Model(name, {name: sw.Species(f"load - {name}", label=name)}, {"load": value})
        return plan(model.equations, "log-euler").source

    assert source("exec", 1) == source("state", 2.5)
