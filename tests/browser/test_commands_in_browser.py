"""`sdewidgets lab` and `sdewidgets app`, from the command to the picture."""

import sys
import time
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect

import sdewidgets as sw
from tests.browser.chromium import TIMEOUT, new_page
from tests.browser.faults import page_faults
from tests.browser.server import serve, spare_port
from tests.browser.student import do_the_first_two_activities, open_the_tour, run_the_tour

pytestmark = pytest.mark.usefixtures("chromium")


def command(*arguments):
    return [sys.executable, "-P", "-m", "sdewidgets", *arguments, "--port", spare_port()]


def server_output(folder):
    """The lines that the server printed, without those that its kernels printed."""
    lines = (folder / "server.log").read_text(encoding="utf-8").splitlines()
    return [line for line in lines if not line.startswith("[IPKernelApp]")]


def assert_private(page, address):
    """The server listens on the loopback alone, and asks a visitor without the token to log in."""
    port = urlsplit(address).port
    [server] = [child for child in psutil.Process().children() if "sdewidgets" in child.cmdline()]
    hosts = {link.laddr.ip for link in server.net_connections() if link.laddr.port == port}
    assert hosts == {"127.0.0.1"}
    page.goto(address.partition("?")[0])
    assert urlsplit(page.url).path == "/login"


def test_lab_opens_on_the_tour(tmp_path):
    folder = tmp_path / "my 'course' é"
    with serve(command("lab", folder, "--no-browser"), tmp_path) as address, new_page() as page:
        assert_private(page, address)
        open_the_tour(page, address)
        # Even before any cell has run, a click on a collapsed one must not show its answer.
        expect(page.locator(".jp-InputPlaceholder").first).to_have_css("pointer-events", "none")
        assert run_the_tour(page, address) == []
        assert server_output(tmp_path)[1:] == [address]
    assert (folder / "00-tour.ipynb").is_file()


def test_app_serves_a_file_with_no_code_in_sight(tmp_path):
    name = "Ada's voles'); 1 + (\u00e9 {x}.json"  # not valid Python, however it is quoted
    sw.models.logistic().replace(name="Ada's <b>voles</b>").save(tmp_path / name)
    (tmp_path / "voila.py").write_text("c.Voila.token = ''", encoding="utf-8")
    # In place of the user's browser, a program that notes what it is asked to open.
    opened, browser = tmp_path / "opened", tmp_path / "browser.py"
    browser.write_text("import sys; open('opened', 'w').write(sys.argv[1])", encoding="utf-8")
    settings = {"BROWSER": f'"{sys.executable}" "{browser}" %s'}

    with (
        serve(command("app", name), tmp_path, environment=settings) as address,
        new_page() as page,
    ):
        assert_private(page, address)
        deadline = time.monotonic() + TIMEOUT
        while not (opened.exists() and opened.stat().st_size) and time.monotonic() < deadline:
            time.sleep(0.1)
        page.goto(opened.read_text(encoding="utf-8"))
        line = page.locator(".sw-paths path.line[d^=M]").first
        line.wait_for(state="attached")
        assert page_faults(page) == []
        text = page.locator("#rendered_cells").inner_text()
        assert "Ada's <b>voles</b>" in text
        assert "import" not in text

        before = line.get_attribute("d")
        page.locator(".sw-noise .noUi-handle").first.press("End")
        expect(line).not_to_have_attribute("d", before, timeout=TIMEOUT * 1000)


def test_app_serves_a_lesson_with_no_code_in_sight(tmp_path):
    with serve(command("app", "0", "--no-browser"), tmp_path) as address, new_page() as page:
        page.goto(address)
        do_the_first_two_activities(page)
        assert page_faults(page) == []
        text = page.locator("#rendered_cells").inner_text()
        assert "A hundred islands" in text
        assert not any(words in text for words in ("import", "Shift+Enter"))
        assert server_output(tmp_path)[1:] == [address]
    assert not (tmp_path / "answers.json").exists()
