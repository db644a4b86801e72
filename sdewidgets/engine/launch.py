"""Run the driver on threads, while Python stays free to report progress and to stop it."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from . import kernels
from . import layout as at
from .memory import count_blocks, working_memory

Watch = Callable[[float], object]
_POLL_SECONDS = 0.02


class _Worker(threading.Thread):
    """One thread's job. It holds every array whose address the job contains."""

    def __init__(self, fields: Mapping[str, Any]) -> None:
        super().__init__(name="sdewidgets-run", daemon=True)
        self.fields = {**fields, **working_memory(fields)}
        self.job = np.zeros(2, at.JOB)[0]  # the spare keeps threads off one another's cache lines
        for name, value in self.fields.items():
            if isinstance(value, np.ndarray):
                assert value.flags.c_contiguous
                value = value.ctypes.data
            self.job[name] = value
        self.drive = kernels.driver()
        self.finished = threading.Event()

    def run(self) -> None:
        try:
            self.drive(self.job)
        finally:
            self.finished.set()


def _is_brief(fields: Mapping[str, Any]) -> bool:
    """Whether a job ends too soon to need stopping, so that waking a thread would only cost."""
    rate = fields["leaving"].max() + fields["jump_rates"].max()
    events = rate * fields["dt"] * fields["steps"] + len(fields["schedule"])
    pieces = fields["groups"] * (fields["steps"] + at.LANES * events)
    return bool(pieces * (1 + len(fields.get("tap_weights", ()))) < 50_000)


def launch(fields: Mapping[str, Any], threads: int = 1, watch: Watch | None = None) -> int:
    """Run the job that `fields` describe, and return the number of events."""
    control = np.zeros(at.NEXT_BLOCK + 8, dtype=np.int64)
    shared = {**fields, "control": control, "blocks": count_blocks(fields, threads)}
    workers = [_Worker(shared) for _ in range(threads)]
    total = fields["groups"] * fields["steps"]
    try:
        if threads == 1 and _is_brief(fields):
            workers[0].run()
        else:
            for worker in workers:
                worker.start()
        for worker in workers:
            while not worker.finished.wait(_POLL_SECONDS):
                if watch:
                    watch(sum(int(other.job["steps_done"]) for other in workers) / total)
    finally:
        control[at.STOP] = 1  # after Ctrl-C, the threads end within a step
    return sum(int(worker.job["logged"]) for worker in workers)
