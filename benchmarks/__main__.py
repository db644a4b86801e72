"""Run the benchmarks, each in a process of its own, and print their tables."""

import argparse
import os
import platform
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from sdewidgets.engine.launch import usable_cpus

ROOT = Path(__file__).parent.parent
# Naming the processor alone would leave this one's features switched on.
BINDER = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}
VECTORS = {"avx512f": "AVX-512", "avx2": "AVX2"}
ENGINE, BROWSER = ("numba", "numpy"), ("numba", "bqplot", "jupyterlab")
PARTS = {  # its module, its variables, and the packages whose versions bear on it
    "peers": ("peers", {}, (*ENGINE, "jax", "diffrax", "sdeint")),
    "models": ("full_models", {}, ENGINE),
    "binder": ("full_models", BINDER, ENGINE),
    "events": ("events", {}, (*ENGINE, "rebop")),
    "kolmogorov": ("kolmogorov", {}, ENGINE),
    "breakdown": ("breakdown", {}, ENGINE),
    "scaling": ("scaling", {}, ENGINE),
    "fitting": ("fitting", {}, (*ENGINE, "scipy", "pypomp", "jax")),
    "sliders": ("latency", {}, BROWSER),
    "appearance": ("appearance", {}, BROWSER),
    "startup": ("startup", {}, ("numba", "bqplot")),
    "first-minute": ("first_minute", {}, BROWSER),
    "memory": ("memory", {}, BROWSER),
}


def machine(packages):
    """A line to stand under a table, since the tables may come from different machines."""
    import llvmlite.binding as llvm

    features = llvm.get_host_cpu_features()
    vectors = [name for flag, name in VECTORS.items() if features.get(flag)][:1]
    processor = ", ".join([llvm.get_host_cpu_name(), *vectors])
    versions = ", ".join(f"{package} {version(package)}" for package in packages)
    return (
        f"*{platform.system()}, {platform.machine()} ({processor}), {usable_cpus()} CPUs; "
        f"Python {platform.python_version()}, {versions}.*"
    )


def run(module, variables, packages, *arguments):
    command = [sys.executable, "-m", f"benchmarks.{module}", *arguments]
    # An installed package has its bytecode. Without it, every start would compile the source.
    environment = os.environ | variables | {"PYTHONUTF8": "1", "PYTHONDONTWRITEBYTECODE": ""}
    table = subprocess.check_output(command, cwd=ROOT, env=environment, encoding="utf-8")
    return f"{table}\n{machine(packages)}"


def publish(part, text):
    page = ROOT / "docs" / "reference" / "performance.md"
    between = re.compile(rf"(?<=<!-- {part} -->\n).*?(?=<!-- end -->)", re.S)
    filled = between.sub(lambda _: text.strip() + "\n\n", page.read_text("utf-8"), count=1)
    page.write_text(filled, "utf-8")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument(
        "--write", action="store_true", help="put the tables in docs/reference/performance.md"
    )
    parser.add_argument("--quick", action="store_true", help="take fewer rounds in the browser")
    parser.add_argument(
        "--against", type=Path, metavar="PATH", help="compare the sliders with another checkout's"
    )
    options = parser.parse_args()
    if options.write and (options.quick or options.against):
        parser.error("--write is for whole runs of this checkout alone")
    if options.quick:
        os.environ["BENCHMARK_QUICK"] = "1"
    if options.against:
        if options.parts not in ([], ["sliders"]):
            parser.error("--against compares only the sliders")
        if not (options.against / "sdewidgets" / "__init__.py").is_file():
            parser.error(f"{options.against} is not a checkout of sdewidgets")
        print(run("compare_sliders", {}, BROWSER, options.against.resolve()))
        return
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    on_x86 = platform.machine() in ("x86_64", "AMD64")
    parts = options.parts or [part for part in PARTS if part != "binder" or on_x86]
    for part in parts:
        text = run(*PARTS[part])
        print(text, flush=True)
        if options.write:
            publish(part, text)


if __name__ == "__main__":
    main()
