"""The words of a gauge, as plain text: its headline, its one sentence and its details."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from sdewidgets.analysis import InvasionRate
from sdewidgets.analysis.estimated.invasion_rate import NOT_SETTLED
from sdewidgets.model.text.typeset import unicode_name
from sdewidgets.widgets.base.theme import VERDICT_SIGNS
from sdewidgets.widgets.views import verdicts
from sdewidgets.wording import listed, number_text, percent

from .estimates import LIFETIME_PATHS
from .evidence import Evidence, QuasiExtinction

WAITING = "estimating…"

# For each `Evidence.case`: a clause, and one about the paths that follows it once there are any.
_SENTENCES = {
    "persistent": ("It grows when rare", ", and {paths}"),
    "extinct": ("It declines when rare", ", and {paths}"),
    "between_bounds": ("The bracket includes zero, so nothing is proved", "; {paths}"),
    "nothing_proved": ("Nothing is proved about it", "; {paths}"),
    "on_threshold": ("Its criterion is zero, so nothing is proved", "; {paths}"),
    "hypothesis_fails": ("A hypothesis fails, so nothing is proved", "; {paths}"),
    "muted": ("Nothing is proved with this noise switched off", "; {paths}"),
    "too_close": ("The rate cannot be told from zero", "; {paths}"),
    "weak_estimate": ("The estimate is too rough to show the sign", "; {paths}"),
    "sign_only": ("Only the criterion's sign matters, not its size", "; {paths}"),
    "unsettled": ("The simulation shows no single long-run rate", "; {paths}"),
    "no_limit": ("Its growth rate has no finite limit at zero", "; {paths}"),
    "inflow": ("It has a gain or a loss even at zero", "; {paths}"),
    "painted": (verdicts.PAINTED, ", where {paths}"),
    "starts_empty": ("It starts at zero, and nothing brings it in", ""),
    "fractional_start": ("Individuals need a whole initial value before anything is proved", ""),
    "disputed": ("The estimate contradicts the criterion, so one of them is wrong", "; {paths}"),
    "persists_but_falls": ("It persists, as it recovers when rare", ", yet {fell} of paths {fall}"),
    "falls": ("On average it grows when rare", ", yet {fell} of paths {fall}"),
    "dies_later": ("It dies out, but that takes time", ": {above} of paths are still {high}"),
    "declines_slowly": ("It declines once it is rare", ", but {above} of paths are still {high}"),
    "thrives": ("It thrives on {above} of paths, but could not recover if it became rare", ""),
    "depletes": ("It grows at first, but {depleted} is not replenished", "; {paths}"),
    "excluded": ("It recovers {among}, but not {among_rivals}", "; {paths}"),
    "cannot_invade": ("The outcome varies: it cannot recover {among_rivals}", "; {paths}"),
    "chance": ("It grows when rare, but dies out by chance{when}", "; {paths}"),
    "chance_decline": ("It dies out{when}", "; {paths}"),
}


class Headline(NamedTuple):
    """The verdict whose colour it has, how it is known, and its words."""

    tone: str
    source: str
    words: str


def headline(evidence: Evidence, is_waiting: bool) -> Headline:
    verdict, rate = evidence.verdict, evidence.rate
    if evidence.is_disputed:
        return Headline("disputed", "disputed", f"⚠ {verdict}")
    if verdict != "undecided":
        return Headline(verdict, verdicts.PROVED, f"{VERDICT_SIGNS[verdict]} {verdict}")
    if evidence.case == "fractional_start":  # it may be certain to die out, whatever its rate
        return Headline(verdict, "", verdict)
    if rate is None or evidence.has_no_rate:
        return Headline(verdict, "", WAITING if is_waiting and rate is None else verdict)
    tone, source = verdicts.TONES[rate.outcome], verdicts.source(rate)
    if not rate.has_sign:
        return Headline(tone, source, rate.outcome)
    if evidence.excluded_by or evidence.depleted:
        return Headline("disputed", source, f"⚠ {rate.outcome}")
    return Headline(tone, source, f"{VERDICT_SIGNS[tone]} {rate.outcome}")


def sentence(evidence: Evidence, name: Callable[[str], str]) -> str:
    """The sentence under the axis. `name` writes another population's name."""
    text, about_paths = _SENTENCES[evidence.case]
    fields = {"when": _lifetime(evidence)}
    if evidence.depleted:
        fields["depleted"] = name(evidence.depleted)
    if evidence.rate and evidence.excluded_by:
        fields["among"] = _among(evidence.rate, name)
        fields["among_rivals"] = _among(evidence.excluded_by, name)
    if evidence.paths:
        text, fields = text + about_paths, fields | _about_paths(evidence.paths)
    return text.format_map(fields) + "."


