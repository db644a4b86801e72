"""The vector mathematics against NumPy's."""

import numba
import numpy as np
import pytest
from scipy import special

from sdewidgets.engine.simd import elementary
from sdewidgets.engine.simd.elementary import full_range_exp, quick_exps
from tests.engine.simd.lanes import mapped

SPECIAL = [0.0, -0.0, np.inf, -np.inf, np.nan, 5e-324, 2.2250738585072014e-308, 1.7e308, 1, -1]


def inputs():
    rng = np.random.default_rng(1)
    every_size = rng.integers(0, 2**64, 200_000, dtype=np.uint64).view(float)
    near_one = 1 + rng.normal(size=20_000) * 10.0 ** rng.uniform(-16, 0, 20_000)
    spans = [rng.uniform(-size, size, 100_000) for size in (1, 10, 760, 2e6)]
    quarter_turns = np.arange(1, 700_000, 7) * np.pi / 2
    return np.concatenate([every_size, near_one, *spans, quarter_turns, SPECIAL])


@pytest.mark.parametrize(
    ("name", "reference", "ulps"),
    [
        ("exp", np.exp, 2),
        ("log", np.log, 3),
        ("sin", np.sin, 3),
        ("cos", np.cos, 3),
        ("tanh", np.tanh, 8),
    ],
)
def test_within_a_few_ulp_over_the_whole_range(name, reference, ulps):
    x = inputs()
    with np.errstate(all="ignore"):
        got, expected = mapped(getattr(elementary, name), x), reference(x)
    finite = np.isfinite(expected)
    np.testing.assert_array_equal(got[~finite], expected[~finite])
    error = np.abs(got[finite] - expected[finite]) / np.spacing(np.abs(expected[finite]))
    assert error.max() <= ulps


def test_exact_values():
    assert mapped(elementary.exp, [0, -np.inf, -746]).tolist() == [1, 0, 0]
    assert mapped(elementary.log, [1, 0]).tolist() == [0, -np.inf]
    assert (mapped(elementary.sin, [0])[0], mapped(elementary.cos, [0])[0]) == (0, 1)


def test_exprel_does_not_cancel():
    x = np.append(-np.logspace(-300, 3, 2000), 0)
    np.testing.assert_allclose(mapped(elementary.exprel, x), special.exprel(x), rtol=2e-15)


@pytest.mark.parametrize("table", [True, False])
def test_the_quick_exponential_errs_less_than_its_exponent(monkeypatch, table):
    """Both forms are tried on every processor."""
    monkeypatch.setattr(elementary, "looks_up_in_registers", lambda: table)

    @numba.njit
    def second_of_two(x):
        return full_range_exp(x, quick_exps((-x, x))[1])

    x = np.append(inputs(), [-708, 708, -707.999, 707.999])
    with np.errstate(all="ignore"):
        got, expected = mapped(second_of_two, x), np.exp(x)
    ordinary = np.abs(x) < 708
    np.testing.assert_allclose(got[~ordinary], expected[~ordinary], rtol=5e-16, atol=1e-323)
    # Without a fused multiply-add, one product is rounded as the exponent itself was.
    error = np.abs(got[ordinary] / expected[ordinary] - 1)
    assert (error <= 2.0**-53 * (4 + 1.4 * np.abs(x[ordinary]))).all()
    assert mapped(second_of_two, [0.0]).tolist() == [1]
