"""A view's link to its experiment: redraws, handlers and background estimates."""

from __future__ import annotations

import math
import sys
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any

from .scheduler import Task, Work, scheduler
from .store import Store

AXIS_HOLD = 0.6  # seconds after a slider's last move for which axes are held


class Subscription:
    """Calls `redraw` when what it `follows` changes: the "setup", the "run" or the "status".

    Callbacks and handlers of all subscriptions run one at a time, so none needs a lock. The
    experiment holds a subscription weakly, so its owner must keep it.

    Parameters
    ----------
    debounced : bool
        While a slider moves, delay the redraw, so that the charts are updated first.
    close : callable
        What `Experiment.close` calls.

    :meta private:
    """

    def __init__(
        self,
        store: Store,
        redraw: Callable[[], None],
        follows: Iterable[str],
        debounced: bool,
        close: Callable[[], None] | None,
    ) -> None:
        self.follows, self.debounced = tuple(follows), debounced
        self.close_owner = close or self.close
        self.active = True  # an inactive one computes and draws nothing
        self.redraw_pending = self.holding = False
        self._store, self._redraw = store, redraw
        self._drawing = self._closed = False
        self._task: Task | None = None
        self._key: object = None
        self._receivers: dict[str, Callable[[Any], None] | None] = {}
        store.add(self)

    @property
    def estimating(self) -> bool:
        return self._task is not None and self._task.state == "pending"

    @staticmethod
    def exclusive() -> AbstractContextManager[bool]:
        """Block callbacks while widgets are made, read or closed from code."""
        return scheduler.exclusive()

    @contextmanager
    def silent(self) -> Iterator[None]:
        """Make `handle` ignore changes to widgets, while the owner itself makes them."""
        before, self._drawing = self._drawing, True
        try:
            yield
        finally:
            self._drawing = before

    def redraw(self) -> None:
        """Redraw now."""
        with self.exclusive(), self.silent():
            self.redraw_pending = self.holding = False
            if self.active and not self._closed:
                self._redraw()

    def handle(self, handler: Callable[[], None], slider: bool = False) -> None:
        """Run a handler for a user's action. `slider` marks a slider's move in the browser."""

        def run() -> None:
            if not (self._drawing or self._closed):
                self._store.handle(handler, self, slider)

        scheduler.call(run)

    def handle_result(self, handler: Callable[[], None]) -> None:
        """Like `handle`, for a change that follows from an estimate's result."""
        scheduler.call(partial(self._store.handle, handler, self, False))

    def hold(self) -> bool:
        """Whether a slider is moving. If so, there is one more redraw when it has stopped."""
        store = self._store
        if store.dragging:
            self.holding = True
            scheduler.post(partial(_release, store), AXIS_HOLD, (store, "hold"))
        return store.dragging

    def request_run(self) -> None:
        """Start the run that subscribers are waiting for, without blocking for long."""
        scheduler.call(self._store.request_run)

    def report(self, error: BaseException) -> None:
        """Show an error in the status line."""
        scheduler.call(partial(self._store.report, error))

    def estimate(
        self,
        work: Work,
        show: Callable[[Any], None],
        fail: Callable[[Exception], None] | None = None,
        progress: Callable[[float], None] | None = None,
        key: object = None,
    ) -> bool:
        """See `View.estimate`."""
        kept = self._task is not None and self._task.state in ("pending", "done")
        if kept and key is not None and key == self._key:
            return False
        self.cancel_estimate()
        self._key = key
        self._receivers = {"result": show, "error": fail or self.report, "progress": progress}
        receive = partial(_forward, weakref.WeakMethod(self._receive))
        self._task = scheduler.submit(Task(work, receive, self._store))
        return True

    def cancel_estimate(self) -> None:
        scheduler.cancel(self._task)

    def interrupt(self) -> None:
        """Cancel the estimate, and report that to its owner as an error."""
        if self.estimating:
            self.cancel_estimate()
            self._receive("error", ValueError("It was interrupted."))

    def deliver(self) -> None:
        """Deliver finished results, for code that polls and so blocks the event loop."""
        with scheduler.exclusive(timeout=0):
            pass

    def wait(self, estimate: bool = False, timeout: float = math.inf) -> bool:
        """Wait for the run, and optionally for the estimate. Inside a handler, return at once."""
        timeout = 0 if self._store.from_control else timeout
        finished = wait_for(self._store, lambda: estimate and self.estimating, timeout)
        return finished or self._store.from_control

    def close(self) -> None:
        self._closed, self.active = True, False
        if not sys.is_finalizing():  # at exit, a stopped thread may hold the lock
            self.cancel_estimate()
            self._store.remove(self)

    def _receive(self, kind: str, value: Any) -> None:
        if receiver := self._receivers.get(kind):
            try:
                with self.silent():
                    receiver(value)
            except Exception as error:
                self.cancel_estimate()
                self.report(error)


def wait_for(store: Store, estimating: Callable[[], bool], timeout: float = math.inf) -> bool:
    """Wait until the run is drawn and `estimating()` is false. Ctrl-C stops the work too."""

    def done() -> bool:
        scheduler.call(store.flush)
        scheduler.call(partial(_release, store))
        busy = store.searching_for_step or estimating()
        return not store.simulating and (scheduler.on_worker() or not busy)

    try:
        return scheduler.wait(done, timeout)
    except KeyboardInterrupt:
        _interrupt(store)
        raise


def _interrupt(store: Store) -> None:
    with scheduler.exclusive():
        for subscription in store.subscribers:
            subscription.interrupt()
        store.interrupt()


def _release(store: Store) -> None:
    for subscription in store.subscribers:
        if subscription.holding:
            subscription.redraw()


def _forward(method: weakref.WeakMethod[Callable[..., None]], kind: str, value: Any) -> None:
    if (receive := method()) is not None:
        receive(kind, value)
