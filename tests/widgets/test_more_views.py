import re
from pathlib import Path
from xml.etree import ElementTree

import bqplot as bq
import ipywidgets as ipw
import numpy as np
import pytest
from scipy import integrate, stats

import sdewidgets as sw
from sdewidgets.widgets.controls.sliders import ParameterSlider
from sdewidgets.widgets.panels import PANELS
from sdewidgets.widgets.views.averages import running_average
from sdewidgets.widgets.views.risk import wilson
from tests.widgets.probes import control, curves, inside, labelled, text, voles


def small_map(source):
    return sw.SurvivalMap(source, cells=8, paths=4)


CHARTS = [sw.PhasePlane, sw.Histogram, sw.TimeAverages, sw.Risk]
VIEWS = [sw.ParameterControls, sw.Equations, *CHARTS]
NAMES = ["parameters", "equations", "phase", "histogram", "averages", "risk", "survival"]


def marks(view, chart=0):
    return inside(view, bq.Figure)[chart].marks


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


def test_a_changed_parameter_moves_the_criterion_and_typesets_nothing(experiment):
    equations = sw.Equations(experiment, parameters=True, criteria=True)
    formulas = [widget.value for widget in inside(equations, ipw.HTMLMath)]
    experiment.set(r=1, sigma=3)
    assert "−3.5" in text(equations)
    assert [widget.value for widget in inside(equations, ipw.HTMLMath)] == formulas
    experiment.set(switching_speed=7)
    assert "-14" in inside(equations, ipw.HTMLMath)[0].value


def test_the_histogram_is_the_gamma_law_of_the_logistic():
    law = stats.gamma(a=7, scale=1 / 8)
    experiment = sw.Experiment(sw.models.logistic().with_params(r=1, k=1, sigma=0.5), paths=1000)
    view = sw.Histogram(experiment, after=40, bins=10, density=lambda x, model: law.pdf(x))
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
    assert "x^2 ends at or above 0.1" in text(view)
    experiment.set(sigma=3)
    assert len(inside(view, bq.Figure)) == 1
    assert "tends to 0." in text(view)
    experiment.close()


def test_a_power_is_summed_over_every_step_when_saves_are_few():
    run = sw.simulate(voles(), 10, saves=3)
    np.testing.assert_array_equal(running_average(run, "x", 2), run.running_average("x", 2))


def test_risk_follows_its_level_without_simulating_and_survives_a_bad_one(experiment):
    view, run = sw.Risk(experiment), experiment.run
    box = inside(view, ipw.FloatText)[0]
    box.value = -1
    assert "greater than 0" in experiment.status.text
    box.value = 0.3
    assert experiment.status.kind != "error"
    assert experiment.run is run
    assert 0 < run.risk("x", 0.3)[-1] < 1
    np.testing.assert_allclose(curves(view)[-1][0], 100 * run.risk("x", 0.3), rtol=1e-6)


@pytest.mark.parametrize("fallen", [0, 7, 20])
def test_the_risks_interval_is_wilsons(fallen):
    expected = stats.binomtest(fallen, 20).proportion_ci(method="wilson")
    np.testing.assert_allclose(wilson(np.array(fallen / 20), 20), expected, atol=1e-4)


def test_the_phase_plane_draws_the_run_and_its_start_can_be_moved():
    experiment = sw.Experiment(sw.models.mutualistic_prey(), t_end=2, paths=4)
    run, view = experiment.run, sw.PhasePlane(experiment, "z", "x")
    paths, *_, start = marks(view)
    np.testing.assert_allclose([paths.x, paths.y], [run["z"][:3], run["x"][:3]], rtol=1e-6)
    with start.hold_trait_notifications():
        start.x, start.y = [0.5], [-1.0]
    assert experiment.model.start["z"] == 0.5
    assert 0 < experiment.model.start["x"] < 0.02
    assert experiment.model.start["y"] == run.model.start["y"]
    experiment.close()


@pytest.mark.parametrize("view", [sw.Histogram, sw.Risk, sw.PhasePlane])
def test_a_pinned_run_is_drawn_until_it_is_unpinned(experiment, view):
    shown = view(experiment)
    count = len(curves(shown))
    experiment.pin()
    assert len(curves(shown)) == count + 1
    experiment.unpin()
    assert len(curves(shown)) == count


