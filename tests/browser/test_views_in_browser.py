import pytest
from playwright.sync_api import expect

from tests.browser.faults import notebook_faults

PAPERS = [
    "refuge_habitat",
    "mutualistic_prey",
    "allee_food_chain",
    "grassland_competition",
    "delay_food_chain",
]
EVERY_VIEW = """
import ipywidgets
import sdewidgets as sw

stage = ipywidgets.VBox()


def show(name):
    for view in stage.children:
        view.close()
    experiment = sw.Experiment(sw.models.CATALOGUE[name](), paths=8)
    stage.children = [
        sw.ParameterControls(experiment),
        sw.Equations(experiment, criteria=True),
        sw.PhasePlane(experiment),
        sw.Histogram(experiment),
        sw.TimeAverages(experiment, samples=2),
        sw.Risk(experiment),
        sw.SurvivalMap(experiment, cells=8, paths=4),
    ]
    experiment.wait()


stage
"""
DRAWN = {
    ".sw-parameters": ".noUi-handle",
    ".sw-equations": "mjx-container",
    ".sw-phase": "path.line[d*='L']",
    ".sw-histogram": "path.line[d*='L']",
    ".sw-averages": "path.line[d*='L']",
    ".sw-risk": "path.line[d*='L']",
    ".sw-survival": ".sw-underlay mask",
}


def test_each_view_draws_for_each_paper(lab):
    with lab.open([EVERY_VIEW]) as notebook:
        for name in PAPERS:
            notebook.execute(f"show({name!r})")
            notebook.wait_idle()
            for view, ink in DRAWN.items():
                notebook.page.locator(f"{view} {ink}").first.wait_for(state="attached")
            assert notebook_faults(notebook) == [], name


def place(notebook, view, across, up):
    """The pixel that lies these shares of the way along a view's axes."""
    area = notebook.page.locator(f"{view} .plotarea_background").first
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    return box["x"] + across * box["width"], box["y"] + (1 - up) * box["height"]


def test_dragging_the_start_and_clicking_the_map_change_the_run(lab):
    cells = [
        "import sdewidgets as sw\n"
        "e = sw.Experiment(sw.models.mutualistic_prey(), t_end=5, paths=8)\n"
        "phase = sw.PhasePlane(e, 'x', 'y'); phase",
        "sw.SurvivalMap(e, 'sigma1', 'a1', x_range=(0, 2), y_range=(0, 4), measure=False)",
    ]
    with lab.open(cells) as notebook:
        mouse, dots = notebook.page.mouse, notebook.page.locator(".sw-phase .dot")

        def number(expression):
            return float(notebook.execute(f"float({expression})"))

        width, height = number("phase._chart.x.max"), number("phase._chart.y.max")
        target = place(notebook, ".sw-phase", 0.2, 0.8)
        dots.last.hover()
        mouse.down()
        mouse.move(*target, steps=6)
        mouse.up()
        notebook.wait_until(f"abs(e.run['x'][0, 0] / {width} - 0.2) < 0.02")
        notebook.wait_idle()
        assert number("e.run['y'][0, 0]") == pytest.approx(0.8 * height, rel=0.03)

        # A click that lands on another mark moves the start too.
        end = number("e.run['x'][0, -1]")
        box = dots.first.bounding_box()
        mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        notebook.wait_until(f"abs(e.run['x'][0, 0] - {end}) < {0.02 * width}", timeout=30)

        mouse.click(*place(notebook, ".sw-survival", 0.75, 0.25))
        notebook.wait_until("abs(e.run.model.values['sigma1'] - 1.5).max() < 0.02")
        assert number("e.run.model.values['a1'][1]") == pytest.approx(1, abs=0.04)
        notebook.wait_idle()
        assert notebook.page.locator(".sw-survival .dot").count() == 1
        assert notebook_faults(notebook) == []


def test_a_question_and_a_challenge_work_from_the_keyboard(lab):
    cells = [
        "import sdewidgets as sw\n"
        "sw.Question('Is $r > 0$?', ['Yes, $r = 1$', 'No'], 0, 'Since $1 > 0$, plainly.')",
        "sw.Challenge(sw.models.logistic(), 'Raise $k$.', lambda e: e.model.values['k'][0] > 1,"
        " hints=['Try $k = 2$.'], controls=['k'], views=['paths'])",
    ]
    with lab.open(cells) as notebook:
        page = notebook.page
        assert "plainly" not in page.locator(".sw-question").inner_html()
        page.locator(".sw-option button").last.press("Enter")
        page.locator(".sw-question .sw-row button:enabled").press("Enter")
        page.locator(".sw-question .sw-aside mjx-container").wait_for()
        assert page.locator(".sw-wrong").inner_text().split() == ["✖", "No"]
        page.get_by_role("button", name="Hint 1 of 1").press("Enter")
        page.locator(".sw-hints mjx-container").wait_for()
        page.locator(".sw-challenge .noUi-handle").press("ArrowRight")
        page.get_by_text("✔ solved").wait_for()
        assert notebook_faults(notebook) == []


def test_tiny_and_vast_values_keep_their_digits(lab):
    cell = (
        "import sdewidgets as sw\n"
        "values = {'beta': 4.8e-10, 'N': 1e9}\n"
        "model = sw.Model('Scales', {'x': sw.Species('beta*(N - x)')}, values)\n"
        "controls = sw.ParameterControls(model)\ncontrols"
    )
    with lab.open([cell]) as notebook:
        notebook.page.locator(".noUi-handle").first.press("ArrowRight")
        notebook.wait_until("controls.experiment.model.values['beta'][0] != 4.8e-10")
        assert notebook.execute("print(controls.experiment.model.values['beta'][0])") == "4.85e-10"
        boxes = notebook.page.locator(".sw-slider input[type=number]")
        assert boxes.nth(1).input_value() == "1000000000"
        assert boxes.evaluate_all("all => all.every(box => box.scrollWidth <= box.clientWidth)")


def test_running_a_cell_again_frees_its_last_explorer_and_the_new_one_works(lab):
    cells = [
        "import sdewidgets as sw\nfrom sdewidgets.jupyter.widgets import open_widgets",
        "sw.Explorer(sw.models.logistic())",
    ]
    with lab.open(cells) as notebook:
        count = notebook.execute("print(len(open_widgets()))")
        for _ in range(3):
            notebook.run_all()
        assert notebook.execute("print(len(open_widgets()))") == count
        notebook.page.locator(".sw-gauge .sw-estimate").wait_for()
        before = notebook.page.locator(".sw-gauge").inner_text()
        notebook.page.locator(".sw-noise .noUi-handle").first.press("ArrowRight")
        expect(notebook.page.locator(".sw-gauge")).not_to_have_text(before, use_inner_text=True)
        assert notebook.errors == []
