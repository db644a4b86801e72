"""The five models as hand-written scalar numba loops, one path after another.

Each steps the logarithms, has its constants worked out beforehand, is compiled with fastmath,
and returns each path's time average of its first species. Events are timed exactly but take
effect at the next step, which is cheaper than cutting the step as sdewidgets does.

Each comes in two styles. The *usual* one calls ``np.random.standard_normal`` and ``**``. The
*tuned* one draws from a ziggurat `Generator` and takes a power as ``exp(θ log x)``.
"""

from functools import cache
from math import cos, exp, log, sin, sqrt
from types import SimpleNamespace

import numba
import numpy as np

jit = numba.njit(fastmath=True, error_model="numpy")


@jit
def holding(rng, rate):
    return rng.standard_exponential() / rate if rate > 0 else 1e300


@jit
def switch(rng, q, regime, at):
    """The next regime, and when it ends."""
    target = rng.random() * -q[regime, regime]
    for other in range(len(q)):
        if other != regime:
            target -= q[regime, other]
            if target <= 0:
                break
    return other, at + holding(rng, -q[other, other])


@cache
def loops(style):
    if style == "tuned":
        normal = jit(lambda rng: rng.standard_normal())
        power = jit(lambda x, log_x, theta: exp(theta * log_x))
    else:
        normal = jit(lambda rng: np.random.standard_normal())
        power = jit(lambda x, log_x, theta: x**theta)

    @jit
    def refuge_habitat(rng, table, q, start, steps, dt):
        u, v, w = np.log(start)
        regime, ends, total = 0, holding(rng, -q[0, 0]), 0.0
        for n in range(steps):
            while ends <= n * dt:
                regime, ends = switch(rng, q, regime, ends)
            p = table[regime]
            x, y, z = exp(u), exp(v), exp(w)
            hidden, ratio = 1 / (1 + p.a * x), 1 / (y + p.rho * z)
            u += (p.r1 - p.k1 * power(x, u, p.theta1) - p.b1 * z * hidden) * dt + p.s1 * normal(rng)
            v += (p.r2 - p.k2 * power(y, v, p.theta2) - p.b2 * z * ratio) * dt + p.s2 * normal(rng)
            w += (p.r3 + p.c1 * x * hidden + p.c2 * y * ratio - p.k3 * z) * dt + p.s3 * normal(rng)
            total += x
        return total / steps

    @jit
    def mutualistic_prey(rng, table, q, start, steps, dt):
        u, v, w = np.log(start)
        regime, ends, total = 0, holding(rng, -q[0, 0]), 0.0
        for n in range(steps):
            while ends <= n * dt:
                regime, ends = switch(rng, q, regime, ends)
            p = table[regime]
            x, y, z, shock = exp(u), exp(v), exp(w), normal(rng)
            on_x, on_y = x / (x * x + p.f1 * z * z), y / (y * y + p.f2 * z * z)
            u += (p.a1 + p.b1 * y / (p.k1 + y) - p.c1 * x - p.e1 * z * on_x) * dt + p.s1 * shock
            v += (p.a2 + p.b2 * x / (p.k2 + x) - p.c2 * y - p.e2 * z * on_y) * dt + p.s2 * shock
            w += (p.e3 * x * on_x + p.e4 * y * on_y - p.a3 - p.c3 * z) * dt + p.s3 * shock
            total += x
        return total / steps

    @jit
    def allee_food_chain(rng, table, q, start, steps, dt):
        u, v, w = np.log(start[:3])
        g1, g2, g3 = start[3:]
        p, total = table[0], 0.0
        for _ in range(steps):
            x, y, z = exp(u), exp(v), exp(w)
            exposed = 1 - p.delta * y
            grazing, hunting = p.m1 * exposed / (1 + p.a1 * x * exposed), p.m2 / (1 + p.a2 * y)
            u += (g1 * (1 - x / p.K) - y * grazing) * dt
            v += (p.c1 * x * grazing - exp(g2) - z * hunting) * dt
            w += (p.c2 * y * hunting * z / (z + p.h) - exp(g3)) * dt
            g1 += (p.g1bar - g1) * p.pull1 + p.s1 * normal(rng)
            g2 += (p.g2bar - g2) * p.pull2 + p.s2 * normal(rng)
            g3 += (p.g3bar - g3) * p.pull3 + p.s3 * normal(rng)
            total += x
        return total / steps

    @jit
    def grassland_competition(rng, table, q, start, steps, dt):
        u, v, r1, r2 = log(start[0]), log(start[1]), start[2], start[3]
        regime, ends, jumps, total = 0, holding(rng, -q[0, 0]), holding(rng, table[0].nu), 0.0
        for n in range(steps):
            t = n * dt
            while ends <= t:
                regime, ends = switch(rng, q, regime, ends)
            p = table[regime]
            while jumps <= t:
                u, v, jumps = u + p.jump1, v + p.jump2, jumps + holding(rng, p.nu)
            x, y, s, c = exp(u), exp(v), sin(t), cos(t)
            u += (r1 - (p.a11 + p.b11 * s) * power(x, u, p.theta1) - p.a12 * s * s * y) * dt
            v += (r2 - p.a21 * c * c * x - p.a22 * (1 - p.b22 * c) * power(y, v, p.theta2)) * dt
            r1 += (p.r1bar - r1) * p.pull1 + p.s1 * normal(rng)
            r2 += (p.r2bar - r2) * p.pull2 + p.s2 * normal(rng)
            total += x
        return total / steps

    @jit
    def delay_food_chain(rng, table, q, start, steps, dt):
        size = int(table[0].tau / dt) + 1
        ago = dt * np.arange(size)
        weights = np.exp(-ago)
        weights *= (1 - exp(-table[0].tau)) / weights.sum()
        # Each value is stored twice, so that the window is one stretch and its sum vectorises.
        past = np.outer(start, np.exp(-np.concatenate((ago, ago))))
        u, v, w = np.log(start)
        regime, ends, jumps, total = 0, holding(rng, -q[0, 0]), holding(rng, table[0].nu), 0.0
        head = 0
        for n in range(steps):
            while ends <= n * dt:
                regime, ends = switch(rng, q, regime, ends)
            p = table[regime]
            while jumps <= n * dt:
                u, v, w, jumps = u + p.jump1, v + p.jump2, w + p.jump3, jumps + holding(rng, p.nu)
            x, y, z = exp(u), exp(v), exp(w)
            for place in (head, head + size):
                past[0, place], past[1, place], past[2, place] = x, y, z
            mx = my = mz = 0.0
            for k in range(size):
                place = numba.uint64(head + k)
                mx += weights[k] * past[0, place]
                my += weights[k] * past[1, place]
                mz += weights[k] * past[2, place]
            head = head - 1 if head else size - 1
            u += (p.r1 - p.a11 * x - p.mu11 * mx - p.a12 * y - p.mu12 * my) * dt + p.s1 * normal(
                rng
            )
            gain = p.a21 * x + p.mu21 * mx - p.a22 * y - p.mu22 * my - p.a23 * z - p.mu23 * mz
            v += (gain - p.r2) * dt + p.s2 * normal(rng)
            w += (p.a32 * y + p.mu32 * my - p.a33 * z - p.mu33 * mz - p.r3) * dt + p.s3 * normal(
                rng
            )
            total += x
        return total / steps

    return {name: value for name, value in locals().items() if name not in ("normal", "power")}


