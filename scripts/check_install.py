"""Install the package into clean environments, and use it there.

python -m scripts.check_install [wheel] [git] [lowest] [3.11] [3.12] [3.13]

Each check runs `sdewidgets lab` and the tour in a browser; with no argument, all are made.
`git` installs the last commit, and the others the working tree. `lowest` takes the floors in
pyproject.toml. It and the Python versions go on to run every lesson under nbval, or with
`--full` the whole test suite.
"""

import argparse
import re
import shutil
import sys
import time
import tomllib

from scripts import environments as env
from tests.browser.chromium import new_page
from tests.browser.server import serve, spare_port
from tests.browser.student import run_the_tour
from tests.lessons import course

CHECKS = ["wheel", "git", "lowest", "3.11", "3.12", "3.13"]
PROJECT = tomllib.loads((env.ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def floors(requirements):
    return [requirement.replace(">=", "==") for requirement in requirements]


def use_as_a_student(python, folder):
    program = python.with_name("sdewidgets")
    cache = {"SDEWIDGETS_CACHE": str(folder / "cache")}
    command = [program, "lab", "--no-browser", "--port", spare_port()]
    with serve(command, folder, environment=cache) as address, new_page() as page:
        faults = run_the_tour(page, address)
    env.require(not faults, "\n".join(faults))
    env.require(any((folder / "cache").iterdir()), "the tour compiled nothing")
    copied = sorted(path.name for path in (folder / "my-lessons").glob("*.ipynb"))
    env.require(copied == [path.name for path in course.LESSONS], f"only {copied} were installed")
    print(f"  The tour runs in JupyterLab, and {len(copied)} lessons are installed.", flush=True)


def run_tests(python, folder, full, constraints):
    """Test the installed copy, from a folder in which the checkout's source is out of reach."""
    for name in ("tests", "lessons", "scripts", "docs", "benchmarks"):
        if (env.ROOT / name).exists():
            shutil.copytree(env.ROOT / name, folder / name)
    for name in ("pyproject.toml", "start.py", "README.md"):
        shutil.copy(env.ROOT / name, folder)
    # Without --full, nothing is added that a lesson could lean on unnoticed, such as SciPy.
    tools = PROJECT["optional-dependencies"]["test"] if full else ["nbval", "pytest-xdist"]
    env.install(python, *tools, *constraints)
    tests = [] if full else ["lessons"]
    report = env.run(python, "-m", "pytest", "-q", "--numprocesses=2", *tests, cwd=folder)
    print(f"  {'All tests' if full else 'Lessons under nbval'}: {report.splitlines()[-1]}")


def check(name, wheel, folder, full):
    start = time.monotonic()
    interpreter = {"wheel": None, "git": None, "lowest": "3.11"}.get(name, name)
    python = env.new_environment(
        folder / "environment", env.find_python(interpreter) if interpreter else sys.executable
    )
    pins = floors(PROJECT["dependencies"]) if name == "lowest" else []
    if name == "git":
        env.pip_install(python, f"git+{env.ROOT.as_uri()}")
    else:
        env.install(python, wheel, *pins)
    names = [re.split("[<>=]", requirement)[0] for requirement in PROJECT["dependencies"]]
    print(f"{name}: {env.versions(python, names)}", flush=True)
    use_as_a_student(python, folder)
    if interpreter:
        run_tests(python, folder, full, pins)
    print(f"  Passed in {time.monotonic() - start:.0f} s.", flush=True)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("checks", nargs="*", default=CHECKS)
    parser.add_argument("--full", action="store_true")
    options = parser.parse_args()
    if unknown := set(options.checks) - set(CHECKS):
        parser.error(f"expected any of {CHECKS}, got {sorted(unknown)}")
    with env.scratch_folder() as built:
        wheel = env.build_wheel(built)
        for name in options.checks:
            with env.scratch_folder() as folder:
                check(name, wheel, folder, options.full)


if __name__ == "__main__":
    main()
