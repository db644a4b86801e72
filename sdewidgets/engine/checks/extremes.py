"""Pick out the paths whose own values are extreme, which a mean over paths would hide."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from sdewidgets.engine import layout as at
from sdewidgets.engine.record import Record

from .reruns import SAVES, affordable_time, spread_steps


def extreme_paths(record: Record, *, starts: bool) -> list[int]:
    """Those with the least and the greatest of each parameter, and perhaps of each start."""
    own, first = record.settings.per_path, record.first_path
    if own is None:
        return []
    tables = [*own.parameters.values(), *(own.starts.values() if starts else ())]
    columns = (column for table in tables for column in table[first:][: record.settings.paths].T)
    found = (first + int(end) for column in columns for end in (column.argmax(), column.argmin()))
    return list(dict.fromkeys(found))


def extreme_runs(record: Record) -> Iterator[tuple[int, Record]]:
    """For each such path that can be afforded, a group of paths that all have its values."""
    own, paths = record.settings.per_path, extreme_paths(record, starts=True)
    if own is None or record.settings.paths == 1:
        return
    settings = replace(record.settings, paths=at.LANES, per_path=None)
    steps = spread_steps(int(record.save_steps[-1]), SAVES)
    for path in paths[: int(affordable_time(record, record.dt, 1) / record.t[-1])]:
        model = own.model_of(record.model, path)
        yield path, Record(model, settings, record.rare, record.muted, steps)
