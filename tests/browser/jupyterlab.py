"""A real JupyterLab on the loopback, driven through Chromium.

In a test, take the fixture `lab`::

    def test_a_slider_moves(lab):
        cells = ["import ipywidgets", "slider = ipywidgets.IntSlider(); slider"]
        with lab.open(cells) as notebook:               # runs every cell, waits until idle
            notebook.page.locator(".noUi-handle").press("ArrowRight")   # a Playwright page
            notebook.wait_until("slider.value == 1")    # a condition in the kernel
            assert notebook.execute("print(slider.value)") == "1"
            assert notebook.errors == []

In a script, run with the repository's root on PYTHONPATH::

    from tests.browser.jupyterlab import open_notebook

    with open_notebook(cells, theme="dark", viewport=(1024, 768)) as notebook:
        notebook.screenshot("window.png")
        notebook.screenshot("explorer.png", ".sw-explorer")     # one element, however tall
        notebook.set_theme("light")

`tests.browser.faults.notebook_faults(notebook)` also finds empty figures and the like.
For several notebooks on one server, use `with start_lab() as lab`. To photograph a whole
lesson: `python -m tests.browser.photograph NOTEBOOK FOLDER [--dark]`.
"""

import itertools
import json
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import nbformat
from playwright.sync_api import Error as PlaywrightError

from tests.browser.chromium import TIMEOUT, find_browser, new_page
from tests.browser.server import serve, spare_port

_THEMES = {"light": "JupyterLab Light", "dark": "JupyterLab Dark"}
_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
_PANEL = "window.jupyterapp.shell.currentWidget"

_EXECUTE = f"""async ([code, seconds]) => {{
    const future = {_PANEL}.sessionContext.session.kernel.requestExecute(
        {{code, store_history: false, stop_on_error: false}});
    let text = "";
    future.onIOPub = ({{header, content}}) => {{
        if (header.msg_type === "stream" && content.name === "stdout") text += content.text;
        if (header.msg_type === "execute_result") text += content.data["text/plain"];
    }};
    const late = new Promise((_, fail) => setTimeout(fail, seconds * 1000, "The kernel hangs."));
    const {{content}} = await Promise.race([future.done, late]);
    return {{text, status: content.status, error: `${{content.ename}}: ${{content.evalue}}`}};
}}"""

_CELL_ERRORS = f"""() => {_PANEL}.content.model.toJSON().cells
    .filter(cell => !cell.metadata.tags?.includes("raises-exception"))
    .flatMap(cell => cell.outputs ?? [])
    .filter(output => output.output_type === "error")
    .map(output => `${{output.ename}}: ${{output.evalue}}`)"""

_WIDGETS_DRAWN = """() => [...document.querySelectorAll(".jp-OutputArea-output")]
    .every(output => !output.textContent.startsWith("Loading widget"))"""


class Notebook:
    """A notebook that is open in the browser. `page` is its Playwright page."""

    def __init__(self, page, path=None):
        self.page, self.path = page, path
        self.page_errors = []  # uncaught JavaScript exceptions
        self.console_errors = []  # noisier: JupyterLab logs harmless ones of its own
        page.on("pageerror", lambda error: self.page_errors.append(error.stack or str(error)))
        page.on("console", self._note_console)

    def _note_console(self, message):
        if message.type == "error":
            self.console_errors.append(message.text)

    @property
    def errors(self):
        """Exceptions in cells, widgets that failed to display, and JavaScript exceptions."""
        broken = self.page.locator(".jupyter-widgets-error-widget").all_inner_texts()
        lost = self.page.get_by_text("Error displaying widget").all_inner_texts()
        causes = self.console_errors if broken or lost else []  # the page itself names none
        return [*self.page.evaluate(_CELL_ERRORS), *broken, *lost, *causes, *self.page_errors]

    def command(self, name, **arguments):
        """Run one of JupyterLab's commands, such as "notebook:run-cell"."""
        script = "async ([name, args]) => { await jupyterapp.commands.execute(name, args) }"
        self.page.evaluate(script, [name, arguments])

    def wait_for_kernel(self):
        """Wait until the notebook is on show and its kernel answers."""
        kernel = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
        self.page.wait_for_function(f"() => {kernel}?.connectionStatus === 'connected'")
        self.page.locator("#jupyterlab-splash").wait_for(state="detached")
        self.execute("pass")

    def run_all(self):
        """Run every cell, and wait until the kernel is idle and the widgets are drawn."""
        # Not awaited in the page, where a cell that hangs would have no time limit.
        self.page.evaluate("""() => {
            window.allCellsRan = false;
            jupyterapp.commands.execute("notebook:run-all-cells")
                .finally(() => { window.allCellsRan = true });
        }""")
        self.page.wait_for_function("() => window.allCellsRan", timeout=5 * TIMEOUT * 1000)
        self.wait_idle()

    def wait_idle(self):
        """Wait for the kernel's queue to empty and the page to stop changing (up to 5 s).

        Background threads may still be at work: for those, wait on a condition.
        """
        self.execute("pass")
        self.page.wait_for_function(_WIDGETS_DRAWN)
        self.page.evaluate("""() => new Promise(done => {
            const finish = () => { observer.disconnect(); requestAnimationFrame(done) };
            let quiet = setTimeout(finish, 400);
            const observer = new MutationObserver(() => {
                clearTimeout(quiet);
                quiet = setTimeout(finish, 400);
            });
            observer.observe(document.querySelector(".jp-Notebook"),
                {subtree: true, childList: true, attributes: true, characterData: true});
            setTimeout(finish, 5000);
        })""")

    def execute(self, code):
        """Run code in the kernel, outside any cell. Returns what it printed or evaluated to."""
        result = self.page.evaluate(_EXECUTE, [code, TIMEOUT])
        while result["status"] == "aborted":  # the kernel empties its queue after a cell fails
            result = self.page.evaluate(_EXECUTE, [code, TIMEOUT])
        if result["status"] != "ok":
            raise RuntimeError(f"{code!r} failed in the kernel: {result['error']}")
        return result["text"].strip()

    def wait_until(self, condition, timeout=TIMEOUT):
        """Wait until a Python expression is true in the kernel."""
        deadline = time.monotonic() + timeout
        while self.execute(f"print(bool({condition}))") != "True":
            if time.monotonic() > deadline:
                raise TimeoutError(f"{condition!r} was still false after {timeout} s.")
            self.page.wait_for_timeout(100)

    def set_theme(self, theme):
        """Switch to the "light" or the "dark" theme."""
        self.command("apputils:change-theme", theme=_THEMES[theme])
        themed = self.page.locator(f"body[data-jp-theme-name='{_THEMES[theme]}']")
        themed.wait_for(state="attached")
        self.page.locator("#jupyterlab-splash").wait_for(state="detached")

    @contextmanager
    def whole(self):
        """Make the window as tall as the notebook for a while, so that all of it is drawn."""
        size = self.page.viewport_size
        height = self.page.evaluate(
            "() => [...document.querySelectorAll('.jp-Notebook .jp-Cell')]"
            ".reduce((sum, cell) => sum + cell.offsetHeight, 300)"
        )
        self.page.set_viewport_size({**size, "height": max(height, size["height"])})
        self.wait_idle()
        try:
            yield
        finally:
            self.page.set_viewport_size(size)

    def screenshot(self, path, selector=None):
        """Save a picture of the window, or of the first element that matches `selector`."""
        if selector is None:
            self.page.screenshot(path=path)
            return
        with self.whole():
            self.page.locator(selector).first.screenshot(path=path)


