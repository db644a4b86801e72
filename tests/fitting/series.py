"""Models and simulated censuses that the tests of fitting share. Few shapes, so few kernels."""

import numpy as np

import sdewidgets as sw


def growth(r=0.03, sigma=0.15, initial=100, **others):
    states = {"x": sw.Species("r", "sigma", initial=initial)}
    return sw.Model("Growth", states, {"r": r, "sigma": sigma}, **others)


def crowded(r=0.8, k=0.004, sigma=0.3, switching=None, **rates):
    states = {"x": sw.Species("r - k*x", "sigma", initial=np.max(r) / k)}
    parameters = {"r": r, "k": k, "sigma": sigma, **rates}
    return sw.Model("Crowded", states, parameters, switching=switching, dt=0.02)


def counted(model, years, error, seed=0, names=None, gaps=()):
    """A yearly census from 1990. `error` is a lognormal's size, or "poisson"."""
    run, random = sw.simulate(model, years, dt=0.004, saves=years + 1, seed=seed), rng(seed)
    counts = {}
    for name in names or model.populations:
        sizes = run[name][0]
        if error == "poisson":
            counts[name] = random.poisson(sizes).astype(float)
        else:
            counts[name] = sizes * np.exp(error * random.standard_normal(len(sizes)))
        counts[name][list(gaps)] = np.nan
    return sw.Census(1990 + np.arange(years + 1), counts, time_label="year")


def as_arguments(error):
    if error == "poisson":
        return {"error": "poisson"}
    return {"error": "lognormal", "error_size": error} if error else {}


def rng(seed=0):
    return np.random.default_rng(seed)
