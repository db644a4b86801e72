"""What is sent to the browser before an explorer appears."""

import ipywidgets as ipw

import sdewidgets as sw
from sdewidgets.experiment import Subscription
from sdewidgets.jupyter.widgets import open_widgets
from sdewidgets.widgets.base import elements


def test_the_default_explorer_opens_few_widgets_and_then_updates_none(monkeypatch):
    experiment = sw.Experiment(sw.models.refuge_habitat(), paths=4)
    experiment.run  # noqa: B018  (compile now)
    before, updated = set(open_widgets()), []
    monkeypatch.setattr(ipw.Widget, "_send", lambda widget, *_, **__: updated.append(widget))
    with Subscription.exclusive():
        explorer = sw.Explorer(experiment)
        assert len(set(open_widgets()) - before) < 100
        assert [widget for widget in updated if isinstance(widget, elements.Lazy)] == []
    explorer.close()
    assert set(open_widgets()) <= before


def test_a_layout_and_a_style_reach_the_browser_on_first_use(monkeypatch):
    label, sent = elements.html("a"), []
    parent = ipw.Box([label])
    assert {"layout", "style"}.isdisjoint(label.get_state())
    monkeypatch.setattr(label, "_send", lambda message, **_: sent.append(message["state"]))
    label.layout.width = "3em"
    label.style = {"description_width": "1em"}
    assert sent == [label.get_state("layout"), label.get_state("style")]
    elements.close_all([parent])
    assert label.layout.comm is None


def unsent_labels(explorer):
    inside = elements.descendants([explorer], ["children"])
    return {w.description for w in inside if w.comm is None and hasattr(w, "description")}


def test_a_hidden_control_is_sent_when_it_is_asked_for_or_turned_on():
    explorer = sw.Explorer(sw.models.refuge_habitat(), t_end=5)
    assert {"by regime", "Paint", "noise-free path"} <= unsent_labels(explorer)

    explorer.experiment.set(noise_free=True)
    explorer.experiment.wait()
    assert "noise-free path" not in unsent_labels(explorer)
    assert "Paint" in unsent_labels(explorer)

    inside = elements.descendants([explorer], ["children"])
    next(w for w in inside if getattr(w, "description", "") == "More controls").value = True
    assert not unsent_labels(explorer)
