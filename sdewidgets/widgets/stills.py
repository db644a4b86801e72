"""A static picture for views that are inside a user's own box."""

from __future__ import annotations

from functools import partial

import ipywidgets as ipw

from .base import elements
from .base.display import Displayed
from .base.view import View
from .drawing import svg


class _WithStill(Displayed, ipw.VBox):
    def to_svg(self) -> str:
        """The views inside, as an SVG document."""
        return still_of_views(self, wait=True).svg()

    def __repr__(self) -> str:
        return ", ".join(repr(view) for view in _views_in(self) if view.host is None)


def with_still(box: ipw.Widget) -> ipw.VBox:
    """Wrap a box of your own, so that the views inside it make one static picture.

    Any cell saves a picture of each view that it shows, for when no kernel runs. This one keeps
    their arrangement, and can be exported. Other widgets are left out of it.

    Parameters
    ----------
    box : ipywidgets.Widget
        Any widget that contains views. Those in an ``HBox`` are drawn side by side, in rows of
        two, so that the picture is no wider than that of one view.

    Returns
    -------
    ipywidgets.VBox
        The widget to display. Its ``to_svg()`` gives the picture at any time.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> import ipywidgets
    >>> experiment = sw.Experiment(sw.models.logistic())
    >>> box = sw.with_still(ipywidgets.VBox([sw.NoiseControls(experiment), sw.Paths(experiment)]))
    >>> box.to_svg()[:4]
    '<svg'
    """
    if not isinstance(box, ipw.Widget):
        raise ValueError(
            f"with_still takes a widget, such as ipywidgets.VBox([...]), but got "
            f"{type(box).__name__}."
        )
    return _WithStill([box])


def still_of_views(widget: ipw.Widget, width: float | None = None, *, wait: bool) -> svg.Picture:
    """The views in a widget, arranged as its boxes are. `wait` is for their runs and estimates."""
    if isinstance(widget, View):
        return svg.fitted(widget.finished_still() if wait else widget.still())
    children = [each for each in getattr(widget, "children", ()) if _views_in(each)]
    columns = len(children) if isinstance(widget, ipw.HBox | ipw.GridBox) else 1
    return svg.grid([partial(still_of_views, child, wait=wait) for child in children], columns)


def _views_in(widget: ipw.Widget) -> list[View]:
    inside = elements.descendants([widget], ["children"])
    return [each for each in inside if isinstance(each, View)]
