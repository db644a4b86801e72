"""Run a notebook in a kernel of this Python, in a temporary folder."""

import os
import re
import shutil
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_notebook

from sdewidgets.course import answers

_START = "__import__('importlib').import_module('sdewidgets.notes.record').start()"
_PATIENCE = 300  # seconds for a kernel to start, or for a finished cell's output to arrive
_QUOTED = re.compile(r"""(?=["']([^"'\n]+)["'])""")
_IMPORTED = re.compile(r"^\s*(?:import|from)\s+(\w+)", re.M)


class CellError(ValueError):
    """A cell failed. The message gives its number, its first line and the cause."""

    def __init__(self, number: int, cell: NotebookNode, cause: str) -> None:
        first_line = cell.source.strip().partition("\n")[0]
        super().__init__(f"cell {number} ({first_line[:60]}): {cause}")
        self.number = number


def inputs(path: Path, cells: Mapping[int, NotebookNode]) -> list[Path]:
    """The files in the notebook's folder that its code names, such as a census or a module."""
    code = "\n".join(cell.source for cell in cells.values())
    names = {*_QUOTED.findall(code), *(f"{name}.py" for name in _IMPORTED.findall(code))}
    return sorted(
        name
        for name in set(map(Path, names))
        if not (name.anchor or ".." in name.parts or name.name == answers.NAME)
        and os.path.isfile(path.parent / name)  # unlike Path.is_file, it takes any text
    )


def run(
    cells: Mapping[int, NotebookNode], files: Mapping[Path, Path], progress: Callable[[], object]
) -> None:
    """Fill in the outputs of these numbered cells. `files` maps names to the originals to copy."""
    notebook = new_notebook()
    notebook.cells = [new_code_cell(_START), *cells.values()]
    # With no folders to search, the only kernel is that of the Python that runs this.
    kernels = KernelSpecManager(kernel_dirs=[])
    client = NotebookClient(
        notebook,
        AsyncKernelManager(kernel_name="python3", kernel_spec_manager=kernels),
        allow_errors=True,
        coalesce_streams=True,
        store_widget_state=False,
        shutdown_kernel="immediate",
        startup_timeout=_PATIENCE,
        iopub_timeout=_PATIENCE,
        raise_on_iopub_timeout=True,
        extra_arguments=["--log-level=ERROR"],
    )
    client.widget_registry.clear()  # so that what `interact` shows is the cell's own output
    # The session's name would make the kernel take itself for a student's.
    environment = {name: value for name, value in os.environ.items() if name != "JPY_SESSION_NAME"}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for name, original in files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(original, Path(folder, name))
        with client.setup_kernel(cwd=folder, env=environment, cleanup_kc=True):
            _run_cell(client, 0, 0)
            for index, number in enumerate(cells, 1):
                _run_cell(client, index, number)
                progress()


def _run_cell(client: NotebookClient, index: int, number: int) -> None:
    cell = client.nb.cells[index]
    cell.outputs = []
    try:
        client.execute_cell(cell, index)
    except DeadKernelError:
        raise CellError(number, cell, "the kernel stopped. It may be out of memory.") from None
    # An error in a display does not fail the cell, so look at the outputs.
    for output in cell.outputs:
        if output.output_type == "error" and "raises-exception" not in cell.metadata.get(
            "tags", []
        ):
            raise CellError(number, cell, f"{output.ename}: {output.evalue}")
