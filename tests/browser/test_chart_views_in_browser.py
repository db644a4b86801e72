"""The size of the views' type, their calendar, and their pictures on a page with no kernel."""

from pathlib import Path

import ipywidgets as ipw
from playwright.sync_api import expect

import sdewidgets as sw
from tests.browser.chromium import new_page
from tests.browser.faults import notebook_faults

VIEWS = """
import ipywidgets
import sdewidgets as sw

e = sw.Experiment(sw.models.mutualistic_prey(), t_end=30, paths=8)
kinds = sw.Risk, sw.ExtinctionTimes, sw.SideBySide, sw.PhasePlane, sw.FoodWeb, sw.Lyapunov
box = ipywidgets.VBox([kind(e) for kind in kinds])
e.wait()
box
"""
SMALL_TYPE = Path(__file__).with_name("small_type.js").read_text(encoding="utf-8")


def test_type_follows_the_scale_and_ticks_follow_a_new_census(lab):
    with lab.open([VIEWS]) as notebook:
        page, output = notebook.page, notebook.page.locator(".jp-OutputArea-output").last
        page.locator(".sw-colour-bar text").first.wait_for(state="attached")
        assert output.evaluate(SMALL_TYPE, 12) == []
        # The ticks stay in their places, and only their labels change.
        notebook.execute("e.census = sw.Census([1990, 2020], {'x': [1, 2]}, time_label='year')")
        for view, charts in ((".sw-risk", 1), (".sw-extinction", 2), (".sw-side-by-side", 3)):
            ticks = page.locator(f"{view} .tick text", has_text="1990")
            expect(ticks).to_have_count(charts, timeout=60_000)
        page.evaluate("document.body.style.setProperty('--sw-scale', 1.7)")
        notebook.wait_idle()
        assert output.evaluate(SMALL_TYPE, 20) == []
        assert notebook_faults(notebook) == []


def test_the_picture_of_a_row_of_views_stays_within_the_page(chromium):
    experiment = sw.Experiment(sw.models.logistic(), paths=8)
    views = [view(experiment) for view in (sw.NoiseControls, sw.Paths, sw.Histogram)]
    picture = sw.with_still(ipw.HBox(views)).to_svg()
    with new_page((800, 600), 1) as page:
        page.set_content(picture)
        scale = page.evaluate("document.querySelector('svg').getScreenCTM().a")
        assert scale == 1
        page.set_viewport_size({"width": 390, "height": 600})
        assert page.evaluate("document.documentElement.scrollWidth") == 390
    experiment.close()
