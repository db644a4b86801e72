import re

import pytest

import sdewidgets as sw
from tests.analysis.measured.stepped import CULLED, culled
from tests.widgets.probes import text, voles


def test_the_gauge_measures_the_exact_rate(experiment):
    gauge = sw.ThresholdGauge(experiment)
    experiment.set(sigma=1.5)
    experiment.wait()
    exact = 2 / 3 * 0.8 - 1 / 3 * 0.2 - 1.5**2 / 2
    assert abs(gauge.rate.value - exact) < 4 * gauge.rate.stderr
    assert "cannot recover" in text(gauge)
    assert "dry (33%): −1.3" in text(gauge)
    assert "disagree" not in text(gauge)


def test_the_gauge_refines_a_coarse_step_and_shows_no_wrong_sign_on_the_way():
    gauge, cards = sw.ThresholdGauge(culled()), []
    gauge.children[0].observe(lambda change: cards.append(change.new), "value")
    gauge.experiment.wait()
    assert abs(gauge.rate.value - CULLED) < 3 * gauge.rate.stderr < 0.01
    assert ": recovers" in text(gauge) and "refining" not in text(gauge)
    assert any("refining the step" in card for card in cards)
    assert not any("cannot recover" in card for card in cards)
    gauge.close()


def test_the_gauge_says_why_no_step_will_do():
    gauge = sw.ThresholdGauge(culled(w=1e-9, date=0.5025))
    gauge.experiment.wait()
    assert "not settled" in text(gauge) and "changes between steps" in text(gauge)
    gauge.close()


def test_the_gauge_says_when_a_false_criterion_meets_the_measurement():
    wrong = voles(criteria={"growth": "mean(r)"}).with_params(sigma=2)
    gauge = sw.ThresholdGauge(wrong)
    gauge.experiment.wait()
    assert gauge.verdict == "persistent"
    assert "disagree" in text(gauge)


def test_a_gauge_writes_a_name_alike_in_its_title_and_its_sentence():
    gauge = sw.ThresholdGauge(sw.models.delay_food_chain(), "x1", measure=False)
    assert text(gauge).count("x₁") >= 2
    assert not re.search(r"\bx1\b(?!=)", text(gauge))
    gauge.close()


def test_a_gauge_without_criteria_says_so():
    model = sw.Model("Pair", {"x": sw.Species("1 - x - y"), "y": sw.Species("x - 0.3")})
    gauge = sw.ThresholdGauge(model, measure=False)
    assert sw.thresholds(model).reason("x") in gauge.children[0].value
    gauge.close()


@pytest.mark.parametrize(("formula", "bars"), [("mean(r)", True), ("max(mean(r), 0) - 0.1", False)])
def test_a_gauge_shows_only_bars_that_average_to_its_needle(formula, bars):
    model = sw.Model(
        "m",
        {"x": sw.Species("r - x")},
        {"r": [1, -0.5]},
        switching=[[-1, 1], [1, -1]],
        criteria={"c": formula},
        extinct={"x": "c < 0"},
    )
    gauge = sw.ThresholdGauge(model, measure=False)
    assert ("B (50%)" in gauge.children[0].value) == bars
    gauge.close()
