"""Models of events alone, on one thread, against rebop's form of Gillespie's method."""

import sys
import time
from functools import partial
from typing import NamedTuple

import numpy as np
import rebop

import sdewidgets as sw
from benchmarks.measure import PATHS, best_times, heading, ratio_text, row, use_one_cpu

SAVES = 101


class Reaction(NamedTuple):
    """Its rate is the constant times each reactant."""

    constant: float
    reactants: str
    products: str


class System(NamedTuple):
    start: dict
    reactions: list
    t_end: float


SYSTEMS = {
    "Births and deaths": System({"N": 100}, [Reaction(100, "", "N"), Reaction(1, "N", "")], 200),
    "SIRS": System(
        {"I": 100, "S": 400, "R": 500},
        [Reaction(0.003, "SI", "II"), Reaction(1, "I", "R"), Reaction(0.3, "R", "S")],
        100,
    ),
}


def typed_rate(reaction):
    return " * ".join([str(reaction.constant), *reaction.reactants])


def as_model(system):
    events = {}
    for index, reaction in enumerate(system.reactions):
        change = {n: reaction.products.count(n) - reaction.reactants.count(n) for n in system.start}
        change = {name: amount for name, amount in change.items() if amount}
        events[f"event{index}"] = sw.Event(change, rate=typed_rate(reaction))
    states = {name: sw.Compartment(0, initial=start) for name, start in system.start.items()}
    return sw.Model("Events", states, events=events)


def ours(system, paths=PATHS):
    """A function that gives the first state, as paths × saves."""
    model = as_model(system)
    simulate = partial(sw.simulate, model, system.t_end, paths=paths, saves=SAVES, threads=1)
    return lambda: simulate()[next(iter(system.start))]


def with_rebop(system, typed):
    solver = rebop.Gillespie()
    for reaction in system.reactions:
        rate = typed_rate(reaction) if typed else reaction.constant
        solver.add_reaction(rate, list(reaction.reactants), list(reaction.products))
    inner, first = solver.gillespie, next(iter(system.start))
    inner.set_init(system.start)
    # The public `run` would add the time to build an xarray dataset for each path.
    run = partial(inner.run, system.t_end, SAVES - 1, params={}, sparse=None, var_names=None)
    return lambda: np.array([run(seed=seed)[1][first] for seed in range(PATHS)])


def events_a_path(system):
    run = sw.simulate(as_model(system), system.t_end, paths=8)
    return np.mean([sum(run.events(path).counts.values()) for path in range(8)])


def check_means(jobs):
    means = {name: job()[:, SAVES // 2 :].mean(axis=1) for name, job in jobs.items()}
    own = means["sdewidgets"]
    for name, sample in means.items():
        stderr = own.std() * np.sqrt(1 / len(own) + 1 / len(sample))
        if not abs(sample.mean() - own.mean()) < 4 * stderr:
            sys.exit(f"{name} finds {sample.mean()}, and sdewidgets {own.mean()} ± {stderr}.")


def main():
    use_one_cpu()
    peers = "Against rebop's mass action", "Against its typed rates"
    heading("Events alone", "", "ns an event", *peers, "One path, against mass action")
    for name, system in SYSTEMS.items():
        jobs = {
            "sdewidgets": ours(system),
            "mass action": with_rebop(system, typed=False),
            "typed rates": with_rebop(system, typed=True),
            "one path": ours(system, paths=1),
        }
        check_means(jobs)
        own, mass_action, typed, alone = best_times(jobs, clock=time.process_time).values()
        ratios = mass_action / own, typed / own, mass_action / PATHS / alone
        row(name, f"{1e9 * own / PATHS / events_a_path(system):.1f}", *map(ratio_text, ratios))


if __name__ == "__main__":
    main()
