"""Write the part of a kernel that takes the exponentials of what is stepped, and checks them."""

from __future__ import annotations

from sdewidgets.engine import layout as at
from sdewidgets.model.text.expr import call

from .frame import Frame


def write_values(frame: Frame, time: str = "splat(time)") -> None:
    """One test covers the usual step. The groups that fail it get a second, careful pass."""
    out, states = frame.out, frame.equations.states
    plain = [name for name in states if name not in frame.logs]
    watched = [name for name in plain if states[name].kind == "species"]  # they can go negative
    out.line("unusual = 0")
    with frame.each_group():
        stepped, exponents = frame.load_stepped(), _exponents(frame)
        doubts = [f"({stepped[name]} < splat(0.0))" for name in watched]
        if plain:
            doubts.append(f"not_finite({' + '.join(stepped[name] for name in plain)})")
        if exponents:
            doubts.append(f"extreme({' + '.join(f'absolute({e})' for e in exponents.values())})")
        out.line(f"unusual |= any_of({' | '.join(doubts)}) << group")
        if exponents:
            results = out.assign(f"quick_exps(({', '.join(exponents.values())},))")
            for i, row in enumerate(exponents):
                frame.store(row, f"{results}[{i}]")
        for name in plain:
            frame.store(frame.row(name, at.VALUE), stepped[name])

    out.line("groups = unusual")
    with frame.each_group():
        stepped = frame.load_stepped()
        for row, exponent in _exponents(frame).items():
            frame.store(row, f"full_range_exp({exponent}, {frame.load(row)})")
        faults = {}
        for name in states:
            value = frame.load(frame.row(name, at.VALUE))
            probe = f"{value} + {stepped[name]}" if name in frame.logs else value
            faults[frame.row(name, at.FAILED_AT)] = out.assign(f"not_finite({probe})")
            if name in watched:
                faults[frame.row(name, at.NEGATIVE_AT)] = out.assign(f"{value} < splat(0.0)")
        with out.block(f"if unlikely({' | '.join(faults.values())}):"):
            for row, fault in faults.items():
                out.line(f"keep_earliest(state, {row}, {fault}, {time})")


def _exponents(frame: Frame) -> dict[int, str]:
    """For each row that holds an exponential, the variable of its exponent."""
    exponents = {frame.row(name, at.VALUE): log for name, log in frame.logs.items()}
    for expr in frame.kept:
        first, last = expr.args[0], expr.args[-1]
        exponent = last * call("log", first) if expr.name == "**" else first
        exponents[frame.rows[expr]] = frame.out.value(exponent)
    return exponents
