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


class Interval(NamedTuple):
    length: float
    histories: Histories
    pieces: Pieces
    ends: Integers  # each history's first regime and its last


class Route:
    """For the sets of numbers that switch at about `rates`, and have the cuts of `values`.

    Attributes
    ----------
    table
        For each interval, the driver's fields in `layout.INTERVAL`.
    sizes
        How many pieces each interval has in all.
    """

    def __init__(
        self,
        problem: Problem,
        rates: Array,
        values: Mapping[str, Array],
        histories: int,
        at_every_row: bool = False,
    ) -> None:
        times, edges = problem.census.elapsed[problem.rows], cuts(problem, values)
        if at_every_row:
            edges = np.union1d(edges, problem.census.elapsed)
        is_plain = np.searchsorted(edges, times[1:]) == np.searchsorted(edges, times[:-1], "right")
        is_plain &= not problem.terms.timed and not at_every_row
        self.intervals: list[Interval] = []
        self.table = np.zeros((len(times) - 1, len(at.INTERVAL)), dtype=np.int64)
        plain: dict[float, int] = {}  # these differ only in their counts
        for i, length in enumerate(np.diff(times).tolist()):
            if is_plain[i] and plain.setdefault(length, i) < i:
                self.intervals.append(self.intervals[plain[length]])
                self.table[i] = self.table[plain[length]]
                continue
            reference = tuple(chain.references(rates * length).ravel().tolist())
            if max(reference) > chain.MOST_SWITCHES:
                raise ValueError(
                    f"The regime switches about {rates.max() * length:.3g} times before "
                    f"{problem.when(problem.rows[i + 1])}, but a likelihood takes up to about "
                    f"{chain.MOST_SWITCHES} between two counts. Slow it, or average the regimes."
                )
            own = chain.histories(reference, histories)
            found = pieces(problem, own, times[i], times[i + 1], edges)
            ends = np.ascontiguousarray(own.regimes[:, [0, -1]])
            self.intervals.append(Interval(length, own, found, ends))
            addresses = (
                address(found.table),
                address(found.counts, np.int64),
                address(ends, np.int64),
            )
            self.table[i, :5] = *found.table.shape[:2], *addresses
        rows = address(problem.counts) + problem.counts[0].nbytes * problem.rows[1:]
        self.table[:, at.INTERVAL.index("counts")] = rows
        self.sizes = np.array([interval.pieces.counts.sum() for interval in self.intervals])


def address(array: Any, kind: Any = float) -> int:
    assert array.flags.c_contiguous and array.dtype == kind
    return int(array.ctypes.data)
