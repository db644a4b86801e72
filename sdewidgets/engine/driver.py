"""Compiled: the loop that takes blocks of paths through time, for any model.

It draws the noise, cuts steps at events, looks back for delays and saves, and it hands runs of
steps to the model's kernel.
"""

from numba import int64, void

from . import layout as at
from .events import advance_clock, cut_step
from .layout import CHUNK, LANES
from .native import Job, job_type, native
from .noise import draw_steps
from .simd.lanes import (
    any_of,
    bytes_at,
    call_kernel,
    fetch_add,
    first_lane,
    floats_at,
    integers_at,
    load,
    peek,
    smallest,
    splat,
    store,
    where,
)


@native(void(job_type))
def start_block(job: Job) -> None:
    state, clocks = floats_at(job.state), floats_at(job.clocks)
    for row in range(at.HEADER + at.STATE_ROWS * job.states + job.delays + job.coefficients):
        store(state, row, splat(floats_at(job.initial)[row]))
    for row in range(job.filters * job.ring_size):
        store(floats_at(job.rings), row, splat(floats_at(job.history)[row]))
    for row in range(at.BRIDGES + job.sources):
        store(clocks, row, splat(-1.0 if row >= at.COUNTS else 1e18))
    for lane in range(LANES):
        # Lanes beyond the last path run along, but have no events.
        if job.has_events and job.first_path <= job.block * LANES + lane < job.paths:
            advance_clock(job, lane, at.SWITCH)
            advance_clock(job, lane, at.JUMP)


@native(void(job_type, int64))
def look_back(job: Job, step: int) -> None:
    """Remember the present, and bring each delay's value up to date. See `delays.py`."""
    state, filtered, wrap = floats_at(job.state), floats_at(job.filtered), job.ring_size - 1
    offsets, weights = integers_at(job.tap_offsets), floats_at(job.tap_weights)
    for index in range(job.filters):
        spec = integers_at(job.filter_table + 8 * at.FILTER_FIELDS * index)
        ring = floats_at(job.rings + 8 * LANES * job.ring_size * index)
        store(ring, step & wrap, load(state, spec[at.FILTER_SOURCE]))
        first, stop, total = spec[at.FULL_TAPS], spec[at.SHORT_TAPS], splat(0.0)
        # Summing afresh once a chunk keeps rounding errors from building up.
        if stop < spec[at.END_OF_TAPS] and step & (CHUNK - 1):
            first, stop = stop, spec[at.END_OF_TAPS]
            total = splat(floats_at(job.feedback)[index]) * load(filtered, index)
        for tap in range(first, stop):
            total = total + splat(weights[tap]) * load(ring, (step - offsets[tap]) & wrap)
        store(filtered, index, total)
        # Filters come in order of regime, and each applies from its own regime on.
        target = spec[at.FILTER_TARGET]
        applies = splat(spec[at.FILTER_REGIME]) <= load(state, at.REGIME)
        store(state, target, where(applies, total, load(state, target)))


@native(void(job_type, int64))
def save(job: Job, column: int) -> None:
    """Results are states × saved rows × saves × paths."""
    state, blocks = floats_at(job.state), job.blocks
    for index in range(job.states):
        first = at.HEADER + at.STATE_ROWS * index
        for row in range(at.SAVED_ROWS):
            place = ((index * at.SAVED_ROWS + row) * job.saves + column) * blocks + job.block
            store(floats_at(job.saved), place, load(state, first + row))
        if column == job.saves - 1:
            for row in range(2):
                place = (index * 2 + row) * blocks + job.block
                store(floats_at(job.faults), place, load(state, first + at.FAILED_AT + row))
    regimes = bytes_at(job.saved_regimes + (column * blocks + job.block) * LANES)
    for lane in range(LANES):
        regimes[lane] = int(state[at.REGIME * LANES + lane])


def drive(job: Job) -> None:
    """Run blocks until none is left or the run is stopped. Each thread calls this once."""
    state, clocks, rest = floats_at(job.state), floats_at(job.clocks), floats_at(job.rest)
    width = at.INCREMENTS + job.sources
    while True:
        job.block = fetch_add(job.control + 8 * at.NEXT_BLOCK, 1)
        if job.block >= job.blocks:
            return
        start_block(job)
        soonest = int(smallest(load(clocks, at.NEXT_STEP)))
        step = column = 0
        while True:
            if column < job.saves and step == integers_at(job.save_steps)[column]:
                save(job, column)
                column += 1
            if step == job.steps:
                break
            if step & (CHUNK - 1) == 0:
                draw_steps(job, step)
                job.steps_done += min(CHUNK, job.steps - step)
            stop = min((step | (CHUNK - 1)) + 1, job.steps)
            if column < job.saves:
                stop = min(stop, integers_at(job.save_steps)[column])
            if job.filters:
                look_back(job, step)
                stop = step + 1

            while step < stop:
                if peek(job.control + 8 * at.STOP):
                    return
                rows = job.rows + 8 * LANES * width * (step & (CHUNK - 1))
                if soonest >= stop:
                    call_kernel(job.kernel, job.state, rows, stop - step, 0)
                    step = stop
                    continue
                # Run up to the next events, then go on from what is left of their step.
                count = max(soonest - step, 0) + 1
                step += count - 1
                cut = rows + 8 * LANES * width * (count - 1)
                due = cut_step(job, cut, step)
                call_kernel(
                    job.kernel, job.state, rows, count, any_of(load(state, at.MARK) > splat(0.0))
                )
                while due:
                    lane = first_lane(due)
                    due &= due - 1
                    advance_clock(job, lane, int(clocks[at.NEXT_CLOCK * LANES + lane]))
                for row in range(width):
                    store(floats_at(cut), row, load(rest, row))
                soonest = int(smallest(load(clocks, at.NEXT_STEP)))
