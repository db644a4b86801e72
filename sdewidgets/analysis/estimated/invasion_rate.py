"""The invasion rate: a Monte Carlo estimate of the top Lyapunov exponent at a boundary face.

For a rare group y, among residents that follow their own dynamics, it is

    λ = lim (1/t) log|y(t)|.

`groups` finds the group and linearises the model, `rare_growth` estimates λ at one step, and
`richardson` bounds the error of that step. This module turns the estimate into an outcome, and
checks the outcome against what is proved. Where the residents' stationary distribution can be
solved for, `kolmogorov.invasion` computes λ instead.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from sdewidgets.analysis.groups.boundary import boundary
from sdewidgets.analysis.groups.naming import Names, named, rare_and_absent
from sdewidgets.analysis.groups.siphons import Group, States, vanishing_with
from sdewidgets.analysis.kolmogorov import messages as kolmogorov
from sdewidgets.analysis.messages import NoRate, finding, paragraph
from sdewidgets.analysis.proved.report import EXTINCT, PERSISTENT, thresholds
from sdewidgets.engine import COARSE_STEP
from sdewidgets.engine.launch import Watch
from sdewidgets.engine.settings import checked_muted
from sdewidgets.findings import Finding
from sdewidgets.model import Model
from sdewidgets.model.checks import choice, short_traceback
from sdewidgets.model.model import require_model
from sdewidgets.wording import listed, printable, with_error

from .averages import Z_95, Z_TEST
from .budget import BUDGET, DEFAULT_PATHS, SMALL_BUDGET, Budget, long_run
from .rare_growth import RareGrowth
from .richardson import RATIO, Estimate, Level, refinements, tolerance

RECOVERS = "recovers"
CANNOT_RECOVER = "cannot recover"
TOO_CLOSE = "too close to call"
NOT_SETTLED = "not settled"

_SIGNS = (RECOVERS, CANNOT_RECOVER)

Findings = tuple[Finding, ...]


@dataclass(frozen=True, repr=False)
class InvasionRate:
    """The estimated long-run growth rate of a population's logarithm while it is rare.

    Attributes
    ----------
    species : str
        The name that was asked for.
    value : float
        The estimate; NaN if any path failed. It is not a long-run rate when the outcome is
        ``"not settled"``.
    stderr : float
        Its standard error, widened for few paths, for any drift that is left and for the error
        of the step, so that ``value ± 2*stderr`` is a 95% confidence interval.
    outcome : str
        ``"recovers"`` (positive), ``"cannot recover"`` (negative), ``"too close to call"`` or
        ``"not settled"``.
    reason : str
        Why, in words.
    warnings : tuple of str
        What the simulation warned of, such as a coarse step.
    dt : float
        The step at which `value` was estimated.
    step_error : float
        The part of `stderr` that is due to that step. Both are infinite if nothing bounds it.
    provisional : bool
        Whether a finer step is still to be tried, as in `invasion_estimates`.
    group : tuple of str
        The states that vanish with it, and share its rate.
    community : tuple of str
        The populations that persisted during the estimate.
    findings : tuple of Finding
        The parts of `reason`, and then the `warnings`, as data.
    caveats : tuple of Finding
        Those of the findings that limit what a clear sign means.
    method : str
        ``"simulation"``, or ``"kolmogorov"`` for a computed rate. That has no Monte Carlo error and
        no step, and its `stderr` estimates its numerical error.
    """

    species: str
    value: float
    stderr: float
    outcome: str
    reason: str
    warnings: tuple[str, ...] = ()
    dt: float = math.nan
    step_error: float = 0.0
    provisional: bool = False
    group: Group = ()
    community: tuple[str, ...] = ()
    findings: Findings = ()
    caveats: Findings = ()
    method: str = "simulation"

    @property
    def caveat(self) -> str:
        """The part of `reason` that limits what a clear sign means, if any does."""
        return paragraph(self.caveats)

    @property
    def has_sign(self) -> bool:
        """Whether the outcome is "recovers" or "cannot recover"."""
        return self.outcome in _SIGNS

    @property
    def limited_by_step(self) -> bool:
        """Whether the step's error, more than the Monte Carlo error, limits the accuracy."""
        chance = math.sqrt((self.stderr - self.step_error) * (self.stderr + self.step_error))
        return math.isinf(self.step_error) or self.step_error > tolerance(self.value, chance)

    def __repr__(self) -> str:
        value = with_error(self.value, self.stderr, ascii=True)
        name = listed(self.group or [self.species])
        headline = f"Invasion rate of {name}: {value} ({self.outcome})"
        return printable("\n".join([headline, self.reason, *self.warnings]))


