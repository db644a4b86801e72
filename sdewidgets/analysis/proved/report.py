"""What is proved about a model: its criteria, verdicts and bounds."""

import math
from collections.abc import Iterator, Mapping
from functools import reduce

import numpy as np

from sdewidgets.findings import Finding
from sdewidgets.model import Hypothesis, Model
from sdewidgets.model.caching import cached_property
from sdewidgets.model.checks import short_traceback, shown, suggestion
from sdewidgets.model.model import require_model
from sdewidgets.model.per_capita import per_capita
from sdewidgets.model.symbolic.expr import Expr, Op, Sym, flatten
from sdewidgets.model.theory.provenance import OTHER_EQUATIONS, altered_species, is_marker

from . import display, messages
from .conditions import Evaluator, Judgement, Margin
from .derived import Derived, derive, subject_of_derivation, why_no_rate
from .individuals import always_lost, whole_counts
from .messages import Cause, Comparison
from .results import CriterionValue, HypothesisCheck, Margins, MeanBounds

EXTINCT, PERSISTENT, UNDECIDED = "extinct", "persistent", "undecided"


class UnknownCriterion(KeyError, ValueError):
    """A KeyError, as a mapping promises, and a ValueError, as all bad input gets."""

    __str__ = ValueError.__str__


@short_traceback
def thresholds(model: Model) -> "Report":
    """Evaluate a model's criteria, and say what they prove. Nothing is simulated.

    A model with one population and no criteria gets the criterion ``growth``: the long-run growth
    rate of its logarithm when it is rare. That average is exact, or it is not given.

    Parameters
    ----------
    model : Model
        The model, with its criteria, conditions, hypotheses and bounds.

    Returns
    -------
    Report
        Each criterion's value, and each population's verdict. A notebook shows it as a table.

    Notes
    -----
    Most published criteria are only sufficient, so ``"undecided"`` is common. It is also the
    verdict, with a reason that says which, when:

    - a hypothesis fails in any regime, or the chain is not irreducible;
    - the criteria were stated for other equations;
    - a criterion has no value: it is NaN, or it differs between regimes and lacks ``mean()``,
      ``lowest()`` or ``highest()``;
    - the conditions for extinction and for persistence both hold;
    - the deciding number is zero to within rounding, as ``0.02 - 0.2**2/2`` is;
    - the criterion is ``growth``, and an Allee effect, density-dependent noise or a trend in time
      cannot be ruled out;
    - a count of individuals starts at a fraction.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> report = sw.thresholds(sw.Model("Logistic", {"x": sw.Species("1 - x", noise=2)}))
    >>> report["growth"].value, report.verdict("x")
    (-1.0, 'extinct')
    """
    return Report(require_model(model))


