"""The loop that takes blocks of paths through time, for any model.

It draws the noise, cuts steps at events, looks back for delays and saves, and it leaves the
arithmetic of a step to the model's kernel.
"""

from numba import int64, void

from .. import layout as at
from ..layout import LANES
from ..native import Job, call_kernel, job_type, native
from ..simd.lanes import bytes_at, fetch_add, floats_at, integers_at, load, peek, splat, store
from .events import start_clocks
from .history import look_back
from .noise import draw_increments, seed_generators
from .stepping import take_step


@native(void(job_type))
def start_block(job: Job) -> None:
    for group in range(job.size):
        state = floats_at(job.block + group * job.group_bytes)
        for row in range(job.group_rows):
            store(state, row, splat(floats_at(job.initial)[row]))
        table = floats_at(job.table + 8 * int(state[at.REGIME * LANES]) * job.coefficients)
        for row in range(job.coefficients):
            store(floats_at(job.in_force + group * job.in_force_bytes), row, splat(table[row]))
        for row in range(job.filters * job.ring_size):
            store(floats_at(job.rings), row * job.size + group, splat(floats_at(job.history)[row]))
        store(floats_at(job.spans + group * at.SPAN_BYTES), at.LENGTH, splat(job.dt))
        seed_generators(job, group)
    for path in range(job.size * LANES if job.ticking else 0):
        # Lanes beyond the last path run along, but have no events.
        if job.first_path <= job.first_group * LANES + path < job.paths:
            start_clocks(job, path)
    call_kernel(job.kernel, job, at.SETTLE, (1 << job.size) - 1, 0, 0, 0.0)


@native(void(job_type, int64))
def save(job: Job, column: int) -> None:
    """Results are states × saved rows × saves × paths."""
    for member in range(job.size):
        state, group = floats_at(job.block + member * job.group_bytes), job.first_group + member
        for index in range(job.states):
            first = at.HEADER + at.STATE_ROWS * index
            for row in range(at.SAVED_ROWS):
                place = ((index * at.SAVED_ROWS + row) * job.saves + column) * job.groups + group
                saved = load(state, first + row)
                if row == at.AREA:
                    saved = saved + load(state, first + at.VALUE) * load(state, at.LAST_LENGTH)
                store(floats_at(job.saved), place, saved)
            if column == job.saves - 1:
                for row in range(2):
                    place = (index * 2 + row) * job.groups + group
                    store(floats_at(job.faults), place, load(state, first + at.FAILED_AT + row))
        regimes = bytes_at(job.saved_regimes + (column * job.groups + group) * LANES)
        for lane in range(LANES):
            regimes[lane] = int(state[at.REGIME * LANES + lane])


def drive(job: Job) -> None:
    """Run blocks until none is left or the run is stopped. Each thread calls this once."""
    skipped = job.first_path // LANES
    while True:
        block = fetch_add(job.control + 8 * at.NEXT_BLOCK, 1)
        if block >= job.blocks:
            return
        job.first_group = skipped + block * job.groups // job.blocks
        job.size = skipped + (block + 1) * job.groups // job.blocks - job.first_group
        start_block(job)
        column, pairs = 0, at.PAIRS // job.size
        used = 2 * pairs
        for step in range(job.steps + 1):
            if peek(job.control + 8 * at.STOP):
                return
            if column < job.saves and step == integers_at(job.save_steps)[column]:
                save(job, column)
                column += 1
            if step < job.steps:
                if used == 2 * pairs:
                    draw_increments(job, pairs)
                    used = 0
                row = (used & -2) * job.size * job.sources + (used & 1)
                used += 1
                if job.filters:
                    look_back(job, step)
                take_step(job, step, job.increments + 8 * LANES * row)
                job.steps_done += job.size