def reasons(rate: InvasionRate) -> Findings:
    """The findings that make up a rate's `reason`, without the run's warnings."""
    return rate.findings[: len(rate.findings) - len(rate.warnings)]


def without_sign(rate: InvasionRate, why: Findings, outcome: str = NOT_SETTLED) -> InvasionRate:
    """A rate with another outcome and reason. Its value and the run's warnings stay."""
    findings = (*why, *rate.findings[len(reasons(rate)) :])
    return replace(rate, outcome=outcome, reason=paragraph(why), findings=findings, caveats=())


@short_traceback
def invasion_rate(
    model: Model,
    species: Names,
    *,
    residents: Names | None = None,
    t_end: float | None = None,
    dt: float | None = None,
    paths: int = DEFAULT_PATHS,
    seed: int = 0,
    threads: int | None = None,
    muted: Sequence[str] = (),
    watch: Watch | None = None,
    method: str = "simulation",
) -> InvasionRate:
    """Estimate the long-run slope of log x while x is held at zero and the others run on.

    A positive rate means that the population recovers from rarity. A negative one means that it
    cannot, although it may live long from a high start. States that can only vanish together, such
    as the exposed and the infectious, have one rate: the top Lyapunov exponent at zero.

    Parameters
    ----------
    model : Model
        The residents start at its initial values. If they have several long-run states, the rate
        belongs to those that this start reaches.
    species : str or list of str
        A species or a compartment, whose group is found from the equations; or a whole group.
    residents : list of str, optional
        The only other groups that are present. What is in no group, such as a compartment with an
        inflow, stays. By default all start as the model says.
    t_end : float, optional
        By default four times the model's own span, and longer if its environment is slow, up to
        200,000 of the model's steps. At least the first 15% is left out as a burn-in.
    dt : float, optional
        By default the model's own step, refined until its error no longer matters or a run
        would pass four million steps. A given step is kept. Either way, the standard error
        includes the step's error.
    paths : int
        The number of paths.
    seed : int
        The seed of the random numbers.
    threads : int, optional
        By default, as many as the process has CPUs. The result does not depend on it.
    muted : list of str
        Kinds of noise to switch off, as for `simulate`.
    watch : callable, optional
        Called often with the share of the work that is done. It may raise to cancel.
    method : {"simulation", "kolmogorov"}
        The second averages the growth of one rare population over the residents' stationary
        distribution, with no Monte Carlo error. The residents that act on it must be one continuous
        state, or counts, or none. It uses only `residents` and `muted` of the other options.

    Returns
    -------
    InvasionRate
        Check its ``outcome`` before you use its ``value``.

    Raises
    ------
    ValueError
        If ``method="kolmogorov"`` cannot serve the model. The message says why.

    Notes
    -----
    The outcome is ``"not settled"`` wherever the run does not show a long-run rate: a path failed,
    the population has an inflow, the residents still have a trend, or the run is too short for a
    season or for a switch in time. An estimate that contradicts a proof derived by `thresholds`
    gets no sign. One that disagrees with a model's stated criteria keeps its sign, and says so.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> rate = sw.invasion_rate(sw.models.seir(), "I")
    >>> rate.group, rate.outcome, round(rate.value, 1)
    (('E', 'I'), 'recovers', 0.3)
    >>> model = sw.Model("Prey", {"x": sw.Species("1 - x - y", 0.5), "y": sw.Species("x - 0.5")})
    >>> round(sw.invasion_rate(model, "y", method="kolmogorov").value, 5)
    0.375
    """
    if choice(method, "method", ("simulation", "kolmogorov")) == "kolmogorov":
        return _computed_rate(require_model(model), species, residents, checked_muted(muted))
    estimator = _Estimator(model, species, residents, t_end, dt, paths, seed, threads, muted, watch)
    if dt is not None:
        return estimator.at_given_step()
    *_, last = estimator.rates(BUDGET)
    return last


