"""The filter's driver and its parts, which serve every model. They load as the engine's do."""

import importlib
from types import ModuleType


def __getattr__(name: str) -> ModuleType:
    if name in ("passes", "counts", "merging"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(name)
