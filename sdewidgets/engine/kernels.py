"""Get a model's compiled kernel, and the driver that all models share."""

from __future__ import annotations

from typing import Any

from ..model import Model
from ..model.checks import choice
from . import cache
from .codegen import plan
from .schemes import METHODS

# Importing the driver compiles its parts, so this defers that to a miss in the cache.
_DRIVER = '''"""The entry to sdewidgets' driver."""

from numba import njit, void
from numba.extending import overload

from sdewidgets.engine.native import housed_here, job_type


def drive(job): ...


@overload(drive, jit_options={"error_model": "numpy", "_nrt": False}, strict=False)
def _drive(job):
    from sdewidgets.engine.compiled import driver

    return housed_here(driver.drive)


@njit(void(job_type), cache=True, nogil=True, no_cfunc_wrapper=True)
def compiled(job):
    drive(job)
'''


def driver() -> Any:
    return cache.load(_DRIVER)


def kernel(model: Model, method: str) -> Any:
    return cache.load(plan(model.equations, choice(method, "method", METHODS)).source)


def prepare(model: Model, method: str = "log-euler") -> None:
    """Compile or load all that a run needs. A model's numbers play no part in it."""
    kernel(model, method)
    driver()


def is_compiled(model: Model, method: str = "log-euler") -> bool:
    """Whether a run would start at once."""
    source = plan(model.equations, choice(method, "method", METHODS)).source
    return cache.is_loaded(source) and cache.is_loaded(_DRIVER)
