"""Open JupyterLab on the tour, while a background process compiles the catalogue."""

import contextlib
import logging
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from . import LOOPBACK, greet, log_only_errors
from .lessons import TOUR, copy_lessons

PRECOMPILE = [sys.executable, "-P", "-m", "sdewidgets.launch.precompile"]
_LOWEST_PRIORITY = 19
# Other defaults, such as no question about Jupyter's news. A user's own settings still come first.
_CONFIG = Path(__file__).with_name("config")


def serve_lessons(folder: Path, port: int, open_browser: bool) -> None:
    """Copy the lessons to `folder`, and serve it to this machine alone until the user stops it."""
    _, kept = copy_lessons(folder)
    message = f"Your lessons are in {folder.resolve()}"
    message += f", with your changes to {len(kept)} of them." if kept else "."
    folders = [os.environ.get("JUPYTER_CONFIG_PATH"), str(_CONFIG)]
    os.environ["JUPYTER_CONFIG_PATH"] = os.pathsep.join(filter(None, folders))
    arguments = [
        f"--ServerApp.root_dir={folder.resolve()}",
        f"--ServerApp.ip={LOOPBACK}",
        f"--ServerApp.port={port}",
        f"--LabApp.default_url=/lab/tree/{TOUR}",
        "--LabApp.custom_css=True",
        f"--ServerApp.tornado_settings=static_custom_path={_CONFIG / 'custom'}",
        "--Application.log_level=ERROR",
        "--allow-root",  # in a container there is often no other user
    ]
    if not open_browser:
        arguments.append("--no-browser")
    log_only_errors()
    with precompiling():
        from jupyterlab.labapp import LabApp  # a slow import, so the compiler starts first

        server = LabApp.initialize_server(arguments)
        # Jupyter logs its own greeting, with the address, at the level CRITICAL.
        server.log.addFilter(
            lambda record: (
                record.levelno < logging.CRITICAL or server.local_url not in record.getMessage()
            )
        )
        server.io_loop.add_callback(greet, message, server.local_url)  # once it is listening
        server.start()


@contextlib.contextmanager
def precompiling() -> Iterator[subprocess.Popen[bytes]]:
    """Run `precompile.py` at the lowest priority, until this block ends at the latest."""
    process = subprocess.Popen(
        [*PRECOMPILE, str(os.getpid())],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,  # a notebook will try again, and report any failure
        start_new_session=True,
        creationflags=getattr(subprocess, "IDLE_PRIORITY_CLASS", 0),
    )
    try:
        _lower_priority(process.pid)
        yield process
    finally:
        process.kill()  # without waiting, since on a busy machine it is slow even to exit


def _lower_priority(pid: int) -> None:
    if sys.platform == "win32":
        return
    with contextlib.suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, pid, _LOWEST_PRIORITY)
        # Linux may share the CPU between sessions first, and each notebook has one of its own.
        Path(f"/proc/{pid}/autogroup").write_text(str(_LOWEST_PRIORITY), encoding="ascii")
