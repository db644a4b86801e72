"""The tour in JupyterLab with its default settings, by mouse and keyboard, as a student does it.

test_lessons_in_browser.py goes through all of it by Shift+Enter.
"""

import re

import nbformat
from playwright.sync_api import expect

from tests.lessons import course

TOUR = course.FOLDER / "00-tour.ipynb"
PATIENCE = {"timeout": 60_000}


def final_height(curve, plot):
    """Where a curve ends, as a share of the plot's height."""
    depth = float(re.findall(r"-?[\d.]+(?:e-?\d+)?", curve.get_attribute("d"))[-1])
    return 1 - depth / plot.bounding_box()["height"]


def run_cell(notebook, words):
    """Select the code cell that holds these words, and press Shift+Enter."""
    [index] = [i for i, cell in enumerate(course.read(TOUR).cells) if words in cell.source]
    cell = notebook.page.locator(".jp-Notebook .jp-Cell").nth(index)
    cell.locator(".jp-Cell-inputWrapper").click(position={"x": 40, "y": 8})
    notebook.page.keyboard.press("Shift+Enter")
    return cell


def test_an_activity_outlasts_a_second_run_and_a_night(lab):
    with lab.open(TOUR, run=False, defaults=True) as notebook:
        page, cell = notebook.page, run_cell(notebook, "# Activity 0.2")
        median = cell.locator('.sw-paths path.line[style*="0.992)"]').last
        plot, box = cell.locator(".plotarea_background"), cell.locator(".sw-slider input")
        expect(median).to_have_attribute("d", re.compile("(L[^L]+){100}"), **PATIENCE)
        expect(box).to_be_disabled()
        assert final_height(median, plot) > 0.3

        cell.get_by_role("button", name="C: do better").press("Enter")
        expect(cell.locator(".sw-task [role=status]")).to_be_focused()
        explain = cell.get_by_role("button", name="Explain")
        expect(explain).to_be_disabled()
        cell.locator(".noUi-handle").hover()
        track = cell.locator(".noUi-base").bounding_box()
        page.mouse.down()
        page.mouse.move(track["x"] + 0.8 * track["width"], track["y"], steps=12)
        page.mouse.up()
        expect(cell.locator(".sw-verdict")).to_contain_text("extinct", **PATIENCE)
        expect(explain).to_be_enabled()
        notebook.wait_idle()
        assert abs(final_height(median, plot)) < 0.02
        noise = box.input_value()

        # The click has selected the cell, so this runs it again.
        page.keyboard.press("Shift+Enter")
        expect(cell).to_have_class(re.compile("^(?!.*jp-mod-active)"))
        notebook.wait_idle()
        expect(cell.locator(".sw-prediction")).to_contain_text("do better")
        expect(box).to_have_value(noise)
        explain.click()
        expect(cell.locator(".sw-prediction")).to_contain_text("A few paths do rise")
        expect(cell.locator(".sw-activity")).to_be_in_viewport(ratio=1)
        expect(cell.locator(".sw-not-running")).to_be_hidden()
        assert notebook.errors == []

        notebook.command("docmanager:save")
        [saved] = [c for c in nbformat.read(notebook.path, 4).cells if c.get("outputs")]
        assert "losses matter more" not in str(saved.outputs)
        page.evaluate("() => jupyterapp.shell.currentWidget.sessionContext.shutdown()")
        page.goto(page.url)
        notebook.wait_for_kernel()
        expect(cell.get_by_text("This view is not running")).to_be_visible(**PATIENCE)
        expect(cell.get_by_text("Error displaying widget")).to_be_hidden()
        cell.get_by_text("This view is not running").click()
        page.keyboard.press("Shift+Enter")
        expect(cell.locator(".sw-result")).to_contain_text("losses matter more", **PATIENCE)
        expect(box).to_have_value(noise)


def test_a_skipped_cell_is_explained_and_a_misspelling_is_not_mistaken_for_one(lab):
    cells = [f"{course.IMPORT}\n{line}" for line in ("model = 1", "print(model)", "print(modle)")]
    lesson = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])
    lesson.metadata.update(course.METADATA)
    with lab.open(lesson, run=False, defaults=True) as notebook:
        on_page = notebook.page.locator(".jp-Notebook .jp-Cell")
        for index, words in [(1, "An earlier cell has to run first"), (2, "NameError")]:
            on_page.nth(index).locator(".jp-InputPrompt").click()
            notebook.page.keyboard.press("Shift+Enter")
            expect(on_page.nth(index)).to_contain_text(words, **PATIENCE)
        expect(on_page.nth(1)).not_to_contain_text("NameError")


_STRICT_POLICY = """() => document.head.append(Object.assign(document.createElement("meta"), {
    httpEquiv: "Content-Security-Policy", content: "script-src 'self' 'unsafe-eval'"}))"""


def test_an_activity_locks_and_works_where_a_content_security_policy_stops_the_script(lab):
    with lab.open(TOUR, run=False, defaults=True) as notebook:
        notebook.page.evaluate(_STRICT_POLICY)
        cell = run_cell(notebook, "# Activity 0.2")
        box = cell.locator(".sw-slider input")
        expect(box).to_be_disabled(**PATIENCE)
        cell.locator(".sw-option > button").first.click()
        box.fill("2")
        box.press("Enter")
        expect(cell.locator(".sw-verdict")).to_contain_text("extinct", **PATIENCE)
        assert box.get_attribute("aria-label") is None  # the script would have set it
