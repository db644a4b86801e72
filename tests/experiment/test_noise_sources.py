"""Which parameters the noise controls find in compartments and events."""

import math

import pytest

import sdewidgets as sw
from sdewidgets.experiment.keys import apply_key
from sdewidgets.experiment.noise_sources import (
    noise_only,
    noise_parameters,
    scaling_parameters,
    silenced,
)

VALUES = {"s": 0.3, "w": 0.2, "rho": 0.5, "nu": 2, "m": -0.2, "h": 0.5, "v": 0.1}
EVENTS = {
    "storm": sw.Event({"x": "x*(exp(z) - 1)"}, rate="nu", draws={"z": "normal(m, 0.5)"}),
    "cull": sw.Event({"x": "-h*x"}, every=1),
}


def model(*noises, **more):
    pairs = zip("xy", noises, strict=False)
    states = {n: sw.Compartment(f"{n} - {n}^2", noise, initial=1) for n, noise in pairs}
    return sw.Model("m", states, VALUES, **more)


def test_events_at_a_rate_and_all_draws_count_as_jumps():
    stock = sw.Event({"x": "z"}, at=1, draws={"z": "exponential(v)"})
    found = noise_parameters(model("s*x", events=EVENTS | {"stock": stock}))
    assert found == {"white": {"s": "x"}, "jumps": {"nu": "x", "m": "x", "v": "x"}}
    assert noise_parameters(model(None, events={"cull": EVENTS["cull"]})) == {}


@pytest.mark.parametrize(
    ("noises", "more", "scaled"),
    [
        (["s*x", "w*sqrt(y)"], {}, ["s", "w"]),
        ([{"B": "s*x"}, {"B": "w*rho*y", "C": "w*sqrt(1 - rho^2)*y"}], {}, ["s", "w"]),
        (["s*x^rho"], {}, ["s"]),
        (["sqrt(s*x)"], {}, []),
        (["h*x"], {"events": EVENTS}, []),
        (["nu*x"], {"jumps": sw.Jumps("nu")}, []),
        (["s*x"], {"switching": [["-s", "s"], [1, -1]]}, []),
    ],
)
def test_the_master_scales_the_white_noise_and_nothing_else(noises, more, scaled):
    assert scaling_parameters(model(*noises, **more), "white") == scaled


@pytest.mark.parametrize(
    ("muted", "growth"),
    [((), 0.555), (["white"], 0.6), (["jumps"], 0.955), (["white", "jumps"], 1)],
)
def test_what_is_proved_follows_the_switches(muted, growth):
    report = sw.thresholds(silenced(model("s*x", events=EVENTS), muted))
    assert report["growth"].value == pytest.approx(growth + math.log(0.5))


def test_keys_reach_rates_of_switching_that_are_text():
    first = model("s*x", switching=[["-nu*s", "nu*s"], [1, -1]])
    faster = apply_key(first, first, "switching_speed", 3)
    assert apply_key(faster, first, "nu*", 2).generator[:, 0] == pytest.approx([-3.6, 3])


@pytest.mark.parametrize(
    ("drift", "noise", "listed", "only"),
    [
        ("-h*x/nu", "s*x/nu", ["s"], ["s"]),
        ("-x", "s*x/nu", ["s"], ["s"]),
        ("-h*x", "s*h*x", ["s"], ["s"]),
        ("-x", "s*x^rho", ["s", "rho"], ["s", "rho"]),
        ("-x", "sqrt(x/nu)", ["nu"], ["nu"]),
        ("(h - v)*x", "sqrt((h + v)*x)", [], []),
        ("x*s^2/2 - x/nu", "s*x/nu", ["s"], []),
    ],
)
def test_a_size_or_a_rate_in_a_noise_term_is_not_an_intensity(drift, noise, listed, only):
    typed = sw.Model("m", {"x": sw.Compartment(drift, noise, initial=1)}, VALUES)
    assert list(noise_parameters(typed)["white"]) == listed
    assert noise_only(typed) == set(only)


def test_the_rates_of_births_and_deaths_are_among_the_parameters():
    assert noise_only(sw.models.births_and_deaths()) == set()
    assert noise_only(model("s*x", events=EVENTS)) == {"s", "nu", "m"}
