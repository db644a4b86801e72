"""Who helps and who harms whom: read from the equations, at the states that a run visits."""

from __future__ import annotations

from collections.abc import Set
from typing import NamedTuple

import numpy as np

from sdewidgets.engine import Run
from sdewidgets.engine.layout import Array
from sdewidgets.model import Model
from sdewidgets.model.equations import series_at
from sdewidgets.model.text.calculus import over_marks
from sdewidgets.model.text.draws import over_draws
from sdewidgets.model.text.expr import ZERO, Expr, Num, Sym, call, substitute

from .points import value_of, values_at

_PATHS, _TIMES = 8, 48
_NUDGE = 1e-3
_ROUNDING = 1e-11
_MEANS = {"normal": 0, "uniform": 0.5, "exponential": 1}


class Link(NamedTuple):
    """What `source` does to the growth of `target`, or more of it to its own growth per head."""

    source: str
    target: str
    effect: str  # "helps", "harms", "either", or "noise" if it only changes the target's noise
    #: The mean size of the effect on the target's growth per head.
    strength: float
    helping: float  # the share of the states at which it helps, of those at which it acts


def interactions(run: Run, regime: int | None = None) -> list[Link]:
    """Every link among the states and inputs, in one regime or in any.

    An equation is compared with and without each other population, and at lower and higher values
    of each variable. Jumps and events count by their mean effect, and a delay as its state.
    """
    model, probe, links = run.model, _Probe(run, regime), []
    for target, state in model.equations.states.items():
        change = mean_change(model, target, run.t[-1], run.muted)
        noises = [*state.noise.values(), over_marks((state.jump or ZERO) ** 2)]
        for source in (*model.states, *model.inputs):
            if source == target and target not in model.populations:
                continue
            if link := probe.link(change, source, target):
                links.append(link)
            elif source != target and any(probe.link(f, source, target) for f in noises):
                links.append(Link(source, target, "noise", 0, 0))
    return links


def mean_change(model: Model, name: str, t_end: float, muted: Set[str]) -> Expr:
    """How fast a state changes on average. Events at fixed times are spread over the run."""
    equations = model.equations
    state = equations.states[name]
    total = state.drift
    if state.jump and equations.jump_rate and not equations.compensated and "jumps" not in muted:
        total += equations.jump_rate * over_marks(state.jump)
    if state.kind == "species":
        total = Sym(name) * total
    for event in equations.events:
        if name not in event.change or event.mean_change is not None:
            continue
        typical = {key: d.value(Num(_MEANS[d.distribution])) for key, d in event.draws.items()}
        change = over_draws(event.change[name], event.draws)
        change = change or substitute(event.change[name], typical)
        if event.rate is None:
            total += change * (len(event.times(model.values, t_end)) / t_end)
        elif "jumps" not in muted:
            total += change * call("max", event.rate, ZERO)
    return total


class _Probe:
    """Compares formulas at some of the states that a run visits."""

    def __init__(self, run: Run, regime: int | None) -> None:
        self.model = model = run.model
        self.rows = slice(None) if regime is None else slice(regime, regime + 1)
        saves = np.linspace(0, len(run.t) - 1, _TIMES).round().astype(int)
        point = {name: run[name][:_PATHS, saves].ravel() for name in model.states}
        point["t"] = np.tile(run.t[saves], min(_PATHS, run.settings.paths))
        point |= {name: series_at(series, point["t"]) for name, series in model.inputs.items()}
        sound = np.all([np.abs(values) < 1e100 for values in point.values()], axis=0)
        sound[0] = True
        self.point = {name: values[sound] for name, values in point.items()}

    def link(self, formula: Expr, source: str, target: str) -> Link | None:
        delays = self.model.delays
        names = {source, *(name for name in delays if delays[name].state == source)}
        if names.isdisjoint(formula.symbols):
            return None
        with np.errstate(all="ignore"):
            if source == target:
                before, after, size = self.per_head(formula, source)
                scale = _NUDGE
            else:
                compare = self.presence if source in self.model.populations else self.range
                before, after = compare(formula, source)
                size, scale = np.abs(after), _mean(np.abs(self.point[target])) or 1.0
            rise, limit = after - before, _ROUNDING * (size + _mean(size))
            helps, harms = int((rise > limit).sum()), int((rise < -limit).sum())
        if not helps + harms:
            return None
        effect = "either" if helps and harms else "helps" if helps else "harms"
        return Link(source, target, effect, _mean(np.abs(rise)) / scale, helps / (helps + harms))

    def at(self, formula: Expr, name: str, values: Array) -> Array:
        found = value_of(self.model, formula, values_at(self.model, self.point | {name: values}))
        return np.broadcast_to(found, (len(self.model.regimes), len(values)))[self.rows]

    def presence(self, formula: Expr, name: str) -> tuple[Array, Array]:
        """Without a population, and with it. A slope would mislead where an effect has a peak."""
        values = self.point[name] if self.point[name].max() > 0 else np.ones(len(self.point[name]))
        without = self.at(formula, name, 0 * values)
        if np.isnan(without).any():  # a ratio of two that vanish
            without = np.where(np.isnan(without), self.at(formula, name, 1e-12 * values), without)
        return without, self.at(formula, name, np.maximum(values, 0))

    def range(self, formula: Expr, name: str) -> tuple[Array, Array]:
        """With a variable somewhat lower, and somewhat higher."""
        values = self.point[name]
        step = (values.std() or _NUDGE * (np.abs(values).max() or 1)) / 2
        return self.at(formula, name, values - step), self.at(formula, name, values + step)

    def per_head(self, formula: Expr, name: str) -> tuple[Array, Array, Array]:
        """Growth per head, the same with slightly more, and the size of their terms."""
        now = np.where(self.point[name] > 1e-100, self.point[name], np.nan)
        # An inflow is no effect of a population on itself.
        inflow = np.nan_to_num(self.at(formula, name, 0 * now), posinf=0, neginf=0)
        before, after = (
            (self.at(formula, name, x) - inflow) / x for x in (now, now * (1 + _NUDGE))
        )
        return before, after, np.abs(before) + np.abs(inflow / now)


def _mean(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if known.size else 0.0
