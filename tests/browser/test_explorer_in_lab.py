"""The explorer and its main views, worked by mouse and keyboard in a real JupyterLab."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.faults import notebook_faults

PAPERS = (
    "refuge_habitat",
    "mutualistic_prey",
    "allee_food_chain",
    "grassland_competition",
    "delay_food_chain",
)
PATIENCE = {"timeout": 30_000}
TYPE_SIZES = """root => [...root.querySelectorAll("*")]
    .filter(node => node.checkVisibility() && [...node.childNodes].some(c => c.data?.trim()))
    .map(node => parseFloat(getComputedStyle(node).fontSize))"""


@pytest.fixture(scope="module")
def notebook(lab):
    cells = ["import sdewidgets as sw\nexplorers = {}"]
    cells += [
        f"explorers[{name!r}] = sw.Explorer(sw.models.{name}())\nexplorers[{name!r}]"
        for name in PAPERS
    ]
    cells.append("experiment = explorers['refuge_habitat'].experiment")
    with lab.open(cells) as opened:
        yield opened


@pytest.fixture
def explorer(notebook):
    notebook.execute("experiment.reset('coexistence')")
    notebook.wait_idle()
    first = notebook.page.locator(".sw-explorer").first
    first.scroll_into_view_if_needed()
    yield first
    assert notebook.errors == []


def drag(page, element, start, end):
    """Drag along an element, between two shares of its width."""
    element.scroll_into_view_if_needed()
    box = element.bounding_box()
    y = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + start * box["width"], y)
    page.mouse.down()
    page.mouse.move(box["x"] + end * box["width"], y, steps=12)
    page.mouse.up()


def median_of_x(explorer):
    return explorer.locator('.sw-paths path.line[style*="0.992)"]').first


@pytest.mark.parametrize("index", range(len(PAPERS)), ids=PAPERS)
def test_each_model_draws_fits_the_screen_and_is_left_unchanged(notebook, index):
    name, shown = PAPERS[index], notebook.page.locator(".sw-explorer").nth(index)
    shown.scroll_into_view_if_needed()
    expect(median_of_x(shown)).to_have_attribute("d", re.compile("(L[^L]+){100}"), **PATIENCE)
    expect(shown.locator(".sw-gauge .sw-estimate").first).to_be_visible(**PATIENCE)
    expect(shown.locator(".sw-noise .noUi-handle").first).to_be_visible()
    assert shown.locator(".sw-timeline").is_visible() == (name != "allee_food_chain")
    room = notebook.page.locator(".jp-WindowedPanel-outer").bounding_box()["height"]
    whole, chart = shown.bounding_box(), shown.locator(".sw-chart").bounding_box()
    assert whole["height"] <= room
    assert chart["width"] * chart["height"] > 0.4 * whole["width"] * whole["height"]
    assert min(shown.evaluate(TYPE_SIZES)) >= 12
    expect(median_of_x(shown)).to_have_css("stroke-width", re.compile(r"2\.5px"))
    # A slider that snapped to its steps on being drawn would have altered the model.
    assert notebook.execute(f"explorers[{name!r}].experiment.model == sw.models.{name}()") == "True"


def test_nothing_is_empty_or_broken(notebook):
    assert notebook_faults(notebook) == []


def test_dragging_the_noise_kills_the_prey_and_turns_its_gauge(notebook, explorer):
    verdict = explorer.locator(".sw-verdict").first
    expect(verdict).to_contain_text("simulated", **PATIENCE)
    before = median_of_x(explorer).get_attribute("d")
    drag(notebook.page, explorer.locator(".sw-noise .noUi-base").first, 0.015, 0.6)
    expect(verdict).to_contain_text("extinct", **PATIENCE)
    expect(median_of_x(explorer)).not_to_have_attribute("d", before, **PATIENCE)
    expect(explorer.locator(".sw-gauge").first).to_contain_text("declines", **PATIENCE)
    notebook.wait_until("experiment.run['x'][:, -1].max() < 1e-3")


def test_every_view_ends_a_drag_at_the_last_value(notebook, explorer):
    track = explorer.locator(".sw-noise .noUi-base").first
    drag(notebook.page, track, 0.015, 0.9)
    drag(notebook.page, track, 0.9, 0.4)
    expect(explorer.locator(".sw-gauge .sw-estimate")).to_have_count(3, **PATIENCE)
    notebook.wait_idle()
    settle = "explorers['refuge_habitat'].fit_axes(); experiment.wait()"
    notebook.execute(settle)
    notebook.wait_idle()
    value = notebook.execute("print(format(experiment.model.values['sigma1'][0], 'g'))")
    assert float(value) == pytest.approx(0.4 * 2.5, abs=0.05)
    expect(explorer.locator(".sw-noise .sw-parameter input").first).to_have_value(value)
    expect(explorer.locator(".sw-scale-all input")).to_have_value("1")
    parts = explorer.locator(".sw-paths .curve, .sw-gauge, .sw-strip")
    dragged = [part.inner_html() for part in parts.all()]
    notebook.execute(f"experiment.set(sigma1=0); experiment.set(sigma1={value}); {settle}")
    notebook.wait_idle()
    assert [part.inner_html() for part in parts.all()] == dragged


def test_a_slider_works_from_the_keyboard(notebook, explorer):
    explorer.locator(".sw-noise .noUi-handle").nth(1).press("ArrowRight")
    notebook.wait_until("0.08 < experiment.model.values['sigma2'].min() < 0.13")


def test_the_strip_lines_up_with_the_paths_and_takes_paint(notebook, explorer):
    strip = explorer.locator(".sw-strip")
    plot = explorer.locator(".sw-paths .plotarea_background").bounding_box()
    for edge in ("x", "width"):
        assert strip.bounding_box()[edge] == pytest.approx(plot[edge], abs=2)
    expect(explorer.get_by_role("button", name="Paint")).to_be_hidden()
    explorer.get_by_role("button", name="More controls").click()
    explorer.get_by_role("button", name="Paint").click()
    expect(strip.locator(".selector")).to_be_visible(**PATIENCE)
    notebook.wait_idle()
    for start, end in ((0.2, 0.4), (0.6, 0.9)):
        drag(notebook.page, strip, start, end)
        saves = f"{int(500 * start) + 10}:{int(500 * end) - 10}"
        notebook.wait_until(f"(experiment.run.regime[:, {saves}] == 2).all()")
    expect(explorer.locator(".sw-gauge").first).to_contain_text("painted schedule")
    explorer.get_by_role("button", name="Paint").click()
    explorer.get_by_role("button", name="More controls").click()


def test_unequal_regimes_show_a_range_until_a_value_is_typed(notebook, explorer):
    slider = explorer.locator(".sw-noise .sw-slider").first
    expect(slider.locator("input")).to_have_value("")
    expect(slider.locator(".sw-range")).to_have_text("0.01–0.1")
    expect(slider.locator(".noUi-handle")).to_have_attribute("aria-valuetext", "0.01–0.1")
    slider.locator("input").fill("0.3")
    slider.locator("input").press("Enter")
    notebook.wait_until("experiment.model.values['sigma1'].tolist() == [0.3] * 3")
    expect(slider.locator(".sw-range")).to_have_count(0, **PATIENCE)


def test_reset_stops_the_player_and_shows_the_whole_paths(notebook, explorer):
    whole = median_of_x(explorer).get_attribute("d")
    play = explorer.locator(".widget-play button").first
    for pauses in (True, False):
        play.click()
        expect(median_of_x(explorer)).not_to_have_attribute("d", whole, **PATIENCE)
        if pauses:
            play.click()
        explorer.get_by_role("button", name="Reset").click()
        notebook.wait_idle()
        expect(median_of_x(explorer)).to_have_attribute("d", whole, **PATIENCE)


def test_a_sketchs_slider_steps_by_one_and_keeps_no_refused_value(lab):
    cell = """import sdewidgets as sw
