import math
import re

import ipywidgets as ipw
import numpy as np
import pytest
from scipy import stats

import sdewidgets as sw
from sdewidgets.widgets.views.first_passage import Passages
from tests.widgets.probes import inside, labelled, marks, text


def test_a_pure_death_process_ends_at_the_last_of_its_exponential_lives():
    count, model = 2000, sw.models.births_and_deaths().with_params(b=0, d=1)
    experiment = sw.Experiment(model, t_end=3, paths=count)
    view = sw.ExtinctionTimes(experiment)
    experiment.wait()

    def gone(t):
        return (1 - np.exp(-t)) ** 5

    bars, left = marks(view, 0)[0], marks(view, 1)[-1]
    assert stats.kstwo(count).sf(abs(left.y / 100 - 1 + gone(left.x)).max()) > 1e-3
    expected = np.diff(gone(bars.x[::2]))
    assert (abs(bars.y[1:-1:2] / 100 - expected) < 4 * np.sqrt(expected / count) + 1e-3).all()
    assert "mean time is unknown" in text(view)
    labelled(view, "follow for").value = 16
    experiment.wait()
    mean = float(re.search(r"Mean time ([\d.]+)", text(view))[1])
    lives = 1 / np.arange(1, 6)
    assert mean == pytest.approx(lives.sum(), abs=4 * math.sqrt((lives**2).sum() / count))
    assert experiment.t_end == 3
    experiment.close()


def test_a_declining_species_falls_at_inverse_gaussian_times():
    count, model = 2000, sw.models.logistic().with_params(r=-0.375, k=0, sigma=0.5)
    experiment = sw.Experiment(model.with_initial(x=1), t_end=20, paths=count)
    view = sw.ExtinctionTimes(experiment, below=0.01, log=True)
    experiment.wait()
    # Looking only at steps moves the level by 0.5826 σ √dt (Broadie, Glasserman and Kou 1997).
    depth = math.log(100) + 0.5826 * 0.5 * 0.1
    shape = (depth / 0.5) ** 2
    law, left = stats.invgauss(depth / 0.5 / shape, scale=shape), marks(view, 1)[-1]
    assert stats.kstwo(count).sf(abs(10**left.y / 100 - law.sf(left.x)).max()) > 1e-3
    median = float(re.search(r"Median time ([\d.]+)", text(view))[1])
    assert median == pytest.approx(law.median(), abs=2 / law.pdf(law.median()) / math.sqrt(count))
    experiment.close()


def test_the_medians_interval_covers_the_truth_although_late_times_are_unknown():
    times = np.sort(np.random.default_rng(1).exponential(size=(2000, 100)))
    found = np.array([Passages(np.where(t < 0.9, t, np.inf), 0, 0.9).median() for t in times])
    covered = (found[:, 1] <= math.log(2)) & (math.log(2) <= found[:, 2])
    assert covered.mean() == pytest.approx(0.95, abs=4 * math.sqrt(0.95 * 0.05 / 2000))


def test_it_says_why_there_is_nothing_to_count(experiment):
    view = sw.ExtinctionTimes(experiment, below=0)
    box = inside(view, ipw.FloatText)[0]
    for level, words in ((0, "never reaches it"), (1e-9, "for longer"), (5, "starts at or")):
        box.value = level
        experiment.wait()
        assert words in text(view)
    box.value = -1
    assert "threshold" in experiment.status.text


def test_a_pinned_run_is_timed_at_the_same_level(experiment):
    view = sw.ExtinctionTimes(experiment, below=0.6)
    experiment.pin()
    experiment.set(k=1)
    experiment.wait()
    *_, pinned, now = marks(view, 1)
    times = experiment.pinned.first_passage("x", below=0.6)
    assert pinned.y[-1] == pytest.approx(100 * (times > pinned.x[-1]).mean())
    assert pinned.y.mean() > now.y.mean()


def test_what_starts_empty_is_left_out():
    view = sw.ExtinctionTimes(sw.Experiment(sw.models.seir(), t_end=1, paths=2))
    assert view.species == ("S", "I")
    view.close()
