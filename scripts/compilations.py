"""Count what numba compiles in Jupyter kernels, by its own events and not by our word."""

# Run in a kernel before anything else. Every compilation starts with this pass of numba's;
# the plainer event "numba:compile" misses a cfunc.
WATCH = """
import numba.core.event

_compiled = []

class _Listener(numba.core.event.Listener):
    def on_start(self, event):
        if event.data["name"].startswith("translate_bytecode"):
            _compiled.append(event.data["qualname"])

    def on_end(self, event):
        pass

numba.core.event.register("numba:run_pass", _Listener())
"""
COUNT = "len(_compiled)"

# No lesson has this model, so it shows that the count can rise.
NEW_MODEL = """
import sdewidgets as sw
sw.simulate(sw.Model("New", {"x": sw.Species("1 - tanh(x)**3 - x**5", noise=0.1)}), 1)
"""
