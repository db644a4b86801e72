"""Display a view as two outputs: the widget, and a static picture for when no kernel runs.

One output with both would not do. In a trusted notebook JupyterLab always chooses the widget, even
if its model is gone, and in an untrusted one it refuses both widgets and SVG. So the picture is an
image in HTML, and display.css decides which of the two outputs is seen. An untrusted notebook loses
that style sheet with the widget, which leaves the picture.
"""

from __future__ import annotations

import base64
import html
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import ipywidgets as ipw
from IPython.display import display

from sdewidgets.jupyter import kernel
from sdewidgets.jupyter.widgets import mime_bundle, open_widgets

from . import cleanup
from .page import resource

# A front end that cannot show the widget chooses this instead, whatever the structure of its page.
_NO_WIDGET = '<style class="sw-no-widget">div.sw-saved { display: block; }</style>'
_ADVICE = (
    '<p class="sw-not-running"><b>This view is not running.</b> To start it, run the cells above, '
    "then click here and press <b>Shift+Enter</b>.</p>"
)


class Displayed(ipw.Box):
    """A widget whose output also saves a static picture.

    :meta private:
    """

    #: Whether the cell's code contains an answer, so that a click must not expand it.
    hides_answer = False

    def saved_picture(self) -> str:
        """An SVG document of the widget as it is now, or "" if there is nothing to draw.

        :meta private:
        """
        return self.to_svg()

    def wait_for_run(self) -> None:
        """Wait until the picture is worth saving.

        :meta private:
        """

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, Any]:
        picture = self.saved_picture()
        return {**mime_bundle(self), "image/svg+xml": picture} if picture else mime_bundle(self)

    def _ipython_display_(self) -> None:
        # No output is ever updated, because ipywidgets.Output ignores updates.
        cleanup.track_in_outputs(self)
        display({**mime_bundle(self), "text/html": _NO_WIDGET}, raw=True)
        _display_pictures([self])


def track(widget: Displayed) -> None:
    """Register a new outermost widget, to save its picture from a box and to free it later."""
    cleanup.track(widget)
    if (shell := kernel.current_shell()) is not None:
        _boxes(shell)


class _Boxes:
    """When a cell ends, save the pictures of the views that it showed in boxes or in an Output."""

    def __init__(self, shell: Any) -> None:
        self._shown: dict[str, list[ipw.Output]] = {}  # by id, with the Outputs that captured it
        shell.events.register("pre_run_cell", lambda info: self._shown.clear())
        shell.events.register("post_run_cell", self._after_cell)
        kernel.on_widget_displayed(shell, self._displayed, self._cleared)

    def _displayed(self, model_id: str) -> None:
        self._shown[model_id] = kernel.capturing_outputs()

    def _cleared(self) -> None:
        place = kernel.capturing_outputs()
        self._shown = {key: outputs for key, outputs in self._shown.items() if outputs != place}

    def _after_cell(self, result: Any) -> None:
        shown = [(open_widgets().get(key), outputs) for key, outputs in self._shown.items()]
        shown.append((getattr(result, "result", None), []))
        direct = [each for each, outputs in shown if isinstance(each, Displayed) and not outputs]
        inside = dict.fromkeys(view for widget, _ in shown for view in _outermost(widget))
        if views := [view for view in inside if view not in direct]:
            _display_pictures(views)
        self._shown.clear()


_boxes = cache(_Boxes)


def _outermost(widget: object) -> Iterator[Displayed]:
    if isinstance(widget, Displayed):
        yield widget
    elif isinstance(widget, ipw.Box):
        for child in widget.children:
            yield from _outermost(child)


def _display_pictures(views: Sequence[Displayed]) -> None:
    bundle, images = {"text/plain": ""}, ""
    for view in views:
        view.wait_for_run()
        if picture := view.saved_picture():
            source = f"data:image/svg+xml;base64,{base64.b64encode(picture.encode()).decode()}"
            images += f'<img alt="{html.escape(repr(view))}" src="{source}">'
            bundle.setdefault("image/svg+xml", picture)  # for LaTeX, which has no use for HTML
    kind = "sw-saved sw-answer" if any(view.hides_answer for view in views) else "sw-saved"
    style = f"<style>{resource('display.css')}</style>"
    display(
        {**bundle, "text/html": f'{style}<div class="{kind}">{_ADVICE}{images}</div>'}, raw=True
    )
