"""Find Chromium or Chrome, and drive it with Playwright."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

SETTING = "SDEWIDGETS_BROWSER"
TIMEOUT = 120  # seconds; only ever reached when something is broken

_NAMES = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome"]
_PLACES = [
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "/Applications/Chromium.app/Contents/MacOS/Chromium",
    r"%ProgramFiles%\Google\Chrome\Application\chrome.exe",
    r"%ProgramFiles(x86)%\Google\Chrome\Application\chrome.exe",
    r"%LocalAppData%\Google\Chrome\Application\chrome.exe",
]
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    # Pages must work offline, and no test may reach past this machine.
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]


class NoBrowserError(RuntimeError):
    """Neither Chromium nor Chrome is installed."""


def find_browser():
    """The browser's path: from the setting, PATH, the usual places, or Playwright's own."""
    if chosen := os.environ.get(SETTING):
        if found := shutil.which(chosen):
            return found
        raise NoBrowserError(f"{SETTING} is {chosen!r}, which is not a program.")
    for candidate in [*_NAMES, *map(os.path.expandvars, _PLACES)]:
        if found := shutil.which(candidate):
            return found
    with sync_playwright() as playwright:
        own = playwright.chromium.executable_path
    if Path(own).exists():
        return own
    raise NoBrowserError(
        f"No Chromium or Chrome was found. Install one, set {SETTING} to its path, "
        "or run `playwright install chromium`."
    )


_running = []


@contextmanager
def _browser():
    # Playwright leaves an asyncio loop running in this thread, which would change how widgets
    # and kernels behave in other tests. So it lives only while a page is open.
    if _running:
        yield _running[0]
        return
    path = find_browser()
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=path, args=_FLAGS) as browser,
    ):
        _running.append(browser)
        try:
            yield browser
        finally:
            _running.clear()


@contextmanager
def new_page(viewport=(1366, 768), scale=1, **options):
    """A blank Playwright page with no cookies. `options` go to Playwright's `new_context`."""
    size = {"width": viewport[0], "height": viewport[1]}
    with (
        _browser() as browser,
        browser.new_context(viewport=size, device_scale_factor=scale, **options) as context,
    ):
        context.set_default_timeout(TIMEOUT * 1000)
        yield context.new_page()
