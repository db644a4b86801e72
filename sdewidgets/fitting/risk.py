"""The risk of falling below a level, and how uncertain that risk is."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from sdewidgets.analysis.wording import figure
from sdewidgets.engine import layout as at
from sdewidgets.engine.layout import Array
from sdewidgets.engine.record import Record

from .forecast import Onward, Present
from .progress import Progress

DRAWS, PATHS = 1000, 128  # of the present, and of the future from each
_BATCH = 50  # draws in one run, which bounds the memory
_HORIZONS = 51


@dataclass(frozen=True, eq=False)
class RiskEstimate:
    """The chance that a state is below a level at some moment, within a time of the last row.

    Attributes
    ----------
    horizons
        Times from 0 to `within`.
    values, low, high
        For each horizon: the risk averaged over the uncertain parameters and present state, and
        the 95% interval of the risks that they give.
    """

    name: str
    below: float
    within: float
    horizons: Array = field(repr=False)
    values: Array = field(repr=False)
    low: Array = field(repr=False)
    high: Array = field(repr=False)
    warnings: tuple[str, ...] = ()

    @property
    def value(self) -> float:
        return float(self.values[-1])

    @property
    def interval(self) -> tuple[float, float]:
        return float(self.low[-1]), float(self.high[-1])

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        value, low, high = (figure(round(share, 4), 2) for share in (self.value, *self.interval))
        line = (
            f"The risk that {self.name} falls below {self.below:g} within {self.within:g} is "
            f"{value}, with a 95% interval of {low} to {high}."
        )
        return "\n".join([line, *self.warnings])


def estimate_risk(
    onward: Onward,
    start: Present,
    name: str,
    below: float,
    within: float,
    seed: int,
    threads: int | None,
    progress: Progress,
) -> RiskEstimate:
    dt, is_coarse = onward.step(start, within, lambda _: progress())
    shares, lost = [], 0
    steps = math.ceil(within / dt / (_HORIZONS - 1) - 1e-9) * (_HORIZONS - 1)
    for done in range(0, DRAWS, _BATCH):

        def watch(share: float, done: int = done) -> None:
            progress.reach((1 + (done + share * _BATCH) / DRAWS) / 2)

        watch(0)
        batch = start.take(np.arange(done, done + _BATCH).repeat(PATHS))
        own = {"saves": _HORIZONS, "seed": (seed * DRAWS + done) % 2**64, "threads": threads}
        settings = onward.settings(batch, within, within / steps, **own)
        record = Record(onward.model, settings, None, frozenset(), settings.save_steps(), watch)
        level = math.log(below) if record.in_logs(name) else below
        fallen = record.rows(name, at.LOWEST) < level
        lost += sum(not fallen[failure.path, -1] for failure in record.lost)
        shares.append(fallen.reshape(_BATCH, PATHS, -1).mean(axis=1))
    risks = np.vstack(shares)
    values, (low, high) = risks.mean(axis=0), np.quantile(risks, [0.025, 0.975], axis=0)
    # So few paths from one draw cannot show that a risk is nil, or that a fall is sure.
    least = (record.t > 0) / PATHS
    high = np.maximum.reduce([high, values, least])
    low = np.minimum.reduce([low, values, np.where(values[0] < 1, 1 - least, 1)])
    warnings = [
        f"{lost / DRAWS / PATHS:.1%} of the paths exploded or lost their values before {name} "
        "fell so low. They count as never falling."
    ] * (lost > DRAWS * PATHS / 1000)
    if is_coarse:
        warnings.append(
            f"Even a step of {dt:.2g} was too coarse for some of the paths. Shorten within."
        )
    return RiskEstimate(name, below, within, record.t, values, low, high, tuple(warnings))
