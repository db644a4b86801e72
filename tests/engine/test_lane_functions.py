"""The vector mathematics and random numbers, called through small compiled loops."""

import numba
import numpy as np
import pytest
from scipy import special, stats

import sdewidgets as sw
from sdewidgets.engine.layout import LANES
from sdewidgets.engine.simd import elementary
from sdewidgets.engine.simd.lanes import floats_at, load, splat, store
from sdewidgets.engine.simd.philox import counting, normal_pair, philox, radius_squared, uniform
from tests.engine.sampling import assert_mean

SPECIAL = [0.0, -0.0, np.inf, -np.inf, np.nan, 5e-324, 2.2250738585072014e-308, 1.7e308, 1, -1]


def mapped(function, x):
    @numba.njit
    def loop(address, rows):
        for row in range(rows):
            store(floats_at(address), row, function(load(floats_at(address), row)))

    values = np.resize(np.asarray(x, dtype=float), -(-len(x) // LANES) * LANES)
    loop(values.ctypes.data, len(values) // LANES)
    return values[: len(x)]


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


@numba.njit
def philox_words(address, key, position, path, stream):
    low, high = philox(key, counting(position, 0), counting(path, 0), stream)
    store(floats_at(address), 0, low)
    store(floats_at(address), 1, high)


# The known-answer vectors of Random123, for Philox4x32-10: counter, key and result.
@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [
        ([0] * 4, [0] * 2, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
        ([0xFFFFFFFF] * 4, [0xFFFFFFFF] * 2, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
        (
            [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
            [0xA4093822, 0x299F31D0],
            [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
        ),
    ],
)
def test_philox_matches_its_published_vectors(counter, key, expected):
    def joined(words):
        return np.array(words, dtype=np.uint32).view(np.int64)[0]

    out = np.zeros((2, LANES))
    philox_words(out.ctypes.data, joined(key), joined(counter[:2]), counter[2], counter[3])
    assert np.ascontiguousarray(out.T).view(np.uint32).tolist() == [expected] * LANES


def test_extreme_bits_give_finite_numbers():
    extremes = np.array([0, 2**64 - 1], dtype=np.uint64).view(float)
    assert mapped(uniform, extremes).tolist() == [2.0**-53, 1 - 2.0**-53]

    @numba.njit
    def squared_radius(random):
        first, second = normal_pair(random, radius_squared(random, splat(1.0)))
        return first * first + second * second

    np.testing.assert_allclose(
        mapped(squared_radius, extremes), [82 * np.log(2), 2.0**-40], rtol=1e-9
    )


def normals(seed):
    """The driver's own increments, as sources × paths × steps."""
    model = sw.Model("Noise", {name: sw.Variable(0, noise=1) for name in "uv"})
    run = sw.simulate(model, 1000, dt=1, paths=1024, saves=1001, seed=seed)
    return np.diff([run["u"], run["v"]])


def test_normals_have_the_right_law_and_tails():
    z = np.concatenate([normals(seed).ravel() for seed in range(3)])
    assert stats.kstest(z[:1_000_000], "norm").pvalue > 1e-3
    for moment, expected in [(z, 0), (z * z, 1), (z * z * z, 0), ((z * z) ** 2, 3)]:
        assert_mean(moment, expected)
    for level in (2, 3, 4, 4.5):
        assert_mean(z > level, stats.norm.sf(level))
        assert_mean(z < -level, stats.norm.sf(level))


def test_normals_are_independent_across_steps_paths_sources_and_seeds():
    z = normals(1)
    pairs = [(z[..., lag:], z[..., :-lag]) for lag in (1, 2, 3, 4, 32)]
    pairs += [(z[:, lag:], z[:, :-lag]) for lag in (1, LANES)]
    pairs += [(z[0], z[1]), (z, normals(2)), (z, normals(1 + 2**32))]
    for a, b in pairs:
        assert_mean(a * b, 0)
        assert_mean(a**2 * b**2, 1)
