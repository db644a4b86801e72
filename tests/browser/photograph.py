"""Run a notebook in JupyterLab and save pictures of it from top to bottom.

python -m tests.browser.photograph lessons/00-tour.ipynb FOLDER [--dark] [--unfold]
"""

import argparse
from pathlib import Path

from tests.browser.faults import notebook_faults
from tests.browser.jupyterlab import open_notebook

_OVERLAP = 60  # pixels, so that no line is seen only in halves


def photograph(notebook, folder, stem):
    """Scroll through an open notebook, and yield the path of each picture."""
    scroller = notebook.page.locator(".jp-WindowedPanel-outer")
    step = scroller.evaluate("node => node.clientHeight") - _OVERLAP
    end = scroller.evaluate("node => node.scrollHeight") - _OVERLAP
    for number, top in enumerate(range(0, end, step), start=1):
        scroller.evaluate("(node, top) => node.scrollTo(0, top)", top)
        notebook.wait_idle()
        path = Path(folder, f"{stem}-{number:02}.png")
        scroller.screenshot(path=path)
        yield path


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebook", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--dark", action="store_true", help="use the dark theme")
    parser.add_argument("--unfold", action="store_true", help="open the folded solutions")
    parser.add_argument("--width", type=int, default=1366)
    parser.add_argument("--height", type=int, default=1500)
    options = parser.parse_args()
    theme = "dark" if options.dark else "light"
    viewport = (options.width, options.height)
    with open_notebook(options.notebook, theme=theme, viewport=viewport) as notebook:
        if options.unfold:
            folds = notebook.page.locator(".jp-MarkdownOutput details")
            folds.evaluate_all("folds => folds.forEach(fold => { fold.open = true })")
        faults = notebook_faults(notebook, patience=15)
        for path in photograph(notebook, options.folder, options.notebook.stem):
            print(path)
        print("\n".join(faults) or "No faults found.")


if __name__ == "__main__":
    main()
