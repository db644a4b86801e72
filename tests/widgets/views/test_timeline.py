import ipywidgets as ipw
import numpy as np

import sdewidgets as sw
from sdewidgets.widgets.views.timeline.editors import painted
from sdewidgets.widgets.views.timeline.regime_timeline import occupation
from tests.widgets.probes import control, inside, labelled, text, voles


def test_painting_lays_one_regime_over_others():
    schedule = [(0, "a"), (4, "b"), (6, "a")]
    assert painted(schedule, 5, 2, "c", 10) == [(0, "a"), (2, "c"), (5, "b"), (6, "a")]
    assert painted(schedule, 3, 7, "a", 10) == [(0, "a")]
    assert painted(schedule, -1, 11, "b", 10) == [(0, "b")]
    times, regimes = np.array([0, 4, 6, 12]), np.array([0, 1, 0, 1])
    assert occupation(times, regimes, 10, 2).tolist() == [0.8, 0.2]


def test_a_painted_schedule_drives_the_run_and_the_gauge_says_so(experiment):
    timeline, gauge = sw.RegimeTimeline(experiment, paint=True), sw.ThresholdGauge(experiment)
    labelled(timeline, "or from").value, labelled(timeline, "to").value = 2, 8
    labelled(timeline, "Apply").click()
    run = experiment.run
    assert (run.regime[:, (run.t > 2.01) & (run.t < 7.99)] == 1).all()
    assert "painted schedule" in text(gauge)
    labelled(timeline, "Switch at random").click()
    assert experiment.schedule is None


def test_editing_a_rate_keeps_a_generator(experiment):
    timeline = sw.RegimeTimeline(experiment)
    labelled(timeline, "Rates").value = True
    inside(inside(timeline, ipw.GridBox)[0], ipw.FloatText)[0].value = 6
    assert experiment.model.generator.tolist() == [[-6, 6], [2, -2]]
    assert "long run 75%" in text(timeline)


def test_a_rate_that_is_a_parameter_sets_it_and_any_other_formula_is_only_shown():
    parameters = {"r": 1, "k": 1, "sigma": 0.3, "q12": 1, "q21": 2}
    switching = [["-q12", "q12"], ["q21 + k", "-(q21 + k)"]]
    experiment = sw.Experiment(voles(parameters=parameters, switching=switching), paths=1)
    timeline = sw.RegimeTimeline(experiment)
    labelled(timeline, "Rates").value = True
    labelled(timeline, "rate from wet to dry").value = 4
    assert experiment.model.switching[0][1] == "q12"
    assert experiment.model.values["q12"][0] == 4
    control(timeline, "switching_speed").main.box.value = 10
    labelled(timeline, "rate from wet to dry").value = 3
    assert (experiment.model.values["q12"][0], experiment.model.generator[0, 1]) == (3, 30)
    assert labelled(timeline, "rate from dry to wet").disabled
    assert "q21 + k" in text(timeline)
    experiment.close()
