"""The Jupyter kernel that we may be running in: its event loops, and where its output goes."""

from __future__ import annotations

import asyncio
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

_PROCESS = os.getpid()


class Request(NamedTuple):
    """A message from the browser: a cell to run, or a widget's change."""

    sender: Any
    message: dict[str, Any]


def current_kernel() -> Any:
    """ipykernel's kernel, or None outside one. A forked child has only a dead copy."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    kernel = getattr(shell, "kernel", None)
    return kernel if hasattr(kernel, "io_loop") and os.getpid() == _PROCESS else None


def kernel_loops() -> set[asyncio.AbstractEventLoop]:
    """The kernel's main loop, and that of the subshell that this thread serves, if it does."""
    kernel = current_kernel()
    loops = set() if kernel is None else {kernel.io_loop.asyncio_loop}
    if kernel is not None and hasattr(threading.current_thread(), "io_loop"):
        with suppress(RuntimeError):
            loops.add(asyncio.get_running_loop())
    return loops


def current_request() -> Request | None:
    """What the kernel is answering."""
    with suppress(AttributeError, LookupError):
        kernel = current_kernel()
        # The sender has no public name, but `set_parent` wants it, for input().
        return Request(kernel._parent_ident["shell"], kernel.get_parent("shell"))  # noqa: SLF001
    return None


@contextmanager
def answering(request: Request | None) -> Iterator[None]:
    """Send what is printed or displayed inside to an earlier request, not to the present cell."""
    present = current_request()
    if request is None or present is None or request.message is present.message:
        yield
        return
    _turn_to(request)
    try:
        yield
    finally:
        _turn_to(present)


def _turn_to(request: Request) -> None:
    sys.stdout.flush()  # an older ipykernel addresses text when it is sent, not when it is written
    sys.stderr.flush()
    current_kernel().set_parent(request.sender, request.message, "shell")
