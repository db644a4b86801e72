"""Start an interval, and end it with one Gaussian for each regime."""

import math

from numba import int64, void

from sdewidgets.engine.compiled.native import native
from sdewidgets.engine.simd.lanes import floats_at, integers_at
from sdewidgets.fitting.filtering import layout as at

from .native import Job, job_type

_WIDTH = len(at.INTERVAL)


@native(void(job_type, int64))
def start_interval(job: Job, interval: int) -> None:
    given = integers_at(job.intervals + 8 * _WIDTH * interval)
    job.histories, job.most_pieces, job.pieces = given[0], given[1], given[2]
    job.piece_counts, job.ends, job.counts = given[3], given[4], given[5]
    job.log_chances = given[6]


@native(void(job_type, int64, int64))
def merge(job: Job, interval: int, index: int) -> None:
    """Match the moments of one set's histories. Each one's log-density gives way to its weight."""
    n, ends = job.states, integers_at(job.ends)
    stride, chances = job.sets * (1 + n + n * n), floats_at(job.chances + 8 * index * job.regimes)
    results, top = floats_at(job.results + 8 * index * (1 + n + n * n)), -math.inf
    for h in range(job.histories):
        results[h * stride] += chances[ends[2 * h]]
        if job.log_chances:
            results[h * stride] += floats_at(job.log_chances)[index * job.histories + h]
        if results[h * stride] > top:
            top = results[h * stride]
    total = 0.0
    for h in range(job.histories):
        gap = results[h * stride] - top
        results[h * stride] = math.exp(gap) if gap > -600 else 0.0
        total += results[h * stride]
    floats_at(job.densities)[interval * job.sets + index] = top + math.log(total)
    for regime in range(job.regimes):
        mean = floats_at(job.means + 8 * n * (index * job.regimes + regime))
        covariance = floats_at(job.covariances + 8 * n * n * (index * job.regimes + regime))
        mass = 0.0
        for h in range(job.histories):
            if ends[2 * h + 1] == regime and results[h * stride] > 0:
                mass += results[h * stride]
                share, first = results[h * stride] / mass, h * stride + 1
                for i in range(n):
                    for j in range(n):
                        apart = (results[first + i] - mean[i]) * (results[first + j] - mean[j])
                        kept = (1 - share) * (covariance[i * n + j] + share * apart)
                        own = share * results[first + n + i * n + j]
                        covariance[i * n + j] = own + kept if share < 1 else own
                for i in range(n):
                    own = share * results[first + i]
                    mean[i] = own + (1 - share) * mean[i] if share < 1 else own
        chances[regime] = math.log(mass / total) if mass > 0 else -math.inf
        for i in range(n):
            covariance[i * n + i] += floats_at(job.slack)[i]
