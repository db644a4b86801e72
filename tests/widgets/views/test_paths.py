import bqplot as bq
import ipywidgets as ipw
import numpy as np
import pytest

import sdewidgets as sw
from tests.widgets.probes import curves, inside, labelled, text


def test_the_fan_is_the_runs_median_band_and_samples(experiment):
    thin, medians, means = curves(sw.Paths(experiment, mean=True, samples=2))
    values = experiment.run["x"]
    np.testing.assert_allclose(medians[0], np.median(values, axis=0), rtol=1e-6)
    np.testing.assert_allclose(means[0], values.mean(axis=0), rtol=1e-6)
    low, high = np.quantile(values, [0.05, 0.95], axis=0)
    np.testing.assert_allclose(thin[0], [*high, *low[::-1]], rtol=1e-6)
    np.testing.assert_allclose(thin[1:, : values.shape[1]], values[:2], rtol=1e-6)


def test_a_log_axis_follows_a_decay_below_the_smallest_float(experiment):
    experiment.set(r=-100, sigma=0, k=0)
    medians = curves(sw.Paths(experiment, log=True))[1]
    assert medians[0, -1] == pytest.approx(-1000 / np.log(10))


def test_paths_that_plunge_below_zero_are_reported_and_leave_the_rest_visible(experiment):
    experiment.set(method="euler", dt=0.5, sigma=2)
    paths = sw.Paths(experiment, band=False, samples=16)
    scale = inside(paths, bq.Figure)[0].scale_y
    assert np.nanmin(experiment.run["x"]) < -1e6
    assert -scale.max < scale.min < 0
    assert "negative" in text(paths)


def test_playing_reveals_the_paths_up_to_a_time(experiment):
    paths = sw.Paths(experiment)
    player = inside(paths, ipw.Play)[0]
    player.value = player.max // 2
    assert inside(paths, bq.Figure)[0].marks[0].x.max() == pytest.approx(5)
    experiment.reset()
    player.value = player.max // 2 + 1  # a frame that was under way
    assert inside(paths, bq.Figure)[0].marks[0].x.max() == pytest.approx(10)
    player.playing, player.value = True, player.max // 2
    assert inside(paths, bq.Figure)[0].marks[0].x.max() == pytest.approx(5)


def test_a_pinned_run_stays_while_the_experiment_moves(experiment):
    explorer = sw.Explorer(experiment)
    before = curves(explorer)[1].copy()
    labelled(explorer, "Pin this run").value = True
    experiment.set(sigma=2)
    np.testing.assert_array_equal(curves(explorer)[2], before)
    labelled(explorer, "Pin this run").value = False
    assert len(curves(explorer)) == 2
