"""Write the parts of a kernel that change what is stepped: over a piece of time, and at a jump."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from sdewidgets.engine import layout as at
from sdewidgets.engine.schemes import DT, H, increment
from sdewidgets.model.text.expr import MARK, TIME, ZERO, Expr, Op, Sym, substitute, walk

from .algebra import fragile_operands, gather_constants, largest_parts
from .emitter import as_product, masked
from .errors import write_errors, write_screen
from .frame import Frame

TINY_LOG = -18.0  # the logarithm below which a species in a denominator needs care


def write_advance(frame: Frame) -> None:
    out, brownians = frame.out, frame.equations.brownians

    def is_seasonal(expr: Op) -> bool:
        cheap = expr.name in ("+", "-", "*", "neg")
        return not cheap and expr.symbols == {TIME.name}  # a parameter may differ by regime

    # A step starts at the same time in every group, so the first works out the seasons for all.
    seasons = {part: out.assign("splat(0.0)") for part in largest_parts(frame.terms, is_seasonal)}
    out.line("detail = job.detail")
    out.line(f"is_usual = (task == {at.ADVANCE}) & (detail == {at.SCREEN_ONLY})")
    out.line(f"leaders = groups & -groups if task == {at.ADVANCE} else groups")
    with frame.each_group():
        stepped = _load_inputs(frame)
        if seasons:
            with out.block("if leaders >> group & 1:"):
                for season, variable in seasons.items():
                    out.line(f"{variable} = {out.value(season)}")
            out.known.update(seasons.items())
        for i, name in enumerate(brownians):
            row = f"{2 * len(brownians)} * group + {2 * i}"
            out.bind(increment(name), out.assign(f"load(floats_at(noise), {row})"))
        _write_transitions(frame)
        variables = _values(frame, frame.terms)
        values, results, length = iter(variables), {}, out.value(H)
        for name, step in frame.steps.items():
            rate, total = next(values), stepped[name]
            for brownian in step.noise:
                total += f" + {next(values)} * {out.value(increment(brownian))}"
            correction = next(values)
            total += f" + {correction}" * (step.correction != ZERO)
            results[name] = out.assign(f"{total} + {rate} * {length}")
        terms = dict(zip(frame.terms, variables, strict=True))
        write_errors(frame, terms, length, in_logs=False)
        # Every lane takes the first piece of a step, so the usual case needs no masks.
        with out.block("if is_usual:"):
            write_screen(frame, terms, None)
            _write_update(frame, results, stepped, None, length)
        with out.block("else:"):
            if frame.checked.keys() & frame.logs.keys():
                with out.block(f"if detail != {at.SCREEN_ONLY}:"):
                    write_errors(frame, terms, length, in_logs=True)
            write_screen(frame, terms, out.assign(f"absolute({length}) > splat(0.0)"))
            _write_update(frame, results, stepped, out.assign(f"{length} > splat(0.0)"), length)


def write_jump(frame: Frame) -> None:
    out = frame.out
    with frame.each_group():
        stepped = _load_inputs(frame)
        out.bind(MARK, frame.load(at.MARK))
        frame.store(at.MARK, "splat(0.0)")
        hit = out.assign(f"{out.value(MARK)} > splat(0.0)")
        jumps = {name: step.jump for name, step in frame.steps.items() if step.jump}
        sizes = _values(frame, [gather_constants(jump, frame.moving) for jump in jumps.values()])
        results = {name: f"{stepped[name]} + {s}" for name, s in zip(jumps, sizes, strict=True)}
        _write_update(frame, results, stepped, hit, "splat(0.0)")


def _load_inputs(frame: Frame) -> dict[str, str]:
    """Bind all that formulas read, and give the variables of what is stepped."""
    out = frame.out
    out.line(f"span = floats_at(spans + {at.SPAN_BYTES} * group)")
    out.bind(H, out.assign(f"load(span, {at.LENGTH})"))
    out.bind(TIME, out.assign(f"splat(time) + load(span, {at.ELAPSED})"))
    stepped = frame.load_stepped()
    for name in frame.logs:
        out.bind(Sym(name), frame.load(frame.row(name, at.VALUE)))
    out.known.update({expr: frame.load(row) for expr, row in frame.rows.items()})
    return stepped


def _write_update(
    frame: Frame,
    results: Mapping[str, str],
    stepped: Mapping[str, str],
    moves: str | None,
    length: str,
) -> None:
    """Store what is stepped, and keep the running extremes and integrals.

    By the trapezoidal rule, a value counts for the piece before it and the piece after. A lane
    that does not move is left alone, or its neighbours' events could round its sums or make it NaN.
    """
    out, last = frame.out, frame.load(at.LAST_LENGTH)
    weight = out.assign(masked(moves, f"{last} + {length}", "splat(0.0)"))
    for name in frame.steps:
        area, lowest = frame.row(name, at.AREA), frame.row(name, at.LOWEST)
        frame.store(area, f"{frame.load(area)} + {out.value(Sym(name))} * {weight}")
        if name in results:
            result = out.assign(masked(moves, results[name], stepped[name]))
            frame.store(frame.row(name, at.STEPPED), result)
            frame.store(lowest, f"fence(lesser({frame.load(lowest)}, {result}))")
            if name in frame.checked and name not in frame.logs:
                frame.keep_largest(frame.row(name, at.HIGHEST), result)
    frame.store(at.LAST_LENGTH, masked(moves, length, last))


def _values(frame: Frame, terms: Sequence[Expr]) -> list[str]:
    """Compute formulas the quick way, then mend the lanes in which that is not good enough."""
    out, delays = frame.out, frame.equations.delays
    vanishing = {*frame.logs, *(name for name in delays if delays[name].state in frame.logs)}
    results = [out.assign(out.value(term)) for term in terms]
    risks = [fragile_operands(term, vanishing) for term in terms]
    risky = [
        (term, result) for term, result, risk in zip(terms, results, risks, strict=True) if risk
    ]
    if not risky:
        return results
    frame.fragile |= {name for term, _ in risky for name in term.symbols & vanishing}
    operands = dict.fromkeys(operand for risk in risks for operand in risk)
    names = {name for operand in operands for name in operand.symbols & vanishing}
    # A delayed value in a denominator is tiny only where its species has been.
    logs = sorted({frame.logs[delays[n].state if n in delays else n] for n in names})
    tiny = out.assign(" | ".join(f"({log} < splat({TINY_LOG}))" for log in logs))
    with out.block(f"if unlikely({tiny}):"):
        # One tiny species does no harm while another, or a constant, holds its denominator up.
        if not any(_always_needs_care(part) for term, _ in risky for part in walk(term)):
            held = [f"(absolute({out.value(x)}) > splat({math.exp(TINY_LOG)}))" for x in operands]
            tiny = out.assign(f"{tiny} & ~({' & '.join(held)})")
        with out.block(f"if unlikely({tiny}):"):
            for term, result in risky:
                out.line(f"{result} = where({tiny}, {out.careful_value(term)}, {result})")
    return results


def _always_needs_care(part: Expr) -> bool:
    """A small power of an underflowed product is not small, and a mark has no one value."""
    if not isinstance(part, Op):
        return False
    compound_power = part.name == "**" and isinstance(part.args[0], Op)
    return part.name == "over_marks" or (compound_power and not as_product(*part.args))


def _write_transitions(frame: Frame) -> None:
    """An OU transition's factors are coefficients, except in a step that an event has cut."""
    out = frame.out
    factors = largest_parts(frame.terms, lambda expr: expr.symbols & frame.moving == {H.name})
    if not factors:
        return
    results = [out.assign(out.value(substitute(factor, {H.name: DT}))) for factor in factors]
    cut = out.assign(f"{out.value(H)} < {out.value(DT)}")
    with out.block(f"if unlikely({cut}):"):
        for factor, result in zip(factors, results, strict=True):
            out.line(f"{result} = where({cut}, {out.value(factor)}, {result})")
    out.known.update(zip(factors, results, strict=True))
