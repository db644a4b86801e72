"""The Jupyter kernel that this process may be: its event loops, requests and output channel."""

from __future__ import annotations

import os
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from .widgets import displayed_widget, open_widgets

if TYPE_CHECKING:
    from asyncio import AbstractEventLoop

IOPUB_QUEUE = 100_000  # messages; only those that are waiting take memory

_PROCESS = os.getpid()
_HISTORY_NAME = re.compile(r"_{1,3}|_\d+")


class Request(NamedTuple):
    """A message from the browser: a cell to run, or a widget's change."""

    sender: Any
    message: dict[str, Any]


def current_shell() -> Any:
    """ipykernel's shell, or None outside a kernel. A forked child has only an unusable copy."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    in_kernel = hasattr(getattr(shell, "kernel", None), "io_loop") and os.getpid() == _PROCESS
    return shell if in_kernel else None


def tqdm_bar(*arguments: Any, **options: Any) -> Any:
    """A tqdm bar: a widget in a kernel, and text elsewhere.

    `tqdm.auto` hides a warning with a temporary filter, which a compiling thread can remove.
    """
    module = "tqdm" if current_shell() is None else "tqdm.notebook"
    return import_module(module).tqdm(*arguments, **options)


def notebook_name() -> str:
    """The file name of the notebook that the server started this kernel for, or ""."""
    return os.path.basename(os.environ.get("JPY_SESSION_NAME", ""))


def event_loops() -> set[AbstractEventLoop]:
    """The kernel's main event loop, and that of the subshell that this thread serves, if any."""
    if (shell := current_shell()) is None:
        return set()
    loops: list[Any] = [shell.kernel.io_loop, getattr(threading.current_thread(), "io_loop", None)]
    return {loop.asyncio_loop for loop in loops if hasattr(loop, "asyncio_loop")}


def current_request() -> Request | None:
    """The request that the kernel is handling."""
    with suppress(AttributeError, LookupError):
        kernel = current_shell().kernel
        # The sender has no public name, but `set_parent` needs it, for input().
        return Request(kernel._parent_ident["shell"], kernel.get_parent("shell"))  # noqa: SLF001
    return None


@contextmanager
def output_to(request: Request | None) -> Iterator[None]:
    """Send printed and displayed output to an earlier request instead of the current cell."""
    current = current_request()
    if request is None or current is None or request.message is current.message:
        yield
        return
    _set_parent(request)
    try:
        yield
    finally:
        _set_parent(current)


def _set_parent(request: Request) -> None:
    sys.stdout.flush()  # an older ipykernel addresses text when it is sent, not when it is written
    sys.stderr.flush()
    current_shell().kernel.set_parent(request.sender, request.message, "shell")


def current_cell() -> str | None:
    """The id of the running cell, if the front end sends one, as JupyterLab and Notebook 7 do."""
    return _request_metadata().get("cellId")


def deleted_cells() -> list[str]:
    """The ids of the cells that were deleted since the previous cell was run."""
    return _request_metadata().get("deletedCells", [])


def capturing_outputs() -> list[Any]:
    """The ``ipywidgets.Output`` widgets that receive what the current request displays."""
    from ipywidgets import Output

    request = current_request()
    wanted = request and request.message.get("header", {}).get("msg_id")
    widgets = list(open_widgets().values())
    return [each for each in widgets if isinstance(each, Output) and each.msg_id == wanted]


def _request_metadata() -> dict[str, Any]:
    request = current_request()
    return (request.message.get("metadata") or {}) if request else {}


def on_widget_displayed(
    shell: Any, callback: Callable[[str], None], cleared: Callable[[], None] = lambda: None
) -> None:
    """When this thread displays a widget, pass on its id. When it clears output, call `cleared`."""

    def hook(message: dict[str, Any]) -> dict[str, Any]:
        if model_id := displayed_widget(message.get("content", {})):
            callback(model_id)
        elif message["msg_type"] == "clear_output":
            cleared()
        return message

    shell.display_pub.register_hook(hook)


def output_history(shell: Any) -> list[tuple[dict[Any, Any], Any]]:
    """Each (table, key) under which IPython keeps a cell's result: ``_``, ``_7``, ``Out[7]``."""
    tables = [shell.user_ns, shell.user_ns_hidden, vars(shell.displayhook)]
    return [
        (table, key)
        for table in [*tables, shell.user_ns.get("_oh", {})]
        for key in list(table)
        if isinstance(key, int) or _HISTORY_NAME.fullmatch(key)
    ]


@cache
def prepare_for_widgets() -> None:
    """Configure the kernel, once, before the first view is opened."""
    if "google.colab" in sys.modules:  # Colab draws bqplot's figures only with this manager
        from google.colab import output

        output.enable_custom_widget_manager()
    if (shell := current_shell()) and (thread := shell.kernel.iopub_thread):
        thread.schedule(partial(_keep_iopub_queue_long, thread))  # only it may use the socket


def _keep_iopub_queue_long(thread: Any) -> None:
    """Raise the high-water mark of the socket to the browser, for present and future subscribers.

    The socket silently drops messages while 1,000 are waiting, and a few views send more than
    that at once. libzmq gives each new connection the limit that the socket had when it was
    bound (libzmq issue 144), so the limit is set again whenever the connections change.
    """
    import zmq
    from zmq.eventloop.zmqstream import ZMQStream

    socket = thread.socket
    if socket.sndhwm == 0:  # no limit
        return
    monitor = socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED)

    def lengthen(event: object = None) -> None:
        if _connections_settle(socket, monitor):
            socket.sndhwm = max(socket.sndhwm, IOPUB_QUEUE)
        if hasattr(thread, "_xpub_stream"):  # our polling hid new subscribers from ipykernel 7
            thread._xpub_stream.flush()  # noqa: SLF001

    # The thread's event loop keeps the stream alive, and closes it when the kernel stops.
    ZMQStream(monitor, thread.io_loop).on_recv(lengthen)
    lengthen()


def _connections_settle(socket: Any, monitor: Any) -> bool:
    """Poll a socket until no connection has opened or closed for a tenth of a second.

    A socket completes both only when it is polled. Setting its high-water mark while a connection
    is half closed uses freed memory, and can crash the kernel (libzmq 4.3.4 and 4.3.5).
    """
    quiet_polls = 0
    for _ in range(300):
        socket.poll(0)
        if monitor.poll(10):
            monitor.recv_multipart()
            quiet_polls = 0
        elif (quiet_polls := quiet_polls + 1) == 10:
            return True
    return False
