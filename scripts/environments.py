"""Clean virtual environments outside the checkout, for the checks beside this file."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# What Colab has, with Python 3.13, from its list in github.com/googlecolab/backend-info.
COLAB = [
    *("ipykernel==6.17.1", "ipython==7.34.0", "traitlets==5.7.1", "jupyter-client==7.4.9"),
    *("jupyter-server==2.20.0", "notebook==6.5.7", "bqplot==0.12.47", "psutil==5.9.5"),
    *("numba==0.61.2", "llvmlite==0.44.0", "numpy==2.1.3", "pandas==2.2.3"),
    *("filelock==4.2.4", "lazy-loader==0.6", "platformdirs==4.13.6", "tqdm==4.67.3"),
    *("openpyxl==3.1.5", "scipy==1.16.3"),
    *("contourpy", "markdown-it-py", "pyzmq"),  # which come with its other packages
    *("chardet", "math-core", "nh3"),  # which pip upgrades or adds there
]


def run(*command, **options):
    """Run a command and return what it printed. If it fails, show that and stop."""
    words = [str(word) for word in command]
    done = subprocess.run(words, capture_output=True, encoding="utf-8", errors="replace", **options)
    if done.returncode:
        sys.exit(f"Failed: {' '.join(words)}\n{done.stdout}{done.stderr}")
    return done.stdout.strip()


def uv(*arguments, **options):
    return run(sys.executable, "-m", "uv", "--no-python-downloads", *arguments, **options)


def require(condition, complaint):
    if not condition:
        sys.exit(f"Failed: {complaint}")


@contextmanager
def scratch_folder():
    # Left set, these would let the checkout or an old cache stand in for what is being checked.
    for name in ("PYTHONPATH", "SDEWIDGETS_CACHE"):
        os.environ.pop(name, None)
    with tempfile.TemporaryDirectory(prefix="sdewidgets-", ignore_cleanup_errors=True) as name:
        yield Path(name)


def find_python(version):
    """An interpreter for a version such as "3.12", from pyenv or wherever uv finds one."""
    if shutil.which("pyenv"):
        for path in Path(run("pyenv", "root")).glob(f"versions/{version}.*/bin/python"):
            return path
    return uv("python", "find", "--system", version)


def new_environment(folder, python=sys.executable):
    """Make an empty environment, and return its interpreter."""
    uv("venv", "--no-project", "--python", python, folder)
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(python, *arguments, **options):
    uv("pip", "install", "--python", python, *arguments, **options)


def pip_install(python, *arguments, **options):
    """Install with pip itself, which is slower, where that is what a user or Binder would run."""
    install(python, "pip")
    run(python, "-m", "pip", "install", *arguments, **options)


def build_wheel(folder):
    """Build the working tree's source distribution, and from that its wheel."""
    uv("build", "--python", sys.executable, "--out-dir", folder, ROOT)
    [wheel] = folder.glob("*.whl")
    return wheel


def versions(python, names):
    code = "import sys, importlib.metadata as m; print(*map(m.version, sys.argv[1:]))"
    found = run(python, "-I", "-c", code, *names).split()
    pairs = [f"{name} {version}" for name, version in zip(names, found, strict=True)]
    return ", ".join([run(python, "--version"), *pairs])
