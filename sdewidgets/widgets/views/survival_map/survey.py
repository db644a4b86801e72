"""The verdicts and the estimated outcomes for a species, over a plane of two parameters.

Both are found by adaptive refinement of a grid: see `analysis.grid`.
"""

from __future__ import annotations

import dataclasses
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from sdewidgets.analysis.estimated.budget import DEFAULT_PATHS
from sdewidgets.analysis.estimated.invasion_rate import TOO_CLOSE, invasion_outcome
from sdewidgets.analysis.grid import Lattice, Point
from sdewidgets.experiment import Watch
from sdewidgets.experiment.keys import apply_key, tidy
from sdewidgets.experiment.setup import Setup
from sdewidgets.model import Model

REFUSED = "invalid values"
BY_CHANCE = "extinct eventually, by chance"  # whatever the invasion rate, so it is no region
PROVED = ("extinct", "persistent")
TIME_SLICE = 0.3  # seconds of work before other estimates get their turn

Edges = tuple[tuple[Point, Point], ...]


@dataclass(frozen=True)
class Axis:
    """A key and its range. A position on it is a value, or log10 of one if the axis is `log`."""

    key: str
    low: float
    high: float
    log: bool = False

    def position(self, value: float) -> float:
        """Where a value lies."""
        return math.log10(value) if self.log else value

    def value(self, position: float) -> float:
        """The value that lies at a position."""
        return tidy(10**position if self.log else position)

    def along(self, fraction: float) -> float:
        """The value that lies a fraction of the way along."""
        return self.value(
            (1 - fraction) * self.position(self.low) + fraction * self.position(self.high)
        )


def anchored(model: Model, baseline: Model, axis: Axis) -> Model:
    """The model with an axis's key at a fixed value that it accepts."""
    for fraction in (0.5, 1.0, 0.25, 0.75, 0.0):
        try:
            return apply_key(model, baseline, axis.key, axis.along(fraction))
        except ValueError as error:
            refusal = error
    raise ValueError(f"The model refuses the range of {axis.key}: choose another. {refusal}")


@dataclass(frozen=True)
class Plane:
    """Everything that a map depends on."""

    setup: Setup
    baseline: Model
    species: str
    x: Axis
    y: Axis

    def setup_at(self, u: float, v: float) -> Setup | None:
        """The setup at a point of the unit square, or None if the model refuses those values."""
        model = self.setup.model
        try:
            for axis, fraction in ((self.x, u), (self.y, v)):
                model = apply_key(model, self.baseline, axis.key, axis.along(fraction))
        except ValueError:
            return None
        return dataclasses.replace(self.setup, model=model)


@dataclass(frozen=True, eq=False)
class Grids:
    """The verdicts and estimated outcomes, indexed [across, up], and the verdicts' boundaries."""

    proved: np.ndarray
    edges: Edges
    estimated: np.ndarray
    finished: bool = False


class Survey:
    """Refines the grids of a plane. If it is cancelled, it resumes later from where it stopped."""

    def __init__(self, plane: Plane, cells: int, estimate: bool) -> None:
        self.plane, self._cells, self._estimate = plane, cells, estimate
        self._watch: Watch = lambda fraction: None
        self._proved, self._estimated = Lattice(self.verdict_at), Lattice(self.outcome_at)

    def proved_only(self) -> Grids:
        """The proved regions alone, on a coarse grid that takes little time."""
        proved = Lattice(Survey(self.plane, self._cells, False).verdict_at)
        for _ in (*proved.refine(), *proved.refine()):
            pass
        edges = tuple(piece for verdict in PROVED for piece in proved.outline(verdict))
        return Grids(proved.grid, edges, np.empty((0, 0), dtype=object))

    def work(self, watch: Watch) -> Iterator[Grids | None]:
        """Yield the grids as they improve, and None at least once in each time slice."""
        self._watch, since = watch, time.monotonic()
        for grids in self._steps():
            if grids is not None or time.monotonic() - since > TIME_SLICE:
                yield grids
                since = time.monotonic()

    def _steps(self) -> Iterator[Grids | None]:
        proved, estimated = self._proved, self._estimated
        while True:
            are_level = len(estimated.grid) == len(proved.grid) or not self._estimate
            if are_level and len(proved.grid) <= self._cells:
                yield from proved.refine()
            pieces = []
            for verdict in PROVED:
                for piece in proved.outline(verdict):
                    pieces.append(piece)
                    yield None
            if self._estimate and len(estimated.grid) < len(proved.grid):
                yield Grids(proved.grid, tuple(pieces), estimated.grid)
                yield from estimated.refine()
            finished = len(proved.grid) > self._cells
            yield Grids(proved.grid, tuple(pieces), estimated.grid, finished)
            if finished:
                return

    def verdict_at(self, u: float, v: float) -> str:
        self._watch(0.0)
        setup = self.plane.setup_at(u, v)
        if setup is None:
            return REFUSED
        report, name = setup.report, self.plane.species
        if report is None:
            return "undecided"
        return BY_CHANCE if report.always_lost(name) else report.verdict(name)

    def outcome_at(self, u: float, v: float) -> str:
        self._watch(0.0)
        setup = self.plane.setup_at(u, v)
        if setup is None:
            return REFUSED
        model, settings = setup.model, setup.settings
        options: dict[str, Any] = {"dt": settings.dt, "seed": settings.seed, "muted": setup.muted}
        estimate = partial(
            invasion_outcome, model, self.plane.species, threads=1, watch=self._watch, **options
        )
        outcome = estimate(paths=settings.paths)
        # Before it is called too close, a rate gets as many paths as a gauge gives it.
        return estimate() if outcome == TOO_CLOSE and settings.paths < DEFAULT_PATHS else outcome
