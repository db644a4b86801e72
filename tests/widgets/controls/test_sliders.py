import math
from xml.etree import ElementTree

import ipywidgets as ipw
import pytest

import sdewidgets as sw
from sdewidgets.widgets.controls.parameter_slider import ParameterSlider
from sdewidgets.widgets.controls.slider import Slider
from tests.widgets.probes import control, inside, labelled, slide, text, voles


def test_a_value_beyond_the_range_widens_the_slider_and_is_kept(experiment):
    slider = ParameterSlider(experiment, "sigma").main
    experiment.set(sigma=7.123456)
    assert slider.slider.max > 7.123456
    slider.slider.value += 1e-13  # as the browser echoes a position
    assert experiment.model.values["sigma"][0] == 7.123456
    slider.box.value = -3
    assert slider.slider.min < -3
    assert experiment.model.values["sigma"][0] == -3


def test_a_logarithmic_slider_stands_on_a_step_so_that_the_browser_does_not_move_it(experiment):
    row = Slider(ParameterSlider(experiment, "sigma"), "", (0.0025, 25), print, log=True)
    row.show(1.5)
    steps = (math.log10(row.slider.value) - row.slider.min) / row.slider.step
    assert steps == pytest.approx(round(steps))


def test_unequal_regimes_unfold_and_move_alone(experiment):
    ParameterSlider(experiment, "r").by_regime[1].slider.value = 0.5
    assert experiment.model.values["r"].tolist() == [0.8, 0.5]


def test_parameter_controls_hold_all_that_noise_controls_do_not():
    experiment = sw.Experiment(sw.models.delay_food_chain(), t_end=1, paths=1)
    model, others = experiment.model, sw.ParameterControls(experiment)
    sliders = inside(others, ParameterSlider) + inside(
        sw.NoiseControls(experiment), ParameterSlider
    )
    assert sorted(slider.key for slider in sliders) == sorted([*model.parameters, *model.states])
    assert "Delays" in text(others)
    control(others, "tau").main.box.value = 0.5
    control(others, "x2").main.box.value = 3
    assert experiment.model.values["tau"][0] == 0.5
    assert experiment.run["x2"][0, 0] == 3
    experiment.close()


@pytest.mark.parametrize("value", [4.8e-10, -4.8e-10, 4.8e-200, 4.8, 4.8e9, 4.8e200])
def test_an_arrow_key_takes_a_small_step_at_any_scale(value):
    model = voles(parameters={"r": 1, "k": 1, "sigma": 0, "beta": value})
    controls = sw.ParameterControls(model, "beta")
    slider = control(controls, "beta").main.slider
    slide(controls, "beta", round(slider.value + slider.step, 7))  # as the browser rounds it
    assert 0 < (controls.experiment.model.values["beta"][0] - value) / abs(value) < 0.03
    controls.close()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [1.7e308, -1.7e308, 1e300, 1e10, -1e10, 1e-300, 5e-324])
def test_any_number_in_any_box_is_taken_or_refused_in_words(experiment, value, caplog):
    views = ["paths", "timeline", "phase", "histogram", "averages", "risk", "equations", "code"]
    explorer = sw.Explorer(experiment, controls=["noise", "parameters", "r*"], views=views)
    gauge = sw.ThresholdGauge(experiment, measure=False)
    labelled(explorer, "Rates").value = True
    for log in (False, True):
        for box in inside(explorer, ipw.Checkbox):
            box.value = log if box.description == "log scale" else box.value
        for box in inside(explorer, ipw.FloatText):
            box.value = value
            if experiment.status.kind != "busy":  # a billion switches take their time
                ElementTree.fromstring(explorer.to_svg() and gauge.to_svg())
            experiment.reset()
    assert [record.exc_info[1] for record in caplog.records] == []


def test_a_slider_is_warned_at_once_and_does_not_wait_for_the_advice():
    explorer = sw.Explorer(sw.models.logistic(), controls=["r"], views=["paths"], paths=4)
    control(explorer, "r").main.box.value = 300
    assert "is coarse" in text(explorer) and "Try dt=" not in text(explorer)
    explorer.experiment.wait()
    assert "Try dt=" in text(explorer)
    control(explorer, "r").main.box.value = 1
    assert explorer.experiment.status.kind == "ready"


def test_the_status_line_gives_the_advice_for_the_screen():
    explorer = sw.Explorer(voles().with_params(r=5, k=-5), t_end=10, paths=4, views=["paths"])
    explorer.experiment.wait()
    [failed] = [each for each in explorer.experiment.run.findings if each.kind == "failed_paths"]
    assert failed.for_screen != failed.for_code
    assert failed.for_screen in explorer.experiment.status.text.splitlines()
    explorer.close()
