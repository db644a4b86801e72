"""Views in someone else's notebook: in containers, after a restart, a day later, and exported."""

import json

import nbformat
import pytest
from nbconvert import HTMLExporter
from playwright.sync_api import expect

from tests.browser.chromium import new_page

PATIENCE = {"timeout": 60_000}
SETUP = """import gc, ipywidgets as ipw, sdewidgets as sw
model = sw.models.logistic()
def paths(**values):
    return sw.Paths(sw.Experiment(model.with_params(**values), paths=8, saves=51), height=150)
"""
# Each cell, and the number of pictures that it must leave.
CELLS = {
    SETUP + "out = ipw.Output(); display(out)\nwith out: display(paths())": 1,
    "paths()": 1,
    "ipw.HBox([paths(), ipw.Label('mine'), paths()])": 2,
    "sw.with_still(ipw.HBox([paths(), paths()]))": 1,
    "ipw.interact(lambda sigma=0.5: paths(sigma=sigma));": 1,
    "sw.Activity('A', paths(), predict='Which?', options={'a': True, 'b': 'No.'}, "
    "explanation='Because.')": 1,
    "sw.Question('Which?', ['a', 'b'], 0)": 1,
}
PICTURES = list(CELLS.values())
NONE = [0] * len(CELLS)

_COUNT = """([selector, wanted]) => {
    const seen = (node) =>
        node.checkVisibility({visibilityProperty: true}) && node.naturalWidth !== 0;
    const cells = [...document.querySelectorAll(".jp-CodeCell")].slice(0, wanted.length);
    window.counts = cells.map((cell) => [...cell.querySelectorAll(selector)].filter(seen).length);
    return String(counts) === String(wanted);
}"""


def expect_counts(page, selector, wanted):
    """Wait until each cell shows so many visible elements. A broken image does not count."""
    try:
        page.wait_for_function(_COUNT, arg=[selector, wanted], polling=200, **PATIENCE)
    finally:
        assert page.evaluate("counts") == wanted, selector


def expect_only_pictures(page, advice=1):
    expect_counts(page, ".jp-OutputArea img", PICTURES)
    expect_counts(page, ".sw-not-running", [advice] * len(CELLS))
    expect_counts(page, ".sw-root, .jupyter-widgets-disconnected", NONE)
    expect(page.get_by_text("Error displaying widget").locator("visible=true")).to_have_count(0)


def save(notebook):
    notebook.command("docmanager:save")
    return nbformat.read(notebook.path, 4)


def reload(notebook):
    notebook.page.evaluate("() => jupyterapp.shell.currentWidget.sessionContext.shutdown()")
    notebook.page.goto(notebook.page.url)
    notebook.wait_for_kernel()


@pytest.mark.parametrize("state_is_saved", [False, True])
def test_each_view_is_shown_once_live_or_as_its_picture(lab, state_is_saved):
    with lab.open(list(CELLS), viewport=(1200, 3600), run=False) as notebook:
        page = notebook.page
        if state_is_saved:
            notebook.command("@jupyter-widgets/jupyterlab-manager:saveWidgetState")
        notebook.run_all()
        expect_counts(page, ".sw-paths, .sw-card", [1, 1, 2, 2, 1, 1, 1])
        expect_counts(page, ".jp-OutputArea img, .sw-not-running", NONE)
        assert notebook.errors == []
        saved = save(notebook)
        assert ("widgets" in saved.metadata) == state_is_saved
        assert "Because" not in json.dumps([cell.outputs for cell in saved.cells])

        if state_is_saved:
            notebook.command("@jupyter-widgets/jupyterlab-manager:saveWidgetState")
        else:
            page.evaluate("() => jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
            expect_only_pictures(page)
        reload(notebook)
        expect_only_pictures(page)

    with new_page() as page:
        page.set_content(HTMLExporter().from_notebook_node(saved)[0])
        expect_only_pictures(page, advice=0)

    if not state_is_saved:
        saved.metadata.title = "A colleague's copy, which nobody here has signed"
        with lab.open(saved, viewport=(1200, 3600), run=False) as notebook:
            assert not notebook.page.locator(".jp-OutputArea style").count()  # so it is untrusted
            expect_only_pictures(notebook.page)


SLOW = """import gc, time, ipywidgets as ipw, sdewidgets as sw
from sdewidgets.experiment import store
simulate = store.simulate_setup
def slowly(*arguments):  # too slow for the cell's own thread, as a new model is
    time.sleep(0.45)
    return simulate(*arguments)
store.simulate_setup = slowly
def paths(sigma=0.5):
    return sw.Paths(sw.Experiment(sw.models.logistic().with_params(sigma=sigma), paths=8))
def alive():
    return sum(isinstance(each, sw.Paths) and each.comm is not None for each in gc.get_objects())
"""


@pytest.mark.parametrize("result", ["paths(step / 10)", "ipw.HBox([paths(step / 10)])"])
def test_interact_shows_each_new_model_and_frees_the_old_views(lab, result):
    cell = f"slider = ipw.IntSlider(1)\nipw.interact(lambda step: {result}, step=slider);"
    with lab.open([SLOW, cell]) as notebook:
        line = notebook.page.locator(".sw-paths path.line[d^=M]").first
        for step in range(2, 5):
            before = line.get_attribute("d")
            notebook.page.locator(".widget-interact .noUi-handle").first.press("ArrowRight")
            expect(line).not_to_have_attribute("d", before, **PATIENCE)
            notebook.wait_until(f"slider.value == {step}")
        notebook.wait_until("alive() == 1", timeout=30)
        expect(notebook.page.locator(".sw-paths")).to_be_visible()
        expect_counts(notebook.page, ".jp-OutputArea img, .sw-not-running, .sw-spinner", [0, 0])
        assert notebook.errors == []


def test_a_chart_that_is_drawn_while_hidden_fills_its_tab_or_accordion(lab):
    cells = [
        SETUP + "ipw.Tab([ipw.Label('first'), paths()], titles=['one', 'two'])",
        "ipw.Accordion([paths()], titles=['three'])",
    ]
    with lab.open(cells) as notebook:
        for place, title in enumerate(["two", "three"]):
            notebook.page.locator(".jp-OutputArea").get_by_text(title, exact=True).click()
            notebook.wait_idle()
            view = notebook.page.locator(".sw-paths").nth(place)
            area = view.locator(".plotarea_background").bounding_box()
            line = view.locator("path.line[d^=M]").last.bounding_box()
            assert area["width"] > 0.8 * view.bounding_box()["width"] > 500
            assert line["width"] == pytest.approx(area["width"], rel=0.03)
            view.locator(".sw-chart").hover()
            expect(view.locator(".sw-readout")).to_be_visible(**PATIENCE)
        assert notebook.errors == []
