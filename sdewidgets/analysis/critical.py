"""Critical values: where along one parameter a population's fate changes.

Changes of the proved verdict are found by bisection. The zero of the estimated invasion rate is
found by the Illinois variant of regula falsi, with common random numbers, and its confidence
interval by inverting the rate's own: it holds the values at which that interval covers zero.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sdewidgets.findings import Finding
from sdewidgets.model import Model
from sdewidgets.model.checks import checked_range, short_traceback
from sdewidgets.model.model import require_model
from sdewidgets.wording import listed, printable

from .estimated.averages import Z_95
from .estimated.budget import DEFAULT_PATHS
from .estimated.invasion_rate import (
    NOT_SETTLED,
    TOO_CLOSE,
    InvasionRate,
    invasion_estimates,
    invasion_rate,
    reasons,
)
from .groups.naming import Names, named
from .messages import finding, paragraph
from .proved.report import UNDECIDED, thresholds
from .vary import ParameterKey, parse_parameter_key, vary

_PROOF_POINTS = 65
_ESTIMATED_POINTS = 9
_MOST_REFINEMENTS = 12
# A step's error is accepted if it moves the crossing by this share of the gap between two points.
_ACCURATE = 0.005
# Changes of verdict closer than this, as a share of the range, are one change.
_SAME_PLACE = 1e-11


class Change(NamedTuple):
    """A change of the proved verdict.

    Attributes
    ----------
    value : float
        Where it changes.
    below, above : str
        The verdicts just under and just over that value.
    """

    value: float
    below: str
    above: str


@dataclass(frozen=True, repr=False)
class CriticalValue:
    """Where a species' fate changes along one parameter.

    Attributes
    ----------
    parameter, species : str
        What was asked for.
    between : tuple of float
        The range that was searched.
    proved : tuple of Change
        Each change of the proved verdict, with ``.value``, ``.below`` and ``.above``.
    value : float
        Where the estimated invasion rate crosses zero, or NaN if it was not seen to. Of several
        crossings, the nearest to the model's own value.
    interval : tuple of float
        Its 95% confidence interval, in which the rate's own interval covers zero. An end is
        infinite if that is still so where the search stops.
    stderr : float
        A quarter of that interval's width.
    sentence : str
        All of this in words.
    findings : tuple of Finding
        What `sentence` says of the estimate, as data.
    """

    parameter: str
    species: str
    between: tuple[float, float]
    proved: tuple[Change, ...]
    value: float
    interval: tuple[float, float]
    stderr: float
    sentence: str
    findings: tuple[Finding, ...] = ()

    def __repr__(self) -> str:
        return printable(self.sentence)


class _Unsettled(Exception):
    """The search met a rate that is not settled. Its argument is the parameter's value there."""


