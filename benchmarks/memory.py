"""The peak memory of each lesson's kernel, with its solutions. Needs Linux."""

import os
import tempfile
from pathlib import Path

from benchmarks.measure import heading, row
from scripts.check_binder import measure
from tests.browser.jupyterlab import start_lab


def main():
    lessons = sorted((Path(__file__).parent.parent / "lessons").glob("*.ipynb"))
    heading("A lesson's kernel", "", "Lesson", "Peak of its kernel")
    with tempfile.TemporaryDirectory() as cache:
        with start_lab(environment=os.environ | {"SDEWIDGETS_CACHE": cache}) as lab:
            peaks = {path.stem: measure(lab, path)[1] for path in lessons}
        for label, pick in [("Least", min), ("Most", max)]:
            name = pick(peaks, key=peaks.get)
            row(f"{label}, compiling as it goes", name, f"{peaks[name]:.0f} MB")


if __name__ == "__main__":
    main()
