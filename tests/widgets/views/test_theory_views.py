import re
from xml.etree import ElementTree

import bqplot as bq
import ipywidgets as ipw
import numpy as np
import pytest

import sdewidgets as sw
from sdewidgets.analysis.theory.interactions import Link
from sdewidgets.jupyter.widgets import css_classes, open_widgets
from sdewidgets.widgets.views.food_web.diagram import WIDTH, layout
from sdewidgets.widgets.views.lyapunov import lyapunov
from tests.widgets.base.test_every_view import AWKWARD
from tests.widgets.probes import curves, inside, labelled, text, voles

VIEWS = [sw.Lyapunov, sw.Moments, sw.FoodWeb]


def said(view):
    view.experiment.wait()
    assert view.experiment.status.kind != "error", view.experiment.status.text
    return re.sub("<[^>]*>", " ", text(view))


def formula(view):
    return inside(view, ipw.HTMLMath)[0].value


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", AWKWARD)
def test_each_copes_with_an_awkward_run(case, caplog):
    experiment = AWKWARD[case]()
    experiment.pin()
    for view in [*(view(experiment) for view in VIEWS), sw.Moments(experiment, power=-1.5)]:
        for _ in range(2):
            for box in inside(view, ipw.Checkbox):
                box.value = not box.value
            for figure in inside(view, bq.Figure):
                for scale in (figure.scale_x, figure.scale_y):
                    assert -np.inf < scale.min < scale.max < np.inf
            picture = view.to_svg()
            ElementTree.fromstring(picture)
            assert not re.search(r"\b(nan|inf)\b", picture + said(view))
    assert caplog.records == []
    experiment.close()


@pytest.mark.parametrize("view", VIEWS)
def test_text_stays_text_and_close_frees_every_widget(view):
    markup = "<img src=x>&$a$"
    states = {"x": sw.Species("r - k*x", noise="sigma", label=markup)}
    events = {"cull": sw.Event({"x": "-x/2"}, rate=1, label=markup)}
    before = set(open_widgets())
    shown = view(voles(name=markup, states=states, events=events, regimes=[markup, "dry"]))
    if view is sw.Lyapunov:
        shown.to_svg()
        labelled(shown, "by regime").value = True
        inside(shown, ipw.Text)[0].value = "x**2"
        inside(shown, ipw.Text)[1].value = markup
    picture = ElementTree.fromstring(shown.to_svg())
    assert not [node for node in picture.iter() if node.tag.endswith("img")]
    page = "".join(widget.value for widget in inside(shown, ipw.HTML | ipw.HTMLMath))
    assert "<img" not in page
    assert "$a$" not in page
    shown.experiment.model = shown.experiment.model.in_regime("dry")
    said(shown)
    shown.close()
    assert set(open_widgets()) <= before


def test_an_explorer_offers_them(experiment):
    explorer = sw.Explorer(experiment, controls=[], views=["lyapunov", "moments", "foodweb"])
    experiment.set(sigma=1)
    assert said(explorer).count("before any change") == 3
    assert [len(inside(explorer, view)) for view in VIEWS] == [1, 1, 1]


def test_lyapunov_draws_lv_in_each_regime_and_follows_the_noise(experiment):
    view = sw.Lyapunov(experiment, "log(x)", log=False)
    mark = inside(view, bq.Figure)[0].marks[2]
    for muted, ito in (((), 0.045), (("white",), 0)):
        experiment.set(muted=muted)
        assert f"LV is at most about {0.8 - ito:g}." in said(view)
        np.testing.assert_allclose(mark.y[0], 0.8 - 0.5 * mark.x - ito, atol=1e-6)
        assert ("sigma" in formula(view)) == bool(ito)


@pytest.mark.parametrize("plain", [False, True])
def test_a_plain_lyapunov_keeps_only_the_picture_and_the_words(plain):
    view = sw.Lyapunov(sw.models.logistic(), "x - log(x)", plain=plain)
    assert "LV is at most about 0.125" in said(view) and "not a proof" in said(view)
    hidden = [each for each in inside(view, ipw.DOMWidget) if "sw-hidden" in css_classes(each)]
    for kind in (ipw.Text, ipw.Dropdown, ipw.HTMLMath, bq.Figure):
        showing = set(inside(view, kind)) - {w for each in hidden for w in inside(each, kind)}
        assert bool(showing) == (kind is bq.Figure or not plain)


def test_a_typing_mistake_is_shown_and_the_last_v_stays(experiment):
    view = sw.Lyapunov(experiment)
    box, before = labelled(view, "V ="), formula(view)
    box.value = "x + sigam"
    assert "Did you mean" in said(view)
    assert "x + sigam\n    ^" in text(view)
    assert formula(view) == before
    labelled(view, "example").label = "sum of squares"
    assert box.value == "x**2"
    assert "Did you mean" not in said(view)
    assert view.function.texts == ("x**2", "x**2")


def test_weights_by_regime_complete_an_argument_that_fails_without(experiment):
    view = sw.Lyapunov(experiment, "x + 1/sqrt(x)")
    assert "no upper bound" in said(view)
    labelled(view, "by regime").value = True
    labelled(view, "V in dry =").value = "x + 1.2/sqrt(x)"
    assert "negative at every boundary" in said(view)
    assert "q_{ij}" in formula(view)


def test_the_verdict_names_the_boundary_and_survives_an_overflow():
    view = sw.Lyapunov(sw.models.logistic().with_params(sigma=1.3), "x + x^(-0.2)")
    assert "unbounded as x → 0" in said(view) and "0.59" not in said(view)
    labelled(view, "V =").value = "exp(x) - log(x)"
    assert "at most about 205" in said(view) and "no value" not in said(view)
    view.close()


