"""Reading the pipes of a design from CSV or Excel."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hydraulics.arrays import Designs, Floats
from hydraulics.errors import InputError, listing, suggestion
from hydraulics.inputs.numbers import readings
from hydraulics.inputs.table import Row, Table, from_text_cell, plain, read_table
from hydraulics.network.model import Network
from hydraulics.problem.decisions.pipe_options import DIAMETER_TOLERANCE, Action, Choices
from hydraulics.units import LENGTHS

_PIPE, _ACTION, _DIAMETER = r"^(pipe|link|id)\b", r"^action", r"^diam"
_NEW_PIPE = (Action.SIZE, Action.REPLACE, Action.DUPLICATE)
# The bill of quantities calls a pipe that is sized new.
_OTHER_WORDS = {
    "new": "size", "sized": "size", "kept": "keep", "duplicated": "duplicate", "cleaned": "clean", "replaced": "replace"
}  # fmt: skip


class OpenBoundaryError(InputError):
    """A design duplicates a pipe that the file closes. Earlier releases offered that, so their folders can hold one."""


def read_pipes(network: Network, choices: Choices, path: Path, *, fill: bool) -> Designs:
    """With `fill`, pipes whose rows do not fit are left as built."""

    def is_header(names: Sequence[str]) -> bool:
        return all(any(re.search(column, name) for name in names) for column in (_PIPE, _ACTION, _DIAMETER))

    table = read_table(path, is_header, "the columns pipe, action and diameter")
    reader = _RowReader(network, choices, table)
    options: dict[int, int] = {}
    misfits = []
    for row in table.rows:
        try:
            if found := reader.option(row):
                options[found[0]] = found[1]
        except InputError as error:
            located = error if str(error).startswith(table.source) else table.error(row, str(error))
            misfits.append(OpenBoundaryError(str(located)) if isinstance(error, OpenBoundaryError) else located)
            if not fill:
                break
    if misfits and not (fill and options):
        raise misfits[0]
    try:
        return choices.design_from(network.links, options, fill=fill)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


class _RowReader:
    def __init__(self, network: Network, choices: Choices, table: Table) -> None:
        self.network, self.choices, self.table = network, choices, table
        self.pipe, self.action, self.diameter = (table.columns(name)[0] for name in (_PIPE, _ACTION, _DIAMETER))
        words = re.findall("[a-z]+", plain(table.header[self.diameter]))
        self.unit = next((word for word in reversed(words) if word in LENGTHS), network.units.diameter_unit)
        self.places = {link: place for place, link in enumerate(choices.link.tolist())}
        self.seen: set[int] = set()

    def option(self, row: Row) -> tuple[int, int] | None:
        """The row of the tables and the option that a row of the file picks, if it picks any."""
        name, typed = from_text_cell(row[self.pipe]), plain(row[self.action])
        typed, links = _OTHER_WORDS.get(typed, typed), self.network.link_names
        if not typed and name not in links and (row.is_total or not (name or row[self.diameter])):
            return None
        link = links.index_of_cell(name)
        if link in self.seen:
            raise InputError(f"the pipe {name} has two rows. Keep one.")
        self.seen.add(link)
        if typed.upper() not in Action.__members__:
            hint = suggestion(typed, map(str, Action)) or " Use size, keep, duplicate, clean or replace."
            raise InputError(f"'{typed}' is not an action.{hint}")
        action = Action[typed.upper()]
        if action is Action.DUPLICATE and self.network.links.may_be_closed[link] and link not in self.choices.doubled:
            raise OpenBoundaryError(
                f"the file closes {name}, and a duplicate would stay open. If that is meant, let a decision of the "
                f"problem name {name} by its ID, with the action `duplicate`."
            )
        if link not in self.places:
            if action is Action.KEEP:
                return None
            raise InputError(f"the problem has no decision for {name}, so it can only be kept.")
        choices, place = self.choices, self.places[link]
        options = np.flatnonzero(choices.action[place] == action)
        if not len(options):
            allowed = listing(sorted({str(Action(code)) for code in choices.action[place].tolist()}))
            raise InputError(f"the problem does not allow `{action}` for {name}, only {allowed}.")
        nearest = self._size(row, choices.listed_diameter[place, options]) if action in _NEW_PIPE else 0
        return place, int(options[nearest])

    def _size(self, row: Row, sizes: Floats) -> int:
        units = self.network.units
        # A form such as 1.200 reads two ways, of which only one can be a size on offer.
        typed = readings(row[self.diameter]) or [self.table.quantity(row, self.diameter, None)]
        diameters = [units.diameter(each.value, each.unit or self.unit) for each in typed]
        for diameter in diameters:
            nearest = int(np.abs(sizes - diameter).argmin())
            if abs(sizes[nearest] - diameter) <= max(DIAMETER_TOLERANCE * diameter, 0.051 if units.metric else 0):
                return nearest
        wanted = " or ".join(f"{diameter:g}" for diameter in diameters)
        offered = listing([f"{size:g}" for size in np.unique(sizes)], most=25)
        raise InputError(f"{wanted} {units.diameter_unit} is not in the catalog, which has {offered}.")
