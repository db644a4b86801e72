"""Report the progress of long work to a caller's `watch`, or else in a progress bar."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from sdewidgets.engine.launch import Watch
from sdewidgets.jupyter import kernel

_QUIET_SECONDS = 2


class Progress:
    """A progress callback for phases of unknown length. Each call advances the phase a little."""

    def __init__(self, watch: Watch | None) -> None:
        if watch is not None and not callable(watch):
            raise ValueError("watch must be a function, which is given the fraction that is done.")
        self._watch, self._done, self._end, self._calls = watch, 0.0, 1.0, 10.0

    def phase(self, end: float, calls: float) -> None:
        """Start a phase that ends at the fraction `end`, after about this many calls."""
        self._end, self._calls = max(end, self._done), max(calls / 2, 1)

    def reach(self, fraction: float) -> None:
        self._done = max(self._done, fraction)
        if self._watch is not None:
            self._watch(self._done)

    def __call__(self) -> None:
        self.reach(self._done + (self._end - self._done) / self._calls)


@contextmanager
def progress_bar(title: str, watch: Watch | None, progress: bool = True) -> Iterator[Progress]:
    """With no `watch`, a bar appears once the work has taken a while, and goes when it ends."""
    if watch is not None or not progress:
        yield Progress(watch)
        return
    start = time.monotonic()
    bars: list[Any] = []

    def show(fraction: float) -> None:
        if not bars and time.monotonic() - start > _QUIET_SECONDS:
            bars.append(stack.enter_context(_temporary_bar(title)))
        for bar in bars:
            bar.update(fraction - bar.n)

    with ExitStack() as stack:
        yield Progress(show)
        for bar in bars:
            bar.update(1 - bar.n)


@contextmanager
def _temporary_bar(title: str) -> Iterator[Any]:
    # disable=None hides it if standard error is not a terminal.
    options = {"leave": False, "disable": None, "bar_format": "{l_bar}{bar}| {elapsed}"}
    if kernel.current_shell() is None:
        with kernel.tqdm_bar(None, title, 1, **options) as bar:
            yield bar
        return
    from IPython.display import display

    # A closed widget would stay in the cell's output, and be saved as one that cannot be drawn.
    with kernel.tqdm_bar(None, title, 1, display=False, **options) as bar:
        place = display(bar.container, display_id=True)
        try:
            yield bar
        finally:
            place.update({"text/plain": ""}, raw=True)
