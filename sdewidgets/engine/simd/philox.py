"""Random numbers as a pure function of a seed and a counter.

Philox4x32-10, from Salmon, Moraes, Dror and Shaw (2011), *Parallel random numbers: as easy as
1, 2, 3*. The key is the seed. The counter's words are a position (two words), the path and the
stream, so no two paths or sources ever share a number.
"""

from __future__ import annotations

import math

from llvmlite import ir
from numba import types

from ..layout import LANES
from .elementary import ONE_BITS, log_of_ordinary, sincos_of_small
from .lanes import lanes, primitive, words
from .vector import WORDS, Vector, broadcast

_LOW = 2**32 - 1
_MULTIPLIERS = 0xD2511F53, 0xCD9E8D57
_KEY_STEPS = 0x9E3779B9, 0xBB67AE85
_PAIR = types.UniTuple(lanes, 2)


@primitive(words, types.int64, types.int64)
def counting(first: Vector, step: Vector) -> Vector:
    """first, first + step, ... across the lanes."""
    builder = first.builder
    index = Vector(builder, ir.Constant(WORDS, list(range(LANES))))
    return broadcast(builder, first.value) + index * broadcast(builder, step.value)


@primitive(_PAIR, types.int64, words, words, types.int64)
def philox(seed: Vector, position: Vector, path: Vector, stream: Vector) -> tuple[Vector, Vector]:
    """128 random bits a lane, as two 64-bit words that travel in float lanes."""
    key = broadcast(seed.builder, seed.value)
    k0, k1 = key, key >> 32
    c0, c1, c2, c3 = position, position >> 32, path, broadcast(seed.builder, stream.value)
    # Each word lives in the low half of 64 bits; the high half may hold anything.
    for _ in range(10):
        p0, p1 = (c0 & _LOW) * _MULTIPLIERS[0], (c2 & _LOW) * _MULTIPLIERS[1]
        c0, c1, c2, c3 = (p1 >> 32) ^ c1 ^ k0, p1, (p0 >> 32) ^ c3 ^ k1, p0
        k0, k1 = k0 + _KEY_STEPS[0], k1 + _KEY_STEPS[1]
    return ((c0 & _LOW) | (c1 << 32)).floats, ((c2 & _LOW) | (c3 << 32)).floats


def _fraction(bits: Vector, count: int) -> Vector:
    """The low `count` bits as the midpoint of one of 2^count equal parts of (0, 1)."""
    mantissa = (bits << (52 - count)) & (2**52 - 1)
    return (mantissa | ONE_BITS).floats - (1 - 2.0 ** -(count + 1))


@primitive(lanes, lanes)
def uniform(random: Vector) -> Vector:
    """Uniform on (0, 1), never at either end."""
    return _fraction(random.bits, 52)


@primitive(lanes, lanes)
def exponential(random: Vector) -> Vector:
    return -log_of_ordinary(uniform(random))


@primitive(lanes, lanes, lanes)
def radius_squared(random: Vector, variance: Vector) -> Vector:
    """For `normal_pair`, from the low 40 bits. The radius reaches 7.5 standard deviations."""
    return log_of_ordinary(_fraction(random.bits, 40)) * (variance * -2)


@primitive(_PAIR, lanes, lanes)
def normal_pair(random: Vector, squared: Vector) -> tuple[Vector, Vector]:
    """Two independent normals by Box and Muller's method, given their `radius_squared`.

    22 bits pick an angle within a quarter turn, and the top two pick the quarter.
    """
    bits = random.bits
    radius = squared.intrinsic("sqrt")
    signed = (radius.bits ^ ((bits >> 62) << 63)).floats
    sine, cosine = sincos_of_small(_fraction(bits >> 40, 22) * (math.pi / 2) - math.pi / 4)
    swap = bits < 0
    return signed * swap.choose(sine, cosine), signed * swap.choose(cosine, sine)
