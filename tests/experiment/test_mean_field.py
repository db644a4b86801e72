"""The noise-free path of a model with events at a rate solves its mean-field equations."""

import numpy as np
import pytest

import sdewidgets as sw
from tests.widgets.probes import text


def noise_free(model, **settings):
    experiment = sw.Experiment(model, paths=1, noise_free=True, **settings)
    return experiment.run, experiment.outcome.noise_free


def test_births_and_deaths_give_the_logistic_curve_whatever_the_step():
    model = sw.models.births_and_deaths()
    _, path = noise_free(model, dt=2)
    capacity = 20 * (1 - 1 / 1.5)
    exact = capacity / (1 + (capacity / 5 - 1) * np.exp(-0.5 * path.t))
    np.testing.assert_allclose(path["n"][0], exact, rtol=1e-3)
    view = sw.Paths(sw.Experiment(model, paths=1, noise_free=True))
    view.experiment.wait()
    assert "mean field" in text(view)


def test_draws_count_by_their_mean_effect_and_the_regimes_and_timed_events_are_kept():
    events = {
        "storm": sw.Event({"x": "x*(exp(z) - 1)"}, rate="nu", draws={"z": "normal(-0.2, 0.5)"}),
        "cull": sw.Event({"x": "-x/2"}, at=2.5),
    }
    states, switching = {"x": sw.Species(0.1, 0.3)}, [[-1, 1], [1, -1]]
    model = sw.Model("Storms", states, {"nu": 2}, events=events, switching=switching, t_end=5)
    run, path = noise_free(model)
    growth = 0.1 + 2 * (np.exp(-0.2 + 0.5**2 / 2) - 1)
    assert path["x"][0, -1] == pytest.approx(np.exp(5 * growth) / 2)
    np.testing.assert_array_equal(path.regime, run.regime)
    assert noise_free(model, muted=["jumps"])[1]["x"][0, -1] == pytest.approx(np.exp(0.5) / 2)
