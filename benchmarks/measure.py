"""What the benchmarks share: timing in turns, and rows of a table."""

import os
import time
from contextlib import contextmanager

QUICK = bool(os.environ.get("BENCHMARK_QUICK"))  # fewer rounds in the browser
STEPS, PATHS, DT = 20_000, 256, 0.01
PAPERS = (
    "refuge_habitat",
    "mutualistic_prey",
    "allee_food_chain",
    "grassland_competition",
    "delay_food_chain",
)


def best_times(jobs, rounds=7, clock=time.perf_counter):
    """Each job's least time in seconds. They take turns, so all meet the same machine."""
    times = {name: [] for name in jobs}
    for _ in range(1 + rounds):
        for name, job in jobs.items():
            start = clock()
            job()
            times[name].append(clock() - start)
    return {name: min(taken[1:]) for name, taken in times.items()}  # the first may compile


def use_one_cpu():
    """Hold libraries with thread pools of their own to one CPU, where the system allows."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


@contextmanager
def on_one_cpu():
    """Hold this process, and all that it starts meanwhile, to one CPU. Needs Linux."""
    before = os.sched_getaffinity(0)
    use_one_cpu()
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def heading(title, *columns):
    print(f"\n### {title}\n")
    row(*columns)
    print("|" + "---|" * len(columns))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def ratio_text(value):
    return f"{value:,.{1 if value >= 3 else 2}f}×"
