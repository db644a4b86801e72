"""The base of every view.

A view owns no model state. It makes its widgets in `build`, fills them in `refresh`, and
changes the experiment from handlers given to `on` or `button`::

    class Finals(View):
        css_class = "sw-finals"
        follows = ("run",)                      # or ("setup",), or both

        def __init__(self, source, species):
            super().__init__(source)
            self.species = self.experiment.model.require(species, "species")
            self.start()                        # always the last line

        def build(self):
            self.chart = Chart("path", "final size")
            self.line = self.chart.add(bqplot.Lines)
            return [self.chart.figure, self.button("Again", lambda: self.experiment.set(seed=1))]

        def refresh(self):
            finals = self.outcome.run[self.species][:, -1]
            send(self.line, x=np.arange(len(finals)), y=finals)

        def still(self):
            return self.chart.still()

Read `self.outcome` (the last finished `.run`, its `.setup` and `.noise_free` run) or
`self.experiment.setup` (`.model`, `.settings`, `.muted`, `.report`). Never read
`experiment.run` in a view: it blocks until the newest change is simulated.

Slow work goes to `estimate`, usually from `refresh`::

    def work(watch):                            # on the background thread: touch no widget
        for paths in (16, 256):
            yield invasion_rate(model, "x", paths=paths, threads=1, watch=watch)

    self.estimate(work, self.show_rate)         # show_rate(result) may update widgets
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any, ClassVar, TypeVar

import ipywidgets as ipw
from IPython.display import display

from sdewidgets.experiment import background
from sdewidgets.experiment.experiment import Experiment
from sdewidgets.experiment.setup import Outcome
from sdewidgets.model import Model
from sdewidgets.widgets.drawing.svg import Picture

from . import elements, iopub, theme

V = TypeVar("V", bound=ipw.Widget)

_embedding: ContextVar[View | None] = ContextVar("embedding", default=None)


class View(ipw.VBox):
    """A widget that shows, and may change, one experiment."""

    css_class: ClassVar[str] = "sw-plain"
    #: When `refresh` is called: "setup" at once on each change, "run" when it is simulated.
    follows: ClassVar[tuple[str, ...]] = ("run",)
    #: Whether `refresh` may come a moment late while a slider moves, to let the pictures go first.
    trails: ClassVar[bool] = False

    _started = False

    def __init__(self, source: Model | Experiment) -> None:
        self.experiment = source if isinstance(source, Experiment) else Experiment(source)
        parent = _embedding.get()
        self._parent = parent if parent and parent.experiment is self.experiment else None
        self._embedded: list[View] = []
        self._body: list[ipw.Widget] = []
        self._job: background.Job | None = None
        self._built_for: Hashable = object()
        self._active = True
        self._refreshing = False
        self._status_line: ipw.HTML | None = None
        self._extras: list[ipw.Widget] = []  # a top view's style sheet and status line

    # What a view supplies

    def build(self) -> Sequence[ipw.Widget]:
        """Make the widgets. Called again, the old ones closed, when `structure` changes."""
        raise NotImplementedError

    def structure(self) -> Hashable:
        """What the widgets were made for. States and parameters never change; regimes may."""
        return None

    def refresh(self) -> None:
        """Bring the widgets up to date. Handlers stay silent meanwhile."""

    def still(self) -> Picture:
        """The view as a picture, for where no kernel runs."""
        return Picture()

    # What a view uses

    def start(self) -> None:
        """Open the widget, build it and draw it. A constructor ends with this call."""
        top = self._parent is None
        if top:
            iopub.make_room()
        super().__init__(_dom_classes=[self.css_class, "sw-view", *["sw-root"] * top])
        self._started = True
        with self.experiment._lock:
            self.experiment._views.append(self)
            if self._parent is not None:
                self._parent._embedded.append(self)
            try:
                if top:
                    self._status_line = elements.html("", "sw-status")
                    self._extras = [
                        self._status_line,
                        elements.html(theme.style_sheet(), "sw-style"),
                    ]
                    self.experiment.observe(self._show_status, "status")
                self._redraw()
                if top:
                    self._request_run()
                    self._show_status()
            except BaseException:
                self.close()
                raise

    @property
    def outcome(self) -> Outcome:
        """The last finished simulation. A view that follows only "run" always has one."""
        return self.experiment.outcome or self.experiment._current_outcome()

    def embed(self, view: Callable[..., V], *args: Any, **options: Any) -> V:
        """Make ``view(experiment, ...)`` as a part of this one, sharing its status line."""
        token = _embedding.set(self)
        try:
            return view(self.experiment, *args, **options)
        finally:
            _embedding.reset(token)

    def on(self, widget: ipw.Widget, handler: Callable[[Any], None], name: str = "value") -> None:
        """Call ``handler(value)`` when the user changes a widget; errors go to the status line."""
        widget.observe(lambda change: self.handle(handler, change["new"]), name)

    def button(self, label: str, action: Callable[[], None], tooltip: str = "") -> ipw.Button:
        """A button whose action is run as a handler."""
        button = ipw.Button(description=label, tooltip=tooltip or label)
        button.on_click(lambda _: self.handle(action))
        return button

    def handle(self, handler: Callable[..., None], *args: Any) -> None:
        """Run a handler for something that the user did, such as a click on a mark."""
        with self.experiment._lock:
            if self._started and not self._refreshing:
                self.experiment._after_moves()
                with self.experiment._controlled():
                    handler(*args)

    def estimate(
        self,
        work: Callable[[background.Watch], Iterable[Any]],
        show: Callable[[Any], None],
        fail: Callable[[Exception], None] | None = None,
    ) -> None:
        """Run ``work(watch)``, a generator, in the background, and `show` what it yields.

        It starts once the controls rest, and takes turns with other estimates at each yield, so
        yield every second or so. It is dropped when this view starts another, is hidden or is
        closed. Pass `watch` on to the engine: it pauses, and raises to cancel. An error goes to
        `fail`, or else to the status line.
        """

        def deliver(job: background.Job, result: Any, to: Callable[[Any], None] = show) -> None:
            with self.experiment._lock:
                if not job.cancelled:
                    self._quietly(to, result)

        on_error = fail or self.experiment._show_error
        self.cancel_estimate()
        self._job = background.Job(work, deliver, lambda job, error: deliver(job, error, on_error))
        background.submit(self._job)

    def hold_axes(self) -> bool:
        """Whether a slider is moving. If so, `refresh` is called once more when it has stopped."""
        moving = self.experiment._hand.view is not None
        if moving:
            self.experiment._hand.holding.add(self)
        return moving

    def cancel_estimate(self) -> None:
        """Drop this view's estimate, if it has one."""
        if self._job is not None:
            self._job.cancel()

    def redraw(self) -> None:
        """Refresh now, as after a change to one of the view's own options."""
        with self.experiment._lock:
            self._redraw()

    def set_active(self, active: bool) -> None:
        """An inactive view, being out of sight, computes and sends nothing."""
        with self.experiment._lock:
            for view in list(self._family()):
                view._active = active
                if active:
                    view._redraw()
                else:
                    view.cancel_estimate()

    # What a user calls

    def to_svg(self) -> str:
        """The view as an SVG document."""
        self._await_run()
        with self.experiment._lock:
            return self.still().svg()

    def close(self) -> None:
        """Free the widgets, and stop their background work."""
        if not self._started:
            return
        with self.experiment._lock:
            self._started = False
            self._clear()
            self.experiment._views.remove(self)
            if self._parent is not None:
                self._parent._embedded.remove(self)
            if not self.experiment._views:
                self.experiment._cancel_run()
            if self._status_line is not None:
                self.experiment.unobserve(self._show_status, "status")
                elements.close_all(self._extras)
            self.layout.close()
            super().close()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.experiment.model.name!r})"

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, Any]:
        bundle = super()._repr_mimebundle_(**kwargs)
        self.experiment._hand.catch_up()
        with self.experiment._lock:
            if self._started and (picture := self.still()).height:
                bundle["image/svg+xml"] = picture.svg()
        return bundle

    def _ipython_display_(self) -> None:
        # The still is fixed when the view is displayed, so the first run has to come before.
        if self.experiment._from_control or self.experiment._runner.wait(0.3):
            display(self._repr_mimebundle_(), raw=True)
            return

        def message() -> dict[str, str]:
            line = self.experiment.status.html(has_picture=False)
            return {"text/plain": repr(self), "text/html": line}

        shown = message()
        handle = display(shown, raw=True, display_id=True)
        while not self.experiment._runner.wait(0.25):
            if shown != message():
                shown = message()
                handle.update(shown, raw=True)
        handle.update(self._repr_mimebundle_(), raw=True)

    # Machinery

    def _family(self) -> Iterator[View]:
        yield self
        for child in self._embedded:
            yield from child._family()

    def _request_run(self) -> None:
        if any("run" in view.follows for view in self._family()):
            self.experiment._request_run()

    def _await_run(self) -> None:
        if not self.experiment._from_control:
            self.experiment._hand.moves.finish()
            self.experiment._runner.wait()
        self.experiment._hand.catch_up()

    def _leads(self) -> bool:
        return self._active and "run" in self.follows and not self.trails

    def _pending_job(self) -> background.Job | None:
        job = self._job
        return None if job is None or job.finished.is_set() else job

    def _quietly(self, action: Callable[..., None], *args: Any) -> None:
        before, self._refreshing = self._refreshing, True
        try:
            action(*args)
        finally:
            self._refreshing = before

    def _redraw(self) -> None:
        self.experiment._hand.trailing.discard(self)
        if self._started and self._active:
            self._quietly(self._build_and_refresh)

    def _build_and_refresh(self) -> None:
        structure = self.structure()
        if structure != self._built_for:
            self._clear()
            self._body = list(self.build())
            self._built_for = structure
            self.children = [*self._body, *self._extras]
        if "setup" in self.follows or self.experiment.outcome is not None:
            self.refresh()

    def _clear(self) -> None:
        self.cancel_estimate()
        self.children = []
        elements.close_all([*self._embedded, *self._body])
        self._body = []

    def _show_status(self, change: Any = None) -> None:
        if self._status_line is not None:
            status = self.experiment.status
            self._status_line.value = status.html(self.experiment.outcome is not None)
            elements.set_class(self, "sw-stale", status.stale)
