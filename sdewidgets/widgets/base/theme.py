"""Colours and the style sheet. Every colour here is legible on a light and on a dark page."""

import re
from functools import cache
from importlib.resources import files
from itertools import cycle

from sdewidgets.model import Model

# The first four follow Okabe and Ito's colour-blind-safe set, with the blue lightened.
SPECIES_COLOURS = ("#2a7fcb", "#e2690f", "#0fa37a", "#c9569b", "#9c6b3c", "#6f63d9", "#6f8a00")
# Lighter than any species. Each serves as a dot, as a line, and as a background for dark text.
SAND, VIOLET, BLUE, ROSE, GREEN = "#e3c16f", "#b3a2dd", "#8acbdb", "#e5a09b", "#b0c77c"
REGIME_COLOURS = (SAND, VIOLET, BLUE, ROSE, GREEN, "#b4b4b4")
# A regime whose name contains one of these words gets the colour that a reader expects of it.
_EXPECTED = {
    BLUE: {"wet", "rain", "rainy", "flood", "cold", "cool", "winter"},
    SAND: {"dry", "drought", "hot", "warm", "summer"},
    GREEN: {"good", "mild", "favourable", "favorable", "boom", "spring"},
    ROSE: {"bad", "harsh", "poor", "crash", "bust", "fire", "autumn"},
}
VERDICT_COLOURS = {"extinct": "#c8475a", "undecided": "#9a9a9a", "persistent": "#3d9ca8"}
VERDICT_SIGNS = {"extinct": "✖", "undecided": "?", "persistent": "✔"}
GREY = "#8a8a8a"
INK = "#222222"
# For speed all the paths share one bqplot mark, and a mark has one width. So two opacities, which
# look opaque, tell the style sheet which curves to draw wider.
HIGHLIGHTED, MEDIAN = 254 / 255, 253 / 255
WIDTHS = {HIGHLIGHTED: 1.6, MEDIAN: 2.5}


def state_colour(model: Model, name: str) -> str:
    """The colour that a state has in every view. Populations come first."""
    order = list(dict.fromkeys([*model.populations, *model.states]))
    return SPECIES_COLOURS[order.index(name) % len(SPECIES_COLOURS)]


def regime_colours(model: Model) -> list[str]:
    """Each regime's colour in every view: the model's choice, or else one that suits its name."""
    colours = dict(model.regime_colours)
    for name in model.regimes:
        words = set(re.findall("[a-z]+", name.lower()))
        for colour, expected in _EXPECTED.items():
            if words & expected and colour not in colours.values():
                colours.setdefault(name, colour)
    spare = cycle([c for c in REGIME_COLOURS if c not in colours.values()] or REGIME_COLOURS)
    return [colours.get(name) or next(spare) for name in model.regimes]


@cache
def style_sheet() -> str:
    """Every sheet in the styles folder, as one style element."""
    folder = files(__package__) / "styles"
    sheets = sorted(folder.iterdir(), key=lambda sheet: sheet.name)
    css = "".join(s.read_text(encoding="utf-8") for s in sheets if s.name.endswith(".css"))
    for opacity, width in WIDTHS.items():
        css += (
            f'.sw-paths path.line[style*=", {opacity:.3f})"]'
            f"{{ stroke-width: calc({width} * var(--sw-px)) !important; }}"
        )
    for colour in SPECIES_COLOURS:
        channels = ", ".join(map(str, bytes.fromhex(colour[1:])))
        css += (
            f'.sw-paths path.line[style*="rgba({channels}, {HIGHLIGHTED:.3f})"]'
            f"{{ stroke: color-mix(in srgb, {colour} 50%, var(--sw-ink)) !important; }}"
        )
    return "<style>" + re.sub(r"(/\*.*?\*/|\s)+", " ", css, flags=re.DOTALL) + "</style>"
