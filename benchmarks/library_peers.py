"""`refuge_habitat` in one regime with NumPy, diffrax and sdeint, all by Euler in the logarithms.

Each takes (model, paths, steps, dt) and returns each path's time average of x.
"""

from functools import cache
from types import SimpleNamespace

import numpy as np

from benchmarks.scalar_loops import constants


def _setting(model, dt):
    record = constants("refuge_habitat", model, dt)[0]
    p = SimpleNamespace(**{name: float(record[name]) for name in record.dtype.names})
    return p, np.log(list(model.start.values())), np.array([p.sigma1, p.sigma2, p.sigma3])


def _rates(xp, p, logs):
    """The drift of the three logarithms, and x."""
    x, y, z = xp.exp(logs[:3])
    hidden, ratio = 1 / (1 + p.a * x), 1 / (y + p.rho * z)
    return (
        p.r1 - p.k1 * xp.exp(p.theta1 * logs[0]) - p.b1 * z * hidden,
        p.r2 - p.k2 * xp.exp(p.theta2 * logs[1]) - p.b2 * z * ratio,
        p.r3 + p.c1 * x * hidden + p.c2 * y * ratio - p.k3 * z,
        x,
    )


def numpy_paths(model, paths, steps, dt):
    """The three species, as steps × 3 × paths, one step at a time."""
    p, start, sigma = _setting(model, dt)
    rng, logs = np.random.default_rng(0), np.tile(start[:, None], paths)
    spread = sigma[:, None] * np.sqrt(dt)
    for _ in range(steps):
        *rates, x = _rates(np, p, logs)
        yield x, logs
        logs += np.array(rates) * dt + spread * rng.standard_normal((3, paths))


def with_numpy(model, paths, steps, dt):
    return sum(x for x, _ in numpy_paths(model, paths, steps, dt)) / steps


def with_sdeint(model, paths, steps, dt):
    import sdeint

    p, start, sigma = _setting(model, dt)
    noise, times, rng = np.diag(sigma), dt * np.arange(steps + 1), np.random.default_rng(0)

    def drift(logs, t):
        return np.array(_rates(np, p, logs)[:3])

    runs = (
        sdeint.itoEuler(drift, lambda *_: noise, start, times, generator=rng) for _ in range(paths)
    )
    return np.array([np.exp(run[:-1, 0]).mean() for run in runs])


def with_diffrax(model, paths, steps, dt):
    return np.asarray(_diffrax_solver(model, paths, steps, dt)())


@cache
def _diffrax_solver(model, paths, steps, dt):
    import diffrax
    import jax
    import lineax

    jax.config.update("jax_enable_x64", True)
    xp = jax.numpy
    p, start, sigma = _setting(model, dt)

    def one_path(key):
        # The fourth state integrates x. The unsafe path is diffrax's quickest, for fixed steps.
        noise = lineax.DiagonalLinearOperator(xp.append(sigma, 0))
        terms = diffrax.MultiTerm(
            diffrax.ODETerm(lambda t, logs, _: xp.stack(_rates(xp, p, logs))),
            diffrax.ControlTerm(lambda *_: noise, diffrax.UnsafeBrownianPath((4,), key)),
        )
        solution = diffrax.diffeqsolve(
            *(terms, diffrax.Euler(), 0, steps * dt, dt, xp.append(start, 0)),
            max_steps=steps + 1,
            adjoint=diffrax.ForwardMode(),
        )
        return solution.ys[-1, 3] / (steps * dt)

    solve, keys = jax.jit(jax.vmap(one_path)), jax.random.split(jax.random.key(0), paths)
    return lambda: solve(keys)
