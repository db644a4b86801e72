"""Controls and labels on a model of events, on a researcher's own model, and with a census."""

import pytest
from playwright.sync_api import expect

PATIENCE = {"timeout": 90_000}
CELLS = [
    """import sdewidgets as sw
herd = sw.Experiment(sw.models.births_and_deaths(), paths=8)
views = ["paths", "gauges", lambda e: sw.SurvivalMap(e, cells=8, paths=2)]
sw.Explorer(herd, controls=["n", "noise"], views=views)""",
    """epidemic = sw.Model(
    "Epidemic",
    {"I": sw.Compartment("I*(N - I)/N - 0.5*I", "s*(N - I)*I/N", initial=10)},
    {"N": 100, "s": 0.05, "q12": 1, "q21": 2},
    regimes=["low", "high"],
    switching=[["-q12", "q12"], ["q21", "-q21"]],
    t_end=5,
)
sw.Explorer(epidemic, controls=["noise", "parameters"], views=["timeline"], paths=2)""",
    """census = sw.Census(range(2000, 2008), {"x": [120, 195, 275, 303, 264, 316, 318, 288]})
model = sw.models.logistic().with_params(k=0.01, sigma=0.1)
fitted = sw.Explorer(model, census=census, controls=["k"], views=["paths"], paths=2)
sw.Activity("A", fitted, task="**−2.5**", until={"k": 0.005}, forbid="fit", explanation="")""",
    "sw.Lyapunov(sw.models.logistic())",
]


@pytest.fixture(scope="module")
def notebook(lab):
    with lab.open(CELLS, viewport=(1366, 3200)) as opened:
        yield opened
        assert opened.errors == []


def output(notebook, index):
    return notebook.page.locator(".jp-OutputArea").nth(index)


def enter(box, value):
    box.fill(value)
    box.press("Enter")


def test_a_herd_stays_whole_and_has_a_mean_field_curve(notebook):
    herd = output(notebook, 0)
    herd.locator(".noUi-handle").first.press("ArrowRight")
    notebook.wait_until("herd.model.start['n'] == 6")
    herd.get_by_text("noise-free path").click()
    expect(herd.locator(".sw-paths .sw-legend")).to_contain_text("mean field", **PATIENCE)
    curve = herd.locator(".sw-paths path.line[style*='dasharray: 2']").first
    assert curve.evaluate("path => path.getBBox().height") > 3
    expect(herd.locator(".sw-verdict")).to_contain_text("extinct")
    expect(herd.locator(".sw-survival")).to_contain_text("cannot recover", **PATIENCE)
    expect(herd.locator(".sw-survival")).not_to_contain_text("proved extinct")


def test_a_total_is_no_noise_and_a_typed_rate_moves_its_parameter(notebook):
    epidemic = output(notebook, 1)
    expect(epidemic.locator(".sw-noise .sw-label")).to_have_text(["s"])
    expect(epidemic.locator(".sw-parameters .sw-label").first).to_have_text("N")
    epidemic.get_by_role("button", name="Rates").click()
    enter(epidemic.locator(".sw-rates input").first, "4")
    slider = epidemic.locator(".sw-slider", has_text="q₁₂")
    expect(slider.locator("input")).to_have_value("4", **PATIENCE)


def test_fit_waits_for_the_task_and_leaves_a_slider_with_fine_steps(notebook):
    activity = output(notebook, 2)
    fit, box = (
        activity.get_by_role("button", name="Fit", exact=True),
        activity.locator("input").first,
    )
    expect(activity.locator(".sw-task strong")).to_have_text("−2.5")
    expect(fit).to_be_disabled()
    enter(box, "0.005")
    fit.click()
    notebook.wait_until("fitted.fit is not None")
    expect(box).not_to_have_value("0.005", **PATIENCE)
    estimate = box.input_value()
    activity.locator(".noUi-handle").first.press("ArrowRight")
    expect(box).not_to_have_value(estimate, **PATIENCE)
    assert float(box.input_value()) == pytest.approx(float(estimate), rel=0.1)


def test_a_negative_drift_is_labelled_below_the_zero_line(notebook):
    view = output(notebook, 3)
    label = view.get_by_text("LV < 0").first.bounding_box()
    zero = view.locator(".tick text").get_by_text("0", exact=True).bounding_box()
    assert label["y"] > zero["y"]
