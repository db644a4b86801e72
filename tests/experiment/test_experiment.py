import json
import threading

import numpy as np
import pytest

import sdewidgets as sw
from sdewidgets.experiment import setup, store
from tests.widgets.probes import control, curves, labelled, text, voles


@pytest.fixture
def simulations(monkeypatch):
    calls, integrate = [], setup.integrate

    def counted(model, *args, **options):
        calls.append(model)
        return integrate(model, *args, **options)

    monkeypatch.setattr(setup, "integrate", counted)
    return calls


def test_the_run_is_that_of_simulate_straight_after_a_change(experiment):
    experiment.set(sigma=1, x=2, seed=4)
    model = voles().with_params(sigma=1).with_initial(x=2)
    expected = sw.simulate(model, 10, dt=0.05, paths=16, seed=4)
    np.testing.assert_array_equal(experiment.run["x"], expected["x"])


def test_keys_reach_one_regime_or_scale_the_starting_values(experiment):
    experiment.set({"r*": 0})
    experiment.set({"r*": 2, "sigma[dry]": 1, "switching_speed": 10})
    experiment.set({"switching_speed": 3})
    assert experiment.model.values["r"].tolist() == [1.6, -0.4]
    assert experiment.model.values["sigma"].tolist() == [0.3, 1]
    assert experiment.model.generator.tolist() == [[-3, 3], [6, -6]]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"sigam": 1}, "sigma"),
        ({"sigma": 1, "dt": -1}, "dt"),
        ({"x": -1}, "x"),
        ({"muted": "pink"}, "white"),
        ({"schedule": [(0, "damp")]}, "damp"),
        ({"schedule": 3}, "pairs"),
        ({"switching_speed": 0}, "above zero"),
        ({"model": sw.Model("Other", {"n": sw.Species("1 - n")})}, "its own"),
    ],
)
def test_bad_input_raises_and_changes_nothing(experiment, change, cause):
    before = experiment.setup
    with pytest.raises(ValueError, match=cause):
        experiment.set(change)
    assert experiment.setup is before


def test_a_catalogue_entry_that_was_not_called_is_explained():
    with pytest.raises(ValueError, match="Call it"):
        sw.Explorer(sw.models.logistic)


def test_traits_can_be_set_and_observed(experiment):
    seen = []
    experiment.observe(seen.append, ["run", "seed", "model"])
    experiment.seed = 5
    assert {change["name"] for change in seen} == {"run", "seed"}
    assert seen[0]["new"] is experiment.run
    assert experiment.run.settings.seed == 5


def test_one_change_is_one_simulation_however_many_views(experiment, simulations):
    explorer, _, _ = sw.Explorer(experiment), sw.Paths(experiment), sw.NoiseControls(experiment)
    control(explorer, "sigma").main.slider.value = 1.0
    experiment.set(sigma=1.0)
    experiment.set(sigma=1.5, k=1)
    assert [model.values["sigma"][0] for model in simulations] == [1.0, 1.5]


def test_a_slow_run_frees_the_control_and_the_newest_change_wins(experiment, monkeypatch):
    explorer = sw.Explorer(experiment, controls=["sigma"], views=["paths"])
    entered, release, finished = threading.Event(), threading.Event(), []

    def held(wanted, watch):
        entered.set()
        release.wait(60)
        watch(0.5)
        finished.append(wanted.model.values["sigma"][0])
        return setup.simulate_setup(wanted)

    monkeypatch.setattr(store, "is_compiled", lambda *_: False)
    monkeypatch.setattr(store, "simulate_setup", held)
    for value in (0.5, 0.7, 0.9, 1.1):
        control(explorer, "sigma").main.slider.value = value
        assert entered.wait(60)
    assert experiment.status.kind == "busy"
    assert "sw-stale" in explorer._dom_classes
    release.set()
    experiment.wait()
    assert finished == [1.1]
    assert experiment.outcome.run.model.values["sigma"][0] == 1.1
    assert "sw-stale" not in explorer._dom_classes


@pytest.mark.parametrize(("box", "bad", "good"), [("step", -1, 0.02), ("paths", 10**9, 8)])
def test_an_error_from_a_control_is_shown_and_the_next_value_recovers(experiment, box, bad, good):
    explorer = sw.Explorer(experiment, controls=["dt", "paths"], views=["paths"])
    alone = sw.Paths(experiment)
    before = curves(alone)[1].copy()
    labelled(explorer, box).value = bad
    experiment.wait()
    assert experiment.status.kind == "error"
    assert "last valid" in text(alone)
    assert "sw-stale" in alone._dom_classes
    np.testing.assert_array_equal(curves(alone)[1], before)
    labelled(explorer, box).value = good
    experiment.wait()
    assert "last valid" not in text(alone)
    assert not np.array_equal(curves(alone)[1], before)


def test_a_saved_experiment_gives_the_same_run(experiment, tmp_path):
    experiment.set(sigma=0.7, seed=9, schedule=[(0, "dry"), (3, 0)], method="milstein")
    experiment.save(tmp_path / "mine.json")
    loaded = sw.load(tmp_path / "mine.json")
    assert loaded.setup == experiment.setup
    np.testing.assert_array_equal(loaded.run["x"], experiment.run["x"])


@pytest.mark.parametrize("settings", [None, {"sead": 1}, {"muted": [[]]}, {"schedule": [[0]]}])
def test_a_damaged_experiment_is_refused(experiment, settings):
    data = json.loads(json.dumps(experiment.to_dict()))
    with pytest.raises(ValueError, match=r"setting|muted|schedule"):
        sw.Experiment.from_dict({**data, "settings": settings})


def run_code(experiment):
    names = {}
    exec(experiment.code(), names)
    return names["run"]


def test_code_reproduces_a_users_model_whatever_its_text():
    model = voles(name='"""\nraise SystemExit', regimes=["it's", "a\\"])
    experiment = sw.Experiment(model, 5, paths=4, schedule=[(0, "it's"), (2, "a\\")], seed=3)
    np.testing.assert_array_equal(run_code(experiment)["x"], experiment.run["x"])


def test_code_for_a_published_model_is_short_and_reproduces_it():
    experiment = sw.Experiment(sw.models.refuge_habitat("x-extinct"), 5, paths=4)
    experiment.set({"sigma2*": 7, "switching_speed": 0.3}, f=0.2, z=3, seed=2)
    assert "sw.models.refuge_habitat('x-extinct')" in experiment.code()
    for muted in ((), ("white",)):
        experiment.muted = muted
        np.testing.assert_array_equal(run_code(experiment)["z"], experiment.run["z"])
