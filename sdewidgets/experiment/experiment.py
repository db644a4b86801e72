"""The experiment: the one piece of state that all views share."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

from traitlets import Bunch, HasTraits, TraitType

from sdewidgets.engine import Run, Settings
from sdewidgets.model import Model
from sdewidgets.model.checks import table
from sdewidgets.model.files import write_document
from sdewidgets.model.model import require_model

from . import counting
from .factors import group_of
from .keys import apply_key, parse_key
from .setup import FIELDS, Outcome, Setup
from .sharing import as_code, read_setup, write_setup
from .store import Store
from .subscription import Subscription, wait_for

if TYPE_CHECKING:
    from sdewidgets.fitting.census import Census


class _Trait(TraitType):  # no type arguments: traitlets 5.7 takes none
    """A trait that stores nothing. Those of the setup can be assigned."""

    def __init__(self, read: Callable[[Any], Any] | None = None) -> None:
        super().__init__(read_only=read is not None)
        self._read = read

    def __get__(self, obj: Any, cls: Any = None) -> Any:
        return self if obj is None else self.get(obj)

    def get(self, obj: Any, cls: Any = None) -> Any:
        return self._read(obj) if self._read else obj.setup.get(self.name)

    def set(self, obj: Any, value: Any) -> None:
        obj.update(**{str(self.name): value})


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
    census : Census, optional
        Counts to draw and to score. The model starts at the first row, and the span is the
        census's unless `t_end` is given.
    error, error_size
        How the counts differ from the truth, as in `log_likelihood`.

    Examples
    --------
    >>> experiment = sw.Experiment(sw.models.logistic(), t_end=50)
    >>> experiment.set(sigma=1)
    >>> experiment.run["x"].shape
    (100, 501)
    """

    #: Whether a change is simulated. See sliders.py.
    simulates = True

    model = _Trait()
    t_end = _Trait()
    dt = _Trait()
    paths = _Trait()
    seed = _Trait()
    method = _Trait()
    saves = _Trait()
    schedule = _Trait()
    muted = _Trait()
    noise_free = _Trait()
    census = _Trait()
    error = _Trait()
    error_size = _Trait()
    run = _Trait(lambda self: self._store.current_outcome().run)
    pinned = _Trait(lambda self: self._store.pinned)
    status = _Trait(lambda self: self._store.status)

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
        census: Census | None = None,
        error: str = "none",
        error_size: float | Mapping[str, float] | None = None,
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
        others = {"schedule": schedule, "muted": muted, "noise_free": noise_free}
        others |= {"census": census, "error": error, "error_size": error_size}
        others |= {} if t_end is None else {"t_end": t_end}
        setup = Setup(model, settings).changed(others)
        self._store = Store(setup, self._announce_changes, self.simulates)
        self._observed = self._observable()

    def __repr__(self) -> str:
        return f"Experiment({self.model.name!r})"

    def set(self, values: Mapping[str, Any] | None = None, /, **named: Any) -> None:
        """Change parameters, starting values or settings, and simulate once.

        ``set(sigma=1, x=0.5, t_end=50)`` sets a parameter, a state's start and a setting. A
        mapping may also hold ``"sigma[wet]"`` (one regime), ``"sigma*"`` (a multiple of the
        values that the experiment began with) and ``"switching_speed"`` (likewise). Bad input
        raises a ValueError and changes nothing.
        """
        changes = {**table(values, "The values to set"), **named}

        def edit(setup: Setup) -> dict[str, Any]:
            model, settings, factors = setup.model, {}, dict(setup.factors)
            for key, value in changes.items():
                if setup.is_setting(key):
                    settings[key] = value
                else:
                    model = apply_key(model, self.baseline.model, key, value)
                    if (group := group_of(parse_key(model, key))) is not None:
                        factors[group] = float(value)
            return {"model": model, "factors": factors, **settings}

        self.apply(edit)

    def update(self, **changes: Any) -> None:
        """Replace the model or settings, several at once, and simulate once."""
        self.apply(lambda _: changes)

    def reset(self, scenario: str | None = None) -> None:
        """Go back to the beginning, or begin again from one of the model's scenarios."""

        def edit(_: Setup) -> Setup:
            if scenario is None:
                return self.baseline
            model = self.baseline.model.with_scenario(scenario)
            own = {"t_end": model.t_end, "dt": model.dt, "schedule": None}
            if (census := self.baseline.census) is not None:
                model, own["t_end"] = counting.started(model, census), self.baseline.settings.t_end
            return self.baseline.changed({"model": model, **own})

        self._store.change(edit, is_baseline=True)

    def pin(self) -> None:
        """Keep the present run as `pinned`, to be drawn behind later ones."""
        on_screen = self.outcome if self._store.from_control else None
        self._store.pin(on_screen.run if on_screen else self.run)

    def unpin(self) -> None:
        """Forget the pinned run."""
        self._store.pin(None)

    def code(self) -> str:
        """Python source that reproduces the run, as the variables ``model`` and ``run``."""
        return as_code(self.setup)

    def to_dict(self) -> dict[str, Any]:
        """The model and settings as plain data."""
        return write_setup(self.setup)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Experiment:
        """The experiment that `to_dict` described."""
        arguments = read_setup(data)
        experiment = cls(**arguments)
        # The saved start may have been moved off the first counts.
        setup = experiment.setup.changed({"model": arguments["model"]})
        experiment.__setstate__({"setup": setup, "baseline": setup})
        return experiment

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model, seed, settings, schedule and census to a file that `load` reads."""
        version = self.model.file_format if self.census is None else 2
        write_document(path, "experiment", self.to_dict(), version)

    def wait(self) -> None:
        """Wait until the views have their run and have finished their estimates."""
        wait_for(self._store, lambda: any(each.estimating for each in self._store.subscribers))

    def close(self) -> None:
        """Close every view and stop all background work."""
        for subscription in self._store.subscribers:
            subscription.close_owner()

    # For views

    @property
    def setup(self) -> Setup:
        """The newest model and settings."""
        return self._store.setup

    @property
    def baseline(self) -> Setup:
        """The setup that `reset` returns to, and that factors are measured against."""
        return self._store.baseline

    @property
    def outcome(self) -> Outcome | None:
        """The last finished simulation. Unlike `run`, it never blocks."""
        return self._store.outcome

    @property
    def first_outcome(self) -> Outcome | None:
        """The baseline's simulation, or the first if the baseline has had none."""
        return self._store.first_outcome

    @property
    def up_to_date(self) -> bool:
        """Whether `outcome` is that of `setup`."""
        return self._store.up_to_date

    def apply(self, changes: Callable[[Setup], Mapping[str, Any]]) -> None:
        """`update` with ``changes(setup)``, for changes that build on the newest values.

        No other thread's change can come between the reading and the writing.
        """
        self._store.change(lambda setup: setup.changed(changes(setup)))

    def subscribe(
        self,
        redraw: Callable[[], None],
        follows: Iterable[str] = ("run",),
        *,
        debounced: bool = False,
        close: Callable[[], None] | None = None,
    ) -> Subscription:
        """Have `redraw` called after changes, for as long as the `Subscription` is kept."""
        return Subscription(self._store, redraw, follows, debounced, close)

    # A copy has the state, but no views or observers. A pickle also leaves out the run.

    def __copy__(self) -> Experiment:
        copy = type(self)(self.model)
        copy.__setstate__({**self.__getstate__(), "setup": self.setup, "outcome": self.outcome})
        return copy

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.model,), self.__getstate__()

    def __getstate__(self) -> dict[str, Any]:
        setup, baseline = dataclasses.replace(self.setup), dataclasses.replace(self.baseline)
        return {"setup": setup, "baseline": baseline, "pinned": self.pinned}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            setattr(self._store, name, value)
        self._observed = self._observable()

    def _observable(self) -> dict[str, Any]:
        setup, outcome = self.setup, self.outcome
        run: Run | None = outcome.run if outcome else None
        fields = {name: setup.get(name) for name in FIELDS}
        return {"run": run, "pinned": self.pinned, "status": self.status, **fields}

    def _announce_changes(self) -> None:
        """Each trait is read afresh, since an observer of the last may have changed it."""
        for name in self._observed:
            old, new = self._observed[name], self._observable()[name]
            if old is not new and old != new:
                self._observed[name] = new
                self.notify_change(Bunch(name=name, old=old, new=new, owner=self, type="change"))
