"""The line of a view that shows its experiment's progress, warnings and errors."""

from __future__ import annotations

import ipywidgets as ipw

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


def _as_html(status: Status, has_picture: bool) -> str:
    body = _SIGNS[status.kind] + "\n".join(map(html_text, status.text.splitlines()))
    if status.kind == "error" and has_picture:
        body += "\n<em>The picture shows the last valid values.</em>"
    return f'<div role="status" class="sw-{status.kind}">{body}</div>' if status.text else ""
