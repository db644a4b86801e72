"""Write the part of a kernel that estimates each piece's error.

A scheme holds the rate f and the noise g through a piece of length h. The next piece works both out
afresh, and so shows what was left out: about h |Δf|/2 + √h |Δg|/4. The second term counts for half
its size, since errors of either sign mostly cancel.

To keep that for each species would cost a tenth of the speed. Logarithms have no units, so the
screen keeps it for one mix of them all, and each gets its own only when the driver asks.
"""

from __future__ import annotations

from collections.abc import Mapping

from sdewidgets.engine import layout as at
from sdewidgets.engine.schemes.steps import DT
from sdewidgets.model.text.calculus import derivative
from sdewidgets.model.text.expr import ZERO, Expr, Sym, call

from .algebra import gather_constants
from .emitter import masked
from .frame import Frame

_GOLDEN = (5**0.5 - 1) / 2


def write_screen(frame: Frame, terms: Mapping[Expr, str], active: str | None) -> None:
    """Keep the peak error of the mix in the `active` lanes, given the variable of each term."""
    out = frame.out
    parts: list[str] = []
    for name in filter(frame.logs.__contains__, frame.checked):
        for place in frame.checked[name]:
            # The weights are uneven, so that no symmetry of a model can make errors cancel.
            factors = [f"splat({1 + len(parts) * _GOLDEN % 1})"] * bool(parts)
            factors += [out.value(0.5 / call("sqrt", DT))] if place else []
            parts.append(" * ".join([*factors, f"fence({terms[frame.terms_of[name][place]]})"]))
    now, last = out.assign(" + ".join(parts) or "splat(0.0)"), frame.load(at.MIXED_RATE)
    frame.store(at.MIXED_RATE, masked(active, now, last))
    if parts:
        error = f"absolute({now} - {last}) * {frame.load(at.LAST_LENGTH)}"
        frame.keep_largest(at.SCREEN, masked(active, error, "splat(0.0)"))


def write_errors(frame: Frame, terms: Mapping[Expr, str], length: str, in_logs: bool) -> None:
    """Keep the largest errors of the logarithms, or of the other states.

    This comes before the screen and the update, whose rows it reads from the last piece.
    """
    names = [name for name in frame.checked if (name in frame.logs) == in_logs]
    if not names:
        return
    out, mixed = frame.out, frame.load(at.MIXED_RATE)
    # A lane that only waits for its neighbours is left alone.
    active = out.assign(f"absolute({length}) > splat(0.0)")
    h = frame.load(at.LAST_LENGTH) + f" * splat(detail == {at.ESTIMATE})" * in_logs
    h = out.assign(masked(f"{active} & ({mixed} <= {mixed})", h, "splat(0.0)"))
    for name in names:
        parts = []
        for place, row in frame.checked[name].items():
            now, last = out.assign(f"fence({terms[frame.terms_of[name][place]]})"), frame.load(row)
            frame.store(row, masked(active, now, last))
            weight = f"sqrt({h}) * splat(0.5)" if place else h
            parts.append(f"absolute({now} - {last}) * {weight}")
        error = out.assign(" + ".join(parts))
        frame.keep_largest(frame.row(name, at.ERROR), error)
        if not in_logs and (slope := _own_slope(frame, name)):
            stiffness = masked(f"{error} > splat(0.0)", f"absolute({slope}) * {h}", "splat(0.0)")
            frame.keep_largest(frame.row(name, at.STIFFNESS), stiffness)


def _own_slope(frame: Frame, name: str) -> str | None:
    """The variable of ∂f/∂x. With no logarithm there is no unit, and this needs none."""
    if frame.equations.states[name].kind == "ou":  # its transition is stable at any step
        return None
    slope, out = derivative(frame.steps[name].rate, name), frame.out
    if slope == ZERO:
        return None
    # A product shared with the rate would no longer be fused, and the path would round otherwise.
    known = dict(out.known)
    for symbol in map(Sym, sorted(slope.symbols & frame.moving)):
        out.bind(symbol, out.assign(f"fence({out.value(symbol)})"))
    variable = out.optional_value(gather_constants(slope, frame.moving))
    out.known = known
    return variable
