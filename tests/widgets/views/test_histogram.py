import numpy as np
import pytest
from scipy import integrate, stats

import sdewidgets as sw
from tests.widgets.probes import labelled, marks, text


def test_the_histogram_is_the_gamma_law_of_the_logistic():
    law = stats.gamma(a=7, scale=1 / 8)
    experiment = sw.Experiment(sw.models.logistic().with_params(r=1, k=1, sigma=0.5), paths=1000)
    view = sw.Histogram(experiment, after=40, bins=10, density=lambda x, model: law.pdf(x))
    experiment.wait()
    bars, _, formula = marks(view)
    edges, heights = bars.x[::2], bars.y[1:-1:2]
    expected = np.diff(law.cdf(edges))
    errors = np.sqrt(expected * (1 - expected) / 1000)
    assert (abs(heights * np.diff(edges) - expected) < 4 * errors + 1e-3).all()
    assert "drifting" not in text(view)
    labelled(view, "log scale").value = True
    for mark in (bars, formula):
        assert integrate.trapezoid(mark.y, mark.x) == pytest.approx(1, abs=0.011)
    experiment.close()


def test_the_histogram_says_when_there_is_no_long_run(experiment):
    view = sw.Histogram(experiment)
    experiment.set(r=-1)
    assert "Still drifting" in text(view)
