"""The card of an activity: its three steps, and keeping the reader's place in them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import ipywidgets as ipw

from sdewidgets.course import answers
from sdewidgets.experiment import Experiment
from sdewidgets.experiment.changes import change_again, changes_since
from sdewidgets.experiment.scheduler import scheduler
from sdewidgets.model.checks import choice
from sdewidgets.model.text.typeset import html_text
from sdewidgets.widgets.base import elements
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.drawing import svg

from . import markup
from .goal import Goal, Rules, Targets
from .plan import Plan

STEPS = ("predict", "try", "explain")
REST = 1.0  # seconds after a slider's last move, so that writing the file never delays one
UNSAVED = "This folder cannot be written to, so your answers last only until the kernel stops."


class Card(View):
    """Nothing of a later step reaches the page before that step."""

    css_class = "sw-card"
    follows = ("setup", "run")
    debounced = True

    def __init__(
        self, experiment: Experiment, plan: Plan, forbid: str | Sequence[str], file: Path
    ) -> None:
        super().__init__(experiment)
        self._plan, self._file, self._first = plan, file, experiment.baseline
        self._rules = Rules(experiment, forbid)
        self._goal = Goal(plan.until, "until") if callable(plan.until) else None
        self._targets = Targets(experiment, {} if callable(plan.until) else plan.until)
        self.progress = self._recalled()
        self._restoring, self._saved = True, True
        self.start()
        self._restore_controls()

    @property
    def step(self) -> str:
        if self._plan.reasons and not self.progress.choice:
            return "predict"
        return "explain" if self.progress.explained else "try"

    def build(self) -> list[ipw.Widget]:
        self._steps = elements.html("", "sw-steps")
        self._prompt = markup.prose(self._plan.predict)
        self._rows = markup.option_rows(list(self._plan.reasons), partial(self.handle, self.choose))
        self._options = elements.column(self._rows, "sw-options")
        self._chosen = markup.prose("", "sw-prediction")
        self._task = markup.prose("", "sw-task")
        self._rule = elements.html("", "sw-note")
        self._hints = markup.prose("", "sw-aside", "sw-hints")
        self._result = markup.prose("", "sw-aside", "sw-result")
        self._explain = self.button("Explain", self.explain).add_class("sw-next")
        self._hint = self.button("Hint", self._give_hint)
        self._show_me = self.button("Show me", self._help, "Move the controls to a solution")
        self._again = self.button("Start again", self.start_again).add_class("sw-again")
        self._remark = elements.html("", "sw-note")
        return [
            elements.html(html_text(self._plan.name), "sw-name"),
            self._steps,
            self._prompt,
            self._options,
            self._chosen,
            self._task,
            self._rule,
            self._hints,
            self._result,
            elements.row([self._explain, self._hint, self._show_me, self._again]),
            self._remark,
        ]

    def refresh(self) -> None:
        experiment = self.experiment
        if self.step != "predict" and not self._restoring:
            self._check()
            # Only values whose run has finished, or running the cell again might never end.
            controls = changes_since(self._first, experiment) if experiment.up_to_date else None
            if controls not in (None, self.progress.controls):
                self.progress.controls = controls or {}
                answers.note(self._file, self._plan.name, self.progress)
                scheduler.post(partial(_save, self._file), REST, (self._file, "save"))
        self._draw()

    def still(self) -> svg.Picture:
        plan = self._plan
        options = markup.lettered(plan.reasons)
        question = markup.as_plain(plan.predict or plan.task)
        return svg.stack([svg.paragraph(plan.name, bold=True), svg.paragraph(question, *options)])

    def choose(self, option: str) -> None:
        """Once made, a prediction stands."""
        option = choice(option, "The choice", self._plan.reasons)
        if self.step == "predict":
            self.progress.choice = option
            self.progress.first_choice = self.progress.first_choice or option
            self._keep()

    def explain(self) -> None:
        progress = self.progress
        if progress.tried:
            progress.explained = True
            progress.right = progress.first_choice == self._plan.answer if progress.choice else None
            self._keep()

    def start_again(self) -> None:
        old = self.progress
        self.progress = answers.Answer(old.prompt, first_choice=old.first_choice, right=old.right)
        self._targets.reached.clear()
        self._restoring = True
        try:
            self._reset_controls()
        finally:
            self._restoring = False
        self._keep()

    def _recalled(self) -> answers.Answer:
        """An answer to a question that has been rewritten since is of no use."""
        plan, kept = self._plan, answers.recall(self._file, self._plan.name)
        prompt = markup.as_plain(plan.predict or plan.task)
        if kept.prompt != prompt or kept.choice not in ("", *plan.reasons):
            return answers.Answer(prompt)
        if plan.reasons and not kept.choice:
            return answers.Answer(prompt, first_choice=kept.first_choice, right=kept.right)
        kept.hints = min(max(kept.hints, 0), len(plan.hints))
        return kept

    def _restore_controls(self) -> None:
        if self.progress.controls:
            self.subscription.wait()  # for the starting run, which is the ghost
            try:
                change_again(self.experiment, self.progress.controls)
            except (ValueError, TypeError, AttributeError):  # the file or the model was edited
                self._reset_controls()
        self._restoring = False
        self.redraw()

    def _reset_controls(self) -> None:
        first = self._first.model.scenario
        self.experiment.reset(None if self.experiment.baseline.model.scenario == first else first)

    def _check(self) -> None:
        experiment = self.experiment
        self.subscription.cancel_estimate()
        if self.progress.tried or self._rules.broken(experiment.setup):
            return
        if self._goal is None:
            self._conclude(self._targets.are_met(experiment))
        elif experiment.up_to_date:
            self.estimate(self._goal.work(experiment), self._conclude)

    def _conclude(self, done: bool) -> None:
        if done:
            self.progress.tried = True
            answers.note(self._file, self._plan.name, self.progress)
            self._draw()

    def _give_hint(self) -> None:
        self.progress.hints = min(self.progress.hints + 1, len(self._plan.hints))
        self._keep()

    def _help(self) -> None:
        self.progress.helped = self.progress.tried = True
        self.experiment.reset()
        self.experiment.set(self._plan.solution)
        self._keep()

    def _keep(self) -> None:
        answers.note(self._file, self._plan.name, self.progress)
        self.redraw()
        self._saved = answers.save(self._file)
        self._draw()

    def _draw(self) -> None:
        plan, progress, step = self._plan, self.progress, self.step
        trying, waiting = step == "try", step == "try" and not progress.tried
        broken = self._rules.broken(self.experiment.setup)
        for each in STEPS:
            elements.set_class(self, f"sw-at-{each}", each == step)
        self._steps.value = " ".join(
            f'<span aria-current="{"step" if each == step else "false"}">{each.title()}</span>'
            for each in STEPS[0 if plan.reasons else 1 :]
        )
        self._chosen.value = self._prediction() if progress.choice else ""
        self._task.value = _announced(markup.as_html(plan.task)) if trying and plan.task else ""
        self._rule.value = html_text(self._rules.sentence(broken)) if waiting else ""
        elements.set_class(self._rule, "sw-breach", bool(broken))
        self._hints.value = markup.hints(plan.hints[: progress.hints]) if waiting else ""
        self._result.value = (
            _announced(markup.as_html(plan.explanation)) if step == "explain" else ""
        )
        self._explain.disabled = not progress.tried
        self._hint.description = f"Hint {progress.hints + 1} of {len(plan.hints)}"
        more_hints = progress.hints < len(plan.hints)
        in_sight = {
            self._prompt: step != "explain",
            self._options: step == "predict",
            self._explain: trying,
            self._hint: waiting and more_hints,
            self._show_me: waiting and not more_hints and bool(self._goal and plan.solution),
            self._again: step == "explain" or bool(progress.choice),
        }
        for widget, is_shown in in_sight.items():
            elements.set_class(widget, "sw-hidden", not is_shown)
        self._remark.value = self._status(waiting) if self._saved else UNSAVED

    def _prediction(self) -> str:
        plan, chosen = self._plan, self.progress.choice
        if self.step != "explain":
            return markup.as_html(f"**You predict:** {chosen}")
        if chosen == plan.answer:
            return (
                f'<div class="sw-right">{markup.as_html(f"✔ **You were right:** {chosen}")}</div>'
            )
        mistake = markup.as_html(f"✖ **You predicted:** {chosen}\n\n{plan.reasons[chosen]}")
        truth = markup.as_html(f"✔ **In fact:** {plan.answer}")
        return f'<div class="sw-wrong">{mistake}</div><div class="sw-right">{truth}</div>'

    def _status(self, waiting: bool) -> str:
        if waiting:
            return _announced("The explanation opens when you have done this.")
        done = self.step == "try" and self._plan.until
        return _announced("✔ Done. Look for as long as you like.") if done else ""


def _announced(html: str) -> str:
    return f'<div role="status">{html}</div>'


def _save(file: Path) -> None:
    answers.save(file)
