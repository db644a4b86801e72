"""Run the driver on threads, while Python stays free to report progress and to stop it."""

from __future__ import annotations

import os
import queue
import threading
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from . import kernels
from . import layout as at
from .memory import count_blocks, working_memory

Watch = Callable[[float], object]
_POLL_SECONDS = 0.02


def _address(name: str, array: Any) -> int:
    """The driver sees only bytes, so any other type or order would give wrong numbers silently."""
    kind, flags = at.ARRAYS[name], array.flags
    if array.dtype != kind or not (flags.c_contiguous and flags.aligned):
        raise TypeError(f"The driver needs '{name}' as a contiguous array of {kind}.")
    return int(array.ctypes.data)


class _Job:
    """One thread's share. It holds every array whose address the driver is given."""

    def __init__(self, fields: Mapping[str, Any]) -> None:
        self.fields = {**fields, **working_memory(fields)}
        self.job = np.zeros(2, at.JOB)[0]  # the spare keeps threads off one another's cache lines
        for name, value in self.fields.items():
            self.job[name] = _address(name, value) if name in at.ARRAYS else value
        self.drive = kernels.driver()
        self.finished = threading.Event()


class _Pool:
    """Threads that are kept for the next run, since a drag makes hundreds.

    Unlike an executor's, they are daemons, never too few, and replaced after a fork.
    """

    def __init__(self) -> None:
        self._idle: list[queue.SimpleQueue[_Job]] = []
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._idle.clear)

    def run(self, job: _Job) -> None:
        try:
            inbox = self._idle.pop()
        except IndexError:
            inbox = queue.SimpleQueue()
            threading.Thread(
                target=self._serve, args=[inbox], name="sdewidgets-engine", daemon=True
            ).start()
        inbox.put(job)

    def _serve(self, inbox: queue.SimpleQueue[_Job]) -> None:
        while True:
            job = inbox.get()
            finished = job.finished
            try:
                job.drive(job.job)
                del job  # an idle thread must not keep a run's arrays
                self._idle.append(inbox)
            finally:
                finished.set()


_pool = _Pool()


def _is_brief(fields: Mapping[str, Any]) -> bool:
    """Whether a job ends too soon to need stopping, so that waking a thread would only cost."""
    if "runaway" in fields:  # how many events a state will bring is not known beforehand
        return False
    rate = fields["leaving"].max() + fields["jump_rates"].max()
    events = rate * fields["dt"] * fields["steps"] + len(fields["schedule"])
    pieces = fields["groups"] * (fields["steps"] + at.LANES * events)
    pieces += fields["groups"] * len(fields.get("timetable", ()))
    return bool(pieces * (1 + len(fields.get("tap_weights", ()))) < 50_000)


def launch(fields: Mapping[str, Any], threads: int = 1, watch: Watch | None = None) -> int:
    """Run the job that `fields` describe, and return the number of events."""
    control = np.zeros(at.NEXT_BLOCK + 8, dtype=np.int64)
    shared = {**fields, "control": control, "blocks": count_blocks(fields, threads)}
    workers = [_Job(shared) for _ in range(threads)]
    started: list[_Job] = []
    total = fields["groups"] * fields["steps"]
    try:
        if threads == 1 and _is_brief(fields):
            workers[0].drive(workers[0].job)
            workers[0].finished.set()
        else:
            for worker in workers:
                _pool.run(worker)
                started.append(worker)
        for worker in workers:
            while not worker.finished.wait(_POLL_SECONDS):
                if watch:
                    watch(sum(int(other.job["steps_done"]) for other in workers) / total)
    finally:
        control[at.STOP] = 1  # after Ctrl-C or a cancellation, the threads end within a step
        for worker in started:
            worker.finished.wait(1)
    return sum(int(worker.job["logged"]) for worker in workers)
