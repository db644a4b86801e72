"""Screen readers, keyboards, small projectors and phones, in a real JupyterLab."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

PATIENCE = {"timeout": 60_000}
CELLS = [
    """import sdewidgets as sw
from sdewidgets.widgets.panels import PANELS
full = sw.Explorer(sw.models.refuge_habitat(), paths=20)
full""",
    """small = sw.Explorer(sw.models.logistic(), controls=["r", "sigma"], plain=True, t_end=50)
small""",
    'sw.Question("Which?", ["more $x$", "less"], 0, "Because.")',
    """census = sw.Census(range(2000, 2012), {"x": [3, 4, 4, 6, 7, 6, 9, 8, 9, 8, 11, 9]})
sw.Explorer(sw.models.logistic(), census=census, error="lognormal", views=["paths"])""",
    'sw.Forecast(sw.fit(sw.models.logistic(), census, ["r", "sigma"]))',
    """sketch = sw.Sketch({"a": 1}, lambda a: {"line": ([0, 1], [0, a])})
done = sw.Activity("Slope", sketch, predict="Up?", options={"Yes": True, "No": "It is."},
                   explanation="So.")
done.choose("No"); done.explain(); done""",
    """sw.Activity("Coins", sw.CoinToss(), task="Toss.", until={"year": 3}, explanation="So.")""",
    "full.experiment.wait()",
]


@pytest.fixture(scope="module")
def notebook(lab):
    with lab.open(CELLS) as opened:
        yield opened
        assert opened.errors == []


def serious_faults(notebook, within=".sw-root"):
    notebook.wait_idle()
    notebook.page.wait_for_timeout(700)  # names and descriptions follow a redraw
    found = Axe().run(notebook.page, context=within).response["violations"]
    return [
        (fault["id"], node["html"][:200], node["failureSummary"][:300])
        for fault in found
        for node in fault["nodes"]
        if fault["impact"] in ("serious", "critical")
    ]


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def panels(notebook, explorer):
    """Open each of an explorer's further panels in turn."""
    for head in explorer.locator(".sw-outer > button").all():
        head.click()
        notebook.wait_idle()
        for tab in explorer.locator(".sw-inner:not(.sw-hidden) > button").all():
            if "mod-active" not in tab.get_attribute("class"):
                tab.click()
            notebook.wait_idle()
            yield tab.inner_text()
    head.click()


@pytest.mark.parametrize("theme", ["dark", "light"])
def test_axe_finds_nothing_serious(notebook, theme):
    notebook.set_theme(theme)
    explorer = notebook.page.locator(".sw-explorer").first
    toggles = ("More controls", "Diagram", "Rates", "Paint", re.compile("σ₁.*by regime"))
    for name in toggles:
        press(explorer, name)
    with notebook.whole():
        assert serious_faults(notebook) == []
    for name in reversed(toggles):
        press(explorer, name)


def test_every_panel_has_names_and_describes_its_charts(notebook):
    explorer, seen = notebook.page.locator(".sw-explorer").first, 0
    for title in panels(notebook, explorer):
        assert serious_faults(notebook, ".sw-drawer") == [], title
        for chart in explorer.locator(".sw-drawer .sw-chart").all():
            picture = chart.get_by_role("img")
            expect(picture).to_have_attribute("aria-label", re.compile(r"\w+ .{20}"), **PATIENCE)
            seen += 1
    assert seen > 8


def test_axe_can_fail(notebook):
    page = notebook.page
    page.locator(".sw-question").evaluate("box => box.append(document.createElement('select'))")
    assert [fault[0] for fault in serious_faults(notebook, ".sw-question")] == ["select-name"]
    page.locator(".sw-question > select").evaluate("menu => menu.remove()")


def test_pointing_reads_off_the_time_and_the_runs_own_median(notebook):
    chart = notebook.page.locator(".sw-explorer").nth(1).locator(".sw-chart")
    chart.scroll_into_view_if_needed()
    area = chart.locator(".plotarea_background").bounding_box()
    notebook.page.mouse.move(area["x"] + area["width"] / 2, area["y"] + 40)
    median = notebook.execute(
        "import numpy; print(f\"{numpy.median(small.experiment.run['x'][:, 250]):.3g}\")"
    )
    readout = chart.locator(".sw-readout")
    expect(readout).to_contain_text(f"time: 25x, median: {median.strip()} (", **PATIENCE)
    notebook.page.mouse.move(0, 0)
    expect(readout).to_have_count(0)


def test_the_focus_moves_to_the_explanation_when_its_button_goes(notebook):
    question = notebook.page.locator(".sw-question")
    question.get_by_role("button", name="B: less").click()
    reveal = question.get_by_role("button", name="Reveal the answer")
    expect(reveal).to_be_enabled()
    reveal.press("Enter")
    expect(question.get_by_role("status")).to_be_focused(**PATIENCE)


def test_at_1024_px_the_sliders_the_paths_and_the_gauges_share_the_screen(notebook):
    page = notebook.page
    page.set_viewport_size({"width": 1024, "height": 768})
    room = page.locator(".jp-WindowedPanel-outer").bounding_box()["height"]
    for command in ("expandLeft", "collapseLeft"):  # with the file browser, and without
        page.evaluate(f"() => jupyterapp.shell.{command}()")
        notebook.wait_idle()
        for explorer in page.locator(".sw-explorer").all()[:2]:
            parts = explorer.locator(".sw-side .sw-slider:visible, .sw-paths, .sw-gauge-head + svg")
            boxes = [part.bounding_box() for part in parts.all()]
            assert max(b["y"] + b["height"] for b in boxes) - min(b["y"] for b in boxes) < room


# Pairs of visible pieces of text whose boxes cross, and any that leave their widget.
_OVERPRINTS = """root => {
  const pieces = [], walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT), faults = [];
  for (let node; node = walker.nextNode();) {
    const owner = node.parentElement, range = document.createRange();
    if (!node.data.trim() || !owner.checkVisibility({visibilityProperty: true})) continue;
    if (owner.closest("style, select, mjx-container, pre, .sw-rates, .sw-formula")) continue;
    if (owner.closest(".sw-scrolls")) continue;
    if (getComputedStyle(owner).textOverflow === "ellipsis") continue;
    range.selectNode(node);
    for (const box of range.getClientRects()) if (box.width) pieces.push([node.data, box, node]);
  }
  pieces.forEach(([text, a, node], i) => {
    if (a.right > root.getBoundingClientRect().right + 4) faults.push([text, "the edge"]);
    for (const [other, b, its] of pieces.slice(0, i))
      if (its !== node && Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2 &&
          Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 5) faults.push([text, other]);
  });
  return faults;
}"""


def overprints(widget):
    """What is left once the charts have had time to take their new size."""
    widget.scroll_into_view_if_needed()
    for _ in range(20):
        widget.page.wait_for_timeout(400)
        if not (faults := widget.evaluate(_OVERPRINTS)):
            break
    return faults


@pytest.mark.parametrize("width", [700, 400])
def test_on_a_narrow_page_nothing_overprints(notebook, width):
    page = notebook.page
    page.set_viewport_size({"width": width, "height": 800})
    assert [each for root in page.locator(".sw-root").all() for each in overprints(root)] == []


def test_at_400_px_no_panel_overprints(notebook):
    notebook.page.set_viewport_size({"width": 400, "height": 800})
    explorer = notebook.page.locator(".sw-explorer").first
    drawer = explorer.locator(".sw-drawer")
    assert [(title, *f) for title in panels(notebook, explorer) for f in overprints(drawer)] == []
