"""The generators against their published outputs, and the normals against their law."""

import numba
import numpy as np
import pytest
from scipy import stats

import sdewidgets as sw
from sdewidgets.engine.layout import GROUPS, LANES
from sdewidgets.engine.simd.generators import counting, philox, xoroshiro
from sdewidgets.engine.simd.lanes import floats_at, splat, store
from sdewidgets.engine.simd.variates import normal_pair, radius_squared, uniform
from tests.engine.sampling import assert_mean
from tests.engine.simd.lanes import mapped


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


def test_xoroshiro_matches_its_reference_implementation():
    @numba.njit
    def draw(address):
        store(floats_at(address), 2, xoroshiro(floats_at(address), 0))

    memory, words = np.array([[1] * LANES, [2] * LANES, [0] * LANES], dtype=np.uint64), []
    for _ in range(4):
        draw(memory.ctypes.data)
        words.append(memory[2].tolist())
    expected = [393217, 669327710093319, 1732421326133921491, 11394790081659126983]
    assert words == [[word] * LANES for word in expected]


def test_a_uniform_is_never_at_either_end():
    extremes = np.array([0, 2**64 - 1], dtype=np.uint64).view(float)
    assert mapped(uniform, extremes).tolist() == [2.0**-53, 1 - 2.0**-53]


def test_normals_are_box_and_mullers():
    @numba.njit
    def first(random):
        return normal_pair(random, radius_squared(random, splat(4.0)))[0]

    @numba.njit
    def second(random):
        return normal_pair(random, radius_squared(random, splat(4.0)))[1]

    bits = np.random.default_rng(1).integers(0, 2**64, 200_000, dtype=np.uint64)
    near_ends = np.arange(2000, dtype=np.uint64) ** 3
    bits = np.concatenate([bits, near_ends, ~near_ends])
    got = (mapped(first, bits.view(float)) + 1j * mapped(second, bits.view(float))) / 2
    u, half_turns = (bits % 2**40 + 0.5) / 2**40, ((bits >> 40) + 0.5) / 2**23 - 0.5
    np.testing.assert_allclose(np.abs(got) ** 2, -2 * np.log(u), rtol=1e-9, atol=1e-10)
    np.testing.assert_allclose(got / np.abs(got), np.exp(1j * np.pi * half_turns), atol=5e-10)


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
    pairs += [(z[:, lag:], z[:, :-lag]) for lag in (1, LANES, GROUPS * LANES)]
    pairs += [(z[0], z[1]), (z, normals(2)), (z, normals(1 + 2**32))]
    for a, b in pairs:
        assert_mean(a * b, 0)
        assert_mean(a**2 * b**2, 1)
