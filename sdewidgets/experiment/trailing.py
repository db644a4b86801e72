"""Redraws that are put off while a slider moves."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sdewidgets.widgets.base.view import View

_log = logging.getLogger("sdewidgets.widgets")


class Trailing:
    """The views that are behind, and a thread that redraws them. Callers hold the lock.

    They catch up `rest` seconds after the last was added, or `longest` after the first.
    """

    def __init__(
        self,
        lock: threading.RLock,
        redraw: Callable[[View], None],
        rest: float,
        longest: float = math.inf,
    ) -> None:
        self.rest, self.longest = rest, longest
        self._lock = lock
        self._redraw = redraw
        self._views: list[View] = []
        self._due = self._latest = math.inf
        self._thread: threading.Thread | None = None

    def add(self, view: View) -> None:
        """Redraw this view later, once, however often it is added."""
        now = time.monotonic()
        if not self._views:
            self._latest = now + self.longest
        self._due = min(now + self.rest, self._latest)
        if view not in self._views:
            self._views.append(view)
        if self._thread is None:
            self._thread = threading.Thread(target=self._serve, name="sdewidgets-late", daemon=True)
            self._thread.start()

    def discard(self, view: View) -> None:
        """Forget a view that has been redrawn meanwhile."""
        if view in self._views:
            self._views.remove(view)

    def catch_up(self) -> None:
        """Redraw them all now."""
        views, self._views = self._views, []
        for view in views:
            self._redraw(view)

    def _serve(self) -> None:
        while True:
            time.sleep(max(self._due - time.monotonic(), 0))
            with self._lock:
                if time.monotonic() >= self._due:
                    try:
                        self.catch_up()
                    except Exception:  # the thread must live, or the views would stay behind
                        _log.exception("A late redraw failed")
                if not self._views:
                    self._thread = None
                    return
