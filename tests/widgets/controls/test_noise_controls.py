import numpy as np

import sdewidgets as sw
from sdewidgets.experiment.noise_sources import noise_parameters, silenced
from tests.widgets.probes import curves, inside, labelled, text, voles


def test_muted_noise_gives_the_noise_free_path_and_changes_the_proof(experiment):
    experiment.set(sigma=2)
    explorer = sw.Explorer(experiment)
    gauge = inside(explorer, sw.ThresholdGauge)[0]
    assert gauge.verdict == "extinct"
    labelled(explorer, "noise-free path").value = True
    labelled(explorer, "White noise").value = False
    np.testing.assert_allclose(curves(explorer)[2][0], experiment.run["x"][0], rtol=1e-6)
    assert gauge.verdict == "persistent"


def test_no_proof_is_claimed_when_muted_noise_has_no_parameter():
    model = voles(states={"x": sw.Species("r - k*x", noise="sigma + 0.1")})
    assert silenced(model, ["white"]) is None
    gauge = sw.ThresholdGauge(sw.Experiment(model, muted=["white"]), measure=False)
    assert gauge.verdict == "undecided"
    assert "switched off" in text(gauge)


def test_noise_is_found_and_grouped():
    found = noise_parameters(sw.models.grassland_competition())
    assert {kind: set(names) for kind, names in found.items()} == {
        "ou": {"sigma1", "sigma2", "beta1", "beta2"},
        "jumps": {"nu", "gamma1", "gamma2"},
    }
