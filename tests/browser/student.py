"""Use a JupyterLab that has only its default settings, through its menus, as a student does."""

from playwright.sync_api import expect

from tests.browser.chromium import TIMEOUT
from tests.browser.faults import page_faults

PATIENCE = TIMEOUT * 1000


def open_the_tour(page, address):
    page.goto(address)
    expect(page.locator(".lm-TabBar-tab.jp-mod-current")).to_have_text(
        "00-tour.ipynb", timeout=PATIENCE
    )
    page.locator(".jp-StatusBar-TextItem", has_text="| Idle").wait_for()


def run_all_cells(page):
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.get_by_text("Run All Cells", exact=True).click()


def run_the_tour(page, address):
    """Open the address, run the tour that it leads to, and see a gauge. Returns any faults."""
    open_the_tour(page, address)
    run_all_cells(page)
    page.locator(".sw-gauge").first.wait_for(state="attached")
    expect(page.locator(".jp-InputPrompt", has_text="[*]")).to_have_count(0, timeout=PATIENCE)
    # By default JupyterLab draws only what is near the window, so bring all of it near.
    page.set_viewport_size({"width": 1366, "height": 16000})
    errors = page.locator("[data-mime-type='application/vnd.jupyter.error']").all_inner_texts()
    prompts = page.locator(".Toastify__toast, .jp-Dialog").all_inner_texts()
    return errors or prompts or page_faults(page)
