"""Exact long-run averages of formulas in Ornstein-Uhlenbeck states and seasons."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from sdewidgets.analysis.influence import by_regime
from sdewidgets.model import Model
from sdewidgets.model.text.calculus import slope
from sdewidgets.model.text.expr import (
    COMPARISONS,
    MARK,
    ONE,
    ZERO,
    Expr,
    Num,
    Op,
    Sym,
    call,
    to_text,
)

from .seasons import is_wave, over_a_period

_MOST_STEPS = 300


class NoFormula(Exception):
    """No exact formula is known. The argument says why, as a clause."""


def is_constant(model: Model, formula: Expr) -> bool:
    return all(name in model.parameters or name == MARK.name for name in formula.symbols)


def at_zero(model: Model, formula: Expr, zeros: frozenset[str]) -> Expr:
    """A formula's limit as the named quantities tend to zero, where it is continuous there."""
    if formula.symbols.isdisjoint(zeros):
        return formula
    if not isinstance(formula, Op):
        return ZERO
    parts = tuple(at_zero(model, part, zeros) for part in formula.args)
    whole, first, last = Op(formula.name, parts), parts[0], parts[-1]
    if formula.name == "/" and vanishes(model, last):
        raise NoFormula(f"{to_text(formula)} has no value at zero")
    if _may_step(model, whole):
        raise NoFormula(f"{to_text(formula)} may change in a step just at zero")
    if formula.name in (*COMPARISONS, "and", "or"):
        return whole
    if whole.symbols <= model.parameters.keys():
        values = by_regime(model, whole)
        if not np.isfinite(values).all():
            raise NoFormula(f"{to_text(formula)} has no value at zero")
        # This tidies exp(0) and 0**theta, and keeps the names of parameters elsewhere.
        if (first == ZERO or not whole.symbols) and set(values) in ({0.0}, {1.0}):
            return Num(values[0] + 0.0)
    match formula.name:
        case "+":
            return first + last
        case "-":
            return first - last
        case "*":
            return first * last
        case "/" if last != ZERO:
            return first / last
        case "neg":
            return -first
    return whole


def _may_step(model: Model, formula: Op) -> bool:
    """Whether a stepwise operation is, or may be, right on one of its steps."""
    first, last = formula.args[0], formula.args[-1]
    if formula.name in (*COMPARISONS, "sign"):
        gap = first if formula.name == "sign" else first - last
    elif formula.name in ("floor", "%"):
        gap = call("%", first, ONE if formula.name == "floor" else last)
    else:
        return False
    return not gap.symbols <= model.parameters.keys() or vanishes(model, gap)


def vanishes(model: Model, formula: Expr) -> bool:
    """Whether a formula is zero in some regime, whatever the time and the states."""
    if formula.symbols <= model.parameters.keys():
        return not by_regime(model, formula).all()
    if isinstance(formula, Op) and formula.name in ("*", "/", "neg"):
        factors = formula.args if formula.name == "*" else formula.args[:1]
        return any(vanishes(model, factor) for factor in factors)
    return False


