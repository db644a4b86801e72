"""A task that is checked against the live experiment."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as ipw

from sdewidgets.experiment import Experiment
from sdewidgets.experiment.setup import FIELDS
from sdewidgets.model import Model
from sdewidgets.model.checks import shown, words
from sdewidgets.model.text.typeset import html_text
from sdewidgets.widgets.base import elements
from sdewidgets.widgets.base.elements import as_list
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.drawing import svg
from sdewidgets.widgets.explorer import Explorer, experiment_for

from . import markup
from .goal import Goal, Rules, is_accepted


class Challenge(View):
    """A task, whether the experiment now meets it, and hints that come one at a time.

    Parameters
    ----------
    source : Model or Experiment
        What the reader works on. Put the starting values in the model; do not set them afterwards.
    task : str
        What to achieve. Like the other texts, it may hold the same markup as an `Activity`'s.
    goal : callable
        ``goal(experiment)`` returns whether the task is done. It is called in the background, on
        a copy of the experiment, whenever the controls come to rest.
    hints : sequence of str, optional
        Hints, given one at a time.
    forbid : sequence of str, optional
        What must keep the value that **Reset** gives it: a parameter, ``"sigma[wet]"``, a state
        (its initial value), ``"switching"``, or a setting such as ``"t_end"``. Muting a kind of
        noise counts as changing its parameters, and painting a schedule as changing the switching.
        ``"fit"`` disables the button **Fit** until the task has been done without it.
    success : str, optional
        Shown once the challenge is solved.
    **options
        As in `Explorer`. With `controls` or `views`, an explorer appears beneath the task.
        Without them the challenge is only the card, to place beside views of the same experiment.

    Attributes
    ----------
    task, goal, hints, forbid, success
        As given.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> challenge = sw.Challenge(
    ...     sw.models.logistic().with_params(sigma=2),
    ...     "Save the population without changing its noise.",
    ...     lambda e: sw.thresholds(e.model).verdict("x") == "persistent",
    ...     forbid=["sigma"],
    ...     hints=["The growth rate must exceed half the variance."],
    ... )
    >>> challenge.experiment.set(r=2.5)
    >>> challenge.solved
    True
    >>> challenge.experiment.set(sigma=1)
    >>> challenge.solved, challenge.touched
    (False, ('sigma',))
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
        self._rules = Rules(self.experiment, forbid)
        self.forbid, self.withheld = self._rules.keys, self._rules.tools
        self._options = options
        self._hints_given = 0
        self._check = Goal(goal)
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
        return self._rules.broken(self.experiment.setup)

    def build(self) -> list[ipw.Widget]:
        self._badge = elements.html()
        self._rule = elements.html("", "sw-note")
        self._success_text = markup.prose("", "sw-aside", "sw-success")
        self._hint_text = markup.prose("", "sw-aside", "sw-hints")
        self._hint_button = self.button("Hint", self._give_hint)
        self._label_hint_button()
        self._show(False)
        header = [
            elements.html("Challenge", "sw-overline", "sw-grow"),
            self._hint_button,
            self._badge,
        ]
        card = elements.column(
            [
                elements.row(header),
                markup.prose(self.task),
                self._rule,
                self._hint_text,
                self._success_text,
            ],
            "sw-card",
        )
        self._explorer = self.embed(Explorer, **self._options) if self._options else None
        return [card] if self._explorer is None else [card, self._explorer]

    def refresh(self) -> None:
        experiment, touched = self.experiment, self.touched
        self._rule.value = html_text(self._rules.sentence(touched))
        elements.set_class(self._rule, "sw-violation", bool(touched))
        self.subscription.cancel_estimate()
        if touched or experiment.status.kind == "error":
            self._show(False)
        elif experiment.up_to_date:
            self.estimate(self._check.work(experiment), self._show, self._fail)

    def still(self) -> svg.Picture:
        task = svg.paragraph(f"Challenge: {markup.as_plain(self.task)}", bold=True)
        rule = svg.paragraph(self._rules.sentence())
        return svg.stack([task, rule, self._explorer.still()] if self._explorer else [task, rule])

    def _show(self, solved: bool) -> None:
        solved = solved and is_accepted(self.experiment)
        if solved and self.withheld:
            self.withheld = set()
            for view in list(self.family())[1:]:
                view.redraw()
        kind, text = ("persistent", "✔ solved") if solved else ("undecided", "not yet")
        self._badge.value = f'<span class="sw-verdict sw-{kind}" role="status">{text}</span>'
        self._success_text.value = markup.as_html(self.success) if solved else ""

    def _fail(self, error: Exception) -> None:
        self._show(False)
        self.subscription.report(error)

    def _give_hint(self) -> None:
        self._hints_given = min(self._hints_given + 1, len(self.hints))
        self._hint_text.value = markup.hints(self.hints[: self._hints_given])
        self._label_hint_button()

    def _label_hint_button(self) -> None:
        self._hint_button.description = f"Hint {self._hints_given + 1} of {len(self.hints)}"
        elements.set_class(self._hint_button, "sw-hidden", self._hints_given == len(self.hints))
