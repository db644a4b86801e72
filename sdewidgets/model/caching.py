"""`functools.cached_property`, without the lock that it has in Python 3.11.

All instances share that lock, so a slider's run would wait for the checks of a worker's long one.
"""

import functools
import sys
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property as cached_property
else:

    def cached_property(function: Any) -> Any:
        descriptor = functools.cached_property(function)
        descriptor.lock = nullcontext()
        return descriptor
