"""Simulate for the controls: at once when that is quick, otherwise on a thread, newest first."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable

from sdewidgets.engine import is_compiled, prepare

from .background import Cancelled
from .setup import Outcome, Setup, perform

# A quick run is made inside the control's callback, which spares it the start of a thread.
PATIENCE = 0.4  # seconds that a callback may simulate before it hands over to the thread
QUICK = 0.2  # a run shorter than this brings the next one back into the callback


class Runner:
    """Holds at most one wanted setup: asking for another drops the last."""

    def __init__(
        self,
        lock: threading.RLock,
        deliver: Callable[[Outcome], None],
        progress: Callable[[str], None],
        fail: Callable[[Exception], None],
    ) -> None:
        self._lock = lock
        self._deliver = deliver
        self._progress = progress
        self._fail = fail
        self._wanted: Setup | None = None
        self._thread: threading.Thread | None = None
        self._slow = False

    def request(self, setup: Setup) -> None:
        """Have this setup simulated and delivered. The caller holds the lock."""
        if setup is self._wanted:
            return
        self._wanted = None
        if not self._slow and is_compiled(setup.model, setup.settings.method):
            try:
                self._deliver(_perform_briefly(setup))
                return
            except Cancelled:
                self._slow = True
            except Exception as error:
                self._fail(error)
                return
        self._wanted = setup
        if self._thread is None:
            self._progress("Simulating…")
            self._thread = threading.Thread(target=self._serve, name="sdewidgets-run", daemon=True)
            self._thread.start()

    def cancel(self) -> None:
        """Want nothing."""
        self._wanted = None

    def wait(self, timeout: float | None = None) -> bool:
        """Wait until nothing is being simulated, and say whether that is so."""
        thread = self._thread
        if thread is not None and thread is not threading.current_thread():
            thread.join(timeout)
        return self._wanted is None

    def _serve(self) -> None:
        while True:
            with self._lock:
                setup = self._wanted
                if setup is None:
                    self._thread = None
                    return
            result: Outcome | Exception
            try:
                result = self._perform_patiently(setup)
            except Exception as error:
                result = error
            with self._lock:
                if setup is self._wanted and not isinstance(result, Cancelled):
                    self._wanted = None
                    if isinstance(result, Exception):
                        self._fail(result)
                    else:
                        self._deliver(result)

    def _perform_patiently(self, setup: Setup) -> Outcome:
        def report(text: str) -> None:
            with self._lock:
                if setup is self._wanted:
                    self._progress(text)

        if not is_compiled(setup.model, setup.settings.method):
            report("Preparing this model. The first time takes a few seconds…")
            prepare(setup.model, setup.settings.method)
        started = reported = time.monotonic()

        def watch(fraction: float) -> None:
            nonlocal reported
            if setup is not self._wanted or not threading.main_thread().is_alive():
                raise Cancelled
            if time.monotonic() - reported > 0.25:
                reported = time.monotonic()
                report(f"Simulating… {fraction:.0%}")

        outcome = perform(setup, watch)
        self._slow = time.monotonic() - started > QUICK
        return outcome


def _perform_briefly(setup: Setup) -> Outcome:
    deadline = time.monotonic() + PATIENCE

    def watch(fraction: float) -> None:
        if time.monotonic() > deadline and fraction < 0.8:
            raise Cancelled

    return perform(setup, watch)
