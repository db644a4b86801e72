"""An experiment's status: as a line in a view, and in place of a view that is not yet ready."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import ipywidgets as ipw
from IPython.display import display

from sdewidgets.experiment import Experiment, Status, Subscription
from sdewidgets.jupyter.widgets import css
from sdewidgets.model.text.typeset import html_text

from . import elements

_SIGNS = {"ready": "", "busy": '<i class="sw-spinner"></i>', "warning": "⚠ ", "error": "✖ "}


class StatusLine(elements.Lazy, ipw.HTML):
    """Shows progress, warnings and errors, and fades `view` while its picture is stale."""

    _subscription: Subscription | None = None

    def __init__(self, experiment: Experiment, view: ipw.DOMWidget) -> None:
        super().__init__(**css("sw-status"))
        self._experiment, self._view = experiment, view
        self._subscription = experiment.subscribe(self._refresh, ["status"])
        self._refresh()

    def close(self) -> None:
        if self._subscription is not None:
            self._subscription.close()
            self._subscription = None
        super().close()

    def _refresh(self) -> None:
        status = self._experiment.status
        self.value = _as_html(status, has_picture=self._experiment.outcome is not None)
        elements.set_class(self._view, "sw-stale", status.stale)


def display_when_ready(
    experiment: Experiment,
    subscription: Subscription,
    name: str,
    bundle: Callable[[], dict[str, Any]],
) -> None:
    """Display ``bundle()`` once the run is there, and the status until then."""
    if subscription.wait(timeout=0.3):
        display(bundle(), raw=True)
        return

    def message() -> dict[str, str]:
        return {"text/plain": name, "text/html": _as_html(experiment.status, has_picture=False)}

    shown = message()
    handle = display(shown, raw=True, display_id=True)
    try:
        while not subscription.wait(timeout=0.25):
            if shown != message():
                shown = message()
                handle.update(shown, raw=True)
    except KeyboardInterrupt:
        subscription.interrupt_all()
        raise
    finally:  # after Ctrl-C too, so that the controls can ask for a shorter run
        handle.update(bundle(), raw=True)


def _as_html(status: Status, has_picture: bool) -> str:
    body = _SIGNS[status.kind] + "\n".join(map(html_text, status.text.splitlines()))
    if status.kind == "error" and has_picture:
        body += "\n<em>The picture is stale: it shows the last good values.</em>"
    return f'<div role="status" class="sw-{status.kind}">{body}</div>' if status.text else ""
