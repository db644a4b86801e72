"""In a lesson's notebook, explain what to do after a skipped cell.

Any other notebook is left alone. A lesson is one whose metadata has ``"sdewidgets": "lesson"``.
"""

from __future__ import annotations

import ast
import html
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from sdewidgets.jupyter import kernel

_MAX_BYTES = 30_000_000  # a lesson with all its pictures saved is far smaller
_BOX = "padding: 8px 12px; border-left: 4px solid #d9a300; font-size: 14px"


def watch_lesson() -> None:
    """Start guiding, if this kernel runs a lesson."""
    shell, path = kernel.current_shell(), Path(kernel.notebook_name())
    if shell is not None and path.suffix == ".ipynb" and _cells(path):
        Guide(shell, path.resolve())


class Guide:
    """The hooks that add the advice to a cell's output. The shell keeps this object alive."""

    def __init__(self, shell: Any, path: Path) -> None:
        self._shell, self._path = shell, path
        self._source = ""
        shell.set_custom_exc((NameError,), lambda _, *error, **__: self._explain(*error[:3]))
        shell.events.register("pre_run_cell", self._before_cell)

    def _before_cell(self, info: Any) -> None:
        self._source = info.raw_cell

    def _explain(self, kind: type[NameError], error: NameError, traceback: Any) -> None:
        """A traceback would print a collapsed cell's code, and its answer with it."""
        name = getattr(error, "name", None)
        if name not in _defined_above(_cells(self._path), self._source):
            self._shell.showtraceback((kind, error, traceback))
            return
        text = (
            "<b>An earlier cell has to run first.</b> This one needs "
            f"<code>{html.escape(str(name))}</code>, which is made further up. Choose "
            "<b>Run ▸ Run All Above Selected Cell</b> with this cell selected, then press "
            "<b>Shift+Enter</b>. Your answers are kept."
        )
        self._shell.display_pub.publish(
            {
                "text/html": f'<div class="sw-skipped" style="{_BOX}">{text}</div>',
                "text/plain": f"An earlier cell, which makes {name}, has to run first.",
            }
        )


def _defined_above(cells: list[str], source: str) -> set[str]:
    """The names that earlier cells define. For a cell not yet saved, all cells count."""
    earlier = cells[: cells.index(source)] if source in cells else cells
    names: set[str] = set()
    for cell in earlier:
        with suppress(SyntaxError, ValueError):
            names |= _defined_names(ast.parse(cell))
    return names


def _defined_names(node: ast.AST) -> set[str]:
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return {node.name}
    if isinstance(node, ast.alias):
        return {node.asname or node.name.partition(".")[0]}
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        return {node.id}
    if isinstance(node, ast.comprehension | ast.Lambda):
        return set()
    return set().union(*map(_defined_names, ast.iter_child_nodes(node)))


def _cells(path: Path) -> list[str]:
    """A lesson's code cells as last saved, or none if the notebook is not a lesson."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        raw = path.read_bytes() if path.stat().st_size < _MAX_BYTES else b""
        if (
            b'"sdewidgets"' in raw
            and (data := json.loads(raw))["metadata"]["sdewidgets"] == "lesson"
        ):
            return ["".join(c["source"]) for c in data["cells"] if c["cell_type"] == "code"]
    return []