@short_traceback
def invasion_estimates(
    model: Model,
    species: Names,
    *,
    residents: Names | None = None,
    t_end: float | None = None,
    dt: float | None = None,
    paths: int = DEFAULT_PATHS,
    seed: int = 0,
    threads: int | None = None,
    muted: Sequence[str] = (),
    watch: Watch | None = None,
    budget: int = BUDGET,
) -> Iterator[InvasionRate]:
    """Estimate an invasion rate at ever finer steps, the quickest first.

    Each estimate includes the error of its own step, so a caller may stop at any.

    Parameters
    ----------
    model, species, residents, t_end
        As for `invasion_rate`.
    dt : float, optional
        The first step. By default the model's own.
    paths, seed, threads, muted, watch
        As for `invasion_rate`.
    budget : int
        The most steps of a path in the finest run. It is less in proportion for over 64 paths.

    Returns
    -------
    iterator of InvasionRate
        All but the last are ``provisional``. Most often there is only one.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> *_, last = sw.analysis.invasion_estimates(sw.models.logistic(), "x")
    >>> last.outcome, last.provisional
    ('recovers', False)
    """
    estimator = _Estimator(model, species, residents, t_end, dt, paths, seed, threads, muted, watch)
    return estimator.rates(budget)


def invasion_outcome(
    model: Model,
    species: Names,
    *,
    dt: float | None = None,
    paths: int = DEFAULT_PATHS,
    seed: int = 0,
    threads: int | None = None,
    muted: Sequence[str] = (),
    watch: Watch | None = None,
) -> str:
    """The outcome alone, for one of many cells: the step is refined only until the sign is safe."""
    return _Estimator(model, species, None, None, dt, paths, seed, threads, muted, watch).outcome()


