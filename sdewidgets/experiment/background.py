"""One thread for all slow estimates, so that they share a single CPU and yield to the hand."""

from __future__ import annotations

import atexit
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

PAUSE = 0.35  # seconds without a change before estimates start or go on

Watch = Callable[[float], None]


class Cancelled(Exception):
    """Raised inside a simulation whose result is no longer wanted."""


class Job:
    """A cancellable estimate that gives its results one at a time."""

    def __init__(
        self,
        work: Callable[[Watch], Iterable[Any]],
        deliver: Callable[[Job, Any], None],
        fail: Callable[[Job, Exception], None],
    ) -> None:
        self.cancelled = False
        self.finished = threading.Event()
        self.turns = 0
        self._results = self._start(work)
        self._deliver = deliver
        self._fail = fail

    def _start(self, work: Callable[[Watch], Iterable[Any]]) -> Iterator[Any]:
        self._watch(0.0)
        yield from work(self._watch)

    def _watch(self, fraction: float) -> None:
        while not self.cancelled and time.monotonic() < _quiet_from:
            time.sleep(0.02)
        if self.cancelled:
            raise Cancelled

    def cancel(self) -> None:
        """Drop the job; a simulation under way stops at its next watch."""
        with _lock:
            self.cancelled = True
            if self in _queue:
                _queue.remove(self)
                self.finished.set()

    def take_turn(self) -> bool:
        """Compute and deliver one result, and say whether there may be more."""
        self.turns += 1
        try:
            self._deliver(self, next(self._results))
        except (StopIteration, Cancelled):
            return False
        except Exception as error:
            self._fail(self, error)
            return False
        return True


_lock = threading.RLock()
_queue: list[Job] = []
_current: Job | None = None
_thread: threading.Thread | None = None
_quiet_from = 0.0


def hold_off() -> None:
    """Note that a control has just moved: every estimate waits until it rests."""
    global _quiet_from
    _quiet_from = time.monotonic() + PAUSE


def submit(job: Job) -> None:
    """Queue a job. Jobs take turns, those that have shown the least first."""
    global _thread
    with _lock:
        _queue.append(job)
        if _thread is None:
            _thread = threading.Thread(target=_serve, name="sdewidgets-estimates", daemon=True)
            _thread.start()


def _serve() -> None:
    global _current, _thread
    while True:
        while _queue and time.monotonic() < _quiet_from:
            time.sleep(0.02)
        with _lock:
            if not _queue:
                _current = _thread = None
                return
            job = _current = min(_queue, key=lambda waiting: waiting.turns)
            _queue.remove(job)
        more = job.take_turn()
        with _lock:
            if more and not job.cancelled:
                _queue.append(job)
            else:
                job.finished.set()


@atexit.register
def _stop() -> None:
    with _lock:
        thread = _thread
        for job in [*_queue, _current]:
            if job is not None:
                job.cancel()
    if thread is not None:
        thread.join(1.0)
