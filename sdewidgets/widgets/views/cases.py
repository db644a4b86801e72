"""The cases of a comparison, and their runs with common random numbers."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from sdewidgets.analysis.proved.individuals import whole_counts
from sdewidgets.analysis.stationary.phases import Sample, is_forced, late_sample
from sdewidgets.analysis.vary import parse_parameter_key, vary
from sdewidgets.engine import Run, integrate
from sdewidgets.experiment import Watch
from sdewidgets.model import Model
from sdewidgets.model.checks import number, sequence, shown
from sdewidgets.model.text.typeset import unicode_name
from sdewidgets.widgets.base import theme
from sdewidgets.widgets.base.background import BackgroundResults, subtask_watch
from sdewidgets.widgets.base.view import View
from sdewidgets.wording import number_text

MOST_CASES = 9


class Case(NamedTuple):
    """A model and its title. A regime alone has that regime's colour."""

    title: str
    model: Model
    colour: str = ""


@dataclasses.dataclass(frozen=True)
class Comparison:
    """The values of a sweep's key, or else some scenarios, or else the regimes."""

    key: str = ""
    values: tuple[float, ...] = ()
    scenarios: tuple[str, ...] = ()

    def cases(self, model: Model, painted: bool = False) -> list[Case]:
        if self.key:
            return [Case(self._title(model, v), vary(model, self.key, v)) for v in self.values]
        if self.scenarios:
            return [Case(name, model.with_scenario(name)) for name in self.scenarios]
        count = len(model.regimes)
        if count == 1:
            return [Case("the only regime", model)]
        if count >= MOST_CASES:
            raise ValueError(
                f"Up to {MOST_CASES - 1} regimes can be compared, but this model has {count}."
            )
        named = enumerate(zip(model.regimes, theme.regime_colours(model), strict=True))
        alone = [Case(f"{name} alone", model.in_regime(i), colour) for i, (name, colour) in named]
        return [*alone, Case("as painted" if painted else "switching", model)]

    def _title(self, model: Model, value: float) -> str:
        digits = 3  # or as many as tell the values apart
        while digits < 17 and len({number_text(v, digits) for v in self.values}) < len(
            {*self.values}
        ):
            digits += 1
        text = number_text(value, digits if value % 1 else max(digits, 6))
        key = parse_parameter_key(model, self.key)
        if key.state is not None:
            return f"initial {unicode_name(key.state)} = {text}"
        if key.scales:
            return f"{unicode_name(key.parameter or 'switching speed')} × {text}"
        return f"{key.label(model)} = {text}"


REGIMES = Comparison()


def checked_comparison(model: Model, over: Any) -> Comparison:
    """Check the argument `over` of `SideBySide`."""
    if isinstance(over, str) and over == "regimes":
        return REGIMES
    if not isinstance(over, Mapping) or len(over) != 1:
        name = next(iter([*model.parameters, *model.states]))
        raise ValueError(
            f'over must be "regimes", or one name with its values such as {{"{name}": [0.5, 1]}}, '
            f"but got {shown(over)}."
        )
    ((key, given),) = over.items()
    values = sequence(list(given) if isinstance(given, range) else given, f"The values of {key}")
    if not 1 <= len(values) <= MOST_CASES:
        raise ValueError(f"Give from 1 to {MOST_CASES} values of {key}, not {len(values)}.")
    if key == "scenario" and key not in (*model.parameters, *model.states):
        comparison = Comparison(scenarios=tuple(values))
    else:
        parse_parameter_key(model, key)
        comparison = Comparison(key, tuple(number(v, f"A value of {key}") for v in values))
    comparison.cases(model)
    return comparison


def around(model: Model, key: str) -> Comparison:
    """Compare half, once and twice a key's value, leaving out those that the model refuses."""
    own, values = parse_parameter_key(model, key).current(model), []
    for value in (own / 2, own, own * 2) if own else (0, 0.1, 0.5):
        value = math.ceil(value) if key in whole_counts(model) else float(f"{value:.3g}")
        try:
            vary(model, key, value)
        except ValueError:
            continue
        values.append(float(value))
    return Comparison(key, tuple(dict.fromkeys(values)))


class Request(NamedTuple):
    """The cases of a comparison, or with None the run alone, and how `late_sample` pools each.

    With the `lag` None, only the saved times are needed.
    """

    run: Run
    comparison: Comparison | None = None
    after: float | None = None
    lag: int | None = 0


class CaseRun(NamedTuple):
    """A case's title and colour, its run, and the sample of its long-run states."""

    title: str
    colour: str
    run: Run
    sample: Sample


class CaseRuns(BackgroundResults):
    """Answers each `Request` with a list of `CaseRun`, in the background if it must simulate."""

    def __init__(self, view: View, activity: str) -> None:
        super().__init__(view, _case_runs, activity)

    def fetch(self, *requests: Request) -> list[Any]:
        """The answers so far, with None where there is none yet."""
        slow = [each for each in requests if each.comparison or is_forced(each.run.model)]
        self._view.still_patience = 5 if slow else 0
        found = iter(self.request(*slow))
        return [
            next(found) if each in slow else [_sampled(each, Case("", each.run.model), each.run)]
            for each in requests
        ]


def _sampled(request: Request, case: Case, run: Run, watch: Watch | None = None) -> CaseRun:
    after = math.inf if request.lag is None else request.after
    sample = late_sample(run, after, request.lag or 0, watch)
    return CaseRun(case.title, case.colour, run, sample)


def _case_runs(request: Request, watch: Watch) -> Iterator[list[CaseRun] | None]:
    """Simulate each case with a run's settings and seed. A case that equals the run reuses it."""
    run, comparison, found = request.run, request.comparison, []
    cases, dt = [Case("", run.model)], run.settings.dt
    if comparison is not None:
        cases = comparison.cases(run.model, run.settings.schedule is not None)
        dt = min([dt, *(case.model.dt for case in cases if comparison.scenarios)])
    for index, case in enumerate(cases):
        schedule = run.settings.schedule if case.model.regimes == run.model.regimes else None
        settings = dataclasses.replace(run.settings, dt=dt, schedule=schedule, threads=1)
        own, watching = run, subtask_watch(watch, index, len(cases))
        if case.model != run.model or dt != run.settings.dt:
            own = integrate(case.model, settings, muted=run.muted, watch=watching)
            own.findings  # noqa: B018  (this may need trial runs, so do it in the background)
            yield None
        found.append(_sampled(request, case, own, watching))
    yield found
