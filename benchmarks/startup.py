"""From a new process to a first explorer with its run, against the least that could take."""

import itertools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import best_times, heading, ratio_text, row

BARE = """
import bqplot, numba

@numba.njit(cache=True)
def double(x):
    return 2 * x

double(1.0)
"""
EXPLORER = """
import sdewidgets as sw

explorer = sw.Explorer(sw.models.refuge_habitat())
assert "<path" in explorer.to_svg() or "<poly" in explorer.to_svg()
"""
LEAVE = "import os; os._exit(0)"  # the time to shut down is no part of starting


def main():
    with tempfile.TemporaryDirectory() as name:
        folder, fresh = Path(name), itertools.count()
        (folder / "bare.py").write_text(BARE + LEAVE, encoding="utf-8")
        (folder / "explorer.py").write_text(EXPLORER + LEAVE, encoding="utf-8")

        def start(script, cache):
            environment = os.environ | {"SDEWIDGETS_CACHE": str(folder / cache)}
            subprocess.run([sys.executable, folder / script], env=environment, check=True)

        times = best_times(
            {
                "bare": lambda: start("bare.py", "warm"),
                "warm": lambda: start("explorer.py", "warm"),
                "cold": lambda: start("explorer.py", f"cold-{next(fresh)}"),
            },
            rounds=4,
        )
    heading("A first explorer", "", "Seconds", "Ratio")
    row("Importing numba and bqplot, and calling a cached function", f"{times['bare']:.2f}", "")
    for key, label in [("warm", "kernel cached"), ("cold", "nothing cached")]:
        ratio = ratio_text(times[key] / times["bare"])
        row(f"First explorer, {label}", f"{times[key]:.2f}", ratio)


if __name__ == "__main__":
    main()
