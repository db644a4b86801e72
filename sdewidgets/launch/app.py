"""Serve an explorer or a lesson through Voilà."""

import html
import json
import os
import tempfile
import threading
import webbrowser
from pathlib import Path

import nbformat
from jupyter_core.paths import jupyter_config_path
from voila.app import Voila

import sdewidgets as sw

from . import LOOPBACK, lesson_page, page


class ExplorerApp(Voila):
    def launch_browser(self) -> None:
        # Voilà's own leaves the token out. It goes through a file in a private folder,
        # because other users of the machine can read a browser's command line.
        redirect = Path(self.connection_dir, "open.html")
        address = html.escape(self.display_url)
        redirect.write_text(
            f'<meta http-equiv="refresh" content="0;url={address}">', encoding="utf-8"
        )
        threading.Thread(target=webbrowser.open, args=[redirect.as_uri()], daemon=True).start()


def serve_page(source: str, scenario: str | None, port: int, open_browser: bool) -> None:
    """Serve a model, a saved file or a lesson to this machine alone, until the user stops it."""
    lesson = lesson_page.find(source)
    if lesson is not None and scenario is not None:
        raise ValueError("a lesson has no scenarios. Leave out --scenario.")
    notebook = _explorer(source, scenario) if lesson is None else lesson_page.as_page(lesson)
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "", "language": "python"}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "sdewidgets.ipynb" if lesson is None else lesson.name)
        nbformat.write(notebook, path)
        # By default Voilà would also run a voila.py that lies beside a stranger's model.
        server = ExplorerApp(config_file_paths=jupyter_config_path())
        server.initialize(
            [
                str(path),
                "--Voila.auto_token=True",
                f"--Voila.ip={LOOPBACK}",
                f"--Voila.port={port}",
                f"--Voila.open_browser={open_browser}",
            ]
        )
        server.start()


def _explorer(source: str, scenario: str | None) -> nbformat.NotebookNode:
    page.choose(source, scenario)  # a mistake is reported here, not on a blank page
    if source not in sw.models.CATALOGUE:
        source = str(Path(source).resolve())
    os.environ[page.CHOICE] = json.dumps([source, scenario])
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(page.CODE)])
