"""From Shift+Enter to the first picture: the default explorer, beside one bare bqplot line."""

import statistics
from collections import defaultdict

from benchmarks.latency import BARE
from benchmarks.measure import QUICK, heading, ratio_text, row
from tests.browser.jupyterlab import start_lab

ROUNDS = 1 if QUICK else 5
REPEATS = 3  # in each kernel, after the first
EXPLORER = "import sdewidgets as sw\nview = sw.Explorer(sw.models.refuge_habitat())\nview"
CASES = {  # its cell, and what waits for its background work
    "One bare bqplot line": (BARE, "pass"),
    "The default explorer": (EXPLORER, "view.experiment.wait()"),
}

# A picture has appeared once the frame that follows its first curve has been rendered.
STOPWATCH = """(index) => {
    const notebook = jupyterapp.shell.currentWidget;
    const cell = notebook.content.widgets[index].node;
    const kernel = notebook.sessionContext.session.kernel;
    notebook.content.activeCellIndex = index;
    const watch = window.watch = {widgets: 0};
    const count = (_, {msg}) => { watch.widgets += msg.header.msg_type === "comm_open" };
    kernel.anyMessage.connect(count);
    addEventListener("keydown", event => { watch.input = event.timeStamp }, true);
    const observer = new MutationObserver(() => {
        if (!cell.querySelector("path.line[d^=M]")) return;
        observer.disconnect();
        kernel.anyMessage.disconnect(count);
        requestAnimationFrame(() => setTimeout(() => { watch.drawn = performance.now() }));
    });
    observer.observe(cell, {subtree: true, childList: true, attributeFilter: ["d"]});
}"""


def appearances(lab, cell, settle):
    """The milliseconds and the number of widgets of each run of a cell, in a new kernel."""
    results = []
    with lab.open([cell] * (1 + REPEATS), run=False) as notebook:
        page = notebook.page
        for index in range(1 + REPEATS):
            page.evaluate(STOPWATCH, index)
            page.wait_for_timeout(500)
            page.keyboard.press("Shift+Enter")
            page.wait_for_function("() => watch.drawn", polling=100)
            results.append(page.evaluate("() => [watch.drawn - watch.input, watch.widgets]"))
            notebook.execute(settle)
            notebook.wait_idle()
    return results


def main():
    first, later, widgets = defaultdict(list), defaultdict(list), {}
    with start_lab() as lab:
        with lab.open([EXPLORER, "view.experiment.wait()"]):  # fills the cache of kernels
            pass
        for _ in range(ROUNDS):
            for name, case in CASES.items():
                times, counts = zip(*appearances(lab, *case), strict=True)
                first[name].append(times[0])
                later[name] += times[1:]
                widgets[name] = counts[-1]
    columns = ["First, with its imports", "Against the line", "Later", "Against the line"]
    heading("From Shift+Enter to the picture", "", "Widgets", *columns)
    for name in CASES:
        cells = []
        for times in (first, later):
            middle, bare = (statistics.median(times[each]) for each in (name, next(iter(CASES))))
            cells += [f"{middle:,.0f} ms", ratio_text(middle / bare)]
        row(name, widgets[name], *cells)


if __name__ == "__main__":
    main()
