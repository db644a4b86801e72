"""The published pages of two real lessons, with no kernel and no network."""

import http.server
import re
import threading
from functools import partial

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.browser.chromium import new_page
from tests.notes.notebooks import build

LESSONS = ["00-tour.html", "01-white-noise.html"]
PHONE = {"viewport": (390, 800), "has_touch": True, "is_mobile": True}
SETTLE = "async () => { for (let i = 0; i < 3; i++) await new Promise(requestAnimationFrame) }"
FINISH = """() => {
    for (const fold of document.querySelectorAll("details")) fold.open = true;
    for (const activity of document.querySelectorAll(".activity")) {
        activity.querySelector(".options button")?.click();
        const slider = activity.querySelector("input");
        if (slider) slider.value = slider.max;
        slider?.dispatchEvent(new Event("input"));
        activity.querySelector(".explain").click();
    }
}"""

pytestmark = pytest.mark.usefixtures("chromium")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    out = tmp_path_factory.mktemp("notes")
    build(out, 0, 1)
    return out


def visit(page, address):
    """Open a page. The list that is returned collects its errors and failed requests."""
    faults = []
    page.on("pageerror", faults.append)
    page.on("requestfailed", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.goto(address)
    page.evaluate("document.fonts.ready")
    return faults


def with_slider(page):
    return page.locator(".activity:has(.options button):has(input)").first


def shown_picture(activity):
    image = activity.locator(".frames img:visible")
    image.scroll_into_view_if_needed()
    return image.evaluate("async image => (await image.decode(), image.currentSrc)")


def test_an_activity_by_keyboard(site):
    with new_page(offline=True) as page:
        faults = visit(page, (site / LESSONS[1]).as_uri())
        activity, press = with_slider(page), page.keyboard.press
        wrong = activity.locator(".verdict").evaluate_all(
            "all => all.findIndex(each => each.matches('.wrong'))"
        )
        activity.locator(".options button").nth(wrong).focus()
        press("Enter")
        press("Tab")
        slider = activity.locator("input")
        expect(slider).to_be_focused()
        activity.locator(".explain").press("Enter")
        expect(activity.locator(".result")).to_be_hidden()
        seen = {slider.get_attribute("aria-valuetext"): shown_picture(activity)}
        for _ in range(int(slider.get_attribute("max"))):
            slider.press("ArrowRight")
            seen[slider.get_attribute("aria-valuetext")] = shown_picture(activity)
        assert len(set(seen.values())) == activity.locator(".frames figure").count() > 3
        for key in ("Tab", "Enter", "Enter", "Space"):  # the last two must not start it again
            press(key)
        expect(activity.locator(".result")).to_be_focused()
        expect(activity.locator(".verdict.wrong:visible > p")).to_have_count(2)  # with its reason
        expect(activity.locator(".answer")).to_be_visible()
        press("Tab")
        press("Enter")
        expect(activity.locator(".result")).to_be_hidden()
        expect(activity.locator(".options")).to_be_visible()
        assert slider.input_value() == "0" and not faults


def test_an_activity_by_touch(site):
    with new_page(**PHONE) as page:
        faults = visit(page, (site / LESSONS[0]).as_uri())
        activity = with_slider(page)
        activity.locator(".options button").first.tap()
        start, slider = shown_picture(activity), activity.locator("input")
        slider.tap(position={"x": slider.bounding_box()["width"] - 4, "y": 20})
        assert shown_picture(activity) != start
        activity.locator(".explain").tap()
        expect(activity.locator(".result")).to_be_visible()
        assert not faults


@pytest.mark.parametrize("lesson", LESSONS)
def test_no_answer_can_be_seen_heard_or_found_early(site, lesson):
    with new_page() as page:
        visit(page, (site / lesson).as_uri())
        secrets = page.locator(".result > p, .wrong > p + p, .solution > p").evaluate_all(
            "all => all.flatMap(p => [...p.childNodes].map(node => node.data ?? ''))"
        )
        secrets = [" ".join(text.split()) for text in secrets if len(text) > 60]
        assert len(secrets) > 10

        def found():
            search = "texts => texts.filter(text => find(text, true, false, true))"
            return page.evaluate(search, secrets)

        heard = page.locator("main").aria_snapshot()
        assert not found() and not [text for text in secrets if text in heard]
        # Only an activity that allows a preview has a picture, and that is its first.
        waiting = page.locator(".activity:has(.options button)")
        assert 0 < waiting.locator("img:visible").count() < waiting.count()
        assert not waiting.locator("figure + figure:visible").count()
        page.evaluate(FINISH)
        assert len(found()) > len(secrets) / 3


@pytest.mark.parametrize("options", [{}, PHONE], ids=["desktop", "phone"])
def test_every_page_fits_is_legible_and_passes_axe(site, options):
    with new_page(**options) as page:
        for path in sorted(site.glob("*.html")):
            page.goto(path.as_uri())
            for step in ("() => document.fonts.ready", FINISH):
                page.evaluate(step)
                page.evaluate(SETTLE)
                width = page.evaluate("document.documentElement.scrollWidth")
                assert width == page.viewport_size["width"], path.name
            found = Axe().run(page, options={"preload": False}).response["violations"]
            assert not [each for each in found if each["impact"] in ("serious", "critical")]
            scales = page.locator(".frames img:visible").evaluate_all(
                """all => Promise.all(all.map(async image => {
                    image.loading = "eager";
                    await image.decode();
                    return image.width / image.naturalWidth;
                }))"""
            )
            assert min(scales, default=1) > 0.9, path.name


def test_a_static_host_serves_a_first_screen_in_under_a_megabyte(site):
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=site.parent)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            for lesson in LESSONS:
                with new_page() as page:
                    responses = []
                    page.on("response", responses.append)
                    faults = visit(
                        page, f"http://127.0.0.1:{server.server_port}/{site.name}/{lesson}"
                    )
                    page.wait_for_load_state("networkidle")
                    size = sum(int(each.headers["content-length"]) for each in responses)
                    assert size < 1e6 and not faults
                    assert any(each.url.endswith(".woff2") for each in responses)
        finally:
            server.shutdown()


def test_the_handout_is_whole_and_has_solutions_only_on_request(site):
    def sheets(pdf):
        return len(re.findall(rb"/Type /Page\b", pdf))

    with new_page() as page:
        faults = visit(page, (site / LESSONS[1]).as_uri())
        without = sheets(page.pdf(format="A4"))
        loaded = page.locator(".on-paper img").evaluate_all("all => all.map(i => i.naturalWidth)")
        assert loaded and all(loaded) and not page.locator("details[open]").count()
        page.get_by_label("Print solutions").check()
        assert sheets(page.pdf(format="A4")) > without
        page.get_by_label("Print solutions").uncheck()
        page.emulate_media(media="print")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        activity = with_slider(page)
        for part in (".options", ".task", ".answer", ".result"):
            expect(activity.locator(part)).to_be_visible()
        expect(activity.locator("img:visible")).to_have_count(2)
        expect(page.locator("details:not(.solution, .recorded) > p").first).to_be_visible()
        expect(page.locator(".solution:visible, input:visible")).to_have_count(0)
        assert not faults
