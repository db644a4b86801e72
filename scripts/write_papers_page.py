"""Write docs/reference/papers.md, which compares each paper's published values with ours.

Run ``python scripts/write_papers_page.py`` after changing a catalogue model; it takes a few
minutes. Only the papers' values are typed in here: ours come from
`thresholds`, `simulate` and `invasion_rate`.
"""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import sdewidgets as sw

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference" / "papers.md"
T_END, AFTER, DT, PATHS, SEED = 2000, 400, 0.01, 256, 0


class Printed(NamedTuple):
    """Values as a paper prints them, and how to read the same ones from a report."""

    scenario: str
    what: str
    values: str
    read: Callable[[Any], Sequence[float]]


def value(scenario: str, name: str, printed: str) -> Printed:
    return Printed(scenario, f"`{name}`", printed, lambda report: [report[name].value])


def by_regime(scenario: str, name: str, printed: str) -> Printed:
    return Printed(scenario, f"`{name}` by regime", printed, lambda report: report[name].per_regime)


def bound(scenario: str, species: str, end: str, printed: str, power: str = "") -> Printed:
    what = f"{end} bound on mean {species}{power}"
    return Printed(scenario, what, printed, lambda r: [getattr(r.mean_bounds(species), end)])


def averages(scenario: str, printed: str) -> Printed:
    species = ["x1", "x2", "x3"][: printed.count(",") + 1]
    what = "mean " + ", ".join(species)
    return Printed(scenario, what, printed, lambda r: [r.mean_bounds(x)[0] for x in species])


PRINTED = {
    "refuge_habitat": [
        by_regime("coexistence", "B", "0.09955, 0.113686, 0.127"),
        value("coexistence", "B", "0.1145"),
        by_regime("coexistence", "mu", "-0.213486, 0.179950655, 0.09827"),
        value("coexistence", "mu", "0.01477"),
        value("coexistence", "J12", "0.586"),
        value("coexistence", "J22", "0.235"),
        value("coexistence", "J23", "0.3165"),
        value("coexistence", "J3", "0.801"),
        bound("coexistence", "x", "upper", "4.88", "^0.5"),
        bound("coexistence", "y", "lower", "1.37", "^0.7"),
        bound("coexistence", "y", "upper", "6.33", "^0.6"),
        bound("coexistence", "z", "upper", "5.34"),
        by_regime("x-extinct", "J11", "-0.1, -1.4, 0.495"),
        value("x-extinct", "J11", "-0.177"),
        by_regime("y-extinct", "J21", "-0.2, -1.7, 0.33"),
        value("y-extinct", "J21", "-0.354"),
        by_regime("z-extinct", "J3", "-0.547, -0.217, 0.3026"),
        value("z-extinct", "J3", "-0.1105"),
    ],
    "mutualistic_prey": [
        by_regime("two-regime-permanent", "X", "139/40, -3/2"),
        by_regime("two-regime-permanent", "Y", "163/40, -1"),
        by_regime("two-regime-permanent", "q", "2, -7283/218"),
        value("two-regime-permanent", "q", "43/1308"),
        bound("two-regime-permanent", "x", "lower", "1207/1296"),
        bound("two-regime-permanent", "x", "upper", "2303/720"),
        bound("two-regime-permanent", "y", "lower", "1141/1840"),
        bound("two-regime-permanent", "y", "upper", "2731/1080"),
        bound("two-regime-permanent", "z", "upper", "2887/450"),
        value("two-regime-extinct", "X", "-161/240"),
        value("two-regime-extinct", "Y", "-37/240"),
        by_regime("three-regime-permanent", "X", "-21/200, -81/800, 79/100"),
        by_regime("three-regime-permanent", "Y", "-11/200, -21/200, 69/100"),
        by_regime("three-regime-permanent", "q", "-3983/1055, -2817/800, 659/2325"),
        value("three-regime-permanent", "q", "135/10988"),
        bound("three-regime-permanent", "x", "lower", "256/361"),
        bound("three-regime-permanent", "x", "upper", "877/602"),
        bound("three-regime-permanent", "y", "lower", "614/641"),
        bound("three-regime-permanent", "y", "upper", "1847/580"),
        bound("three-regime-permanent", "z", "upper", "87/20"),
        value("three-regime-extinct", "X", "-53/4000"),
        value("three-regime-extinct", "Y", "-21/2000"),
    ],
    "allee_food_chain": [],  # This paper prints no value of a criterion.
    "grassland_competition": [value("A4", "I1", "-0.21"), value("A4", "I2", "-0.25")],
    "delay_food_chain": [
        value("case-1", "detA", "0.156"),
        value("case-1", "detA3", "0.0866"),
        averages("case-1", "1.5058, 1.0859, 0.5551"),
        value("case-2", "detA3", "-0.0081"),
        value("case-2", "M2", "0.1464"),
        averages("case-2", "0.7877, 0.4880"),
        value("case-3", "Sigma1", "0.0443"),
        value("case-3", "M2", "-0.0501"),
        averages("case-3", "0.1477"),
        value("case-4", "Sigma1", "-0.0497"),
    ],
}


