"""Write the loop for a model in which nothing moves between events. See `events`.

A lane's time stays at its last event, and the end of a piece leaves its clocks alone. So where the
pieces end cannot even round its path, unless a switch or a jump may end one.
"""

from __future__ import annotations

from sdewidgets.engine import layout as at
from sdewidgets.model.text.expr import Sym

from . import events
from .events import ZERO
from .frame import Frame


def write_exact(frame: Frame) -> None:
    out = frame.out
    out.line("everyone = busy = groups")
    with frame.each_group():
        out.line(f"span = floats_at(spans + {at.SPAN_BYTES} * group)")
        length = out.assign(f"load(span, {at.LENGTH})")
        end = f"splat(time) + load(span, {at.ELAPSED}) + {length}"
        end = out.assign(f"where({length} > {ZERO}, {end}, splat(-inf))")
        frame.store(frame.named("end"), end)
        frame.store(frame.named("last chance"), f"{end} + {events.slack(frame, end)}")
    out.line("lag = splat(0.0 if job.active_clocks else inf)")
    with events.turns(frame):
        _write_turn(frame)
    out.line("groups = everyone")
    with frame.each_group():
        frame.load_inputs(frame.load(frame.named("now")))
        _write_areas(frame, frame.load(frame.named("end")))


def _write_turn(frame: Frame) -> None:
    out = frame.out
    now, end = frame.load(frame.named("now")), frame.load(frame.named("end"))
    stepped = frame.load_inputs(now)
    rates = events.write_rates(frame, out.assign(f"{now} <= {end}"))
    length, kind = out.assign("splat(inf)"), ZERO
    if frame.has_timetable:
        gap, kind = events.panel_ahead(frame, now)
        length = out.assign(f"greater({gap}, {ZERO})")
    length, kind = events.soonest(frame, rates, length, kind)
    stops = out.assign(f"{now} + {length} <= {frame.load(frame.named('last chance'))}")
    kind = out.assign(f"where({stops}, {kind}, {ZERO})")
    # A switch or a jump may change the rates, so with either the clocks go on to the end.
    length = out.assign(f"where({stops}, {length}, greater({end} - {now} - lag, {ZERO}))")
    events.write_clocks(frame, rates, length, kind)
    later = events.write_time(frame, now, length, kind)
    _write_areas(frame, later)
    frame.set_time(later)
    events.write_changes(frame, stepped, kind)
    out.line(f"busy |= any_of({stops}) << group")


def _write_areas(frame: Frame, time: str) -> None:
    out, summed = frame.out, frame.load(frame.named("summed to"))
    time = out.assign(f"greater({summed}, {time})")
    frame.store(frame.named("summed to"), time)
    weight = out.assign(f"splat(2.0) * ({time} - {summed})")
    for name in frame.steps:
        area = frame.row(name, at.AREA)
        frame.store(area, f"{frame.load(area)} + {out.value(Sym(name))} * {weight}")
