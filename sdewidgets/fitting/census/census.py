"""Counts of one or more populations over time."""

from __future__ import annotations

import math
from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from sdewidgets.model import checks, limits
from sdewidgets.model.checks import shown

if TYPE_CHECKING:
    import pandas as pd

FIGURES = 200_000  # times and counts together, so that a saved census fits in a model's file
NAME_LENGTH = 200
SOURCE_LENGTH = 2_000


class Census:
    """Counts of one or more populations, in order of time. It cannot be changed.

    Parameters
    ----------
    times
        When each count was made, in the model's unit of time and in any order.
    counts
        A list of counts under each name. None or NaN is a missing count.
    source
        Where the figures come from.
    time_label
        What an axis calls the times, such as "year".
    """

    __slots__ = ("_counts", "_source", "_time_label", "_times")

    def __init__(
        self, times: Any, counts: Mapping[str, Any], *, source: str = "", time_label: str = "time"
    ) -> None:
        given = checks.sequence(times, "times", FIGURES)
        columns = checks.table(counts, "counts", limits.STATES)
        if not given or not columns:
            raise ValueError(
                "A census needs times and counts, as in Census([2020, 2021], {'x': [40, 52]})."
            )
        if len(given) * (len(columns) + 1) > FIGURES:
            raise ValueError(f"A census holds at most {FIGURES:,} times and counts: use fewer.")
        values = np.array([checks.number(time, "Each time") for time in given])
        order = np.argsort(values)
        self._times = _frozen(values[order])
        if not math.isfinite(float(self._times[-1]) - float(self._times[0])):
            raise ValueError("The times span too long a period: give them in a larger unit.")
        repeated = self._times[1:][np.diff(self.elapsed) == 0]
        if len(repeated):
            raise ValueError(f"The time {repeated[0]:.10g} appears twice: keep one row for it.")
        self._counts = {
            _name(name, "The name of a count"): _frozen(_counts(name, column, values)[order])
            for name, column in columns.items()
        }
        self._source = _text(source, "source", SOURCE_LENGTH)
        self._time_label = _name(time_label, "time_label")

    @property
    def times(self) -> np.ndarray:
        """The census's own times, rising."""
        return self._times

    @property
    def elapsed(self) -> np.ndarray:
        """The model's times: 0 at the first row."""
        return self._times - self._times[0]

    @property
    def names(self) -> tuple[str, ...]:
        """What was counted."""
        return tuple(self._counts)

    @property
    def source(self) -> str:
        """Where the figures come from."""
        return self._source

    @property
    def time_label(self) -> str:
        """What an axis calls the times."""
        return self._time_label

    def __getitem__(self, name: str) -> np.ndarray:
        """One count for each time, with NaN where it is missing."""
        if name not in self:
            hint = checks.suggestion(name, self.names)
            raise ValueError(f"The census has no counts of {shown(name)}. {hint}")
        return self._counts[name]

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._counts

    def __len__(self) -> int:
        return len(self._times)

    # Or Python would iterate by asking for the counts of 0, 1, 2 and so on.
    __iter__ = None

    def to_frame(self) -> pd.DataFrame:
        """A pandas table with a column for each name, indexed by time."""
        import pandas as pd

        index = pd.Index(self._times, name=self._time_label, copy=True)
        return pd.DataFrame(self._counts, index=index, copy=True)

    def to_dict(self) -> dict[str, Any]:
        """The content as strict JSON would hold it, with None for a missing count."""
        return {
            "times": self._times.tolist(),
            "counts": {
                name: [None if math.isnan(count) else count for count in column.tolist()]
                for name, column in self._counts.items()
            },
            "source": self._source,
            "time_label": self._time_label,
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Census:
        """The census that `to_dict` describes."""
        content = checks.table(data, "A census")
        known = ("times", "counts", "source", "time_label")
        for key in content:
            if key not in known:
                raise ValueError(f"A census has no {shown(key)}. {checks.suggestion(key, known)}")
        return cls(content.pop("times", []), content.pop("counts", {}), **content)

    def __reduce__(self) -> tuple[Any, ...]:
        return Census.from_dict, (self.to_dict(),)

    def __eq__(self, other: object) -> bool:
        """Whether the times, names and counts are the same, wherever they come from."""
        if not isinstance(other, Census):
            return NotImplemented
        return (
            set(self.names) == set(other.names)
            and np.array_equal(self.times, other.times)
            and all(np.array_equal(self[n], other[n], equal_nan=True) for n in self.names)
        )

    def __hash__(self) -> int:
        return hash((self._times.tobytes(), frozenset(self._counts)))

    def __repr__(self) -> str:
        return f"<Census of {self._summary()}>"

    def _summary(self) -> str:
        first, last = self._times[[0, -1]]
        missing = sum(int(np.isnan(column).sum()) for column in self._counts.values())
        rows = f"{len(self):,} row" + "s" * (len(self) > 1)
        span = f"{self._time_label} {first:.8g} to {last:.8g}"
        gaps = f", {missing:,} count{'s' * (missing > 1)} missing" * (missing > 0)
        return f"{', '.join(self.names)}: {rows}, {span}{gaps}"

    def _repr_html_(self) -> str:
        def row(cells: list[str], tag: str = "td") -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        def figures(index: int) -> str:
            values = [column[index] for column in (self._times, *self._counts.values())]
            return row(["–" if math.isnan(value) else f"{value:.8g}" for value in values])

        if len(self) > 12:
            dots = row(["⋮"] * (len(self._counts) + 1))
            body = [*map(figures, range(5)), dots, *map(figures, range(-5, 0))]
        else:
            body = list(map(figures, range(len(self))))
        source = f"<p><small>{escape(self._source)}</small></p>" * bool(self._source)
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<p><b>Census</b> of {escape(self._summary())}</p>"
            f"<table><thead>{row([self._time_label, *self.names], 'th')}</thead>"
            f"<tbody>{''.join(body)}</tbody></table>{source}</div>"
        )


def _counts(name: str, column: Any, times: np.ndarray) -> np.ndarray:
    given = checks.sequence(column, f"counts[{shown(name)}]", FIGURES)
    if len(given) != len(times):
        raise ValueError(
            f"There are {len(times)} times but {len(given)} counts of {shown(name)}. "
            "Write None for a missing count."
        )
    what = f"The count of {shown(name)} at"
    return np.array(
        [
            math.nan if _is_gap(count) else checks.number(count, f"{what} {time:.10g}", least=0)
            for time, count in zip(times, given, strict=True)
        ]
    )


def _is_gap(count: Any) -> bool:
    return count is None or count is np.ma.masked or (checks.is_number(count) and count != count)


def _text(value: object, what: str, most: int) -> str:
    text = checks.words(value, what)
    if len(text) > most:
        raise ValueError(f"{what} is longer than {most:,} characters: shorten it.")
    return text


def _name(value: object, what: str) -> str:
    text = _text(value, what, NAME_LENGTH)
    if not text.strip():
        raise ValueError(f"{what} cannot be blank.")
    return text


def _frozen(values: np.ndarray) -> np.ndarray:
    # Adding zero turns −0 into 0, so that equal censuses have one hash.
    return np.frombuffer((values + 0.0).tobytes())
