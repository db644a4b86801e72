import re
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest

import sdewidgets as sw
from sdewidgets.analysis import InvasionRate, InvasionTable
from sdewidgets.analysis.estimated.table import Community
from sdewidgets.jupyter.widgets import css_classes
from sdewidgets.widgets.views.invasion_graph.arrows import arrows
from sdewidgets.widgets.views.invasion_graph.diagram import diagram
from tests.widgets.probes import labelled, text


def drawn(table):
    def word(members):
        return "?" if members is None else "".join(sorted(sum(members, ())))

    return {f"{word(a.source)}{'>' if a.is_sure else '~'}{word(a.target)}" for a in arrows(table)}


def table_of(names, rates):
    """`rates` has a sign for each missing name in each community; 0 is too close to call."""
    outcomes = {1: "recovers", 0: "too close to call", -1: "cannot recover"}
    communities = [
        Community(
            tuple((name,) for name in members),
            tuple(members),
            tuple(InvasionRate(n, s, 0.1, outcomes[s], "", group=(n,)) for n, s in signs.items()),
        )
        for members, signs in rates.items()
    ]
    return InvasionTable(tuple((name,) for name in names), tuple(communities), "undecided")


def test_rock_paper_scissors_is_a_cycle_with_its_exact_rates_and_a_change_is_marked():
    model = sw.models.rock_paper_scissors()
    experiment = sw.Experiment(model, dt=0.05, paths=2)
    view = sw.InvasionGraph(experiment, paths=8)
    view.compare_with_start()
    experiment.wait()
    cycle = drawn(view.table) - {">x", ">y", ">z"}
    assert cycle in ({"x>y", "y>z", "z>x"}, {"x>z", "z>y", "y>x"})
    a, b, sigma = (model.values[name][0] for name in ("a", "b", "sigma"))
    level = 1 - sigma**2 / 2  # a lone species' mean, and its growth rate when rare
    for arrow in arrows(view.table):
        exact = level * (1 - min(a, b) * bool(arrow.source))
        assert arrow.rate.value == pytest.approx(exact, abs=4 * arrow.rate.stderr + 1e-9)
    assert view.to_svg().count("invades at") == 6
    assert all(finding.for_screen in text(view) for finding in view.table.findings)
    experiment.set(a=1.5, b=1.5)
    experiment.wait()
    assert drawn(view.table) == {">x", ">y", ">z"}
    assert len(re.findall(r"−0\.\d+[^<(]*</span> \(\+", text(view))) == 3
    experiment.close()


def test_more_paths_narrow_a_rate_that_is_too_close_to_call():
    view = sw.InvasionGraph(sw.Model("Even", {"x": sw.Species("0.08 + sin(2*pi*t) - x", 0.4)}))
    view.experiment.wait()
    button, (first,) = labelled(view, "Estimate with more paths"), view.table.rates("x")
    assert first.outcome == "too close to call" and "sw-hidden" not in css_classes(button)
    button.click()
    view.experiment.wait()
    assert view.table.rates("x")[0].stderr < 0.8 * first.stderr
    view.close()


def test_where_an_invasion_leads():
    start = {"": {"x": 1, "y": 1}}
    coexist = table_of("xy", {**start, "x": {"y": 1}, "y": {"x": 1}, "xy": {}})
    assert drawn(coexist) == {">x", ">y", "x>xy", "y>xy"}
    assert drawn(table_of("xy", {**start, "x": {"y": 1}, "y": {"x": -1}})) == {">x", ">y", "x>y"}
    close = table_of("xy", {**start, "x": {"y": 1}, "y": {"x": 0}})
    assert drawn(close) == {">x", ">y", "x~y"}
    assert drawn(table_of("x", {"": {"x": 1}})) == {">?"}


def test_no_arrow_passes_through_a_community():
    names = "xyz"
    model = sw.models.rock_paper_scissors()
    random = np.random.default_rng(0)
    subsets = ["".join(each) for size in range(4) for each in combinations(names, size)]
    for _ in range(25):
        rates = {
            members: {n: int(random.choice([1, -1])) for n in names if n not in members}
            for members in subsets
            if random.random() < 0.8
        }
        picture = ElementTree.fromstring(f"<g>{diagram(model, table_of(names, rates)).body}</g>")
        boxes = [
            [float(rect.get(key)) for key in ("x", "y", "width", "height")]
            for rect in picture.iter("rect")
        ]
        for shaft in (path for path in picture.iter("path") if path.get("fill") == "none"):
            vertices = np.array(shaft.get("d")[1:].split(), float).reshape(-1, 2)
            x, y = np.linspace(vertices[:-1], vertices[1:], 40).reshape(-1, 2).T
            for left, top, width, height in boxes:
                inside = (left + 4 < x) & (x < left + width - 4) & (top + 4 < y)
                assert not (inside & (y < top + height - 4)).any()


def test_it_says_why_a_model_has_no_graph():
    view = sw.InvasionGraph(sw.Experiment(sw.Model("Walk", {"w": sw.Variable(-1, noise=1)}), 5))
    assert "needs a population" in view.to_svg()
    assert "needs a population" in text(view)
    assert view.experiment.status.kind != "error"
    view.close()
