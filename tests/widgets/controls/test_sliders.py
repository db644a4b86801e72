import sdewidgets as sw
from sdewidgets.widgets.controls.parameter_slider import ParameterSlider
from tests.widgets.probes import control, inside, text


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


def test_parameter_controls_hold_all_that_noise_controls_do_not():
    experiment = sw.Experiment(sw.models.delay_food_chain(), t_end=1, paths=1)
    model, others = experiment.model, sw.ParameterControls(experiment)
    sliders = inside(others, ParameterSlider) + inside(
        sw.NoiseControls(experiment), ParameterSlider
    )
    assert sorted(slider.key for slider in sliders) == sorted([*model.parameters, *model.states])
    assert "Lags" in text(others)
    control(others, "tau").main.box.value = 0.5
    control(others, "x2").main.box.value = 3
    assert experiment.model.values["tau"][0] == 0.5
    assert experiment.run["x2"][0, 0] == 3
    experiment.close()
