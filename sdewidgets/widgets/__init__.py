"""The views of an experiment. Those in __init__.pyi load on first use, to keep start-up short."""

import lazy_loader

from sdewidgets.experiment import Experiment

__getattr__, _, _views = lazy_loader.attach_stub(__name__, __file__)
__all__ = ["Experiment", *_views]


def __dir__() -> list[str]:
    return sorted(__all__)
