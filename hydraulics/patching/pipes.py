"""Patches that change and add pipes."""

from collections.abc import Iterable

import numpy as np

from hydraulics.arrays import Designs
from hydraulics.epanet.codes import LinkType
from hydraulics.network.model import Network
from hydraulics.network.source import Patch, number, quoted
from hydraulics.problem.model import Action, Problem

_LONGEST_ID_BYTES = 31
# The places of the words in a line of [PIPES].
_LENGTH, _DIAMETER, _ROUGHNESS = 3, 4, 5


def twin_names(network: Network, links: Iterable[int]) -> dict[int, str]:
    """An unused ID for the duplicate of each link."""
    taken = {name.casefold() for name in network.links.ids}
    names = {}
    for link in links:
        stem, suffix, attempt = network.links.ids[link], "_dup", 1
        while (too_long := len((stem + suffix).encode(network.source.encoding)) > _LONGEST_ID_BYTES) or (
            stem + suffix
        ).casefold() in taken:
            if too_long:
                stem = stem[:-1]
            else:
                attempt += 1
                suffix = f"_dup{attempt}"
        names[link] = stem + suffix
        taken.add(names[link].casefold())
    return names


def apply_design(patch: Patch, problem: Problem, design: Designs, *, every_twin: bool = False) -> dict[int, str]:
    """Write a design into the network, and return the ID of each duplicate by the link that it doubles.

    With `every_twin`, each pipe that could be duplicated is, for an evaluator to open and close.
    """
    network, choices = problem.network, problem.choices
    links, cells = network.links, choices.cells(design)
    names = twin_names(network, choices.link[choices.has_twin].tolist())
    twins = {}
    for place, option in zip(*cells, strict=True):
        link = int(choices.link[place])
        position = network.source.pipe_lines[links.ids[link]]
        old = {_LENGTH: links.length[link], _DIAMETER: links.diameter[link], _ROUGHNESS: links.roughness[link]}
        new = old | {_DIAMETER: choices.diameter[place, option], _ROUGHNESS: choices.roughness[place, option]}
        if new != old:
            # A line may leave its last values to EPANET's defaults.
            given = len(network.source.words(position))
            patch.set_words(position, {at: number(new[at]) for at in new if new[at] != old[at] or at >= given})
        if choices.action[place, option] == Action.DUPLICATE or (every_twin and choices.has_twin[place]):
            option = np.argmax(choices.twin_diameter[place]) if every_twin else option
            twins[link] = names[link]
            ends = (network.nodes.ids[links.start[link]], network.nodes.ids[links.end[link]])
            sizes = (links.length[link], choices.twin_diameter[place, option], choices.twin_roughness[place, option])
            # A plain pipe beside a check valve would let the water back.
            status = "CV" if links.kind[link] == LinkType.CVPIPE else "Open"
            words = [*map(quoted, (names[link], *ends)), *map(number, sizes), "0", status]
            patch.add_after(position, " " + "\t".join(words) + f"\t;duplicates {links.ids[link]}")
    return twins
