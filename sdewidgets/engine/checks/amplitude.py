"""Find errors that are slight in every step and yet add up, since nothing damps them.

An Euler step feeds a cycle, and starves the growth of what is not stepped as a logarithm. How much
is told by the eigenvalues of the drift's Jacobian, averaged over the run.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sdewidgets.engine import layout as at
from sdewidgets.engine.layout import Array
from sdewidgets.engine.record import Record
from sdewidgets.model.text.evaluate import evaluate

from .faults import StepFault
from .reruns import SAVES, rerun

_MOST_CHANGE = 0.25  # in the logarithm of an amplitude
_FEW_POINTS, _MANY_POINTS = 64, 2048


def amplitude_faults(record: Record) -> Iterator[StepFault]:
    """A quick look at a few points, and a careful one only if that comes near a fault."""
    names = tuple(name for name in record.plan.checked if record.summary(name, at.MOVES).any())
    # With a delay, the Jacobian says nothing of the damping. One logarithm cannot cycle.
    if record.model.delays or (len(names) < 2 and all(map(record.in_logs, names))):
        return
    if _worst_mode(record, names, _FEW_POINTS)[1] > 0.2:
        if len(record.t) < min(SAVES, record.save_steps[-1]):
            record = rerun(record, record.settings.dt, record.first_path, record.t[-1], SAVES)
        state, severity = _worst_mode(record, names, _MANY_POINTS)
        yield StepFault(state, "amplitude", float(record.t[-1]), record.first_path, severity)


def _worst_mode(record: Record, names: tuple[str, ...], count: int) -> tuple[str, float]:
    with np.errstate(all="ignore"):
        jacobians = _jacobians(record, names, count)
        jacobians = jacobians[np.isfinite(jacobians).all(axis=(1, 2))]
        if not len(jacobians) or not np.isfinite(mean := jacobians.mean(axis=0)).all():
            return names[0], 0.0
        rates, dt, t_end = np.linalg.eigvals(mean), record.dt, record.settings.t_end
        invented = np.abs(np.log(np.abs(1 + rates * dt)) / dt - rates.real)
        # Where the drift is not linear, something else limits the growth that a mean suggests.
        grows = rates.real > 0
        grows &= grows.any() and (jacobians.std(axis=0) <= 0.01 * np.abs(mean)).all()
        lasts = np.where(grows, t_end, np.minimum(t_end, 1 / np.abs(rates.real)))
        changes = np.where(grows | (np.abs(rates.imag) > np.abs(rates.real)), invented * lasts, 0)
    changes = np.fmax(changes, 0)
    worst, state = changes.argmax(), names[0]
    if changes[worst] > _MOST_CHANGE:
        # A state's share in a mode, as left times right eigenvector, has no units.
        left, right = (
            vectors[:, np.abs(found - rates[worst]).argmin()]
            for found, vectors in map(np.linalg.eig, (mean.T, mean))
        )
        shares = np.abs(left * right)
        state = names[int(np.argmax(shares >= 0.9 * shares.max()))]
    return state, float(changes[worst] / _MOST_CHANGE)


def _jacobians(record: Record, names: tuple[str, ...], count: int) -> Array:
    """By differences in what is stepped, at saved points that fall at no one phase of a cycle."""
    model, steps = record.model, record.plan.steps
    columns = (np.arange(count) * 0.6180339887 % 1 * len(record.t)).astype(np.int64)
    paths, places = np.arange(count) % record.settings.paths, [*map(list(steps).index, names)]
    points = record.saved[:, at.STEPPED, columns, paths]
    # Variant 0 is the point itself, and each further one has a state nudged.
    variants = np.repeat(points[:, None], 1 + len(names), axis=1)
    nudges = np.full((len(names), count), 1e-6)
    for index, (name, place) in enumerate(zip(names, places, strict=True)):
        if not steps[name].in_logs:
            size = np.abs(points[place])
            nudges[index] *= size + np.sort(size)[count // 4]
        variants[place, 1 + index] += nudges[index]
    values = record.points(model.parameters, paths, columns)
    for (name, step), stepped in zip(steps.items(), variants, strict=True):
        values[name] = np.exp(stepped) if step.in_logs else stepped
    rates = np.empty((len(names), 1 + len(names), count))
    for index, name in enumerate(names):
        rates[index] = evaluate(steps[name].rate, values)
    return ((rates[:, 1:] - rates[:, :1]) / nudges).transpose(2, 0, 1)
