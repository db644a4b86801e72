"""The rows of a timeline in SVG. Positions are fractions of the width, so that they fit any."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sdewidgets.engine import Run
from sdewidgets.engine.listing import Events
from sdewidgets.model import Model
from sdewidgets.model.equations import series_at
from sdewidgets.model.text.typeset import unicode_name
from sdewidgets.widgets.base import theme
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.drawing.axes import time_ticks
from sdewidgets.widgets.drawing.summaries import sojourns
from sdewidgets.wording import number_text

CELLS = 1000
STRIP = 22  # pixels
MOST_ROWS = 6  # of events, and of inputs


class Row(NamedTuple):
    """A name for the margin, the drawing beside it, and its height in pixels."""

    name: str
    body: str
    height: int


def regime_row(name: str, model: Model, events: Events, jumps: np.ndarray, t_end: float) -> Row:
    """The regimes as blocks of colour, with a tick for each jump."""
    times, regimes = np.asarray(events.switch_times), np.asarray(events.regimes)
    stays, shapes = sojourns(times, regimes, t_end, CELLS), ""
    for index, colour in enumerate(theme.regime_colours(model)):
        outline = "".join(f"M{x} 0h{n}v1h-{n}z" for x, n, regime in stays if regime == index)
        shapes += f'<path d="{outline}" fill="{colour}"/>'
    body = _stretched(shapes + _ticks(jumps / t_end, theme.INK, 0.5), STRIP)
    # A colour that the model chooses may be dark.
    halo = {"stroke": "white", "stroke_width": 2.5, "paint_order": "stroke"}
    style = halo if model.regime_colours else {}
    for start, length, regime in stays:
        label = model.regimes[regime]
        if length > 18 * len(label) + 12 and len(model.regimes) > 1:
            middle = f"{100 * (start + length / 2) / CELLS:.1f}%"
            body += svg.text(middle, 16, label, "middle", fill=theme.INK, font_size=12, **style)
    return Row(name, body, STRIP)


def event_rows(events: Events, t_end: float) -> list[Row]:
    """A tick for each event, a row for each kind."""
    rows = []
    for name, times in list(events.times.items())[:MOST_ROWS]:
        shapes = _background() + _ticks(times / t_end, "currentColor", 1)
        body = _stretched(shapes, 12)
        if events.counts[name] > len(times):
            body += svg.text("100%", 10, "too many to mark", "end", font_size=12)
        rows.append(Row(name, body, 12))
    return rows


def input_rows(run: Run) -> list[Row]:
    """Each input series as an area, from its least value to its greatest."""
    rows, at = [], np.linspace(0, run.t[-1], CELLS // 2 + 1)
    for name, series in list(run.model.inputs.items())[:MOST_ROWS]:
        values = series_at(series, at)
        low, high = min(values.min(), 0), max(values.max(), 0)
        depths = 1 - (values - low) / (high - low or 1)
        outline = " ".join(f"{2 * x} {y:.2f}" for x, y in enumerate(depths))
        shapes = _background() + f'<path d="M0 1L{outline}V1Z" fill="{theme.GREY}" opacity="0.7"/>'
        hint = f"{name}, from {number_text(values.min())} to {number_text(values.max())}"
        body = svg.titled(_stretched(shapes, STRIP), hint)
        rows.append(Row(unicode_name(name), body, STRIP))
    return rows


def smoothed_row(model: Model, times: np.ndarray, probabilities: np.ndarray, t_end: float) -> Row:
    """A column at each census time, divided by the smoothed probabilities of the regimes."""
    edges = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]]) / t_end * CELLS
    kept = np.flatnonzero(np.diff(np.floor(edges[:-1]), prepend=-1))  # one to a cell
    starts, ends = edges[kept], np.append(edges[kept][1:], edges[-1])
    tops, shapes = np.cumsum(probabilities[kept], axis=1) - probabilities[kept], ""
    for index, colour in enumerate(theme.regime_colours(model)):
        columns = zip(starts, ends, tops[:, index], probabilities[kept, index], strict=True)
        outline = "".join(f"M{a:.1f} {y:.2f}H{b:.1f}v{p:.2f}H{a:.1f}z" for a, b, y, p in columns)
        shapes += f'<path d="{outline}" fill="{colour}"/>'
    hint = "The probability of each regime at each count, given all the counts"
    return Row("inferred", svg.titled(_stretched(_background() + shapes, STRIP), hint), STRIP)


def axis_row(t_end: float, origin: float, name: str) -> Row:
    labels = [(f"{100 * t / t_end:.2f}%", text) for t, text in time_ticks(origin, t_end)]
    body = "".join(svg.text(x, 13, label, "middle") for x, label in labels)
    return Row("", body + svg.text("50%", 29, name, "middle"), 33)


def stacked(rows: list[Row]) -> tuple[str, int]:
    """The rows one above another with their names to the left, and their total height."""
    body, y = "", 0
    for row in rows:
        name = row.name if len(row.name) < 10 else row.name[:8] + "…"
        label = svg.text(-7, row.height / 2 + 4, name, "end", font_size=12)
        body += svg.translated(label + row.body, 0, y)
        y += row.height + 3
    return body, y - 3


def _stretched(shapes: str, height: int) -> str:
    return svg.stretched(f'<g shape-rendering="crispEdges">{shapes}</g>', CELLS, 1, height)


def _background() -> str:
    return f'<path d="M0 0H{CELLS}V1H0Z" fill="{theme.GREY}" opacity="0.12"/>'


def _ticks(fractions: np.ndarray, colour: str, length: float) -> str:
    cells, counts = np.unique((fractions * CELLS).astype(int), return_counts=True)
    # Among thousands, a fainter tick stands for fewer events, so that a cluster still shows.
    crowded = len(fractions) > CELLS / 4
    levels = np.ceil(4 * counts / counts.max()) / 4 if crowded else np.ones(len(cells))
    return "".join(
        f'<path d="{"".join(f"M{x} 0v{length}" for x in cells[levels == level])}" '
        f'stroke="{colour}" opacity="{level * (0.7 if crowded else 1):.2f}" stroke-width="1.2" '
        'vector-effect="non-scaling-stroke"/>'
        for level in np.unique(levels)
    )
