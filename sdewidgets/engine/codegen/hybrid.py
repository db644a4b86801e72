"""Write the loop for a model whose states move between its events. See `events`."""

from __future__ import annotations

from collections.abc import Mapping

from sdewidgets.engine import layout as at
from sdewidgets.engine.schemes.steps import H, increment

from . import events
from .advance import write_piece
from .events import ZERO
from .frame import Frame

_DONE = "splat(-1.0)"  # what is left of the piece, for a lane that has finished it


def write_hybrid(frame: Frame) -> None:
    out, brownians = frame.out, frame.equations.brownians
    out.line("detail, busy = job.detail, groups")
    with frame.each_group():
        out.line(f"span = floats_at(spans + {at.SPAN_BYTES} * group)")
        length = out.assign(f"load(span, {at.LENGTH})")
        frame.store(frame.named("left"), f"where(absolute({length}) > {ZERO}, {length}, {_DONE})")
        now = f"splat(time) + load(span, {at.ELAPSED})"
        frame.store_where(f"absolute({length}) > {ZERO}", frame.named("now"), now)
        for i, name in enumerate(brownians):
            row = f"{2 * len(brownians)} * group + {2 * i}"
            frame.store(frame.named("rest", name), f"load(floats_at(noise), {row})")
    with events.turns(frame):
        _write_turn(frame)


def _write_turn(frame: Frame) -> None:
    out = frame.out
    now, left = frame.load(frame.named("now")), frame.load(frame.named("left"))
    stepped = frame.load_inputs(now)
    # A lane that has stopped spends a turn on checking its last piece, and on the change.
    due = frame.load(frame.named("due"))
    is_due = out.assign(f"absolute({due}) > {ZERO}")
    free = out.assign(f"({ZERO} <= {left}) & ~{is_due}")
    rates = events.write_rates(frame, free)
    length, kind = _next_fixed_stop(frame, free, left, now)
    length, kind = events.soonest(frame, rates, length, kind)
    events.write_clocks(frame, rates, length, kind)
    stops = out.assign(f"absolute({kind}) > {ZERO}")
    frame.store_where(free, frame.named("left"), f"where({stops}, {left} - {length}, {_DONE})")
    events.write_time(frame, now, length, kind)
    checks = f"{is_due} | (({left} < {ZERO}) & ({_DONE} < {left}))"
    out.bind(H, out.assign(f"where({checks}, splat({at.CHECK_ONLY}), {length})"))
    _write_bridges(frame, length, left)
    _write_rate_errors(frame, rates, length)
    write_piece(frame, stepped, may_be_usual=False)
    frame.store(frame.named("due"), kind)
    with out.block(f"if any_of({is_due}):"):
        events.write_changes(frame, frame.load_inputs(now), due)
        frame.store_where(is_due, at.MIXED_RATE, "splat(nan)")  # what it does to rates is no error
    out.line(f"busy |= any_of({stops} | {is_due}) << group")


def _next_fixed_stop(frame: Frame, free: str, left: str, now: str) -> tuple[str, str]:
    """How far each lane goes if no random event comes first, and what for."""
    out, length, kind = frame.out, left, ZERO
    if frame.has_timetable:
        (gap, ending), slack = events.panel_ahead(frame, now), events.slack(frame, now)
        kind = out.assign(f"where({free} & ({gap} <= {left} + {slack}), {ending}, {ZERO})")
        length = f"where({gap} < {left} - {slack}, greater({gap}, {ZERO}), {left})"
    return out.assign(f"where({free}, {length}, {ZERO})"), kind


def _write_bridges(frame: Frame, length: str, left: str) -> None:
    """Share what is left of each increment, so that the Brownian path on the grid stays put."""
    out, brownians = frame.out, frame.equations.brownians
    if not brownians:
        return
    rests = {name: frame.load(frame.named("rest", name)) for name in brownians}
    moves = out.assign(f"{length} > {ZERO}")
    parts = {name: out.assign(f"where({moves}, {rest}, {ZERO})") for name, rest in rests.items()}
    cut = out.assign(f"{moves} & ({length} < {left})")
    with out.block(f"if any_of({cut}):"):
        share = out.assign(f"{length} / {left}")
        spread = out.assign(f"sqrt({length} * (splat(1.0) - {share}))")
        for name, part in parts.items():
            normal = events.NORMAL.format(events.random_word(frame, "bridge", {name: cut}))
            out.line(
                f"{part} = where({cut}, {share} * {rests[name]} + {spread} * {normal}, {part})"
            )
    for name, part in parts.items():
        frame.store(frame.named("rest", name), f"{rests[name]} - {part}")
        out.bind(increment(name), part)


def _write_rate_errors(frame: Frame, rates: Mapping[str, str], length: str) -> None:
    """Sum the events that are expected, and those misplaced by holding a rate through a piece."""
    out = frame.out
    active = out.assign(f"absolute({out.value(H)}) > {ZERO}")
    mixed, half = frame.load(at.MIXED_RATE), f"{frame.load(at.LAST_LENGTH)} * splat(0.5)"
    half = out.assign(f"where({active} & ({mixed} <= {mixed}), {half}, {ZERO})")
    for name in frame.held_rates:
        rate, last = out.assign(f"fence({rates[name]})"), frame.named("last rate", name)
        error = out.assign(f"({rate} - {frame.load(last)}) * {half}")
        frame.store_where(active, last, rate)
        amounts = {"expected": f"{rate} * {length}", "net": error, "gross": f"absolute({error})"}
        for purpose, amount in amounts.items():
            row = frame.named(purpose, name)
            frame.store(row, f"{frame.load(row)} + {amount}")
