"""The wording of every finding about invasion rates, invasion tables and critical values.

Each kind has a statement, advice for code and advice for the screen. Other modules pass data to
`finding`, and decide only by a finding's kind.
"""

from collections.abc import Iterable
from string import Formatter
from typing import Any, NamedTuple

from sdewidgets.findings import Finding, TypesetFinding
from sdewidgets.model.text.typeset import unicode_name
from sdewidgets.wording import listed, number_text, with_error


class _Template(NamedTuple):
    statement: str
    code_advice: str = ""
    screen_advice: str = ""


_LONGER = "Try a larger t_end."
_LONG_ENOUGH = "Try a t_end of {t_end:3} or more."
_FROM_SMALL_START = "Simulate from a very small start, and read the slope of run.log."

# A field holds names, a number (with its digits after the colon) or text. See `_Wording`.
_TEMPLATES = {
    # There is no invasion rate.
    "inflow": _Template(
        "{name:names} has no invasion rate, because the term {term} does not vanish with it.",
        "Read its level from a run, with time_average or risk.",
    ),
    "group_not_closed": _Template(
        "{group:names} cannot stay at zero: the term {term} still changes {name:names} there.",
        "Name one population, and its whole group is found.",
    ),
    "ambiguous_group": _Template(
        "{name:names} has no single invasion rate: it vanishes if any one of {sources:names} does, "
        "and the equations favour none of them.",
        "Give the whole group as a list of names.",
    ),
    "no_limit": _Template(
        "The growth of {group:names} has no finite limit as it becomes rare.", _FROM_SMALL_START
    ),
    "singular_term": _Template(
        "The term {term} has no finite limit as {group:names} tends to zero.", _FROM_SMALL_START
    ),
    "unknown_mean_change": _Template(
        "The mean change of {name:names} at the event '{event}' has no closed form.",
        "For an invasion rate, write that mean in place of the draw.",
    ),
    # The estimate is not a long-run rate.
    "failed_paths": _Template(
        "{failed} of {paths} paths failed, first in {name:names} at t = {time:4} on path {path}, "
        "and the others alone would give a biased rate."
    ),
    "reducible_chain": _Template(
        "The chain can be trapped in different regimes on different paths, so there is no single "
        "long-run rate.",
        "Estimate the rate in each with model.in_regime().",
    ),
    "not_ergodic": _Template(
        "The effect of the initial state does not decay, because {slowest} does not settle."
    ),
    "unknown_time_dependence": _Template(
        "The term {term} is not known to repeat or to settle, so the average over this run may not "
        "be a long-run rate.",
        "For the rate at a fixed time, put a parameter in the place of t.",
    ),
    "input_outlasts_run": _Template(
        "The run stops at t = {stop:6}, before the end of {dated} at t = {date:6}, so it does not "
        "give the long-run rate.",
        "For the rate until then, pass t_end={date:6}.",
    ),
    "late_switch": _Template(
        "The equations change at about t = {date:6}, and the run does not go far enough beyond "
        "that to give the long-run rate.",
        _LONG_ENOUGH,
    ),
    "change_within_run": _Template(
        "The run is partly before and partly after the end of {dated}.",
        "For the rate until then, pass t_end={date:6}, and for the rate afterwards a t_end of "
        "{t_end:3} or more.",
    ),
    "short_run": _Template("The run is too short for {slowest} to average out.", _LONG_ENOUGH),
    "few_events": _Template(
        "The run has too few {rarest} (about {count:2}) to show their effect.",
        "Try a larger t_end, or more paths.",
    ),
    "mixed_communities": _Template(
        "The paths differ in whether or when they lose {names:names}, so they sample different "
        "communities.",
        "Choose one with residents=[...], or see invasion_table. For individuals that die out by "
        "chance, try a smaller t_end.",
    ),
    "ratio_decides_sign": _Template(
        "{dying:names} cannot persist without {group:names}, and growth then depends on which is "
        "the rarest: a rate among dying residents does not decide its fate.",
        "If they can only invade together, name them all in a list.",
    ),
    "resident_trend": _Template("There is still a trend in {names:names}.", _LONGER),
    "slow_extinction": _Template("The rate still depends on {names:names} dying out.", _LONGER),
    "slow_burn_in": _Template(
        "The rate still depends on the initial value of {names:names}.", _LONGER
    ),
    "expected_limit": _Template("It tends to about {value:3}."),
    "drifting_rate": _Template(
        "The rate still changes from one part of the run to the next.",
        "Try a larger t_end, or start the others nearer to their usual levels.",
        "Start the others nearer to their usual levels.",
    ),
    "community_collapsed": _Template(
        "{name:names} died out during this estimate, although its community may persist.",
        "Start it nearer to its usual level.",
        "Start it nearer to its usual level.",
    ),
    # The error of the time step.
    "step_too_coarse": _Template("The step, dt = {dt:2}, is too coarse for this model."),
    "step_error_unbounded": _Template("Nothing bounds the error of the step, dt = {dt:2}."),
    "step_limits": _Template("Most of the uncertainty is due to the step, dt = {dt:2}."),
    "step_decides_sign": _Template("The error of the step, dt = {dt:2}, could change the sign."),
    "refining": _Template("A finer step is being tried."),
    "budget_spent": _Template(
        "The step cannot be refined further within the computing budget.",
        "For a slower, finer run, pass dt={dt:6}.",
        "Try a step of {dt:6}.",
    ),
    "no_known_step": _Template(
        "No step size is known to remove this error: the warnings say what to check in the model."
    ),
    "finer_rate": _Template(
        "At dt={dt:2} the rate is {rate:error}.",
        "Use that step, or leave dt out to have it refined.",
    ),
    "finer_rate_below_default": _Template(
        "At dt={dt:2} the rate is {rate:error}.", "Use that step."
    ),
    # The sign, and what limits its meaning.
    "recovers": _Template("While rare, {group:group} grows on average, so it recovers."),
    "cannot_recover": _Template(
        "While rare, {group:group} declines on average, so it cannot recover."
    ),
    "covers_zero": _Template(
        "The 95% confidence interval covers zero.", "More paths or a larger t_end narrow it."
    ),
    "residents_lost": _Template(
        "It was estimated {community:among}, as {lost:names} did not persist."
    ),
    "mean_growth": _Template(
        "That is its mean growth: a few individuals may still die out by chance."
    ),
    "after_change": _Template(
        "This is the rate after t = {date:6}, when {dated} has ended.",
        "For the rate until then, pass that as t_end.",
    ),
    "after_switch": _Template("This is the rate after the equations change, at t = {date:6}."),
    "before_change": _Template(
        "This is the rate until t = {stop:6}, and {dated} goes on until t = {date:6}."
    ),
    "ratio_range": _Template(
        "As it catches up with the dying {dying:names}, the rate keeps its sign but may lie "
        "anywhere from {low:3} to {high:3}."
    ),
    "contradicts_proof": _Template(
        "The estimate, {rate:error}, contradicts the proof that {name:names} is {verdict}, so no "
        "sign is reported.",
        "Rely on the proof: see thresholds(model).",
    ),
    "contradicts_criteria": _Template(
        "This sign disagrees with the model's criteria, by which {name:names} is {verdict}.",
        "Check the criteria, and the community in which the rate was estimated.",
    ),
    # Invasion tables.
    "incomplete": _Template("Larger communities are still to be estimated."),
    "coexistence": _Template("{names:names} can {verb}."),
    "no_coexistence": _Template("{names:names} cannot {verb}."),
    "bistability": _Template("{names:names} can {verb} from this start, but not from every start."),
    "coexistence_undecided": _Template("It is undecided whether {names:names} can {verb}."),
    "end_state": _Template("The end state is {ends:ends}."),
    "end_states": _Template("The end states are {ends:ends}."),
    "possible_end_states": _Template("It can end with {ends:ends}."),
    "rate_without_sign": _Template("The rate of {group:names} {community:among} is {outcome}."),
    "ratio_dependence": _Template(
        "The growth of {group:names} contains a ratio, and may change sign if {others:names} can "
        "be rare along with it.",
        "For several that invade together, give invasion_rate a list of them.",
    ),
    "heteroclinic_cycle": _Template(
        "Every community that persists can be invaded, so they replace one another in a "
        "heteroclinic cycle, in which the rarest falls ever lower."
    ),
    "wide_intervals": _Template(
        "The confidence intervals are too wide to decide.",
        "More paths or a larger t_end narrow them.",
    ),
    "certain_extinction": _Template(
        "That is for a long time and not for ever: {names:names} will die out by chance, as any "
        "closed population of individuals does."
    ),
    # Critical values.
    "upper_threshold": _Template(
        "{names:names} persists until {label} reaches about {place:error}; beyond that it cannot "
        "recover from rarity."
    ),
    "lower_threshold": _Template(
        "{names:names} persists once {label} passes about {place:error}; below that it cannot "
        "recover from rarity."
    ),
    "open_interval": _Template("Its confidence interval reaches beyond the range searched."),
    "step_limits_threshold": _Template("Most of the uncertainty is due to the step."),
    "extinct_on_both_sides": _Template(
        "It dies out by chance on either side, but far sooner on one."
    ),
    "several_crossings": _Template(
        "This is one of {count} crossings.", "Set `between` for another."
    ),
    "unsettled_crossing": _Template(
        "The rate changes sign, but is not settled with {label} at {place:4}."
    ),
    "no_crossing": _Template(
        "The invasion rate of {names:names} is {sign} at {count} values of {label} from {low:4} to "
        "{high:4}.",
        "Set `between` to look elsewhere.",
    ),
    "no_sign": _Template(
        "The rate of {names:names} is {outcome} with {label} at {places:numbers}."
    ),
    "nothing_proved": _Template("nothing, for {label} from {low:4} to {high:4}."),
    "proved_throughout": _Template(
        "{names:names} is {verdict} for {label} from {low:4} to {high:4}."
    ),
    "proved_changes": _Template("{names:names} is {verdict} for {label} below {changes:changes}."),
}


