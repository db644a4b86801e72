"""A Lyapunov function V, and LV, where L is the infinitesimal generator of the model.

In regime i, LV is the sum of the terms of Itô's formula (see `ito`) and of Σ_j q_ij (V_j - V_i).
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sdewidgets.engine.layout import Array
from sdewidgets.findings import Finding
from sdewidgets.model import Model
from sdewidgets.model.checks import choice, shown
from sdewidgets.model.model import require_model
from sdewidgets.model.symbolic.calculus import is_smooth
from sdewidgets.model.symbolic.expr import (
    SIGN,
    ZERO,
    Expr,
    Num,
    Op,
    Sym,
    call,
    flatten,
    precedence,
    substitute,
    to_text,
    walk,
)
from sdewidgets.model.symbolic.time_dependence import has_trend
from sdewidgets.model.text.names import member
from sdewidgets.model.text.parser import Scope, parse
from sdewidgets.model.text.typeset import latex, unicode_name

from . import messages
from .extended import ExtendedFloat
from .ito import Term, gathered, terms_of
from .points import MARKS, mark_averages, value_of, values_at

Typed = str | Sequence[str] | Mapping[str, str]

_ROUNDING = 1e-14  # a sum that is this small relative to its terms is zero


class Line(NamedTuple):
    """A line of the written formula, and the part of the model that it comes from.

    :meta private:
    """

    label: str
    latex: str
    text: str
    is_continuation: bool = False


class LyapunovFunction:
    """A function V of a model's states, and LV, where L is the model's infinitesimal generator.

    LV is the rate at which the mean of V changes from a given state. It is found by Itô's formula,
    with switching, jumps and events that come at a rate. The `Lyapunov` view draws it.

    Parameters
    ----------
    model : Model
        The model whose generator is applied.
    V : str, or list or dict of str
        A formula in the states, parameters, definitions and ``t``, or one for each regime. It may
        hold no delay and no input.
    muted : sequence of {"white", "ou", "jumps"}
        The kinds of noise to leave out, as in `simulate`.

    Attributes
    ----------
    model : Model
        The model.
    texts : tuple of str
        The formula for V in each regime.
    muted : tuple of str
        The kinds of noise that are left out.
    arguments : tuple of str
        The states on which V or LV depends, and ``"t"`` if either depends on the time.

    Notes
    -----
    An average over a mark or a draw that cannot be separated from a state is taken by Gaussian
    quadrature on 64 points. Terms that overflow are summed in an extended range, so a value that
    is too large for a float is infinite with the right sign.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> function = sw.analysis.LyapunovFunction(sw.models.logistic(), "x - log(x)")
    >>> function.V(x=1)
    array([1.])
    >>> function.LV(x=[1, 2])
    array([[ 0.125, -0.875]])
    """

    def __init__(self, model: Model, V: Typed, muted: Iterable[str] = ()) -> None:
        self.model = require_model(model)
        self.texts = texts_by_regime(model, V)
        kinds = [muted] if isinstance(muted, str) else muted
        self.muted = tuple(choice(kind, "muted", ("white", "ou", "jumps")) for kind in kinds)
        named = len(set(self.texts)) > 1
        self._formulas = [
            _parsed(model, text, f"V for {shown(regime)}" if named else "V")
            for text, regime in zip(self.texts, model.regimes, strict=True)
        ]
        self._terms = {V: terms_of(model.equations, V, self.muted) for V in self._formulas}
        used = {name for V in self._formulas for name in V.symbols}
        varies = any(np.ptp(model.values[name]) for name in used & model.parameters.keys())
        self._switches = len(self._terms) > 1 or varies
        self._parts = [*self._formulas]
        self._parts += [
            f for terms in self._terms.values() for t in terms for f in (t.exact, t.rate)
        ]
        names = {name for part in self._parts for name in part.symbols}
        names |= {model.delays[name].state for name in names & model.delays.keys()}
        names |= {"t"} if names & model.inputs.keys() else set()
        self._names = names
        self.arguments = tuple(name for name in (*model.states, "t") if name in names)

    def V(self, /, **point: Any) -> Array:
        """The value of V in each regime.

        Parameters
        ----------
        **point : float or array_like
            Values of the states and of ``t``, which are broadcast together. A state that is not
            given has its initial value, and ``t`` is 0.

        Returns
        -------
        numpy.ndarray
            The values, with the regimes as the first axis.
        """
        return self.combination(0, 1, point)

    def LV(self, /, **point: Any) -> Array:
        """The value of LV in each regime.

        Parameters
        ----------
        **point : float or array_like
            As for `V`. Delays and inputs may be given too. For a delay that is not, the past is
            taken to equal the present.

        Returns
        -------
        numpy.ndarray
            The values, with the regimes as the first axis.
        """
        return self.combination(1, 0, point)

    def combination(
        self, a: float, b: float, point: Mapping[str, Any], convert: Callable = np.asarray
    ) -> Array:
        """a LV + b V. `convert` makes floats of it, and may be given an `ExtendedFloat`.

        :meta private:
        """
        model = self.model
        known = (*model.states, *model.delays, *model.inputs, "t")
        point = {member(name, known, "state"): value for name, value in point.items()}
        zero = np.zeros((len(model.regimes), *np.broadcast_shapes(*map(np.shape, point.values()))))
        values = values_at(model, point)
        with np.errstate(all="ignore"):
            total = _sum(self._summand_values(a, b, values, zero), zero)
            if not np.isfinite(total).all():
                values |= {name: ExtendedFloat(values[name]) for name in self.arguments}
                total = _sum(self._summand_values(a, b, values, zero), zero)
            return convert(total)

    def summands(self, a: float, b: float, regime: int) -> list[Expr]:
        """Formulas with no parameters in them, whose sum is a LV + b V in one regime.

        :meta private:
        """
        model = self.model

        def in_regime(i: int, factor: float, formula: Expr) -> list[Expr]:
            numbers = {name: Num(float(row[i])) for name, row in model.values.items()}
            terms = _summands(substitute(formula, numbers)) if factor else []
            return [float(factor) * term for term in terms]

        found = in_regime(regime, b, self._formulas[regime])
        for term in self._terms[self._formulas[regime]]:
            formula = call("max", term.rate, ZERO) * term.exact if term.is_jump else term.exact
            found += in_regime(regime, a, formula)
        for j, rate in enumerate(model.generator[regime] if self._switches else ()):
            found += in_regime(j, a * rate, self._formulas[j])
        return found

    @property
    def cost(self) -> int:
        """The approximate number of operations for each point.

        :meta private:
        """
        parts = [part for formula in self._parts for part in walk(formula)]
        averages = [p for formula in self._parts for p in mark_averages(formula)]
        repeated = [p.size for p in averages if p.symbols - self.model.parameters.keys()]
        return (len(parts) + len(MARKS) * sum(repeated)) * len(self.model.regimes)

    def lines(self, regime: int | str = 0) -> list[Line]:
        """V, and then LV term by term, in one regime.

        :meta private:
        """
        formula = self._formulas[self.model.regime_index(regime)]
        terms = self._terms[formula]
        lines = [_line("", formula, "V = ", "V = ")]
        written = [(self._label(t), self._by_name(t.written)) for t in terms] or [("", ZERO)]
        lines.append(_line(*written[0], r"\mathcal{L}V = ", "LV = "))
        lines += [_continuation(label, term) for label, term in written[1:]]
        if self._switches:
            change = r"{}+\sum_{j} q_{ij}\left(V_j - V_i\right)"
            lines.append(Line("switching", change, "+ Σ q(i, j) (V(j) - V(i))", True))
        elif (total := gathered(self.model.equations, terms)) is not None:
            lines.append(
                _line("total", self._by_name(total), "{}=", "= ")._replace(is_continuation=True)
            )
        return lines

    @property
    def findings(self) -> list[Finding]:
        """The reasons why a bound on LV would not be enough for a proof."""
        model, found = self.model, []
        used = {name for V in self._formulas for name in V.symbols}
        if self._names & model.delays.keys():
            found.append(messages.DELAY)
        pulses = [e.name for e in model.equations.events if e.rate is None and used & {*e.change}]
        if pulses:
            found.append(messages.pulse(pulses))
        if self._names & model.inputs.keys() or any(has_trend(model, p) for p in self._parts):
            found.append(messages.TREND)
        states = model.equations.states.values()
        continuous = {
            s.name for s in states if any(f != ZERO for f in (s.drift, *s.noise.values()))
        }
        if not all(is_smooth(V, continuous | {"t"}) for V in self._formulas):
            found.append(messages.CORNER)
        return found

    def _summand_values(
        self, a: float, b: float, values: Mapping[str, Any], zero: Array
    ) -> Iterator[Any]:
        model, V = self.model, zero

        def column(by_regime: Any) -> Array:
            return np.reshape(by_regime, (-1,) + (1,) * (zero.ndim - 1))

        for formula, terms in self._terms.items():
            own = column([each == formula for each in self._formulas])
            if b or self._switches:
                V = np.where(own, value_of(model, formula, values), V)
            for part in self._ito_values(terms if a else (), values):
                yield a * part if own.all() else np.where(own, a * part, 0)
        if b:
            yield b * V
        for j, rates in enumerate(model.generator.T if a and self._switches else ()):
            yield np.where(column(rates > 0), a * column(rates) * (V[j] - V), 0)

    def _ito_values(self, terms: Sequence[Term], values: Mapping[str, Any]) -> Iterator[Any]:
        for term in terms:
            if term.is_jump:
                rate = value_of(self.model, term.rate, values)
                # An event that never happens adds nothing, even if V has no value after it.
                yield np.where(rate <= 0, 0.0, rate * value_of(self.model, term.exact, values))
            else:
                yield from (value_of(self.model, part, values) for part in _summands(term.exact))

    def _label(self, term: Term) -> str:
        if term.kind == "event":
            return self.model.events[term.name].label or term.name
        return f"drift of {unicode_name(term.name)}" if term.kind == "drift" else term.kind

    def _by_name(self, formula: Expr) -> Expr:
        return _named(formula, {each: n for n, each in self.model.equations.definitions.items()})


def _line(label: str, formula: Expr, latex_start: str, text_start: str) -> Line:
    return Line(
        label, latex_start + latex(formula), text_start + to_text(_with_expectations(formula))
    )


def _continuation(label: str, formula: Expr) -> Line:
    """A line that continues a sum, with a sign in front of each term."""
    in_latex, in_text = "{}", []
    for is_added, term in flatten(formula, "+", "-"):
        if (opposite := _without_minus(term)) is not None:
            is_added, term = not is_added, opposite
        sign = "+" if is_added else "-"
        in_latex += sign + latex(term)
        in_text += [sign, to_text(_with_expectations(term))]
    return Line(label, in_latex, " ".join(in_text), is_continuation=True)


def _without_minus(term: Expr) -> Expr | None:
    """The opposite of a product that starts with a minus sign, and otherwise None."""
    if isinstance(term, Op) and term.name in ("*", "/"):
        first = _without_minus(term.args[0])
        return None if first is None else call(term.name, first, term.args[1])
    if precedence(term) == SIGN:
        return term.args[0] if isinstance(term, Op) else -term
    return None


def _with_expectations(formula: Expr) -> Expr:
    """For plain text: an average over marks as the function E."""
    if not isinstance(formula, Op):
        return formula
    name = "E" if formula.name == "over_marks" else formula.name
    return call(name, *map(_with_expectations, formula.args))


def _summands(formula: Expr) -> list[Expr]:
    return [part if added else -part for added, part in flatten(formula, "+", "-")]


def _sum(parts: Iterable[Any], zero: Array) -> Any:
    total = size = zero
    for part in parts:
        total, size = total + part, size + abs(part)
    return np.where(abs(total) < _ROUNDING * size, 0.0, total)


def texts_by_regime(model: Model, V: Typed) -> tuple[str, ...]:
    """One text for each regime, however they were given."""
    count = len(model.regimes)
    texts: Any = [V] * count if isinstance(V, str) else V
    if isinstance(V, Mapping):
        given = {model.regime_index(regime): text for regime, text in V.items()}
        texts = [given[regime] for regime in sorted(given)]
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        example = f"{next(iter(model.states))}**2"
        raise ValueError(f"V must be text, such as {example!r}, but got {shown(V)}.")
    if len(texts) != count:
        raise ValueError(
            f"V has {len(texts)} formula(s), but the model has {count} regime(s). Give one text, "
            f"or one for each of {', '.join(model.regimes)}."
        )
    return tuple(texts)


def examples(model: Model) -> dict[str, str]:
    """Functions that proofs often use, each by a name. The first suits the model."""
    states, names = model.equations.states, model.populations
    others = [
        f"{name}**4/4" if state.is_ou else f"{name}**2/2"
        for name, state in states.items()
        if name not in model.populations
    ]

    def each(species: str, compartment: str = "") -> str:
        forms = [species if states[n].is_per_capita else compartment or species for n in names]
        return " + ".join([*map(str.format, forms, names), *others])

    if not model.populations:
        return {"powers": each("")}
    found = {}
    for x in map(unicode_name, model.species[:1]):
        found[f"{x} − 1 − ln {x}"] = each("({0} - 1 - log({0}))", "{}")
    found |= {"sum": each("{}"), "sum of squares": each("{}**2")}
    found["sum of reciprocals"] = each("1/{}", "1/(1 + {})")
    return found | {f"ln {unicode_name(name)}": f"log({name})" for name in model.species}


def _parsed(model: Model, text: str, where: str) -> Expr:
    why = "V may use only the present states, the parameters and t"
    names: dict[str, Expr] = {n: Sym(n) for n in (*model.states, *model.parameters, "t")}
    definitions = model.equations.definitions
    names |= {name: each for name, each in definitions.items() if each.symbols <= names.keys()}
    refused = dict.fromkeys((*model.delays, *model.inputs, *definitions), why)
    return parse(text, Scope(names, refused), where)


def _named(formula: Expr, names: Mapping[Expr, str]) -> Expr:
    """A formula with the model's definitions written by their names."""
    if not isinstance(formula, Op):
        return formula
    if formula in names:
        return Sym(names[formula])
    return Op(formula.name, tuple(_named(arg, names) for arg in formula.args))
