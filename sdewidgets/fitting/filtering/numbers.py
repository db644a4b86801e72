"""Many sets of a model's numbers, which the filter takes side by side."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sdewidgets.engine.layout import Array
from sdewidgets.model import Model
from sdewidgets.model.chain import long_run_distribution
from sdewidgets.model.text.evaluate import evaluate


@dataclass(frozen=True)
class Numbers:
    """Each array has a row for each set."""

    values: Mapping[str, Array]  # each parameter by regime
    generators: Array
    starts: Array  # of each state
    sizes: Array  # of each state's lognormal error

    @classmethod
    def of(
        cls,
        model: Model,
        sizes: Array,
        values: Mapping[str, Array] | None = None,
        starts: Mapping[str, Array] | None = None,
        speed: Any = 1.0,
    ) -> Numbers:
        """The model's own, but for these parameters and starts, and a factor on its switching."""
        sets, regimes = len(sizes), len(model.regimes)
        own = {name: np.broadcast_to(v, (sets, regimes)) for name, v in model.values.items()}
        values, starts = {**own, **(values or {})}, starts or {}
        generators = np.zeros((sets, regimes, regimes))
        for i, row in enumerate(model.switching_rates):
            here = {name: by_regime[:, i] for name, by_regime in values.items()}
            for j, rate in enumerate(row):
                generators[:, i, j] = speed * evaluate(rate, here) if i != j else 0
            generators[:, i, i] = -generators[:, i].sum(axis=1)
        first = {name: by_regime[:, 0] for name, by_regime in values.items()}
        table = np.empty((sets, len(model.states)))
        for i, name in enumerate(model.states):
            table[:, i] = starts[name] if name in starts else model.equations.history(name, first, 0)
        return cls(values, generators, table, sizes)

    def __len__(self) -> int:
        return len(self.sizes)

    def __getitem__(self, sets: Any) -> Numbers:
        values = {name: by_set[sets] for name, by_set in self.values.items()}
        return Numbers(values, self.generators[sets], self.starts[sets], self.sizes[sets])

    def first_chances(self) -> Array:
        """Each chain's long-run distribution, or NaN if it has a rate that is none."""
        sets, regimes, _ = self.generators.shape
        if regimes == 1:
            return np.ones((sets, 1))
        distinct, place = np.unique(self.generators.reshape(sets, -1), axis=0, return_inverse=True)
        chances = np.full((len(distinct), regimes), np.nan)
        for i, rates in enumerate(distinct.reshape(-1, regimes, regimes)):
            if np.isfinite(rates).all() and (rates - np.diag(np.diag(rates)) >= 0).all():
                chances[i] = long_run_distribution(rates)
        return chances[place.ravel()]
