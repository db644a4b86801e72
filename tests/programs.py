"""Look after the widgets that a program makes when it is run outside a notebook."""

from contextlib import contextmanager

from ipywidgets import Widget


@contextmanager
def widgets_checked_and_closed(wait=True):
    """No experiment on show may end in an error. `wait` lets its estimates finish first."""
    made = []
    earlier = Widget._widget_construction_callback
    Widget.on_widget_constructed(made.append)
    try:
        yield
        for experiment in _experiments(made):
            if wait:
                experiment.wait()
            assert experiment.status.kind != "error", experiment.status
    finally:
        Widget.on_widget_constructed(earlier)
        for experiment in _experiments(made):
            experiment.close()
        for widget in made:
            Widget.close(widget)


def _experiments(widgets):
    return {getattr(widget, "experiment", None) for widget in widgets} - {None}
