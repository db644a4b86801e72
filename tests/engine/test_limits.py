"""Past each limit the refusal comes before any real work: here under caps on memory and time."""

import subprocess
import sys

import pytest

SCRIPT = """
import resource
import numpy as np
import sdewidgets as sw

def model(growth="1 - x", **more):
    return sw.Model("m", {"x": sw.Species(growth)}, **more)

size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + 200 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
doubling = {"d0": "x"} | {f"d{i + 1}": f"d{i} + d{i}" for i in range(400)}
for attempt in [
    lambda: model("x + " * 10**6 + "x"),
    lambda: model("(" * 999 + "x" + ")" * 999),
    lambda: model("d400", definitions=doubling),
    lambda: sw.Model("m", {f"x{i}": sw.Species(0) for i in range(10**4)}),
    lambda: model(switching=np.broadcast_to(0.0, (10**5, 10**5))),
    lambda: sw.simulate(model(switching=[[-1e12, 1e12], [1, -1]]), 1),
    lambda: sw.simulate(model(jumps=sw.Jumps(1e12)), 1),
    lambda: sw.simulate(model("-past", delays={"past": sw.Delay("x", 1e9, 1)}), 1),
    lambda: sw.simulate(model(), 1e300),
    lambda: sw.simulate(model(), 10, paths=10**12),
    lambda: sw.simulate(model(), 1e7, saves=10**9),
    lambda: sw.simulate(model(), 10, paths=10**5),  # within the limit, but not within the cap
]:
    try:
        attempt()
        print("accepted")
    except ValueError as error:
        print(str(error).splitlines()[0])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_refusals_say_what_to_reduce():
    refusals = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True).splitlines()
    assert len(refusals) == 12
    for refusal in refusals:
        assert any(cure in refusal.lower() for cure in ("reduce", "shorten", "fewer")), refusal
