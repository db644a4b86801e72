"""Results that a view works out in the background, for its present run and for an earlier one."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from sdewidgets.experiment import Watch
from sdewidgets.model.text.typeset import html_text

from . import elements
from .view import View

Measure = Callable[[Any, Watch], Iterator[Any]]


@dataclass(eq=False)
class _Entry:
    question: Any
    answer: Any = None
    finished: bool = False
    error: str = ""


class Measurements:
    """Keeps the answers to the questions last asked, and redraws its view as they arrive.

    ``measure(question, watch)`` yields ever fuller answers, or None just to let other work have a
    turn. It must not hold the view. Put `note`, which shows progress and errors, among the view's
    children. The view's pictures fade while they are out of date.
    """

    def __init__(self, view: View, measure: Measure, doing: str) -> None:
        self.note = elements.html("", "sw-progress")
        self._view, self._measure, self._doing = view, measure, doing
        self._entries: list[_Entry] = []
        self._share = 0.0

    def ask(self, *questions: Any) -> list[Any]:
        """The answers so far, with None where there is none. The first matters most."""
        self._entries = [
            next((each for each in self._entries if each.question == question), _Entry(question))
            for question in questions
        ]
        if missing := [entry for entry in self._entries if not entry.finished]:
            work = partial(_work, self._measure, missing)
            if self._view.estimate(work, self._keep, self._fail, self._progress, self._entries):
                self._share = 0.0
        else:
            self._view.subscription.cancel_estimate()
        self._write_note()
        return [entry.answer for entry in self._entries]

    @property
    def excuse(self) -> str:
        """Why the first question has no full answer, if it has none."""
        if not self._entries:
            return ""
        return self._entries[0].error if self._entries[0].finished else f"{self._doing}…"

    def _keep(self, result: tuple[_Entry, Any, bool]) -> None:
        entry, answer, finished = result
        entry.finished = finished
        if answer is not None:
            entry.answer = answer
            self._view.redraw()
        self._write_note()

    def _fail(self, error: Exception) -> None:
        for entry in self._entries:
            if not entry.finished:
                entry.answer, entry.finished, entry.error = None, True, str(error)
        self._view.redraw()
        if not isinstance(error, ValueError):
            self._view.subscription.report(error)

    def _progress(self, share: float) -> None:
        self._share = share
        self._write_note()

    def _write_note(self) -> None:
        text = html_text(self.excuse)
        if text and self._entries[0].finished:
            text = f'<div role="status" class="sw-caution">{text}</div>'
        elif text:
            share = f" <b>{self._share:.0%}</b>" * (self._share > 0)
            text = f'<div class="sw-working"><i class="sw-spinner"></i>{text}{share}</div>'
        self.note.value = text
        elements.set_class(self._view, "sw-behind", bool(text))


def part(watch: Watch, index: int, count: int) -> Watch:
    """The watch for one of several equal parts of the work."""
    return lambda share: watch((index + share) / count)


def _work(
    measure: Measure, entries: list[_Entry], watch: Watch
) -> Iterator[tuple[_Entry, Any, bool]]:
    for entry in entries:
        for answer in measure(entry.question, watch):
            yield entry, answer, False
        yield entry, None, True
