"""A prediction, the experiment that tests it, and the explanation, in one widget."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from sdewidgets.course import answers
from sdewidgets.experiment import Experiment, Sliders, Subscription
from sdewidgets.jupyter.widgets import css
from sdewidgets.model.checks import short_traceback, shown
from sdewidgets.widgets.base import elements
from sdewidgets.widgets.base.display import Displayed, track
from sdewidgets.widgets.base.view import View

from .card import Card
from .goal import position
from .plan import checked_plan


class Activity(Displayed, elements.OwningBox):
    r"""Predict, try, explain: a card that leads the reader through those steps, beside a view.

    The view is locked until the reader has predicted, and the explanation until the experiment is
    done. No reason, hint or explanation reaches the page or the saved notebook before its step.
    Texts may hold ``$formulas$``, code in backticks, ``*emphasis*``, ``**bold**`` and blank lines
    between paragraphs.

    Parameters
    ----------
    name : str
        The heading, and the activity's key in the file of answers.
    view : View, optional
        Any view, such as an `Explorer` or a `Sketch`, with an experiment of its own.
    predict : str, optional
        The question. Without one, the activity starts at the task.
    options : mapping of str to str or True, optional
        From two to eight options. The right one maps to True, and each other one to the reason
        why it is wrong.
    task : str, optional
        What to do with the view.
    until : mapping or callable, optional
        When the experiment is done. A mapping such as ``{"sigma": 1.5}``, with the keys of
        `Experiment.set`, asks that each control has been moved to its value or beyond. A function
        of the experiment is a goal, as in `Challenge`. By default, looking is enough.
    explanation : str
        The text of the last step.
    hints : sequence of str, optional
        Hints, given one at a time.
    forbid : sequence of str, optional
        What the reader must not change, as in `Challenge`.
    solution : mapping, optional
        Values that satisfy the function `until`. After the last hint, **Show me** sets them.
    preview : bool, optional
        Show the locked view before the prediction. Use it only if that gives nothing away.

    Attributes
    ----------
    name, explanation : str
        As given.
    view : View or None
        As given.
    preview : bool
        As given.
    experiment : Experiment
        The view's experiment.
    options : tuple of str
        The options, without their reasons.
    answer : str or None
        The right option.

    Notes
    -----
    The choice, the step and the experiment's values are saved under the activity's name in
    ``answers.json`` in the working folder, which several kernels may share. Running the cell
    again restores them, but not a view's own checkboxes and menus. Rewording the question clears
    them, and deleting the file clears all activities.

    **Start again** clears one activity, except for what ``sdewidgets tally`` counts: the first
    prediction, and whether the activity was first finished without **Show me**.

    A damaged file is renamed ``answers-damaged-1.txt`` before a new one is written. A file that
    cannot be read, or that has a newer format, is left unchanged, and new answers are held in the
    kernel until a save succeeds. The card reports each of these.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> activity = sw.Activity(
    ...     "Stronger noise",
    ...     sw.Explorer(sw.models.logistic(), controls=["sigma"], views=["paths"], plain=True),
    ...     predict="The noise grows, but its mean stays zero. The population will...",
    ...     options={"fluctuate about the same level": "The median falls too.", "die out": True},
    ...     task="Drag the noise up to **1.8**.",
    ...     until={"sigma": 1.8},
    ...     explanation=r"Noise lowers the growth rate by $\sigma^2/2$.",
    ... )
    >>> activity.choose("die out")  # these three calls do what a reader does
    >>> activity.demonstrate()
    >>> activity.explain()
    >>> activity.step
    'explain'
    >>> activity.start_again()
    >>> activity.to_svg().startswith("<svg")
    True
    >>> activity.close()
    """

    hides_answer = True

    @short_traceback
    def __init__(
        self,
        name: str,
        view: View | None = None,
        *,
        predict: str = "",
        options: Mapping[str, str | bool] | None = None,
        task: str = "",
        until: Mapping[str, float] | Callable[[Experiment], Any] | None = None,
        explanation: str,
        hints: str | Sequence[str] = (),
        forbid: str | Sequence[str] = (),
        solution: Mapping[str, Any] | None = None,
        preview: bool = False,
    ) -> None:
        if not (view is None or isinstance(view, View)):
            raise ValueError(
                f"An activity needs a view, such as sw.Explorer(model), but got {shown(view)}."
            )
        if view is None and until is not None:
            raise ValueError("until is a condition on a view's experiment. Give a view too.")
        self.plan = plan = checked_plan(
            name, predict, options, task, until, explanation, hints, solution
        )
        self.name, self.view, self.explanation = plan.name, view, plan.explanation
        self.options, self.answer = tuple(plan.reasons), plan.answer
        self.preview = bool(preview)
        self.experiment = Sliders.of({}) if view is None else view.experiment
        self._card = Card(self.experiment, plan, forbid, Path(answers.NAME).absolute(), view)
        classes = ["sw-bench", "sw-preview"] if preview else ["sw-bench"]
        benches = [] if view is None else [elements.box([view], *classes)]
        super().__init__([elements.box([self._card, *benches], "sw-columns")], **css("sw-activity"))
        track(self)

    @property
    def choice(self) -> str | None:
        """The reader's prediction, or None before it is made."""
        return self._card.progress.choice or None

    @property
    def step(self) -> str:
        """The current step: "predict", "try" or "explain"."""
        return self._card.step

    @property
    def tried(self) -> bool:
        """Whether the experiment has been done."""
        self._card.subscription.wait(estimate=True)
        return self._card.progress.tried

    def choose(self, option: str) -> None:
        """Predict, as a click on an option does.

        Parameters
        ----------
        option : str
            One of `options`.
        """
        with Subscription.exclusive():
            self._card.choose(option)

    def demonstrate(self) -> None:
        """Do the experiment: move the controls to `solution`, or to the values in `until`."""
        self.experiment.set(self.plan.solution)

    def route(self) -> dict[str, tuple[Any, Any]]:
        """The starting and the final value of each key that `demonstrate` sets.

        :meta private:
        """
        first = self.experiment.baseline
        return {key: (position(first, key), goal) for key, goal in self.plan.solution.items()}

    def explain(self) -> None:
        """Open the explanation."""
        if not self.tried:
            raise ValueError("Predict and do the experiment first: see choose() and demonstrate().")
        with Subscription.exclusive():
            self._card.explain()

    def start_again(self) -> None:
        """Go back to the first step and the starting values."""
        with Subscription.exclusive():
            self._card.start_again()

    def to_svg(self) -> str:
        """Draw the question, without any result.

        Returns
        -------
        str
            An SVG document.
        """
        return self._card.still().svg()

    def __repr__(self) -> str:
        return f"Activity({self.name!r})"

    def wait_for_run(self) -> None:
        """Wait for the view's current values to be simulated.

        :meta private:
        """
        self._card.subscription.wait()
