"""Make a drag's moves on a thread, so that the browser is free to send the next.

The browser holds a slider's newest value back until the last has been answered. A lone move is
quickest made on the spot. One that follows hard on another is answered at once and made here,
unless a newer one overtakes it.
"""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Callable, Hashable

_log = logging.getLogger("sdewidgets.widgets")

DRAG = 0.1  # a move within this many seconds of the last is part of a drag


class Moves:
    """At most one waiting move for each slider."""

    def __init__(self, lock: threading.RLock) -> None:
        self._lock = lock  # the experiment's, which is held while a move is made
        self._guard = threading.Lock()  # for what follows, and never held for long
        self._waiting: dict[Hashable, Callable[[], None]] = {}
        self._thread: threading.Thread | None = None
        self._making = False
        self._made_at = -math.inf

    def offer(self, slider: Hashable, move: Callable[[], None]) -> None:
        """Have a move made, now or very soon."""
        with self._guard:
            self._waiting[slider] = move
            if self._thread is None and time.monotonic() - self._made_at < DRAG:
                self._thread = threading.Thread(
                    target=self._serve, name="sdewidgets-drag", daemon=True
                )
                self._thread.start()
            if self._thread is not None:
                return
        self.finish()

    def waits(self, slider: Hashable) -> bool:
        """Whether this slider has a move that is not yet begun."""
        return slider in self._waiting

    def finish(self) -> None:
        """Make the moves that are waiting, so that whatever comes next comes after them."""
        if not (self._waiting or self._making):
            return
        with self._lock:
            if self._making:
                return
            self._making = True
            try:
                for slider in list(self._waiting):
                    with self._guard:
                        move = self._waiting.pop(slider)
                    move()
                    self._made_at = time.monotonic()
            finally:
                self._making = False

    def _serve(self) -> None:
        while True:
            time.sleep(0.001)  # the kernel's answer, and views that wait for the lock, go first
            try:
                self.finish()
            except Exception:  # the thread must live, or no later move would be made
                _log.exception("A slider's move failed")
            with self._guard:
                if not self._waiting:
                    self._thread = None
                    return
