"""`Experiment`: the state that linked views share."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

from traitlets import Bunch, HasTraits, TraitType

from sdewidgets.engine import Settings
from sdewidgets.model import Model, Variable
from sdewidgets.model.checks import short_traceback, table
from sdewidgets.model.files import write_document
from sdewidgets.model.model import require_model

from .factors import group_of
from .keys import apply_key, parse_key, with_whole_counts
from .serialisation import as_code, changed_parameters, read_setup, write_setup
from .setup import FIELDS, Outcome, Setup, starting_at_census
from .store import Store
from .subscription import Subscription, wait_for

if TYPE_CHECKING:
    from sdewidgets.fitting.census import Census


class _Trait(TraitType):  # no type arguments: traitlets 5.7 takes none
    """A trait whose value is kept in the store. It is read-only if `read` is given."""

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

    Views made from one experiment are linked: a change from any of them, or from code, is
    simulated once and redrawn in all. Every view has its experiment as ``view.experiment``.

    Each parameter below is also a trait that can be read, assigned and observed, as in
    ``experiment.seed = 3`` and ``experiment.observe(callback, "run")``.

    Parameters
    ----------
    model : Model
        The model. It can later be replaced by any with the same states and parameters, such as
        ``model.in_regime("wet")``.
    t_end, dt : float, optional
        The time span and the step size. The defaults are the model's own.
    paths, seed, method, saves, schedule
        As in `simulate`.
    muted : sequence of {"white", "ou", "jumps"}
        The kinds of noise that are switched off.
    noise_free : bool
        Whether to draw also the path without those three kinds of noise. It keeps the regime
        switches of the first path. Events that come at a rate act by their mean (the mean-field
        equations), unless "jumps" is muted.
    census : Census, optional
        Observed counts, which views draw and give the log-likelihood of. The model starts at the
        first row, and the time span is that of the census unless `t_end` is given.
    error, error_size
        The observation error, as in `log_likelihood`. A lognormal error's default size is 0.1.

    Attributes
    ----------
    run : Run
        The run of the current values. Reading it simulates them if necessary. It can be observed.
    pinned : Run or None
        The run that `pin` kept. It can be observed.
    status : Status
        The progress, warnings or error that the views show. It can be observed.

    Notes
    -----
    Observers are called one at a time, after the views, and may call `set` or `wait`. Their
    printed output goes to the cell that made the change; after a change by a control it goes to
    JupyterLab's log, unless an ``ipywidgets.Output`` captures it. While a slider is dragged,
    values that a newer one has replaced are skipped. A slow run or a background estimate is drawn
    when the kernel is idle, or during `wait`.

    A change to the initial value of a count of individuals, which is a compartment that only
    events change, is rounded to a whole number.

    An experiment can be copied and pickled, without its views and observers.

    Examples
    --------
    >>> import sdewidgets as sw
    >>> experiment = sw.Experiment(sw.models.logistic(), t_end=50, paths=20)
    >>> experiment.set(sigma=1)
    >>> experiment.run["x"].shape
    (20, 501)

    A callback can follow every new run.

    >>> experiment.observe(lambda change: print(change["new"].t[-1]), "run")
    >>> experiment.t_end = 10
    10.0

    Pin a run to compare later ones with it, and close the views when you have finished.

    >>> view = sw.Paths(experiment)
    >>> experiment.pin()
    >>> experiment.pinned is experiment.run
    True
    >>> experiment.unpin()
    >>> experiment.wait()
    >>> experiment.close()
    """

    #: Whether changes are simulated. They are not in `Sliders`.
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

    @short_traceback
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
        dt = model.dt if dt is None else dt
        span = model.t_end if t_end is None else t_end
        settings = Settings(span, dt=dt, paths=paths, seed=seed, method=method, saves=saves)
        others = {"schedule": schedule, "muted": muted, "noise_free": noise_free}
        others |= {"census": census, "error": error, "error_size": error_size}
        if t_end is not None:  # it overrides the span of the census
            others["t_end"] = t_end
        setup = Setup(model, settings).changed(others)
        self._store = Store(setup, self._announce_changes, self.simulates)
        self._notified = self._current_values()

    def __repr__(self) -> str:
        return f"Experiment({self.model.name!r})"

    @short_traceback
    def set(self, values: Mapping[str, Any] | None = None, /, **named: Any) -> None:
        """Change parameters, initial values or settings, and simulate once.

        It is safe to call from any thread.

        Parameters
        ----------
        values : mapping, optional
            New values by key. Besides the names that `named` accepts, a key may be
            ``"sigma[wet]"`` (the value in one regime), ``"sigma*"`` (a factor on all regimes) or
            ``"switching_speed"`` (a factor on all switching rates). A factor keeps the current
            proportions, and makes the largest value that multiple of the largest at the start.
        **named
            New values for parameters, for the initial values of states, and for settings such as
            `t_end`. A name in the model takes precedence over a setting.

        Raises
        ------
        ValueError
            If any value is invalid. Nothing is then changed.

        Examples
        --------
        >>> import sdewidgets as sw
        >>> experiment = sw.Experiment(sw.models.logistic().with_params(sigma=0.25), t_end=10)
        >>> experiment.set({"sigma*": 2}, x=3, seed=1)
        >>> experiment.model.values["sigma"].tolist(), float(experiment.run["x"][0, 0])
        ([0.5], 3.0)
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

    @short_traceback
    def update(self, **changes: Any) -> None:
        """Replace the model or settings, and simulate once.

        Unlike `set`, it reaches a setting that has the same name as a parameter.

        Parameters
        ----------
        **changes
            Any of the arguments of `Experiment`.

        Examples
        --------
        >>> import sdewidgets as sw
        >>> experiment = sw.Experiment(sw.models.logistic())
        >>> experiment.update(t_end=5, paths=3)
        >>> experiment.run["x"].shape
        (3, 501)
        """
        self.apply(lambda _: changes)

    @short_traceback
    def reset(self, scenario: str | None = None) -> None:
        """Return to the starting values, or start again from one of the model's scenarios.

        Parameters
        ----------
        scenario : str, optional
            The name of a scenario. Later resets return to it.

        Examples
        --------
        >>> import sdewidgets as sw
        >>> experiment = sw.Experiment(sw.models.logistic(), t_end=10)
        >>> experiment.set(seed=7)
        >>> experiment.reset()
        >>> experiment.seed
        0
        """

        def edit(_: Setup) -> Setup:
            if scenario is None:
                return self.baseline
            model = self.baseline.model.with_scenario(scenario)
            own = {"t_end": model.t_end, "dt": model.dt, "schedule": None}
            if (census := self.baseline.census) is not None:
                model = starting_at_census(model, census)
                own["t_end"] = self.baseline.settings.t_end
            return self.baseline.changed({"model": model, **own})

        self._store.change(edit, is_baseline=True)

    def pin(self) -> None:
        """Keep the current run as `pinned`, to be drawn behind later runs."""
        on_screen = self.outcome if self._store.from_control else None
        self._store.pin(on_screen.run if on_screen else self.run)

    def unpin(self) -> None:
        """Discard the pinned run."""
        self._store.pin(None)

    def code(self) -> str:
        """Write Python source that reproduces the run.

        Returns
        -------
        str
            A script that defines ``model`` and ``run``. With a census it also defines ``census``,
            and ``observed``: the census and its observation error, as keyword arguments for
            `log_likelihood` and `fit`.

        Examples
        --------
        >>> import sdewidgets as sw
        >>> print(sw.Experiment(sw.models.logistic(), t_end=10, seed=4).code())
        import sdewidgets as sw
        <BLANKLINE>
        model = sw.models.logistic(...)
        run = sw.simulate(model, t_end=10.0, dt=0.01, paths=100, seed=4)
        <BLANKLINE>
        """
        return as_code(self.setup)

    def to_dict(self) -> dict[str, Any]:
        """Describe the experiment as plain data.

        Returns
        -------
        dict
            The model, the settings and any census, ready for JSON.

        Examples
        --------
        >>> import sdewidgets as sw
        >>> sw.Experiment(sw.models.logistic(), seed=4).to_dict()["settings"]["seed"]
        4
        """
        return write_setup(self.setup)

    @classmethod
    @short_traceback
    def from_dict(cls, data: Mapping[str, Any]) -> Experiment:
        """Make an experiment from plain data.

        Parameters
        ----------
        data : mapping
            What `to_dict` returned, or the content of a saved experiment.

        Returns
        -------
        Experiment
            A new experiment, with no views.

        Examples
        --------
        >>> import sdewidgets as sw
        >>> data = sw.Experiment(sw.models.logistic(), seed=4).to_dict()
        >>> sw.Experiment.from_dict(data).seed
        4
        """
        arguments = read_setup(data)
        experiment = cls(**arguments)
        # The saved initial values may differ from the first row of the census.
        setup = experiment.setup.changed({"model": arguments["model"]})
        experiment.__setstate__({"setup": setup, "baseline": setup})
        return experiment

    @short_traceback
    def save(self, path: str | PathLike[str]) -> None:
        """Write the model, seed, settings, schedule and census to a file that `load` reads.

        Parameters
        ----------
        path : str or path-like
            The JSON file to write.

        Examples
        --------
        >>> import sdewidgets as sw
        >>> sw.Experiment(sw.models.logistic(), seed=4).save("experiment.json")
        >>> sw.load("experiment.json").seed
        4
        """
        version = self.model.file_format if self.census is None else 2
        write_document(path, "experiment", self.to_dict(), version)

    def wait(self) -> None:
        """Wait until the views have drawn the run and finished their background estimates.

        Interrupting the wait also stops that work.
        """
        wait_for(self._store, lambda: any(each.estimating for each in self._store.subscribers))

    def close(self) -> None:
        """Close every view and stop all background work."""
        for subscription in self._store.subscribers:
            subscription.close_owner()

    # For views

    @property
    def setup(self) -> Setup:
        """The current model and settings, which may not have been simulated yet.

        :meta private:
        """
        return self._store.setup

    @property
    def baseline(self) -> Setup:
        """The setup that `reset` returns to, and that scale factors are relative to.

        :meta private:
        """
        return self._store.baseline

    @property
    def outcome(self) -> Outcome | None:
        """The last finished simulation. Unlike `run`, it never blocks.

        :meta private:
        """
        return self._store.outcome

    @property
    def first_outcome(self) -> Outcome | None:
        """The baseline's simulation, or the first simulation if the baseline has had none.

        :meta private:
        """
        return self._store.first_outcome

    @property
    def resets(self) -> int:
        """How often `reset` has been called.

        :meta private:
        """
        return self._store.resets

    @property
    def up_to_date(self) -> bool:
        """Whether `outcome` is that of `setup`.

        :meta private:
        """
        return self._store.up_to_date

    def apply(self, changes: Callable[[Setup], Mapping[str, Any]]) -> None:
        """`update` with ``changes(setup)``, as an atomic read-modify-write.

        Every control's change comes through here, so this is where counts are kept whole.

        :meta private:
        """

        def edit(old: Setup) -> Setup:
            new = old.changed(changes(old))
            if not self.simulates:
                _check_ranges(old.model, new.model)
            return dataclasses.replace(new, model=with_whole_counts(new.model, old.model))

        self._store.change(edit)

    def subscribe(
        self,
        redraw: Callable[[], None],
        follows: Iterable[str] = ("run",),
        *,
        debounced: bool = False,
        close: Callable[[], None] | None = None,
    ) -> Subscription:
        """Have `redraw` called after changes, for as long as the `Subscription` is kept.

        :meta private:
        """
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
        self._notified = self._current_values()

    def _current_values(self) -> dict[str, Any]:
        setup, outcome = self.setup, self.outcome
        fields = {name: setup.get(name) for name in FIELDS}
        run = outcome.run if outcome else None
        return {"run": run, "pinned": self.pinned, "status": self.status, **fields}

    def _announce_changes(self) -> None:
        """Each trait is read again, since an observer of the previous one may have changed it."""
        for name in self._notified:
            old, new = self._notified[name], self._current_values()[name]
            if old is not new and old != new:
                self._notified[name] = new
                self.notify_change(Bunch(name=name, old=old, new=new, owner=self, type="change"))


class Sliders(Experiment):
    """Parameters and a seed without equations, for a sketch. Nothing is compiled or simulated.

    :meta private:
    """

    simulates = False

    @classmethod
    def of(cls, parameters: Mapping[str, Any], title: str = "Sketch") -> Sliders:
        # A model must have a state.
        return cls(Model(title, {"unused_state": Variable(0)}, parameters=parameters))


def _check_ranges(old: Model, new: Model) -> None:
    """Without equations, only its range keeps a value from asking for too much time or memory."""
    for name in changed_parameters(old, new):
        low, high = new.parameters[name].range or (-math.inf, math.inf)
        for value in new.values[name]:
            if not low <= value <= high:
                raise ValueError(f"Keep {name} between {low:g} and {high:g}, not {value:g}.")
