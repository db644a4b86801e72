"""How the driver's parts are compiled."""

from typing import Any

from numba import from_dtype, njit

from .layout import JOB

Job = Any  # a record of `layout.JOB`
job_type = from_dtype(JOB)


def native(signature: Any) -> Any:
    """Compile, at once, a function that allocates nothing and that only compiled code calls."""
    options: Any = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return lambda function: njit(signature, error_model="numpy", **options)(housed_here(function))


def housed_here(function: Any) -> Any:
    """Loading cached code imports each function's module, and importing ours would compile it."""
    function.__module__ = __name__
    return function
