import math

import bqplot as bq
import ipywidgets as ipw
import numpy as np
import pytest

import sdewidgets as sw
from sdewidgets.analysis.grid import Lattice
from sdewidgets.widgets.views.survival_map import survey
from tests.analysis.estimated.stepped import CULLED, culled
from tests.widgets.probes import inside, labelled, text, voles


def click(view, x, y):
    """What the browser does: it adds a point to the dot's mark."""
    dot = inside(view, bq.Figure)[0].marks[0]
    with dot.hold_trait_notifications():
        dot.x, dot.y = [*dot.x, x], [*dot.y, y]
    return dot


def test_a_lattice_finds_a_disc_from_far_fewer_points_than_its_grid():
    def classify(u, v):
        return "in" if math.hypot(u - 0.45, v - 0.55) < 0.3 else "out"

    lattice = Lattice(classify)
    while len(lattice.grid) < 65:
        list(lattice.refine())
    assert len(lattice.known) < 65**2 / 5
    assert all(value == classify(i / 64, j / 64) for (i, j), value in np.ndenumerate(lattice.grid))
    pieces = np.array(list(lattice.outline("in")))
    np.testing.assert_allclose(np.linalg.norm(pieces - (0.45, 0.55), axis=2), 0.3, atol=2e-3)
    length = np.linalg.norm(pieces[:, 0] - pieces[:, 1], axis=1).sum()
    assert length == pytest.approx(0.6 * math.pi, rel=0.01)


def test_the_logistics_map_is_divided_by_the_parabola():
    view = sw.SurvivalMap(
        sw.models.logistic(), "sigma", "r", x_range=(0, 2), y_range=(0, 3), cells=16
    )
    view.experiment.wait()
    found = view._grids
    sigma, r = (np.array(found.edges).reshape(-1, 2) * (2, 3)).T
    np.testing.assert_allclose(r, sigma**2 / 2, atol=0.01)
    assert np.ptp(sigma) > 1.8
    sigma, r = np.meshgrid(np.linspace(0, 2, 17), np.linspace(0, 3, 17), indexing="ij")
    growth, stderr = r - sigma**2 / 2, sigma / math.sqrt(32 * 100)
    assert set(found.estimated[growth > 6 * stderr]) == {"recovers"}
    assert set(found.estimated[growth < -6 * stderr]) == {"cannot recover"}
    assert "proved extinct" in text(view)
    assert "simulated: recovers" in view.to_svg()
    view.close()


def test_a_map_of_a_brief_pulse_does_not_depend_on_its_date():
    experiment = sw.Experiment(culled(w=0.003).replace(t_end=5), paths=8)
    ranges = {"x_range": (0.2, 2.2), "y_range": (0.5, 0.505)}
    view = sw.SurvivalMap(experiment, "h", "date", cells=8, measure=False, **ranges)
    estimates = survey.Survey(view._survey.plane, 8, True)
    edge = (CULLED + 0.7 - 0.2) / 2  # where the rate is zero, as a fraction of the way across
    for up in (0, 0.25, 0.5, 0.75):
        assert estimates.outcome_at(math.floor(8 * edge) / 8, up) == "recovers"
        assert estimates.outcome_at(math.ceil(8 * edge) / 8, up) == "cannot recover"
    view.close()


def test_a_click_moves_the_experiment_and_keeps_the_map(experiment):
    view = sw.SurvivalMap(experiment, "r*", "switching_speed", cells=8, measure=False)
    experiment.wait()
    found = view._grids
    for factor in (1.37, 0, 0.5):
        dot = click(view, factor, 1)
    np.testing.assert_allclose(experiment.model.values["r"], [0.4, -0.1])
    np.testing.assert_allclose(experiment.model.generator, [[-10, 10], [20, -20]])
    assert (list(dot.x), list(dot.y)) == ([0.5], [1])
    assert view._grids is found


