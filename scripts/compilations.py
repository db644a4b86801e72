"""Count what numba compiles in Jupyter kernels, by its own events and not by our word."""

# Run in a kernel before anything else. Loading from the cache raises no such event.
WATCH = """
import numba.core.event

_compiled = []

class _Listener(numba.core.event.Listener):
    def on_start(self, event):
        _compiled.append(event.data["dispatcher"].py_func.__name__)

    def on_end(self, event):
        pass

numba.core.event.register("numba:compile", _Listener())
"""
COUNT = "len(_compiled)"

# No lesson has this model, so it shows that the count can rise.
NEW_MODEL = """
import sdewidgets as sw
sw.simulate(sw.Model("New", {"x": sw.Species("1 - tanh(x)**3 - x**5", noise=0.1)}), 1)
"""
