"""The sliders of this checkout beside those of another, on all CPUs and on one. Needs Linux."""

import statistics
import sys
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path

from benchmarks.measure import QUICK, heading, ratio_text, row
from benchmarks.stopwatch import drag, redraw_times, start_stopwatch
from tests.browser.jupyterlab import start_lab

ROOT = Path(__file__).resolve().parents[1]
ROUNDS = 2 if QUICK else 6
DRAGS = 2  # in each round
FIGURES = ["Key press to redraw, ms", "Lag after a drag, ms", "Redraws a second in a drag"]

ONE_CPU = """
import os
cpu = max(os.sched_getaffinity(0))
for thread in os.listdir("/proc/self/task"):
    os.sched_setaffinity(int(thread), {cpu})
"""
EXPLORER = """
import pathlib, sys
sys.path.insert(0, {checkout!r})
import sdewidgets as sw
assert pathlib.Path(sw.__file__).parents[1] == pathlib.Path({checkout!r}), sw.__file__
explorer = sw.Explorer(sw.models.refuge_habitat())
explorer
"""
SETTLE = "explorer.experiment.wait()"  # or its gauges would be measured in the other's turn


def take_turn(notebook, handle):
    """The samples of one round, in the order of `FIGURES`."""
    redraws = redraw_times(handle)
    lags, rates = zip(*(drag(handle, seconds=2) for _ in range(DRAGS)), strict=True)
    notebook.execute(SETTLE)
    return redraws, lags, rates


def compare(lab, checkouts, setup):
    """For each figure, each checkout's rounds. Both stay open, and go first in turn."""
    with ExitStack() as stack:
        sides = []
        for checkout in checkouts:
            cells = [setup, EXPLORER.format(checkout=str(checkout))]
            notebook = stack.enter_context(lab.open(cells))
            if notebook.errors:
                sys.exit(f"{checkout}: {notebook.errors}")
            notebook.execute(SETTLE)
            sides.append((notebook, start_stopwatch(notebook.page, ".sw-paths path.line", True)))
        rounds = defaultdict(lambda: ([], []))
        for number in range(ROUNDS):
            for side in (number % 2, 1 - number % 2):
                for figure, samples in zip(FIGURES, take_turn(*sides[side]), strict=True):
                    rounds[figure][side].append(samples)
    return rounds


def describe(rounds):
    """The median of all samples, and the least and the most of the rounds' medians."""
    middle = statistics.median(sample for samples in rounds for sample in samples)
    medians = list(map(statistics.median, rounds))
    return middle, f"{middle:.1f} ({min(medians):.0f} to {max(medians):.0f})"


def main(other):
    heading("Sliders, side by side", "", "Kernel's CPUs", "This checkout", other, "This over that")
    with start_lab() as lab:
        for cpus, setup in [("all", "pass"), ("one", ONE_CPU)]:
            for figure, sides in compare(lab, [ROOT, other], setup).items():
                (ours, our_text), (theirs, their_text) = map(describe, sides)
                row(figure, cpus, our_text, their_text, ratio_text(ours / theirs) if theirs else "")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
