import pickle

import ipywidgets as ipw
import numpy as np

import sdewidgets as sw
from tests.widgets.probes import curves, inside, labelled

# Left alone so that the walk stays quick.
LEFT_ALONE = ("time span", "step", "paths", "scheme")
CONTROLS = (
    ipw.FloatSlider
    | ipw.FloatLogSlider
    | ipw.FloatText
    | ipw.IntText
    | ipw.Checkbox
    | ipw.ToggleButton
    | ipw.Dropdown
    | ipw.Button
)


def disturb(widget, random):
    if isinstance(widget, ipw.Button):
        widget.click()
    elif isinstance(widget, ipw.Dropdown):
        widget.index = int(random.integers(len(widget.options)))
    elif isinstance(widget, ipw.FloatLogSlider):
        widget.value = 10 ** random.uniform(-2, 1)
    elif isinstance(widget, ipw.FloatSlider):
        widget.value = random.uniform(widget.min, min(widget.max, widget.min + 3))
    elif isinstance(widget, ipw.FloatText | ipw.IntText):
        widget.value = type(widget.value)(random.uniform(-0.5, 3))
    else:
        widget.value = not widget.value


def test_after_a_thousand_random_changes_the_views_are_those_of_a_fresh_experiment(caplog):
    random = np.random.default_rng(2024)
    options = {"more": ["settings", "code"]}
    explorer = sw.Explorer(sw.models.refuge_habitat(), paths=4, saves=41, **options)
    experiment = explorer.experiment
    experiment.wait()
    runs = []
    experiment.observe(lambda change: runs.append(change["new"].model.scenario), "run")
    for _ in range(1000):
        widgets = [
            widget for widget in inside(explorer, CONTROLS) if widget.description not in LEFT_ALONE
        ]
        disturb(widgets[random.integers(len(widgets))], random)
    assert len(runs) > 300
    assert len(set(runs)) > 3
    assert caplog.records == []  # anything but a refusal of bad input is logged

    labelled(explorer, "Pin this run").value = False
    for option in ("log scale", "Compare with start", "shade regimes", "Diagram"):
        labelled(explorer, option).value = False
    labelled(explorer, "New randomness").click()
    experiment.wait()
    assert experiment.status.kind != "error"
    explorer.fit_axes()
    saved = pickle.loads(pickle.dumps(experiment))  # with the baseline that factors refer to
    fresh = sw.Explorer(saved, **options)
    saved.wait()
    np.testing.assert_array_equal(saved.run["x"], experiment.run["x"])
    for walked, new in zip(curves(explorer), curves(fresh), strict=True):
        np.testing.assert_array_equal(walked, new)
    assert explorer.to_svg() == fresh.to_svg()
    explorer.close()
    fresh.close()
