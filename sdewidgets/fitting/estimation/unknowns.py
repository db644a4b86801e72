"""What a fit estimates: its keys, and the numbers and the model that values for them give."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sdewidgets.analysis.vary import parse_parameter_key
from sdewidgets.engine.layout import Array
from sdewidgets.fitting.filtering import Numbers, Problem
from sdewidgets.model import Model
from sdewidgets.model.checks import sequence, shown, suggestion

from .roles import role

MOST_UNKNOWNS = 30
_FASTEST = 8  # switches between two counts, beyond which a fit tells no speeds apart
_ERROR = re.compile(r"error\[(.+)\]")


@dataclass(frozen=True)
class Unknown:
    key: str
    kind: str  # "parameter", "factor", "speed", "start" or "error"
    name: str  # of its parameter or its state
    typed: float
    sign: int = 1  # that it keeps, or 0 if it may have either
    regime: int | None = None
    is_noise: bool = False
    is_even: bool = False

    @property
    def place(self) -> tuple[str, str, int | None]:
        return self.kind, self.name, self.regime


class Unknowns(tuple[Unknown, ...]):
    """Values for them are arrays with a column for each."""

    problem: Problem

    def __new__(cls, problem: Problem, free: Any) -> Unknowns:
        if isinstance(free, str | set | frozenset):
            free = [free] if isinstance(free, str) else sorted(free, key=str)
        keys = sequence(free, "free, such as ['r', 'sigma'],", MOST_UNKNOWNS)
        found = [unknown(problem, key) for key in keys]
        for name, size in zip(problem.model.states, problem.sizes, strict=True):
            if np.isnan(size) and all(each.place != ("error", name, None) for each in found):
                found.append(_error(problem, name))
        _check(problem, found)
        self = super().__new__(cls, found)
        self.problem = problem
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Unknowns, (self.problem, [each.key for each in self])

    def find(self, key: Any) -> int:
        """The column of a key, however it is spelt."""
        keys, places = [each.key for each in self], [each.place for each in self]
        if key in keys:
            return keys.index(key)
        try:
            return places.index(unknown(self.problem, key).place)
        except ValueError:
            raise ValueError(f"{shown(key)} was not estimated. {suggestion(key, keys)}") from None

    def numbers(self, values: Array) -> Numbers:
        model, sizes = self.problem.model, np.tile(self.problem.sizes, (len(values), 1))
        parameters: dict[str, Array] = {}
        starts, speed = {}, np.ones(len(values))
        for each, column in zip(self, values.T, strict=True):
            if each.kind == "error":
                sizes[:, list(model.states).index(each.name)] = column
            elif each.kind == "start":
                starts[each.name] = column
            elif each.kind == "speed":
                speed = column
            else:
                if each.name not in parameters:
                    parameters[each.name] = np.tile(model.values[each.name], (len(values), 1))
                if each.kind == "factor":
                    parameters[each.name] *= column[:, None]
                else:
                    regimes = np.s_[:] if each.regime is None else [each.regime]
                    parameters[each.name][:, regimes] = column[:, None]
        with np.errstate(all="ignore"):
            return Numbers.of(model, sizes, parameters, starts, speed)

    def slowed(self, numbers: Numbers) -> tuple[Numbers, Array]:
        """The numbers with their switching slowed to what a fit can follow, and by what factors."""
        problem = self.problem
        longest = np.diff(problem.census.elapsed[problem.rows]).max()
        fastest = min(_FASTEST / problem.usual_length, 10 * _FASTEST / longest)
        fastest = max(fastest, -problem.model.generator.min())
        factors = np.fmax(-numbers.generators.min(axis=(1, 2)) / fastest, 1)
        with np.errstate(invalid="ignore"):
            generators = numbers.generators / factors[:, None, None]
        return replace(numbers, generators=generators), factors

    def model(self, values: Array) -> Model:
        model, numbers = self.problem.model, self.numbers(values[None])
        changes = {}
        for name in {each.name for each in self if each.kind in ("parameter", "factor")}:
            row = numbers.values[name][0]
            changes[name] = float(row[0]) if (row == row[0]).all() else row.tolist()
        model = model.with_params(**changes)
        for each, value in zip(self, values.tolist(), strict=True):
            if each.kind == "start":
                model = model.with_initial(**{each.name: value})
            elif each.kind == "speed":
                model = model.with_generator(numbers.generators[0])
        return model


def unknown(problem: Problem, key: Any) -> Unknown:
    model = problem.model
    text = key.strip() if isinstance(key, str) else ""
    if text in model.states:
        if np.isfinite(problem.counts[0, list(model.states).index(text)]):
            raise ValueError(
                f"The start of '{text}' cannot be estimated, as the census's first row gives it. "
                f"Leave '{text}' out of free."
            )
        return Unknown(text, "start", text, model.start[text], int(text in model.populations))
    match = _ERROR.fullmatch(text)
    if match and (match[1] in problem.counted or "error" not in model.parameters):
        if problem.error != "lognormal" or match[1] not in problem.counted:
            raise ValueError(
                f'{shown(text)} needs error="lognormal", and counts of {shown(match[1])}.'
            )
        return _error(problem, match[1])
    parsed = parse_parameter_key(model, key)
    if parsed.parameter is None:
        return Unknown(text, "speed", "", 1.0)
    name, typed = parsed.parameter, parsed.current(model)
    keeps_sign, is_noise, is_even = role(model, name)
    sign = (-1 if typed < 0 else 1) * keeps_sign
    kind = "factor" if parsed.scales else "parameter"
    return Unknown(text, kind, name, typed, sign, parsed.regime, is_noise, is_even and keeps_sign)


def _error(problem: Problem, name: str) -> Unknown:
    size = problem.sizes[list(problem.model.states).index(name)]
    typed = float(size) if size > 0 else 0.1
    return Unknown(f"error[{name}]", "error", name, typed, is_noise=True, is_even=True)


def _check(problem: Problem, found: list[Unknown]) -> None:
    model = problem.model
    if not found:
        raise ValueError(
            "free names nothing to estimate. List some of the model's parameters, or use "
            "sw.log_likelihood to score the model as it stands."
        )
    given = {each.name for each in found if each.kind == "start"}
    terms = [rate for row in model.switching_rates for rate in row]
    for state, count in zip(model.equations.states.values(), problem.counts[0], strict=True):
        terms += state.terms()
        if np.isnan(count) and state.name not in given:
            terms.append(state.initial)
    used = {name for term in terms for name in term.symbols}
    for i, each in enumerate(found):
        is_parameter = each.kind in ("parameter", "factor")
        if is_parameter and each.name not in used:
            raise ValueError(
                f"'{each.key}' cannot be estimated, as it has no effect on the counts after the "
                "first row. Leave it out of free."
            )
        for other in found[:i]:
            is_alike = other.kind == each.kind or (is_parameter and other.kind != "error")
            is_apart = None not in (each.regime, other.regime) and each.regime != other.regime
            if is_alike and other.name == each.name and not is_apart:
                raise ValueError(f"'{other.key}' and '{each.key}' set the same number. Keep one.")
    if problem.size <= len(found):
        raise ValueError(
            f"{len(found)} unknown(s) need more than the {problem.size} count(s) that follow the "
            "first row. Free fewer, or give more counts."
        )
