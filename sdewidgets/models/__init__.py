"""The catalogue: the course's first model, the models of five papers, and five classics.

Call an entry for a model, as in ``refuge_habitat("x-extinct")``. With no argument it gives
the first of its ``scenarios``. Each paper is one file of data, named by its first author.
"""

from collections.abc import Mapping
from types import MappingProxyType

from . import (
    benaim_2016,
    evans_2013,
    gao_2024,
    he_2016,
    li_1995,
    may_1975,
    nasell_2001,
    textbook,
    tian_2026,
    wang_2022,
    yang_2025,
)
from .entry import Entry

logistic = Entry("logistic", textbook.MODEL)
refuge_habitat = Entry("refuge_habitat", tian_2026.MODEL)
mutualistic_prey = Entry("mutualistic_prey", he_2016.MODEL)
allee_food_chain = Entry("allee_food_chain", yang_2025.MODEL)
grassland_competition = Entry("grassland_competition", gao_2024.MODEL)
delay_food_chain = Entry("delay_food_chain", wang_2022.MODEL)
births_and_deaths = Entry("births_and_deaths", nasell_2001.MODEL)
seir = Entry("seir", li_1995.MODEL)
two_patches = Entry("two_patches", evans_2013.MODEL)
rock_paper_scissors = Entry("rock_paper_scissors", may_1975.MODEL)
two_environments = Entry("two_environments", benaim_2016.MODEL)

CATALOGUE: Mapping[str, Entry] = MappingProxyType(
    {
        entry.name: entry
        for entry in (
            logistic,
            refuge_habitat,
            mutualistic_prey,
            allee_food_chain,
            grassland_competition,
            delay_food_chain,
            births_and_deaths,
            seir,
            two_patches,
            rock_paper_scissors,
            two_environments,
        )
    }
)

__all__ = [
    "CATALOGUE",
    "allee_food_chain",
    "births_and_deaths",
    "delay_food_chain",
    "grassland_competition",
    "logistic",
    "mutualistic_prey",
    "refuge_habitat",
    "rock_paper_scissors",
    "seir",
    "two_environments",
    "two_patches",
]
