"""The intervals between a census's rows, each with its histories of the regime and their pieces."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sdewidgets.engine.layout import Array

from . import histories as chain
from . import layout as at
from .histories import Histories, Integers
from .pieces import Pieces, cuts, pieces
from .problem import Problem

_KEPT_BYTES = 2**26


class Interval(NamedTuple):
    length: float
    histories: Histories
    pieces: Pieces
    ends: Integers  # each history's first regime and its last
    fields: tuple[int, ...]  # the first of `layout.INTERVAL`
    size: int  # how many pieces it has in all


class Route(NamedTuple):
    intervals: list[Interval]
    table: Integers  # for each interval, the driver's fields in `layout.INTERVAL`
    sizes: Integers


class Routes:
    """Makes routes, which share the intervals that they can. It keeps them within a size."""

    def __init__(self, problem: Problem, histories: int, at_every_row: bool = False) -> None:
        self._problem, self._histories, self._at_every_row = problem, histories, at_every_row
        self._routes: dict[bytes, Route] = {}
        self._intervals: dict[tuple[Any, ...], Interval] = {}
        self._bytes = 0

    def find(self, key: bytes, rates: Array, values: Mapping[str, Array]) -> Route:
        """For numbers that switch at about `rates` and cut as `values` do. `key` names both."""
        if key not in self._routes:
            if self._bytes > _KEPT_BYTES:
                self._routes, self._intervals, self._bytes = {}, {}, 0
            self._routes[key] = self._route(rates, values)
        return self._routes[key]

    def _route(self, rates: Array, values: Mapping[str, Array]) -> Route:
        problem, edges = self._problem, cuts(self._problem, values)
        if self._at_every_row:
            edges = np.union1d(edges, problem.census.elapsed)
        times, intervals = problem.census.elapsed[problem.rows], []
        references = chain.references(rates.ravel() * np.diff(times)[:, None])
        for i in np.flatnonzero(references.max(axis=1) > chain.MOST_SWITCHES)[:1]:
            raise ValueError(
                f"The regime switches about {rates.max() * (times[i + 1] - times[i]):.3g} times "
                f"before {problem.when(problem.rows[i + 1])}, but a likelihood takes up to about "
                f"{chain.MOST_SWITCHES} between two counts. Slow it, or average the regimes."
            )
        firsts, lasts = np.searchsorted(edges, times, "right"), np.searchsorted(edges, times)
        has_clock = bool(problem.terms.timed) or self._at_every_row
        for i, reference in enumerate(map(tuple, references.tolist())):
            start, end, inside = times[i], times[i + 1], edges[firsts[i] : lasts[i + 1]]
            key = (reference, end - start, (inside - start).tobytes(), has_clock and start)
            if key not in self._intervals:
                self._intervals[key] = self._interval(reference, start, end, inside)
            intervals.append(self._intervals[key])
        table = np.array([(*interval.fields, 0, 0) for interval in intervals], dtype=np.int64)
        rows = address(problem.counts) + problem.counts[0].nbytes * problem.rows[1:]
        table[:, at.INTERVAL.index("counts")] = rows
        self._bytes += 2 * table.nbytes + 1000
        return Route(intervals, table, np.array([interval.size for interval in intervals]))

    def _interval(
        self, reference: tuple[float, ...], start: float, end: float, inside: Array
    ) -> Interval:
        histories = chain.histories(reference, self._histories)
        found = pieces(self._problem, histories, start, end, inside)
        ends = np.ascontiguousarray(histories.regimes[:, [0, -1]])
        addresses = address(found.table), address(found.counts, np.int64), address(ends, np.int64)
        fields = (*found.table.shape[:2], *addresses)
        self._bytes += 2 * found.table.nbytes + 1000
        return Interval(end - start, histories, found, ends, fields, int(found.counts.sum()))


def address(array: Any, kind: Any = float) -> int:
    assert array.flags.c_contiguous and array.dtype == kind
    return int(array.ctypes.data)
