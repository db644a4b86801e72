"""Near zero a compartment's step is right, or the run says that it is not."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import invgamma

import sdewidgets as sw
from tests.engine.checks.test_step import cured, run
from tests.engine.sampling import assert_mean


@pytest.mark.parametrize(("a", "s"), [(0.01, 1), (0.1, 2)])
def test_noise_that_empties_parts_of_a_constant_total_moves_no_mean(a, s):
    """Wright and Fisher's noise, on a linear drift whose equilibrium is then the mean."""
    xy, yz, zx = "s*sqrt(x*y)", "s*sqrt(y*z)", "s*sqrt(z*x)"
    states = {
        "x": sw.Compartment("z - a*x", {"A": f"-{xy}", "C": zx}, initial=1),
        "y": sw.Compartment("a*x - y", {"A": xy, "B": f"-{yz}"}),
        "z": sw.Compartment("y - z", {"B": yz, "C": f"-{zx}"}),
    }
    result = run(sw.Model("Three types", states, {"a": a, "s": s}), 30, paths=2000, saves=31)
    values = np.array([result[name] for name in states])
    assert values.min() == 0
    assert values.sum(axis=0) == approx(1, abs=1e-12)
    for name in "yz":
        assert_mean(result.time_average(name, after=10), a / (1 + 2 * a))


def test_noise_per_head_that_outruns_an_inflow_is_noticed():
    model = sw.Model("Fed", {"x": sw.Compartment("1 - x", "s*x", initial=1)}, {"s": 15})
    median = invgamma(1 + 2 / 15**2, scale=2 / 15**2).median()
    coarse = run(model, 2, paths=64)
    assert np.median(coarse["x"][:, 100:]) < 0.7 * median
    assert np.median(cured(coarse)["x"][:, 100:]) == approx(median, rel=0.1)
    assert not run(model.with_params(s=3), 2, paths=64).warnings
