"""Every entry is complete, and fit to be shown, saved and moved about with sliders."""

import pickle
import warnings

import numpy as np
import pytest

import sdewidgets as sw
from tests.catalogue.expected import build, each_paper

each_model = pytest.mark.parametrize("name", sw.models.CATALOGUE)
every_scenario = pytest.mark.parametrize(
    ("name", "scenario"),
    [(name, s) for name, entry in sw.models.CATALOGUE.items() for s in entry.scenarios],
)


@each_model
def test_no_argument_gives_the_first_scenario(name):
    entry = getattr(sw.models, name)
    assert entry is sw.models.CATALOGUE[name]
    assert entry() == entry(entry.scenarios[0])
    assert all(s in repr(entry) and s in entry.__doc__ for s in entry.scenarios)


def test_a_misspelt_scenario_gets_a_suggestion():
    with pytest.raises(ValueError, match="x-extinct"):
        sw.models.refuge_habitat("x_extinct")


@each_model
def test_everything_is_put_in_words(name):
    model = build(name)
    assert model.description and model.featured
    assert bool(model.citation) == bool(model.notes) == (name != "logistic")
    labels = [model.label(n) for n in (*model.states, *model.parameters)]
    assert len(set(labels)) == len(labels)
    assert set(labels).isdisjoint([*model.states, *model.parameters])
    assert all(c.meaning and c.source for c in model.criteria.values())
    assert all(h.meaning for h in model.hypotheses)
    assert all(s.description for s in model.scenarios.values())
    assert tuple(model.states)[: len(model.species)] == model.species


@every_scenario
def test_every_value_is_within_its_slider(name, scenario):
    model = build(name, scenario)
    for parameter, values in model.values.items():
        low, high = model.parameters[parameter].range
        assert low <= values.min() <= values.max() <= high, parameter


@every_scenario
def test_saving_and_pickling_lose_nothing(name, scenario, tmp_path):
    model = build(name, scenario)
    model.save(tmp_path / "model.json")
    loaded = sw.load(tmp_path / "model.json")
    assert loaded == model == pickle.loads(pickle.dumps(model))
    assert str(sw.thresholds(loaded)) == str(sw.thresholds(model))
    assert loaded.with_scenario(sw.models.CATALOGUE[name].scenarios[0]) == build(name)


@every_scenario
def test_a_scenario_opens_without_a_warning(name, scenario):
    model = build(name, scenario)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        run = sw.simulate(model, model.t_end, dt=model.dt, paths=100)
    assert all(np.isfinite(run[state]).all() for state in model.states)


@each_paper
def test_one_slider_can_prove_each_species_extinct(name):
    model = build(name)
    reports = [
        sw.thresholds(model.with_params(**{n: end}))
        for n, parameter in model.parameters.items()
        for end in parameter.range
    ]
    for x in model.species:
        assert "extinct" in {report.verdict(x) for report in reports}, x
