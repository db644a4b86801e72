"""Take Gaussians from one census to the next, and back.

In each step the rates are replaced by their regression on the state, over a Gaussian. The first
pass uses the predicted Gaussian. Later ones use the last pass's Gaussian given the next counts, so
that the equations are linear about the paths that lead to those counts. The linear equations are
solved by the implicit midpoint rule, which keeps a stationary variance at any step, over a part of
the step that is then doubled.
"""

import math
from typing import Any

from numba import int64, void

from sdewidgets.engine.compiled.native import native
from sdewidgets.engine.layout import LANES
from sdewidgets.engine.simd.elementary import sqrt
from sdewidgets.engine.simd.lanes import (
    any_of,
    floats_at,
    greater,
    integers_at,
    lanes,
    load,
    splat,
    store,
    where,
)
from sdewidgets.fitting.filtering import layout as at
from sdewidgets.fitting.filtering.layout import ROW

from .matrices import (
    combine,
    invert,
    matrix,
    multiply,
    product,
    sandwich,
    take_root,
    vector,
    work_matrix,
    work_vector,
)
from .native import Job, call_terms, job_type

_DOUBLINGS = 2


@native(int64(job_type), inline=True)
def record_bytes(job: Job) -> int:
    return ROW * job.states * (at.VECTORS + at.MATRICES * job.states)


@native(lanes(int64), inline=True)
def _only(address: int) -> Any:
    return load(floats_at(address), 0)


@native(void(job_type, int64))
def start_piece(job: Job, piece: int) -> None:
    """Give each lane its piece, in the rows of `clock`, and its coefficients."""
    width = at.DRIVERS + 2 * job.drivers
    for lane in range(LANES):
        history, index = integers_at(job.cases)[lane], integers_at(job.cases)[LANES + lane]
        given = floats_at(job.pieces + 8 * width * (history * job.most_pieces + piece))
        for row in range(width):
            floats_at(job.clock)[row * LANES + lane] = given[row]
        row = index * job.regimes + int(given[at.REGIME])
        table = floats_at(job.table + 8 * row * job.coefficients)
        for row in range(job.coefficients):
            floats_at(job.in_force)[row * LANES + lane] = table[row]


@native(void(job_type))
def regress(job: Job) -> None:
    """From the Gaussian in `CENTRE` and `SPREAD`, find `RATE`, `SLOPES` and `NOISE`."""
    n, points, terms = job.states, floats_at(job.points), floats_at(job.terms)
    centre, root = floats_at(work_vector(job, at.CENTRE)), floats_at(work_matrix(job, at.ROOT))
    reach, width = math.sqrt(max(3.0, n)), n + n * n
    take_root(job)
    for i in range(n):
        store(points, i, load(centre, i))
        for axis in range(n):
            offset = splat(reach) * load(root, i * n + axis)
            store(points, (1 + 2 * axis) * n + i, load(centre, i) + offset)
            store(points, (2 + 2 * axis) * n + i, load(centre, i) - offset)
    call_terms(job.kernel, job)
    invert(work_matrix(job, at.INVERSE), n, work_matrix(job, at.ROOT), 0)
    rate, noise = floats_at(work_vector(job, at.RATE)), floats_at(work_matrix(job, at.NOISE))
    rises, weight, half = work_matrix(job, at.FIRST), splat(0.5 / reach**2), splat(0.5 / reach)
    for i in range(width):
        middle = total = load(terms, i)
        for axis in range(n):
            up, down = (
                load(terms, (1 + 2 * axis) * width + i),
                load(terms, (2 + 2 * axis) * width + i),
            )
            total = total + weight * ((up - middle) + (down - middle))
            store(terms, (1 + 2 * axis) * width + i, half * (up - down))
            if i < n:
                store(floats_at(rises), i * n + axis, half * (up - down))
        if i < n:
            store(rate, i, total)
        else:
            store(noise, i - n, total)
    multiply(work_matrix(job, at.SLOPES), n, rises, work_matrix(job, at.INVERSE))


