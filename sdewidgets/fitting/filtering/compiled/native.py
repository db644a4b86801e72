"""The types of the filter's compiled code, and its call of a kernel."""

from typing import Any

from llvmlite import ir
from numba import from_dtype, int64, void
from numba.core import cgutils

from sdewidgets.engine.simd.lanes import primitive
from sdewidgets.engine.simd.vector import Vector
from sdewidgets.fitting.filtering.layout import JOB

Job = Any  # a record of `layout.JOB`
job_type = from_dtype(JOB)
KERNEL = void(job_type)


@primitive(void, int64, job_type)
def call_terms(kernel: Vector, job: Vector) -> None:
    kind = ir.FunctionType(ir.VoidType(), [job.value.type])
    pointer = cgutils.get_or_insert_function(job.builder.module, kind, "sdewidgets_terms").type
    job.builder.call(job.builder.inttoptr(kernel.value, pointer), [job.value])
