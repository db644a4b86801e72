"""Run `precompile.py` beside a server, on the CPU time that nobody else wants."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

COMMAND = [sys.executable, "-P", "-m", "sdewidgets.launch.precompile"]
_LOWEST = 19


@contextlib.contextmanager
def precompiling() -> Iterator[subprocess.Popen[bytes]]:
    """Compile in another process, which ends with this block at the latest."""
    process = subprocess.Popen(
        [*COMMAND, str(os.getpid())],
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
        process.kill()  # and no waiting: on a busy machine it is slow even to die


def _lower_priority(pid: int) -> None:
    if sys.platform == "win32":
        return
    with contextlib.suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, pid, _LOWEST)
        # Linux may share the CPU between sessions first, and each notebook has one of its own.
        Path(f"/proc/{pid}/autogroup").write_text(str(_LOWEST), encoding="ascii")
