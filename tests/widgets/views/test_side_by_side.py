import bqplot as bq
import ipywidgets as ipw
import numpy as np
import pytest
from scipy import stats

import sdewidgets as sw
from sdewidgets.jupyter.widgets import css_classes
from tests.widgets.probes import inside, labelled, marks, text, voles


def ready(view):
    view.experiment.wait()
    return view


def limits(view):
    scales = [(figure.scale_x, figure.scale_y) for figure in inside(view, bq.Figure)]
    return {(x.min, x.max, y.min, y.max) for x, y in scales}


def test_without_noise_each_regime_alone_is_its_logistic_curve_on_common_axes():
    experiment = sw.Experiment(voles(), t_end=10, paths=4, muted="white", schedule=[(0, "dry")])
    view = ready(sw.SideBySide(experiment, "regimes"))
    for panel, r in enumerate((0.8, -0.2, -0.2)):
        median = marks(view, panel)[-1]
        exact = r / (0.5 + (r - 0.5) * np.exp(-r * median.x))
        np.testing.assert_allclose(median.y, exact, rtol=3e-3)
    assert len(limits(view)) == 1
    assert all(title in text(view) for title in ("wet alone", "dry alone", "as painted"))
    experiment.close()


def test_the_panels_share_their_random_numbers():
    # Without crowding, log x is r t plus the same noise in every panel.
    experiment = sw.Experiment(voles().with_params(k=0), t_end=5, paths=3)
    for over, gap in (({"r": [0.1, 0.4]}, 0.3), ("regimes", -1.0)):
        view = ready(sw.SideBySide(experiment, over, log=True))
        first, second = (marks(view, panel)[0] for panel in (0, 1))
        np.testing.assert_allclose((second.y - first.y) * np.log(10), gap * first.x, atol=1e-5)
        assert np.diff(first.y).std() > 0.01
    experiment.close()


def test_each_histogram_is_the_gamma_law_of_its_own_noise():
    experiment = sw.Experiment(voles().in_regime("wet"), t_end=30, paths=600)
    view = ready(sw.SideBySide(experiment, {"sigma": [0.3, 0.6]}, "histogram"))
    for panel, sigma in enumerate((0.3, 0.6)):
        bars = marks(view, panel)[0]
        edges, heights = bars.x[::2], bars.y[1:-1:2]
        expected = stats.gamma(a=1.6 / sigma**2 - 1, scale=sigma**2).cdf(edges[1:])
        # A path counts at least as one independent value.
        assert abs(np.cumsum(heights * np.diff(edges)) - expected).max() < 3 * 0.5 / np.sqrt(600)
    assert len(limits(view)) == 1
    experiment.close()


def test_the_menu_and_the_typed_values_choose_the_cases(experiment):
    view = ready(sw.SideBySide(experiment))
    run, values = experiment.run, labelled(view, "values")
    labelled(view, "compare").value = "k"
    assert "k = 0.25" in text(ready(view))
    values.value = "1, two"
    assert "Type numbers" in experiment.status.text
    values.value = "1, 2"
    assert experiment.status.kind != "error"
    for kind in ("phase", "histogram", "paths"):
        labelled(view, "show").value = kind
        assert len(inside(ready(view), bq.Figure)) == 2
        assert len(limits(view)) == 1
    assert "k = 2" in view.to_svg()
    assert experiment.run is run
    labelled(view, "compare").value = "r[dry]"
    experiment.model = experiment.model.in_regime("wet")
    assert ready(view).experiment.status.kind != "error"


def test_a_pinned_run_has_its_own_cases_and_keeps_its_muted_noise(experiment):
    experiment.muted = "white"
    view = ready(sw.SideBySide(experiment, "regimes"))
    before = marks(view)[-1].y.copy()
    experiment.pin()
    experiment.set(k=0.7, muted=())
    late = ready(sw.SideBySide(experiment, "regimes"))
    for shown in (view, late):
        np.testing.assert_allclose(marks(shown)[-2].y, before)
        assert marks(shown)[-1].y[-1] < before[-1]


def test_a_move_simulates_no_case_in_the_callback_and_fades_the_old_picture(experiment):
    view = ready(sw.SideBySide(experiment, "regimes"))
    with view.subscription.exclusive():
        seen = []
        view.observe(lambda change: seen.append("sw-behind" in change["new"]), "_dom_classes")
        experiment.set(k=0.9)
    experiment.wait()
    assert seen == [True, False]


def test_it_says_why_regimes_cannot_be_compared():
    assert "one regime" in text(ready(sw.SideBySide(voles().in_regime("wet"), "regimes")))
    many = voles(parameters={"r": 1, "k": 1, "sigma": 0}, switching=1 - 9 * np.eye(9), regimes=None)
    view = ready(sw.SideBySide(many, "regimes"))
    assert "this model has 9" in text(view)
    assert "this model has 9" in view.to_svg()
    assert not inside(view, bq.Figure)
    assert view.experiment.status.kind != "error"


def test_a_count_is_compared_at_whole_initial_values():
    view = sw.SideBySide(sw.Experiment(sw.models.births_and_deaths(), t_end=1, paths=2))
    labelled(ready(view), "compare").value = "n"
    assert labelled(view, "values").value == "3, 5, 10"
    view.close()


def test_scenarios_can_be_compared():
    view = sw.SideBySide(sw.models.logistic(), {"scenario": ["persistent", "extinct"]})
    alive, dead = (marks(ready(view), panel)[-1].y[-1] for panel in (0, 1))
    assert dead < 0.01 < 0.5 < alive
    assert not [box for box in inside(view, ipw.Text) if "sw-hidden" not in css_classes(box)]
    view.close()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"over": "sigma"}, "one name with its values"),
        ({"over": {"r": [1], "k": [1]}}, "one name"),
        ({"over": {"sigam": [1]}}, "sigma"),
        ({"over": {"r": 3}}, "values of r"),
        ({"over": {"r": range(10)}}, "from 1 to 9"),
        ({"over": {"r": ["a"]}}, "A value of r"),
        ({"over": {"x": [-1]}}, "x"),
        ({"over": {"scenario": ["none"]}}, "no scenario"),
        ({"view": "pie"}, "histogram"),
    ],
)
def test_a_mistake_is_named(experiment, options, cause):
    with pytest.raises(ValueError, match=cause):
        sw.SideBySide(experiment, **options)


def test_every_band_is_inside_the_axes():
    view = ready(sw.SideBySide(voles().with_params(k=0.01, r=0.1), {"sigma": [0.01, 0.02, 0.5]}))
    for figure in inside(view, bq.Figure):
        band = figure.marks[1].y
        assert figure.scale_y.min <= band.min() < band.max() <= figure.scale_y.max
    view.close()


def test_titles_have_three_digits_unless_more_are_needed(experiment):
    for values, title in (([0.0899921, 2], "σ = 0.09<"), ([1.0001, 1.0002], "σ = 1.0002<")):
        assert title in text(ready(sw.SideBySide(experiment, {"sigma": values})))
