"""Fixed histories of the regime between two censuses, with weights that make them exact on average.

They are drawn for a reference generator and serve all generators near it, so a likelihood is smooth
in the switching rates. Each number of switches has its own share of histories, however unlikely.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from sdewidgets.engine.layout import Array

Integers = NDArray[np.int64]
MOST_SWITCHES = 200  # expected between two censuses
_NEGLIGIBLE = 1e-7


@dataclass(frozen=True)
class Histories:
    """Over a time of length 1. Each array has a row for each history, fewest switches first."""

    times: Array  # of the switches, then 1
    regimes: Integers  # before the first switch, and after each
    switches: Array  # how many from each regime to each, in one row
    stays: Array  # the time spent in each regime
    log_shares: Array  # of the space of histories, that each stands for

    def log_chances(self, generators: Array) -> Array:
        """Sets × histories: each one's chance, given its first regime and that set's generator."""
        sets, count, _ = generators.shape
        logs = np.log(np.maximum(generators.reshape(sets, -1), 1e-300)) @ self.switches.T
        logs += np.einsum("sii->si", generators) @ self.stays.T + self.log_shares
        # The histories that switch are scaled to the exact chance of their two ends.
        ends = self.regimes[:, 0] * count + self.regimes[:, -1]
        moved = self.switches.sum(axis=1) > 0
        members = (ends[:, None] == np.arange(count**2)) & moved[:, None]
        stayed = np.exp(np.einsum("sii->si", generators))[:, None] * np.eye(count)
        exact = np.maximum(_transitions(generators) - stayed, 1e-300).reshape(sets, -1)
        found = np.maximum(np.exp(logs) @ members, 1e-300)
        return logs + np.log(exact / found) @ members.T


def _transitions(generators: Array) -> Array:
    if generators.shape[1] > 2:
        from scipy.linalg import expm

        return np.asarray(expm(generators))
    from scipy.special import exprel

    return np.eye(2) + generators * exprel(np.einsum("sii->s", generators))[:, None, None]


def references(rates: Array) -> Array:
    """Switching rates as powers of two, so that near generators share their histories."""
    return np.where(rates > 0, np.exp2(np.round(np.log2(np.clip(rates, 2**-2, 2**30)))), 0.0)


@lru_cache(maxsize=128)
def histories(reference: tuple[float, ...], count: int) -> Histories:
    """About `count` histories from each regime."""
    size = math.isqrt(len(reference))
    rates = np.reshape(reference, (size, size))
    parts = [
        _with_switches(rates, first, switches, number)
        for first in range(size)
        for switches, number in enumerate(_allotted(rates, first, count))
        if number
    ]
    parts.sort(key=lambda part: part[0].shape[1])
    most = parts[-1][0].shape[1]

    def padded(rows: Array, mode: str) -> Array:
        return np.pad(rows, [(0, 0), (0, most - rows.shape[1])], mode)  # type: ignore[call-overload]

    regimes = np.concatenate([padded(part[0], "edge") for part in parts]).astype(np.int64)
    lengths = np.concatenate([padded(part[1], "constant") for part in parts])
    inside = np.eye(size)[regimes]
    switches = np.einsum("hki,hkj->hij", inside[:, :-1], inside[:, 1:]) * (1 - np.eye(size))
    is_last = np.arange(most) >= switches.sum(axis=(1, 2))[:, None]
    return Histories(
        np.where(is_last, 1.0, lengths.cumsum(axis=1)),
        regimes,
        switches.reshape(len(regimes), -1),
        np.einsum("hk,hki->hi", lengths, inside),
        np.concatenate([part[2] for part in parts]),
    )


def _allotted(rates: Array, first: int, count: int) -> Integers:
    """How many histories to give each number of switches. Its chance is found by uniformisation."""
    leaving = rates.sum(axis=1)
    fastest = leaving.max()
    if not leaving[first]:
        return np.ones(1, dtype=np.int64)
    ticks = int(fastest + 6 * math.sqrt(fastest) + 8)
    now, chances = np.zeros((min(ticks, 4 * MOST_SWITCHES), len(rates))), 0.0
    now[0, first] = 1
    for tick in range(ticks):
        log_chance = tick * math.log(fastest) - fastest - math.lgamma(tick + 1)
        chances = chances + math.exp(log_chance) * now.sum(axis=1)
        moved = now[:-1] @ rates / fastest
        now = now * (1 - leaving / fastest)
        now[1:] += moved
    shares = np.where(np.asarray(chances) > _NEGLIGIBLE, chances, 0.0) ** 0.4
    shares[0] = 0
    shares[1:2] /= 2  # one time is quickly covered
    numbers = np.ceil(count * shares / max(shares.sum(), 1e-300) - 0.2).astype(np.int64)
    numbers[0] = 1
    return numbers


def _with_switches(
    rates: Array, first: int, switches: int, number: int
) -> tuple[Array, Array, Array]:
    """Histories with so many switches: their regimes, the time in each, and their log shares."""
    leaving = rates.sum(axis=1)
    has_choices = (np.count_nonzero(rates, axis=1) > 1).any()
    points = even_points(number, switches * (1 + int(has_choices)))
    regimes, log_density = np.full((number, switches + 1), first), np.zeros(number)
    odds = np.sqrt(rates) + np.diag(leaving == 0)
    odds /= odds.sum(axis=1, keepdims=True)
    for k in range(switches):
        pick = points[:, [2 * k + 1]] if has_choices else 0.5
        before = regimes[:, k]
        regimes[:, k + 1] = after = (odds[before].cumsum(axis=1)[:, :-1] <= pick).sum(axis=1)
        log_density += np.log(odds[before, after])
    # Even shares of the time, by breaking a stick, are then shrunk where the regime is brief.
    kept = (1 - points[:, :: 1 + int(has_choices)]) ** (1 / np.arange(switches, 0, -1))
    even = -np.diff(np.cumprod(kept, axis=1), axis=1, prepend=1, append=0)
    haste = leaving[regimes] - leaving[regimes].min(axis=1, keepdims=True)
    shift = np.ones((number, 1))
    for _ in range(12):  # Newton's method, until the mean stays add up to 1
        stays = 1 / (haste + shift)
        total = stays.sum(axis=1, keepdims=True)
        shift += (total - 1) * total / (stays**2).sum(axis=1, keepdims=True)
    lengths = even / (haste + shift)
    total = lengths.sum(axis=1)
    log_density += math.lgamma(switches + 1) + np.log(haste + shift).sum(axis=1)
    log_density += (switches + 1) * np.log(total)
    is_possible = (regimes[:, 1:] != regimes[:, :-1]).all(axis=1)  # none leaves a final regime
    shares = -log_density - math.log(number)
    return regimes[is_possible], (lengths / total[:, None])[is_possible], shares[is_possible]


def even_points(number: int, dimensions: int) -> Array:
    """Points in the unit cube: a Kronecker sequence, moved so that each axis has every midpoint."""
    if not dimensions:
        return np.zeros((number, 0))
    primes = [
        n for n in range(2, 12 * dimensions + 9) if all(n % k for k in range(2, math.isqrt(n) + 1))
    ]
    steps = np.array([0, (5**0.5 - 1) / 2, *np.sqrt([p for p in primes if p != 5])])[:dimensions]
    points = (np.arange(1, number + 1)[:, None] * steps + 7 * steps**2) % 1
    return (points.argsort(axis=0, kind="stable").argsort(axis=0) + 0.5) / number
