"""The `Compartment` to write in place of a `Species` that is filled from outside."""

from __future__ import annotations

from .equations import parse_equations
from .spec.specification import Specification
from .text.expr import ONE, ZERO, Expr, Num, Op, Sym, call, flatten, substitute, to_text, walk


def as_compartment(spec: Specification, name: str) -> str:
    """The code of a compartment with the same equation and start as a species."""
    equations, x = parse_equations(spec, expand=False), Sym(name)
    state = equations.states[name]
    # Definitions keep their names, unless one hides a division that must cancel.
    opened: dict[str, Expr] = {}
    for key, formula in equations.definitions.items():
        if _divides_by(written := substitute(formula, opened), x):
            opened[key] = written

    def whole(formula: Expr) -> str:
        return _code(_multiplied(substitute(formula, opened), x))

    arguments = [whole(state.drift)]
    noise = {source: whole(term) for source, term in state.noise.items()}
    if f"@{name}" in noise:
        arguments.append(f"noise={noise[f'@{name}']}")
    elif noise:
        arguments.append("noise={" + ", ".join(f'"{b}": {term}' for b, term in noise.items()) + "}")
    if state.jump is not None:
        arguments.append(f"jump={whole(state.jump)}")
    return f"Compartment({', '.join(arguments)}, initial={_code(state.initial)})"


def _code(formula: Expr) -> str:
    return to_text(formula) if isinstance(formula, Num) else f'"{to_text(formula)}"'


def _multiplied(expr: Expr, x: Sym) -> Expr:
    """`expr` times x, with a division by x cancelled in each term."""
    total = ZERO
    for added, term in flatten(expr, "+", "-"):
        factors = list(flatten(term, "*", "/"))
        powers = [_power(above, factor, x) for above, factor in factors]
        sums = [i for i, (above, f) in enumerate(factors) if above and _is_sum_over(f, x)]
        if sums and sum(powers) >= 0:  # as in D*(y/x - 1)
            factors[sums[0]] = True, _multiplied(factors[sums[0]][1], x)
        else:
            power = sum(powers) + 1
            factors = [each for each, own in zip(factors, powers, strict=True) if not own]
            raised = call("sqrt", x) if abs(power) == 0.5 else x ** abs(power)
            factors += [(power > 0, raised)] if power else []
        product = ONE
        for above, factor in sorted(factors, key=lambda each: not each[0]):
            product = product * factor if above else product / factor
        total = total + product if added else total - product
    return total


def _power(above: bool, factor: Expr, x: Sym) -> float:
    """The power of x that a factor is, or 0 if it is none."""
    power = float(factor == x) or 0.5 * (factor == call("sqrt", x))
    if isinstance(factor, Op) and factor.name == "**" and factor.args[0] == x:
        (positive, exponent), *more = flatten(factor.args[1], "+", "-")
        if isinstance(exponent, Num) and not more:
            power = exponent.value if positive else -exponent.value
    return power if above else -power


def _is_sum_over(factor: Expr, x: Sym) -> bool:
    return isinstance(factor, Op) and factor.name in ("+", "-", "neg") and _divides_by(factor, x)


def _divides_by(expr: Expr, x: Sym) -> bool:
    factors = (each for part in walk(expr) for each in flatten(part, "*", "/"))
    return any(_power(above, factor, x) < 0 for above, factor in factors)
