"""Fixed axes, the starting run, the highlighted path, and scale factors that do not move."""

from xml.etree import ElementTree

import bqplot as bq
import ipywidgets as ipw
import numpy as np
import pytest

import sdewidgets as sw
from sdewidgets.widgets.base import theme
from sdewidgets.widgets.controls.slider import Slider
from tests.widgets.probes import control, curves, inside, labelled, marks, slide, text, voles


def test_the_axis_holds_while_the_data_stay_inside_and_says_so_when_it_moves(experiment):
    explorer = sw.Explorer(experiment, controls=["k"], views=["paths"])
    figure = inside(explorer, bq.Figure)[0]
    top = figure.scale_y.max
    slide(explorer, "k", 1.0)
    experiment.wait()
    assert figure.scale_y.max == top
    assert "sw-rescaled-y" not in figure.classes
    slide(explorer, "k", 0.1)
    experiment.wait()
    assert figure.scale_y.max >= np.quantile(experiment.run["x"], 0.95, axis=0).max() > top
    assert "sw-rescaled-y" in figure.classes
    labelled(explorer, "Reset").click()
    assert figure.scale_y.max == top


@pytest.mark.parametrize("small", [True, False])
def test_a_small_explorer_also_draws_its_starting_run(experiment, small):
    explorer = sw.Explorer(experiment, controls=["k"] if small else None)
    median, count = curves(explorer)[1].copy(), len(curves(explorer))
    experiment.set(k=1)
    assert len(curves(explorer)) == count + small
    labelled(explorer, "Compare with start").value = True
    np.testing.assert_array_equal(curves(explorer)[-1], median)
    assert experiment.pinned is None


def test_the_shading_and_the_boldest_line_are_of_one_path(experiment):
    view, run = sw.Paths(experiment, path=5, shade=True), experiment.run
    shading, thin = marks(view)[:2]
    np.testing.assert_allclose(thin.y[1][: len(run.t)], run["x"][5], rtol=1e-6)
    at = np.searchsorted(shading.x, run.t[1:-1] + 1e-3) - 1
    shaded = shading.y[:, at].argmax(axis=0)
    assert (shaded == run.regime[5, 1:-1]).mean() > 0.95  # but for a cell at each switch


def test_a_readout_has_the_runs_own_values(experiment):
    figure, run = inside(sw.Paths(experiment), bq.Figure)[0], experiment.run
    rows, middle = [row[0] for row in figure.read(0.5, 0.5).rows], len(run.t) // 2
    assert rows[0] == "time: 5"
    assert rows[1].startswith(f"x, median: {np.median(run['x'][:, middle]):.3g} (")
    assert rows[-1].endswith(run.model.regimes[run.regime[0, middle]])


def test_regimes_get_the_colours_that_their_names_or_their_model_ask_for():
    assert theme.regime_colours(voles()) == [theme.BLUE, theme.SAND]
    assert theme.regime_colours(voles(regimes=["A", "very dry"])) == [theme.VIOLET, theme.SAND]
    chosen = voles(regime_colours={"dry": "#aa3300"})
    assert 'fill="#aa3300"' in sw.RegimeTimeline(chosen).to_svg()


def test_the_speed_and_the_rates_leave_each_other_alone(experiment):
    timeline = sw.RegimeTimeline(experiment)
    labelled(timeline, "Rates").value = True
    speed, rate = (
        control(timeline, "switching_speed").main,
        labelled(timeline, "rate from wet to dry"),
    )
    rate.value = 6
    assert speed.box.value == 1
    speed.box.value = 2
    assert (rate.value, experiment.model.generator.tolist()) == (6, [[-12, 12], [4, -4]])
    rate.value = 1
    assert (speed.box.value, experiment.model.generator.tolist()) == (2, [[-2, 2], [4, -4]])
    experiment.reset()
    assert (speed.box.value, rate.value) == (1, 1)


def test_the_master_noise_stays_put_and_multiplies_what_it_finds():
    states = {"x": sw.Species("1 - x", noise="a"), "y": sw.Species("1 - y", noise="b")}
    view = sw.NoiseControls(sw.Model("Two", states, {"a": 0.1, "b": 0.2}))
    master = next(each for each in inside(view, Slider) if "sw-scale-all" in each._dom_classes)
    control(view, "a").main.box.value = 0.5
    assert master.box.value == 1
    master.box.value = 2
    assert [view.experiment.model.values[name][0] for name in "ab"] == [1, 0.4]
    master.box.value = 0
    master.box.value = 1
    assert [view.experiment.model.values[name][0] for name in "ab"] == [0.1, 0.2]


def test_the_diagram_gives_each_regime_its_share_of_the_area_and_each_arrow_its_rate():
    picture = ElementTree.fromstring(sw.RegimeTimeline(voles(), diagram=True).to_svg())
    wet, dry = (float(disc.get("r")) for disc in picture.findall(".//{*}circle"))
    assert (wet / dry) ** 2 == pytest.approx(2, rel=0.01)
    assert {"1", "2", "wet 67%", "dry 33%"} <= {node.text for node in picture.findall(".//{*}text")}


def test_the_timeline_marks_events_and_inputs():
    model = sw.Model(
        "Culled",
        {"n": sw.Compartment("rain", initial=5)},
        inputs={"rain": sw.Series([0, 10], [1, 3])},
        events={"cull": sw.Event({"n": "-n/2"}, every=3)},
        t_end=10,
    )
    explorer = sw.Explorer(model, controls=[], views=["timeline"])
    explorer.experiment.wait()
    shown = text(explorer)
    assert "cull × 3" in shown and "M300 0v1M600 0v1M900 0v1" in shown
    assert "rain, from 1 to 3" in shown


def test_a_users_own_box_can_be_given_a_still(experiment):
    views = [sw.Paths(experiment), sw.ThresholdGauge(experiment, measure=False)]
    bundle = sw.with_still(ipw.HBox([ipw.Label("mine"), ipw.VBox(views)]))._repr_mimebundle_()
    words = " ".join(ElementTree.fromstring(bundle["image/svg+xml"]).itertext())
    assert "median and 90%" in words and "persistent" in words
    with pytest.raises(ValueError, match="takes a widget"):
        sw.with_still(views)


def test_a_full_explorer_groups_its_panels_and_a_short_list_stays_flat(experiment):
    explorer = sw.Explorer(experiment)
    labelled(explorer, "Survival").value = True
    assert labelled(explorer, "Risk").value and inside(explorer, sw.Risk)
    labelled(explorer, "Histogram").value = True
    assert labelled(explorer, "The long run").value and not labelled(explorer, "Survival").value
    short = sw.Explorer(experiment, controls=[], views=[], more=["risk", "code"])
    assert [tab.description for tab in inside(short, ipw.ToggleButton)][-2:] == [
        "Risk",
        "Copy as code",
    ]