sketch = sw.Sketch({"n": sw.Parameter(6, range=(1, 300))}, lambda n: {"a": ([0, 1], [0, n])},
                   whole="n")
sketch"""
    with lab.open([cell]) as notebook:
        handle, box = (notebook.page.locator(f".sw-slider {p}") for p in (".noUi-handle", "input"))
        for key, value in (("ArrowRight", "7"), ("Home", "1")):
            handle.press(key)
            expect(box).to_have_value(value, **PATIENCE)
        box.fill("1000")
        box.press("Enter")
        expect(notebook.page.locator(".sw-status")).to_contain_text("and 300", **PATIENCE)
        expect(box).to_have_value("1", **PATIENCE)
        handle.press("End")
        expect(box).to_have_value("300", **PATIENCE)


def test_a_refused_value_is_explained_and_the_next_recovers(notebook, explorer):
    box = explorer.locator(".sw-parameter", has_text="switching speed").locator("input")
    box.fill("-1")
    box.press("Enter")
    expect(explorer.locator(".sw-status")).to_contain_text("above zero", **PATIENCE)
    expect(explorer).to_have_class(re.compile("sw-stale"))
    box.fill("200")
    box.press("Enter")
    expect(explorer).not_to_have_class(re.compile("sw-stale"), **PATIENCE)
    notebook.wait_idle()
    assert notebook.execute("print(experiment.model.generator[0, 1])") == "200.0"


def test_a_widened_slider_leaves_the_value_alone(notebook, explorer):
    for value in (7.123, 0.0123, 431.7, -2.22):
        notebook.execute(f"experiment.set(sigma1={value}, t_end=2)")
        notebook.wait_idle()
        assert notebook.execute("print(experiment.model.values['sigma1'][0])") == str(value)


def test_a_log_axis_is_labelled_in_powers_of_ten(notebook, explorer):
    explorer.get_by_text("log scale").click()
    notebook.execute("experiment.set(sigma1=1.5)")
    notebook.wait_idle()
    labels = explorer.locator(".sw-paths .tick text").all_text_contents()
    tick, title = (
        explorer.locator(".sw-paths .axis text", has_text=words).bounding_box()
        for words in ("10⁻²⁰", "population")
    )
    explorer.get_by_text("log scale").click()
    assert "10⁻²⁰" in labels and title["x"] + title["width"] + 2 < tick["x"]


def test_the_figure_downloads(notebook, explorer):
    explorer.get_by_role("button", name="Settings and export").click()
    explorer.get_by_role("button", name="Export", exact=True).click()
    explorer.get_by_role("button", name="Figure (SVG)").click()
    with notebook.page.expect_download() as download:
        explorer.get_by_role("link", name="Download figure.svg").click()
    assert "population" in download.value.path().read_text(encoding="utf-8")
    explorer.get_by_role("button", name="Settings and export").click()


def test_the_code_is_copied(notebook, explorer):
    notebook.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    explorer.get_by_role("button", name="Settings and export").click()
    explorer.get_by_role("button", name="Copy as code").click()
    explorer.get_by_role("button", name="Copy", exact=True).click()
    expect(explorer.locator(".sw-copy")).to_have_text("Copied", **PATIENCE)
    copied = notebook.page.evaluate("() => navigator.clipboard.readText()")
    assert copied.strip() == notebook.execute("print(experiment.code())")
    explorer.get_by_role("button", name="Settings and export").click()


def test_a_narrow_window_reflows(notebook, explorer):
    notebook.page.set_viewport_size({"width": 560, "height": 768})
    notebook.wait_idle()
    side, paths = (explorer.locator(part).bounding_box() for part in (".sw-side", ".sw-paths"))
    overflow = explorer.evaluate("node => node.scrollWidth - node.clientWidth")
    notebook.page.set_viewport_size({"width": 1366, "height": 768})
    assert paths["y"] >= side["y"] + side["height"]
    assert overflow <= 1


def test_the_notebook_keeps_a_still_of_each_explorer(notebook):
    stills = notebook.page.evaluate(
        """() => jupyterapp.shell.currentWidget.content.model.toJSON().cells
            .flatMap(cell => cell.outputs).map(output => output.data["image/svg+xml"])
            .filter(Boolean).map(String)"""
    )
    assert len(stills) == len(PAPERS)
    assert all("of 100 paths" in picture for picture in stills)