class Lab:
    """A running JupyterLab. Its notebooks and their kernels live in the folder `root`."""

    def __init__(self, address, folder):
        parts = urlsplit(address)
        self.url = f"http://{parts.netloc}"
        self.token = parts.query.removeprefix("token=")
        self.root = folder / "notebooks"
        self._settings = folder / "jupyterlab_settings_dir"
        self._numbers = itertools.count(1)

    @contextmanager
    def open(
        self, source, *, run=True, theme="light", viewport=(1366, 768), scale=1, defaults=False
    ):
        """Open a list of code cells, or a copy of a notebook file, with a kernel of its own.

        With `defaults`, the side bar stays open and only what is near the window is drawn.
        """
        name = f"notebook-{next(self._numbers)}"
        nbformat.write(_as_notebook(source), self.root / f"{name}.ipynb")
        (self.root / "answers.json").unlink(missing_ok=True)
        self._write_settings(theme, defaults)
        with new_page(viewport, scale) as page:
            notebook = Notebook(page, self.root / f"{name}.ipynb")
            try:
                page.goto(f"{self.url}/lab/workspaces/{name}/tree/{name}.ipynb?token={self.token}")
                notebook.wait_for_kernel()
                if not defaults:
                    page.evaluate("() => jupyterapp.shell.collapseLeft()")
                if run:
                    notebook.run_all()
                yield notebook
            finally:
                with suppress(PlaywrightError):  # the page may be what failed
                    page.evaluate(f"() => {_PANEL}.sessionContext.shutdown()")

    def _write_settings(self, theme, defaults):
        whole = {} if defaults else {"windowingMode": "none", "scrollPastEnd": False}
        settings = {
            "apputils-extension/themes": {"theme": _THEMES[theme]},
            "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
            "docmanager-extension/plugin": {"autosave": False},
            "notebook-extension/tracker": whole,
        }
        for plugin, values in settings.items():
            path = self._settings / "@jupyterlab" / f"{plugin}.jupyterlab-settings"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(values), encoding="utf-8")


def _as_notebook(source):
    if isinstance(source, str | Path):
        notebook = nbformat.read(source, as_version=4)
    elif isinstance(source, nbformat.NotebookNode):
        notebook = source
    else:
        new_cell = nbformat.v4.new_code_cell
        cells = [new_cell(cell) if isinstance(cell, str) else cell for cell in source]
        notebook = nbformat.v4.new_notebook(cells=cells)
    notebook.metadata.setdefault("kernelspec", _KERNEL)
    return notebook


@contextmanager
def start_lab(python=(sys.executable,), environment=None):
    """Start JupyterLab, and yield a `Lab`. `python` is the command that starts an interpreter."""
    find_browser()
    with tempfile.TemporaryDirectory(prefix="lab-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / "notebooks").mkdir()
        command = [
            *(*python, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"),
            f"--port={spare_port()}",
            f"--ServerApp.root_dir={folder / 'notebooks'}",
            "--LabApp.expose_app_in_browser=True",
            "--LabApp.extension_manager=readonly",
            "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
            "--ServerApp.jpserver_extensions=jupyter_lsp=False",
        ]
        with serve(command, folder, environment=environment) as address:
            yield Lab(address, folder)


@contextmanager
def open_notebook(source, **options):
    """Start JupyterLab for one notebook. The options are those of `Lab.open`."""
    with start_lab() as lab, lab.open(source, **options) as notebook:
        yield notebook
