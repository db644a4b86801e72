"""What a real kernel keeps of a cell that is run again and again."""

import pytest

from tests.kernel import real_kernel

SETUP = """
import gc, weakref
from sdewidgets.experiment.scheduler import scheduler
from sdewidgets.jupyter.widgets import open_widgets
from sdewidgets.widgets.base.view import View
shared = sw.Experiment(voles())
def counts():
    print(len(open_widgets()), sum(isinstance(each, View) for each in gc.get_objects()))
"""


@pytest.fixture(scope="module")
def kernel():
    with real_kernel() as running:
        running.run(SETUP)
        yield running


@pytest.mark.parametrize(
    ("cell", "times"),
    [
        ("sw.Explorer(voles(), t_end=1)", 30),
        ("explorer = sw.Explorer(voles()); explorer", 4),
        ("display(sw.Explorer(shared, views=['paths', 'survival', 'phase', 'histogram']))", 4),
        ("ipw.VBox([sw.Paths(shared), sw.ThresholdGauge(shared), ipw.Label()])", 4),
        ("sw.Challenge(voles(), 'Do it.', lambda e: True, controls=['sigma']);", 4),
        ("sw.Activity('A', sw.Explorer(voles(), views=['paths']), task='Go.', explanation='')", 4),
        ("display(sw.Activity('B', sw.Paths(voles()), task='Go.', explanation=''))", 4),
        ("sw.Question('Which?', ['this', 'that'], 0)", 4),
        (
            "e = sw.Explorer(voles()); labelled(e, 'Risk').value = True\n"
            "labelled(e, 'Export').value = True; e",
            4,
        ),
    ],
)
def test_a_cell_that_is_run_again_keeps_only_its_last_views(kernel, cell, times):
    kernel.run(cell, cellId=cell)
    first = kernel.run("counts()")
    for _ in range(times):
        kernel.run(cell, cellId=cell)
    assert kernel.run("counts()") == first


def test_the_freed_views_stop_computing_and_leave_the_page(kernel):
    endless = "v = sw.Paths(sw.Experiment(voles(), 1e7, paths=8)); print(v.model_id); del v"
    model_id = kernel.run(endless, cellId="endless")
    kernel.run("pass", cellId="other", deletedCells=["endless"])
    closed = kernel.until(
        lambda m: m["msg_type"] == "comm_close" and m["content"]["comm_id"] == model_id
    )
    assert closed
    runs = "print(sum(task.is_run for task in scheduler._tasks))"
    assert kernel.run(runs) == "0"


def test_a_view_that_a_variable_holds_still_works(kernel):
    kernel.run("kept = sw.Explorer(voles(), t_end=10); kept", cellId="kept")
    slider = kernel.run("print(control(kept, 'sigma').main.slider.model_id)")
    kernel.run("pass", cellId="kept")
    kernel.finish(kernel.slide(slider, 1.5))
    check = "print(kept.experiment.run.model.values['sigma'][0], kept in Out.values())"
    assert kernel.run(check) == "1.5 True"


@pytest.mark.parametrize(
    "show",
    [
        "view",
        "display(view)",
        "ipw.HBox([view])",
        "out = ipw.Output(); out.append_display_data(ipw.HBox([view]))",
    ],
)
def test_a_view_that_another_cell_shows_stays_until_that_one_is_run_again(kernel, show):
    kernel.run("view = sw.Paths(shared); old = weakref.ref(view)", cellId="make")
    kernel.run(show, cellId="show")
    kernel.run("view = None", cellId="make")
    assert kernel.run("print(old().comm is not None)") == "True"
    if "Output" not in show:
        kernel.run("pass", cellId="show")
        assert kernel.run("print(old())") == "None"
