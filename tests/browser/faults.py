"""Find what a reader would see as broken in a notebook that has run."""

import time
from pathlib import Path

_SCRIPT = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")


def page_faults(page, patience=60, cell=None):
    """Error statuses, warnings, stale or empty figures and untypeset formulas.

    Drawing and typesetting take a moment, so a fault counts only if it lasts `patience` seconds.
    """
    deadline = time.monotonic() + patience
    while (faults := page.evaluate(_SCRIPT, cell)) and time.monotonic() < deadline:
        page.wait_for_timeout(100)
    return faults


def notebook_faults(notebook, patience=60):
    """The notebook's errors if it has any, or else its page's faults."""
    return notebook.errors or page_faults(notebook.page, patience) or notebook.errors
