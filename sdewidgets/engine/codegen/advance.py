"""Write the parts of a kernel that change what is stepped: over a piece of time, and at a jump."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import nullcontext

from sdewidgets.engine import layout as at
from sdewidgets.engine.schemes.steps import DT, H, increment
from sdewidgets.model.text.expr import MARK, TIME, ZERO, Op, Sym, substitute

from .algebra import gather_constants, largest_parts
from .changes import Changes
from .compartments import write_compartments
from .emitter import masked
from .errors import write_errors, write_screen
from .frame import Frame
from .terms import write_terms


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
        write_piece(frame, stepped, may_be_usual=True)


def write_piece(frame: Frame, stepped: Mapping[str, str], may_be_usual: bool) -> None:
    """One group's piece, once its length, its time and its increments are bound."""
    out = frame.out
    _write_transitions(frame)
    variables = write_terms(frame, frame.terms)
    values, results, length = iter(variables), {}, out.value(H)
    for name, step in frame.steps.items():
        rate, total = next(values), stepped[name]
        for brownian in step.noise:
            total += f" + {next(values)} * {out.value(increment(brownian))}"
        correction = next(values)
        total += f" + {correction}" * (step.correction != ZERO)
        results[name] = out.assign(f"{total} + {rate} * {length}")
    write_compartments(frame, results)
    terms = dict(zip(frame.terms, variables, strict=True))
    write_errors(frame, terms, length, in_logs=False)
    if may_be_usual:
        # Every lane takes the first piece of a step, so the usual case needs no masks.
        with out.block("if is_usual:"):
            write_screen(frame, terms, None)
            write_update(frame, results, stepped, None, length)
    with out.block("else:") if may_be_usual else nullcontext():
        if frame.checked.keys() & frame.logs.keys():
            with out.block(f"if detail != {at.SCREEN_ONLY}:"):
                write_errors(frame, terms, length, in_logs=True)
        write_screen(frame, terms, out.assign(f"absolute({length}) > splat(0.0)"))
        write_update(frame, results, stepped, out.assign(f"{length} > splat(0.0)"), length)


def write_jump(frame: Frame) -> None:
    out, states = frame.out, frame.equations.states.values()
    with frame.each_group():
        stepped = _load_inputs(frame)
        out.bind(MARK, frame.load(at.MARK))
        frame.store(at.MARK, "splat(0.0)")
        hit = out.assign(f"{out.value(MARK)} > splat(0.0)")
        jumps = {name: step.jump for name, step in frame.steps.items() if step.jump}
        sizes = write_terms(frame, [gather_constants(j, frame.moving) for j in jumps.values()])
        results = {name: f"{stepped[name]} + {s}" for name, s in zip(jumps, sizes, strict=True)}
        whole = {s.name: s.jump for s in states if s.jump and s.kind == "compartment"}
        changes = Changes(frame, [whole])
        changes.add(whole, hit)
        write_update(frame, results | changes.results(stepped, "splat(0.0)"), stepped, hit, None)


def _load_inputs(frame: Frame) -> dict[str, str]:
    out = frame.out
    out.line(f"span = floats_at(spans + {at.SPAN_BYTES} * group)")
    out.bind(H, out.assign(f"load(span, {at.LENGTH})"))
    return frame.load_inputs(out.assign(f"splat(time) + load(span, {at.ELAPSED})"))


def write_update(
    frame: Frame,
    results: Mapping[str, str],
    stepped: Mapping[str, str],
    moves: str | None,
    length: str | None,
) -> None:
    """Store what is stepped after a piece, or an instant, and keep the extremes and integrals.

    By the trapezoidal rule, a value counts for the piece before it and the piece after. A lane
    that does not move is left alone, or its neighbours' events could round its sums or make it NaN.
    """
    out, length = frame.out, length or "splat(0.0)"
    if not frame.is_exact:
        last = frame.load(at.LAST_LENGTH)
        weight = out.assign(masked(moves, f"{last} + {length}", "splat(0.0)"))
        frame.store(at.LAST_LENGTH, masked(moves, length, last))
    for name, step in frame.steps.items():
        area, lowest = frame.row(name, at.AREA), frame.row(name, at.LOWEST)
        if not frame.is_exact:
            frame.store(area, f"{frame.load(area)} + {out.value(Sym(name))} * {weight}")
        if name not in results:
            continue
        result = out.assign(masked(moves, results[name], stepped[name]))
        frame.store(frame.row(name, at.STEPPED), result)
        if step.at_zero:  # one that has underflowed is not empty
            is_deep = f"{frame.load(frame.row(name, at.DEEP_LOG))} < splat(0.0)"
            result = out.assign(f"where({is_deep}, greater({result}, splat(3e-308)), {result})")
        frame.store(lowest, f"fence(lesser({frame.load(lowest)}, {result}))")
        if name in frame.checked and name not in frame.logs:
            frame.keep_largest(frame.row(name, at.HIGHEST), result)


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
