"""Elementary functions on lanes, within a few ulp and without a table or a library call.

Each reduces its argument to a short interval, where a Taylor series, economised by Chebyshev
polynomials, is exact to rounding.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import Decimal
from functools import cache
from typing import Any

from numpy.polynomial import Chebyshev, Polynomial

from .lanes import lanes, primitive
from .vector import Vector

# Adding this rounds to a whole number, and leaves that number in the low bits.
ROUNDER = 1.5 * 2**52
ONE_BITS = 1023 << 52


def _split(exact: str, parts: int) -> list[float]:
    """A constant as a sum of floats. All but the last are short, so their multiples are exact."""
    rest, pieces = Decimal(exact), []
    for _ in range(parts - 1):
        fraction, exponent = math.frexp(float(rest))
        pieces.append(math.ldexp(round(fraction * 2**30), exponent - 30))
        rest -= Decimal(pieces[-1])
    return [*pieces, float(rest)]


LN2 = _split("0.69314718055994530941723212145817656807550013436025525412068", 2)
HALF_PI = _split("1.57079632679489661923132169163975144209858469968755291048747", 4)

# Taylor coefficients, the interval, and the degree that is kept.
_SERIES: dict[str, tuple[Callable[[int], float], tuple[float, float], int]] = {
    "(exp(r) - 1)/r": (lambda n: 1 / math.factorial(n + 1), (-0.347, 0.347), 10),
    "(atanh(s) - s)/s³ in s²": (lambda n: 1 / (2 * n + 3), (0, 0.0295), 6),
    "(sin(r) - r)/r³ in r²": (lambda n: -((-1) ** n) / math.factorial(2 * n + 3), (0, 0.62), 5),
    "(cos(r) - 1)/r² in r²": (lambda n: -((-1) ** n) / math.factorial(2 * n + 2), (0, 0.62), 6),
}


@cache
def _series(name: str) -> list[float]:
    term, interval, degree = _SERIES[name]
    series = [term(n) for n in range(degree + 7)]
    while len(series) > degree + 1:
        ripple: Any = (
            Chebyshev.basis(len(series) - 1, interval).convert(kind=Polynomial).coef.tolist()
        )
        series = [a - b * series[-1] / ripple[-1] for a, b in zip(series, ripple, strict=True)][:-1]
    return series


def exp_parts(x: Vector) -> tuple[Vector, Vector]:
    """exp(x) as m 2^k with m near 1. Gives m, and k + ROUNDER."""
    rounded = x * (1 / math.log(2)) + ROUNDER
    k = rounded - ROUNDER
    r = x - k * LN2[0] - k * LN2[1]
    return r.polynomial(_series("(exp(r) - 1)/r")) * r + 1, rounded


def scale(x: Vector, rounded: Vector) -> Vector:
    """x 2^k for |k| <= 2044, given k + ROUNDER. Two factors reach subnormals and infinity."""
    biased = rounded.bits + 2 * 1023
    first = (biased >> 1) << 52
    return x * first.floats * ((biased << 52) - first).floats


@primitive(lanes, lanes)
def exp(x: Vector) -> Vector:
    m, rounded = exp_parts(x)

    def extreme() -> Vector:
        return (x < -800).choose(0, (x > 800).choose(math.inf, scale(m, rounded)))

    # For an ordinary result it is enough to add k to the exponent's bits.
    return (~(abs(x) < 708)).seldom(extreme, (m.bits + (rounded.bits << 52)).floats)


def log_of_ordinary(x: Vector) -> Vector:
    """The logarithm of a positive, finite number that is not subnormal."""
    # x = m 2^k, with m between √½ and √2.
    shifted = x.bits + (ONE_BITS - 0x3FE6A09E667F3BCD)
    k = ((shifted >> 52) | 0x4330000000000000).floats - (2**52 + 1023)
    m = ((shifted & (2**52 - 1)) + 0x3FE6A09E667F3BCD).floats
    s = (m - 1) / (m + 1)
    square = s * s
    twice = [2 * term for term in _series("(atanh(s) - s)/s³ in s²")]
    return k * math.log(2) + s * square.polynomial([2.0, *twice])


@primitive(lanes, lanes)
def log(x: Vector) -> Vector:
    subnormal = x < 2.0**-1022
    value = log_of_ordinary(subnormal.choose(x * 2.0**54, x))
    value = subnormal.choose(value - 54 * math.log(2), value)
    special = x.compare("==", 0).choose(-math.inf, (x < 0).choose(math.nan, x))
    return ((x > 0) & (x < math.inf)).choose(value, special)


def sincos_of_small(r: Vector) -> tuple[Vector, Vector]:
    """The sine and the cosine of |r| <= π/4."""
    square = r * r
    sine = r * square.polynomial([1.0, *_series("(sin(r) - r)/r³ in r²")])
    return sine, square.polynomial(_series("(cos(r) - 1)/r² in r²")) * square + 1


def _sine(x: Vector, quarter_turns: int, library_name: str) -> Vector:
    rounded = x * (2 / math.pi) + ROUNDER
    k, r = rounded - ROUNDER, x
    for piece in HALF_PI:
        r = r - k * piece
    sine, cosine = sincos_of_small(r)
    quadrant = rounded.bits + quarter_turns
    near = (((quadrant << 63) < 0).choose(cosine, sine).bits ^ ((quadrant >> 1) << 63)).floats

    # The reduction above is exact only so far; beyond, the C library takes over.
    return (~(abs(x) < 1e6)).seldom(lambda: x.lane_by_lane(library_name), near)


@primitive(lanes, lanes)
def sin(x: Vector) -> Vector:
    return _sine(x, 0, "sin")


@primitive(lanes, lanes)
def cos(x: Vector) -> Vector:
    return _sine(x, 1, "cos")


@primitive(lanes, lanes)
def exprel(x: Vector) -> Vector:
    """(exp(x) - 1)/x, without the cancellation near 0."""
    near = x.polynomial(_series("(exp(r) - 1)/r"))
    return (abs(x) > 0.346).seldom(lambda: (exp(x) - 1) / x, near)


@primitive(lanes, lanes)
def tanh(x: Vector) -> Vector:
    doubled = x.at_least(-20).at_most(20) * 2
    grown = doubled * exprel(doubled)
    return grown / (grown + 2)


@primitive(lanes, lanes)
def sqrt(x: Vector) -> Vector:
    return x.intrinsic("sqrt")


@primitive(lanes, lanes)
def absolute(x: Vector) -> Vector:
    return abs(x)


@primitive(lanes, lanes)
def sign(x: Vector) -> Vector:
    return (x > 0).choose(1, (x < 0).choose(-1, x))


@primitive(lanes, lanes, lanes)
def minimum(a: Vector, b: Vector) -> Vector:
    """As numpy's, which passes on a NaN from either side."""
    return b.compare("==", b).choose(a.at_most(b), b)


@primitive(lanes, lanes, lanes)
def maximum(a: Vector, b: Vector) -> Vector:
    return b.compare("==", b).choose(a.at_least(b), b)


def sign_of_power(base: Vector, exponent: Vector) -> Vector:
    """1 or -1, or NaN for a fractional power of a negative number."""
    whole = exponent.compare("==", exponent.intrinsic("floor"))
    even = (exponent * 0.5).compare("==", (exponent * 0.5).intrinsic("floor"))
    one = base.like(1)
    return (base < 0).choose(even.choose(one, whole.choose(-1, base.like(math.nan))), one)


@primitive(lanes, lanes, lanes)
def power(base: Vector, exponent: Vector) -> Vector:
    value = exp(exponent * log(abs(base))) * sign_of_power(base, exponent)
    return exponent.compare("==", 0).choose(1, value)
