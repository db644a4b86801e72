"""Derivatives of expressions, and what a jump does on average."""

from __future__ import annotations

from .expr import COMPARISONS, MARK, ONE, STEPWISE, ZERO, Expr, Num, Op, call, flatten, walk

# A root's slope is kept finite at zero, so that where noise vanishes its Milstein term does too.
_TINY = Num(1e-150)


def derivative(expr: Expr, name: str) -> Expr:
    """The partial derivative with respect to `name`, between any steps: see `steps_with`."""
    if name not in expr.symbols:
        return ZERO
    if not isinstance(expr, Op):
        return ONE
    if expr.name in (
        "indicator",
        "floor",
        "sign",
        "and",
        "or",
        *COMPARISONS,
    ):  # flat between their steps
        return ZERO
    u, v = expr.args[0], expr.args[-1]
    du = derivative(u, name)
    dv = derivative(v, name) if len(expr.args) > 1 else du
    match expr.name:
        case "+":
            return du + dv
        case "-":
            return du - dv
        case "neg":
            return -du
        case "*":
            return du * v + u * dv
        case "/":
            return (du - expr * dv) / v
        case "**":
            lowered = Num(v.value - 1) if isinstance(v, Num) else v - 1
            if isinstance(v, Num) and 0 < v.value < 1:
                u = call("max", u, _TINY)
            return v * u**lowered * du + expr * call("log", u) * dv
        case "exp":
            return expr * du
        case "log":
            return du / u
        case "sqrt":
            return du / (2 * call("max", expr, _TINY))
        case "sin":
            return call("cos", u) * du
        case "cos":
            return -call("sin", u) * du
        case "tanh":
            return (1 - expr**2) * du
        case "abs":
            return call("sign", u) * du
        case "%":
            return du - call("floor", u / v) * dv
        case "max":
            return (du + dv + call("sign", u - v) * (du - dv)) / 2
        case "min":
            return (du + dv - call("sign", u - v) * (du - dv)) / 2
        case "exprel":  # (exp(u) - 1)/u
            flat = call("indicator", call("==", u, ZERO))
            return ((call("exp", u) - expr) / (u + flat) + flat / 2) * du
        case "over_marks":
            return over_marks(du)
    raise ValueError(f"'{expr.name}' has no derivative.")


def steps_with(expr: Expr, *names: str) -> bool:
    """Whether a formula may change at a stroke as one of `names` moves."""
    parts = (part for part in walk(expr) if isinstance(part, Op) and part.name in STEPWISE)
    return any(not part.symbols.isdisjoint(names) for part in parts)


def slope(expr: Expr, name: str) -> Expr | None:
    """The factor of `name` in a formula that is linear in it; otherwise None."""
    found = derivative(expr, name)
    return None if name in found.symbols or steps_with(expr, name) else found


def surviving(jump: Expr) -> Expr:
    """1 + jump. In 1 + (mark² - 1) the ones cancel here, or rounding would lose a small mark."""
    terms = list(flatten(jump, "+", "-"))
    if (False, ONE) not in terms:
        return ONE + jump
    terms.remove((False, ONE))
    total = ZERO
    for added, term in terms:
        total = total + term if added else total - term
    return total


def over_marks(expr: Expr) -> Expr:
    """The average of `expr` over a mark that is uniform on (0, 1).

    Factors free of the mark move outside, so that what is left to integrate seldom involves a
    state and can be computed once.
    """
    if MARK.name not in expr.symbols:
        return expr
    if expr == MARK:
        return Num(0.5)
    assert isinstance(expr, Op)
    marked = [MARK.name in arg.symbols for arg in expr.args]
    is_linear = (
        expr.name in ("+", "-", "neg")
        or (expr.name == "*" and not all(marked))
        or (expr.name == "/" and not marked[1])
    )
    if is_linear:
        return Op(expr.name, tuple(over_marks(arg) for arg in expr.args))
    return call("over_marks", expr)
