"""Many sets of a model's numbers, which the filter takes side by side."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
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
            table[:, i] = (
                starts[name] if name in starts else model.equations.history(name, first, 0)
            )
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
        chances = np.full((sets, regimes), np.nan)
        rates = self.generators[:, ~np.eye(regimes, dtype=bool)]
        is_plain = ((rates > 0) & (rates < np.inf)).all(axis=1)
        if is_plain.any():  # all at once, for speed
            plain = self.generators[is_plain].swapaxes(1, 2)
            balance = plain / rates[is_plain].max(axis=1)[:, None, None] + 1
            with suppress(np.linalg.LinAlgError):
                found = np.linalg.solve(balance, np.ones((len(plain), regimes, 1)))[..., 0]
                chances[is_plain] = np.maximum(found, 0)
        known: dict[bytes, Array] = {}
        for i in np.flatnonzero(~is_plain & ((rates >= 0) & (rates < np.inf)).all(axis=1)):
            if (key := rates[i].tobytes()) not in known:
                known[key] = long_run_distribution(self.generators[i])
            chances[i] = known[key]
        return chances