@short_traceback
def critical_value(
    model: Model,
    parameter: str,
    species: Names,
    *,
    residents: Names | None = None,
    between: Sequence[float] | None = None,
    t_end: float | None = None,
    dt: float | None = None,
    paths: int = DEFAULT_PATHS,
    seed: int = 0,
    threads: int | None = None,
) -> CriticalValue:
    """Find where the proved verdict changes, and where the estimated invasion rate is zero.

    The search tries 65 values for the verdict and 9 for the rate, and refines between neighbours
    that differ. So it can miss a change that is undone before the next value.

    Parameters
    ----------
    model : Model
        The model, whose other parameters stay as they are.
    parameter : str
        ``"sigma"`` (set in all regimes), ``"sigma[wet]"`` (set in one), ``"sigma*"`` (a factor in
        all) or ``"switching_speed"`` (a factor on the generator). A state's name is its start.
    species, residents
        As for `invasion_rate`. What is proved is about the whole model, whatever the residents.
    between : (low, high), optional
        Where to search. By default the parameter's range, or a wide span around its value.
    t_end, dt, paths, seed, threads
        As for `invasion_rate`, which runs some twenty times with the same random numbers. The
        interval includes the error of the step.

    Returns
    -------
    CriticalValue
        The proved changes, and the estimated crossing with its confidence interval.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> model = sw.Model("Logistic", {"x": sw.Species("0.5 - x", "sigma")}, {"sigma": 0.3})
    >>> found = sw.critical_value(model, "sigma", "x")
    >>> round(found.proved[0].value, 6), round(found.value, 1)
    (1.0, 1.0)
    """
    names = named(require_model(model), species)
    rare: Names = species if isinstance(species, str) else names
    residents = None if residents is None else named(model, residents, "residents")
    subject = next((name for name in names if name in model.populations), None)
    parsed = parse_parameter_key(model, parameter)
    span = _default_range(model, parsed) if between is None else checked_range(between, "between")
    low, high = span
    settings: dict[str, Any] = {"t_end": t_end, "paths": paths, "seed": seed, "threads": threads}
    settings["residents"] = residents
    negligible = 0.0
    spaced = np.geomspace if low > 0 and high >= 100 * low else np.linspace

    @cache
    def model_at(value: float) -> Model:
        return vary(model, parameter, value)

    @cache
    def rate_at(value: float) -> InvasionRate:
        if dt is not None:
            return invasion_rate(model_at(value), rare, dt=dt, **settings)
        for rate in invasion_estimates(model_at(value), rare, **settings):
            # Away from the crossing only the sign counts. Beside it, an error is judged by how
            # far it moves the crossing, since no share of a rate of zero can be reached.
            if (rate.has_sign and value in coarse) or rate.step_error <= negligible:
                break
        return rate

    def verdict_at(value: float) -> str:
        return thresholds(model_at(value)).verdict(subject) if subject else UNDECIDED

    places = spaced(low, high, _PROOF_POINTS).tolist()
    if between is None:
        places = [place for place in places if _allowed(model_at, place)] or places
    low, high = places[0], places[-1]
    proved = _changes(verdict_at, places)
    label = parsed.label(model)
    about: dict[str, Any] = {"names": names, "label": label, "low": low, "high": high}
    kind = "nothing_proved" if verdict_at(low) == UNDECIDED else "proved_throughout"
    kind = "proved_changes" if proved else kind
    proof = finding(kind, **about, verdict=verdict_at(low), changes=proved)

    coarse = [places[round(i)] for i in np.linspace(0, len(places) - 1, _ESTIMATED_POINTS)]
    value, interval = math.nan, (math.nan, math.nan)
    try:
        settled = [place for place in coarse if rate_at(place).outcome != NOT_SETTLED]
        crossings = [
            (a, b) for a, b in pairwise(settled) if (rate_at(a).value > 0) != (rate_at(b).value > 0)
        ]
        if crossings:
            here = parsed.current(model)
            a, b = min(crossings, key=lambda ends: max(ends[0] - here, here - ends[1]))
            negligible = _ACCURATE * abs(rate_at(a).value - rate_at(b).value)
            value = _root(rate_at, a, b, 0.0)
            interval = (
                _confidence_limit(rate_at, value, [place for place in settled[::-1] if place <= a]),
                _confidence_limit(rate_at, value, [place for place in settled if place >= b]),
            )
            width = interval[1] - interval[0]
            kind = "upper_threshold" if rate_at(a).value > 0 else "lower_threshold"
            found = [finding(kind, **about, place=(value, width / (2 * Z_95)))]
            if not math.isfinite(width):
                found.append(finding("open_interval"))
            if (rate := rate_at(value)).limited_by_step and rate.step_error > negligible:
                found += [finding("step_limits_threshold"), *reasons(rate)]
            if subject and thresholds(model_at(value)).always_lost(subject):
                found.append(finding("extinct_on_both_sides"))
            if len(crossings) > 1:
                found.append(finding("several_crossings", count=len(crossings)))
        else:
            found = _no_crossing({place: rate_at(place) for place in coarse}, about)
    except _Unsettled as stop:
        value, (place,) = math.nan, stop.args
        found = [finding("unsettled_crossing", label=label, place=place), *reasons(rate_at(place))]
    stderr = (interval[1] - interval[0]) / (2 * Z_95)
    sentence = f"Estimated: {paragraph(found)}\nProved: {proof.for_code}"
    return CriticalValue(
        parameter, listed(names), (low, high), proved, value, interval, stderr, sentence, (*found,)
    )


