"""From a key press on a slider to the redrawn picture, in JupyterLab and Chromium."""

import statistics
from collections import defaultdict
from pathlib import Path

import sdewidgets as sw
from benchmarks.measure import PAPERS, QUICK, heading, ratio_text, row
from benchmarks.stopwatch import drag, redraw_times, start_stopwatch
from tests.browser.jupyterlab import start_lab

# The notebooks take turns, so that a slow spell of the machine spoils no one figure.
ROUNDS = 1 if QUICK else 3
DRAGS = 3  # in each round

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


def measure(lab, cells, picture, explorer=False):
    with lab.open(cells) as notebook:
        handle = start_stopwatch(notebook.page, picture, explorer)
        redraws = redraw_times(handle)
        return redraws, [drag(handle, seconds=5)[0] for _ in range(DRAGS if explorer else 0)]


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
            ratio_text(redraw[name] / redraw["bare"]),
            f"{lag[name] / redraw[name]:.2f}",
        )
    quicker = ratio_text(redraw["interact"] / redraw["refuge_habitat"])
    row(
        "`interact`, matplotlib and NumPy",
        f"{redraw['interact']:.0f} ms",
        f"the explorer is quicker by {quicker}",
        "",
    )


if __name__ == "__main__":
    main()
