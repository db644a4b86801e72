import re
from xml.etree import ElementTree

import bqplot as bq
import ipywidgets as ipw
import numpy as np
import pytest

import sdewidgets as sw
from sdewidgets.jupyter.widgets import open_widgets
from sdewidgets.widgets.panels import PANELS, PanelTabs
from tests.widgets.probes import curves, inside, labelled, marks, text, voles


def small_map(source):
    return sw.SurvivalMap(source, cells=8, paths=4)


CHARTS = [sw.PhasePlane, sw.Histogram, sw.TimeAverages, sw.Risk]
VIEWS = [sw.ParameterControls, sw.Equations, *CHARTS]
VIEWS += [sw.SideBySide, sw.ExtinctionTimes]
MAIN = [sw.Explorer, sw.Paths, sw.RegimeTimeline, sw.NoiseControls, sw.ThresholdGauge]
NAMES = ["parameters", "equations", "phase", "histogram", "averages", "risk", "survival"]
NAMES += ["side_by_side", "extinction_times", "invasion_graph"]


@pytest.mark.parametrize("view", [sw.Histogram, sw.Risk, sw.PhasePlane])
def test_a_pinned_run_is_drawn_until_it_is_unpinned(experiment, view):
    shown = view(experiment)
    count = len(curves(shown))
    experiment.pin()
    assert len(curves(shown)) == count + 1
    experiment.unpin()
    assert len(curves(shown)) == count


@pytest.mark.parametrize("view", [sw.Paths, sw.ThresholdGauge, sw.Explorer, sw.Risk, sw.Histogram])
def test_a_mistyped_name_is_reported_at_the_users_own_line(view):
    with pytest.raises(ValueError, match="xx") as caught:
        view(voles(), species="xx")
    assert len(caught.traceback) <= 2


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


@pytest.mark.parametrize("view", [*VIEWS, small_map, sw.InvasionGraph])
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


@pytest.mark.parametrize("view", [*VIEWS, small_map, sw.InvasionGraph])
def test_close_frees_every_widget_even_after_a_rebuild(experiment, view):
    registry = open_widgets()
    before = set(registry)
    shown = view(experiment)
    experiment.model = experiment.model.in_regime("wet")
    assert experiment.status.kind != "error"
    shown.close()
    assert [registry[key] for key in set(registry) - before] == []
    assert not shown.subscription.estimating


def test_close_frees_an_explorer_whose_panels_have_all_been_opened(experiment):
    before = set(open_widgets())
    explorer = sw.Explorer(experiment)
    for toggle in inside(explorer, ipw.ToggleButton):
        toggle.value = True
    family = list(explorer.family())
    explorer.close()
    assert set(open_widgets()) <= before
    assert not any(view.subscription.estimating for view in family)
    assert experiment._store.subscribers == []


@pytest.mark.parametrize("view", MAIN)
def test_a_view_has_a_short_repr_and_a_still_in_which_text_stays_text(view):
    markup = "<img src=x>&$a$"
    states = {"x": sw.Species("r - k*x", noise="sigma", label=markup)}
    shown = view(voles(name=markup, states=states, regimes=[markup, "dry"]))
    shown.experiment.wait()
    bundle = shown._repr_mimebundle_()
    assert bundle["text/plain"] == f"{view.__name__}({markup!r})"
    picture = ElementTree.fromstring(bundle["image/svg+xml"])
    assert not [node for node in picture.iter() if node.tag.endswith("img")]
    assert len(list(picture.iter())) > 3
    assert "<img" not in text(shown)
    shown.close()


@pytest.mark.parametrize("name", NAMES)
def test_a_folded_view_sends_nothing_and_catches_up_when_opened(experiment, name, monkeypatch):
    explorer = sw.Explorer(experiment, controls=[], views=[], more=[name], ghost=False)
    tab = labelled(explorer, PANELS[name].title)
    tab.value = True
    tab.value = False
    folded, sent = inside(explorer, PanelTabs)[0].panels[name], []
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
    assert experiment._store.subscribers == []
