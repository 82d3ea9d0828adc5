"""The decision on pipes: to size, keep, replace, duplicate or clean them."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hydraulics.arrays import Designs, Flags, Floats, Indices
from hydraulics.epanet import codes
from hydraulics.epanet.codes import LONGEST_ID_BYTES
from hydraulics.network.editing import drop_leaks
from hydraulics.network.model import Network
from hydraulics.network.source import Patch, number, quoted
from hydraulics.problem.decisions.bill import BillItem, PipeChoice, bill_of_quantities, design_csv
from hydraulics.problem.decisions.decision import Decision, Setting
from hydraulics.problem.decisions.pipe_file import read_pipes
from hydraulics.problem.decisions.pipe_options import ACTION_NAMES, Action, Choices

_HAIRLINE_DIAMETER = 1e-4
# The places of the words in a line of [PIPES].
_LENGTH, _DIAMETER, _ROUGHNESS = 3, 4, 5


@dataclass(frozen=True, eq=False)
class PipeDecision(Decision):
    network: Network
    choices: Choices
    file_name = "design.csv"

    @property
    def option_counts(self) -> Indices:
        return self.choices.option_counts

    @property
    def costs(self) -> Floats:
        return self.choices.point_costs

    def as_built(self) -> Designs:
        return self.choices.design_from(self.network.links, {}, fill=True)

    @cached_property
    def twin_ids(self) -> dict[int, str]:
        """An unused ID for the duplicate of each link that may get one."""
        ids, encoding = self.network.links.ids, self.network.source.encoding
        taken, names = {name.casefold() for name in ids}, {}
        for link in self.choices.doubled.tolist():
            suffixes = (f"_dup{attempt}" if attempt > 1 else "_dup" for attempt in itertools.count(1))
            stem = ids[link].encode(encoding)
            offers = (stem[: LONGEST_ID_BYTES - len(end)].decode(encoding, "ignore") + end for end in suffixes)
            names[link] = next(name for name in offers if name.casefold() not in taken)
            taken.add(names[link].casefold())
        return names

    def twins(self, options: Designs | None) -> dict[int, str]:
        """The ID of each duplicate that `patch` writes, by the link that it doubles."""
        choices = self.choices
        laid = choices.has_twin if options is None else choices.twin_diameter[choices.cells(options)] > 0
        return {link: self.twin_ids[link] for link in choices.link[laid].tolist()}

    def patch(self, patch: Patch, options: Designs | None) -> None:
        network, choices, links, twins = self.network, self.choices, self.network.links, self.twins(options)
        strongest = (choices.option_counts - 1).astype(np.int16)
        for place, option in zip(*choices.cells(strongest if options is None else options), strict=True):
            link = int(choices.link[place])
            position = patch.source.pipe_lines[links.ids[link]]
            old = {_LENGTH: links.length[link], _DIAMETER: links.diameter[link], _ROUGHNESS: links.roughness[link]}
            new = old | {_DIAMETER: choices.diameter[place, option], _ROUGHNESS: choices.roughness[place, option]}
            if new != old:
                # A line may leave its last values to EPANET's defaults.
                given = len(patch.source.words(position))
                patch.set_words(position, {at: number(new[at]) for at in new if new[at] != old[at] or at >= given})
            if link in twins:
                option = np.argmax(choices.twin_diameter[place]) if options is None else option
                ends = (network.nodes.ids[links.start[link]], network.nodes.ids[links.end[link]])
                sizes = (old[_LENGTH], choices.twin_diameter[place, option], choices.twin_roughness[place, option])
                # A plain pipe beside a check valve would let the water back.
                status = "CV" if links.kind[link] == codes.LinkType.CVPIPE else "Open"
                words = [*map(quoted, (twins[link], *ends)), *map(number, sizes), "0", status]
                patch.add_after(position, " " + "\t".join(words) + f"\t;duplicates {links.ids[link]}")
        if options is not None:
            replaced = choices.link[choices.action[choices.cells(options)] == Action.REPLACE]
            drop_leaks(patch, {links.ids[link] for link in replaced[links.leaks[replaced]]})

    def settings(self) -> Iterator[Setting]:
        choices, links = self.choices, self.network.links

        def of(pipes: Flags, code: int, values: Floats, twin: bool = False) -> Setting:
            ids = [(self.twin_ids if twin else links.ids)[link] for link in choices.link[pipes].tolist()]
            return Setting("link", code, ids, choices.point[pipes], np.broadcast_to(values, choices.cost.shape)[pipes])

        minor_loss = links.minor_loss[choices.link]
        yield of(np.ones(len(choices.link), bool), codes.DIAMETER, choices.diameter)
        # A new diameter rescales the stored minor loss, and its rounding would build up.
        yield of(minor_loss > 0, codes.MINORLOSS, minor_loss[:, None])
        yield of(np.ptp(choices.roughness, axis=1) > 0, codes.ROUGHNESS, choices.roughness)
        is_new = choices.action == Action.REPLACE
        for code, leak in ((codes.LEAK_AREA, links.leak_area), (codes.LEAK_EXPAN, links.leak_expansion)):
            loses_leak = is_new.any(axis=1) & (leak[choices.link] > 0)
            yield of(loses_leak, code, np.where(is_new, 0, leak[choices.link, None]))
        # A check valve cannot be closed by status, so a duplicate that has one shrinks to a hairline.
        laid, has_valve = choices.twin_diameter > 0, links.kind[choices.link] == codes.LinkType.CVPIPE
        for code, value, unlaid in (
            (codes.DIAMETER, choices.twin_diameter, _HAIRLINE_DIAMETER),
            (codes.ROUGHNESS, choices.twin_roughness, choices.roughness),
        ):
            yield of(choices.has_twin, code, np.where(laid, value, np.where(has_valve[:, None], unlaid, np.nan)), True)
        yield of(choices.has_twin & ~has_valve, codes.INITSTATUS, laid.astype(np.float64), True)

    def rows(self, options: Designs) -> list[PipeChoice]:
        choices, links, cells = self.choices, self.network.links, self.choices.cells(options)
        columns = (choices.link, choices.action[cells], choices.listed_diameter[cells], choices.cost[cells])
        return [
            PipeChoice(links.ids[link], str(Action(action)), diameter, float(links.length[link]), round(cost, 6))
            for link, action, diameter, cost in sorted(zip(*(column.tolist() for column in columns), strict=True))
        ]

    def options(self) -> tuple[tuple[Indices, Indices], dict[str, Any]]:
        """The point and the place of each option of each pipe, and the columns that name it in any problem."""
        choices = self.choices
        pipe, option = np.nonzero(np.arange(choices.cost.shape[1]) < choices.option_counts[choices.point, None])
        ids, actions = np.array(self.network.links.ids, object)[choices.link[pipe]], choices.action[pipe, option]
        names = {"pipe": ids, "action": ACTION_NAMES[actions], "diameter": choices.listed_diameter[pipe, option]}
        return (choices.point[pipe], option), names

    def changed(self, options: Designs) -> list[str]:
        """The pipes that differ from those in the network's file."""
        choices, links, cells = self.choices, self.network.links, self.choices.cells(options)
        same = np.isclose(choices.diameter[cells], links.diameter[choices.link])
        same &= np.isclose(choices.roughness[cells], links.roughness[choices.link])
        same &= ~(links.leaks[choices.link] & (choices.action[cells] == Action.REPLACE))
        return [links.ids[link] for link in choices.link[~same | (choices.twin_diameter[cells] > 0)]]

    def bill(self, options: Designs) -> list[BillItem]:
        return bill_of_quantities(self.rows(options))

    def to_csv(self, options: Designs) -> bytes:
        return design_csv(self.rows(options))

    def read(self, path: Path, *, fill: bool) -> Designs:
        return read_pipes(self.network, self.choices, path, fill=fill)