class _Estimator:
    """One group among its residents."""

    def __init__(
        self,
        model: Model,
        species: Names,
        residents: Names | None,
        t_end: float | None,
        dt: float | None,
        paths: int,
        seed: int,
        threads: int | None,
        muted: Sequence[str],
        watch: Watch | None,
    ) -> None:
        self._model, self._asked = model, named(require_model(model), species)
        self._finds_group, self._has_all = isinstance(species, str), residents is None
        self._long_run = partial(
            long_run, model, t_end=t_end, dt=dt, paths=paths, seed=seed, threads=threads
        )
        step = self._long_run(0.0).dt
        # Even a short run must be much longer than the relaxation time of the renormalisation.
        self._step = min(step, max(step / 10, (t_end or 4 * model.t_end) / 4000))
        self._muted, self._watch, self._t_end = muted, watch, t_end
        self._no_rate: InvasionRate | None = None
        try:
            self._prepare(
                *rare_and_absent(model, species if self._finds_group else self._asked, residents)
            )
        except NoRate as why:
            rate = InvasionRate(listed(self._asked), math.nan, math.nan, "", "", group=self._asked)
            self._no_rate = without_sign(rate, (why.finding,))

    def _prepare(self, group: Group, absent: States | None) -> None:
        self._boundary = boundary(
            self._model, group, absent, self._step, checked_muted(self._muted)
        )
        self._absent = absent or frozenset()
        self._growth = RareGrowth(self._boundary, self._muted, self._watch, self._t_end is not None)
        self._settings = self._long_run(self._growth.time_scale)

    def rates(self, budget: int) -> Iterator[InvasionRate]:
        return (
            iter([self._no_rate]) if self._no_rate else map(self._refined, self._estimates(budget))
        )

    def outcome(self) -> str:
        if self._no_rate:
            return NOT_SETTLED
        for estimate in self._estimates(SMALL_BUDGET):
            if (rate := self._rate(estimate.level, estimate.error, ())).has_sign:
                break
        return rate.outcome

    def at_given_step(self) -> InvasionRate:
        """The rate at the caller's step, whose error is its distance from the best finer one."""
        if self._no_rate:
            return self._no_rate
        estimates = self._estimates(BUDGET)
        first = best = next(estimates)
        while not (best.converging or best.last):
            best = next(estimates)
        given, finer = first.level, best.level
        if finer is given:
            return self._refined(replace(best, last=True))
        error = abs(given.value - finer.value) + best.error
        error = math.inf if math.isnan(error) else error
        if finer.unsettled or math.isinf(best.error):
            # The finer step gives no rate either, and its diagnosis is the more reliable.
            why = self._refined(replace(best, last=True))
            rate = without_sign(self._rate(given, error, ()), reasons(why))
            return replace(rate, warnings=why.warnings, findings=why.findings)
        # Below the model's step, a caller may be past what refining from there would reach.
        is_coarse = given.run.settings.dt >= self._model.dt
        kind = "finer_rate" if is_coarse else "finer_rate_below_default"
        cure = finding(kind, dt=finer.dt, rate=(finer.value, math.hypot(finer.stderr, best.error)))
        if given.unsettled and not given.run.failures:
            given = replace(given, unsettled=(*given.unsettled, cure))
        given = replace(given, caveats=finer.caveats, shifts=finer.shifts)
        return _with_warnings(self._rate(given, error, (cure,)), given)

    def _estimates(self, budget: int) -> Iterator[Estimate]:
        growth, limit = self._growth, Budget(self._boundary.model, self._settings, budget)
        simulate_level = partial(growth.simulate_level, budget=limit)
        for estimate in refinements(simulate_level, growth.average, self._settings, limit.allows):
            try:
                is_narrowed = self._narrow(estimate.level)
            except NoRate as why:
                level = replace(estimate.level, unsettled=(why.finding,))
                is_narrowed, estimate = False, replace(estimate, level=level)
            if is_narrowed:
                yield from self._estimates(budget)
                return
            yield estimate

    def _narrow(self, level: Level) -> bool:
        """Start again with a smaller group, if extinct residents have cut it off from its sources.

        A reservoir's growth is not that of an infected host whose species has died out.
        """
        group = self._boundary.group
        if not (self._finds_group and len(group) > 1 and level.value > 0) or level.unsettled:
            return False
        extinct = self._boundary.absorbing.difference(self._growth.community(level.run))
        extinct &= set(self._model.populations)
        smaller = vanishing_with(self._model, self._asked[0], self._absent | extinct)
        if not (extinct and set(smaller) < set(group)):
            return False
        self._prepare(smaller, self._absent | extinct)
        return True

    def _refined(self, estimate: Estimate) -> InvasionRate:
        level = estimate.level
        if not estimate.last:  # its warnings would cost trial runs, and only advise a finer step
            rate = self._rate(level, estimate.error, (finding("refining"),))
            return replace(rate, provisional=True)
        return _with_warnings(self._rate(level, estimate.error, (_step_advice(level),)), level)

    def _rate(self, level: Level, error: float, cure: Findings) -> InvasionRate:
        """The rate of a level whose step leaves `error`. The `cure` would lessen that error."""
        face, community = self._boundary, self._growth.community(level.run)
        stderr = math.hypot(level.stderr, error) if math.isfinite(level.value) else math.nan
        outcome, why = _outcome(face.group, level, stderr, error, cure)
        caveats: Findings = ()
        if outcome in _SIGNS:
            caveats = level.caveats
            if lost := [name for name in face.residents if name not in community]:
                why += (finding("residents_lost", community=community, lost=lost),)
            if outcome == RECOVERS and face.branching:
                caveats += (finding("mean_growth"),)
        rate = InvasionRate(
            listed(self._asked),
            level.value,
            stderr,
            outcome,
            paragraph(why + caveats),
            dt=level.dt,
            step_error=error,
            group=face.group,
            community=community,
            findings=why + caveats,
            caveats=caveats,
        )
        return (
            rate if self._muted else _against_proofs(rate, self._model, self._asked, self._has_all)
        )


