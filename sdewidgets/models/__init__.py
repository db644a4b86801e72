"""The catalogue: the course's first model and the models of five papers.

Call an entry for a model, as in ``refuge_habitat("x-extinct")``. With no argument it gives
the first of its ``scenarios``. Each paper is one file of data, named by its first author.
"""

from collections.abc import Mapping
from types import MappingProxyType

from . import gao_2024, he_2016, textbook, tian_2026, wang_2022, yang_2025
from .entry import Entry

logistic = Entry("logistic", textbook.MODEL)
refuge_habitat = Entry("refuge_habitat", tian_2026.MODEL)
mutualistic_prey = Entry("mutualistic_prey", he_2016.MODEL)
allee_food_chain = Entry("allee_food_chain", yang_2025.MODEL)
grassland_competition = Entry("grassland_competition", gao_2024.MODEL)
delay_food_chain = Entry("delay_food_chain", wang_2022.MODEL)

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
        )
    }
)

__all__ = [
    "CATALOGUE",
    "allee_food_chain",
    "delay_food_chain",
    "grassland_competition",
    "logistic",
    "mutualistic_prey",
    "refuge_habitat",
]
