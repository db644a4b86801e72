"""The store: an experiment's current state, and how a change is simulated and published."""

from __future__ import annotations

import math
import threading
import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from time import monotonic
from typing import Any, Protocol

from sdewidgets.engine import Run, is_compiled, prepare
from sdewidgets.jupyter.kernel import current_request, output_to

from .scheduler import Cancelled, Task, Watch, log, scheduler
from .setup import FIELDS, Outcome, Setup, simulate_setup

# All in seconds.
CALLBACK_BUDGET = 0.4  # a control's callback simulates this long, then hands over to the worker
QUICK_RUN = 0.2  # after a run shorter than this, the next is tried in the callback again
DRAG_INTERVAL = 0.1  # a slider's move that follows the last within this time is part of a drag
DEBOUNCE = 0.1  # debounced subscribers are redrawn this long after a move,
MAX_DEBOUNCE = 0.5  # or this often while the moves continue

PREPARING = "Preparing this model. The first time takes a few seconds…"
COARSE = "dt is coarse for this model, so the paths may be wrong. Looking for a smaller step…"
INTERRUPTED = "Interrupted. Change a value to continue."


@dataclass(frozen=True)
class Status:
    """What an experiment's status line shows.

    Attributes
    ----------
    kind : {"ready", "busy", "warning", "error"}
        The state of the simulation.
    text : str
        The progress, the run's warnings or the error. It is empty when the kind is "ready".
    """

    kind: str = "ready"
    text: str = ""

    @property
    def stale(self) -> bool:
        """Whether the views still show the run from before the latest change."""
        return self.kind in ("busy", "error")


class Subscriber(Protocol):
    """The part of a `Subscription` that a store uses."""

    follows: tuple[str, ...]
    debounced: bool
    active: bool
    redraw_pending: bool

    def redraw(self) -> None: ...
    def cancel_estimate(self) -> None: ...


