"""What stands in for a view where no kernel runs."""

from dataclasses import dataclass

from .theme import INK

WIDTH = 720


@dataclass(frozen=True)
class Picture:
    """SVG elements, and the room in pixels that they take."""

    body: str = ""
    height: float = 0
    width: float = WIDTH

    def svg(self) -> str:
        """A whole document, dark on white whatever the page."""
        width, height = self.width + 16, self.height + 16
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:g}" height="{height:g}" '
            f'viewBox="-8 -8 {width:g} {height:g}" font-family="Helvetica, Arial, sans-serif" '
            f'font-size="13" color="{INK}" fill="currentColor">'
            f'<rect x="-8" y="-8" width="{width:g}" height="{height:g}" fill="white"/>'
            f"{self.body}</svg>"
        )
