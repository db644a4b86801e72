import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

PATIENCE = {"timeout": 90_000}
CELLS = [
    """import ipywidgets
import sdewidgets as sw

wrong = sw.models.logistic().replace(criteria={"growth": "r - 0.95*sigma**2/2"})
explorer = sw.Explorer(wrong, controls=["sigma"], views=["paths", "gauges"])
explorer""",
    """M = sw.models
cases = [
    (M.allee_food_chain(), "z"),
    (M.mutualistic_prey("two-regime-extinct"), "z"),
    (M.refuge_habitat(), "y"),
    (M.births_and_deaths(), "n"),
    (wrong.with_params(sigma=1.43), "x"),
]
gauges = [sw.ThresholdGauge(model, name, details=True) for model, name in cases]
for gauge in gauges:
    gauge.experiment.wait()
layout = {"grid_template_columns": "repeat(3, 240px)", "align_items": "flex-start"}
ipywidgets.GridBox(gauges, layout=layout).add_class("narrow")""",
]
# Each piece of text in a gauge, with its size as it is drawn and its box.
TEXTS = """gauge => {
  const walker = document.createTreeWalker(gauge, NodeFilter.SHOW_TEXT), found = [];
  while (walker.nextNode()) {
    const node = walker.currentNode, parent = node.parentElement, range = new Range();
    range.selectNode(node);
    const size = parseFloat(getComputedStyle(parent).fontSize) * (parent.getScreenCTM?.().a ?? 1);
    const end = parent.getBoundingClientRect().bottom; // a long title is cut short there
    for (const box of node.data.trim() ? range.getClientRects() : [])
      if (box.top < end - 4) found.push({ text: node.data, size, ...box.toJSON() });
  }
  return found;
}"""


@pytest.fixture(scope="module")
def notebook(lab):
    with lab.open(CELLS, viewport=(1366, 1400)) as opened:
        expect(opened.page.locator(".narrow .sw-estimate")).to_have_count(5, **PATIENCE)
        yield opened
        assert opened.errors == []


def test_the_details_stay_open_and_follow_a_slider(notebook):
    explorer = notebook.page.locator(".sw-explorer")
    details = explorer.locator(".sw-gauge-details")
    expect(details).to_be_hidden()
    explorer.locator(".sw-gauge summary").press("Enter")
    expect(details).to_be_visible()
    before = details.inner_text()
    explorer.locator(".noUi-handle").first.press("ArrowRight")
    expect(details).not_to_have_text(before, use_inner_text=True, **PATIENCE)
    expect(details).to_be_visible()
    explorer.locator(".sw-gauge summary").click()
    expect(details).to_be_hidden()


def test_a_disputed_tick_and_dot_are_clear_of_zero(notebook):
    gauge = notebook.page.locator(".sw-explorer .sw-gauge")
    notebook.execute("explorer.experiment.set(sigma=1.432); explorer.experiment.wait()")
    expect(gauge.locator(".sw-verdict")).to_contain_text("disputed", **PATIENCE)
    axis, dot, tick = (
        box["x"] + box["width"] / 2
        for part in (".sw-gauge-head + svg", ".sw-estimate", ".sw-tick")
        for box in [gauge.locator(part).bounding_box()]
    )
    assert dot + 25 < axis < tick - 25


def test_a_gauge_says_why_its_marks_and_its_paths_differ(notebook):
    allee, starving, _, herd, _ = notebook.page.locator(".narrow .sw-gauge").all()
    expect(allee.locator(".sw-sentence")).to_contain_text("rare")
    expect(herd.locator(".sw-sentence")).to_contain_text("chance")
    dot, axis = (
        starving.locator(p).bounding_box() for p in (".sw-estimate", ".sw-gauge-head + svg")
    )
    assert dot["x"] < axis["x"] + 0.4 * axis["width"]


def test_in_a_narrow_gauge_no_text_is_small_or_collides_or_overflows(notebook):
    for gauge in notebook.page.locator(".narrow .sw-gauge").all():
        frame, texts = gauge.bounding_box(), gauge.evaluate(TEXTS)
        for index, one in enumerate(texts):
            assert one["size"] >= 12, one
            assert frame["x"] <= one["left"] and one["right"] <= frame["x"] + frame["width"], one
            for other in texts[:index]:
                across = min(one["right"], other["right"]) - max(one["left"], other["left"])
                down = min(one["bottom"], other["bottom"]) - max(one["top"], other["top"])
                assert across < 1 or down < 4, (one, other)


@pytest.mark.parametrize("theme", ["dark", "light"])
def test_axe_finds_nothing_serious_in_a_gauge(notebook, theme):
    notebook.set_theme(theme)
    found = Axe().run(notebook.page, context=".narrow").response["violations"]
    assert [fault["id"] for fault in found if fault["impact"] in ("serious", "critical")] == []
