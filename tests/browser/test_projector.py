"""`sdewidgets app` on a projector: large type, and a lesson as its own slides."""

import sys
from contextlib import contextmanager
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect

from scripts.lesson import from_text
from tests.browser.chromium import new_page
from tests.browser.faults import page_faults
from tests.browser.server import serve, spare_port

pytestmark = pytest.mark.usefixtures("chromium")

PATIENCE = {"timeout": 60_000}
SMALL_TYPE = Path(__file__).with_name("small_type.js").read_text(encoding="utf-8")
PARAGRAPHS = [f"Paragraph {number} of a long section." for number in range(30)]
LESSON = r"""# %% [markdown]
# # A lecture
#
# It has $e^{-x_1^2}$, H<sub>2</sub>O and `code`. <span class="sw-in-notebook">Run the cell.</span>
#
# | A | table |
# |---|---|
# | $\frac{a}{b}$ | 2 |
# %%
import sdewidgets as sw

explorer = sw.Explorer(sw.models.logistic(), controls=["sigma"], views=["paths", "gauges"])
sw.Activity("1 Noise", explorer, task="Drag $\\sigma_1$.", until={"sigma": 1}, explanation="Why.")
# %% [markdown]
# So the answer is extinction.
#
# <details><summary>After 1.1: why</summary>
#
# The sequel.
#
# </details>
# %% [markdown]
# ### Exercise 1
#
# Replace the gap.
# %% tags=["skeleton"]
gap = ...
# %% [markdown]
# <details><summary>Solution</summary>
#
# It is 1.
#
# </details>
# %% [markdown]
# ## A long section
#
# PARAGRAPHS
# %% tags=["in-notebook"]
print("Only in a notebook")
model = sw.models.logistic()
# %%
print("Printed by code")
# %% [markdown]
# ## Dragging and painting
# %%
import ipywidgets as ipw

e = sw.Experiment(sw.models.refuge_habitat("coexistence"), t_end=10, paths=8)
e.update(schedule=[(0, "A")])
phase, report = sw.PhasePlane(e, "x", "y"), ipw.Label().add_class("report")
e.wait()
right, top = phase._chart.x.max, phase._chart.y.max  # the axes grow once the drag has ended


def describe(change):
    run = change["new"]
    start = run["x"][0, 0] / right, run["y"][0, 0] / top
    painted = (run.regime == 2).all(axis=0).nonzero()[0] / (len(run.t) - 1)
    report.value = " ".join(map(str, [*start, *painted[:1], *painted[-1:]]))


e.observe(describe, "run")
ipw.VBox([phase, sw.RegimeTimeline(e), report])
# %% [markdown]
# ## A figure
# %%
sw.Histogram(model)
""".replace("PARAGRAPHS", "\n#\n# ".join(PARAGRAPHS))

_IN_SIGHT = """(nodes) => nodes.filter((node) => {
    const { top, bottom, height } = node.getBoundingClientRect();
    const shown = node.checkVisibility({ opacityProperty: true });
    return height && shown && top >= 0 && bottom <= innerHeight;
}).map((node) => node.textContent)"""


@contextmanager
def projected(source, folder):
    command = [sys.executable, "-P", "-m", "sdewidgets", "app", source, "--no-browser"]
    with (
        serve([*command, "--port", spare_port()], folder) as address,
        new_page((1920, 1080)) as page,
    ):
        page.goto(address)
        page.locator("path.line[d^=M]").first.wait_for(state="attached")
        yield page


