"""Go through a lesson in JupyterLab by Shift+Enter, save what the window shows, and list faults.

python -m tests.browser.photograph lessons/00-tour.ipynb FOLDER [--dark] [--prose]
"""

import argparse
from pathlib import Path

from tests.browser.jupyterlab import open_notebook
from tests.browser.reader import Reader
from tests.lessons import course

_OVERLAP = 60  # pixels, so that no line is seen only in halves


def photograph_prose(notebook, folder):
    """Open every fold, and scroll through the whole notebook in a tall window."""
    notebook.page.set_viewport_size({**notebook.page.viewport_size, "height": 1800})
    folds = notebook.page.locator(".jp-MarkdownOutput details")
    folds.evaluate_all("folds => folds.forEach(fold => { fold.open = true })")
    scroller = notebook.page.locator(".jp-WindowedPanel-outer")
    top, step = 0, scroller.evaluate("node => node.clientHeight") - _OVERLAP
    while top < scroller.evaluate("node => node.scrollHeight") - step:
        scroller.evaluate("(node, top) => node.scrollTo(0, top)", top)
        notebook.wait_idle()
        scroller.screenshot(path=folder / f"prose-{top // step + 1:02}.png")
        top += step


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebook", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--dark", action="store_true", help="use the dark theme")
    parser.add_argument("--prose", action="store_true", help="then all of it, with its folds open")
    parser.add_argument("--width", type=int, default=1366)
    parser.add_argument("--height", type=int, default=768)
    options = parser.parse_args()
    settings = {"theme": "dark" if options.dark else "light", "run": False, "defaults": True}
    settings["viewport"] = (options.width, options.height)
    with open_notebook(options.notebook, **settings) as notebook:

        def look(name):
            notebook.page.wait_for_timeout(300)
            notebook.screenshot(options.folder / f"{name}.png")

        faults = Reader(notebook, look, patience=30).go_through(course.read(options.notebook))
        if options.prose:
            photograph_prose(notebook, options.folder)
    print(*sorted(options.folder.glob("*.png")), sep="\n")
    print("\n".join(faults) or "No faults found.")


if __name__ == "__main__":
    main()
