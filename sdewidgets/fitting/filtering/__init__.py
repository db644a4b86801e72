"""The one filter: the likelihood of a census, and what its counts say of the hidden states."""

from .filter import Belief, Filter, Pause, Resolution
from .numbers import Numbers
from .problem import ErrorSize, Problem
from .resolution import QUICK, ROUGH, Care, Settled, settle, total

__all__ = [
    "QUICK",
    "ROUGH",
    "Belief",
    "Care",
    "ErrorSize",
    "Filter",
    "Numbers",
    "Pause",
    "Problem",
    "Resolution",
    "Settled",
    "settle",
    "total",
]