def details(evidence: Evidence) -> Iterator[str]:
    """The reason for the verdict, the criteria, and then all that is known about the estimate."""
    report, rate, table = evidence.setup.report, evidence.rate, evidence.estimates.table
    if report is None:
        yield "The criteria assume the noise that is switched off, so they prove nothing here."
    else:
        yield report.findings[evidence.species].for_screen
        ends = zip(("Lower end", "Upper end"), evidence.criteria, strict=True)
        if evidence.bounds[0] == evidence.bounds[1]:
            ends = zip(["Tick"], evidence.criteria[1:], strict=True)
        for end, margin in ends:
            if margin is not None:
                meaning = report[margin.label].meaning if margin.label in report else ""
                value = number_text(margin.value, sign=True)
                yield f"{end}: {margin.typeset_label} = {value}. {meaning}"
    if evidence.paths and evidence.paths.threshold != _ONE_INDIVIDUAL:
        yield f"The quasi-extinction threshold is {number_text(evidence.paths.threshold)}."
    if evidence.estimates.lifetime:
        yield f"The time to extinction is the median of {LIFETIME_PATHS} paths."
    if rate is None:
        return
    others = table.rates(evidence.species) if table else []
    if rate.outcome != NOT_SETTLED:
        source = verdicts.source(rate)
        # A computed rate names only the residents that act on it.
        is_alone = others and (source == verdicts.SIMULATED or rate in others)
        where = f" {_among(rate, unicode_name)}" if rate.community or is_alone else ""
        error = ", with its 95% confidence interval" if source == verdicts.SIMULATED else ""
        yield f"Dot: the invasion rate{where}, {source}{error}."
    if elsewhere := [
        f"{verdicts.rate_text(other)} {_among(other, unicode_name)}"
        for other in others
        if other.outcome != NOT_SETTLED
        and other.community != rate.community
        and other.value != rate.value
    ]:
        yield f"In other communities: {'; '.join(elsewhere)}."
    yield " ".join(each.for_screen for each in rate.findings if each.kind not in _SAID_ABOVE)


_ONE_INDIVIDUAL = 0.5  # the threshold for a count
_SAID_ABOVE = ("recovers", "cannot_recover", "computed", "residents_lost", "expected_limit")


def _about_paths(paths: QuasiExtinction) -> dict[str, str]:
    level = number_text(paths.threshold)
    fall, end, high = f"fall below {level}", f"end below {level}", f"above {level} at the end"
    if paths.threshold == _ONE_INDIVIDUAL:
        fall, end, high = "reach zero", "end at zero", "alive at the end"
    summary = f"{percent(paths.ended)} of paths {end}"
    if paths.ended < paths.fell / 2 or not paths.fell:
        summary = f"{percent(paths.fell)} of paths {fall}" if paths.fell else f"no paths {fall}"
    if paths.threshold != _ONE_INDIVIDUAL:
        fall = f"fall below the quasi-extinction threshold, {level}"
    shares = {"fell": percent(paths.fell), "above": percent(1 - paths.ended)}
    return {"paths": summary, "fall": fall, "high": high, **shares}


def _among(rate: InvasionRate, name: Callable[[str], str]) -> str:
    if len(rate.community) > 3:
        return f"among {len(rate.community)} others"
    return f"among {listed(map(name, rate.community))}" if rate.community else "alone"


def _lifetime(evidence: Evidence) -> str:
    if (lifetime := evidence.estimates.lifetime) is None:
        return " eventually"
    if math.isinf(lifetime.median):
        return f" (median time over {number_text(lifetime.horizon, 6)})"
    return f" (median time {number_text(lifetime.median, 2)})"
