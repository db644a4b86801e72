"""What changes while a hand moves a slider: the pictures go first, and all else makes way."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from .moves import Moves
from .trailing import Trailing

if TYPE_CHECKING:
    from sdewidgets.widgets.base.view import View


class Hand:
    """An experiment's waiting moves, and the redraws that they have put off."""

    def __init__(self, lock: threading.RLock, redraw: Callable[[View], None]) -> None:
        self._lock, self._local = lock, threading.local()
        self.moves = Moves(lock)
        self.trailing = Trailing(lock, redraw, rest=0.1, longest=0.5)  # views that make way
        self.holding = Trailing(lock, redraw, rest=0.6)  # views that hold their axes

    @property
    def view(self) -> View | None:
        """The view whose slider, moved in the browser, makes the present change."""
        return getattr(self._local, "view", None)

    @contextmanager
    def on(self, view: View | None) -> Iterator[None]:
        """Count this thread's changes as made by a hand on `view`."""
        before, self._local.view = self.view, view
        try:
            yield
        finally:
            self._local.view = before

    def catch_up(self) -> None:
        """Make the redraws that were put off."""
        with self._lock:
            self.trailing.catch_up()
            self.holding.catch_up()
