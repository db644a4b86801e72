"""Logistic births and deaths of individuals, after Nåsell (2001)."""

from sdewidgets.model import Compartment, Event, Model, Parameter, Scenario

MODEL = Model(
    "Logistic births and deaths",
    description="A small population of individuals, each of which gives birth and dies at random. "
    "The per capita birth rate falls with density. Whatever its growth rate, it becomes extinct "
    "with probability one: the question is when.",
    citation="I. Nåsell (2001). Extinction and quasi-stationarity in the Verhulst logistic model. "
    "Journal of Theoretical Biology 211, 11-27.",
    notes=[
        "This is the case in which only the birth rate depends on density. The values are chosen "
        "for teaching."
    ],
    states={"n": Compartment(0, initial=5, label="individuals")},
    events={
        "birth": Event({"n": 1}, rate="b*n*(1 - n/N)", label="a birth"),
        "death": Event({"n": -1}, rate="d*n", label="a death"),
    },
    parameters={
        "b": Parameter(1.5, range=(0, 4), label="per capita birth rate when rare"),
        "d": Parameter(1.0, range=(0.1, 4), label="per capita death rate"),
        "N": Parameter(20, range=(5, 200), label="size at which births stop"),
    },
    featured=("N", "b", "d"),
    t_end=40,
    dt=0.01,
    scenario="small",
    scenarios={
        "small": Scenario(
            "Births exceed deaths when rare, yet half the paths are extinct by t = 10."
        ),
        "large": Scenario(
            "N is ten times as large: a path that survives its first few deaths persists for a "
            "very long time.",
            parameters={"N": 200},
        ),
        "declining": Scenario(
            "Deaths exceed births, so N makes little difference and extinction comes soon.",
            parameters={"b": 0.8},
            t_end=15,
        ),
    },
)
