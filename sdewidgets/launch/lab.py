"""Open JupyterLab on the tour."""

import os
from pathlib import Path

from jupyterlab.labapp import LabApp

from . import LOOPBACK
from .lessons import TOUR

# Other defaults, such as no question about Jupyter's news. A user's own settings still come first.
_CONFIG = Path(__file__).with_name("config")


def serve_lessons(folder: Path, port: int, open_browser: bool) -> None:
    """Serve `folder` to this machine alone, until the user stops it."""
    folders = [os.environ.get("JUPYTER_CONFIG_PATH"), str(_CONFIG)]
    os.environ["JUPYTER_CONFIG_PATH"] = os.pathsep.join(filter(None, folders))
    arguments = [
        f"--ServerApp.root_dir={folder.resolve()}",
        f"--ServerApp.ip={LOOPBACK}",
        f"--ServerApp.port={port}",
        f"--LabApp.default_url=/lab/tree/{TOUR}",
        "--allow-root",  # in a container there is often no other user
    ]
    LabApp.launch_instance(arguments if open_browser else [*arguments, "--no-browser"])
