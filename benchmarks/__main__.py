"""Run the benchmarks, each in a process of its own, and print their tables."""

import argparse
import os
import platform
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from sdewidgets.engine.cpus import usable_cpus

ROOT = Path(__file__).parent.parent
# Naming the processor alone would leave this one's features switched on.
BINDER = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}
PARTS = {
    "peers": ("peers", {}),
    "models": ("full_models", {}),
    "binder": ("full_models", BINDER),
    "breakdown": ("breakdown", {}),
    "scaling": ("scaling", {}),
    "sliders": ("latency", {}),
    "startup": ("startup", {}),
    "memory": ("memory", {}),
}


def machine():
    import llvmlite.binding

    packages = ("numba", "numpy", "jax", "diffrax", "sdeint", "bqplot", "jupyterlab")
    return (
        f"Measured on {platform.system()}, {platform.machine()} "
        f"({llvmlite.binding.get_host_cpu_name()}), with {usable_cpus()} CPUs and Python "
        f"{platform.python_version()}: " + ", ".join(f"{p} {version(p)}" for p in packages) + "."
    )


def run(module, variables):
    command = [sys.executable, "-m", f"benchmarks.{module}"]
    environment = os.environ | variables | {"PYTHONUTF8": "1"}
    return subprocess.check_output(command, cwd=ROOT, env=environment, encoding="utf-8")


def publish(part, text):
    page = ROOT / "docs" / "speed.md"
    between = re.compile(rf"(?<=<!-- {part} -->\n).*?(?=<!-- end -->)", re.S)
    filled = between.sub(lambda _: text.strip() + "\n\n", page.read_text("utf-8"), count=1)
    page.write_text(filled, "utf-8")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--write", action="store_true", help="put the tables in docs/speed.md")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    on_x86 = platform.machine() in ("x86_64", "AMD64")
    parts = options.parts or [part for part in PARTS if part != "binder" or on_x86]
    for part in ["machine", *parts]:
        text = machine() if part == "machine" else run(*PARTS[part])
        print(text, flush=True)
        if options.write:
            publish(part, text)


if __name__ == "__main__":
    main()
