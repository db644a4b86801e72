"""The driver and its parts, which serve every model.

Importing a part compiles it. So the driver names them through this package, which imports each
when numba first asks for it: only after a miss in the cache.
"""

import importlib
from types import ModuleType


def __getattr__(name: str) -> ModuleType:
    if name not in ("blocks", "history", "noise", "stepping", "windows"):
        raise AttributeError(name)
    return importlib.import_module(f"{__name__}.{name}")
