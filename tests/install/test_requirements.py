"""pyproject.toml declares all that we import, and leaves other people's environments alone."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import sdewidgets as sw

ROOT = Path(__file__).parents[2]
PACKAGE = Path(sw.__file__).parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
OURS = {"sdewidgets", "benchmarks", "docs", "lecturers", "scripts", "start", "tests"}
PROVIDERS = packages_distributions()


def undeclared(files, *extras):
    lines = PROJECT["dependencies"] + [
        line for extra in extras for line in PROJECT["optional-dependencies"][extra]
    ]
    requirements = list(map(Requirement, lines))
    # An extra such as dask[distributed] is named after the package that it brings.
    declared = {canonicalize_name(name) for r in requirements for name in (r.name, *r.extras)}
    return {
        (path.name, module)
        for path in files
        for module in imports(path) - OURS - sys.stdlib_module_names
        if not path.with_name(f"{module}.py").exists()
        and not declared & set(map(canonicalize_name, PROVIDERS.get(module, [module])))
    }


def imports(path):
    found = set()
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            found.add(node.module)
    return {name.partition(".")[0] for name in found}


def test_the_package_declares_what_it_imports():
    app = {PACKAGE / "launch" / name for name in ("app.py", "pages.py")}
    plot = {PACKAGE / "analysis" / "stationary" / "figures.py"}
    # google.colab is imported only where Colab has loaded it already.
    assert undeclared(set(PACKAGE.rglob("*.py")) - app - plot) == {("kernel.py", "google")}
    assert undeclared(plot, "plot") == set()
    assert undeclared(app, "app") == set()
    assert ("app.py", "voila") in undeclared(app)


@pytest.mark.parametrize(
    ("folder", "extras"),
    [
        ("tests", ["test"]),
        ("scripts", ["test"]),
        ("lecturers", ["marking"]),
        ("benchmarks", ["test", "benchmark"]),
    ],
)
def test_the_tools_declare_what_they_import(folder, extras):
    assert undeclared((ROOT / folder).rglob("*.py"), *extras) == set()
