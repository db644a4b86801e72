"""All that a view needs of an experiment, besides reading and changing it."""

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

HOLD = 0.6  # seconds after a slider's last move for which axes are held


class Subscription:
    """Calls `redraw` when what it `follows` changes: the "setup", the "run" or the "status".

    Callbacks and handlers of all subscriptions run one at a time, so none needs a lock. The
    experiment holds a subscription weakly, so its owner must keep it.

    Parameters
    ----------
    debounced : bool
        While a slider moves, redraw a moment late, to let the pictures go first.
    close : callable
        What `Experiment.close` calls.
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
        self.behind = self.holding = False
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
        """Keep callbacks back while widgets are made, read or closed from code."""
        return scheduler.turn()

    @contextmanager
    def silent(self) -> Iterator[None]:
        """Inside, a widget's change is the owner's own doing, and `handle` ignores it."""
        before, self._drawing = self._drawing, True
        try:
            yield
        finally:
            self._drawing = before

    def redraw(self) -> None:
        """Redraw now."""
        with self.exclusive(), self.silent():
            self.behind = self.holding = False
            if self.active and not self._closed:
                self._redraw()

    def handle(self, handler: Callable[[], None], slider: bool = False) -> None:
        """Run a handler for what the user did. `slider` says that one was moved in the browser."""

        def run() -> None:
            if not (self._drawing or self._closed):
                self._store.handle(handler, self, slider)

        scheduler.call(run)

    def handle_result(self, handler: Callable[[], None]) -> None:
        """As `handle`, for a change that an estimate's result calls for."""
        scheduler.call(partial(self._store.handle, handler, self, False))

    def hold(self) -> bool:
        """Whether a slider is moving. If so, there is one more redraw when it has stopped."""
        store = self._store
        if store.dragging:
            self.holding = True
            scheduler.post(partial(_release, store), HOLD, (store, "hold"))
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
        receive = partial(_pass_on, weakref.WeakMethod(self._receive))
        self._task = scheduler.submit(Task(work, receive, self._store))
        return True

    def cancel_estimate(self) -> None:
        scheduler.cancel(self._task)

    def interrupt(self) -> None:
        """Stop the estimate, and tell its owner so."""
        if self.estimating:
            self.cancel_estimate()
            self._receive("error", ValueError("It was interrupted."))

    def interrupt_all(self) -> None:
        """Stop the experiment's run and all its estimates, after Ctrl-C."""
        _interrupt(self._store)

    def deliver(self) -> None:
        """Take in the results that are ready, for code that polls and so blocks the loop."""
        with scheduler.turn(patience=0):
            pass

    def wait(self, estimate: bool = False, timeout: float = math.inf) -> bool:
        """Wait for the run, and if asked for this one's estimate. A handler is never held up."""
        timeout = 0 if self._store.from_control else timeout
        finished = wait_for(self._store, lambda: estimate and self.estimating, timeout)
        return finished or self._store.from_control

    def close(self) -> None:
        self._closed, self.active = True, False
        if not sys.is_finalizing():  # when the lock's holder may have been stopped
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
        scheduler.call(store.catch_up)
        scheduler.call(partial(_release, store))
        busy = store.advising or estimating()
        return not store.simulating and (scheduler.on_worker() or not busy)

    try:
        return scheduler.wait(done, timeout)
    except KeyboardInterrupt:
        _interrupt(store)
        raise


def _interrupt(store: Store) -> None:
    with scheduler.turn():
        for subscription in store.subscribers:
            subscription.interrupt()
        store.interrupt()


def _release(store: Store) -> None:
    for subscription in store.subscribers:
        if subscription.holding:
            subscription.redraw()


def _pass_on(method: weakref.WeakMethod[Callable[..., None]], kind: str, value: Any) -> None:
    if (receive := method()) is not None:
        receive(kind, value)
