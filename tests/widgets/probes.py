"""Find the widgets inside a view, and read what they show."""

import bqplot as bq
import ipywidgets as ipw
import numpy as np

import sdewidgets as sw
from sdewidgets.widgets.base import theme
from sdewidgets.widgets.controls.parameter_slider import ParameterSlider
from sdewidgets.widgets.drawing.chart import faded
from sdewidgets.widgets.panels import PanelTabs


def voles(**changes):
    arguments = {
        "name": "Voles",
        "states": {"x": sw.Species(growth="r - k*x", noise="sigma", label="voles")},
        "parameters": {"r": [0.8, -0.2], "k": 0.5, "sigma": sw.Parameter(0.3, range=(0, 2))},
        "switching": [[-1, 1], [2, -2]],
        "regimes": ["wet", "dry"],
        "criteria": {"growth": "mean(r - sigma**2/2)"},
        "extinct": {"x": "growth < 0"},
        "persistent": {"x": "growth > 0"},
        "t_end": 20,
    }
    return sw.Model(**{**arguments, **changes})


def inside(widget, kind=ipw.Widget):
    found = [widget] if isinstance(widget, kind) else []
    tabs = widget.tabs.values() if isinstance(widget, PanelTabs) else ()
    for child in [*getattr(widget, "children", ()), *tabs]:
        found += inside(child, kind)
    return list(dict.fromkeys(found))


def labelled(view, description):
    return next(w for w in inside(view) if getattr(w, "description", None) == description)


def control(view, key):
    return next(slider for slider in inside(view, ParameterSlider) if slider.key == key)


def text(view):
    return " ".join(w.value for w in inside(view, ipw.HTML | ipw.HTMLMath) if not _is_machinery(w))


def _is_machinery(widget):
    return "<style>" in widget.value or {"sw-descriptions", "sw-replies"} & {*widget._dom_classes}


def slide(view, key, value):
    """Move a slider as the browser does."""
    control(view, key).main.slider.set_state({"value": value})


def curves(view):
    """The visible curves of a Paths view: bands and samples, medians, then any others."""
    figure = inside(view, bq.Figure)[0]
    found = []
    for mark in (each for each in figure.marks if each.visible):
        rows = np.atleast_2d(mark.y)
        if medians := sum(colour == faded(colour[:7], theme.MEDIAN) for colour in mark.colors):
            found += [rows[:-medians], rows[-medians:, : len(np.unique(mark.x[-1]))]]
        else:
            found.append(rows)
    return found


def marks(view, chart=0):
    return inside(view, bq.Figure)[chart].marks