def test_each_sign_is_labelled_on_its_own_side_of_the_zero_line():
    view = sw.Lyapunov(sw.models.logistic(), "x", log=False)
    said(view)
    labels = re.findall(r'y="([\d.]+)%" overflow.*?>LV &(..); 0<', text(view))
    down = {relation: float(y) for y, relation in labels}
    scale = inside(view, bq.Figure)[0].scale_y
    assert down["gt"] < 100 * scale.max / (scale.max - scale.min) < down["lt"]
    view.close()


def test_the_bound_on_the_mean_holds_in_a_run():
    view = sw.Lyapunov(sw.models.logistic(), "x**2", plus=1)
    bound = float(re.search(r"mean of V is at most about ([\d.]+)\.", said(view))[1])
    assert bound == pytest.approx(3.25**3 / 27, rel=0.005)  # the peak of 3.25x² - 2x³
    assert view.experiment.run.time_average("x", after=10, power=2).mean() < bound


@pytest.mark.parametrize("at_once", [1e9, 0])
def test_the_zero_line_is_where_lv_is_zero(at_once, monkeypatch):
    monkeypatch.setattr(lyapunov, "MOST_OPERATIONS", at_once)
    view = sw.Lyapunov(sw.models.seir(), x_range=(0, 2), y_range=(0, 1))
    said(view)
    inside(view, ipw.FloatText)[0].value = 0.1
    said(view)
    line = re.search(r'<path d="M([^"]*)" fill="none"  stroke="currentColor"', text(view))[1]
    across, down = np.array(line.split(), float).reshape(-1, 2).T / 1000
    # LV = 0.2(1 - S - E) - 0.5 I
    np.testing.assert_allclose(2 * across + (1 - down), 0.75, atol=0.01)


def test_an_axis_can_be_changed_and_the_freed_state_gets_a_slider():
    view = sw.Lyapunov(sw.models.seir())
    said(view)
    labelled(view, "vertical").value = "I"
    assert re.search(r"hold +E", said(view))
    assert "LV over S susceptible and I infectious, E = " in inside(view, bq.Figure)[0].description


def test_nothing_is_concluded_where_the_past_counts():
    words = said(sw.Lyapunov(sw.models.delay_food_chain()))
    assert "depends on the past" in words
    assert "explode" not in words and "finite time" not in words


def test_a_large_model_is_told_what_is_left_out():
    states = {f"x{i}": sw.Species(f"1 - x{i} - 0.1*x{(i + 1) % 17}") for i in range(17)}
    experiment = sw.Experiment(sw.Model("Ring", states), t_end=1, paths=2)
    assert "a search can cover 12" in said(sw.Lyapunov(experiment))
    web = sw.FoodWeb(experiment)
    assert "holds up to 16" in said(web)
    assert len(web.links) == 34


def test_moments_follow_their_sliders_without_simulating(experiment):
    view, run = sw.Moments(experiment), experiment.run
    power, level = inside(view, ipw.FloatText)
    level.value = -1
    assert "greater than 0" in experiment.status.text
    power.value, level.value = -1, 0.5
    assert "x ≥ 0.5" in said(view)
    assert experiment.run is run
    np.testing.assert_allclose(curves(view)[-1][0], (1 / run["x"]).mean(axis=0), rtol=1e-5)
    share = inside(view, bq.Figure)[1].marks[2].y
    np.testing.assert_allclose(share, 100 * (run["x"] >= 0.5).mean(axis=0))


def test_moments_warn_of_an_infinite_one():
    # The stationary law is a gamma of shape 1, so E[1/x²] is infinite and E[x] is not.
    experiment = sw.Experiment(sw.models.logistic().with_params(sigma=1))
    assert "a single path gives" in said(sw.Moments(experiment, power=-2))
    assert "a single path gives" not in said(sw.Moments(experiment, power=1))


@pytest.mark.parametrize("count", range(1, 17))
@pytest.mark.parametrize("width", [WIDTH, 330])
def test_the_webs_boxes_are_apart_and_inside_the_picture(count, width):
    names = [f"x{i}" for i in range(count)]
    links = [Link(a, b, "harms", 1, 0) for a in names for b in names]
    nodes = layout(names, names, links, width)
    at, size = np.array([node.centre for node in nodes.values()]), nodes["x0"].size
    gaps = (at[:, None] - at)[~np.eye(count, dtype=bool)]
    room = (
        40 if count < 9 and width == WIDTH else 15
    )  # for an arrow and its sign, or at least for its head
    assert ((abs(gaps.real) > size.real + room) | (abs(gaps.imag) > size.imag + room)).all()
    width = width if count < 12 else WIDTH
    assert (abs(at.real - width / 2) < (width - size.real) / 2).all()
    assert (at.imag > size.imag / 2).all()


def test_predators_stand_above_their_prey():
    links = [Link("hare", "lynx", "helps", 1, 1), Link("lynx", "hare", "harms", 1, 0)]
    nodes = layout(["hare", "lynx"], ["hare", "lynx"], links)
    assert nodes["lynx"].centre.imag < nodes["hare"].centre.imag


@pytest.mark.parametrize(
    ("view", "options", "cause"),
    [
        (sw.Lyapunov, {"V": "y"}, "'y'"),
        (sw.Lyapunov, {"plus": -1}, "at least 0"),
        (sw.Lyapunov, {"x": "x", "y": "x"}, "two states"),
        (sw.Lyapunov, {"x_range": (-2, -1)}, "above zero"),
        (sw.Moments, {"power": "2"}, "a number"),
        (sw.Moments, {"level": 0}, "greater than 0"),
        (sw.FoodWeb, {"regime": "damp"}, "no regime"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_view_behind(experiment, view, options, cause):
    with pytest.raises(ValueError, match=cause):
        view(experiment, **options)
    assert experiment._store.subscribers == []
