"""No key press, click or refused value erases an activity, finishes it or shows its answer."""

import json

import nbformat
from playwright.sync_api import expect

PATIENCE = {"timeout": 60_000}
ACTIVITY = """# An activity
import sdewidgets as sw
sketch = sw.Sketch({"T": sw.Parameter(25, range=(1, 100))}, lambda T: {"line": ([0, 1], [0, T])})
activity = sw.Activity(
    "A", sketch, predict="Which?", options={"this": True, "that": "No."}, task="Drag it.",
    until=lambda e: e.model.values["T"][0] >= 100, hints="Go right.", solution={"T": 100},
    explanation="Because.",
)
activity"""


def test_stray_keys_and_refused_values_change_nothing(lab):
    cell = nbformat.v4.new_code_cell(ACTIVITY, metadata={"jupyter": {"source_hidden": True}})
    with lab.open([cell, "pass"], defaults=True) as notebook:
        page = notebook.page
        cell, box = page.locator(".jp-CodeCell").first, page.locator(".sw-slider input")

        def press_stray_keys():
            notebook.wait_idle()
            for key in ["Space", "Enter", "x", "d", "d", "1", "m", "Space", "Enter"]:
                page.keyboard.press(key)
            notebook.wait_idle()
            expect(cell.locator(".cm-editor")).to_be_hidden()
            return notebook.execute("activity.step, activity.tried")

        cell.get_by_role("button", name="B: that").press("Enter")
        assert press_stray_keys() == "('try', False)"
        cell.get_by_role("button", name="Hint").press("Enter")  # Show me takes its place
        assert press_stray_keys() == "('try', False)"
        cell.get_by_role("button", name="Show me").hover()
        page.mouse.down(click_count=2)  # the second half of a double click on Hint
        page.mouse.up(click_count=2)
        assert press_stray_keys() == "('try', False)"

        box.fill("1000")
        box.press("Enter")
        expect(cell.locator(".sw-bench .sw-error")).to_be_visible(**PATIENCE)
        assert notebook.execute("activity.tried") == "False"
        cell.locator(".sw-chart").click()
        assert press_stray_keys() == "('try', False)"
        assert "1000" not in json.dumps(json.loads((lab.root / "answers.json").read_text()))

        box.fill("100")
        box.press("Enter")
        cell.get_by_role("button", name="Explain").click()
        assert press_stray_keys() == "('explain', True)"
        cell.get_by_role("button", name="Start again").press("Enter")
        assert press_stray_keys() == "('predict', False)"

        page.locator(".jp-CodeCell").last.locator(".jp-InputPrompt").click()
        cell.locator(".jp-Cell-inputWrapper").click(position={"x": 150, "y": 12})
        expect(cell).to_contain_class("jp-mod-active")
        expect(cell.locator(".cm-editor")).to_be_hidden()
        cell.locator(".jp-InputCollapser").click()
        expect(cell.locator(".cm-editor")).to_be_visible()
        assert notebook.errors == []