def constants(name, model, dt):
    """One record a regime, with all that can be worked out before the loop."""
    p = SimpleNamespace(**{key: value.copy() for key, value in model.values.items()})
    for i in "123":
        sigma, beta, gamma = (getattr(p, stem + i, None) for stem in ("sigma", "beta", "gamma"))
        if gamma is not None:
            setattr(p, "jump" + i, np.log1p(gamma))
        if beta is not None:
            setattr(p, "pull" + i, -np.expm1(-beta * dt))
            setattr(p, "s" + i, sigma * np.sqrt(-np.expm1(-2 * beta * dt) / (2 * beta)))
        elif sigma is not None:
            setattr(p, "s" + i, sigma * sqrt(dt))
    if name == "refuge_habitat":
        p.r1, p.r2 = p.r1 - p.sigma1**2 / 2, p.r2 - p.v - p.sigma2**2 / 2
        p.r3 = p.r3 - p.d - p.sigma3**2 / 2
        p.a, p.b1, p.c1 = (value * (1 - p.f) for value in (p.a, p.b1, p.c1))
        p.b2, p.c2 = (value * np.exp(-p.v * p.m) for value in (p.b2, p.c2))
    if name == "mutualistic_prey":
        p.a1, p.a2, p.a3 = p.a1 - p.sigma1**2 / 2, p.a2 - p.sigma2**2 / 2, p.a3 + p.sigma3**2 / 2
    if name == "delay_food_chain":
        p.r1 -= p.sigma1**2 / 2 + p.nu * p.gamma1
        p.r2 += p.sigma2**2 / 2 + p.nu * p.gamma2
        p.r3 += p.sigma3**2 / 2 + p.nu * p.gamma3
    return np.rec.fromarrays(list(vars(p).values()), names=list(vars(p)))


def scalar_loop(name, style):
    """A function of (model, paths, steps, dt) that returns each path's time average."""

    def simulate(model, paths, steps, dt):
        rng, start = np.random.default_rng(0), np.array(list(model.start.values()))
        arguments = constants(name, model, dt), np.array(model.generator), start, steps, dt
        return np.array([loops(style)[name](rng, *arguments) for _ in range(paths)])

    return simulate