class Report(Mapping[str, CriterionValue]):
    """A mapping from each criterion's name to its `CriterionValue`, and what follows from them.

    `thresholds` returns it. Wherever a method takes a species, a compartment will do too.

    Attributes
    ----------
    model : Model
        The model that it is about.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> report = sw.thresholds(sw.Model("Logistic", {"x": sw.Species("1 - x", noise=1)}))
    >>> report.verdict("x"), report.always_lost("x")
    ('persistent', False)
    >>> report.reason("x")
    'x persists, because growth > 0 (it is 0.5).'
    >>> report.margins("x").persistent.value
    0.5
    >>> report.mean_bounds("x")
    MeanBounds(lower=0.5, upper=0.5)
    """

    # A mapping would compare its entries, which hold arrays.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __init__(self, model: Model) -> None:
        self.model = model
        stated = Derived(model.theory, dict(model.criteria))
        self._subject = subject_of_derivation(model)
        derived = derive(model, self._subject) if self._subject else stated
        self._theory, self._obstacle = derived.theory, derived.obstacle
        self._evaluator = Evaluator(model, derived.values)
        self._criteria: dict[str, CriterionValue] = {}
        for name, formula in self._theory.criteria.items():
            found, given = self._evaluator.define(name, formula), derived.criteria[name]
            self._criteria[name] = CriterionValue(
                name, found.value, found.per_regime, given.meaning, given.source, formula
            )
        self._judged: dict[str, dict[str, Judgement]] = {}

    def __getitem__(self, name: str) -> CriterionValue:
        if name in self._criteria:
            return self._criteria[name]
        hint = suggestion(name, self._criteria)
        if self._subject and self._obstacle and not self._criteria:
            hint = messages.no_criterion(self._subject, self._obstacle)
        raise UnknownCriterion(f"The model has no criterion {shown(name)}. {hint}")

    def __iter__(self) -> Iterator[str]:
        return iter(self._criteria)

    def __len__(self) -> int:
        return len(self._criteria)

    @property
    def hypotheses(self) -> tuple[HypothesisCheck, ...]:
        """The model's hypotheses, checked; then any standing assumption that fails."""
        return tuple(check for check, _ in self._checks)

    @cached_property
    def findings(self) -> Mapping[str, Finding]:
        """For each population, the reason for its verdict, with a ``kind`` for code to test."""
        return {name: messages.reason(name, self._cause(name)) for name in self.model.populations}

    def verdict(self, species: str) -> str:
        """What is proved about a population.

        Parameters
        ----------
        species : str
            The population's name.

        Returns
        -------
        str
            ``"extinct"``, ``"persistent"`` or ``"undecided"``.
        """
        species = self._population(species)
        if species in self._lost:
            return EXTINCT
        holding = self._holding(species)
        return holding[0] if len(holding) == 1 and not self._broken(species) else UNDECIDED

    def reason(self, species: str) -> str:
        """Why the verdict is what it is, and what to do if nothing is proved.

        Parameters
        ----------
        species : str
            The population's name.

        Returns
        -------
        str
            One or more sentences.
        """
        return self.findings[self._population(species)].for_code

    def always_lost(self, species: str) -> bool:
        """Whether demographic noise is proved to end a population almost surely.

        That is so of a closed population of individuals that cannot grow for ever. Its verdict is
        ``"extinct"`` however well it grows when rare, so ask when: see `Run.first_passage`.

        Parameters
        ----------
        species : str
            The population's name.

        Returns
        -------
        bool
            False where it could not be proved.
        """
        return self._population(species) in self._lost

    def margins(self, species: str) -> Margins:
        """How far each of a population's conditions is from changing.

        Parameters
        ----------
        species : str
            The population's name.

        Returns
        -------
        Margins
            While the hypotheses hold, the condition for extinction is met exactly when
            ``.extinct.value < 0``, and that for persistence when ``.persistent.value > 0``.
        """
        judged = self._judge(self._population(species))
        return Margins(
            judged[EXTINCT].margin(-1) if EXTINCT in judged else None,
            judged[PERSISTENT].margin(1) if PERSISTENT in judged else None,
        )

    def own_margins(self, species: str) -> Margins:
        """`margins` without the comparisons that are about another population.

        In "I2 > 0 and I1 < 0", I1 is the criterion of a rival, and says nothing of this
        population's growth. Where such a comparison decides the condition, there is no margin.

        :meta private:
        """
        extinct = self._theory.extinct
        own = extinct[species].symbols if species in extinct else frozenset()
        # A name belongs to the populations that have it in the shortest condition for extinction.
        foreign = {
            name
            for condition in extinct.values()
            for name in condition.symbols
            if name not in own or len(condition.symbols) < len(own)
        }
        found: dict[str, Margin] = {}
        for verdict, condition in self._conditions(species).items():
            assert isinstance(condition, Op)
            join = "or" if condition.name == "or" else "and"
            parts = [part for _, part in flatten(condition, join, "")]
            others = [part for part in parts if part.symbols <= foreign and len(parts) > 1]
            mine = [part for part in parts if part not in others]
            if mine and all(self._evaluator.judge(p).holds == (join == "and") for p in others):
                judged = self._evaluator.judge(reduce(lambda *pair: Op(join, pair), mine))
                found[verdict] = judged.margin(1 if verdict == PERSISTENT else -1)
        return Margins(found.get(EXTINCT), found.get(PERSISTENT))

    def mean_bounds(self, species: str) -> MeanBounds:
        """The proved bounds on a population's long-run time average.

        Of several bounds the tightest is given, and one on the population itself comes before one
        on a power of it.

        Parameters
        ----------
        species : str
            The population's name.

        Returns
        -------
        MeanBounds
            ``(lower, upper)``: 0 and infinity where unknown, and equal where exact.
        """
        species = self._population(species)
        if self.verdict(species) == EXTINCT:
            return MeanBounds((0.0, 0.0))
        lowers, uppers = [], []
        given = () if species in altered_species(self.model) else self.model.bounds.get(species, ())
        bounds = () if self._broken(species) else self._theory.bounds.get(species, ())
        for index, bound in enumerate(bounds):
            power = self._evaluator.measure(bound.power).value
            if not power > 0 or (bound.when and not self._evaluator.holds(bound.when).all()):
                continue
            source = given[index].source if given else ""
            if bound.lower and (lower := self._evaluator.measure(bound.lower).value) > 0:
                lowers.append((lower, power, source))
            if bound.upper and (upper := self._evaluator.measure(bound.upper).value) < math.inf:
                uppers.append((max(upper, 0.0), power, source))
        low = min(lowers, key=lambda end: (end[1] != 1, end[1], -end[0]), default=(0.0, 1.0, ""))
        high = min(
            uppers, key=lambda end: (end[1] != 1, -end[1], end[0]), default=(math.inf, 1.0, "")
        )
        sources = "; ".join(dict.fromkeys(filter(None, (low[2], high[2]))))
        return MeanBounds((low[0], high[0]), low[1], high[1], sources)

    def __reduce__(self) -> tuple[type["Report"], tuple[Model]]:
        return Report, (self.model,)

    def __repr__(self) -> str:
        return display.as_text(self._summary())

    def _repr_html_(self) -> str:
        return display.as_html(self._summary())

    def _summary(self) -> display.Summary:
        conclusions = {
            name: (self.verdict(name), self.reason(name), self.mean_bounds(name))
            for name in self.model.populations
        }
        return display.Summary(self.model, conclusions, self._criteria, self.hypotheses)

    def _population(self, name: str) -> str:
        only_species = self.model.species == self.model.populations
        return self.model.require(name, "species" if only_species else "population")

    @cached_property
    def _lost(self) -> frozenset[str]:
        return always_lost(self.model)

    def _conditions(self, species: str) -> dict[str, Expr]:
        """The condition for each verdict that has one."""
        stated = {EXTINCT: self._theory.extinct, PERSISTENT: self._theory.persistent}
        return {verdict: each[species] for verdict, each in stated.items() if species in each}

    def _judge(self, species: str) -> dict[str, Judgement]:
        if species not in self._judged:
            conditions = self._conditions(species).items()
            self._judged[species] = {key: self._evaluator.judge(c) for key, c in conditions}
        return self._judged[species]

    def _holding(self, species: str) -> list[str]:
        return [verdict for verdict, found in self._judge(species).items() if found.holds]

    def _cause(self, species: str) -> Cause:
        """What decides the verdict, or what stands in the way of one."""
        if species in self._lost:
            return Cause("certain_extinction")
        conditions, judged = self._conditions(species), self._judge(species)
        if (verdict := self.verdict(species)) != UNDECIDED:
            grounds = self._evaluator.grounds(conditions[verdict])
            return Cause(verdict, grounds=[self._with_values(each) for each in grounds])
        counts, start = whole_counts(self.model), self.model.start
        if species in counts and (fractional := [name for name in counts if start[name] % 1]):
            count = species if species in fractional else fractional[0]
            return Cause("fractional_start", count=Sym(count), start=float(start[count]))
        if broken := self._broken(species):
            return broken
        if not judged:
            own = self._obstacle if species == self._subject else why_no_rate(self.model, species)
            return own or Cause("no_condition")
        if self._holding(species):
            return Cause("contradictory_conditions")
        for verdict, found in judged.items():
            if math.isnan(found.strength):
                return self._why_no_value(conditions[verdict])
        for found in judged.values():
            if found.strength == 0:
                return Cause("on_threshold", term=found.difference)
        needs = {verdict: self._with_values(found.comparison) for verdict, found in judged.items()}
        return Cause("conditions_fail", needs=needs)

    def _with_values(self, comparison: Op) -> Comparison:
        return Comparison(comparison, self._evaluator.values_in(comparison))

    def _why_no_value(self, formula: Expr) -> Cause:
        values = self._evaluator.values_in(formula)
        term = next((Sym(name) for name in values if math.isnan(values[name])), formula)
        if term != formula and self._evaluator.measure(term).differs:
            return Cause("differs_by_regime", term=term)
        if self._evaluator.not_averaged:
            return Cause("average_not_found", term=term, integrand=self._evaluator.not_averaged[0])
        return Cause("undefined", term=term)

    def _broken(self, species: str) -> Cause | None:
        """The first failure of a hypothesis on which a population's verdict rests."""
        failures = (cause for h, cause in self._checks if not h.holds and species in h.species)
        return next(failures, None)

    @cached_property
    def _checks(self) -> list[tuple[HypothesisCheck, Cause]]:
        """Each hypothesis, with the cause that it gives if it fails."""
        model = self.model
        checks = []

        def fails(name: str, meaning: str, species: tuple[str, ...], cause: Cause) -> None:
            checks.append((HypothesisCheck(name, meaning, False, species), cause))

        # A derived criterion is always that of the present equations.
        if (altered := altered_species(model)) and not self._subject:
            fails("equations unchanged", OTHER_EQUATIONS, altered, Cause("equations_changed"))
        pairs = zip(model.hypotheses, self._theory.hypotheses, strict=True)
        checks += [self._check(given, parsed) for given, parsed in pairs if not is_marker(given)]
        if not model.irreducible:
            meaning = "Every regime can be reached from every other."
            fails("irreducible chain", meaning, model.populations, Cause("reducible_chain"))
        if self._subject and self._obstacle and self._criteria:
            meaning = "Abundance never raises per-capita growth, and changes no noise or jump."
            fails("negative density dependence", meaning, (self._subject,), self._obstacle)
        for name in model.populations:
            if model.start[name] == 0 and per_capita(model, name):
                meaning = f"Nothing fills {name} once it is empty."
                fails(f"{name} > 0", meaning, (name,), Cause("starts_empty"))
        return checks

    def _check(self, given: Hypothesis, condition: Expr) -> tuple[HypothesisCheck, Cause]:
        model, holds = self.model, self._evaluator.holds(condition)
        cause = Cause(
            "hypothesis_fails",
            condition=condition,
            meaning=given.meaning,
            at_start=not condition.symbols.isdisjoint(model.states),
            regimes=[model.regimes[i] for i in np.flatnonzero(~holds)] if holds.any() else [],
        )
        guarded = model.populations if given.species is None else tuple(given.species)
        return HypothesisCheck(given.condition, given.meaning, bool(holds.all()), guarded), cause
