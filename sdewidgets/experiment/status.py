"""What the status line says."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Status:
    """A kind ("ready", "busy", "warning" or "error") and a message."""

    kind: str = "ready"
    text: str = ""

    @property
    def stale(self) -> bool:
        """Whether the pictures lag behind what was last asked for."""
        return self.kind in ("busy", "error")
