import pytest

import sdewidgets as sw
from tests.widgets.probes import voles


@pytest.fixture
def experiment():
    made = sw.Experiment(voles(), t_end=10, dt=0.05, paths=16)
    made.run  # noqa: B018  (compile now, so that controls answer at once)
    yield made
    made.close()