class Claim(NamedTuple):
    """What a paper says of its simulations, and the settings under which we look."""

    says: str
    scenario: str
    changes: dict[str, float]


CLAIMS = {
    "refuge_habitat": [
        *(Claim("y falls as v rises", "habitat-cost", {"v": v}) for v in (0.4, 0.6, 0.8)),
        Claim("x goes extinct, z is low", "refuge-size", {"f": 0.2}),
        *(Claim("x and z rise with f", "refuge-size", {"f": f}) for f in (0.3, 0.7)),
    ],
    "allee_food_chain": [
        Claim("A4 to A6, together, show extinction", scenario, {})
        for scenario in ("A4", "A5", "A6")
    ],
}


class Ranges(NamedTuple):
    """Where a paper says that each species mostly lies, and the settings under which we look."""

    scenario: str
    changes: dict[str, float]
    ends: dict[str, tuple[float, float]]


RANGES = {
    "allee_food_chain": [Ranges("A3", {}, {"x": (1.7, 1.9), "y": (0.55, 0.65), "z": (1.4, 1.5)})],
    "grassland_competition": [
        Ranges("A3", {"nu": nu}, {"x": (0.75, 1), "y": (0.3, 0.4)}) for nu in (0.5, 1)
    ],
}

INTRODUCTION = f"""\
# The five papers

This page compares each paper's published values with ours, and says where the course has each of
its figures and theorems. The lesson's headings and folds are in quotation marks. The page is
generated by `python scripts/write_papers_page.py`, so edit the script or the model, not the page.

We read each paper as text converted from its PDF, without the figures' images, so every layout is
ours. That text lacks all captions of He et al. but that of Figure 6. It is partly illegible in
their Example 6.2, where we assume one value, and in Table 1 of Gao and Ai, where a difference from
the paper may come from our reading.

```python
import sdewidgets as sw

sw.models.refuge_habitat.scenarios
sw.thresholds(sw.models.refuge_habitat("x-extinct"))
```

- **Proved** is the verdict of `sw.thresholds`. Most criteria are only sufficient conditions,
  so a species may be undecided.
- **Mean** is the time average from t = {AFTER} to {T_END}.
- **Slope** is that of log x over the same span: the decay rate of a species that goes extinct.
  For a persistent species it is near zero, apart from seasons and transients.
- **Invasion rate** is the Monte Carlo estimate from `sw.invasion_rate`.

Simulations use {PATHS} paths, the log-Euler scheme, dt = {DT} and seed {SEED}. Each ± is one
standard error, shown as at least 0.00001. Only that of the invasion rate includes the
discretisation error. A bare 0 is zero to five decimal places. Theorem numbers are each paper's own.
"""


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def minus(text: str) -> str:
    return text.replace("-", "−")


def with_error(mean: float, error: float) -> str:
    """Round to the first digit of the error, and to no more than five places."""
    places = int(np.clip(-np.floor(np.log10(max(error, 1e-5))), 0, 5))
    if round(mean, places) == 0 and round(error, places) == 0:
        return "0"
    return minus(f"{round(mean, places) + 0.0:.{places}f} ± {max(error, 1e-5):.{places}f}")


def over_paths(samples: np.ndarray) -> str:
    return with_error(samples.mean(), samples.std(ddof=1) / np.sqrt(len(samples)))


def ours(name: str, printed: Printed) -> Sequence[float]:
    return printed.read(sw.thresholds(sw.models.CATALOGUE[name](printed.scenario)))


def printed_table(name: str) -> str:
    def as_printed(printed: str) -> str:
        if "/" not in printed:
            return printed
        pairs = (number.partition("/") for number in printed.split(", "))
        decimals = ", ".join(f"{float(top) / float(bottom or 1):.6g}" for top, _, bottom in pairs)
        return f"{printed} = {decimals}"

    if not PRINTED[name]:
        return "The paper prints no value of a criterion."
    rows = [
        (
            f"`{row.scenario}`",
            row.what,
            minus(as_printed(row.values)),
            minus(", ".join(f"{number:.6g}" for number in ours(name, row))),
        )
        for row in PRINTED[name]
    ]
    return table(("Scenario", "Quantity", "Paper", "Ours"), rows)


