"""What is proved about a model: its criteria, verdicts and bounds."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from sdewidgets.analysis.wording import figure, listed
from sdewidgets.model import Hypothesis, Model
from sdewidgets.model.caching import cached_property
from sdewidgets.model.checks import shown, suggestion
from sdewidgets.model.model import require_model
from sdewidgets.model.per_head import per_head
from sdewidgets.model.text.expr import Expr, Op, Sym, to_text
from sdewidgets.model.theory.provenance import OTHER_EQUATIONS, altered_species, is_marker

from . import display
from .conditions import Evaluator, Judgement
from .derived import MEASURE, Derived, derive, obstacle, subject_of_derivation
from .individuals import always_lost
from .results import Conclusion, CriterionValue, HypothesisCheck, Margins, MeanBounds, Summary

EXTINCT, PERSISTENT, UNDECIDED = "extinct", "persistent", "undecided"


class UnknownCriterion(KeyError, ValueError):
    """A KeyError, as a mapping promises, and a ValueError, as all bad input gets."""

    __str__ = ValueError.__str__


def thresholds(model: Model) -> "Report":
    """Evaluate a model's criteria, and say what they prove.

    A model with one population and no criteria gets ``growth``, its growth rate when rare.

    Returns
    -------
    Report
        A mapping from each criterion's name to its value, with ``.verdict(species)``,
        ``.reason(species)``, ``.mean_bounds(species)``, ``.always_lost(species)`` and
        ``.hypotheses``. A compartment may stand for a species.

    Examples
    --------
    >>> from sdewidgets import Model, Species
    >>> report = thresholds(Model("Logistic", {"x": Species("1 - x", noise=2)}))
    >>> report["growth"].value, report.verdict("x")
    (-1.0, 'extinct')
    """
    return Report(require_model(model))


class Report(Mapping[str, CriterionValue]):
    """A model's criteria by name, and what follows from them. See `thresholds`."""

    # A mapping would compare its entries, which hold arrays.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __init__(self, model: Model) -> None:
        self.model = model
        stated = Derived(model.theory, dict(model.criteria))
        self._subject = subject_of_derivation(model)
        derived = derive(model, self._subject) if self._subject else stated
        self._theory, self._doubt, self._advice = derived.theory, derived.doubt, derived.advice
        self._evaluator = Evaluator(model, derived.values)
        self._criteria: dict[str, CriterionValue] = {}
        for name, formula in self._theory.criteria.items():
            found, given = self._evaluator.define(name, formula), derived.criteria[name]
            self._criteria[name] = CriterionValue(
                name, found.value, found.per_regime, given.meaning, given.source, formula
            )
        self._judged: dict[str, tuple[Judgement | None, Judgement | None]] = {}

    def __getitem__(self, name: str) -> CriterionValue:
        if name in self._criteria:
            return self._criteria[name]
        hint = suggestion(name, self._criteria)
        if self._doubt and not self._criteria:
            hint = f"None could be derived, because {self._doubt}."
        raise UnknownCriterion(f"The model has no criterion {shown(name)}. {hint}")

    def __iter__(self) -> Iterator[str]:
        return iter(self._criteria)

    def __len__(self) -> int:
        return len(self._criteria)

    @cached_property
    def hypotheses(self) -> tuple[HypothesisCheck, ...]:
        """The model's hypotheses, checked; then any standing assumption that fails."""
        model = self.model
        pairs = zip(model.hypotheses, self._theory.hypotheses, strict=True)
        checks = [self._check(given, parsed) for given, parsed in pairs if not is_marker(given)]
        # A derived criterion is always that of the present equations.
        if (altered := altered_species(model)) and not self._subject:
            failure = (
                "the criteria were stated for other equations, which replace() has since altered. "
                "If they hold for these too, say so with model.replace(criteria=model.criteria); "
                "otherwise measure the invasion rate"
            )
            checks.insert(
                0, HypothesisCheck("equations unchanged", OTHER_EQUATIONS, False, altered, failure)
            )
        if not model.irreducible:
            meaning = "Every regime can be reached from every other."
            failure = "the chain is not irreducible: some regime cannot be reached from another"
            checks.append(
                HypothesisCheck("irreducible chain", meaning, False, model.populations, failure)
            )
        if self._subject and self._doubt and self._criteria:
            meaning = "Being common is shown to bring no gain, and no change in noise or jumps."
            checks.append(
                HypothesisCheck(
                    "crowding only harms", meaning, False, (self._subject,), self._doubt
                )
            )
        for name in model.populations:
            if model.start[name] == 0 and per_head(model.equations, model.values, name):
                meaning = f"Nothing fills {name} once it is empty."
                failure = "it starts empty, and nothing fills it: give it a positive initial value"
                checks.append(HypothesisCheck(f"{name} > 0", meaning, False, (name,), failure))
        return tuple(checks)

    def always_lost(self, species: str) -> bool:
        """Whether it is proved to be a closed population of individuals that chance will end.

        Its verdict is then "extinct" however well it grows when rare, and what there is to ask is
        how long it lasts.
        """
        return self._population(species) in self._lost

    @cached_property
    def _lost(self) -> frozenset[str]:
        return always_lost(self.model)

    def _population(self, name: str) -> str:
        only_species = self.model.species == self.model.populations
        return self.model.require(name, "species" if only_species else "population")

    def verdict(self, species: str) -> str:
        """``"extinct"``, ``"persistent"`` or ``"undecided"``."""
        species = self._population(species)
        if species in self._lost:
            return EXTINCT
        extinct, persistent = (bool(found and found.holds) for found in self._judge(species))
        if extinct == persistent or self._broken(species):
            return UNDECIDED
        return EXTINCT if extinct else PERSISTENT

    def reason(self, species: str) -> str:
        """Why the verdict is what it is, in words."""
        species = self._population(species)
        if species in self._lost:
            return (
                f"{species} is lost in the end, because chance acts on single individuals, and it "
                "cannot grow for ever or be refilled from outside: sooner or later a run of bad "
                "luck empties it. That may take very long, so ask for its time to extinction."
            )
        if broken := self._broken(species):
            return f"Nothing is proved about {species}, because {broken.failure}."
        stated = zip((EXTINCT, PERSISTENT), self._judge(species), strict=True)
        judged = {verdict: found for verdict, found in stated if found}
        if not judged:
            why, advice = "the model states no condition for it", MEASURE
            if species == self._subject and self._doubt:
                why, advice = self._doubt, self._advice
            elif (own := obstacle(self.model, species)) and own.doubt:
                why, advice = own.doubt, own.advice
            return f"Nothing is proved about {species}, because {why}. {advice}"
        holding = [verdict for verdict, found in judged.items() if found.holds]
        if len(holding) == 2:
            return (
                f"The conditions for {species} to be extinct and to be persistent both hold, "
                "so at least one of them is wrong: check their signs."
            )
        if holding:
            fate = "dies out" if holding == [EXTINCT] else "persists"
            return f"{species} {fate}, because {self._grounds(self._condition(species, *holding))}."
        for verdict, found in judged.items():
            if math.isnan(found.strength):
                why = self._why_no_value(self._condition(species, verdict))
                return f"Nothing is proved about {species}, because {why}."
        for found in judged.values():
            if found.strength == 0:
                label = found.margin(1).label.removeprefix("-")
                return f"{species} is exactly on a threshold: {label} is zero, to within rounding."
        needs = [
            f"{'extinction' if verdict == EXTINCT else 'persistence'} needs "
            f"{to_text(found.comparison)}{self._figures(found.comparison)}"
            for verdict, found in judged.items()
        ]
        return f"Nothing is proved about {species}: {', and '.join(needs)}."

    def margins(self, species: str) -> Margins:
        """How far each condition is from changing.

        While the hypotheses hold, the condition for extinction is met exactly when
        ``.extinct.value < 0``, and that for persistence when ``.persistent.value > 0``.
        """
        extinct, persistent = self._judge(self._population(species))
        return Margins(
            extinct.margin(-1) if extinct else None, persistent.margin(1) if persistent else None
        )

    def mean_bounds(self, species: str) -> MeanBounds:
        """The proved ``(lower, upper)`` limits on the species' long-run time average.

        Of several bounds the tightest is given, and one on the species itself comes before one on
        a power of it: see ``.lower_power`` and ``.upper_power``.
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

    def _summary(self) -> Summary:
        conclusions = {
            name: Conclusion(self.verdict(name), self.reason(name), self.mean_bounds(name))
            for name in self.model.populations
        }
        return Summary(self.model, conclusions, self._criteria, self.hypotheses)

    def _condition(self, species: str, verdict: str) -> Expr:
        return (self._theory.extinct if verdict == EXTINCT else self._theory.persistent)[species]

    def _judge(self, species: str) -> tuple[Judgement | None, Judgement | None]:
        if species not in self._judged:
            extinct, persistent = (
                self._evaluator.judge(conditions[species]) if species in conditions else None
                for conditions in (self._theory.extinct, self._theory.persistent)
            )
            self._judged[species] = extinct, persistent
        return self._judged[species]

    def _check(self, given: Hypothesis, condition: Expr) -> HypothesisCheck:
        model, holds = self.model, self._evaluator.holds(condition)
        where = "" if condition.symbols.isdisjoint(model.states) else " at the start"
        if holds.any() and not holds.all():
            where += f" in regime {listed([model.regimes[i] for i in np.flatnonzero(~holds)])}"
        meaning = f" ({given.meaning.rstrip('.')})" if given.meaning else ""
        failure = f"the hypothesis {given.condition}{meaning} fails{where}"
        guarded = model.populations if given.species is None else tuple(given.species)
        return HypothesisCheck(given.condition, given.meaning, bool(holds.all()), guarded, failure)

    def _broken(self, species: str) -> HypothesisCheck | None:
        return next((h for h in self.hypotheses if not h.holds and species in h.species), None)

    def _grounds(self, condition: Expr) -> str:
        """The comparisons that make a condition hold, with their figures."""
        comparisons = self._evaluator.grounds(condition)
        return listed([f"{to_text(each)}{self._figures(each)}" for each in comparisons])

    def _figures(self, comparison: Op) -> str:
        values = self._evaluator.values_in(comparison)
        if len(values) == 1:
            ((name, value),) = values.items()
            subject = "it" if comparison.args[0] == Sym(name) else name
            return f" ({subject} is {figure(value)})"
        pairs = ", ".join(f"{name} = {figure(value)}" for name, value in values.items())
        return f" ({pairs})" if pairs else ""

    def _why_no_value(self, formula: Expr) -> str:
        """Say which name in a condition has no value, and how to mend it."""
        lacking = [name for name, v in self._evaluator.values_in(formula).items() if math.isnan(v)]
        if lacking and self._evaluator.measure(Sym(lacking[0])).differs:
            return (
                f"{lacking[0]} differs between regimes, and so has no single value: "
                "wrap it in mean(), lowest() or highest()"
            )
        name = lacking[0] if lacking else to_text(formula)
        if self._evaluator.not_averaged:
            return (
                f"{name} needs the average of {to_text(self._evaluator.not_averaged[0])} over the "
                "marks, which could not be found: check that the jump is above -1 and bounded for "
                "every mark, and does not swing thousands of times. A mark also stands for a draw "
                "of an event, which must leave some of the population, and for the phase of a cycle"
            )
        return f"{name} has no value: look for 0/0, or the log or root of a negative number"
