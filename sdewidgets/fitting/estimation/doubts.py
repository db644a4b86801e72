"""Plain sentences on what a fit cannot be trusted for."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from sdewidgets.analysis.wording import figure, listed
from sdewidgets.engine.layout import Array
from sdewidgets.fitting.filtering import Pause, Problem

from .search import Summit, search
from .unknowns import Unknowns

_EXACT = 1e-7  # a relative miss that no real count would have
_RARE = 0.003  # the chance that one check of the residuals faults the right model


def of_the_question(unknowns: Unknowns) -> Iterator[str]:
    """Where the call may not have meant what it said."""
    problem, model = unknowns.problem, unknowns.problem.model
    for each in unknowns:
        if each.place == ("parameter", each.name, None) and np.ptp(model.values[each.name]):
            keys = listed([f"'{each.name}[{regime}]'" for regime in model.regimes])
            yield (
                f"{each.key} differed between the regimes, but was fitted as one number for all. "
                f"Free {keys} for one each."
            )
    freed = {each.name for each in unknowns}
    for name in problem.counted:
        is_free = not freed.isdisjoint(model.equations.states[name].initial.symbols)
        is_free |= any(each.place == ("start", name, None) for each in unknowns)
        if np.isnan(problem.census[name][0]) and not is_free:
            yield (
                f"The first row has no count of {name}, so it starts at exactly the model's "
                f"{figure(model.start[name])}. If that is not known, add '{name}' to free."
            )
    if problem.size < 3 * len(unknowns) + 2:
        yield (
            f"{problem.size} counts are few for {len(unknowns)} unknown(s), so even the intervals "
            "are rough."
        )


def of_the_search(summit: Summit, log_likelihood: float) -> Iterator[str]:
    if (gap := abs(summit.height - log_likelihood)) > 0.5:
        yield (
            f"To save time the search used a coarse filter, which is out by {gap:.2g} in the "
            "log-likelihood here. The estimates and their intervals are rough."
        )
    if not summit.is_converged:
        yield (
            "The search was still climbing when it stopped, so this may not be the maximum. Fit "
            "again from fit.model, or free fewer parameters."
        )
    problem = summit.surface.unknowns.problem
    if problem.error != "poisson":
        later = problem.counts[1:][problem.counts[1:] > 0]
        if summit.height + np.log(later).sum() > -math.log(_EXACT) * problem.size:
            yield (
                "The counts lie exactly on one path of the model, so the likelihood has no "
                "maximum, and the intervals mean nothing. Check that they are real counts."
            )


def of_the_estimates(summit: Summit, ends: Array) -> Iterator[str]:
    unknowns, open_ends = summit.surface.unknowns, []
    for each, value, (low, high) in zip(unknowns, summit.values, ends, strict=True):
        most = figure(max(-low, high), 2)
        could = f", though it could be up to {most}" * math.isfinite(high - low)
        if math.isinf(high - low):
            open_ends.append(each.key)
        elif value == 0 and each.kind == "error":
            yield (
                f"The counting error of {each.name} ended at zero{could}. These counts cannot "
                "part it from the population's own noise."
            )
        elif value == 0 and each.is_noise:
            yield (
                f"The noise {each.key} ended at zero{could}. Paths from fit.model are then falsely "
                "certain: use fit.forecast and fit.risk, which allow for it."
            )
        elif value == 0 and each.sign:
            yield f"{each.key} ended at zero{could}: the counts do not call for it."
    if open_ends:
        its = "its interval has" if len(open_ends) == 1 else "their intervals have"
        yield (
            f"The counts do not pin down {listed(open_ends)}: the likelihood has a flat ridge, and "
            f"{its} an open end. Quote the interval and not the estimate, or fix a value from "
            "other knowledge."
        )


def of_the_regimes(summit: Summit, pause: Pause) -> Iterator[str]:
    """Compare with the best fit in which nothing switches."""
    unknowns = summit.surface.unknowns
    problem, model = unknowns.problem, unknowns.model(summit.values)
    if len(model.regimes) == 1:
        return
    used = {n for s in model.equations.states.values() for t in s.terms() for n in t.symbols}
    names = {name for name in used & model.values.keys() if np.ptp(model.values[name])}
    names |= used & {each.name for each in unknowns if each.kind in ("parameter", "factor")}
    keys = [*sorted(names), *(each.key for each in unknowns if each.kind in ("start", "error"))]
    gain = 0.0
    if keys:
        sizes = dict(zip(model.states, problem.sizes.tolist(), strict=True))
        given = {name: sizes[name] for name in problem.counted if not math.isnan(sizes[name])}
        alone = problem.model.in_regime(int(model.stationary.argmax()))
        error_size = given if problem.error == "lognormal" else None
        plain = Problem(alone, problem.census, problem.error, error_size)
        try:
            gain = summit.height - search(Unknowns(plain, keys), pause).height
        except ValueError:  # one regime cannot make these counts at all
            return
    if gain < max(len(unknowns) - len(keys), 1) + 1:
        yield (
            "These counts cannot tell the regimes apart: switching changes the log-likelihood by "
            f"{round(gain, 1) + 0.0:+.1f} from the best fit with one regime, which is within "
            "chance. Read little into the regimes' own estimates, or into which regime held when."
        )


def of_the_residuals(problem: Problem, residuals: Callable[[str], Array]) -> Iterator[str]:
    from scipy.special import chdtr, chdtrc, ndtr

    for name in problem.counted:
        rows = np.flatnonzero(np.isfinite(residuals(name)))
        misses, count, faults = residuals(name)[rows], len(rows), []
        if not count:
            continue
        worst, squares = np.abs(misses).argmax(), float(misses @ misses)
        side = "above" if misses[worst] > 0 else "below"
        if 2 * count * ndtr(-abs(misses[worst])) < _RARE:
            faults.append(
                f"the count at {problem.when(rows[worst])} lies {abs(misses[worst]):.1f} standard "
                f"deviations {side} what the earlier ones foretold"
            )
        if chdtrc(count, squares) < _RARE:
            faults.append(
                f"the counts stray {math.sqrt(squares / count):.1f} times as far as it allows"
            )
        # Small whole numbers cannot stray by a little.
        elif chdtr(count, squares) < _RARE / 3 and problem.error != "poisson":
            faults.append(
                f"the counts stray only {math.sqrt(squares / count):.2f} as far as it says"
            )
        if 2 * ndtr(-abs(misses.sum()) / math.sqrt(max(count, squares))) < _RARE:
            faults.append(f"its forecasts run too {'low' if misses.sum() > 0 else 'high'}")
        lags, misses = np.arange(1, min(count // 4, 6) + 1), misses - misses.mean()
        if lags.size and misses.any():  # Ljung and Box's test
            links = np.array([misses[lag:] @ misses[:-lag] for lag in lags]) / (misses @ misses)
            if chdtrc(len(lags), count * (count + 2) * (links**2 / (count - lags)).sum()) < _RARE:
                faults.append("its misses follow a pattern, as of a cycle or a trend that it lacks")
        if faults:
            yield (
                f"The model does not fit the counts of {name} well: {listed(faults)}. Its "
                "intervals and risks take the model to be right."
            )
