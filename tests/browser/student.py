"""Use a JupyterLab or a Notebook 7 with its default settings, through its menus, as a student."""

from playwright.sync_api import expect

from tests.browser.chromium import TIMEOUT
from tests.browser.faults import page_faults

PATIENCE = TIMEOUT * 1000


def open_the_tour(page, address):
    page.goto(address)
    expect(page.locator(".jp-Notebook")).to_contain_text("0. A tour", timeout=PATIENCE)
    page.locator(".jp-Toolbar-kernelName", has_text="Python").wait_for(state="attached")
    if "/lab" in page.url:
        page.locator(".jp-StatusBar-TextItem", has_text="| Idle").wait_for()
    else:
        page.locator(".jp-Notebook-ExecutionIndicator[data-status=idle]").wait_for()


def run_all_cells(page):
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()


def run_the_tour(page, address):
    """Open the address, run the tour that it leads to, and do two activities. Returns faults."""
    open_the_tour(page, address)
    run_all_cells(page)
    page.locator(".sw-gauge").first.wait_for(state="attached")
    expect(page.locator(".jp-InputPrompt", has_text="[*]")).to_have_count(0, timeout=PATIENCE)
    # By default JupyterLab draws only what is near the window, so bring all of it near.
    page.set_viewport_size({"width": 1366, "height": 16000})
    errors = page.locator("[data-mime-type='application/vnd.jupyter.error']").all_inner_texts()
    prompts = page.locator(".Toastify__toast, .jp-Dialog").all_inner_texts()
    if not (errors or prompts):
        page.locator(".jp-WindowedPanel-outer").evaluate("panel => panel.scrollTo(0, 0)")
        do_the_first_two_activities(page)
    return errors or prompts or page_faults(page)


def do_the_first_two_activities(page):
    coins, noise = (page.locator(".sw-activity").nth(place) for place in (0, 1))
    coins.locator(".sw-option > button").last.click()
    for year in (10, 20, 30):
        coins.get_by_role("button", name="Toss ten years").click()
        expect(coins).to_contain_text(f"Year {year}", timeout=PATIENCE)
    coins.get_by_role("button", name="Explain").click()
    expect(coins).to_contain_text("You were right", timeout=PATIENCE)

    noise.locator(".sw-option > button").first.click()
    handle = noise.locator(".noUi-handle, .ui-slider-handle")  # ipywidgets 8, or 7
    handle.hover()
    line = noise.locator(".sw-paths path.line[d^=M]").first
    before, box = line.get_attribute("d"), handle.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + 400, box["y"], steps=5)
    page.mouse.up()
    expect(line).not_to_have_attribute("d", before, timeout=PATIENCE)
    expect(noise.locator(".sw-verdict")).to_contain_text("extinct", timeout=PATIENCE)
