"""Write the part of a kernel that keeps a compartment, stepped whole, from going below zero.

An Euler step that would take more than half of a compartment is bent, from x + Δ to x²/(-4Δ), which
joins it smoothly and stays positive. Only where the equation can reach zero is it cut off there.
What noise overdrew is repaid from the next inflow, or each visit to zero would raise the mean. In a
constant total that is a loan from the others; all else that is added comes from those that gained.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

from sdewidgets.engine import layout as at
from sdewidgets.engine.schemes.compartments import constant_totals
from sdewidgets.engine.schemes.steps import H, Step, increment
from sdewidgets.model.text.expr import ZERO, Expr, Sym, call

from .algebra import gather_constants
from .emitter import masked
from .frame import Frame

_DEEP = 1e-100  # below this a compartment keeps its logarithm too, as it may soon underflow
_UNBOUNDED = -1e8  # a drift of the logarithm, next to zero, that tells of no bound


def write_compartments(frame: Frame, results: Mapping[str, str]) -> None:
    """Mend the variables in `results`, which hold plain Euler steps."""
    out = frame.out
    steps = {name: step for name, step in frame.steps.items() if step.at_zero}
    if not steps:
        return
    doubts, deep = [], {name: frame.load(frame.row(name, at.DEEP_LOG)) for name in steps}
    _write_bends(frame, steps, results)
    for name, step in steps.items():
        result = results[name]
        if step.noise_per_head:
            out.line(f"{result} = {result} * exp({out.value(_exponent(frame, step))})")
        doubts += [f"({deep[name]} < splat(0.0))"]
        doubts += [f"((splat(0.0) < {result}) & ({result} < splat({_DEEP})))"]
    doubt = out.assign(f"({' | '.join(doubts)}) & ({out.value(H)} > splat(0.0))")
    with out.block(f"if unlikely({doubt}):"):
        can_empty = {name: _can_empty(frame, step) for name, step in steps.items()}
        logs = {
            name: out.assign(f"where({log} < splat(0.0), {log}, log({out.value(Sym(name))}))")
            for name, log in deep.items()
        }
        out.logs = {**frame.logs, **logs}
        for name, step in steps.items():
            log = _next_logarithm(frame, name, step, logs[name], can_empty[name])
            # The wide numbers take the logarithm of zero as -1e12.
            exists = out.assign(f"{log} > splat(-1e11)")
            small = out.assign(f"{doubt} & ~(splat({_DEEP}) <= {results[name]})")
            value = f"where({log} <= splat(-1e11), splat(0.0), exp({log}))"
            out.line(f"{results[name]} = {masked(small, value, results[name])}")
            kept = f"where({small} & {exists}, lesser({log}, splat(0.0)), splat(0.0))"
            frame.store_where(doubt, frame.row(name, at.DEEP_LOG), kept)
        out.logs = frame.logs


def _write_bends(frame: Frame, steps: Mapping[str, Step], results: Mapping[str, str]) -> None:
    out, plains, loans = frame.out, {}, {}
    before = {name: out.value(Sym(name)) for name in steps}
    lows = {name: out.assign(f"{results[name]} < splat(0.5) * {x}") for name, x in before.items()}
    debts = {
        name: frame.load(frame.named("overdrawn", name))
        for name, step in steps.items()
        if step.noise
    }
    doubts = [f"(({debt} < splat(0.0)) & ({results[n]} > splat(0.0)))" for n, debt in debts.items()]
    doubts += lows.values()
    with out.block(f"if unlikely({' | '.join(doubts)}):"):
        for name, step in steps.items():
            x, result, can_empty = before[name], results[name], _can_empty(frame, step)
            plain = left = out.assign(f"fence({result})")
            if name in debts:
                left = out.assign(f"{plain} + {debts[name]}")
                # A debt outlasts a pause in the inflow, but not an outflow from what is empty.
                can_empty = out.assign(f"{can_empty} | ({debts[name]} < splat(0.0))")
                owes = out.assign(f"{can_empty} & (({x} > splat(0.0)) | (splat(0.0) <= {plain}))")
                debt = out.assign(f"where({owes}, lesser({left}, splat(0.0)), splat(0.0))")
                loans[name] = out.assign(f"where({owes}, {debts[name]} - {debt}, splat(0.0))")
                moves = f"{out.value(H)} > splat(0.0)"
                frame.store_where(moves, frame.named("overdrawn", name), debt)
            bent = f"where({lows[name]}, {x} * ({x} / (splat(4.0) * ({x} - {plain}))), {plain})"
            out.line(f"{result} = where({can_empty}, greater({left}, splat(0.0)), {bent})")
            plains[name] = plain
        for total in constant_totals(frame.equations):
            _keep_total(frame, {name: results[name] for name in total}, plains, loans)


def _keep_total(
    frame: Frame, results: Mapping[str, str], plains: Mapping[str, str], loans: Mapping[str, str]
) -> None:
    """All lend in proportion to their sizes, so a repayment returns to where the loan came from."""
    out = frame.out
    lent = out.assign(" + ".join(loans.get(name, "splat(0.0)") for name in results))
    added = " + ".join(f"(fence({result}) - {plains[name]})" for name, result in results.items())
    gains = {
        name: out.assign(f"greater({result} - {out.value(Sym(name))}, splat(0.0))")
        for name, result in results.items()
    }
    gain = out.assign(" + ".join(gains.values()))
    share = f"lesser(greater({added} - {lent}, splat(0.0)) / {gain}, splat(1.0))"
    share = out.assign(f"where({gain} > splat(0.0), {share}, splat(0.0))")
    for name, result in results.items():
        out.line(f"{result} = {result} - {share} * {gains[name]}")
    ratio = f"({' + '.join(plains[name] for name in results)}) / ({' + '.join(results.values())})"
    scale = out.assign(f"where(absolute({lent}) > splat(0.0), {ratio}, splat(1.0))")
    for result in results.values():
        out.line(f"{result} = {result} * {scale}")


def _can_empty(frame: Frame, step: Step) -> str:
    assert step.at_zero is not None
    return frame.out.assign(f"{frame.out.optional_value(step.at_zero)} < splat({_UNBOUNDED})")


def _exponent(frame: Frame, step: Step) -> Expr:
    """The logarithm of the factor by which noise per head multiplies a compartment."""
    parts = (g * increment(name) - g**2 / 2 * H for name, g in step.noise_per_head.items())
    return gather_constants(sum(parts, ZERO), frame.moving)


def _next_logarithm(frame: Frame, name: str, step: Step, log: str, can_empty: str) -> str:
    """The same step in wide numbers."""
    out = frame.out
    noise = sum((g * increment(brownian) for brownian, g in step.noise.items()), step.correction)
    change = step.rate * H + noise
    if change != ZERO:
        plain = out.careful_value(call("log", Sym(name) + change))
        fall = out.careful_value(call("log", -4 * change))
        empty = f"splat({at.EMPTY_LOG})"
        bent = f"where({can_empty} | ({log} < {empty}), {empty}, {log} + {log} - {fall})"
        log = out.assign(f"where({fall} > {log} + splat({math.log(2)}), {bent}, {plain})")
    return out.assign(f"{log} + {out.value(_exponent(frame, step))}")
