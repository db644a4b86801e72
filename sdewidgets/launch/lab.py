"""Open JupyterLab on the tour."""

from pathlib import Path

from jupyterlab.labapp import LabApp

from . import LOOPBACK
from .lessons import TOUR


def serve_lessons(folder: Path, port: int, open_browser: bool) -> None:
    """Serve `folder` to this machine alone, until the user stops it."""
    arguments = [
        f"--ServerApp.root_dir={folder.resolve()}",
        f"--ServerApp.ip={LOOPBACK}",
        f"--ServerApp.port={port}",
        f"--LabApp.default_url=/lab/tree/{TOUR}",
        "--allow-root",  # in a container there is often no other user
    ]
    LabApp.launch_instance(arguments if open_browser else [*arguments, "--no-browser"])
