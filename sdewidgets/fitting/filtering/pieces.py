"""Cut the time between two censuses wherever the regime, a driver or a formula in time changes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sdewidgets.engine import Settings
from sdewidgets.engine.codegen.algebra import largest_parts
from sdewidgets.engine.inputs.quadrature import sharp_edges
from sdewidgets.engine.inputs.timetable import timetables
from sdewidgets.engine.layout import Array
from sdewidgets.engine.schemes.panels import has_timetable, is_in_time_alone, levels
from sdewidgets.model.equations import series_at
from sdewidgets.model.text.expr import TIME, is_stepwise

from . import layout as at
from .histories import Histories, Integers
from .problem import Problem

_MOST_CUTS = 100_000


class Pieces(NamedTuple):
    table: Array  # histories × pieces × the fields in `layout`
    counts: Integers  # of each history's pieces; the rest have no length
    starts: Array  # histories × pieces


def cutting_parameters(problem: Problem) -> list[str]:
    """The parameters that move a step in time, such as the year in which hunting stopped."""
    names = {name for level in levels(problem.model.equations) for name in level.symbols}
    return sorted(names & problem.model.parameters.keys())


def cuts(problem: Problem, values: Mapping[str, Array]) -> Array:
    """The times at which every history is cut, given each parameter by regime."""
    model, usual = problem.model, problem.usual_length
    times = problem.census.elapsed[problem.rows]
    found = [
        np.linspace(start, start + length, min(math.ceil(length / usual - 0.3), 1000) + 1)[1:-1]
        for start, length in zip(times, np.diff(times), strict=False)
        if length > 1.3 * usual
    ]
    if has_timetable(model.equations):
        found.append(timetables(model, Settings(times[-1], times[-1]), values)[0][:-1, 0])
    # A brief pulse that is smooth could lie unseen between the steps.
    step = usual / 16
    for part in largest_parts(problem.terms.timed, lambda p: is_in_time_alone(p, model.equations)):
        if part.symbols.isdisjoint(model.inputs) and not is_stepwise(part):
            names = sorted(part.symbols - {TIME.name})
            for regime in range(len(model.regimes)):
                here = tuple((name, float(values[name][regime])) for name in names)
                edges = sharp_edges(part, TIME.name, here, step, times[-1] / step)
                found.append(np.unique(np.round(edges * 8)) / 8 * step)
    every = np.unique(np.concatenate([[], *found]))
    if len(every) > _MOST_CUTS:
        raise ValueError(
            f"The equations or inputs change abruptly {len(every):,} times during the census, but "
            f"a likelihood takes up to {_MOST_CUTS:,}. Average what changes so often."
        )
    return every


def pieces(
    problem: Problem, histories: Histories, start: float, end: float, inside: Array
) -> Pieces:
    count, most = histories.times.shape
    switches = np.where(histories.times < 1, start + (end - start) * histories.times, end)
    ends = np.column_stack([switches, np.broadcast_to(inside, (count, len(inside)))])
    order = np.argsort(ends, axis=1, kind="stable")
    ends = np.take_along_axis(ends, order, axis=1)
    starts = np.column_stack([np.full(count, start), ends[:, :-1]])
    is_switch = order < most
    made = np.minimum(is_switch.cumsum(axis=1) - is_switch, most - 1)
    inputs = problem.model.equations.inputs.values()
    table = np.zeros((*ends.shape, at.DRIVERS + 2 * (1 + len(inputs))))
    table[..., at.LENGTH] = lengths = ends - starts
    table[..., at.REGIME] = np.take_along_axis(histories.regimes, made, axis=1)
    values, slopes = np.split(table[..., at.DRIVERS :], 2, axis=-1)
    values[..., 0], slopes[..., 0] = starts, 1
    for i, series in enumerate(inputs, 1):
        values[..., i] = series_at(series, starts)
        if not series.steps:
            rise = series_at(series, ends) - values[..., i]
            slopes[..., i] = rise / np.where(lengths > 0, lengths, 1)
    return Pieces(table, (starts < end).sum(axis=1).astype(np.int64), starts)