class Store:
    """A change is applied at once, from any thread, and published in a scheduler callback."""

    def __init__(self, setup: Setup, notify: Callable[[], None], simulates: bool) -> None:
        self._simulates = simulates
        self.setup = self.baseline = setup
        self.outcome: Outcome | None = None
        self.first_outcome: Outcome | None = None
        self.pinned: Run | None = None
        self.resets = 0
        self.dragging = False  # whether the change being published came from a browser's slider
        self._notify = notify
        self._subscribers: dict[weakref.ref[Any], None] = {}
        self._local = threading.local()
        self._changed: set[str] = set()
        self._request = current_request()
        self._slider: Subscriber | None = None
        self._unpublished = False
        self._moved_at = -math.inf
        self._task: Task | None = None
        self._task_setup: Setup | None = None
        self._slow = False
        self._step_search: Task | None = None
        self._control_setup: Setup | None = None  # the last setup that a control made
        self._unconfirmed: list[Setup] = []  # set from code, and undone there if they are refused
        self._error = self._progress = ""
        self._published_status = Status()

    @property
    def subscribers(self) -> list[Any]:
        """The live subscribers. They are held weakly, so that an experiment keeps no view alive."""
        return [each for ref in list(self._subscribers) if (each := ref()) is not None]

    @property
    def up_to_date(self) -> bool:
        """Whether `outcome` is that of `setup`."""
        outcome, setup = self.outcome, self.setup
        if outcome is None:
            return not self._simulates
        return outcome.setup is setup or outcome.setup == setup

    @property
    def simulating(self) -> bool:
        return self._unpublished or (self._task is not None and self._task.state == "pending")

    @property
    def searching_for_step(self) -> bool:
        return self._step_search is not None

    @property
    def from_control(self) -> bool:
        """Whether this thread is in a control's handler, which must never block for long."""
        return getattr(self._local, "control", None) is not None

    @property
    def status(self) -> Status:
        if self._error:
            return Status("error", self._error)
        if self._progress:
            return Status("busy", self._progress)
        if self.searching_for_step:
            return Status("warning", COARSE)
        findings = self.outcome.run.findings if self.outcome else ()
        text = "\n".join(finding.for_screen for finding in findings)
        return Status("warning", text) if text else Status()

    def add(self, subscriber: Subscriber) -> None:
        self._subscribers[weakref.ref(subscriber)] = None

    def remove(self, subscriber: Subscriber) -> None:
        self._subscribers = {
            ref: None for ref in list(self._subscribers) if ref() not in (subscriber, None)
        }
        if not self._subscribers:
            self._cancel_run()
            self._cancel_step_search()

    def change(self, edit: Callable[[Setup], Setup], is_baseline: bool = False) -> None:
        """Apply `edit` to the newest setup. From code, simulate before returning."""
        with scheduler.lock:
            old, old_baseline, new = self.setup, self.baseline, edit(self.setup)
            self.setup = new = old if new == old and new.factors == old.factors else new
            if is_baseline:
                self.baseline, self.resets = new, self.resets + 1
                self._changed.add("run")  # a view may have state of its own to reset
            self._changed.add("setup")
            self._request, self._error = current_request(), ""
        if self.from_control:
            self._publish_for_control(*self._local.control)
            return
        self._unconfirmed.append(new)
        try:
            if self._simulates:
                self._simulate_here()
        except BaseException:  # on an error or Ctrl-C, undo this change but not concurrent ones
            with scheduler.lock:
                ours = [name for name in FIELDS if self.setup.get(name) == new.get(name)]
                undone = {name: old.get(name) for name in ours}
                self.setup = old if self.setup is new else self.setup.changed(undone)
                if is_baseline:
                    self.baseline = old_baseline
            scheduler.call(self.request_run)
            raise
        finally:
            self._unconfirmed.remove(new)
        scheduler.call(self._publish)

    def current_outcome(self) -> Outcome:
        """The outcome of the newest setup, simulated on this thread if need be."""
        outcome = self._simulate_here()
        if self._changed:
            scheduler.call(partial(self._guarded, self._publish))
        return outcome

    def pin(self, run: Run | None) -> None:
        with scheduler.lock:
            self.pinned, self._request = run, current_request()
            self._changed |= {"setup", "run"}
        scheduler.call(self._publish)

    def request_run(self) -> None:
        """Have the newest setup simulated, if a subscriber shows runs, and publish."""
        if any("run" in each.follows for each in self.subscribers):
            self._start_run()
        self._guarded(self._publish)

    def handle(self, handler: Callable[[], None], source: Subscriber, slider: bool) -> None:
        """Run a control's handler: its changes never block for long, and its errors are shown."""
        scheduler.pause_estimates()
        before, self._local.control = getattr(self._local, "control", None), (source, slider)
        try:
            handler()
        except Exception as error:
            self.report(error)
            self._guarded(source.redraw)  # so that the control does not keep a refused value
        finally:
            self._local.control = before
        scheduler.pause_estimates()

    def report(self, error: BaseException) -> None:
        """Put an error in the status."""
        self._error, self._progress = str(error), ""
        if not isinstance(error, ValueError):
            self._error = f"{type(error).__name__}: {error}"
            log.error("A widget failed", exc_info=error)
        try:
            self._publish()
        except Exception:
            log.exception("An observer failed")

    def interrupt(self) -> None:
        """Cancel the run in progress, and report that in the status."""
        if self.simulating:
            self._unpublished = False
            self._cancel_run()
            self.report(ValueError(INTERRUPTED))

    def flush(self) -> None:
        """Publish a drag's latest move, and make the debounced redraws."""
        self._publish_move()
        for subscriber in self.subscribers:
            if subscriber.redraw_pending:
                self._redraw(subscriber, dragging=True)

    def _guarded(self, action: Callable[[], None]) -> None:
        try:
            action()
        except Exception as error:
            self.report(error)

    def _publish_for_control(self, source: Subscriber, slider: bool) -> None:
        self._slider, self._unpublished = source if slider else None, True
        self._control_setup = self.setup
        # The browser sends a slider's next value only when this one is acknowledged. So during a
        # drag, return first and draw afterwards. A single move is drawn at once.
        if slider and monotonic() - self._moved_at < DRAG_INTERVAL:
            scheduler.post(self._publish_move, 0.001, (self, "move"), longest=0.001)
        else:
            self._publish_move()

    def _publish_move(self) -> None:
        if not self._unpublished:
            return
        slider, self._slider, self._unpublished = self._slider, None, False
        for subscriber in self.subscribers:
            if slider and subscriber.debounced:  # its stale estimate would compete with the run
                subscriber.cancel_estimate()
        self._start_run()
        self._guarded(partial(self._publish, slider))
        if slider:
            self._moved_at = monotonic()

    def _publish(self, slider: Subscriber | None = None) -> None:
        """Notify subscribers, and then observers, of what has changed. Nothing else does."""
        if self.up_to_date:
            self._cancel_run()
        with scheduler.lock:
            changed, self._changed = self._changed, set()
        subscribers = [each for each in self.subscribers if each.active]
        # The charts are redrawn first, even before the run's step size is checked. If there are
        # none, nothing is debounced.
        charts = [each for each in subscribers if "run" in each.follows and not each.debounced]
        for chart in charts:
            if not changed.isdisjoint(chart.follows):
                self._redraw(chart, dragging=slider is not None)
        if "run" in changed:
            self._start_step_search()
        if (status := self.status) != self._published_status:
            self._published_status = status
            changed.add("status")
        for subscriber in subscribers:
            if subscriber in charts or changed.isdisjoint(subscriber.follows):
                continue
            if slider and charts and subscriber.debounced and subscriber is not slider:
                subscriber.redraw_pending = True
            else:
                self._redraw(subscriber, dragging=slider is not None)
        if slider:
            scheduler.post(self.flush, DEBOUNCE, (self, "flush"), MAX_DEBOUNCE)
        with output_to(self._request):
            self._notify()

    def _redraw(self, subscriber: Subscriber, dragging: bool) -> None:
        setup, self.dragging = self.setup, dragging
        try:
            subscriber.redraw()
        except Exception as error:  # one broken view must not stop the others
            if setup is self.setup:  # otherwise a concurrent change caused it, and will redraw
                self.report(error)
        finally:
            self.dragging = False

    def _simulate_here(self) -> Outcome:
        setup, outcome = self.setup, self.outcome
        if outcome is None or (outcome.setup is not setup and outcome.setup != setup):
            outcome = simulate_setup(setup)
            self._accept(outcome)
        return outcome

    def _accept(self, outcome: Outcome) -> None:
        with scheduler.lock:
            if outcome.setup is self.setup and not self.up_to_date:
                self.outcome = outcome
                if self.first_outcome is None or outcome.setup == self.baseline:
                    self.first_outcome = outcome
                self._changed.add("run")

    def _start_run(self) -> None:
        setup = self.setup
        if self.up_to_date or (self.simulating and setup is self._task_setup):
            return
        progress = self._progress
        self._cancel_run()
        try:
            compiled = all(is_compiled(model, setup.settings.method) for model in setup.models)
            if compiled and not self._slow:
                self._accept(simulate_setup(setup, _cancel_after(monotonic() + CALLBACK_BUDGET)))
                return
        except Cancelled:
            self._slow = True
        except Exception as error:
            self._refuse(setup, error)
            return
        self._task_setup = setup
        self._progress = (progress or "Simulating…") if compiled else PREPARING
        if self._error == INTERRUPTED:
            self._error = ""
        task = Task(partial(_timed_run, setup), self._receive, self, is_run=True)
        self._task = scheduler.submit(task)

    def _refuse(self, setup: Setup | None, error: BaseException) -> None:
        """Report that a setup cannot be simulated. If a control made it, undo that."""
        with scheduler.lock:
            control_is_cause = setup is self.setup is self._control_setup and not self._unconfirmed
            if control_is_cause and self.outcome is not None:
                self.setup = self.outcome.setup
                self._changed.add("setup")
        self.report(error)

    def _start_step_search(self) -> None:
        """Look for a better step size in the background, since that can take a second."""
        self._cancel_step_search()
        outcome = self.outcome
        if outcome and outcome.setup is self._control_setup and outcome.run.step_faults:
            task = Task(lambda watch: iter([outcome.run.suggested_dt]), self._on_step_found, self)
            self._step_search = scheduler.submit(task)

    def _cancel_step_search(self) -> None:
        scheduler.cancel(self._step_search)
        self._step_search = None

    def _on_step_found(self, kind: str, value: Any) -> None:
        if kind != "progress":
            self._step_search = None
            self._guarded(self._publish)

    def _cancel_run(self) -> None:
        scheduler.cancel(self._task)
        self._task = self._task_setup = None
        self._progress = ""

    def _receive(self, kind: str, value: Any) -> None:
        if kind == "error":
            self._refuse(self._task_setup, value)
            return
        if kind == "progress":
            self._progress = f"Simulating… {value:.0%}"
        elif kind == "result":
            outcome, seconds = value
            self._slow, self._progress = seconds > QUICK_RUN, ""
            self._accept(outcome)
        self._guarded(self._publish)


def _timed_run(setup: Setup, watch: Watch) -> Iterator[tuple[Outcome, float]]:
    for model in setup.models:
        prepare(model, setup.settings.method)
    watch(0)
    started = monotonic()
    yield simulate_setup(setup, watch), monotonic() - started


def _cancel_after(deadline: float) -> Watch:
    def watch(fraction: float) -> None:
        if monotonic() > deadline and fraction < 0.8:
            raise Cancelled

    return watch
