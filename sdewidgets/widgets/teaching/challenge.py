"""A task that is checked against the live experiment."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import ipywidgets as ipw
import numpy as np

from sdewidgets.analysis.wording import listed
from sdewidgets.experiment import Experiment, Watch
from sdewidgets.experiment.keys import parse_key
from sdewidgets.experiment.noise_sources import noise_parameters
from sdewidgets.experiment.setup import FIELDS, Outcome, Setup
from sdewidgets.model import Model
from sdewidgets.model.checks import shown, words
from sdewidgets.model.text.typeset import html_text, unicode_name
from sdewidgets.widgets.base import elements
from sdewidgets.widgets.base.elements import as_list
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.explorer import Explorer, experiment_for

from . import markup


class Challenge(View):
    """A task, whether the experiment now meets it, and hints that come one at a time.

    Parameters
    ----------
    source : Model or Experiment
    task : str
        Like the hints and `success`, it may hold what a `Question`'s text may.
    goal : callable
        ``goal(experiment)`` says whether the task is done. It is given a copy of the experiment,
        in the background, whenever the controls come to rest.
    hints : sequence of str
    forbid : sequence of str
        What must stay as Reset leaves it: parameters, ``"sigma[wet]"``, a state's start,
        ``"switching"``, or a setting such as ``"t_end"``. Switching a kind of noise off touches
        its parameters, and painting a schedule touches the switching.
    success : str
        Shown once it is solved.
    **options
        As in `Explorer`. Naming `controls` or `views` puts an explorer beneath the task.
    """

    css_class = "sw-challenge"
    follows = ("setup", "run")

    def __init__(
        self,
        source: Model | Experiment,
        task: str,
        goal: Callable[[Experiment], Any],
        *,
        hints: str | Sequence[str] = (),
        forbid: str | Sequence[str] = (),
        success: str = "",
        **options: Any,
    ) -> None:
        settings = {name: options.pop(name) for name in FIELDS if name in options}
        super().__init__(experiment_for(source, settings))
        if not callable(goal):
            raise ValueError(
                "goal must be a function of the experiment, such as "
                f"lambda e: e.run['x'][:, -1].min() > 0.1, but got {shown(goal)}."
            )
        self.task, self.goal = words(task, "The task"), goal
        self.hints = tuple(words(hint, "A hint") for hint in as_list(hints))
        self.success = words(success, "success")
        self.forbid = tuple(words(key, "What is forbidden") for key in as_list(forbid))
        self._rules = {key: _guarded(self.experiment.baseline, key) for key in self.forbid}
        self._options = options
        self._hints_given = 0
        self._check = _Goal(goal)
        self.start()

    @property
    def solved(self) -> bool:
        """Whether the goal is met right now, with nothing forbidden touched."""
        if self.touched:
            return False
        self.experiment.run  # noqa: B018  (simulated here, so that the views get it too)
        return self._check.is_met(copy.copy(self.experiment))

    @property
    def touched(self) -> tuple[str, ...]:
        """Those of `forbid` that have been changed."""
        setup = self.experiment.setup
        return tuple(key for key, rule in self._rules.items() if not _kept(setup, key, rule))

    def build(self) -> list[ipw.Widget]:
        self._badge = elements.html()
        self._rule = elements.html("", "sw-note")
        self._praise = markup.prose("", "sw-aside", "sw-praise")
        self._hint_text = markup.prose("", "sw-aside", "sw-hints")
        self._hint_button = self.button("Hint", self._give_hint)
        self._label_hint_button()
        self._show(False)
        header = [
            elements.html("Challenge", "sw-kicker", "sw-grow"),
            self._hint_button,
            self._badge,
        ]
        card = elements.column(
            [
                elements.row(header),
                markup.prose(self.task),
                self._rule,
                self._hint_text,
                self._praise,
            ],
            "sw-card",
        )
        self._explorer = self.embed(Explorer, **self._options) if self._options else None
        return [card] if self._explorer is None else [card, self._explorer]

    def refresh(self) -> None:
        experiment, touched = self.experiment, self.touched
        # One line serves for the rule and its breach, so that nothing jumps during a drag.
        breach = f"⚠ That does not count: you changed {_named(touched)}. Put it back, or reset."
        self._rule.value = html_text(breach if touched else self._rule_text())
        elements.set_class(self._rule, "sw-breach", bool(touched))
        self.subscription.cancel_estimate()
        if touched:
            self._show(False)
        elif experiment.up_to_date:
            # A copy, because the controls may move on while a slow goal is being worked out.
            self.estimate(partial(self._check.work, copy.copy(experiment)), self._show, self._fail)

    def still(self) -> svg.Picture:
        task = svg.paragraph(f"Challenge: {markup.as_plain(self.task)}", bold=True)
        rule = svg.paragraph(self._rule_text())
        return svg.stack([task, rule, *([self._explorer.still()] if self._explorer else [])])

    def _rule_text(self) -> str:
        return f"Leave {_named(self.forbid)} alone." if self.forbid else ""

    def _show(self, solved: bool) -> None:
        kind, text = ("persistent", "✔ solved") if solved else ("undecided", "not yet")
        self._badge.value = f'<span class="sw-verdict sw-{kind}" role="status">{text}</span>'
        self._praise.value = markup.as_html(self.success) if solved else ""

    def _fail(self, error: Exception) -> None:
        self._show(False)
        self.subscription.report(error)

    def _give_hint(self) -> None:
        self._hints_given = min(self._hints_given + 1, len(self.hints))
        given = enumerate(self.hints[: self._hints_given], 1)
        self._hint_text.value = "".join(
            markup.as_html(f"**Hint {n}.** {hint}") for n, hint in given
        )
        self._label_hint_button()

    def _label_hint_button(self) -> None:
        self._hint_button.description = f"Hint {self._hints_given + 1} of {len(self.hints)}"
        elements.set_class(self._hint_button, "sw-hidden", self._hints_given == len(self.hints))


class _Goal:
    """A goal that is asked once for each run."""

    def __init__(self, goal: Callable[[Experiment], Any]) -> None:
        self._goal = goal
        self._last: tuple[Outcome | None, bool] = (None, False)

    def is_met(self, experiment: Experiment) -> bool:
        (checked, met), outcome = self._last, experiment.outcome
        if checked is not outcome:
            result = self._goal(experiment)
            if not isinstance(result, bool | np.bool_):
                raise ValueError(f"goal must return True or False, but gave {shown(result)}.")
            self._last = outcome, (met := bool(result))
        return met

    def work(self, experiment: Experiment, watch: Watch) -> Iterator[bool]:
        yield self.is_met(experiment)


def _guarded(setup: Setup, key: str) -> object:
    """All that has to stay the same for a key to count as untouched."""
    model = setup.model
    if key not in model.parameters and key not in model.states:
        if key in ("switching", "switching_speed"):
            return model.generator.tolist(), setup.settings.schedule
        if key in FIELDS:
            return setup.get(key)
    kind, name, regime = parse_key(model, key)
    if kind == "start":
        return model.equations.states[name].initial
    muted = [name in noise_parameters(model).get(noise, ()) for noise in setup.muted]
    values = model.values[name].tolist()
    return values[regime] if kind == "regime" else values, any(muted)


def _kept(setup: Setup, key: str, rule: object) -> bool:
    try:
        return _guarded(setup, key) == rule
    except ValueError:  # the regime that it names has gone
        return False


def _named(keys: Sequence[str]) -> str:
    def name(key: str) -> str:
        if key in ("switching", "switching_speed"):
            return "the switching"
        stem, _, regime = key.rstrip("*").partition("[")
        return unicode_name(stem) + f" in {regime[:-1]}" * bool(regime)

    return listed([name(key) for key in keys]) if keys else ""
