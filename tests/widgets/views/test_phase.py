import numpy as np
import pytest

import sdewidgets as sw
from tests.widgets.probes import labelled, marks, text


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


def clouds(mark):
    """The dots of each colour."""
    colours = np.array(mark.colors)
    rows = {c: np.array([mark.x[colours == c], mark.y[colours == c]]) for c in mark.colors}
    return [points[:, np.isfinite(points[1])] for points in rows.values()]


def test_each_regimes_cloud_has_its_own_law_under_the_switched_one():
    states = {name: sw.Species(f"r - {name}", noise="s") for name in "xy"}
    model = sw.Model("Two", states, {"r": [1, 3], "s": 0.2}, switching=[[-0.1, 0.1], [0.1, -0.1]])
    experiment = sw.Experiment(model, t_end=30, paths=100)
    view = sw.PhasePlane(experiment, cloud=True)
    experiment.wait()
    back, front = marks(view)[:2]
    for points, r in zip(clouds(back), (1, 3), strict=True):
        mean = r - 0.02  # of a gamma law, whose variance is 0.02 times that
        np.testing.assert_allclose(points.mean(axis=1), mean, atol=4 * np.sqrt(0.02 * mean / 100))
    late = experiment.run["x"][:, 250:].astype(np.float32)
    assert np.isin(clouds(front)[0][0], late).all()
    assert "A alone" in view.to_svg()
    labelled(view, "each regime alone").value = False
    low, high = clouds(back)
    assert low.mean() < 1.5 < 2.5 < high.mean()
    assert "in regime B" in text(view)
    labelled(view, "long-run cloud").value = False
    assert not back.visible and "single paths" in text(view)
    experiment.close()


@pytest.mark.parametrize("name", ["y", "x"])
def test_a_cloud_has_all_phases_of_a_season(name):
    # From these values x = sin 2πt and y = cos 2πt, and every saved time is at one phase.
    states = {
        "x": sw.Variable("2*pi*cos(2*pi*t)"),
        "y": sw.Variable("-2*pi*sin(2*pi*t)", initial=1),
    }
    experiment = sw.Experiment(sw.Model("Circle", states), t_end=50, saves=51, dt=0.001, paths=4)
    alone = sw.PhasePlane(experiment, "x", name, cloud=True)
    experiment.wait()
    shown = [alone]
    if name == "y":
        shown.append(sw.SideBySide(experiment, {"y": [1]}, "phase"))
        experiment.wait()
    for view in shown:
        ((across, up),) = clouds(marks(view)[0])
        assert across.std() == pytest.approx(0.5**0.5, abs=0.02)
        # The lag is one whole period, so x equals its own later value.
        np.testing.assert_allclose(
            np.hypot(across, up) - 1 if name == "y" else up - across, 0, atol=0.01
        )
    experiment.close()