@pytest.fixture(scope="module")
def lecture(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lecture")
    nbformat.write(from_text(LESSON), folder / "lecture.ipynb")
    with projected("lecture.ipynb", folder) as page:
        assert page_faults(page) == []
        yield page


@pytest.fixture(params=[(1920, 1080, 20), (1280, 720, 13)], ids=["1080", "720"])
def screen(request, lecture):
    """The page at its top, and the smallest type that it may have."""
    width, height, least = request.param
    lecture.set_viewport_size({"width": width, "height": height})
    lecture.mouse.wheel(0, -100_000)
    lecture.wait_for_timeout(1000)
    lecture.evaluate("rendered_cells.scrollTo(0, 0)")
    return lecture, least


def test_type_grows_and_an_activity_fills_the_screen(screen):
    page, least = screen
    assert page.locator("#rendered_cells").evaluate(SMALL_TYPE, least) == []
    assert page.evaluate("rendered_cells.scrollWidth <= innerWidth")
    page.keyboard.press("PageDown")
    activity = page.locator(".sw-activity")
    expect(activity).to_be_in_viewport(ratio=1)
    box, size = activity.bounding_box(), page.viewport_size
    assert box["width"] > 0.9 * size["width"] and box["height"] > 0.8 * size["height"]
    expect(page.get_by_text("So the answer is")).not_to_be_in_viewport()


def test_a_clicker_shows_everything_in_both_directions_and_moves_no_control(screen):
    page, _ = screen
    page.keyboard.press("PageDown")
    box, handle = page.locator(".sw-slider input").first, page.locator(".noUi-handle").first
    value, at_activity = box.input_value(), page.evaluate("rendered_cells.scrollTop")
    for control in (handle, box):
        for key, back in [("PageDown", "PageUp"), ("PageUp", "PageDown")]:
            control.press(key)
            assert page.evaluate("rendered_cells.scrollTop") != at_activity
            page.keyboard.press(back)
            assert page.evaluate("rendered_cells.scrollTop") == at_activity
    for key in ("PageDown", "PageUp"):
        seen, before = set(), None
        while before != (before := page.evaluate("rendered_cells.scrollTop")):
            seen.update(page.locator(".jp-RenderedMarkdown p").evaluate_all(_IN_SIGHT))
            page.keyboard.press(key)
        assert seen >= {*PARAGRAPHS}
        if key == "PageDown":
            expect(page.locator(".sw-histogram")).to_be_in_viewport(ratio=1)
    assert box.input_value() == value


def test_what_is_about_code_is_left_out(lecture):
    text = lecture.locator("#rendered_cells").inner_text()
    assert "A long section" in text and "The sequel" in text
    left_out = ("Run the", "Only in", "Printed by", "import", "Replace the gap", "Solution")
    assert not any(words in text for words in left_out)


def test_the_pointer_reads_the_value_that_is_drawn_under_it(screen):
    page, _ = screen
    page.keyboard.press("PageDown")
    chart = page.locator(".sw-paths .sw-chart")
    tick = chart.locator(".tick").filter(has_text="10").first.locator("text").bounding_box()
    area = chart.locator(".plotarea_background").bounding_box()
    page.mouse.move(tick["x"] + tick["width"] / 2, area["y"] + area["height"] / 2)
    expect(chart.locator(".sw-readout > div").first).to_have_text("time: 10", **PATIENCE)
    line = chart.locator(".sw-crosshair").bounding_box()
    assert line["x"] == pytest.approx(tick["x"] + tick["width"] / 2, abs=2)


def test_dragging_and_painting_act_where_the_pointer_is(lecture):
    page = lecture
    page.set_viewport_size({"width": 1920, "height": 1080})
    page.locator(".sw-phase").scroll_into_view_if_needed()
    page.wait_for_timeout(1500)

    def drag_to(element, across, up):
        box = element.bounding_box()
        page.mouse.down()
        page.mouse.move(
            box["x"] + across * box["width"], box["y"] + (1 - up) * box["height"], steps=6
        )
        page.mouse.up()

    def expect_report(place, wanted):
        page.wait_for_function(
            """([place, wanted]) => {
                const values = document.querySelector(".report").textContent.split(" ");
                return wanted.every((value, i) => Math.abs(values[place + i] - value) < 0.02);
            }""",
            arg=[place, wanted],
            **PATIENCE,
        )

    page.locator(".sw-phase .dot").last.hover()
    drag_to(page.locator(".sw-phase .plotarea_background"), 0.3, 0.4)
    expect_report(0, [0.3, 0.4])

    page.get_by_role("button", name="Paint").last.click()
    strip = page.locator(".sw-strip .selector").last
    expect(strip).to_be_visible(**PATIENCE)
    page.wait_for_timeout(1000)
    box = strip.bounding_box()
    strip.hover(position={"x": 0.2 * box["width"], "y": box["height"] / 2})
    drag_to(strip, 0.6, 0.5)
    expect_report(2, [0.2, 0.6])


def test_an_explorer_has_large_type(tmp_path):
    with projected("refuge_habitat", tmp_path) as page:
        assert page_faults(page) == []
        assert page.locator("#rendered_cells").evaluate(SMALL_TYPE, 20) == []
