"""From a key press on a slider to the redrawn picture, in JupyterLab and Chromium."""

import statistics
import time
from collections import defaultdict
from pathlib import Path

import sdewidgets as sw
from benchmarks.measure import PAPERS, against, heading, row
from tests.browser.jupyterlab import start_lab

ROUNDS = 3  # the notebooks take turns, so that a slow spell of the machine spoils no one figure
PRESSES, DRAGS = 16, 3  # in each round

BARE = """
import bqplot, ipywidgets, numpy as np
t = np.linspace(0, 10, 200)
scales = {"x": bqplot.LinearScale(), "y": bqplot.LinearScale(min=-1, max=1)}
line = bqplot.Lines(x=t, y=np.sin(t), scales=scales)
slider = ipywidgets.FloatSlider(1, min=0, max=5, step=0.1)
slider.observe(lambda change: setattr(line, "y", np.sin(change.new * t)), "value")
ipywidgets.VBox([slider, bqplot.Figure(marks=[line], layout={"height": "300px"})])
"""

# The same work as the explorer's: its paths, steps and quantiles. Only the switching is spared.
INTERACT = f"""
import sys; sys.path.insert(0, {str(Path(__file__).parent.parent)!r})
import ipywidgets, itertools, matplotlib.pyplot as plt, numpy as np, sdewidgets as sw
from benchmarks.library_peers import numpy_paths
model = sw.models.refuge_habitat().in_regime(0)
steps = round(model.t_end / model.dt)

@ipywidgets.interact(sigma1=(0.0, 2.0, 0.02))
def draw(sigma1=0.1):
    run = numpy_paths(model.with_params(sigma1=sigma1), 100, steps, model.dt)
    paths = np.array([np.exp(logs) for _, logs in itertools.islice(run, 0, None, steps // 200)])
    t = np.linspace(0, model.t_end, len(paths))
    plt.figure(figsize=(8, 3))
    for low, median, high in np.quantile(paths, [0.05, 0.5, 0.95], axis=2).transpose(2, 0, 1):
        plt.fill_between(t, low, high, alpha=0.2)
        plt.plot(t, median)
    plt.show()
"""

# A picture counts as redrawn once the frame that follows its change has been rendered.
STOPWATCH = """(selector) => {
    window.watch = {input: 0, drawn: []};
    for (const type of ["keydown", "mousemove"])
        document.addEventListener(type, event => { watch.input = event.timeStamp }, true);
    const picture = () => [...document.querySelectorAll(selector)]
        .map(element => element.getAttribute("d") ?? element.getAttribute("src")).join();
    let last = picture();
    new MutationObserver(() => {
        const now = picture();
        if (now === last || !now) return;
        last = now;
        requestAnimationFrame(() => setTimeout(() => watch.drawn.push(performance.now())));
    }).observe(document.querySelector(".jp-Notebook"),
        {subtree: true, childList: true, attributeFilter: ["d", "src"]});
}"""
LAG = "() => watch.drawn.at(-1) - watch.input"


def redraw_times(page, handle):
    """From each key press to the last change of the picture that it causes."""
    handle.focus()
    times = []
    for press in range(PRESSES):
        page.evaluate("() => { watch.drawn = [] }")
        page.keyboard.press("ArrowRight" if press % 8 < 4 else "ArrowLeft")
        page.wait_for_function("() => watch.drawn.length", polling=100)
        page.wait_for_timeout(150 + 7 * (press % 5))  # out of step with the screen's frames
        times.append(page.evaluate(LAG))
    return times


def lags_after_drags(page, handle):
    """From the last move of each five-second drag to the final picture."""
    lags = []
    track = handle.locator("xpath=ancestor::*[contains(@class, 'noUi-base')]").bounding_box()
    for _ in range(DRAGS):
        handle.hover()
        page.mouse.down()
        end, move = time.monotonic() + 5, 0
        while time.monotonic() < end:
            move += 1
            share = 0.1 + 0.6 * abs(move % 40 - 20) / 20
            page.mouse.move(track["x"] + share * track["width"], track["y"])
            page.wait_for_timeout(10)
        page.mouse.up()
        page.wait_for_timeout(2000)
        lags.append(page.evaluate(LAG))
    return lags


def measure(lab, cells, picture, drag=False):
    with lab.open(cells) as notebook:
        page = notebook.page
        page.locator(picture).first.wait_for(state="attached")
        page.wait_for_timeout(2000)
        page.evaluate(STOPWATCH, picture)
        handle = page.locator(".noUi-handle:visible").first
        if drag:  # a parameter's own slider, past the master intensity
            handle = page.locator(".noUi-handle:visible").nth(1)
        return redraw_times(page, handle), lags_after_drags(page, handle) if drag else []


def medians(lab, notebooks):
    """For each notebook, its median redraw time and its median lag over all rounds."""
    redraws, lags = defaultdict(list), defaultdict(list)
    for _ in range(ROUNDS):
        for name, notebook in notebooks.items():
            pressed, dragged = measure(lab, *notebook)
            redraws[name] += pressed
            lags[name] += dragged
    return (
        {name: statistics.median(times) for name, times in taken.items() if times}
        for taken in (redraws, lags)
    )


def main():
    notebooks = {"bare": ([BARE], "path.line"), "interact": ([INTERACT], ".jp-RenderedImage img")}
    for name in PAPERS:
        assert sw.Experiment(sw.models.CATALOGUE[name]()).paths >= 100
        cells = [f"import sdewidgets as sw\nsw.Explorer(sw.models.{name}())"]
        notebooks[name] = cells, ".sw-paths path.line", True
    with start_lab() as lab:
        redraw, lag = medians(lab, notebooks)

    heading(
        "Sliders",
        "",
        "Key press to redraw",
        "Against the bare line",
        "Lag after a drag, in redraws",
    )
    row("One bare bqplot line", f"{redraw['bare']:.0f} ms", "", "")
    for name in PAPERS:
        row(
            f"`{name}`",
            f"{redraw[name]:.0f} ms",
            against(redraw[name] / redraw["bare"], most=2.5),
            against(lag[name] / redraw[name], most=2, unit=""),
        )
    quicker = against(redraw["interact"] / redraw["refuge_habitat"], least=4)
    row(
        "`interact`, matplotlib and NumPy",
        f"{redraw['interact']:.0f} ms",
        f"the explorer is quicker by {quicker}",
        "",
    )


if __name__ == "__main__":
    main()
