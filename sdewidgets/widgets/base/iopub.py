"""Keep the kernel from dropping the messages that make and update widgets.

ipykernel's socket to the browser silently drops what comes while 1,000 messages wait. A few views
send more than that at once, and on a busy machine one of them would then be drawn broken.
"""

from __future__ import annotations

import contextlib
from typing import Any

import IPython

ROOM = 100_000  # messages; only those that really wait take memory


def make_room() -> None:
    """Lengthen the socket's queue. Outside ipykernel, this does nothing."""
    shell: Any = IPython.get_ipython()
    with contextlib.suppress(AttributeError):
        sender = shell.kernel.iopub_thread
        sender.schedule(lambda: _lengthen(sender.socket))  # only that thread may use the socket


def _lengthen(socket: Any) -> None:
    if 0 < getattr(socket, "sndhwm", 0) < ROOM:  # 0 means no limit
        socket.sndhwm = ROOM
