"""Counts over time, and how to read them from tables as people save them."""

from .census import Census
from .grid import ChoiceError
from .reading import read_census

__all__ = ["Census", "ChoiceError", "read_census"]
