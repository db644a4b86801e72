"""Take every case from row to row of a census. The engine's cache compiles a copy."""

from typing import Any

from numba import njit, void

from sdewidgets.engine.layout import LANES
from sdewidgets.fitting.filtering import compiled as parts
from sdewidgets.fitting.filtering.compiled.native import Job, job_type

_OPTIONS: Any = {"cache": True, "nogil": True, "no_cfunc_wrapper": True}


@njit(void(job_type), error_model="numpy", **_OPTIONS)
def compiled(job: Job) -> None:
    for interval in range(job.interval_count):
        parts.merging.start_interval(job, interval)
        for group in range(-(-job.histories * job.sets // LANES)):
            path = job.path + group * job.path_stride
            parts.counts.start_cases(job, group, path)
            for done in range(job.passes):
                last = parts.passes.forward(job, path, int(done == 0))
                parts.counts.take_counts(job, group, last)
                if done + 1 < job.passes:
                    parts.passes.backward(job, path, last)
        for index in range(job.sets):
            parts.merging.merge(job, interval, index)