class Expectation:
    """Averages a formula over time, given the regime.

    Sums and products are multiplied out, until each term is one whose average is known. Where
    an OU state's average depends on the regimes before, its name stays in the formula, and
    `by_regime` holds what the name stands for.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._steps = 0
        self.over_a_period = False  # whether a mark stands for the phase of a cycle
        self.by_regime: dict[str, np.ndarray] = {}

    def of(self, formula: Expr) -> Expr:
        return self._product([formula], weighted=False)

    def _product(self, factors: list[Expr], weighted: bool) -> Expr:
        """`weighted` says that a factor which was taken out differs between regimes."""
        self._steps += 1
        if self._steps > _MOST_STEPS:
            raise NoFormula("its growth has too many terms to multiply out")
        for index, factor in enumerate(factors):
            rest = factors[:index] + factors[index + 1 :]
            if is_constant(self._model, factor):
                return factor * self._product(rest, weighted or self._switches(factor))
            if not isinstance(factor, Op):
                continue
            first, last = factor.args[0], factor.args[-1]
            match factor.name:
                case "+" | "-":
                    a, b = (self._product([part, *rest], weighted) for part in factor.args)
                    return a + b if factor.name == "+" else a - b
                case "neg":
                    return -self._product([first, *rest], weighted)
                case "*":
                    return self._product([first, last, *rest], weighted)
                case "/" if is_constant(self._model, last):
                    return self._product([first, *rest], weighted or self._switches(last)) / last
                case "**" if last == Num(2):
                    return self._product([first, first, *rest], weighted)
        return self._independent(Counter(factors), weighted)

    def _independent(self, powers: Counter[Expr], weighted: bool) -> Expr:
        """The average of a product of powers of simple factors."""
        states = self._model.equations.states
        timed = {f: n for f, n in powers.items() if f.symbols - self._model.values.keys() == {"t"}}
        powers = powers - Counter(timed)
        sources = [{n for n in factor.symbols if n not in self._model.values} for factor in powers]
        for factor, names in zip(powers, sources, strict=True):
            if len(names) > 1:
                raise self._unknown(factor)
        names_used = [name for names in sources for name in names]
        noises = [noise for name in names_used if name in states for noise in states[name].noise]
        if len(set(names_used)) < len(names_used) or len(set(noises)) < len(noises):
            raise self._unknown(*powers)
        result = self._season(timed)
        alone = len(names_used) == 1
        for (factor, power), name in zip(powers.items(), names_used, strict=True):
            if factor == Sym(name) and power == 1 and alone:
                result *= self._level(name, weighted)
            else:
                result *= self._moment(name, factor, power)
        return result

    def _season(self, powers: Mapping[Expr, int]) -> Expr:
        """The average of a product of factors that depend on time alone."""
        product = ONE
        for factor, power in powers.items():
            if len(powers) == 1 and power <= 2 and is_wave(self._model, factor):
                return ZERO if power == 1 else Num(0.5)
            product *= factor**power
        average = over_a_period(self._model, product) if powers else ONE
        if average is None:
            raise self._unknown(*powers)
        self.over_a_period |= isinstance(average, Op) and average.name == "over_marks"
        return average

    def _level(self, name: str, weighted: bool) -> Expr:
        mean, reversion, _ = self._process(name)
        if not self._switches(mean) or not (weighted or self._switches(reversion)):
            return mean
        # m_i = E[g; regime i] is steady when  b_i (π_i mean_i - m_i) + Σ_j m_j q_ji = 0.
        model, pull = self._model, by_regime(self._model, reversion)
        inflow = pull * model.stationary * by_regime(model, mean)
        joint = np.linalg.solve(np.diag(pull) - model.generator.T, inflow)
        self.by_regime[f"@{name}"] = joint / np.where(model.stationary > 0, model.stationary, 1)
        return Sym(f"@{name}")

    def _moment(self, name: str, factor: Expr, power: int) -> Expr:
        """A moment of the normal law that an OU state has when nothing in it switches."""
        mean, reversion, intensity = self._process(name)
        if any(self._switches(part) for part in (mean, reversion, intensity)):
            raise self._unknown(factor)
        if factor == Sym(name) and power <= 2:
            return mean if power == 1 else mean**2 + intensity / (2 * reversion)
        if isinstance(factor, Op) and factor.name == "exp":
            rise = slope(factor.args[0], name)
            if rise is not None:
                offset = at_zero(self._model, factor.args[0], frozenset([name]))
                spread = ONE if rise == ONE else rise**2
                exponent = offset + rise * mean + Num(power) * spread * intensity / (4 * reversion)
                return call("exp", Num(power) * exponent)
        raise self._unknown(factor)

    def _process(self, name: str) -> tuple[Expr, Expr, Expr]:
        """An OU state's mean, reversion and squared noise."""
        state = self._model.equations.states.get(name)
        if state is None or state.mean is None or state.reversion is None:
            raise NoFormula(f"its growth depends on {name}, whose long-run law is not known")
        if any(name in event.change for event in self._model.equations.events):
            raise NoFormula(f"its growth depends on {name}, which events also move")
        intensity = sum((noise**2 for noise in state.noise.values()), ZERO)
        parts = (state.mean, state.reversion, intensity)
        if not all(is_constant(self._model, part) for part in parts):
            raise NoFormula(f"the equation of {name} itself changes with time or with other states")
        if not (by_regime(self._model, state.reversion) > 0).all():
            raise NoFormula(f"{name} does not always revert to its mean")
        return parts

    def _switches(self, constant: Expr) -> bool:
        values = self._model.values
        return any(np.ptp(values[name]) > 0 for name in constant.symbols if name in values)

    @staticmethod
    def _unknown(*factors: Expr) -> NoFormula:
        term = "*".join(map(to_text, factors))
        return NoFormula(f"no exact long-run average is known for the term in {term}")
