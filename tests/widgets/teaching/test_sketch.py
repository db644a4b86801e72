from xml.etree import ElementTree

import bqplot as bq
import ipywidgets as ipw
import numpy as np
import pytest

import sdewidgets as sw
from tests.widgets.probes import inside, text, voles

X = np.array([1.0, 10.0, 100.0])
COUNT = {"n": sw.Parameter(2, range=(1, 12))}


def drawn(view):
    [figure] = inside(view, bq.Figure)
    return [mark for mark in figure.marks if mark.visible]


def test_a_slider_redraws_without_simulating():
    view = sw.Sketch(
        COUNT, lambda n: {"power": (X, X**n), "note": f"n is {n}"}, whole="n", log="xy"
    )
    [slider] = inside(view, ipw.FloatSlider)
    assert slider.step == 1
    slider.value = 3
    [mark] = drawn(view)
    np.testing.assert_allclose([mark.x, mark.y], [[0, 1, 2], [0, 3, 6]])
    assert "n is 3" in text(view) and view.experiment.outcome is None
    inside(view, ipw.FloatText)[0].value = 1e9
    assert "Keep n between 1 and 12" in text(view)


@pytest.mark.parametrize("slow", [False, True])
def test_it_follows_a_shared_run(experiment, slow):
    view = sw.Sketch(experiment, lambda run, r: {"x": (run.t, run["x"][:3] * r[0])}, slow=slow)
    experiment.set(seed=4)
    experiment.wait()
    expected = experiment.run["x"][:3] * experiment.model.values["r"][0]
    np.testing.assert_allclose(drawn(view)[0].y, expected, rtol=1e-6)


def test_curves_may_come_and_go_and_text_stays_text():
    styles = ["line", "thin 3", "dashed grey", "dots same", "steps", "bars"]

    def draw(n):
        return {f"<b>{style}": (X, [0, np.inf, -1], style) for style in styles[:n]} | {"": "<i>&"}

    view = sw.Sketch(COUNT, draw, "<x>", whole="n")
    for count in (6, 1):
        view.experiment.set(n=count)
        assert len(drawn(view)) == count
        assert "<b>line" in "".join(ElementTree.fromstring(view.to_svg()).itertext())
        assert not any("<b>line" in w.value or "<i>&" in w.value for w in inside(view, ipw.HTML))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda sigm: {}, "Did you mean 'sigma'"),
        (lambda: (X, X), "must return a dictionary"),
        (lambda: {"a": (X, [1, 2])}, "a y for each x"),
        (lambda: {"a": (X, X, "wavy")}, "The style of 'a'"),
    ],
)
def test_an_authors_mistake_is_named(draw, message):
    with pytest.raises(ValueError, match=message):
        sw.Sketch(voles(), draw)


def test_the_coins_are_fair_and_multiply():
    coins = sw.CoinToss(gain=1, loss=0.5)
    for _ in range(11):
        next(b for b in inside(coins, ipw.Button) if b.description == "Toss ten years").click()
    assert coins.year == 100
    net_heads = np.log2(coins.sizes / 100)
    assert (net_heads % 2 == 0).all() and abs(net_heads.mean()) < 3  # its standard error is 1
    ElementTree.fromstring(coins.to_svg())
