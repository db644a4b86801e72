"""Compiled: the clocks for switches and jumps, and the cutting of a step at their exact times.

A step is cut at each event. A Brownian bridge shares its increments between the pieces, so the
Brownian path on the grid is the same wherever the events fall.
"""

import math

from numba import int64, void

from . import layout as at
from .layout import LANES, QUEUE
from .native import Job, job_type, native
from .noise import draw_events
from .simd.elementary import sqrt
from .simd.lanes import floats_at, greater, lane_bits, lesser, load, splat, store, where


@native(void(job_type, int64, int64))
def advance_clock(job: Job, lane: int, clock: int) -> None:
    """Let a clock's pending event happen, and time its next.

    A clock with a count of -1 is only being started.
    """
    # These pointers start at the lane, so that row r is at r * LANES.
    clocks, state = floats_at(job.clocks + 8 * lane), floats_at(job.state + 8 * lane)
    queue_bytes = 8 * QUEUE * (at.NORMALS + job.sources)
    queues = job.queues + 2 * lane * queue_bytes
    queue = floats_at(queues + clock * queue_bytes)
    count = int(clocks[(at.COUNTS + clock) * LANES])
    now = clocks[at.NEXT_AT * LANES] if count >= 0 else 0.0
    before = regime = int(state[at.REGIME * LANES])
    schedule, rates = floats_at(job.schedule), floats_at(job.jump_rates)

    if count >= 0:
        outcome = queue[at.CHOICE * QUEUE + (count & (QUEUE - 1))]
        if clock == at.SWITCH:
            thresholds = floats_at(job.thresholds + 8 * before * job.regimes)
            regime = 0
            for other in range(job.regimes):
                regime += outcome > thresholds[other]
            if job.scheduled:
                regime = int(schedule[2 * count + 1])
            outcome = state[at.REGIME * LANES] = regime
            table = floats_at(job.table + 8 * regime * job.coefficients)
            first = at.HEADER + at.STATE_ROWS * job.states + job.delays
            for index in range(job.coefficients):
                state[(first + index) * LANES] = table[index]
        if job.logged < job.log_size:
            log = floats_at(job.log + 8 * 3 * job.logged)
            log[0], log[1], log[2] = now, clock, outcome
        job.logged += 1

    count += 1
    clocks[(at.COUNTS + clock) * LANES] = count
    if count & (QUEUE - 1) == 0:
        draw_events(job, queues + clock * queue_bytes, job.block * LANES + lane, clock, count)
    wait = queue[at.WAIT * QUEUE + (count & (QUEUE - 1))]
    if clock == at.SWITCH:
        holding = wait / floats_at(job.leaving)[regime]
        clocks[at.SWITCH_AT * LANES] = schedule[2 * count] if job.scheduled else now + holding
    if clock == at.JUMP or rates[regime] != rates[before]:
        if clock == at.SWITCH:  # the hazard that is left is used up at the new rate
            used = rates[before] * (now - clocks[at.SINCE * LANES])
            wait = max(clocks[at.HAZARD * LANES] - used, 1e-300)
        clocks[at.HAZARD * LANES], clocks[at.SINCE * LANES] = wait, now
        clocks[at.JUMP_AT * LANES] = now + wait / rates[regime]

    # Put the sooner event where `cut_step` can read it for all lanes at once.
    sooner = int(clocks[at.JUMP_AT * LANES] < clocks[at.SWITCH_AT * LANES])
    time = clocks[(at.SWITCH_AT + sooner) * LANES]
    slot = int(clocks[(at.COUNTS + sooner) * LANES]) & (QUEUE - 1)
    pending = floats_at(queues + sooner * queue_bytes + 8 * slot)
    clocks[at.NEXT_AT * LANES], clocks[at.NEXT_CLOCK * LANES] = time, sooner
    clocks[at.NEXT_MARK * LANES] = pending[at.CHOICE * QUEUE] if sooner == at.JUMP else 0.0
    for source in range(job.sources):
        clocks[(at.BRIDGES + source) * LANES] = pending[(at.NORMALS + source) * QUEUE]
    # An event on the grid, give or take rounding, belongs to the step that ends there.
    clocks[at.NEXT_STEP * LANES] = math.ceil(min(time / job.dt, 1e18) - 1e-9) - 1


@native(int64(job_type, int64, int64))
def cut_step(job: Job, address: int, step: int) -> int:
    """Shorten a step to each lane's next event, and keep the remainder in `job.rest`.

    Returns a bit for each lane that has an event there.
    """
    row, rest = floats_at(address), floats_at(job.rest)
    clocks, state = floats_at(job.clocks), floats_at(job.state)
    zero, one = splat(0.0), splat(1.0)
    due = load(clocks, at.NEXT_STEP) <= splat(step)
    whole, start = load(row, at.LENGTH), load(row, at.START)
    first = where(due, greater(lesser(load(clocks, at.NEXT_AT) - start, whole), zero), whole)
    share = where(first < whole, first / whole, one)
    spread = sqrt(first * (one - share))
    store(row, at.LENGTH, first)
    store(rest, at.LENGTH, whole - first)
    store(rest, at.START, start + first)
    for source in range(job.sources):
        increment = load(row, at.INCREMENTS + source)
        part = share * increment + spread * load(clocks, at.BRIDGES + source)
        store(row, at.INCREMENTS + source, part)
        store(rest, at.INCREMENTS + source, increment - part)
    store(state, at.MARK, where(due, load(clocks, at.NEXT_MARK), zero))
    store(state, at.NOW, start + first)
    return lane_bits(due)
