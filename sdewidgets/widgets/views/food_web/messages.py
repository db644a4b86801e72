"""The food web in words, with the ecological name of each pair's interaction."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from sdewidgets.analysis.theory.interactions import Link
from sdewidgets.model import Model
from sdewidgets.model.text.typeset import unicode_name
from sdewidgets.wording import listed


def descriptions(model: Model, links: Sequence[Link]) -> list[tuple[str, str]]:
    """A heading and a sentence for each linked pair, and for each kind of density dependence."""
    by_pair = {link[:2]: link for link in links}
    found, variables = [], []
    for a, b in itertools.combinations((*model.states, *model.inputs), 2):
        both = [by_pair[pair] for pair in ((a, b), (b, a)) if pair in by_pair]
        if a not in model.populations or b not in model.populations:
            variables += [_phrase(model, link) for link in both]
        elif both:
            found.append(_pair(model, both))
    if variables:
        found.append(("Variables", "; ".join(variables) + "."))
    for effect, heading, words in (
        ("harms", "Density dependence", "falls as it becomes more common"),
        ("helps", "Allee effect", "rises as it becomes more common"),
        ("either", "Mixed density dependence", "can rise or fall as it becomes more common"),
    ):
        names = [
            unicode_name(k.source) for k in links if k.source == k.target and k.effect == effect
        ]
        if names:
            who = names[0] if len(names) == 1 else f"each of {listed(names)}"
            found.append((heading, f"The per capita growth rate of {who} {words}."))
    return found


def _pair(model: Model, links: list[Link]) -> tuple[str, str]:
    helpful = [link.helping > 0.5 for link in links if link.effect != "noise"]
    # Between compartments, the same signs may be a flow from one into the other.
    are_species = all(name in model.species for name in links[0][:2])
    heading = " and ".join(map(unicode_name, links[0][:2]))
    if len(helpful) == 2 and are_species:
        heading = "Mutualism" if all(helpful) else "Predation" if any(helpful) else "Competition"
    links = sorted(links, key=lambda link: -link.helping)
    if len(links) == 2 and links[0].effect == links[1].effect in ("helps", "harms"):
        names = " and ".join(map(unicode_name, links[0][:2]))
        return heading, f"{names} {'help' if links[0].effect == 'helps' else 'harm'} each other."
    return heading, ", and ".join(_phrase(model, link) for link in links) + "."


def _phrase(model: Model, link: Link) -> str:
    source, target = map(unicode_name, link[:2])
    up, down = ("helps", "harms") if link.target in model.populations else ("raises", "lowers")
    if link.effect == "noise":
        return f"{source} changes the noise of {target}"
    if link.effect == "either" and 0.25 < link.helping < 0.75:
        return f"{source} sometimes {up} and sometimes {down} {target}"
    verb = up if link.helping > 0.5 else down
    return f"{source} {'mostly ' if link.effect == 'either' else ''}{verb} {target}"