AWKWARD = {
    "extinct to e^-3000": lambda: sw.Experiment(voles().with_params(r=-300), t_end=10, paths=8),
    "exploding": lambda: sw.Experiment(voles().with_params(r=5, k=-5), t_end=10, paths=8),
    "negative": lambda: sw.Experiment(voles().with_params(sigma=9), 5, dt=0.1, method="euler"),
    "motionless": lambda: sw.Experiment(voles().with_params(r=0, k=0, sigma=0), paths=1),
    "one step": lambda: sw.Experiment(voles(), t_end=0.01, paths=1),
    "no species": lambda: sw.Experiment(sw.Model("Walk", {"w": sw.Variable(-1, noise=1)}), 5),
    "not a number": lambda: sw.Experiment(sw.Model("Root", {"w": sw.Variable("sqrt(w - 1)")}), 5),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", AWKWARD)
def test_every_view_copes_with_an_awkward_run(case, caplog):
    experiment = AWKWARD[case]()
    experiment.pin()
    for view in [view(experiment) for view in (*VIEWS, sw.Paths)]:
        for box in inside(view, ipw.Checkbox):
            box.value = True
        for figure in inside(view, bq.Figure):
            for scale in (figure.scale_x, figure.scale_y):
                assert -np.inf < scale.min < scale.max < np.inf
        picture = view.to_svg()
        ElementTree.fromstring(picture)
        assert not re.search(r"\b(nan|inf)\b", picture + text(view))
    assert experiment.status.kind != "error"
    assert caplog.records == []
    experiment.close()


@pytest.mark.parametrize("view", [*VIEWS, small_map])
def test_text_stays_text_on_the_page_and_in_the_still(view):
    markup = "<img src=x>&$a$"
    model = voles(
        name=markup,
        states={"x": sw.Species("r - k*x", noise="sigma", label=markup)},
        parameters={"r": sw.Parameter([0.8, -0.2], label=markup), "k": 0.5, "sigma": 0.3},
        criteria={"growth": sw.Criterion("mean(r - sigma**2/2)", meaning=markup)},
        regimes=[markup, "dry"],
    )
    options = {"criteria": True, "parameters": True} if view is sw.Equations else {}
    shown = view(model, **options)
    picture = ElementTree.fromstring(shown.to_svg())
    assert markup in " ".join(picture.itertext())
    assert "image/svg+xml" in shown._repr_mimebundle_()
    page = "".join(widget.value for widget in inside(shown, ipw.HTML | ipw.HTMLMath))
    assert "<img" not in page
    assert "$a$" not in page
    shown.close()


@pytest.mark.parametrize("view", [*VIEWS, small_map])
def test_close_frees_every_widget_even_after_a_rebuild(experiment, view):
    registry = ipw.widgets.widget._instances
    before = set(registry)
    shown = view(experiment)
    experiment.model = experiment.model.in_regime("wet")
    assert experiment.status.kind != "error"
    job = shown._job
    shown.close()
    assert [registry[key] for key in set(registry) - before] == []
    assert job is None or job.finished.wait(60)


@pytest.mark.parametrize("name", NAMES)
def test_a_folded_view_sends_nothing_and_catches_up_when_opened(experiment, name, monkeypatch):
    explorer = sw.Explorer(experiment, controls=[], views=[], more=[name])
    tab = labelled(explorer, PANELS[name].title)
    tab.value = True
    tab.value = False
    folded, sent = explorer._folded[name], []
    with monkeypatch.context() as patch:
        patch.setattr(ipw.Widget, "_send", lambda widget, *args, **named: sent.append(widget))
        experiment.set(r=-1.25, k=2, sigma=1.5)
        experiment.wait()
    own = inside(folded) + [mark for figure in inside(folded, bq.Figure) for mark in figure.marks]
    assert not set(sent) & set(own)
    tab.value = True
    if name != "survival":
        assert folded.to_svg() == PANELS[name].make(experiment, ("x",)).to_svg()
    else:
        assert marks(folded)[0].x[0] == 1.5


@pytest.mark.parametrize(
    ("view", "options", "cause"),
    [
        (sw.ParameterControls, {"names": ["sigam"]}, "sigma"),
        (sw.PhasePlane, {"x": "y"}, "y"),
        (sw.Histogram, {"density": 3}, "function"),
        (sw.Histogram, {"density": lambda x, model: [1, 2]}, "each x"),
        (sw.Histogram, {"after": -1}, "after"),
        (sw.TimeAverages, {"samples": 0}, "samples"),
        (sw.Risk, {"below": 0}, "greater than 0"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_view_behind(experiment, view, options, cause):
    with pytest.raises(ValueError, match=cause):
        view(experiment, **options)
    assert experiment._views == []


def test_the_manuals_examples_run(monkeypatch):
    experiments, start = [], sw.Experiment.__init__
    monkeypatch.setattr(
        sw.Experiment, "__init__", lambda e, *a, **k: experiments.append(e) or start(e, *a, **k)
    )
    manual = (Path(__file__).parents[2] / "docs" / "views.md").read_text(encoding="utf-8")
    names = {}
    for block in re.findall(r"```python\n(.*?)```", manual, re.DOTALL):
        exec(block, names)
    assert names["challenge"].touched
    for experiment in list(experiments):
        experiment.wait()
        assert experiment.status.kind != "error"
        experiment.close()