def test_another_change_drops_the_work_and_starts_again(experiment):
    view = sw.SurvivalMap(experiment, "r[wet]", "k", cells=8, measure=False)
    task = view.subscription._task
    experiment.set(sigma=2)
    assert task.state == "cancelled"
    experiment.wait()
    assert set(view._grids.proved.flat) == {"extinct"}


def test_a_hidden_map_stops_and_later_finishes(experiment):
    view = sw.SurvivalMap(experiment, cells=8, paths=4)
    view.set_active(False)
    experiment.wait()
    assert "Refining" in text(view)
    view.set_active(True)
    experiment.wait()
    assert "Refining" not in text(view)


def test_a_failure_is_shown_and_the_map_stops_spinning(experiment, monkeypatch):
    def fail(*args, **options):
        raise ValueError("No rate here.")

    monkeypatch.setattr(survey, "invasion_outcome", fail)
    view = sw.SurvivalMap(experiment, cells=8)
    experiment.wait()
    assert "No rate here." in text(view)
    assert "Refining" not in text(view)


def test_values_that_the_model_refuses_are_left_blank():
    states = {"x": sw.Species("r - x", jump="gamma")}
    model = sw.Model("Shocks", states, {"r": 1, "gamma": -0.5}, jumps=sw.Jumps(1), t_end=10)
    view = sw.SurvivalMap(model, "gamma", "r", x_range=(-2, 1), cells=8, measure=False)
    view.experiment.wait()
    assert set(view._grids.proved[0]) == {survey.REFUSED}
    assert set(view._grids.proved[-1]) == {"persistent"}
    click(view, -1.5, 1)
    assert view.experiment.status.kind == "error"
    assert view.experiment.model.values["gamma"][0] == -0.5
    view.close()


def test_menus_swap_the_axes_and_refuse_a_clash(experiment):
    view = sw.SurvivalMap(experiment, cells=8, measure=False)
    across, up = inside(view, ipw.Dropdown)
    assert (across.value, up.value) == ("sigma", "r*")
    across.value = "r*"
    assert up.value == "sigma"
    labelled(view, "vertical").value = "r[dry]"
    assert "same thing" in experiment.status.text
    up.value = "k"
    assert experiment.status.kind != "error"
    assert inside(view, bq.Figure)[0].axes[1].label == "k"


def test_the_map_says_when_the_experiment_is_not_on_it(experiment):
    view = sw.SurvivalMap(experiment, "r", "sigma", cells=8, measure=False)
    assert "differs between regimes" in text(view)
    experiment.set(r=0.5, sigma=5)
    assert "differs between regimes" not in text(view)
    assert "beyond" in text(view)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"x": "sigam"}, "sigma"),
        ({"x": "r", "y": "r[wet]"}, "same thing"),
        ({"x_range": (2, 1)}, "low below high"),
        ({"x": "switching_speed", "x_range": (0, 1)}, "above zero"),
        ({"cells": 10}, "8, 16"),
    ],
)
def test_a_mistaken_map_names_the_cure(options, cause):
    with pytest.raises(ValueError, match=cause):
        sw.SurvivalMap(voles(), **options)


def test_an_explorer_offers_no_map_of_a_model_with_nothing_to_vary():
    model = sw.Model("Bare", {"x": sw.Species("1 - x", noise=1)}, t_end=1)
    with pytest.raises(ValueError, match="two parameters"):
        sw.SurvivalMap(model)
    explorer = sw.Explorer(model)
    assert "Survival map" not in [tab.description for tab in inside(explorer, ipw.ToggleButton)]
    explorer.close()


def test_individuals_are_not_labelled_extinct_on_the_ground_where_they_recover():
    view = sw.SurvivalMap(sw.models.births_and_deaths(), cells=8, paths=4)
    view.experiment.wait()
    for shown in (text(view), view.to_svg()):
        assert "simulated: recovers" in shown and "Random births and deaths" in shown
        assert "proved extinct" not in shown and "nothing proved" not in shown
    view.close()