def _default_range(model: Model, parsed: ParameterKey) -> tuple[float, float]:
    if parsed.state is not None:
        start = model.start[parsed.state]
        return (4 * start if start < 0 else 0.0), 4 * abs(start) or 2.0
    if parsed.parameter is None:
        return 0.05, 20.0
    values = model.values[parsed.parameter]
    size = float(np.abs(values).max()) or 1.0
    span = model.parameters[parsed.parameter].range
    if parsed.scales:
        return 0.0, max(4.0, max(map(abs, span)) / size if span else 0.0)
    if span:
        return float(min(span[0], values.min())), float(max(span[1], values.max()))
    reach = max(4 * size, 2.0)
    return (-reach if values.min() < 0 else 0.0), reach


def _allowed(model_at: Callable[[float], Model], value: float) -> bool:
    try:
        model_at(value)
    except ValueError:
        return False
    return True


def _changes(verdict_at: Callable[[float], str], places: list[float]) -> tuple[Change, ...]:
    """Bisect between neighbours that differ, as often as the verdict changes between them."""
    changes: list[Change] = []
    close = _SAME_PLACE * (places[-1] - places[0]) + 4 * math.ulp(max(map(abs, places)))
    for (low, below), (end, last) in pairwise((place, verdict_at(place)) for place in places):
        while below != last:
            high, above = end, last
            while high - low > close:
                middle = (low + high) / 2
                if (verdict := verdict_at(middle)) == below:
                    low = middle
                else:
                    high, above = middle, verdict
            # A sharp threshold is undecided at one point, which is no zone of its own.
            if changes and high - changes[-1].value <= 8 * close:
                below = changes.pop().below
            if below != above:
                changes.append(Change(high if abs(high) > 2 * close else 0.0, below, above))
            low, below = high, above
    return tuple(changes)


def _root(rate_at: Callable[[float], InvasionRate], a: float, b: float, bars: float) -> float:
    """Where the rate is `bars` standard errors above zero, by the Illinois method."""

    def excess(place: float) -> float:
        rate = rate_at(place)
        if rate.outcome == NOT_SETTLED:
            raise _Unsettled(place)
        return rate.value - bars * rate.stderr

    at_a, at_b = excess(a), excess(b)
    for _ in range(_MOST_REFINEMENTS):
        if at_a * at_b > 0 or at_a == at_b:
            break
        guess = (a * at_b - b * at_a) / (at_b - at_a)
        found = excess(guess)
        if abs(found) < rate_at(guess).stderr / 10:
            return guess
        a, at_a = (b, at_b) if found * at_b < 0 else (a, at_a / 2)
        b, at_b = guess, found
    # Without convergence, take the end that gives the wider confidence interval.
    return max(a, b, key=lambda place: bars * excess(place)) if bars else b


def _confidence_limit(
    rate_at: Callable[[float], InvasionRate], root: float, outwards: list[float]
) -> float:
    """The first value, outwards from the root, at which the rate's interval excludes zero."""
    for place in outwards:
        rate = rate_at(place)
        if abs(rate.value) > Z_95 * rate.stderr:
            return _root(rate_at, place, root, math.copysign(Z_95, rate.value))
    return math.copysign(math.inf, outwards[-1] - root)


def _no_crossing(rates: dict[float, InvasionRate], about: dict[str, Any]) -> list[Finding]:
    """What the rates show, if their sign does not change."""
    found = []
    if clear := [rate for rate in rates.values() if rate.has_sign]:
        sign = "positive" if clear[0].value > 0 else "negative"
        found.append(finding("no_crossing", **about, sign=sign, count=len(clear)))
    for outcome in (TOO_CLOSE, NOT_SETTLED):
        if places := [place for place, rate in rates.items() if rate.outcome == outcome]:
            found.append(finding("no_sign", **about, outcome=outcome, places=places))
            found += reasons(rates[places[0]])
    return found
