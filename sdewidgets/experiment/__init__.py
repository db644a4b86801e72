"""The state that views share, and the scheduler that simulates it. No widget is imported here."""

from .experiment import Experiment

__all__ = ["Experiment"]
