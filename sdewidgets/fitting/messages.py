"""The wording of every finding about a likelihood, a fit or a forecast.

The kinds, by what they are about:

- the data: outlier, lack_of_fit, exact_fit, few_counts, input_starts_late, input_ends_early,
  input_has_gap, impossible_count;
- the call: regimes_pooled, fixed_start, no_randomness;
- the estimates: zero_error, zero_noise, zero_estimate, unidentified, equivalent_maximum,
  regimes_indistinguishable;
- the numerical methods: filter_not_converged, near_zero, approximate_start, coarse_search,
  search_not_converged;
- a forecast: input_ends_in_forecast, prior_matters, failed_paths, coarse_step.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from sdewidgets.findings import Finding
from sdewidgets.model import Series
from sdewidgets.wording import listed, number_text, percent, time_text

from .census import Census

NO_RANDOMNESS = Finding(
    "no_randomness",
    "With no noise in the model and no observation error, the counts would have to lie exactly on "
    "one path.",
    'Use error="lognormal" or "poisson", or give a state some noise.',
    "Choose lognormal or Poisson observation error.",
)


def impossible_count(place: str, count: float, error: str) -> Finding:
    start = f"The count of {place} is {count:g},"
    if error == "poisson":
        statement = f"{start} but Poisson observation error needs whole numbers."
        cures = 'For an index, use error="lognormal".', "Choose lognormal observation error."
    else:
        statement = f"{start} which has no density unless the observation error is Poisson."
        cures = (
            'Use error="poisson", or leave the cell empty if nothing was counted. Do not add 1.',
            "Choose Poisson observation error.",
        )
    return Finding("impossible_count", statement, *cures)


@dataclass(frozen=True, kw_only=True)
class Outliers(Finding):
    name: str  # of the state
    times: tuple[float, ...]  # the census's own


@dataclass(frozen=True, kw_only=True)
class LackOfFit(Finding):
    name: str
    tests: tuple[str, ...]  # of "overdispersion", "underdispersion", "bias" and "autocorrelation"


def _advised(kind: str, statement: str, advice: str) -> Finding:
    """A finding whose advice suits both a program and a widget."""
    return Finding(kind, statement, advice, advice)


def _number(value: float, digits: int = 2) -> str:
    return number_text(value, digits, ascii=True)


def row_name(census: Census, row: int) -> str:
    """A row as a user knows it, such as "year 2011"."""
    return f"{census.time_label} {census.times[row]:.8g}"


def outliers(
    census: Census, name: str, sizes: Mapping[int, float], or_first: bool = False
) -> Outliers:
    """`sizes` has each outlier's residual, by row."""
    counts = census[name]
    clauses = [
        f"the count at {row_name(census, row)} ({counts[row]:g}) lies {abs(size):.1f} standard "
        f"deviations {'above' if size > 0 else 'below'} its prediction"
        for row, size in sizes.items()
    ]
    some = "an outlier" if len(sizes) == 1 else "outliers"
    statement = f"The counts of {name} have {some}: {listed(clauses)}."
    if or_first:
        first = f"at {row_name(census, 0)} ({counts[0]:g})"
        statement += f" The first count, {first}, may be the cause."
    advice = (
        "One such count can distort the estimates, intervals and risks. Check it, and the count "
        "before it, for a typing error. If there is none, the model does not fit these counts well."
    )
    times = tuple(census.times[list(sizes)].tolist())
    return Outliers("outlier", statement, advice, advice, name=name, times=times)


def lack_of_fit(name: str, failed: Mapping[str, float]) -> LackOfFit:
    """`failed` has the size of the effect for each test that rejects the model."""
    clauses = []
    for test, size in failed.items():
        if test == "bias":
            clauses.append(f"its predictions are too {'low' if size > 0 else 'high'} on average")
        elif test == "autocorrelation":
            clauses.append("the residuals follow a pattern, as from a missing cycle or trend")
        else:
            clauses.append(f"the residuals are {_number(size)} times as large as it predicts")
    statement = (
        f"The model does not fit the counts of {name} well: {listed(clauses)}. Its intervals and "
        "risks assume that the model is right."
    )
    return LackOfFit("lack_of_fit", statement, name=name, tests=tuple(failed))


EXACT_FIT = _advised(
    "exact_fit",
    "The counts lie exactly on one path of the model, so the likelihood has no maximum and the "
    "intervals mean nothing.",
    "Check that they are real counts.",
)


def few_counts(counts: int, parameters: int) -> Finding:
    return Finding(
        "few_counts",
        f"{counts} counts are few for {parameters} parameter(s), so even the confidence intervals "
        "are only approximate.",
    )


def input_starts_late(name: str, series: Series, census: Census) -> Finding:
    return _advised(
        "input_starts_late",
        f"The input {name} has no values before {time_text(series.times[0], census, 6)}, but the "
        f"census starts at {census.times[0]:.8g}. Until then it is held at {series.values[0]:g}.",
        "Extend its Series back to time 0, which is the census's first row, or shorten the census.",
    )


def input_ends_early(name: str, series: Series, census: Census, is_forecast: bool) -> Finding:
    ends = f"The input {name} has no values after {time_text(series.times[-1], census, 6)}"
    if is_forecast:
        return _advised(
            "input_ends_in_forecast",
            f"{ends}, so the forecast holds it at {series.values[-1]:g}.",
            "Extend its Series with the future that you want to assume.",
        )
    return _advised(
        "input_ends_early",
        f"{ends}, but the census runs to {census.times[-1]:.8g}. From then on it is held at "
        f"{series.values[-1]:g}, and any real change in it is mistaken for noise.",
        f"Extend its Series to time {census.elapsed[-1]:.8g}, or shorten the census.",
    )


