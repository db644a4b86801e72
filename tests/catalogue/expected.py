"""Results of a separate plain implementation, and what the catalogue's tests share."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import sdewidgets as sw

_FILE = json.loads(Path(__file__).with_suffix(".json").read_text(encoding="utf-8"))
EXPECTED = _FILE["models"]
T_END, AFTER, DT = (_FILE["settings"][key] for key in ("t_end", "after", "dt"))
PAPERS = list(EXPECTED)

# Some 250 figures are compared. At four standard errors, one in sixty seeds would fail by chance.
SIGMAS = 4

each_paper = pytest.mark.parametrize("name", PAPERS)
each_scenario = pytest.mark.parametrize(
    ("name", "scenario"), [(name, scenario) for name in PAPERS for scenario in EXPECTED[name]]
)


def build(name, scenario=None):
    return sw.models.CATALOGUE[name](scenario)


def simulate_long(model, paths=64, **options):
    """Simulate as the separate implementation did. The second saved time is AFTER."""
    saves = round(T_END / AFTER) + 1
    return sw.simulate(model, T_END, dt=DT, paths=paths, seed=1, saves=saves, **options)


@cache
def long_run(name, scenario):
    return simulate_long(build(name, scenario))


def log_slope(run, species):
    """Return each path's slope of the logarithm, from the second saved time to the last."""
    logs = run.log(species)
    return (logs[:, -1] - logs[:, 1]) / (run.t[-1] - run.t[1])


def estimate(samples):
    """Return the mean over paths and its standard error."""
    return np.mean(samples), np.std(samples, ddof=1) / np.sqrt(len(samples))


def assert_agrees(ours, theirs, rounding=0.0, what=""):
    """Check two (mean, standard error) pairs. `rounding` is the precision `theirs` was kept to."""
    allowed = SIGMAS * np.hypot(ours[1], theirs[1]) + rounding
    assert abs(ours[0] - theirs[0]) <= allowed, f"{what}: {ours} against {theirs}"
