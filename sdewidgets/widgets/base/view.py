"""`View`, the base class of every widget that shows an experiment, and its static `Picture`."""

from __future__ import annotations

import sys
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, TypeVar

import ipywidgets as ipw

from sdewidgets.engine import Run
from sdewidgets.experiment import Experiment, Outcome, Subscription, Work
from sdewidgets.jupyter.kernel import prepare_for_widgets
from sdewidgets.jupyter.widgets import css
from sdewidgets.model import Model
from sdewidgets.model.checks import short_traceback

from . import elements, theme
from .display import Displayed, track
from .page import PageScript
from .status_line import StatusLine

START_LABEL = "before any change"  # the legend's label for the starting run
WIDTH = 720  # of a static picture, in pixels

V = TypeVar("V", bound=ipw.Widget)

_embedding: ContextVar[View | None] = ContextVar("embedding", default=None)


@dataclass(frozen=True)
class Picture:
    """SVG elements and their size in pixels: what is shown of a view where no kernel runs.

    :meta private:
    """

    body: str = ""
    height: float = 0
    width: float = WIDTH

    def svg(self) -> str:
        """A complete SVG document, dark on white in any theme."""
        width, height = self.width + 16, self.height + 16
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:g}" height="{height:g}" '
            f'viewBox="-8 -8 {width:g} {height:g}" font-family="Helvetica, Arial, sans-serif" '
            f'font-size="13" color="{theme.INK}" fill="currentColor" '
            'style="max-width:100%;height:auto">'
            f'<rect x="-8" y="-8" width="{width:g}" height="{height:g}" fill="white"/>'
            f"{self.body}</svg>"
        )