def _computed_rate(
    model: Model, species: Names, residents: Names | None, muted: frozenset[str]
) -> InvasionRate:
    """The rate by the Kolmogorov method. It raises `CannotServe` wherever that does not apply."""
    from sdewidgets.analysis.kolmogorov.invasion import mean_growth

    asked = named(model, species)
    try:
        group, absent = rare_and_absent(
            model, species if isinstance(species, str) else asked, residents
        )
        if group[1:]:
            raise kolmogorov.CannotServe(kolmogorov.finding("rare_group", names=listed(group)))
        face = boundary(model, group, absent, muted=muted)
    except NoRate as why:
        raise kolmogorov.CannotServe(why.finding) from None
    value, error, community = mean_growth(face, muted)
    if abs(value) <= Z_TEST * error:
        outcome, reason = TOO_CLOSE, kolmogorov.finding("computed_zero")
    elif value > 0:
        outcome, reason = RECOVERS, finding("recovers", group=group)
    else:
        outcome, reason = CANNOT_RECOVER, finding("cannot_recover", group=group)
    caveats = (finding("mean_growth"),) if outcome == RECOVERS and face.branching else ()
    findings = (reason, kolmogorov.finding("computed"), *caveats)
    rate = InvasionRate(
        listed(asked),
        value,
        error,
        outcome,
        paragraph(findings),
        group=group,
        community=community,
        findings=findings,
        caveats=caveats,
        method="kolmogorov",
    )
    return rate if muted else _against_proofs(rate, model, asked, residents is None)


def _against_proofs(rate: InvasionRate, model: Model, asked: Group, has_all: bool) -> InvasionRate:
    """The rate, with no sign if that contradicts a derived proof, or a caveat if a stated one."""
    is_stated = bool(model.extinct or model.persistent)
    # Stated criteria are about the whole model, but a derived proof involves no resident.
    if not rate.has_sign or (is_stated and not has_all):
        return rate
    report, opposite = thresholds(model), EXTINCT if rate.outcome == RECOVERS else PERSISTENT
    for name in filter(model.populations.__contains__, asked):
        # Individuals can be sure to die out by chance, although their mean grows.
        if report.verdict(name) != opposite or report.always_lost(name):
            continue
        if is_stated:
            caveat = finding("contradicts_criteria", name=name, verdict=opposite)
            findings, caveats = (*rate.findings, caveat), (*rate.caveats, caveat)
            return replace(rate, reason=paragraph(findings), findings=findings, caveats=caveats)
        # Near a threshold, one estimate in forty has the wrong sign by chance.
        outcome = NOT_SETTLED if abs(rate.value) > Z_TEST * rate.stderr else TOO_CLOSE
        estimate = rate.value, rate.stderr
        why = finding("contradicts_proof", name=name, verdict=opposite, rate=estimate)
        return without_sign(rate, (why,), outcome)
    return rate


def _step_advice(level: Level) -> Finding:
    """What to do about the step when refining has stopped."""
    better: float | None = float(f"{level.dt / RATIO:.1g}")
    if level.too_coarse or level.run.failures:
        better = level.run.suggested_dt
    return finding("no_known_step") if better is None else finding("budget_spent", dt=better)


def _with_warnings(rate: InvasionRate, level: Level) -> InvasionRate:
    """Add the run's findings, except that of a coarse step if the rate does not suffer from it."""
    matters = level.too_coarse or level.run.failures
    found = tuple(each for each in level.run.findings if matters or each.kind != COARSE_STEP)
    warnings = tuple(each.for_code for each in found)
    return replace(rate, warnings=warnings, findings=rate.findings + found)


def _outcome(
    group: Group, level: Level, stderr: float, error: float, cure: Findings
) -> tuple[str, Findings]:
    """The outcome of a level whose step leaves `error`, and the reasons for it."""
    low, high = (level.value + shift for shift in level.shifts)

    def about_step(kind: str) -> Findings:
        return finding(kind, dt=level.dt), *cure

    if level.too_coarse and math.isinf(error):
        return NOT_SETTLED, about_step("step_too_coarse")
    if level.unsettled:
        return NOT_SETTLED, level.unsettled + (cure if level.run.failures else ())
    if math.isinf(error):
        return NOT_SETTLED, about_step("step_error_unbounded")
    step_matters = error > level.tolerance
    limits = about_step("step_limits") if step_matters else ()
    if low > Z_95 * stderr:
        return RECOVERS, (finding("recovers", group=group), *limits)
    if high < -Z_95 * stderr:
        return CANNOT_RECOVER, (finding("cannot_recover", group=group), *limits)
    return TOO_CLOSE, about_step("step_decides_sign") if step_matters else (finding("covers_zero"),)
