"""A formula in the long run: what it settles to, and its average over a period."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from sdewidgets.analysis.influence import by_regime
from sdewidgets.model import Model
from sdewidgets.model.text.calculus import slope
from sdewidgets.model.text.expr import (
    COMPARISONS,
    MARK,
    ONE,
    PI,
    TIME,
    ZERO,
    Expr,
    Num,
    Op,
    call,
    substitute,
    walk,
)

_MOST_TURNS = 400  # of the first cycle, before all cycles repeat together


def eventually(model: Model, formula: Expr) -> Expr:
    """A formula after the last of its measurements, and after its switches at fixed times."""
    if formula.symbols.isdisjoint(("t", *model.inputs)):
        return formula
    if not isinstance(formula, Op):
        (name,) = formula.symbols
        return formula if name == "t" else Num(model.inputs[name].values[-1])
    parts = tuple(eventually(model, part) for part in formula.args)
    first, last = parts[0], parts[-1]
    if formula.name in (*COMPARISONS, "min", "max", "sign"):
        rise = _speed(model, first if formula.name == "sign" else first - last)
        if rise is not None and formula.name in ("min", "max"):
            signs = set(np.sign(by_regime(model, rise)))
            if signs in ({1.0}, {-1.0}):
                return first if (signs == {1.0}) == (formula.name == "max") else last
        elif rise is not None:
            parts = (rise, ZERO)[: len(parts)]
    whole = Op(formula.name, parts)
    if formula.name == "indicator" and not whole.symbols:
        return Num(by_regime(model, whole)[0])
    if formula.name == "-" and last == call("floor", first):
        return call("%", first, ONE)
    return first * last if formula.name == "*" else whole


def settles(model: Model, formula: Expr) -> bool:
    """Whether a formula has a switch at a fixed time, or a measurement, that passes for good."""
    return eventually(model, formula) != formula


def _speed(model: Model, formula: Expr) -> Expr | None:
    """The slope of a formula in t and parameters that rises or falls steadily in every regime."""
    if not formula.symbols <= {"t", *model.parameters} or (rise := slope(formula, "t")) is None:
        return None
    speeds = by_regime(model, rise)
    return rise if speeds.all() and np.isfinite(speeds).all() else None


def is_wave(model: Model, formula: Expr) -> bool:
    """Whether a formula is the sine or cosine of an angle that turns steadily."""
    if not isinstance(formula, Op) or formula.name not in ("sin", "cos"):
        return False
    return _speed(model, formula.args[0]) is not None


def has_trend(model: Model, formula: Expr) -> bool:
    """Whether time enters a formula in the long run, other than through cycles."""
    return None in _periods(model, eventually(model, formula))


def _periods(model: Model, formula: Expr) -> Iterator[Expr | None]:
    """The period of each cycle in a formula, and None for each t outside them."""
    if not isinstance(formula, Op):
        yield from [None] * (formula == TIME)
    elif period := _period(model, formula):
        yield period
    elif not _has_steady_angle(formula):  # of a frequency that is zero in some regime
        for part in formula.args:
            yield from _periods(model, part)


def _has_steady_angle(formula: Op) -> bool:
    return formula.name in ("sin", "cos") and slope(formula.args[0], "t") is not None


def _period(model: Model, formula: Op) -> Expr | None:
    angle, turn = formula.args[0], formula.args[-1]
    if formula.name in ("sin", "cos"):
        turn = 2 * PI
    elif formula.name != "%" or not turn.symbols <= model.parameters.keys():
        return None
    elif isinstance(angle, Op) and angle.name == "floor" and not (by_regime(model, turn) % 1).any():
        angle = angle.args[0]  # as in floor(t) % 2
    speed = _speed(model, angle)
    return turn / speed if speed and by_regime(model, turn).all() else None


def over_a_period(model: Model, formula: Expr) -> Expr | None:
    """The long-run average of a formula in t and parameters, or None unless it repeats."""
    if share := _share_of_time(model, formula):
        return share
    periods = list(_periods(model, formula))
    cycles = [period for period in periods if period is not None]
    parts = [part for part in walk(formula) if isinstance(part, Op) and "t" in part.symbols]
    if not cycles or len(cycles) < len(periods):
        return None
    stopped = [part for part in parts if _has_steady_angle(part) and not _period(model, part)]
    if stopped or any(isinstance(p, Op) and p.name == "over_marks" for p in walk(formula)):
        return None
    turns = 1
    for ratio in {r for each in cycles for r in np.abs(by_regime(model, each / cycles[0]))}:
        if not 1 / _MOST_TURNS <= ratio <= _MOST_TURNS:
            return None
        fraction = Fraction(ratio).limit_denominator(_MOST_TURNS)
        turns = math.lcm(turns, fraction.numerator)
        if turns > _MOST_TURNS or not math.isclose(fraction, ratio, rel_tol=1e-14):
            return None
    return call("over_marks", substitute(formula, {"t": turns * cycles[0] * MARK}))


def _share_of_time(model: Model, formula: Expr) -> Expr | None:
    """The closed form for an open season, such as (t % 7 < 2)."""
    if not (isinstance(formula, Op) and formula.name == "indicator"):
        return None
    (condition,) = formula.args
    assert isinstance(condition, Op)
    phase, level = condition.args
    if not (
        condition.name in ("<", "<=", ">", ">=")
        and isinstance(phase, Op)
        and phase.name == "%"
        and _speed(model, phase.args[0])
        and "t" not in level.symbols | phase.args[1].symbols
        and (by_regime(model, phase.args[1]) > 0).all()
    ):
        return None
    share = level / phase.args[1]
    values = by_regime(model, share)
    if not ((values >= 0) & (values <= 1)).all():
        share = call("min", call("max", share, ZERO), ONE)
    return share if "<" in condition.name else 1 - share
