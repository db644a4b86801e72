"""The experiment: the one piece of state that all views share."""

from __future__ import annotations

import logging
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from typing import TYPE_CHECKING, Any

from traitlets import Bunch, HasTraits, Instance, TraitType

from sdewidgets.engine import Run, Settings
from sdewidgets.model import Model
from sdewidgets.model.checks import table
from sdewidgets.model.files import write_document
from sdewidgets.model.model import require_model

from . import background
from .hand import Hand
from .keys import apply_key
from .runner import Runner
from .setup import FIELDS, Outcome, Setup, perform
from .sharing import as_code, read_setup, write_setup
from .status import Status

if TYPE_CHECKING:
    from sdewidgets.widgets.base.view import View

_log = logging.getLogger("sdewidgets")


class _Field(TraitType[Any, Any]):
    """A trait whose value lives in the experiment's setup."""

    def get(self, obj: Any, cls: Any = None) -> Any:
        return obj.setup.get(self.name)

    def set(self, obj: Any, value: Any) -> None:
        obj.update(**{str(self.name): value})


class _CurrentRun(TraitType[Any, Any]):
    """A read-only trait that simulates first if the last run is out of date."""

    read_only = True

    def get(self, obj: Any, cls: Any = None) -> Run:
        return obj._current_outcome().run


