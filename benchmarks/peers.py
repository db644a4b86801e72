"""Throughput on one thread against every peer, on `refuge_habitat` in one regime."""

import sys
from functools import partial

import numpy as np

import sdewidgets as sw
from benchmarks import library_peers
from benchmarks.measure import DT, PATHS, STEPS, best_times, heading, ratio_text, row, use_one_cpu
from benchmarks.scalar_loops import scalar_loop


def ours(model, paths, steps, dt, threads=1):
    run = sw.simulate(model, steps * dt, dt=dt, paths=paths, saves=2, threads=threads)
    return run.time_average(model.species[0])


def compare(model, contenders, paths=None):
    """Nanoseconds a path-step for each, having checked that it finds the mean that we do."""
    paths = dict.fromkeys(contenders, PATHS) | (paths or {})
    jobs = {name: partial(run, model, paths[name], STEPS, DT) for name, run in contenders.items()}
    means = {name: job() for name, job in jobs.items()}
    own = means["sdewidgets"]
    for name, sample in means.items():
        stderr = own.std() * np.sqrt(1 / len(own) + 1 / len(sample))
        if not abs(sample.mean() - own.mean()) < 4 * stderr:
            sys.exit(f"{name} finds {sample.mean()}, and sdewidgets {own.mean()} ± {stderr}.")
    times = best_times(jobs, rounds=9)
    return {name: (1e9 * times[name] / paths[name] / STEPS, means[name].mean()) for name in jobs}


def main():
    use_one_cpu()
    contenders = {
        "sdewidgets": ours,
        "numba loop, tuned": scalar_loop("refuge_habitat", "tuned"),
        "numba loop, usual": scalar_loop("refuge_habitat", "usual"),
        "NumPy": library_peers.with_numpy,
        "diffrax": library_peers.with_diffrax,
        "sdeint": library_peers.with_sdeint,
    }
    # sdeint takes one path at a time, so a few show its rate.
    results = compare(sw.models.refuge_habitat().in_regime(0), contenders, {"sdeint": 4})
    own = results["sdewidgets"][0]
    heading("Peers", "", "ns a path-step", "Mean of x", "sdewidgets is quicker by")
    for name, (cost, mean) in results.items():
        ratio = "" if name == "sdewidgets" else ratio_text(cost / own)
        row(name, f"{cost:,.1f}", f"{mean:.3f}", ratio)


if __name__ == "__main__":
    main()
