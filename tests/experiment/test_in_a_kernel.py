"""The scheduler on a real kernel's event loop, and on a subshell's."""

import pytest

from tests.kernel import real_kernel

EXPLORER = """
e = sw.Experiment(voles(), t_end={t_end}, paths=64)
explorer = sw.Explorer(e)
e.wait()
print(control(explorer, "sigma").main.slider.model_id)
"""


@pytest.fixture(scope="module")
def kernel():
    with real_kernel() as running:
        running.run("from sdewidgets.experiment import store; compiled = store.is_compiled")
        yield running


def says(text):
    return lambda message: (
        text in str(message["content"].get("text", message["content"].get("data")))
    )


@pytest.mark.parametrize("quick", [True, False], ids=["in the callback", "on the worker"])
def test_a_drag_starts_a_handful_of_threads(kernel, quick):
    slider = kernel.run(EXPLORER.format(t_end=100))  # long enough for the engine to use threads
    kernel.run(f"store.is_compiled = lambda *_: {quick}")
    kernel.run(
        "started, start = [], threading.Thread.start\n"
        "threading.Thread.start = lambda thread: started.append(thread) or start(thread)"
    )
    for move in range(400):
        kernel.finish(kernel.slide(slider, (41 + move % 100) / 100))
    count, sigma = kernel.run(
        "e.wait(); threading.Thread.start, store.is_compiled = start, compiled\n"
        "print(len(started), e.outcome.run.model.values['sigma'][0]); e.close()"
    ).split()
    assert int(count) <= 5
    assert float(sigma) == 1.4


def test_an_observers_print_goes_with_the_move_and_to_no_cell(kernel):
    slider = kernel.run(EXPLORER.format(t_end=10))
    kernel.run(
        "store.is_compiled = lambda *_: False\n"
        "prepare, ready = store.prepare, threading.Event()\n"
        "store.prepare = lambda *_: ready.wait()\n"
        "e.observe(lambda change: print('observed'), 'run')"
    )
    move = kernel.slide(slider, 1.0)
    cell = "ready.set(); e.wait(); print('mine')"
    assert kernel.run(cell) == "mine"
    assert kernel.printed(move) == "observed"
    kernel.run("store.is_compiled, store.prepare = compiled, prepare; e.close()")


def test_a_gauge_is_drawn_by_the_idle_kernel(kernel):
    kernel.run("gauge = sw.ThresholdGauge(voles(name='Idle').with_params(sigma=3))")
    assert kernel.until(says('class="sw-estimate'))["msg_type"] == "comm_msg"


def test_a_cell_may_poll_for_a_gauges_rate(kernel):
    cell = "gauge = sw.ThresholdGauge(voles())\nwhile gauge.rate is None: time.sleep(0.01)"
    assert kernel.run(cell + "\nprint(gauge.rate.outcome)") == "recovers"


def test_a_slider_on_a_subshell_works_beside_a_running_cell(kernel):
    if (subshell := kernel.subshell()) is None:
        pytest.skip("this ipykernel has no subshells")
    # ipykernel 7.4 hands a widget's messages to the shell that last wrote to it.
    slider = kernel.run(EXPLORER.format(t_end=10), subshell=subshell)
    cell = kernel.start(
        "print('running', flush=True)\n"
        "for seed in range(10**6):\n"
        "    e.set(seed=seed)\n"
        "    if e.model.values['sigma'][0] == 1.4: break\n"
        "print('only sleeping', flush=True)\n"
        "while e.outcome.run.model.values['sigma'][0] != 2: time.sleep(0.01)\n"
        "print(e.seed == seed)"
    )
    kernel.until(says("running"))
    for move in range(101, 141):
        kernel.finish(kernel.slide(slider, move / 100, subshell))
    kernel.until(says("only sleeping"))
    for value in (1.8, 1.9, 2.0):
        kernel.finish(kernel.slide(slider, value, subshell))
    assert kernel.finish(cell).endswith("True")
