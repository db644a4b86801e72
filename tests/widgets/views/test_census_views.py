import json
import pickle

import bqplot as bq
import numpy as np
import pytest

import sdewidgets as sw
from sdewidgets.jupyter.widgets import open_widgets
from tests.widgets.probes import inside, labelled, marks, slide, text, voles

YEARS = np.arange(1990, 2021)


def growth():
    return sw.Model("Cranes", {"x": sw.Species("r", noise="sigma")}, {"r": 0.2, "sigma": 0.3})


@pytest.fixture(scope="module")
def census():
    steps = np.random.default_rng(1).normal(0.03, 0.15, len(YEARS))
    return sw.Census(YEARS, {"x": 20 * np.exp(steps.cumsum())}, time_label="year")


def exact_log_likelihood(census, r, sigma):
    x = census["x"]
    residuals = (np.diff(np.log(x)) - r + sigma**2 / 2) / sigma
    return np.sum(-(residuals**2) / 2 - np.log(sigma * x[1:] * np.sqrt(2 * np.pi)))


def test_the_counts_lie_on_calendar_time_and_the_likelihood_follows_a_slider(census):
    explorer = sw.Explorer(growth(), census=census, controls=["r", "sigma"], views=["paths"])
    experiment, figure = explorer.experiment, inside(explorer, bq.Figure)[0]
    experiment.wait()
    assert (experiment.t_end, experiment.model.start["x"]) == (30, census["x"][0])
    np.testing.assert_allclose(marks(explorer)[-1].y, census["x"], rtol=1e-6)
    assert figure.axes[0].tick_labels["10"] == "2000"
    assert [row[0] for row in figure.read(1 / 3, 0).rows][:2] == [
        "year: 2000",
        f"x, counted: {census['x'][10]:.3g}",
    ]
    slide(explorer, "r", 0.1)
    experiment.wait()
    assert explorer.score == pytest.approx(exact_log_likelihood(census, 0.1, 0.3), abs=0.01)
    assert f"−{round(-explorer.score, 1):g}" in text(explorer)
    explorer.close()


def test_the_fit_button_moves_the_ticked_sliders_to_the_maximum(census):
    explorer = sw.Explorer(growth(), census=census, controls=["r", "sigma"], views=["paths"])
    experiment, steps = explorer.experiment, np.diff(np.log(census["x"]))
    labelled(explorer, "σ").value = False
    labelled(explorer, "Fit").click()
    experiment.wait()
    assert experiment.model.values["sigma"][0] == 0.3
    assert experiment.model.values["r"][0] == pytest.approx(steps.mean() + 0.045, abs=1e-3)
    labelled(explorer, "σ").value = True
    labelled(explorer, "Fit").click()
    experiment.wait()
    assert experiment.model.values["sigma"][0] == pytest.approx(steps.std(), rel=0.01)
    assert explorer.score == pytest.approx(explorer.fit.log_likelihood, abs=0.01)
    assert explorer.fit.summary(for_screen=True).html() in text(explorer)
    experiment.set(r=0.5)
    assert explorer.fit.summary(for_screen=True).html() not in text(explorer)
    explorer.close()


def test_the_fit_button_is_disabled_while_a_task_forbids_it(census):
    task = sw.Challenge(
        sw.Experiment(growth(), census=census),
        "Fit by hand.",
        lambda e: e.model.values["r"][0] < 0.1,
        controls=["r"],
        forbid=["fit"],
    )
    task.experiment.wait()
    assert labelled(task, "Fit").disabled
    slide(task, "r", 0.05)
    task.experiment.wait()
    assert not labelled(task, "Fit").disabled
    task.close()


def test_a_likelihood_that_cannot_be_had_says_why(census):
    explorer = sw.Explorer(sw.Model("Calm", {"x": sw.Species("r")}, {"r": 0.1}), census=census)
    explorer.experiment.wait()
    assert explorer.score is None and "With no noise in the model" in text(explorer)
    assert "error=" not in text(explorer)
    labelled(explorer, "observation error").value = "lognormal"
    explorer.experiment.wait()
    assert np.isfinite(explorer.score) and "With no noise" not in text(explorer)
    explorer.close()


def test_the_timeline_shows_a_crash_as_the_bad_regime():
    model = voles(
        states={"x": sw.Species("r", noise="sigma")}, criteria={}, extinct={}, persistent={}
    )
    model = model.with_params(r=[0.1, -2], sigma=0.05).with_generator([[-0.1, 0.1], [0.5, -0.5]])
    logs = np.cumsum([0, 0.1, 0.1, 0.1, -2, -2, 0.1, 0.1, 0.1])
    census = sw.Census(range(9), {"x": np.exp(logs)})
    timeline = sw.RegimeTimeline(sw.Experiment(model, census=census))
    timeline.experiment.wait()
    likely = text(timeline).split("given all the counts")[1]
    assert (
        "M437.5 0.00H562.5v1.00" in likely.split("</svg>")[0].split("<path")[-1]
    )  # dry, at time 4
    timeline.close()


def test_an_experiment_saves_with_its_census_and_its_own_start(census, tmp_path):
    experiment = sw.Experiment(growth(), census=census, error="lognormal", error_size=0.2, paths=4)
    experiment.set(x=7, t_end=40)
    experiment.save(path := tmp_path / "cranes.json")
    assert json.loads(path.read_text())["format"] == 2
    for opened in (sw.load(path), pickle.loads(pickle.dumps(experiment))):
        assert opened.setup == experiment.setup and opened.census.time_label == "year"
        np.testing.assert_array_equal(opened.run["x"], experiment.run["x"])
    exec(experiment.code(), names := {})
    assert names["census"] == census
    experiment.census = None
    experiment.save(path)
    assert json.loads(path.read_text())["format"] == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"census": [1, 2]}, "read_census"),
        ({"census": sw.Census([0, 1], {"adults": [1, 2]})}, "counts={'x': 'adults'}"),
        ({"census": sw.Census([0], {"x": [1]})}, "two or more"),
        ({"error": "normal"}, "lognormal"),
        ({"error_size": 0.1}, "lognormal"),
        ({"free": ["r"]}, "census="),
    ],
)
def test_a_mistake_names_its_cure(options, cause):
    with pytest.raises(ValueError, match=cause):
        sw.Explorer(growth(), **options)


def test_a_forecast_shows_the_fits_own_risk_and_follows_its_controls(census):
    fit, before = sw.fit(growth(), census, ["r", "sigma"]), set(open_widgets())
    view = sw.Forecast(fit, below=30, within=20)
    assert view.risk.interval == fit.risk("x", below=30, within=20).interval
    assert f"by year 2040 is {view.risk.value:.0%}" in view._repr_mimebundle_()["image/svg+xml"]
    np.testing.assert_allclose(marks(view, 1)[-1].y, 100 * view.risk.values, rtol=1e-6)
    lower = view.risk.value
    view._level.box.value = 40
    view.experiment.wait()
    assert view.risk.below == 40 and view.risk.value > lower
    view._horizon.box.value = -1
    assert view.experiment.status.kind == "error" and view.risk.within == 20
    view.close()
    assert set(open_widgets()) <= before
    with pytest.raises(ValueError, match=r"sw\.fit"):
        sw.Forecast(growth())
