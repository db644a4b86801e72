"""With random parameters, no derived verdict is contradicted by the paths."""

import numpy as np
import pytest

import sdewidgets as sw
from sdewidgets import Event

pytestmark = pytest.mark.filterwarnings("ignore::sdewidgets.SimulationWarning")

SPANS = {
    **{"r": (-0.5, 2.5), "k": (0.2, 2), "s": (0, 0.8), "h": (-0.3, 0.8), "closed": (-0.5, 1.5)},
    **{"nu": (-0.3, 1.5), "a": (0, 2), "m": (-0.6, 0.3), "w": (0, 0.5), "q": (0.5, 3)},
}
EVERYTHING = sw.Model(
    "Storms, shocks, a harvest and a closed season",
    {"x": sw.Compartment("x*(r - k*x - q*(t % 1 < closed)/4)", "s*x", initial=1)},
    dict.fromkeys(SPANS, 0.5) | {"period": 1},
    switching=[["-q", "q"], [1, -1]],
    events={
        "storm": Event({"x": "-z*x"}, rate="nu + a*sin(2*pi*t)", draws={"z": "uniform(0, w)"}),
        "shock": Event(
            {"x": "x*(exp(z) - 1)"}, rate="a", draws={"z": "normal(m, w)"}, compensated=True
        ),
        "cull": Event({"x": "-h*x*(t > 3)"}, every="period", first=0.25),
        "release": Event({"x": "x"}, at=[1, 2]),
    },
)


def test_growth_is_the_slope_of_the_logarithm_and_decides_the_fate():
    rng, verdicts, scores = np.random.default_rng(3), [], []
    for seed in range(16):
        values = {name: rng.uniform(*span, size=2) for name, span in SPANS.items()}
        model = EVERYTHING.with_params(**values, period=rng.choice([0.5, 1, 2]))
        report = sw.thresholds(model)
        growth = report["growth"].value
        verdicts.append(report.verdict("x"))
        assert verdicts[-1] == ("persistent" if growth > 0 else "extinct")

        free = sw.simulate(model.with_params(k=0), 110, paths=128, saves=12, seed=seed).log("x")
        slopes = (free[:, -1] - free[:, 1]) / 100
        scores.append((slopes.mean() - growth) / (slopes.std(ddof=1) / np.sqrt(128)))
        if abs(growth) > 0.15:
            ends = sw.simulate(model, 200, paths=16, saves=2, seed=seed).log("x")[:, -1]
            assert (np.median(ends) > -12) == (verdicts[-1] == "persistent")
    assert np.abs(scores).max() < 4 and abs(np.mean(scores)) < 4 / np.sqrt(len(scores))
    assert min(verdicts.count("persistent"), verdicts.count("extinct")) >= 3


def test_individuals_that_are_always_lost_are_lost():
    herd = sw.Model(
        "m",
        {"n": sw.Compartment(0, initial=3)},
        dict.fromkeys(("b", "c", "d", "arrivals"), 1),
        events={
            "birth": Event({"n": 1}, rate="arrivals + b*n*(1 - c*n)"),
            "death": Event({"n": -1}, rate="d*n"),
        },
    )
    rng, proved = np.random.default_rng(4), 0
    for seed in range(24):
        model = herd.with_params(
            b=rng.uniform(0, 2),
            c=rng.uniform(0.15, 0.5),
            d=rng.choice([0, 1, 1.5, 2]),
            arrivals=0.5 * (seed % 3 == 0),
        )
        left = sw.simulate(model, 1000, dt=1, paths=32, saves=2, seed=seed)["n"][:, -1]
        assert sw.thresholds(model).always_lost("n") == (left == 0).all()
        proved += (left == 0).all()
    assert 6 <= proved <= 18
