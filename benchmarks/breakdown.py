"""Where a step's time goes, found by leaving parts out."""

import re
from functools import partial

import sdewidgets as sw
from benchmarks.measure import DT, PAPERS, PATHS, STEPS, best_times, heading, row, use_one_cpu
from sdewidgets.engine import Settings, cache
from sdewidgets.engine.codegen import plan
from sdewidgets.engine.launch import launch
from sdewidgets.engine.record import job_fields


def without_functions(model):
    """The kernel with a constant for each elementary function: wrong, but otherwise the same."""
    source = plan(model.equations, "log-euler").source
    return cache.load(
        re.sub(
            r"= (?:exp|sin|cos)\((.*)\)", r"= lesser(splat(0.5), absolute(\1) + splat(0.5))", source
        )
    )


def main():
    use_one_cpu()
    heading(
        "Where the time goes, in ns a path-step",
        *(
            "",
            "Random numbers",
            "exp, sin, cos",
            "Other arithmetic",
            "Delays",
            "Switches and jumps",
        ),
    )
    settings = Settings(STEPS * DT, DT, PATHS, saves=2)
    for name in PAPERS:
        model = sw.models.CATALOGUE[name]()
        whole = job_fields(model, settings, settings.save_steps(), None, frozenset())
        steady = whole | {"has_events": 0}
        present = steady | {"filters": 0}
        plain = present | {"kernel": without_functions(model).address}
        jobs = [present | {"kernel": 0}, plain, present, steady, whole]
        times = best_times({i: partial(launch, job) for i, job in enumerate(jobs)})
        noise, plain, present, steady, whole = (1e9 * t / PATHS / STEPS for t in times.values())
        delays = f"{steady - present:.1f}" if model.delays else ""
        events = f"{whole - steady:.1f}" if model.switching else ""
        row(
            f"`{name}`",
            f"{noise:.1f}",
            f"{present - plain:.1f}",
            f"{plain - noise:.1f}",
            delays,
            events,
        )


if __name__ == "__main__":
    main()
