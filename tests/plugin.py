"""Hooks that also apply to the notebooks in lessons/, which no conftest.py here reaches."""

import os
import tempfile

import pytest
from nbval.plugin import IPyNbCell


def pytest_configure(config):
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