@native(void(job_type, int64))
def allow_for_varying_noise(job: Job, record: int) -> None:
    """Add to `RATE` the first-order effect of the noise's slopes: -Σ ∂ₖΣᵢⱼ feedbackⱼₖ."""
    n, terms, rate = job.states, floats_at(job.terms), floats_at(work_vector(job, at.RATE))
    middle, along = work_matrix(job, at.FIRST), work_matrix(job, at.SECOND)
    feedback = matrix(record, n, at.FEEDBACK)
    combine(middle, n * n, 0.5, feedback, 0.5, feedback + record_bytes(job))
    product(along, n, n, middle, n, 1, work_matrix(job, at.INVERSE), 1, n)
    for i in range(n):
        total = load(rate, i)
        for axis in range(n):
            for j in range(n):
                rise = load(terms, (1 + 2 * axis) * (n + n * n) + n + i * n + j)
                total = total - rise * load(floats_at(along), j * n + axis)
        store(rate, i, total)


@native(void(job_type))
def ease_stiffness(job: Job) -> None:
    """Slow a state that forgets its past well within a step, which keeps its level and variance.

    The midpoint rule would have it swing from side to side, and so seem to remember.
    """
    n, h = job.states, load(floats_at(job.clock), at.LENGTH) * splat(0.5**_DOUBLINGS)
    rate, slopes = floats_at(work_vector(job, at.RATE)), floats_at(work_matrix(job, at.SLOPES))
    noise = floats_at(work_matrix(job, at.NOISE))
    for i in range(n):
        excess = greater(-h * load(slopes, i * n + i) - splat(1.0), splat(0.0))
        if any_of(excess > splat(0.0)):
            factor = splat(1.0) / sqrt(splat(1.0) + splat(0.25) * excess * excess)
            store(rate, i, factor * load(rate, i))
            for j in range(n):
                store(slopes, i * n + j, factor * load(slopes, i * n + j))
                store(noise, i * n + j, sqrt(factor) * load(noise, i * n + j))
                store(noise, j * n + i, sqrt(factor) * load(noise, j * n + i))


@native(void(job_type, int64))
def take_lone_step(job: Job, record: int) -> None:
    """`take_step` for one state. That is the usual case, which loops over states would slow."""
    after, one = record + record_bytes(job), splat(1.0)
    h = load(floats_at(job.clock), at.LENGTH) * splat(0.5**_DOUBLINGS)
    mean, slope = _only(vector(record, 1, at.MEAN)), _only(work_matrix(job, at.SLOPES))
    rate = _only(work_vector(job, at.RATE)) + slope * (mean - _only(work_vector(job, at.CENTRE)))
    pivot = one - splat(0.5) * h * slope
    inverse = where(pivot > splat(0.1), one / pivot, splat(math.nan))
    move, transition = inverse * h * rate, splat(2.0) * inverse - one
    noise = inverse * inverse * h * _only(work_matrix(job, at.NOISE))
    for _ in range(_DOUBLINGS):
        move, noise = move + transition * move, noise + transition * transition * noise
        transition = transition * transition
    variance = transition * transition * _only(matrix(record, 1, at.COVARIANCE)) + noise
    store(floats_at(vector(after, 1, at.MEAN)), 0, mean + move)
    store(floats_at(matrix(after, 1, at.COVARIANCE)), 0, variance)
    store(floats_at(matrix(record, 1, at.TRANSITION)), 0, transition)