def long_run(model: sw.Model) -> sw.Run:
    return sw.simulate(model, T_END, dt=DT, paths=PATHS, seed=SEED, saves=T_END // AFTER + 1)


def verdict_cells(name: str, scenario: str) -> list[tuple[str, str, str]]:
    model = sw.models.CATALOGUE[name](scenario)
    report = sw.thresholds(model)
    return [(f"`{scenario}`", x, report.verdict(x)) for x in model.species]


def scenario_table(name: str) -> str:
    rows = []
    entry = sw.models.CATALOGUE[name]
    for scenario in entry.scenarios:
        model = entry(scenario)
        run = long_run(model)
        for cells, x in zip(verdict_cells(name, scenario), model.species, strict=True):
            slope = (run.log(x)[:, -1] - run.log(x)[:, 1]) / (T_END - AFTER)
            rate = sw.invasion_rate(model, x, t_end=T_END, dt=DT, paths=PATHS, seed=SEED)
            unsettled = rate.outcome == "not settled"
            invasion = rate.outcome if unsettled else with_error(rate.value, rate.stderr)
            mean = over_paths(run.time_average(x, after=AFTER))
            rows.append((*cells, mean, over_paths(slope), invasion))
    return table(("Scenario", "Species", "Proved", "Mean", "Slope", "Invasion rate"), rows)


def setting(row: Claim | Ranges) -> str:
    changes = "".join(f", {key} = {number}" for key, number in row.changes.items())
    return f"`{row.scenario}`{changes}"


def claim_table(name: str) -> str:
    rows = []
    entry = sw.models.CATALOGUE[name]
    for claim in CLAIMS[name]:
        run = long_run(entry(claim.scenario).with_params(**claim.changes))
        means = [over_paths(run.time_average(x, after=AFTER)) for x in entry().species]
        rows.append((setting(claim), claim.says, *means))
    return table(("Scenario", "Paper", *(f"Our mean {x}" for x in entry().species)), rows)


def shares_within(name: str, ranges: Ranges, paths: int = PATHS) -> dict[str, np.ndarray]:
    """Return each path's fraction of time within each species' range, after the burn-in."""
    model = sw.models.CATALOGUE[name](ranges.scenario).with_params(**ranges.changes)
    run = sw.simulate(model, T_END, dt=DT, paths=paths, seed=SEED, saves=T_END + 1)
    return {
        x: ((low < run[x]) & (run[x] < high))[:, AFTER:].mean(axis=1)
        for x, (low, high) in ranges.ends.items()
    }


def range_table(name: str) -> str:
    rows = [
        (setting(ranges), x, "{} to {}".format(*ranges.ends[x]), over_paths(fractions))
        for ranges in RANGES[name]
        for x, fractions in shares_within(name, ranges).items()
    ]
    return table(
        ("Scenario", "Species", "Paper: mostly within", "Our fraction of time there"), rows
    )


def exact_parts(name: str) -> list[str]:
    """Return the parts of a paper's section that need no simulation."""
    model = sw.models.CATALOGUE[name]()
    return [
        f"## `{name}`\n\n{model.citation}\n\n{model.description}",
        f"### Published values\n\n{printed_table(name)}",
        "### Notes\n\n" + "\n".join(f"- {note}" for note in model.notes),
    ]


def places_part(name: str) -> str:
    """Return the tables of where the course has each of a paper's figures and theorems."""
    text = Path(__file__).with_name("papers_figures.md").read_text(encoding="utf-8")
    return "### Its figures\n" + text.split(f"\n## {name}\n")[1].split("\n## ")[0].rstrip()


def section(name: str) -> str:
    heading, printed, notes = exact_parts(name)
    tables = [claim_table(name)] if name in CLAIMS else []
    tables += [range_table(name)] if name in RANGES else []
    claims = ["### The paper's simulations", *tables] if tables else []
    estimates = f"### Verdicts and estimates\n\n{scenario_table(name)}"
    return "\n\n".join([heading, printed, *claims, estimates, places_part(name), notes]) + "\n"


if __name__ == "__main__":
    text = "\n".join([INTRODUCTION, *map(section, PRINTED)])
    PAGE.write_text(text, encoding="utf-8", newline="\n")
