"""What the status line says."""

from dataclasses import dataclass

from sdewidgets.model.text.typeset import html_text

_SIGNS = {"ready": "", "busy": '<i class="sw-spinner"></i>', "warning": "⚠ ", "error": "✖ "}


@dataclass(frozen=True)
class Status:
    """A kind ("ready", "busy", "warning" or "error") and a message."""

    kind: str = "ready"
    text: str = ""

    @property
    def stale(self) -> bool:
        """Whether the pictures lag behind what was last asked for."""
        return self.kind in ("busy", "error")

    def html(self, has_picture: bool) -> str:
        """The line itself."""
        body = _SIGNS[self.kind] + "\n".join(map(html_text, self.text.splitlines()))
        if self.kind == "error" and has_picture:
            body += "\n<em>The picture is stale: it shows the last good values.</em>"
        return f'<div role="status" class="sw-{self.kind}">{body}</div>' if self.text else ""
