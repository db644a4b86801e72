"""Compiled: draw the Brownian increments of a chunk of steps, and the randomness of events."""

from numba import float64, int64, void

from .layout import (
    CHOICE,
    CHUNK,
    CLOCK_STREAMS,
    INCREMENTS,
    LANES,
    LENGTH,
    NORMALS,
    QUEUE,
    START,
    WAIT,
)
from .native import Job, job_type, native
from .simd.lanes import align_stack, floats_at, integers_at, load, splat, store
from .simd.philox import counting, exponential, normal_pair, philox, radius_squared, uniform


@native(void(int64, int64, int64, float64, int64, int64, int64, int64, int64))
def fill_normals(
    address: int,
    stride: int,
    count: int,
    variance: float,
    seed: int,
    position: int,
    path: int,
    across_paths: int,
    stream: int,
) -> None:
    """Fill `count` rows, `stride` apart. Lanes are neighbouring paths, or else positions."""
    align_stack(count)
    out = floats_at(address)
    paths = counting(path, across_paths)
    # Short loops overlap their iterations, and keep to the registers, better than a long one.
    for row in range(0, count, 4):
        low, high = philox(seed, counting(position + (row >> 2), 1 - across_paths), paths, stream)
        store(out, row * stride, low)
        store(out, (row + 2) * stride, high)
    for row in range(0, count, 2):
        store(out, (row + 1) * stride, radius_squared(load(out, row * stride), splat(variance)))
    for row in range(0, count, 2):
        first, second = normal_pair(load(out, row * stride), load(out, (row + 1) * stride))
        store(out, row * stride, first)
        store(out, (row + 1) * stride, second)


@native(void(job_type, int64))
def draw_steps(job: Job, step: int) -> None:
    """Lay out the chunk of whole steps that starts at `step`."""
    rows, stride = floats_at(job.rows), INCREMENTS + job.sources
    for row in range(CHUNK):
        store(rows, row * stride + LENGTH, splat(job.dt))
        store(rows, row * stride + START, splat((step + row) * job.dt))
    count, path = min(CHUNK, job.steps - step), job.block * LANES
    for source in range(job.sources):
        first, stream = INCREMENTS + source, integers_at(job.streams)[source]
        if path + 1 < job.paths:
            address = job.rows + 8 * LANES * first
            fill_normals(address, stride, count, job.dt, job.seed, step >> 2, path, 1, stream)
            continue
        # A lone path gets the same numbers for an eighth of the work: each lane draws four steps.
        fill_normals(job.spare, 1, 4, job.dt, job.seed, step >> 2, path, 0, stream)
        for row in range(count):
            normal = floats_at(job.spare)[(row & 3) * LANES + (row >> 2)]
            store(rows, row * stride + first, splat(normal))


@native(void(job_type, int64, int64, int64, int64))
def draw_events(job: Job, address: int, path: int, clock: int, event: int) -> None:
    """Fill one path's queue for a clock, from its event number `event` on."""
    queue, streams = floats_at(address), (1 + clock) * CLOCK_STREAMS
    rows = QUEUE // LANES
    for row in range(rows):
        low, high = philox(job.seed, counting(event + row * LANES, 1), counting(path, 0), streams)
        store(queue, WAIT * rows + row, exponential(low))
        store(queue, CHOICE * rows + row, uniform(high))
    for source in range(job.sources):
        start = address + 8 * QUEUE * (NORMALS + source)
        stream = streams + 1 + integers_at(job.streams)[source]
        fill_normals(start, 1, rows, 1.0, job.seed, event >> 2, path, 0, stream)