class NoRate(Exception):
    """There is no invasion rate. Its `finding` says why."""

    def __init__(self, kind: str, /, **data: Any) -> None:
        self.finding = finding(kind, **data)
        super().__init__(self.finding.for_code)


def finding(kind: str, /, **data: Any) -> Finding:
    """The finding of a kind, with `data` for the fields of its sentences."""
    statement, code_advice, screen_advice = _TEMPLATES[kind]
    plain, typeset = _Wording(typeset=False), _Wording(typeset=True)
    return TypesetFinding(
        kind,
        plain.format(statement, **data),
        plain.format(code_advice, **data),
        typeset.format(screen_advice, **data),
        typeset.format(statement, **data),
    )


def paragraph(findings: Iterable[Finding]) -> str:
    """Findings as one text, with their advice for code."""
    return " ".join(each.for_code for each in findings)


class _Wording(Formatter):
    """Writes each field as its format specification asks, in plain or in typeset characters."""

    def __init__(self, typeset: bool) -> None:
        self._typeset = typeset

    def format_field(self, value: Any, format_spec: str) -> str:
        match format_spec:
            case "":
                return str(value)
            case "names":
                names = [value] if isinstance(value, str) else value
                return listed(map(unicode_name, names) if self._typeset else names)
            case "group":
                return self.format("the group of {:names}" if len(value) > 1 else "{:names}", value)
            case "among":
                return self.format("among {:names}", value) if value else "alone"
            case "error":
                return with_error(*value, ascii=not self._typeset)
            case "numbers":
                return listed(self.format("{:4}", number) for number in value)
            case "ends":
                return "; or ".join(map(self._end_state, value))
            case "changes":
                return self._changes(value)
        return number_text(value, int(format_spec), ascii=not self._typeset)

    def _end_state(self, community: Any) -> str:
        names = self.format("{:names}", community.names) or "no population"
        return names if community.from_rarity else f"{names}, from a high enough start"

    def _changes(self, changes: Any) -> str:
        first, *later = changes
        zones = [self.format("{0.below} from there to {0.value:4}", change) for change in later]
        return listed([self.format("{:4}", first.value), *zones, f"{changes[-1].above} above that"])
