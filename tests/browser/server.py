"""Start a Jupyter server of any kind with private settings, and stop it with its kernels."""

import os
import re
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from tests.browser.chromium import TIMEOUT

_ADDRESS = re.compile(r"http://127\.0\.0\.1:[1-9]\d*/\S*token=\w+(?=\s)")


def spare_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def private_environment(folder):
    """An environment in which Jupyter neither reads nor writes the user's own settings."""
    names = [
        "JUPYTER_CONFIG_DIR",
        "JUPYTER_DATA_DIR",
        "JUPYTER_RUNTIME_DIR",
        "JUPYTERLAB_SETTINGS_DIR",
        "JUPYTERLAB_WORKSPACES_DIR",
        "IPYTHONDIR",
    ]
    private = {name: str(Path(folder, name.lower())) for name in names}
    for path in private.values():
        Path(path).mkdir(parents=True, exist_ok=True)
    return {**os.environ, **private, "PYTHONUNBUFFERED": "1"}


@contextmanager
def serve(command, folder, *, cwd=None, environment=None):
    """Run `command`, and yield the loopback address, token included, that it prints."""
    log = Path(folder, "server.log")
    with log.open("wb") as output:
        process = psutil.Popen(
            [str(word) for word in command],
            cwd=cwd or folder,
            env={**private_environment(folder), **(environment or {})},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    try:
        yield _wait_for_address(process, log)
    finally:
        _stop(process)


def _wait_for_address(process, log):
    deadline = time.monotonic() + TIMEOUT
    while True:
        text = log.read_text(encoding="utf-8", errors="replace")
        if found := _ADDRESS.search(text):
            return found.group()
        if process.poll() is not None or time.monotonic() > deadline:
            raise RuntimeError(f"The server did not start:\n{text}")
        time.sleep(0.1)


def _stop(process):
    if process.poll() is not None:
        return
    family = [process, *process.children(recursive=True)]
    process.terminate()
    with suppress(psutil.TimeoutExpired):
        process.wait(10)
    for member in family:
        with suppress(psutil.NoSuchProcess):
            member.kill()
