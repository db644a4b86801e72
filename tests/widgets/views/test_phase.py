import numpy as np

import sdewidgets as sw
from tests.widgets.probes import marks


def test_the_phase_plane_draws_the_run_and_its_start_can_be_moved():
    experiment = sw.Experiment(sw.models.mutualistic_prey(), t_end=2, paths=4)
    run, view = experiment.run, sw.PhasePlane(experiment, "z", "x")
    paths, *_, start = marks(view)
    np.testing.assert_allclose([paths.x, paths.y], [run["z"][:3], run["x"][:3]], rtol=1e-6)
    with start.hold_trait_notifications():
        start.x, start.y = [0.5], [-1.0]
    assert experiment.model.start["z"] == 0.5
    assert 0 < experiment.model.start["x"] < 0.02
    assert experiment.model.start["y"] == run.model.start["y"]
    experiment.close()