def input_has_gap(name: str, start: float, end: float, census: Census) -> Finding:
    return _advised(
        "input_has_gap",
        f"The input {name} has no values between {time_text(start, census, 6)} and "
        f"{time_text(end, census, 6)}, so any real change in it there is mistaken for noise.",
        "Add the missing values to its Series.",
    )


def regimes_pooled(name: str, regimes: Iterable[str]) -> Finding:
    keys = listed(f"'{name}[{regime}]'" for regime in regimes)
    return Finding(
        "regimes_pooled",
        f"{name} differed between the regimes, but was fitted as one value for all.",
        f"Free {keys} for one value each.",
    )


def fixed_start(name: str, start: float) -> Finding:
    return Finding(
        "fixed_start",
        f"The first row has no count of {name}, so it starts at exactly the model's initial value, "
        f"{_number(start, 4)}.",
        f"If that value is not known, add '{name}' to free.",
        "If that value is not known, the estimates may be far out.",
    )


def zero_error(name: str, largest: float) -> Finding:
    return Finding(
        "zero_error",
        f"The observation error of {name} is estimated as zero, though it could be up to "
        f"{_number(largest)}. These counts cannot separate it from the process noise.",
        "Give error_size if you know it.",
    )


def zero_noise(key: str, largest: float) -> Finding:
    return Finding(
        "zero_noise",
        f"The noise {key} is estimated as zero, though it could be up to {_number(largest)}. Paths "
        "simulated with the estimates alone are therefore falsely certain.",
        "fit.forecast and fit.risk allow for this; fit.model does not.",
        "A forecast allows for this.",
    )


def zero_estimate(key: str, largest: float) -> Finding:
    return Finding(
        "zero_estimate",
        f"{key} is estimated as zero, though its size could be up to {_number(largest)}. The "
        "counts give no evidence for it.",
    )


def unidentified(keys: Sequence[str]) -> Finding:
    intervals = "its confidence interval is" if len(keys) == 1 else "their confidence intervals are"
    return _advised(
        "unidentified",
        f"The counts do not determine {listed(keys)}: the likelihood has a flat ridge, and "
        f"{intervals} unbounded.",
        "Quote the interval and not the estimate, or fix a value from other knowledge.",
    )


def equivalent_maximum(values: Mapping[str, float]) -> Finding:
    where = listed(f"{key} = {_number(value, 3)}" for key, value in values.items())
    return Finding(
        "equivalent_maximum",
        f"The likelihood has another maximum, equally high, at {where}. The confidence intervals "
        "leave it out. That is harmless if both give the same model, as with a phase or a square; "
        "otherwise the counts cannot choose between them.",
    )


def regimes_indistinguishable(gain: float) -> Finding:
    return _advised(
        "regimes_indistinguishable",
        "These counts cannot tell the regimes apart: compared with the best fit with one regime, "
        f"switching changes the log-likelihood by {gain:+z.1f}, which could be chance.",
        "Do not rely on each regime's estimates, or on which regime held when.",
    )


def filter_not_converged(error: float) -> Finding:
    return Finding(
        "filter_not_converged",
        "The log-likelihood had not converged at the Kalman filter's finest resolution, and may be "
        f"wrong by {_number(error)} or more. The model may change much faster than it is counted, "
        "or have regimes but hardly any noise or observation error.",
    )


def near_zero(name: str) -> Finding:
    return _advised(
        "near_zero",
        f"{name} is often near zero, where the Kalman filter's Gaussian approximation is poor, so "
        "the log-likelihood may be wrong by 1 or more.",
        "Do not choose between models on a difference of a few units.",
    )


APPROXIMATE_START = Finding(
    "approximate_start",
    "The stationary start is only the Gaussian approximation round the equilibrium, because the "
    "model is not linear, with constant noise and one regime, in the Kalman filter's coordinates "
    "(log x for a species). It is poor if the noise is strong or there are several stable states.",
    "Leave start out to see whether that matters.",
)


def coarse_search(error: float) -> Finding:
    return Finding(
        "coarse_search",
        "To save time the search used a coarse filter, whose log-likelihood is wrong by "
        f"{_number(error)} here. The estimates and their intervals are only approximate.",
    )


SEARCH_NOT_CONVERGED = Finding(
    "search_not_converged",
    "The search had not converged when it stopped, so this may not be the maximum.",
    "Fit again from fit.model, or free fewer parameters.",
    "Fit again, or tick fewer values.",
)


def prior_matters(keys: Sequence[str]) -> Finding:
    return Finding(
        "prior_matters",
        f"This forecast depends on the prior for {listed(keys)}, which the counts leave unbounded.",
    )


def failed_paths(name: str, fraction: float) -> Finding:
    return Finding(
        "failed_paths",
        f"{percent(fraction)} of the paths exploded or became undefined before {name} fell below "
        "the threshold. They count as never falling below it.",
    )


def coarse_step(dt: float) -> Finding:
    return Finding(
        "coarse_step",
        f"Even a step of {_number(dt)} was too coarse for some of the paths.",
        "Reduce within.",
        "Shorten the forecast.",
    )
