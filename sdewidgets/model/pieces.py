"""The pieces that a model is made of. They only hold what was typed; `Model` checks it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

Text = str | float
Noise = Text | Mapping[str, Text] | None


@dataclass(frozen=True)
class Species:
    """A population, always positive: dx = x (growth dt + noise dB + jump dN).

    Parameters
    ----------
    growth
        The growth rate per head.
    noise
        The intensity of a Brownian motion of the species' own, or a dictionary from named
        Brownian motions to intensities. States that name the same one share it.
    jump
        The relative change at an event of the model's `Jumps`; above -1. It may use ``mark``.
    initial
        The start, or the history for t <= 0 as a formula in ``t``.
    label
        What to call it in plain words.
    """

    growth: Text
    noise: Noise = None
    jump: Text | None = None
    initial: Text = 1.0
    label: str | None = None


@dataclass(frozen=True)
class Compartment:
    """A population with whole terms, not per head: dx = drift dt + noise dB + jump dN.

    It may start empty and be filled, and is never negative. It reaches zero only where its
    equation can. See `Species` for the arguments.
    """

    drift: Text
    noise: Noise = None
    jump: Text | None = None
    initial: Text = 0.0
    label: str | None = None


@dataclass(frozen=True)
class Variable:
    """A quantity of either sign: dX = drift dt + noise dB + jump dN. See `Species`."""

    drift: Text
    noise: Noise = None
    jump: Text | None = None
    initial: Text = 0.0
    label: str | None = None


@dataclass(frozen=True)
class OU:
    """An Ornstein-Uhlenbeck process: dg = reversion (mean - g) dt + noise dB.

    Its stationary variance is noise²/(2 reversion). It starts at its mean by default.
    """

    mean: Text
    reversion: Text
    noise: Noise
    initial: Text | None = None
    label: str | None = None


State = Species | Compartment | Variable | OU


@dataclass(frozen=True)
class Parameter:
    """A number, or one number a regime. `range` is for its slider and limits nothing."""

    value: Any
    range: tuple[float, float] | None = None
    label: str | None = None


@dataclass(frozen=True)
class Jumps:
    """One Poisson clock for all states. Its `rate` is a formula in the parameters.

    If `compensated`, the jumps' mean effect is taken out of the drift.
    """

    rate: Text
    compensated: bool = False


@dataclass(frozen=True)
class Event:
    """Something that happens at an instant: a birth, a storm, a yearly harvest.

    Parameters
    ----------
    change
        What is added to each state named, worked out from the values just before. It is a whole
        amount for every kind of state: ``{"x": "-h*x"}`` takes a share h of a `Species`.
    rate
        How often it happens at random. It may use all that an equation may.
    every, first
        Or its period, and its first time: by default one period in.
    at
        Or its times.
    draws
        Random numbers, fresh at each event and shared by its changes: for each name
        ``"normal(mean, sd)"``, ``"uniform(low, high)"`` or ``"exponential(mean)"``.
    compensated
        Whether the rate times the mean change is taken out of the drift.
    label
        What to call it in plain words.
    """

    change: Mapping[str, Text]
    _: KW_ONLY
    rate: Text | None = None
    every: Text | None = None
    first: Text | None = None
    at: Any = None
    draws: Mapping[str, str] | None = None
    compensated: bool = False
    label: str | None = None


@dataclass(frozen=True)
class Series:
    """A measured driver, such as rainfall: its `values` at rising `times`.

    They are joined by lines, or with `steps` each is held until the next time. Beyond its ends
    the series is constant.
    """

    times: Any
    values: Any
    steps: bool = False


@dataclass(frozen=True)
class Delay:
    """A state's past: x(t - lag), or the integral of kernel(s) x(t + s) over [-lag, 0]."""

    state: str
    lag: Text
    kernel: Text | None = None


@dataclass(frozen=True)
class Criterion:
    """A number made from parameters and other criteria, with its meaning and its source."""

    formula: Text
    meaning: str = ""
    source: str = ""


@dataclass(frozen=True)
class Hypothesis:
    """A condition that must hold in every regime for verdicts and bounds to stand.

    It guards the listed `species`, or all by default; with an empty list it is only shown. One
    that names states is checked at the start, and `simulate` warns when a run leaves it.
    """

    condition: str
    meaning: str = ""
    species: Sequence[str] | None = None


@dataclass(frozen=True)
class Bound:
    """Limits on the long-run time average of a species raised to `power`, valid `when` ..."""

    lower: Text | None = None
    upper: Text | None = None
    power: Text = 1
    when: str | None = None
    source: str = ""


@dataclass(frozen=True)
class Scenario:
    """Named values for a model. What is left out is as in the model when it was made.

    ``switching=[[0]]`` stands for a single regime.
    """

    description: str = ""
    parameters: Mapping[str, Any] | None = None
    switching: Any = None
    regimes: Sequence[str] | None = None
    initial: Mapping[str, Text | None] | None = None
    t_end: float | None = None
    dt: float | None = None
