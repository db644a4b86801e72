"""The card of an activity: its three steps, and the reader's stored progress through them."""

from __future__ import annotations

import weakref
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import ipywidgets as ipw

from sdewidgets.course import answers
from sdewidgets.experiment import Experiment
from sdewidgets.experiment.changes import apply_changes, changes_since
from sdewidgets.experiment.scheduler import scheduler
from sdewidgets.model.checks import choice
from sdewidgets.model.text.typeset import html_text
from sdewidgets.widgets.base import elements
from sdewidgets.widgets.base.view import View
from sdewidgets.widgets.drawing import svg

from . import markup
from .goal import Goal, Rules, Targets, is_accepted
from .markup import announced
from .plan import Plan

STEPS = ("predict", "try", "explain")
SAVE_DELAY = 1.0  # seconds after a slider's last move, so that writing the file never delays one


class Card(View):
    """The question, the task and the explanation. Each is sent to the page only at its step."""

    css_class = "sw-card"
    follows = ("setup", "run")
    debounced = True

    def __init__(
        self,
        experiment: Experiment,
        plan: Plan,
        forbid: str | Sequence[str],
        file: Path,
        view: View | None,
    ) -> None:
        super().__init__(experiment)
        self._plan, self._file, self._first = plan, file, experiment.baseline
        self._rules = Rules(experiment, forbid)
        self._goal = Goal(plan.until, "until") if callable(plan.until) else None
        self._targets = Targets(experiment, {} if callable(plan.until) else plan.until)
        self.progress = self._recalled()
        self._notice = answers.notice(file)
        self._view = view
        self._disabled: list[ipw.Widget] = []
        self._restoring = True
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
        self._show_me = self.button(
            "Show me", self._show_solution, "Move the controls to a solution"
        )
        self._again = self.button("Start again", self.start_again).add_class("sw-again")
        self._remark = elements.html("", "sw-note")
        self._file_notice = elements.html("", "sw-note", "sw-violation")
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
            self._file_notice,
        ]

    def refresh(self) -> None:
        experiment = self.experiment
        self.subscription.cancel_estimate()
        # A value that is refused, or whose run never ends, must neither count nor be saved.
        if self.step != "predict" and not self._restoring and is_accepted(experiment):
            self._check()
            if (controls := changes_since(self._first, experiment)) != self.progress.controls:
                self.progress.controls = controls
                self._save_later()
        self._draw()

    def still(self) -> svg.Picture:
        plan = self._plan
        options = markup.lettered(plan.reasons)
        question = markup.as_plain(plan.predict or plan.task)
        return svg.stack([svg.paragraph(plan.name, bold=True), svg.paragraph(question, *options)])

    def choose(self, option: str) -> None:
        """Record the prediction, unless this attempt already has one."""
        option, progress = choice(option, "The choice", self._plan.reasons), self.progress
        if self.step == "predict":
            progress.choice = option
            if not progress.first_choice:
                progress.first_choice, progress.right = option, option == self._plan.answer
            self._save()

    def explain(self) -> None:
        if self.progress.tried:
            self.progress.explained = True
            self._save()

    def start_again(self) -> None:
        self.progress = self.progress.restarted()
        self._targets.reached.clear()
        self._restoring = True
        try:
            self._reset_controls()
        finally:
            self._restoring = False
        self._save()

    def _recalled(self) -> answers.Answer:
        """The stored answer, unless the question has been reworded since."""
        plan, stored = self._plan, answers.recall(self._file, self._plan.name)
        prompt = markup.as_plain(plan.predict or plan.task)
        if not stored.is_for(prompt):
            return answers.Answer(prompt)
        if stored.first_choice in plan.reasons:
            stored.right = stored.first_choice == plan.answer
        if stored.choice not in (plan.reasons or [""]):
            return stored.restarted()
        stored.hints = min(max(stored.hints, 0), len(plan.hints))
        return stored

    def _restore_controls(self) -> None:
        if self.progress.controls:
            self.subscription.wait()  # for the starting run, which later runs are compared with
            try:
                apply_changes(self.experiment, self.progress.controls)
            except (ValueError, TypeError, AttributeError):  # the file or the model was edited
                self._reset_controls()
            if not is_accepted(self.experiment):
                self._reset_controls()
        self._restoring = False
        self.redraw()

    def _reset_controls(self) -> None:
        first = self._first.model.scenario
        self.experiment.reset(None if self.experiment.baseline.model.scenario == first else first)

    def _check(self) -> None:
        experiment = self.experiment
        if self.progress.tried or self._rules.broken(experiment.setup):
            return
        if self._goal is None:
            self._conclude(self._targets.are_met(experiment.setup))
        else:
            self.estimate(self._goal.work(experiment), self._conclude)

    def _conclude(self, done: bool) -> None:
        if done and is_accepted(self.experiment):
            self.progress.tried = True
            if self._plan.until or self.progress.choice:  # or the reader has done nothing yet
                self._save_later()
            self._draw()

    def _give_hint(self) -> None:
        self.progress.hints = min(self.progress.hints + 1, len(self._plan.hints))
        self._save()

    def _show_solution(self) -> None:
        self.progress.tried = True
        if not self.progress.finished:
            self.progress.helped = True
        self.experiment.reset()
        self.experiment.set(self._plan.solution)
        self._save()

    def _save(self) -> None:
        answers.note(self._file, self._plan.name, self.progress)
        self.redraw()
        if not answers.save(self._file):
            self._save_later()
        self.show_notice()

    def _save_later(self) -> None:
        answers.note(self._file, self._plan.name, self.progress)
        save = partial(_save_and_report, self._file, weakref.ref(self))
        scheduler.post(save, SAVE_DELAY, (self._file, self._plan.name))

    def show_notice(self) -> None:
        """Say what went wrong in the last save, or clear an earlier message."""
        self._notice = answers.notice(self._file)
        self._draw()

    def _lock_view(self, view: View, locked: bool) -> None:
        """Disable the view's controls, or enable again the ones that were disabled here."""
        withheld = set() if self.progress.tried else self._rules.tools
        if withheld != view.withheld or (self._disabled and not locked):
            view.withheld = withheld
            while self._disabled:
                self._disabled.pop().disabled = False
            for each in view.family():  # a view may disable some controls itself
                each.redraw()
        if locked:
            for widget in elements.descendants([view]):
                if widget.has_trait("disabled") and not widget.disabled:
                    widget.disabled = True
                    self._disabled.append(widget)

    def _draw(self) -> None:
        plan, progress, step = self._plan, self.progress, self.step
        trying, waiting = step == "try", step == "try" and not progress.tried
        broken = self._rules.broken(self.experiment.setup)
        for each in STEPS:
            elements.set_class(self, f"sw-at-{each}", each == step)
        if self._view is not None:
            self._lock_view(self._view, step == "predict")
        self._steps.value = " ".join(
            f'<span aria-current="{"step" if each == step else "false"}">{each.title()}</span>'
            for each in STEPS[0 if plan.reasons else 1 :]
        )
        self._chosen.value = self._prediction() if progress.choice else ""
        self._task.value = announced(markup.as_html(plan.task)) if trying and plan.task else ""
        self._rule.value = html_text(self._rules.sentence(broken)) if waiting else ""
        elements.set_class(self._rule, "sw-violation", bool(broken))
        self._hints.value = markup.hints(plan.hints[: progress.hints]) if waiting else ""
        self._result.value = (
            announced(markup.as_html(plan.explanation)) if step == "explain" else ""
        )
        self._explain.disabled = not progress.tried
        self._hint.description = f"Hint {progress.hints + 1} of {len(plan.hints)}"
        more_hints = progress.hints < len(plan.hints)
        visible = {
            self._prompt: step != "explain",
            self._options: step == "predict",
            self._explain: trying,
            self._hint: waiting and more_hints,
            self._show_me: waiting and not more_hints and bool(self._goal and plan.solution),
            self._again: step == "explain" or bool(progress.choice),
        }
        for widget, is_shown in visible.items():
            elements.set_class(widget, "sw-hidden", not is_shown)
        self._remark.value = self._status(waiting)
        self._file_notice.value = announced(html_text(self._notice)) if self._notice else ""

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
            return announced("The explanation opens when you have done this.")
        done = self.step == "try" and self._plan.until
        return announced("✔ Done. Press Explain when you are ready.") if done else ""


def _save_and_report(file: Path, card: weakref.ref[Card]) -> None:
    """The save must happen even if the card's cell has been run again, and the card is gone."""
    answers.save(file)
    if (alive := card()) is not None:
        alive.show_notice()