class View(Displayed, elements.Lazy, ipw.VBox):
    """The base class of the widgets that show, and may change, an experiment.

    A view is an ordinary ipywidget, and can be put in any box. Users call `fit_axes`, `to_svg`
    and `close`. The other members are for writing a new view.

    Parameters
    ----------
    source : Model or Experiment
        What to show. Views of one experiment are linked. A model gets an experiment of its own.

    Attributes
    ----------
    experiment : Experiment
        The state that the view shows.
    follows : tuple of {"run", "setup"}
        When a subclass's `refresh` is called: as soon as anything changes ("setup"), when the
        change has been simulated ("run", the default), or both.
    debounced : bool
        Whether a subclass's `refresh` may be delayed while a slider moves, so that the charts are
        updated first. It is then called a tenth of a second after the slider pauses, and twice a
        second if it does not pause.

    Notes
    -----
    Point at a chart to read its values; that needs a running kernel. Every control has an
    accessible name and works by keyboard, and every chart has a description for screen readers.

    A label in the model may contain a short formula after a space or a bracket, as in
    ``"adults, $N_t$"``. Greek letters, subscripts, powers, fractions and roots are shown.

    A value that the model refuses is explained in the status line. The last valid picture stays,
    faded, until the next valid value.

    A cell that shows a view also saves a static picture of its first state. That is shown where no
    kernel runs: after a restart, in a notebook that is opened later, and in an exported page.

    When a cell is run again or deleted, its old views are closed and freed, unless a variable
    refers to them or another cell shows them. So are those that ``interact`` or an ``Output`` has
    replaced. That needs a front end that identifies its cells, as JupyterLab and Notebook 7 do;
    elsewhere call `close`.

    The first view lengthens ipykernel's queue of messages to the browser from 1,000 to 100,000,
    for the whole kernel, because the kernel drops what does not fit. On Colab it also enables the
    custom widget manager, which bqplot needs.

    For your own styles, the views have the CSS classes ``sw-explorer``, ``sw-paths``,
    ``sw-timeline``, ``sw-noise``, ``sw-gauge`` and ``sw-status``.

    A subclass keeps no model state. It makes its widgets in `build`, fills them in `refresh`, and
    changes the experiment from handlers given to `on` or `button`. All of these are called one at
    a time, so it needs no thread and no lock. It reads `outcome`, and never ``experiment.run``,
    which blocks until the latest change has been simulated.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> view = sw.Paths(sw.models.logistic())
    >>> view.experiment.set(k=5)
    >>> view.fit_axes()
    >>> view.to_svg()[:4]
    '<svg'
    >>> view.close()
    """

    css_class: ClassVar[str] = "sw-plain"
    follows: ClassVar[tuple[str, ...]] = ("run",)
    debounced: ClassVar[bool] = False
    #: Whether `to_svg` waits for this view's estimate.
    still_needs_estimate: ClassVar[bool] = False
    #: Seconds that a display waits for the estimate, if the static picture is empty without it.
    still_patience: float = 0

    _open = False

    def __init_subclass__(cls, **options: Any) -> None:
        """Report a bad argument to any of the package's views at the user's own line."""
        super().__init_subclass__(**options)
        if "__init__" in vars(cls) and cls.__module__.startswith("sdewidgets."):
            cls.__init__ = short_traceback(cls.__init__)  # type: ignore[method-assign,assignment]

    def __init__(self, source: Model | Experiment) -> None:
        self.experiment = source if isinstance(source, Experiment) else Experiment(source)
        host = _embedding.get()
        #: The view that this one is embedded in, and those that are embedded in it.
        self.host = host if host and host.experiment is self.experiment else None
        self.embedded: list[View] = []
        #: Only an outermost view has one. It goes last, unless `build` places it.
        self.status_line: StatusLine | None = None
        #: Whether to draw the starting run for comparison.
        self.ghost: bool = self.host is not None and self.host.ghost
        #: A counter. Whenever it changes, the axes are fitted to the data again.
        self.axis_resets = 0
        #: The tools, such as "fit", that a task has disabled. Only the outermost view's count.
        self.withheld: set[str] = set()
        self._script: PageScript | None = None
        self._body: list[ipw.Widget] = []
        self._extras: list[ipw.Widget] = []
        self._built_for: Hashable = object()

    # For a subclass to override

    def build(self) -> Sequence[ipw.Widget]:
        """Make the widgets. When `structure` changes, they are closed and this is called again.

        Returns
        -------
        sequence of ipywidgets.Widget
            The view's children.
        """
        raise NotImplementedError

    def structure(self) -> Hashable:
        """Say what the widgets depend on. States and parameters never change, but regimes may.

        Returns
        -------
        hashable
            Any value that changes when `build` must be called again.
        """
        return None

    def refresh(self) -> None:
        """Bring the widgets up to date. The changes made here call no handlers."""

    def still(self) -> Picture:
        """Draw the view as a static picture.

        Returns
        -------
        Picture
            What a chart's ``still()`` returns, or several of those combined by ``drawing.svg``.
        """
        return Picture()

    # For a subclass to use

    def start(self) -> None:
        """Open the widget, build it and draw it. A subclass's constructor ends with this call."""
        prepare_for_widgets()
        root = ["sw-root"] if self.host is None else []
        super().__init__(**css(self.css_class, "sw-view", *root))
        with Subscription.exclusive():
            self.subscription = self.experiment.subscribe(
                self._build_and_refresh, self.follows, debounced=self.debounced, close=self.close
            )
            self._open = True
            try:
                if self.host is None:
                    self._start_outermost()
                else:
                    self.host.embedded.append(self)
                    self.redraw()
            except BaseException:
                self.close()
                raise

    @property
    def outcome(self) -> Outcome:
        """The last finished simulation. A view that follows only "run" always has one."""
        outcome = self.experiment.outcome
        assert outcome is not None, "nothing has been simulated yet"
        return outcome

    def on(self, widget: ipw.Widget, handler: Callable[[Any], None], name: str = "value") -> None:
        """Call a handler when the user changes a widget. Its errors go to the status line.

        Parameters
        ----------
        widget : ipywidgets.Widget
            The control.
        handler : callable
            It is given the new value.
        name : str
            The trait to observe.
        """
        widget.observe(lambda change: self.handle(handler, change["new"]), name)

    def button(self, label: str, action: Callable[[], None], tooltip: str = "") -> ipw.Button:
        """Make a button whose action is run as a handler.

        Parameters
        ----------
        label : str
            The text on the button.
        action : callable
            It is called with no arguments.
        tooltip : str
            The default is the label.

        Returns
        -------
        ipywidgets.Button
            The button, to be placed by `build`.
        """
        button = elements.lazy(ipw.Button)(description=label, tooltip=tooltip or label)
        button.on_click(lambda _: self.handle(action))
        return button

    def estimate(
        self,
        work: Work,
        show: Callable[[Any], None],
        fail: Callable[[Exception], None] | None = None,
        progress: Callable[[float], None] | None = None,
        key: object = None,
    ) -> bool:
        """Run a computation in the background, once the controls are at rest.

        It is cancelled when this view starts another, is hidden or is closed.

        Parameters
        ----------
        work : callable
            ``work(watch)`` is a generator of results. Other estimates run at each yield, so yield
            about once a second. Pass `watch` on to the engine: it pauses the work, reports its
            progress, and raises to cancel it. `work` must not refer to any widget or to the view.
        show : callable
            It is given each result.
        fail : callable, optional
            It is given an exception that `work` raises. By default the status line shows it.
        progress : callable, optional
            It is given the fraction that is done.
        key : object, optional
            If an estimate with an equal key is running or finished, that one is kept.

        Returns
        -------
        bool
            Whether a new estimate was started.
        """

        def show_and_describe(value: Any) -> None:
            show(value)
            self.describe_charts()

        return self.subscription.estimate(work, show_and_describe, fail, progress, key)

    # For the package's own views

    def earlier(self) -> tuple[str, Run] | None:
        """The label and the run to compare with: the pinned run, or else `starting_run`.

        :meta private:
        """
        if self.experiment.pinned is not None:
            return "pinned", self.experiment.pinned
        first = self.starting_run()
        return None if first is None else (START_LABEL, first)

    def starting_run(self) -> Run | None:
        """The run from before any change, if `ghost` is set and something has changed.

        :meta private:
        """
        first = self.experiment.first_outcome
        wanted = self.ghost and first is not None and first.setup != self.outcome.setup
        return first.run if first and wanted else None

    def compare_with_start(self, shown: bool = True) -> None:
        """Set `ghost` in the outermost view and all that are embedded in it.

        :meta private:
        """
        for view in self.outermost().family():
            view.ghost = bool(shown)
            view.redraw()

    def embed(self, view: Callable[..., V], *args: Any, **options: Any) -> V:
        """Make ``view(experiment, ...)`` as a part of this one, sharing its status line.

        :meta private:
        """
        token = _embedding.set(self)
        try:
            return view(self.experiment, *args, **options)
        finally:
            _embedding.reset(token)

    def outermost(self) -> View:
        """The root of the tree of embedded views.

        :meta private:
        """
        return self if self.host is None else self.host.outermost()

    def family(self) -> Iterator[View]:
        """This view, and all that are embedded in it at any depth.

        :meta private:
        """
        yield self
        for view in list(self.embedded):
            yield from view.family()

    def handle(self, handler: Callable[..., None], *args: Any) -> None:
        """Run a handler for a user's action, such as a click on a mark.

        :meta private:
        """
        self.subscription.handle(partial(handler, *args))

    def redraw(self) -> None:
        """Refresh now, as after a change to one of the view's own options.

        :meta private:
        """
        self.subscription.redraw()

    def describe_charts(self) -> None:
        """Send the charts' descriptions to the page, once the redrawing has paused.

        :meta private:
        """
        if self.host is not None:
            self.host.describe_charts()
        elif self._script is not None:
            self._script.update_later()

    def set_active(self, active: bool) -> None:
        """Pause or resume a view. An inactive one, being hidden, computes and sends nothing.

        :meta private:
        """
        for view in self.family():
            view.subscription.active = active
            if active:
                view.axis_resets += 1
                view.redraw()
            else:
                view.subscription.cancel_estimate()

    def held_widgets(self) -> list[ipw.Widget]:
        """The widgets that this view owns, whether or not they are among its children.

        :meta private:
        """
        return [*self.embedded, *self._body, *self._extras]

    def finished_still(self) -> Picture:
        """`still`, after waiting for the run and the estimates that it shows.

        :meta private:
        """
        self.subscription.wait(estimate=self.still_needs_estimate)
        for view in self.family():
            view.subscription.wait(estimate=view.still_patience > 0)
        with Subscription.exclusive():
            return self.still()

    # For users

    def fit_axes(self) -> None:
        """Fit the axes to the current run, as the button **Fit axes** does.

        Otherwise axes keep their limits, so that a change is easy to see. An axis grows, with a
        notice, when the data leave it. The button appears when the data shrink to under two
        fifths of an axis; at a twenty-fifth, the axis is fitted once the slider is at rest.
        """
        for view in self.family():
            view.axis_resets += 1
            view.redraw()

    def to_svg(self) -> str:
        """Draw the view as it is now, after waiting for its run.

        Returns
        -------
        str
            An SVG document.
        """
        return self.finished_still().svg()

    def close(self) -> None:
        """Free the widgets, and stop their background work."""
        # At exit, a thread may have been stopped while it held the scheduler's lock.
        if not self._open or sys.is_finalizing():
            return
        with Subscription.exclusive():
            self._open = False
            self.subscription.close()
            self._clear()
            if self.host is not None and self in self.host.embedded:
                self.host.embedded.remove(self)
            elements.close_all([*self._extras, *elements.appearance(self)])
            super().close()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.experiment.model.name!r})"

    def wait_for_run(self) -> None:
        """Wait for the current values to be simulated.

        :meta private:
        """
        self.subscription.wait()

    def saved_picture(self) -> str:
        """`still` as an SVG document, or "" if it is empty.

        :meta private:
        """
        self.subscription.wait(timeout=0)
        for view in (each for each in self.family() if each.still_patience):
            view.subscription.wait(estimate=True, timeout=view.still_patience)
        with Subscription.exclusive():
            return picture.svg() if self._open and (picture := self.still()).height else ""

    def _start_outermost(self) -> None:
        self.status_line, self._script = StatusLine(self.experiment, self), PageScript(self)
        self._extras = [self.status_line, self._script]
        self.redraw()
        self.subscription.request_run()
        self._script.update()
        self.connect()
        track(self)

    def _build_and_refresh(self) -> None:
        structure = self.structure()
        if structure != self._built_for:
            self._clear()
            self._body = list(self.build())
            self._built_for = structure
            placed = elements.descendants(self._body, ["children"])
            self.children = [*self._body, *(each for each in self._extras if each not in placed)]
        needs_run = "run" in self.follows and "setup" not in self.follows
        if self.experiment.outcome is not None or not needs_run:
            self.refresh()
        self.describe_charts()

    def _clear(self) -> None:
        self.subscription.cancel_estimate()
        self.children = []
        elements.close_all([*self.embedded, *self._body], keep=self._extras)
        self._body = []
