"""Parameter sweeps: verdicts and Monte Carlo estimates over a grid, with common random numbers."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sdewidgets.engine import Run, SimulationWarning, integrate
from sdewidgets.engine.launch import Watch
from sdewidgets.jupyter.kernel import tqdm_bar
from sdewidgets.model import Model
from sdewidgets.model.checks import number, short_traceback, shown
from sdewidgets.model.model import require_model

from .estimated.averages import average
from .estimated.budget import DEFAULT_PATHS, Budget, long_run, refined_run, time_scale
from .estimated.invasion_rate import NOT_SETTLED, InvasionRate, invasion_rate
from .executors import spread
from .groups.naming import Names, named
from .groups.siphons import Group, groups_of, vanishing_with
from .influence import influence_on
from .messages import NoRate
from .proved.report import UNDECIDED, thresholds
from .vary import parse_parameter_key, vary

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ("species", "verdict", "invasion_rate", "stderr", "time_average", "outcome")
_MOST_POINTS = 100_000
_POINTS_SHOWN = 3
_BURN_IN = 0.2

Point = dict[str, float]
Row = dict[str, str | float]
Measures = Mapping[str, Callable[[Run], Any]]


@dataclass(frozen=True)
class _Summary:
    """All that a worker sends back for one grid point."""

    rows: list[Row]
    warnings: tuple[str, ...]


@short_traceback
def sweep(
    model: Model,
    grid: Mapping[str, Iterable[float]],
    *,
    species: Names | None = None,
    measure: Measures | None = None,
    t_end: float | None = None,
    dt: float | None = None,
    paths: int = DEFAULT_PATHS,
    seed: int = 0,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> "pd.DataFrame":
    """Tabulate proved verdicts and estimated invasion rates at every point of a grid.

    All points use the same random numbers, so a curve through them is smooth and their errors are
    not independent. Points that needed different steps do not share their white noise. Ctrl-C stops
    all work, on an executor too, and returns the finished points with a warning.

    Parameters
    ----------
    model : Model
        The model, which supplies every value that is not swept.
    grid : mapping
        The values of each swept quantity, such as ``{"sigma": [0, 0.5, 1]}``. A key is
        ``"sigma"`` (set in all regimes), ``"sigma[wet]"`` (set in one), ``"sigma*"`` (a factor
        in all) or ``"switching_speed"`` (a factor on the generator). A state's name sets its
        start. Keys apply in order.
    species : str or list of str, optional
        The populations that get a row: by default all. With ``[]`` there are only the measures.
    measure : mapping, optional
        For each further column a function of the point's `Run`, such as
        ``{"catch": lambda run: run["catch"][:, -1]}``. It gives a number, or one for each path,
        whose mean is taken.
    t_end, dt, paths, seed
        As for `invasion_rate`.
    threads : int, optional
        The threads for each point. By default as many as the process has CPUs, or 1 on an executor.
    executor : concurrent.futures.Executor, optional
        Where the points run, such as a process pool or a Dask client. The table is the same. With
        processes, call `sweep` under ``if __name__ == "__main__":``, and give named functions
        and not lambdas as measures.
    progress : bool
        Whether to show a progress bar in a notebook or a terminal.

    Returns
    -------
    pandas.DataFrame
        A row for each grid point and species: the swept keys, ``species``, ``verdict``,
        ``invasion_rate``, its ``stderr``, ``time_average`` and the rate's ``outcome``; then the
        measures. Check ``outcome`` before you use a rate. The time average is from the model's own
        start, over the last four fifths of the run, and is NaN if any path failed.

        The last columns are the Monte Carlo standard errors of the averages:
        ``time_average_stderr``, and ``catch_stderr`` for a measure ``catch`` with a value for each
        of several paths. They include neither the error of the step nor that of the burn-in.

        ``attrs["complete"]`` is False after Ctrl-C, and ``attrs["warnings"]`` has each point's
        warnings.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> model = sw.Model("Logistic", {"x": sw.Species("0.5 - x", "sigma")}, {"sigma": 0.3})
    >>> table = sw.sweep(model, {"sigma": [0.5, 1.5]}, progress=False)
    >>> table.verdict.tolist(), table.outcome.tolist()
    (['persistent', 'extinct'], ['recovers', 'cannot recover'])
    """
    import pandas as pd

    points = _points(require_model(model), grid)
    names = model.populations if species is None else named(model, species, "A sweep's species")
    measures = _checked_measures(measure)
    columns = _columns(grid, names, measures)
    long_run(model, 0.0, t_end, dt, paths, seed, threads)
    if executor is not None and threads is None:
        threads = 1
    task = partial(_summarise, model, names, measures, t_end, dt, paths, seed, threads)
    in_turn = ((index, task(point)) for index, point in enumerate(points))
    results = in_turn if executor is None else spread(task, points, executor)

    finished: dict[int, _Summary] = {}
    # disable=None hides the bar where nobody watches, as in a log or a test. A finished bar
    # stays, since a notebook would keep a closed one as a widget that cannot be drawn.
    bar = tqdm_bar(total=len(points), unit="point", disable=None if progress else True)
    with bar, closing(results):
        try:
            for index, summary in results:
                finished[index] = summary
                bar.update()
        except KeyboardInterrupt:
            message = (
                f"The sweep was stopped: the table has {len(finished)} of {len(points)} points."
            )
            warnings.warn(message, SimulationWarning, stacklevel=2)

    order = sorted(finished)
    warned = {index: finished[index].warnings for index in order if finished[index].warnings}
    if warned:
        lines = [f"{len(warned)} of {len(order)} points gave warnings."]
        for index in itertools.islice(warned, _POINTS_SHOWN):
            lines.append(f"At {_described(points[index])}: {' '.join(warned[index])}")
        if len(warned) > _POINTS_SHOWN:
            lines.append('The table has them all, in .attrs["warnings"].')
        warnings.warn("\n".join(lines), SimulationWarning, stacklevel=2)
    rows = [row | points[index] for index in order for row in finished[index].rows]
    errors = [f"{name}_stderr" for name in ("time_average", *measures)]
    columns += [name for name in errors if name not in columns and any(name in row for row in rows)]
    table = pd.DataFrame(rows, columns=columns)
    table.attrs["complete"] = len(finished) == len(points)
    table.attrs["warnings"] = {_described(points[i]): notes for i, notes in warned.items()}
    return table


def _points(model: Model, grid: Mapping[str, Iterable[float]]) -> list[Point]:
    """Check the grid, so that a mistake shows before any work is done."""
    if not isinstance(grid, Mapping) or not grid:
        raise ValueError(f"Expected a grid such as {{'sigma': [0, 0.5, 1]}}, but got {grid!r}.")
    axes = []
    for key, values in grid.items():
        parse_parameter_key(model, key)
        if isinstance(values, str | Mapping) or not np.iterable(values):
            raise ValueError(f"Expected a list of values for {key!r}, but got {values!r}.")
        some = itertools.islice(values, _MOST_POINTS + 1)
        axes.append([number(value, f"Each value of {key}") for value in some])
        if not axes[-1]:
            raise ValueError(f"Expected at least one value for {key!r}, but got none.")
    if math.prod(map(len, axes)) > _MOST_POINTS:
        raise ValueError(f"A sweep takes at most {_MOST_POINTS:,} points: use a coarser grid.")
    for key, axis in zip(grid, axes, strict=True):
        for value in (min(axis), max(axis)):
            _at(model, {key: value})
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*axes)]


def _checked_measures(measure: Measures | None) -> Measures:
    if measure is None:
        return {}
    if not isinstance(measure, Mapping) or not all(map(callable, measure.values())):
        raise ValueError(
            "measure must give a function of a run for each column, as in "
            f"{{'final': lambda run: run['x'][:, -1]}}, but got {shown(measure)}."
        )
    return dict(measure)


def _columns(grid: Iterable[str], names: Group, measures: Measures) -> list[str]:
    if not names and not measures:
        raise ValueError(
            "A sweep reports on populations and on measures, but there is neither: name a Species "
            "or a Compartment, or pass measure={name: function_of_a_run}."
        )
    columns = [*grid, *(_COLUMNS if names else ()), *measures]
    for name in columns:
        if columns.count(name) > 1:
            what = "measure" if name in measures else "parameter"
            raise ValueError(f"The table has its own column {name!r}: rename that {what}.")
    return columns


def _described(point: Point) -> str:
    return ", ".join(f"{key} = {value:g}" for key, value in point.items())


def _at(model: Model, point: Point) -> Model:
    try:
        for key, value in point.items():
            model = vary(model, key, value)
    except ValueError as error:
        raise ValueError(f"At {_described(point)}: {error}") from None
    return model


def _summarise(
    model: Model,
    names: Group,
    measures: Measures,
    t_end: float | None,
    dt: float | None,
    paths: int,
    seed: int,
    threads: int | None,
    point: Point,
    watch: Watch | None = None,
) -> _Summary:
    try:
        model = _at(model, point)
    except ValueError as error:
        # Values that are fine alone may not be together, and the other points should survive.
        blank: Row = {"verdict": UNDECIDED, "outcome": NOT_SETTLED}
        return _Summary([blank | {"species": name} for name in names] or [{}], (str(error),))
    options: dict[str, Any] = {"t_end": t_end, "dt": dt, "paths": paths, "seed": seed}
    rates = _rates(model, names, {**options, "threads": threads, "watch": watch})
    memory = max(
        time_scale(influence_on(model, name)) for name in model.populations or model.states
    )
    settings = long_run(model, memory, t_end, dt, paths, seed, threads)
    if dt is None:
        # A step that biased a rate would bias the averages too.
        budget = Budget(model, settings)
        needed = [rate.dt for rate in rates if rate.dt < settings.step and budget.allows(rate.dt)]
        run = refined_run(budget, min(needed, default=settings.dt), watch)
    else:
        run = integrate(model, settings, watch=watch)
    errors: Row = {}
    means: Row = {}
    for name, function in measures.items():
        values = _measured(name, function, run)
        means[name] = float(values.mean())
        if values.size > 1:
            errors[f"{name}_stderr"] = average(values[:, None], np.ones(1)).error
    report = thresholds(model)
    rows: list[Row] = []
    notes = list(run.warnings)
    for name, rate in zip(names, rates, strict=True):
        verdict = report.verdict(name) if name in model.populations else UNDECIDED
        mean, error_of_mean = _time_average(run, name)
        values_in_order = name, verdict, rate.value, rate.stderr, mean, rate.outcome
        row: Row = dict(zip(_COLUMNS, values_in_order, strict=True))
        rows.append(row | {"time_average_stderr": error_of_mean} | errors | means)
        notes += rate.warnings
        if rate.limited_by_step or any(each.kind == "contradicts_proof" for each in rate.findings):
            notes.append(f"The invasion rate of {rate.species}: {rate.reason}")
    return _Summary(rows or [errors | means], tuple(dict.fromkeys(notes)))


def _time_average(run: Run, name: str) -> tuple[float, float]:
    """A state's time average after the burn-in, and its standard error."""
    first = round(_BURN_IN * (len(run.t) - 1))
    by_path = run.time_average(name, after=run.t[first])
    if len(by_path) > 1:
        return float(by_path.mean()), average(by_path[:, None], np.ones(1)).error
    spans = np.diff(run.t[first:])
    parts = np.diff((run.running_average(name) * run.t)[:, first:]) / spans
    return float(by_path[0]), average(parts, spans / spans.sum()).error


def _rates(model: Model, names: Group, options: dict[str, Any]) -> list[InvasionRate]:
    """Each population's rate, estimated once for all the members of a group."""
    known: dict[Group, InvasionRate] = {}
    grouped = set().union(*groups_of(model)).intersection(model.populations)
    rates = []
    for name in names:
        try:
            group = vanishing_with(model, name)
        except NoRate:
            group = (name,)
        rate = known.get(group) or invasion_rate(model, name, **options)
        # The extinction of a resident may part the members, which then differ in their rates.
        if grouped <= {*rate.community, *rate.group} or len(group) < 2:
            known[group] = rate
        rates.append(rate)
    return rates


def _measured(name: str, function: Callable[[Run], Any], run: Run) -> np.ndarray:
    result, paths = function(run), run.settings.paths
    values = np.asarray(result)
    if values.dtype.kind not in "biuf" or values.shape not in ((), (paths,)):
        got = f"an array of shape {values.shape}" if values.ndim else shown(result)
        raise ValueError(
            f"The measure {name!r} must give a number, or one for each of the {paths} paths, but "
            f"gave {got}. Pick a time, as in run['x'][:, -1], or take an average."
        )
    return values.astype(float)
