import base64
import io
import re
import threading
from xml.etree import ElementTree

import bqplot as bq
import ipywidgets as ipw
import numpy as np
import pandas as pd
import pytest

import sdewidgets as sw
from sdewidgets.experiment.noise_sources import noise_parameters, silenced
from sdewidgets.widgets.controls.sliders import ParameterSlider
from sdewidgets.widgets.views.timeline.schedule import painted, shares
from tests.widgets.probes import control, curves, inside, labelled, text, voles

VIEWS = [sw.Explorer, sw.Paths, sw.RegimeTimeline, sw.NoiseControls, sw.ThresholdGauge]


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
    assert inside(paths, bq.Figure)[0].marks[1].x[-1] == pytest.approx(5)


def test_a_pinned_run_stays_while_the_experiment_moves(experiment):
    explorer = sw.Explorer(experiment)
    before = curves(explorer)[1].copy()
    labelled(explorer, "Pin this run").value = True
    experiment.set(sigma=2)
    np.testing.assert_array_equal(curves(explorer)[2], before)
    labelled(explorer, "Pin this run").value = False
    assert len(curves(explorer)) == 2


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


def test_a_value_beyond_the_range_widens_the_slider_and_is_kept(experiment):
    slider = ParameterSlider(experiment, "sigma").main
    experiment.set(sigma=7.123456)
    assert slider.slider.max > 7.123456
    slider.slider.value += 1e-13  # as the browser echoes a position
    assert experiment.model.values["sigma"][0] == 7.123456
    slider.box.value = -3
    assert slider.slider.min < -3
    assert experiment.model.values["sigma"][0] == -3


def test_unequal_regimes_unfold_and_move_alone(experiment):
    ParameterSlider(experiment, "r").by_regime[1].slider.value = 0.5
    assert experiment.model.values["r"].tolist() == [0.8, 0.5]


def test_the_gauge_measures_the_exact_rate(experiment):
    gauge = sw.ThresholdGauge(experiment)
    experiment.set(sigma=1.5)
    experiment.wait()
    exact = 2 / 3 * 0.8 - 1 / 3 * 0.2 - 1.5**2 / 2
    assert abs(gauge.rate.value - exact) < 4 * gauge.rate.stderr
    assert "cannot recover" in text(gauge)
    assert "dry (33%): −1.3" in text(gauge)
    assert "disagree" not in text(gauge)


def test_the_gauge_says_when_a_false_criterion_meets_the_measurement():
    wrong = voles(criteria={"growth": "mean(r)"}).with_params(sigma=2)
    gauge = sw.ThresholdGauge(wrong)
    gauge.experiment.wait()
    assert gauge.verdict == "persistent"
    assert "disagree" in text(gauge)


def test_painting_lays_one_regime_over_others():
    schedule = [(0, "a"), (4, "b"), (6, "a")]
    assert painted(schedule, 5, 2, "c", 10) == [(0, "a"), (2, "c"), (5, "b"), (6, "a")]
    assert painted(schedule, 3, 7, "a", 10) == [(0, "a")]
    assert painted(schedule, -1, 11, "b", 10) == [(0, "b")]
    assert shares(np.array([0, 4, 6, 12]), np.array([0, 1, 0, 1]), 10, 2).tolist() == [0.8, 0.2]


def test_a_painted_schedule_drives_the_run_and_the_gauge_says_so(experiment):
    timeline, gauge = sw.RegimeTimeline(experiment, paint=True), sw.ThresholdGauge(experiment)
    labelled(timeline, "or from").value, labelled(timeline, "to").value = 2, 8
    labelled(timeline, "Apply").click()
    run = experiment.run
    assert (run.regime[:, (run.t > 2.01) & (run.t < 7.99)] == 1).all()
    assert "painted schedule" in text(gauge)
    labelled(timeline, "Back to chance").click()
    assert experiment.schedule is None


def test_editing_a_rate_keeps_a_generator(experiment):
    timeline = sw.RegimeTimeline(experiment)
    labelled(timeline, "Rates").value = True
    inside(inside(timeline, ipw.GridBox)[0], ipw.FloatText)[0].value = 6
    assert experiment.model.generator.tolist() == [[-6, 6], [2, -2]]
    assert "long run 75%" in text(timeline)


def test_reset_returns_to_the_chosen_scenario():
    explorer = sw.Explorer(sw.models.refuge_habitat(), paths=4)
    labelled(explorer, "Scenario").value = "x-extinct"
    control(explorer, "sigma1").main.slider.value = 0.1
    labelled(explorer, "Reset").click()
    assert explorer.experiment.model == sw.models.refuge_habitat("x-extinct")
    explorer.close()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"controls": ["sigam"]}, "sigma"),
        ({"views": ["path"]}, "'paths'"),
        ({"species": ["y"]}, "y"),
        ({"tend": 5}, "t_end"),
    ],
)
def test_a_mistaken_explorer_names_the_cure(options, cause):
    with pytest.raises(ValueError, match=cause):
        sw.Explorer(voles(), **options)


