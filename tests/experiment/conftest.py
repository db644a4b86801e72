from tests.widgets.conftest import experiment  # noqa: F401
