import os

import pytest

from tests.browser.chromium import NoBrowserError, find_browser
from tests.browser.jupyterlab import start_lab


@pytest.fixture(scope="session")
def chromium():
    """The browser's path. Without one the test is skipped, but under CI it fails."""
    try:
        return find_browser()
    except NoBrowserError as error:
        reason = str(error)
    if os.environ.get("CI"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def lab(chromium):
    """A running JupyterLab: see `tests.browser.jupyterlab`."""
    with start_lab() as running:
        yield running