def test_a_folded_panel_is_sent_nothing(experiment):
    explorer = sw.Explorer(experiment)
    tab = labelled(explorer, "Copy as code")
    tab.value = True
    code = explorer._folded["code"]
    tab.value = False
    experiment.set(seed=77)
    assert "seed=77" not in text(code)
    tab.value = True
    assert "seed=77" in text(code)


def test_exported_data_is_the_run_and_holds_no_formula():
    explorer = sw.Explorer(voles(regimes=["=1+1", "dry"]), t_end=2, paths=3)
    explorer.experiment.wait()
    labelled(explorer, "Export").value = True
    labelled(explorer, "Data (CSV)").click()
    data = base64.b64decode(re.search('base64,([^"]*)', text(explorer))[1]).decode()
    assert ",=1+1" not in data
    np.testing.assert_allclose(
        pd.read_csv(io.StringIO(data))["x"], explorer.experiment.run["x"].ravel()
    )
    explorer.close()


@pytest.mark.parametrize("view", VIEWS)
def test_a_view_has_a_short_repr_and_a_still_in_which_text_stays_text(view):
    markup = "<img src=x>&$a$"
    states = {"x": sw.Species("r - k*x", noise="sigma", label=markup)}
    shown = view(voles(name=markup, states=states, regimes=[markup, "dry"]))
    shown.experiment.wait()
    bundle = shown._repr_mimebundle_()
    assert bundle["text/plain"] == f"{view.__name__}({markup!r})"
    picture = ElementTree.fromstring(bundle["image/svg+xml"])
    assert not [node for node in picture.iter() if node.tag.endswith("img")]
    assert len(list(picture.iter())) > 3
    assert "<img" not in text(shown)
    shown.close()


def test_close_frees_every_widget_and_thread(experiment):
    registry = ipw.widgets.widget._instances
    before = set(registry)
    explorer = sw.Explorer(experiment)
    for toggle in inside(explorer, ipw.ToggleButton):
        toggle.value = True
    job = inside(explorer, sw.ThresholdGauge)[0]._job
    explorer.close()
    assert [registry[key] for key in set(registry) - before] == []
    assert job.finished.wait(60)
    assert experiment._views == []
    for thread in threading.enumerate():
        if thread.name.startswith("sdewidgets-estimates"):
            thread.join(60)
            assert not thread.is_alive()


@pytest.mark.parametrize(
    "model",
    [
        sw.Model("No species", {"w": sw.Variable("-w", noise=1)}),
        sw.Model("No parameters", {"x": sw.Species("1 - x")}),
        voles(switching=[[-1, 1], [0, 0]]),
        voles(criteria=None, extinct=None, persistent=None),
    ],
    ids=["no species", "no parameters", "absorbing regime", "no criteria"],
)
def test_an_unusual_model_gets_a_whole_explorer(model):
    explorer = sw.Explorer(model, t_end=2, paths=1)
    explorer.experiment.wait()
    assert explorer.experiment.status.kind == "ready"
    assert np.isfinite(curves(explorer)[1]).all()
    ElementTree.fromstring(explorer.to_svg())
    explorer.close()


def test_a_gauge_writes_a_name_alike_in_its_title_and_its_sentence():
    gauge = sw.ThresholdGauge(sw.models.delay_food_chain(), "x1", measure=False)
    assert text(gauge).count("x₁") >= 2
    assert not re.search(r"\bx1\b(?!=)", text(gauge))
    gauge.close()


def test_a_gauge_without_criteria_says_so():
    model = sw.Model("Pair", {"x": sw.Species("1 - x - y"), "y": sw.Species("x - 0.3")})
    gauge = sw.ThresholdGauge(model, measure=False)
    assert sw.thresholds(model).reason("x") in gauge.children[0].value
    gauge.close()


@pytest.mark.parametrize(("formula", "bars"), [("mean(r)", True), ("max(mean(r), 0) - 0.1", False)])
def test_a_gauge_shows_only_bars_that_average_to_its_needle(formula, bars):
    model = sw.Model(
        "m",
        {"x": sw.Species("r - x")},
        {"r": [1, -0.5]},
        switching=[[-1, 1], [1, -1]],
        criteria={"c": formula},
        extinct={"x": "c < 0"},
    )
    gauge = sw.ThresholdGauge(model, measure=False)
    assert ("B (50%)" in gauge.children[0].value) == bars
    gauge.close()
