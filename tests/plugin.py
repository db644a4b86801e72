"""Hooks that also apply to the notebooks in lessons/, which no conftest.py here reaches."""

import os
import tempfile

import pytest
from nbval.plugin import IPyNbCell


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests marked slow")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: a long test, which runs only with --slow")
    # The tests compile many throwaway models: keep them out of the user's own kernel cache.
    os.environ.setdefault("SDEWIDGETS_CACHE", str(config.rootpath / ".pytest_cache" / "kernels"))


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_call(item):
    # nbval starts a kernel beside its notebook, where a file that a lesson saves would be left.
    if isinstance(item, IPyNbCell) and item.cell_num == 0:
        folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        item.config.add_cleanup(folder.cleanup)
        kernel = item.parent.kernel
        request = kernel.kc.execute(f"__import__('os').chdir({folder.name!r})", silent=True)
        kernel.await_reply(request, timeout=60)
