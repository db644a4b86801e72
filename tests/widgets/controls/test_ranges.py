"""A slider's range suits its value, and a control never keeps or shows a value that is not one."""

import math

import pytest

import sdewidgets as sw
from sdewidgets.experiment import Sliders
from sdewidgets.widgets.controls.parameter_slider import ParameterSlider
from sdewidgets.widgets.controls.run_settings import RunSettings
from tests.widgets.probes import labelled, slide, text

COUNTS = sw.Census([2000, 2001, 2002, 2003], {"x": [280, 310, 295, 305]})


def values(view, name):
    return view.experiment.model.values[name].tolist()


def logistic_slider(name, census=None):
    experiment = sw.Experiment(sw.models.logistic(), paths=2, census=census)
    experiment.run  # noqa: B018  (compile now, so that controls answer at once)
    return ParameterSlider(experiment, name)


def test_a_factor_does_not_take_a_fraction_beyond_its_range():
    model = sw.models.refuge_habitat()
    top = ParameterSlider(model, "f*").main.slider.max * model.values["f"].max()
    assert 0.9 < top <= model.parameters["f"].range[1] == 1


@pytest.mark.parametrize(
    ("census", "name", "value"),
    [(None, "k", 0.0025), (None, "k", 3e-9), (COUNTS, "k", 0.04), (COUNTS, "r", -0.06)],
)
def test_a_small_value_gets_steps_of_a_few_per_cent(census, name, value):
    control = logistic_slider(name, census)
    control.experiment.set({name: value})
    slider = control.main.slider
    slide(control, name, round(slider.value + slider.step, 7))
    assert 0 < (values(control, name)[0] - value) / abs(value) < 0.1


def test_a_handle_at_rest_at_an_end_reaches_finer_and_then_wider_ranges():
    control = logistic_slider("k", COUNTS)
    slider = control.main.slider
    slide(control, "k", slider.min)
    assert (values(control, "k"), slider.max) == ([0.05], 3)
    control.experiment.wait()
    assert (slider.min, slider.max) == (0, 0.2)
    for _ in range(2):
        slide(control, "k", slider.max)
        control.experiment.wait()
    assert slider.max == 3


def test_without_a_census_a_drag_never_changes_the_declared_range():
    control = logistic_slider("sigma")
    slide(control, "sigma", control.main.slider.step)
    control.experiment.wait()
    assert control.main.slider.max == 2.5


@pytest.mark.parametrize(("span", "step"), [((1, 300), 1), ((0, 3), 1), ((3, 1999), 10)])
def test_whole_numbers_step_by_one_and_both_ends_are_accepted(span, step):
    control = ParameterSlider(Sliders.of({"n": sw.Parameter(3, range=span)}), "n", whole=True)
    slider = control.main.slider
    assert slider.step == step
    for position, end in zip((slider.max, slider.min), span[::-1], strict=True):
        slide(control, "n", position)
        assert (values(control, "n"), control.experiment.status.kind) == ([end], "ready")
    control.main.box.value = span[0] + 1.8
    assert values(control, "n") == [span[0] + 2] == [control.main.box.value]


def test_a_value_outside_a_sketchs_range_is_not_kept_and_does_not_stretch_the_slider():
    control = ParameterSlider(Sliders.of({"T": sw.Parameter(25, range=(1, 100))}), "T")
    control.main.box.value = 1000
    assert "between 1 and 100" in text(control)
    assert (values(control, "T"), control.main.box.value) == ([25], 25)
    assert control.main.slider.max == 100


@pytest.mark.parametrize(
    ("label", "name", "typed"), [("step", "dt", -1), ("paths", "paths", 10**9)]
)
def test_a_setting_that_is_refused_or_cannot_be_simulated_goes_back(experiment, label, name, typed):
    settings, before = RunSettings(experiment), getattr(experiment, name)
    labelled(settings, label).value = typed
    experiment.wait()
    assert experiment.status.kind == "error"
    assert getattr(experiment, name) == labelled(settings, label).value == before


def test_unequal_regimes_show_their_range_and_no_single_value(experiment):
    control = ParameterSlider(experiment, "r", unfold=False)
    box = control.main.box
    assert math.isnan(box.value) and box.get_state("value") == {"value": ""}
    assert "−0.2 to 0.8" in text(control)
    box.value = 0.3  # their mean
    assert (values(control, "r"), box.value) == ([0.3, 0.3], 0.3)
    assert "0.8" not in text(control)