class Experiment(HasTraits):
    """A model, the settings of its simulation, and the resulting run.

    Views made from one experiment are linked: a change made through any of them, or from code,
    is simulated once and redrawn in all. Each argument is also a trait, as are `run`, `pinned`
    and `status`, so ``experiment.seed = 3`` and ``experiment.observe(callback, "run")`` work.

    Parameters
    ----------
    model : Model
    t_end, dt : float, optional
        The span and the step. They default to the model's own.
    paths, seed, method, saves, schedule
        As in `simulate`.
    muted : sequence of {"white", "ou", "jumps"}
        Kinds of noise that are switched off.
    noise_free : bool
        Also draw the path that has no noise but the switching.

    Examples
    --------
    >>> experiment = sw.Experiment(sw.models.logistic(), t_end=50)
    >>> experiment.set(sigma=1)
    >>> experiment.run["x"].shape
    (100, 501)
    """

    model = _Field()
    t_end = _Field()
    dt = _Field()
    paths = _Field()
    seed = _Field()
    method = _Field()
    saves = _Field()
    schedule = _Field()
    muted = _Field()
    noise_free = _Field()
    run = _CurrentRun()
    pinned = Instance(Run, allow_none=True, read_only=True)
    status = Instance(Status, args=(), read_only=True)

    def __init__(
        self,
        model: Model,
        t_end: float | None = None,
        *,
        dt: float | None = None,
        paths: int = 100,
        seed: int = 0,
        method: str = "log-euler",
        saves: int = 501,
        schedule: Any = None,
        muted: Any = (),
        noise_free: bool = False,
    ) -> None:
        require_model(model)
        super().__init__()
        settings = Settings(
            model.t_end if t_end is None else t_end,
            dt=model.dt if dt is None else dt,
            paths=paths,
            seed=seed,
            method=method,
            saves=saves,
        )
        # For views: the present setup, the one that reset returns to, and the last one simulated.
        self.setup = Setup(model, settings).changed(
            {"schedule": schedule, "muted": muted, "noise_free": noise_free}
        )
        self.baseline = self.setup
        self.outcome: Outcome | None = None
        self._views: list[View] = []
        self._lock = threading.RLock()
        self._local = threading.local()
        self._error = ""
        self._progress = ""
        self._runner = Runner(self._lock, self._deliver, self._show_progress, self._show_error)
        self._hand = Hand(self._lock, self._redraw)

    def __repr__(self) -> str:
        return f"Experiment({self.model.name!r})"

    def set(self, values: Mapping[str, Any] | None = None, /, **named: Any) -> None:
        """Change parameters, starting values or settings, and simulate once.

        ``set(sigma=1, x=0.5, t_end=50)`` sets a parameter, a state's start and a setting. A
        mapping may also hold ``"sigma[wet]"`` (one regime), ``"sigma*"`` (a multiple of the
        values that the experiment began with) and ``"switching_speed"`` (likewise). Bad input
        raises a ValueError and changes nothing.
        """
        self._after_moves()
        model, settings = self.model, {}
        for key, value in {**table(values, "The values to set"), **named}.items():
            if key in FIELDS and key not in model.parameters and key not in model.states:
                settings[key] = value
            else:
                model = apply_key(model, self.baseline.model, key, value)
        self.update(**{"model": model, **settings})

    def update(self, **changes: Any) -> None:
        """Replace the model or settings, several at once, and simulate once."""
        self._after_moves()
        self._move_to(self.setup.changed(changes))

    def reset(self, scenario: str | None = None) -> None:
        """Go back to the beginning, or begin again from one of the model's scenarios."""
        self._after_moves()
        baseline = self.baseline
        if scenario is not None:
            model = baseline.model.with_scenario(scenario)
            own = {"t_end": model.t_end, "dt": model.dt, "schedule": None}
            baseline = baseline.changed({"model": model, **own})
        self._move_to(baseline, baseline)

    def pin(self) -> None:
        """Keep the present run as `pinned`, to be drawn behind later ones."""
        self._pin(self.outcome.run if self._from_control and self.outcome else self.run)

    def unpin(self) -> None:
        """Forget the pinned run."""
        self._pin(None)

    def code(self) -> str:
        """Python source that reproduces the run, as the variables ``model`` and ``run``."""
        self._after_moves()
        return as_code(self.setup)

    def to_dict(self) -> dict[str, Any]:
        """The model and settings as plain data."""
        self._after_moves()
        return write_setup(self.setup)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Experiment:
        """The experiment that `to_dict` described."""
        return cls(**read_setup(data))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model, seed, settings and schedule to a JSON file that `load` reads."""
        write_document(path, "experiment", self.to_dict())

    def wait(self) -> None:
        """Wait until the views have their run and have finished their estimates."""
        self._hand.moves.finish()
        self._runner.wait()
        self._hand.catch_up()
        while jobs := [job for view in list(self._views) if (job := view._pending_job())]:
            jobs[0].finished.wait()

    def close(self) -> None:
        """Close every view and stop all background work."""
        for view in list(self._views):
            view.close()

    @property
    def _from_control(self) -> bool:
        return getattr(self._local, "from_control", False)

    @contextmanager
    def _controlled(self) -> Iterator[None]:
        """Inside, changes never block for long, and errors go to the status line."""
        background.hold_off()
        with self._lock:
            before, self._local.from_control = self._from_control, True
            try:
                yield
            except Exception as error:
                self._show_error(error)
            finally:
                self._local.from_control = before
        background.hold_off()

    def _after_moves(self) -> None:
        """What code asks for comes after the moves that a slider has already reported."""
        if not self._from_control:
            self._hand.moves.finish()

    def _move_to(self, setup: Setup, baseline: Setup | None = None) -> None:
        if setup == self.setup:
            setup = self.setup
        outcome = None
        if not self._from_control and not self._is_simulated(setup):
            outcome = perform(setup)
        with self._lock:
            old, self.setup = self.setup, setup
            self.baseline = baseline or self.baseline
            previous, self.outcome = self.outcome, outcome or self.outcome
            self._error = ""
            # The paths are what the eye follows, so they go first.
            if outcome is None:
                self._drop_stale_estimates()
                self._request_run()
            self._refresh_views("setup")
            if outcome is not None:
                self._announce(previous)
            self._show_status()
            for name in FIELDS:
                if old.get(name) != setup.get(name):
                    self._notify(name, old.get(name), setup.get(name))

    def _drop_stale_estimates(self) -> None:
        """A view that trails would leave its estimate to compete with the redraw for a CPU."""
        if self._hand.view is not None:
            for view in self._views:
                if view.trails:
                    view.cancel_estimate()

    def _is_simulated(self, setup: Setup) -> bool:
        outcome = self.outcome
        return outcome is not None and (outcome.setup is setup or outcome.setup == setup)

    def _request_run(self) -> None:
        with self._lock:
            if self._is_simulated(self.setup):
                self._cancel_run()
            else:
                self._runner.request(self.setup)

    def _cancel_run(self) -> None:
        self._runner.cancel()
        self._show_progress("")

    def _current_outcome(self) -> Outcome:
        self._after_moves()
        setup, outcome = self.setup, self.outcome
        if outcome is None or not self._is_simulated(setup):
            outcome = perform(setup)
            with self._lock:
                if setup is self.setup and not self._is_simulated(setup):
                    self._deliver(outcome)
        return outcome

    def _deliver(self, outcome: Outcome) -> None:
        previous, self.outcome = self.outcome, outcome
        try:
            self._announce(previous)
        except Exception as error:  # from a user's observer, perhaps on the runner's thread
            self._show_error(error)

    def _announce(self, previous: Outcome | None) -> None:
        self._refresh_views("run")
        self._cancel_run()
        self._notify("run", previous and previous.run, self.outcome and self.outcome.run)

    def _pin(self, run: Run | None) -> None:
        with self._lock:
            self.set_trait("pinned", run)
            self._refresh_views("setup")
            self._refresh_views("run")

    def _notify(self, name: str, old: Any, new: Any) -> None:
        self.notify_change(Bunch(name=name, old=old, new=new, owner=self, type="change"))

    def _refresh_views(self, event: str) -> None:
        held = self._hand.view
        # Without a picture to make way for, nothing is gained by trailing.
        hurry = held is not None and any(view._leads() for view in self._views)
        for view in list(self._views):
            if event not in view.follows:
                continue
            if hurry and view.trails and view is not held:
                self._hand.trailing.add(view)
            else:
                self._redraw(view)

    def _redraw(self, view: View) -> None:
        try:
            view._redraw()
        except Exception as error:  # one broken view must not leave the others behind
            self._show_error(error)

    def _show_progress(self, text: str) -> None:
        self._progress = text
        self._show_status()

    def _show_error(self, error: Exception) -> None:
        self._error = str(error)
        if not isinstance(error, ValueError):
            self._error = f"{type(error).__name__}: {error}"
            _log.error("A widget failed", exc_info=error)
        self._show_progress("")

    def _show_status(self) -> None:
        status = Status()
        if self._error:
            status = Status("error", self._error)
        elif self._progress:
            status = Status("busy", self._progress)
        elif self.outcome is not None and self.outcome.run.warnings:
            status = Status("warning", "\n".join(self.outcome.run.warnings))
        self.set_trait("status", status)
