"""Threads, a lone path, and ten times the work."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numba

import sdewidgets as sw
from benchmarks.measure import DT, PATHS, STEPS, best_times, heading, ratio_text, row
from benchmarks.peers import ours
from benchmarks.scalar_loops import scalar_loop


def ratio(job, other, rounds=15):
    times = best_times({"job": job, "other": other}, rounds)
    return times["job"] / times["other"]


def peak_bytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


@numba.njit(nogil=True, fastmath=True)
def arithmetic(count):
    """Work that shares nothing, and keeps a core's multipliers busy."""
    total = 0.0
    for i in range(count):
        x = i * 1e-9
        total += ((((x * 0.5 + 0.25) * x + 0.125) * x + 0.75) * x + 1.5) * x
    return total


def main():
    model = sw.models.refuge_habitat().in_regime(0)
    usual = partial(ours, model, PATHS, STEPS, DT)
    longer = partial(ours, model, PATHS, 10 * STEPS, DT)

    def ten_runs():  # as long as its rival, since a short job more often finds a quiet moment
        for _ in range(10):
            usual()

    heading("Scaling", "", "Ratio")
    row("Two threads against one", ratio_text(ratio(usual, partial(usual, threads=2), 40)))
    with ThreadPoolExecutor(2) as pool:
        halves = [10**8] * 2
        ceiling = ratio(
            lambda: list(map(arithmetic, halves)), lambda: list(pool.map(arithmetic, halves))
        )
    row("The same for bare arithmetic: what this machine's two CPUs allow", ratio_text(ceiling))
    alone = partial(ours, model, 1, STEPS, DT)
    for style in ("tuned", "usual"):
        value = ratio(
            alone, partial(scalar_loop("refuge_habitat", style), model, 1, STEPS, DT), 100
        )
        row(f"One path alone, as a multiple of the {style} loop's time", ratio_text(value))
    row("Ten times the steps: time", ratio_text(10 * ratio(longer, ten_runs, 9)))
    wider = partial(ours, model, 10 * PATHS, STEPS, DT)
    row("Ten times the paths: time", ratio_text(10 * ratio(wider, ten_runs, 9)))
    row("Ten times the steps: memory", ratio_text(peak_bytes(longer) / peak_bytes(usual)))


if __name__ == "__main__":
    main()