@native(void(job_type, int64))
def take_step(job: Job, record: int) -> None:
    n, after = job.states, record + record_bytes(job)
    h = load(floats_at(job.clock), at.LENGTH) * splat(0.5**_DOUBLINGS)
    first, second = work_matrix(job, at.FIRST), work_matrix(job, at.SECOND)
    slopes, noise = work_matrix(job, at.SLOPES), work_matrix(job, at.NOISE)
    centre, rate = work_vector(job, at.CENTRE), work_vector(job, at.RATE)
    mean, spare = vector(record, n, at.MEAN), work_vector(job, at.SPARE)
    transition, covariance = matrix(record, n, at.TRANSITION), matrix(after, n, at.COVARIANCE)
    combine(centre, n, 1.0, mean, -1.0, centre)
    product(spare, n, 1, slopes, n, 1, centre, 1, 0)
    for i in range(n):
        store(floats_at(rate), i, h * (load(floats_at(rate), i) + load(floats_at(spare), i)))
        for j in range(n):
            slope = load(floats_at(slopes), i * n + j)
            store(
                floats_at(first), i * n + j, splat(1.0 if i == j else 0.0) - splat(0.5) * h * slope
            )
            store(floats_at(noise), i * n + j, h * load(floats_at(noise), i * n + j))
    invert(second, n, first, 1)
    product(spare, n, 1, second, n, 1, rate, 1, 0)
    for i in range(n):
        for j in range(n):
            doubled = splat(2.0) * load(floats_at(second), i * n + j)
            store(floats_at(transition), i * n + j, doubled - splat(1.0 if i == j else 0.0))
    sandwich(noise, n, second, noise, first)
    for _ in range(_DOUBLINGS):
        product(rate, n, 1, transition, n, 1, spare, 1, 0)
        combine(spare, n, 1.0, spare, 1.0, rate)
        sandwich(second, n, transition, noise, first)
        combine(noise, n * n, 1.0, noise, 1.0, second)
        multiply(first, n, transition, transition)
        combine(transition, n * n, 0.5, first, 0.5, first)
    combine(vector(after, n, at.MEAN), n, 1.0, mean, 1.0, spare)
    sandwich(covariance, n, transition, matrix(record, n, at.COVARIANCE), first)
    combine(covariance, n * n, 1.0, covariance, 1.0, noise)


@native(int64(job_type, int64, int64))
def forward(job: Job, path: int, is_first: int) -> int:
    """Predict from the Gaussian at the start of `path`, and give the address of the last record."""
    n, clock, record, pieces = job.states, floats_at(job.clock), path, 0
    centre, spread = work_vector(job, at.CENTRE), work_matrix(job, at.SPREAD)
    for lane in range(LANES):
        pieces = max(pieces, integers_at(job.piece_counts)[integers_at(job.cases)[lane]])
    for piece in range(pieces):
        start_piece(job, piece)
        h = load(clock, at.LENGTH) / splat(float(job.steps))
        store(clock, at.LENGTH, h)
        for step in range(job.steps):
            for row in range(at.DRIVERS, at.DRIVERS + job.drivers):
                move = h * load(clock, row + job.drivers) * splat(1.0 if step else 0.5)
                store(clock, row, load(clock, row) + move)
            onward = 0 if is_first else record_bytes(job)
            mean = vector(record, n, at.MEAN if is_first else at.SMOOTHED_MEAN)
            covariance = matrix(record, n, at.COVARIANCE if is_first else at.SMOOTHED_COVARIANCE)
            combine(centre, n, 0.5, mean, 0.5, mean + onward)
            combine(spread, n * n, 0.5, covariance, 0.5, covariance + onward)
            regress(job)
            if job.noise_varies and not is_first:
                allow_for_varying_noise(job, record)
            ease_stiffness(job)
            if n == 1:
                take_lone_step(job, record)
            else:
                take_step(job, record)
            record += record_bytes(job)
    return record


@native(void(job_type, int64, int64))
def backward(job: Job, path: int, last: int) -> None:
    """Carry the counts' `SCORE` and `INFORMATION` back, and smooth each record with them."""
    n, record = job.states, last
    score, information = work_vector(job, at.SCORE), work_matrix(job, at.INFORMATION)
    spare, first = work_vector(job, at.SPARE), work_matrix(job, at.FIRST)
    while record >= path:
        if record < last:
            transition = matrix(record, n, at.TRANSITION)
            product(spare, n, 1, transition, 1, n, score, 1, 0)
            combine(score, n, 0.5, spare, 0.5, spare)
            product(first, n, n, transition, 1, n, information, n, 1)
            multiply(information, n, first, transition)
        covariance, feedback = matrix(record, n, at.COVARIANCE), matrix(record, n, at.FEEDBACK)
        product(spare, n, 1, covariance, n, 1, score, 1, 0)
        combine(vector(record, n, at.SMOOTHED_MEAN), n, 1.0, vector(record, n, at.MEAN), 1.0, spare)
        multiply(feedback, n, information, covariance)
        multiply(first, n, covariance, feedback)
        combine(matrix(record, n, at.SMOOTHED_COVARIANCE), n * n, 1.0, covariance, -1.0, first)
        record -= record_bytes(job)
