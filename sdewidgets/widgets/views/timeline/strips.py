"""The rows of a timeline in SVG. Positions are shares of the width, so that they fill any."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sdewidgets.engine import Run
from sdewidgets.engine.listing import Events
from sdewidgets.model import Model
from sdewidgets.model.text.typeset import unicode_name
from sdewidgets.widgets.base import theme
from sdewidgets.widgets.base.elements import number_text
from sdewidgets.widgets.drawing import schedule, svg
from sdewidgets.widgets.drawing.axes import time_ticks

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
    spells, shapes = schedule.spells(times, regimes, t_end, CELLS), ""
    for index, colour in enumerate(theme.regime_colours(model)):
        outline = "".join(f"M{x} 0h{n}v1h-{n}z" for x, n, regime in spells if regime == index)
        shapes += f'<path d="{outline}" fill="{colour}"/>'
    body = _stretched(shapes + _ticks(jumps / t_end, theme.INK, 0.5), STRIP)
    # A colour of the model's own choosing may be dark.
    halo = ' stroke="white" stroke-width="2.5" paint-order="stroke"' * bool(model.regime_colours)
    for start, length, regime in spells:
        label = model.regimes[regime]
        if length > 14 * len(label) + 10 and len(model.regimes) > 1:
            middle = f"{100 * (start + length / 2) / CELLS:.1f}%"
            body += svg.text(
                middle, 16, label, "middle", f'fill="{theme.INK}" font-size="12"{halo}'
            )
    return Row(name, body, STRIP)


def event_rows(events: Events, t_end: float) -> list[Row]:
    """A tick for each event, a row for each kind."""
    rows = []
    for name, times in list(events.times.items())[:MOST_ROWS]:
        shapes = _ground() + _ticks(times / t_end, "currentColor", 1)
        body = _stretched(shapes, 12)
        if events.counts[name] > len(times):
            body += svg.text("100%", 10, "too many to mark", "end", 'font-size="11"')
        rows.append(Row(name, body, 12))
    return rows


def input_rows(run: Run) -> list[Row]:
    """Each measured driver as an outline, from its least value to its greatest."""
    rows, at = [], np.linspace(0, run.t[-1], CELLS // 2 + 1)
    for name, series in list(run.model.inputs.items())[:MOST_ROWS]:
        values = np.interp(at, series.times, series.values)
        if series.steps:
            held = np.maximum(np.searchsorted(series.times, at, side="right") - 1, 0)
            values = np.asarray(series.values)[held]
        low, high = min(values.min(), 0), max(values.max(), 0)
        depths = 1 - (values - low) / (high - low or 1)
        outline = " ".join(f"{2 * x} {y:.2f}" for x, y in enumerate(depths))
        shapes = _ground() + f'<path d="M0 1L{outline}V1Z" fill="{theme.GREY}" opacity="0.7"/>'
        hint = f"{name}, from {number_text(values.min())} to {number_text(values.max())}"
        body = f"<g><title>{svg.svg_text(hint)}</title>{_stretched(shapes, STRIP)}</g>"
        rows.append(Row(unicode_name(name), body, STRIP))
    return rows


def likely_row(model: Model, times: np.ndarray, chances: np.ndarray, t_end: float) -> Row:
    """A column about each of a census's times, shared out by the chances of the regimes."""
    edges = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]]) / t_end * CELLS
    kept = np.flatnonzero(np.diff(np.floor(edges[:-1]), prepend=-1))  # one to a cell
    starts, ends = edges[kept], np.append(edges[kept][1:], edges[-1])
    tops, shapes = np.cumsum(chances[kept], axis=1) - chances[kept], ""
    for index, colour in enumerate(theme.regime_colours(model)):
        columns = zip(starts, ends, tops[:, index], chances[kept, index], strict=True)
        outline = "".join(f"M{a:.1f} {y:.2f}H{b:.1f}v{p:.2f}H{a:.1f}z" for a, b, y, p in columns)
        shapes += f'<path d="{outline}" fill="{colour}"/>'
    hint = "<title>The chance of each regime at each count, given all the counts</title>"
    return Row("likely", f"<g>{hint}{_stretched(_ground() + shapes, STRIP)}</g>", STRIP)


def axis_row(t_end: float, origin: float, name: str) -> Row:
    labels = [(f"{100 * t / t_end:.2f}%", text) for t, text in time_ticks(origin, t_end)]
    body = "".join(svg.text(x, 13, label, "middle") for x, label in labels)
    return Row("", body + svg.text("50%", 29, name, "middle"), 33)


def stacked(rows: list[Row]) -> tuple[str, int]:
    """The rows one above another with their names to the left, and the height of it all."""
    body, y = "", 0
    for row in rows:
        name = row.name if len(row.name) < 10 else row.name[:8] + "…"
        label = svg.text(-7, row.height / 2 + 4, name, "end", 'font-size="12"')
        body += f'<g transform="translate(0 {y})">{label}{row.body}</g>'
        y += row.height + 3
    return body, y - 3


def _stretched(shapes: str, height: int) -> str:
    return (
        f'<svg width="100%" height="{height}" viewBox="0 0 {CELLS} 1" '
        f'preserveAspectRatio="none" shape-rendering="crispEdges">{shapes}</svg>'
    )


def _ground() -> str:
    return f'<path d="M0 0H{CELLS}V1H0Z" fill="{theme.GREY}" opacity="0.12"/>'


def _ticks(shares: np.ndarray, colour: str, length: float) -> str:
    cells, counts = np.unique((shares * CELLS).astype(int), return_counts=True)
    # Among thousands, a fainter tick stands for fewer events, so that a busy spell still shows.
    crowded = len(shares) > CELLS / 4
    levels = np.ceil(4 * counts / counts.max()) / 4 if crowded else np.ones(len(cells))
    return "".join(
        f'<path d="{"".join(f"M{x} 0v{length}" for x in cells[levels == level])}" '
        f'stroke="{colour}" opacity="{level * (0.7 if crowded else 1):.2f}" stroke-width="1.2" '
        'vector-effect="non-scaling-stroke"/>'
        for level in np.unique(levels)
    )
