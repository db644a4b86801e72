import html
import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest

import sdewidgets as sw
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.views.arguments import default_level, one_per_group
from tests.analysis.estimated.stepped import CULLED, culled
from tests.widgets.probes import inside, text, voles

SCENARIOS = [
    (key, scenario) for key, entry in sw.models.CATALOGUE.items() for scenario in entry().scenarios
]
ADVICE_FOR_CODE = r"t_end|residents=|dt=|run\.|model\.|invasion_table|in a list|thresholds\("


def words(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


def card(gauge):
    """The words that are seen while the details are closed, but for "Details" itself."""
    return words(gauge.children[0].value)


def details(gauge):
    return words(gauge.children[2].value)


def sentence(gauge):
    return words(re.search("<p.*</p>", gauge.children[0].value)[0])


def place(gauge, mark):
    """A mark's distance to the right of zero, as a share of half the axis; None if it is absent."""
    element = re.search(f'<[^<]*class="sw-{mark}"[^>]*>', gauge.children[0].value)
    return element and float(re.search(r'(?:cx|x1)="([\d.]+)%', element[0])[1]) / 50 - 1


@pytest.fixture
def finished():
    """Make gauges whose estimates are finished, and close them afterwards."""
    gauges = []

    def make(*arguments, **options):
        gauges.append(sw.ThresholdGauge(*arguments, **options))
        gauges[-1].experiment.wait()
        return gauges[-1]

    yield make
    for gauge in gauges:
        gauge.close()


def pair(**changes):
    states = {
        "x": sw.Species("1 - x - y", noise=0.2, label="hares"),
        "y": sw.Species("x - d", noise=0.2, label="lynx"),
    }
    return sw.Model("Pair", states, {"d": 0.3}, **changes)


@pytest.mark.parametrize(("key", "scenario"), SCENARIOS)
def test_every_gauge_of_the_catalogue_is_short_and_agrees_with_its_paths(key, scenario, finished):
    model = sw.models.CATALOGUE[key](scenario)
    experiment = sw.Experiment(model)
    for name in one_per_group(model, model.populations):
        gauge = finished(experiment, name)
        rate, said = gauge.rate, sentence(gauge)
        assert len(card(gauge).split()) + 1 <= 36
        assert ". " not in said and "disputed" not in card(gauge)
        assert not re.search(ADVICE_FOR_CODE, text(gauge))
        dot = place(gauge, "estimate")
        assert (dot is None) == (rate.outcome == "not settled")
        if rate.has_sign:
            assert np.sign(dot) == np.sign(rate.value) and abs(dot) > 0.04
        level = np.max([experiment.run[member] for member in rate.group], axis=0)
        low = (level[:, -1] < default_level(model, rate.group)).mean()
        if "✖" in card(gauge) and low < 0.5:
            assert re.search("but|takes time", said), said
        if "✔" in card(gauge) and low > 0.1:
            assert "yet" in said, said
        if "✖" in card(gauge) and dot > 0:
            assert "by chance" in said
        assert "✔" not in card(gauge) or dot > 0


def test_the_gauge_finds_the_exact_rate(experiment, finished):
    gauge = finished(experiment)
    experiment.set(sigma=1.5)
    experiment.wait()
    assert gauge.rate.value == pytest.approx(2 / 3 * 0.8 - 1 / 3 * 0.2 - 1.5**2 / 2)
    assert "proved ✖ extinct" in card(gauge)
    assert place(gauge, "tick") == place(gauge, "estimate") < 0
    assert "dry (33%): −1.3" in details(gauge) and "dry" not in card(gauge)


def test_a_coarse_step_is_refined_and_no_wrong_sign_is_shown_on_the_way():
    gauge, cards = sw.ThresholdGauge(culled()), []
    gauge.children[0].observe(lambda change: cards.append(words(change.new)), "value")
    gauge.experiment.wait()
    assert abs(gauge.rate.value - CULLED) < 3 * gauge.rate.stderr < 0.01
    assert cards and not any("invasion rate −" in each for each in cards)
    gauge.close()


def test_an_estimate_that_is_no_long_run_rate_is_not_shown(finished):
    gauge = finished(culled(w=1e-9, date=0.5025))
    assert "invasion rate not settled" in card(gauge) and place(gauge, "estimate") is None
    assert "changes between steps" in details(gauge)


def test_the_rate_is_that_in_the_community_which_exists_in_the_long_run(finished):
    model = sw.models.mutualistic_prey("two-regime-extinct")
    alone = model.stationary @ (-model.values["a3"] - model.values["sigma3"] ** 2 / 2)
    without_theory = model.replace(criteria={}, extinct={}, persistent={}, bounds={}, hypotheses=[])
    for each in (model, without_theory):
        gauge = finished(each, "z")
        assert gauge.rate.value == pytest.approx(alone) and gauge.rate.community == ()
        assert "✖" in card(gauge) and not re.search(r"3\.[45]", card(gauge) + details(gauge))


def test_a_prey_that_its_starving_predator_may_catch_gets_no_verdict(finished):
    states = {"x": sw.Species("1 - x - 2*y/(x + y)", 0.1), "y": sw.Species("x/(x + y) - .7", 0.1)}
    gauge = finished(sw.Model("Ratio", states, t_end=50), "x")
    assert gauge.rate.outcome == "not settled" and place(gauge, "estimate") is None


def test_a_population_that_thrives_above_an_allee_threshold_is_said_to(finished):
    gauge = finished(sw.Model("Allee", {"x": sw.Species("(x - 0.3)*(1 - x)", 0.1)}, t_end=50))
    assert gauge.rate.value == pytest.approx(-0.305)
    assert "thrives" in sentence(gauge) and "rare" in sentence(gauge)


@pytest.mark.parametrize(("gain", "is_depleted"), [("0", True), ("I", False)], ids=["SIR", "SIS"])
def test_an_outbreak_that_burns_out_is_not_simply_said_to_recover(gain, is_depleted, finished):
    states = {
        "S": sw.Compartment(f"{gain} - 2*S*I", initial=0.99),
        "I": sw.Compartment("2*S*I - I", "0.1*I", initial=0.01),
    }
    gauge = finished(sw.Model("Epidemic", states), "I")
    assert gauge.rate.outcome == "recovers"
    assert ("S is not replenished" in sentence(gauge)) == is_depleted == ("✔" not in card(gauge))


def test_gompertz_growth_is_said_to_have_no_limit_at_zero(finished):
    gauge = finished(sw.Model("Gompertz", {"x": sw.Species("-0.5*log(x)", 0.3)}))
    assert "no finite limit" in sentence(gauge) and "simulated" not in card(gauge)


def test_a_slow_decline_is_not_called_thriving(finished):
    gauge = finished(pair(t_end=40).with_params(d=0.99).with_initial(y=0.5), "y")
    assert gauge.rate.value == pytest.approx(-0.03, abs=1e-4)
    assert "declines" in sentence(gauge)


def test_extinction_after_the_horizon_is_said_to_take_time(finished):
    gauge = finished(sw.Model("Late", {"x": sw.Species("0.5 - 2*(t > 500) - x", 0.1)}, t_end=50))
    assert "extinct" in card(gauge) and "takes time: 100%" in sentence(gauge)


def test_a_persistent_population_is_given_its_quasi_extinction_risk(finished):
    gauge = finished(sw.models.logistic().with_params(sigma=1.25))
    risk = gauge.experiment.run.risk("x", 0.01)[-1]
    assert risk > 0.3 and "persistent" in card(gauge) and f"yet {risk:.0%}" in sentence(gauge)


@pytest.mark.parametrize("plain", [False, True])
def test_a_false_criterion_is_disputed_with_both_marks_clear_of_zero(plain, finished):
    theory = {"criteria": {"c": "1.03 - d"}, "extinct": {"y": "c < 0"}}
    gauge = finished(pair(**theory, persistent={"y": "c > 0"}), "y", plain=plain)
    assert "proved" in card(gauge)
    gauge.experiment.set(d=1)
    gauge.experiment.wait()
    assert gauge.verdict == "persistent" and gauge.rate.value == pytest.approx(-0.04, abs=1e-4)
    assert "disputed" in card(gauge) and "proved" not in card(gauge)
    assert place(gauge, "estimate") < -0.3 and place(gauge, "tick") > 0.25


def test_the_scale_holds_while_a_slider_moves(experiment, finished, monkeypatch):
    gauge = finished(experiment)
    scale = place(gauge, "tick") / gauge.rate.value
    monkeypatch.setattr(gauge.subscription, "hold", lambda: True)
    for sigma in np.linspace(0.3, 1.3, 11):
        experiment.set(sigma=sigma)
        experiment.wait()
        assert place(gauge, "tick") == pytest.approx(scale * (7 / 15 - sigma**2 / 2), abs=1e-3)


def test_the_regimes_bars_come_back_after_a_vast_value(experiment, finished):
    gauge = finished(experiment, measure=False)
    before = gauge.children[2].value
    experiment.set(sigma=1e4)
    experiment.reset()
    experiment.wait()
    assert gauge.children[2].value == before


def test_a_criterion_in_other_units_is_not_passed_off_as_the_rate(finished):
    theory = {"criteria": {"R": "0.98/(d + 0.02)"}, "extinct": {"y": "R < 1"}}
    gauge = finished(pair(**theory, persistent={"y": "R > 1"}), "y")
    assert "criterion +2.06" in card(gauge) and "sign" in sentence(gauge)


def test_another_populations_criterion_is_no_end_of_the_bracket():
    def ends(model, name):
        return [margin and margin.label for margin in sw.thresholds(model).own_margins(name)]

    assert ends(sw.models.grassland_competition("A3"), "y") == ["I2", None]
    assert ends(sw.models.grassland_competition("A4"), "y") == ["I2", "I2"]
    assert ends(sw.models.allee_food_chain("A1"), "y") == ["Ly", "Ly"]
    assert ends(sw.models.allee_food_chain("A4"), "y") == [None, None]
    assert ends(sw.models.mutualistic_prey("two-regime-permanent"), "z") == ["Z", "q"]


@pytest.mark.parametrize(("formula", "bars"), [("mean(r)", True), ("max(mean(r), 0) - 0.1", False)])
def test_only_bars_that_average_to_the_criterion_are_shown(formula, bars, finished):
    gauge = finished(voles(criteria={"growth": formula}), measure=False)
    assert ("dry (33%)" in details(gauge)) == bars


def test_a_predator_is_not_warned_that_it_starves_alone(finished):
    gauge = finished(pair(), "y")
    assert gauge.verdict == "undecided" and "computed ✔ recovers" in card(gauge)
    assert "alone" not in card(gauge) and "−0.32 alone" in details(gauge)  # −0.3 − 0.2²/2


def test_a_cycles_members_are_warned_of_their_rivals(finished):
    gauge = finished(sw.models.rock_paper_scissors(), "x")
    assert "✔" not in card(gauge) and "among z, but not among y" in sentence(gauge)


def test_a_computed_rate_is_shown_neither_as_a_proof_nor_as_a_simulation(finished):
    states = {
        "S": sw.Compartment("1 - S - 2*S*X/(.6 + S)", ".8*S"),
        "X": sw.Compartment("(2*S/(.6 + S) - 1)*X", ".3*X"),
    }
    gauge = finished(sw.Model("Chemostat", states), "X")
    assert gauge.rate.value == pytest.approx(0.12023, abs=2e-5)
    assert "computed ✔ recovers" in card(gauge) and "sw-unproved" in text(gauge)
    assert "±" not in card(gauge)


def test_a_simulated_rate_has_its_95_percent_interval(finished):
    gauge = finished(sw.Model("Seasons", {"x": sw.Species("0.5 + sin(2*pi*t) - x", 0.4)}))
    value, error = map(float, re.search(r"rate (\S+) ± (\S+)", card(gauge)).groups())
    assert error == pytest.approx(1.96 * gauge.rate.stderr, rel=0.1)
    assert abs(value - 0.42) < 2 * error


@pytest.mark.parametrize(("model", "rate"), [(voles, "+0.42"), (pair, "+0.66")])
def test_a_plain_gauge_has_one_mark_and_no_symbols(model, rate, finished):
    gauge = finished(model(), model().species[-1], plain=True)
    assert [place(gauge, "tick"), place(gauge, "estimate")].count(None) == 1
    assert f"invasion rate {rate}" in card(gauge) and "Details" not in text(gauge)
    assert not re.search(r"\b[xy]\b|[=±<>]", card(gauge))


def test_a_label_is_escaped_and_cut_short(finished):
    label = "<img src=x> {fell} & the lesser spotted northern mountain hare " * 4
    gauge = finished(voles(states={"x": sw.Species("r - k*x", "sigma", label=label)}), details=True)
    assert "<img" not in text(gauge) and "<img src=x>" in card(gauge)
    assert len(card(gauge).split()) <= 36
    with svg.at_width(340):
        assert gauge.still().width <= 340
    still = " ".join(ElementTree.fromstring(gauge.to_svg()).itertext())
    assert "<img" in still and "dry (33%)" in still


def test_an_epidemic_has_one_gauge_for_the_exposed_and_the_infectious():
    explorer = sw.Explorer(sw.models.seir())
    explorer.experiment.wait()
    (gauge,) = inside(explorer, sw.ThresholdGauge)
    assert gauge.rate.group == ("E", "I") and "infectious" in card(gauge)
    explorer.close()


def test_a_closed_herd_is_told_its_time_to_extinction(finished):
    deaths = {"death": sw.Event({"n": -1}, rate="n"), "birth": sw.Event({"n": 1}, rate="0.5*n")}
    gauge = finished(sw.Model("One", {"n": sw.Compartment(0, initial=1)}, events=deaths, t_end=2))
    assert "proved ✖ extinct" in card(gauge)
    # One ancestor's line is extinct by t with probability (1 − q)/(1 − q/2), where q = exp(−t/2).
    q = math.exp(-float(re.search(r"median time ([\d.]+)", card(gauge))[1]) / 2)
    assert abs((1 - q) / (1 - q / 2) - 0.5) < 4 * math.sqrt(0.25 / 200)


def test_a_fractional_count_is_not_said_to_recover(finished):
    gauge = finished(sw.models.births_and_deaths().with_initial(n=5.2))
    assert gauge.verdict == "undecided" and "✔" not in card(gauge) and "5.2" in details(gauge)


@pytest.mark.parametrize("scenario", ["coexistence", "x-cannot-return", "y-extinct"])
def test_the_gauge_and_the_invasion_graph_give_one_outcome(scenario, finished):
    gauge = finished(sw.models.refuge_habitat(scenario), "x")
    graph = sw.InvasionGraph(gauge.experiment)
    gauge.experiment.wait()
    (rate,) = [each for each in graph.table.rates("x") if each.community == gauge.rate.community]
    assert rate.outcome == gauge.rate.outcome and rate.has_sign
    if scenario != "y-extinct":  # near zero, the very same interval
        assert re.search(r"rate (\S+ ± \S+)", card(gauge))[1] in text(graph)
    graph.close()
