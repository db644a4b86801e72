import bqplot as bq
import numpy as np
import pytest

import sdewidgets as sw
from sdewidgets.widgets.views.averages import running_average
from tests.widgets.probes import inside, marks, text, voles


def test_each_bound_is_drawn_against_the_average_of_its_own_power():
    bounds = {"x": [sw.Bound(lower=0.1, power=2), sw.Bound(upper=3, power=0.5)]}
    experiment = sw.Experiment(voles(bounds=bounds), t_end=10, paths=9)
    run, view = experiment.run, sw.TimeAverages(experiment)
    for chart, (power, bound) in enumerate([(2, 0.1), (0.5, 3)]):
        *_, median, line = marks(view, chart)
        assert median.y[-1] == pytest.approx(
            np.median(run.time_average("x", power=power)), rel=0.01
        )
        assert line.y == pytest.approx(bound)
    assert "x² is at least 0.1" in text(view)
    experiment.set(sigma=3)
    assert len(inside(view, bq.Figure)) == 1
    assert "of x is 0." in text(view)
    experiment.close()


def test_a_power_is_summed_over_every_step_when_saves_are_few():
    run = sw.simulate(voles(), 10, saves=3)
    np.testing.assert_array_equal(running_average(run, "x", 2), run.running_average("x", 2))


def test_nothing_is_called_proved_of_a_painted_schedule():
    model = voles(bounds={"x": sw.Bound(lower="growth/0.5", upper="growth/0.5")})
    averages = sw.TimeAverages(model)
    averages.experiment.wait()
    assert "Proved: " in text(averages)
    averages.experiment.schedule = [(0, "dry")]
    assert "Proved: " not in text(averages) + averages.to_svg()
    assert "Proved for the random chain, not for this schedule" in text(averages)
