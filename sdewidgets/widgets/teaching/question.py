"""A question that asks for a prediction before it gives the answer."""

from __future__ import annotations

import base64
import json
import zlib
from collections.abc import Sequence
from string import ascii_uppercase as LETTERS
from typing import Any

import ipywidgets as ipw

from sdewidgets.jupyter.widgets import css
from sdewidgets.model.checks import choice, sequence, short_traceback, whole_number, words
from sdewidgets.widgets.base import elements
from sdewidgets.widgets.base.display import Displayed, track
from sdewidgets.widgets.base.page import PageScript
from sdewidgets.widgets.drawing import svg

from . import markup


class Question(Displayed, elements.OwningBox, ipw.VBox):
    """Choose an option, then reveal the answer and the reason for it.

    Neither the page nor the saved picture holds the answer until it is revealed. Students still
    see the code cell: use `seal` to hide the answer there. Nothing is stored in a file. Texts may
    hold the same markup as an `Activity`'s.

    Parameters
    ----------
    prompt : str
        The question.
    options : sequence of str
        From two to eight different options.
    answer : str or int, optional
        The correct option, or its position from 0.
    explanation : str, optional
        Shown with the answer.
    sealed : str, optional
        What `seal` returned, in place of `answer` and `explanation`. It may contain line breaks.

    Attributes
    ----------
    prompt, answer, explanation : str
        The question, the correct option and the explanation, whether sealed or not.
    options : tuple of str
        As given.
    choice : str or None
        The reader's prediction.
    revealed : bool
        Whether the answer has been shown.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> sealed = sw.Question.seal("It dies out", "Noise lowers the growth rate.")
    >>> question = sw.Question("What happens?", ["It settles", "It dies out"], sealed=sealed)
    >>> question.choose("It settles")
    >>> question.reveal()
    >>> question.choice, question.answer
    ('It settles', 'It dies out')
    >>> "Noise" in question.to_svg()
    False
    >>> question.close()
    """

    hides_answer = True

    @short_traceback
    def __init__(
        self,
        prompt: str,
        options: Sequence[str],
        answer: str | int | None = None,
        explanation: str = "",
        *,
        sealed: str | None = None,
    ) -> None:
        self.prompt = words(prompt, "The prompt")
        self.options = tuple(words(each, "An option") for each in sequence(options, "options", 8))
        if len(set(self.options)) < max(2, len(self.options)):
            raise ValueError("A question needs at least two options, all different.")
        if (answer is None) == (sealed is None):
            raise ValueError("Give the correct option as answer=..., or else give sealed=...")
        if sealed is not None:
            answer, explanation = _unseal(sealed)
        if not isinstance(answer, str):
            answer = self.options[whole_number(answer, "answer", most=len(self.options) - 1)]
        self.answer = choice(answer, "answer", self.options)
        self.explanation = words(explanation, "The explanation")
        self.choice: str | None = None
        self.revealed = False
        super().__init__(self._build(), **css("sw-root", "sw-card", "sw-question"))
        track(self)

    @staticmethod
    def seal(answer: str | int, explanation: str = "") -> str:
        """Scramble an answer, so that a glance at the code does not give it away.

        This is not encryption: do not use it for an exam.

        Parameters
        ----------
        answer : str or int
            The correct option, or its position from 0.
        explanation : str, optional
            Shown with the answer.

        Returns
        -------
        str
            Text to paste as the argument `sealed`.
        """
        answer = answer if isinstance(answer, str) else whole_number(answer, "answer")
        packed = json.dumps([answer, words(explanation, "The explanation")])
        return base64.b64encode(zlib.compress(packed.encode("ascii"))).decode("ascii")

    def choose(self, option: str) -> None:
        """Predict, as a click on an option does. After `reveal` this has no effect.

        Parameters
        ----------
        option : str
            One of `options`.
        """
        option = choice(option, "The choice", self.options)
        if not self.revealed:
            self.choice = option
            for each, row in zip(self.options, self._rows, strict=True):
                elements.set_class(row, "sw-chosen", each == option)
            self._reveal.disabled = False
            self._note.value = f"You chose {LETTERS[self.options.index(option)]}."

    def reveal(self) -> None:
        """Show the answer and its explanation."""
        if self.choice is None:
            raise ValueError("Predict first: call choose() with one of the options.")
        self.revealed = True
        for option, row in zip(self.options, self._rows, strict=True):
            row.children[0].disabled = True
            if option in (self.answer, self.choice):
                row.add_class("sw-right" if option == self.answer else "sw-wrong")
                row.children[0].description = "✔" if option == self.answer else "✖"
        letter = LETTERS[self.options.index(self.answer)]
        lead = "Yes" if self.choice == self.answer else f"The answer is {letter}"
        self._reason.value = markup.announced(markup.as_html(f"**{lead}.** {self.explanation}"))
        self._footer.add_class("sw-hidden")

    def to_svg(self) -> str:
        """Draw the prompt and the options, without the answer.

        Returns
        -------
        str
            An SVG document.
        """
        prompt = svg.paragraph(f"Predict: {markup.as_plain(self.prompt)}", bold=True)
        return svg.stack([prompt, svg.paragraph(*markup.lettered(self.options))]).svg()

    def __repr__(self) -> str:
        return f"Question({self.prompt!r})"

    def _build(self) -> list[ipw.Widget]:
        self._rows = markup.option_rows(self.options, self.choose)
        self._reveal = ipw.Button(description="Reveal the answer", disabled=True)
        self._reveal.on_click(lambda _: None if self.choice is None else self.reveal())
        self._note = elements.html("Choose one first.", "sw-note")
        self._footer = elements.row([self._reveal, self._note])
        self._reason = markup.prose("", "sw-aside")
        return [
            elements.html("Predict", "sw-overline"),
            markup.prose(self.prompt),
            elements.column(self._rows, "sw-options"),
            self._footer,
            self._reason,
            PageScript(self),
        ]


def _unseal(sealed: str) -> tuple[Any, Any]:
    try:
        answer, explanation = json.loads(zlib.decompress(base64.b64decode(sealed)))
    except (TypeError, ValueError, zlib.error):
        raise ValueError(
            "sealed is damaged. Make it again with Question.seal(answer, explanation)."
        ) from None
    return answer, explanation
