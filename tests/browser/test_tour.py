"""The tour's first experiment, done with the mouse as its reader is told to."""

import re

from playwright.sync_api import expect

from tests.lessons import course

PATIENCE = {"timeout": 60_000}


def final_height(curve, plot):
    """Where a curve ends, as a share of the plot's height."""
    depth = float(re.findall(r"-?[\d.]+(?:e-?\d+)?", curve.get_attribute("d"))[-1])
    return 1 - depth / plot.bounding_box()["height"]


def test_dragging_the_noise_kills_the_prey_as_its_needle_crosses_zero(lab):
    with lab.open(course.FOLDER / "00-tour.ipynb") as notebook:
        page = notebook.page
        explorer = page.locator(".sw-explorer").first
        explorer.scroll_into_view_if_needed()
        median = explorer.locator('.sw-paths path.line[style*="stroke-width: 2.5"]').first
        plot = explorer.locator(".sw-paths .plotarea_background")
        verdict, needle = explorer.locator(".sw-verdict"), explorer.locator(".sw-needle").first

        expect(median).to_have_attribute("d", re.compile("(L[^L]+){100}"), **PATIENCE)
        expect(verdict).to_contain_text("persistent")
        assert float(needle.get_attribute("x1").rstrip("%")) > 50
        assert final_height(median, plot) > 0.3

        explorer.locator(".noUi-handle").hover()
        track = explorer.locator(".noUi-base").bounding_box()
        page.mouse.down()
        page.mouse.move(track["x"] + 0.6 * track["width"], track["y"], steps=12)
        page.mouse.up()

        expect(verdict).to_contain_text("extinct", **PATIENCE)
        expect(explorer.locator(".sw-gauge")).to_contain_text("cannot recover", **PATIENCE)
        notebook.wait_idle()
        assert float(needle.get_attribute("x1").rstrip("%")) < 50
        assert abs(final_height(median, plot)) < 0.02
        assert notebook.errors == []
