"""Take the manual's pictures in JupyterLab, from the gallery's own calls."""

import re
from pathlib import Path

from tests.browser.jupyterlab import start_lab
from tests.lessons import course

DOCS = Path(__file__).parent.parent / "docs"
WAIT = "for view in shown:\n    if hasattr(view, 'experiment'):\n        view.experiment.wait()"


def take(lab, setup, calls, width):
    cells = [f"{setup}\nshown = []", *(f"shown.append({call})\nshown[-1]" for call, _ in calls)]
    with lab.open([*cells, WAIT], viewport=(width, 900)) as notebook, notebook.whole():
        notebook.page.wait_for_timeout(3000)  # for notices to fade
        views = notebook.page.locator(".jp-OutputArea-output > .jupyter-widgets").all()
        for (_, name), view in zip(calls, views, strict=True):
            view.screenshot(path=DOCS / name)
        assert notebook.errors == []


def take_activity(lab):
    """The tour's second activity, after a wrong prediction."""
    cell = course.code_cells(course.read(course.LESSONS[0]))[1].source
    finish = "_.choose(_.options[0]); _.demonstrate(); _.explain(); _.experiment.wait()"
    with lab.open([cell.replace("sw.Activity(", "_ = sw.Activity("), f"{finish}; _"]) as notebook:
        notebook.page.wait_for_timeout(3000)
        notebook.screenshot(DOCS / "images/activity.png", ".sw-activity")


def main():
    page = (DOCS / "reference" / "gallery.md").read_text(encoding="utf-8")
    setup = re.search(r"```python\n(.*?)```", page, re.S)[1]
    calls = re.findall(r"^`(sw\..*?)`.*\n\n!\[.*\]\(\.\./(images/.*?)\)", page, re.M)
    with start_lab() as lab:
        take(lab, setup, calls, 1020)
        take(lab, setup, [("sw.Explorer(three)", "images/explorer.png")], 1366)
        take_activity(lab)


if __name__ == "__main__":
    main()
