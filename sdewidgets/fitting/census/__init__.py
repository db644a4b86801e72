"""Counts over time, and how to read them from tables as people save them."""

from .census import Census

__all__ = ["Census"]
