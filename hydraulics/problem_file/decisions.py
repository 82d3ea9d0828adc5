"""The `decisions` of a problem file that are on pipes, as tables of options."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hydraulics import ceilings
from hydraulics.arrays import Floats, Indices
from hydraulics.errors import InputError, listing, suggestion
from hydraulics.inputs.catalog import Catalog, Size
from hydraulics.inputs.numbers import parse_typed
from hydraulics.network.graph import runs
from hydraulics.network.model import Network
from hydraulics.problem.decisions.pipe_options import Action, Choices
from hydraulics.problem.roughness import capacity, checked_roughness
from hydraulics.problem_file.context import Context
from hydraulics.problem_file.schema import Cleaning, DecisionEntry
from hydraulics.problem_file.values import converted, selected_links

_TABLES = ("action", "diameter", "roughness", "twin_diameter", "twin_roughness", "cost")
# An existing pipe takes the cleaning price of a size this close to its diameter: 355.6 mm is listed as 356.
_SAME_SIZE = 0.02
# A size meets a least or greatest diameter if only rounding parts them, as with 152 mm and 6 in.
_ROUNDED = 0.005


@dataclass(frozen=True)
class _Block:
    """The options of the pipes of one entry."""

    links: Indices
    tables: Floats  # Indexed by table, pipe and option.
    groups: Indices  # Each pipe's decision point among those of the entry. The pipes of one lie together.


def load_pipes(entries: Sequence[object], catalogs: dict[str, Catalog], context: Context) -> Choices | None:
    """From those of the entries that are on pipes, if any is."""
    network, blocks = context.network, list[_Block]()
    decided = np.zeros(len(network.links.ids), bool)
    widest = 1
    for place, entry in enumerate(entries):
        if not isinstance(entry, DecisionEntry):
            continue
        with context.document.at("decisions", place, "pipes"):
            links = np.array(
                selected_links(network, network.pipe_names, entry.pipes.ids, entry.pipes.tag, entry.exclude)
            )
            if again := [network.links.ids[link] for link in links[decided[links]]]:
                raise InputError(f"an earlier decision already covers {listing(again)}. List them under `exclude`.")
            decided[links] = True
        with context.document.at("decisions", place):
            catalog = _catalog(entry, catalogs)
            with context.document.at("decisions", place, "min_diameter" if entry.min_diameter else "max_diameter"):
                sizes = _sizes(entry, catalog, network)
            new_pipes = len({"size", "replace", "duplicate"} & set(entry.actions))
            widest = max(widest, new_pipes * len(catalog.sizes) + 2)
            if decided.sum() * widest > ceilings.PIPE_OPTIONS:
                raise InputError(
                    f"pipes times options exceeds the limit of {ceilings.PIPE_OPTIONS:,}. Offer fewer sizes."
                )
            boundaries = _boundaries(entry, links, context)
            if set(entry.actions) == {"duplicate"}:
                links = _without(boundaries, links, network)
            groups = _groups(entry.together, links, boundaries, network)
            links, groups = links[np.argsort(groups, kind="stable")], np.sort(groups)
            names = [network.links.ids[link] for link in links]
            options = _options(entry, links, catalog, sizes, network)
            actions, costs = options[0], options[-1]
            costs[np.isin(links, boundaries)[:, None] & (actions == Action.DUPLICATE)] = np.nan
            blocks.append(_Block(links, _weakest_first(options, groups, names, network), groups))
    return _joined(blocks) if blocks else None


def _boundaries(entry: DecisionEntry, links: Indices, context: Context) -> Indices:
    """The pipes that get no duplicate, since the file closes them and the entry does not name them by their IDs.

    A duplicate is always open. It would join two pressure zones, or bypass a control, for the price of a short pipe.
    """
    network, names = context.network, context.network.pipe_names
    if "duplicate" not in entry.actions:
        return links[:0]
    named = names.select(each for each in entry.pipes.ids if not names.is_pattern(each))
    found = np.setdiff1d(links[network.links.may_be_closed[links]], named).astype(np.int64)
    if len(found):
        context.notes.append(
            f"The file closes {listing([network.links.ids[link] for link in found])}, and a duplicate would stay open, "
            "so none is offered there. To allow one, name that pipe by its ID under `pipes`."
        )
    return found


def _without(boundaries: Indices, links: Indices, network: Network) -> Indices:
    if len(boundaries) == len(links):
        names = listing([network.links.ids[link] for link in links])
        raise InputError(f"the file closes {names}. To lay an open duplicate there, name the pipe by its ID.")
    return links[~np.isin(links, boundaries)]


def _groups(together: bool | str, links: Indices, boundaries: Indices, network: Network) -> Indices:
    """A number per pipe, the same for those that share one choice. They count up from 0 in the order of the pipes."""
    if together == "runs":
        labels = runs(network)[links]
    else:
        labels = np.zeros(len(links), np.int64) if together else links.copy()
    # A boundary gets a label of its own, or it would take the option of a duplicate from its whole group.
    labels[np.isin(links, boundaries)] = -1 - np.arange(np.isin(links, boundaries).sum())
    numbers: dict[int, int] = {}
    return np.array([numbers.setdefault(label, len(numbers)) for label in labels.tolist()])


def _sizes(entry: DecisionEntry, catalog: Catalog, network: Network) -> tuple[Size, ...]:
    """Those that a new pipe may take."""
    least, most = (
        otherwise if typed is None else converted(typed, network.units.diameter)
        for typed, otherwise in ((entry.min_diameter, 0.0), (entry.max_diameter, np.inf))
    )
    sizes = tuple(each for each in catalog.sizes if least * (1 - _ROUNDED) <= each.diameter <= most * (1 + _ROUNDED))
    if catalog.sizes and not sizes:
        listed = listing([f"{size.diameter:g}" for size in catalog.sizes], most=25)
        unit = network.units.diameter_unit
        raise InputError(f"leaves no size of the catalog, which has {listed} {unit}.")
    return sizes


def _catalog(entry: DecisionEntry, catalogs: dict[str, Catalog]) -> Catalog:
    if entry.catalog is not None:
        if entry.catalog not in catalogs:
            raise InputError(f"there is no catalog '{entry.catalog}'.{suggestion(entry.catalog, catalogs)}")
        return catalogs[entry.catalog]
    if len(catalogs) == 1:
        return next(iter(catalogs.values()))
    if set(entry.actions) <= {"keep", "clean"}:
        return Catalog((), "")
    raise InputError(f"needs a `catalog`: one of {listing(list(catalogs))}." if catalogs else "needs `catalogs`.")


def _options(entry: DecisionEntry, links: Indices, catalog: Catalog, sizes: Sequence[Size], network: Network) -> Floats:
    actions = sorted({Action[name.upper()] for name in entry.actions})
    if Action.SIZE in actions and len(actions) > 1:
        raise InputError(
            "`size` is for pipes still to be built, and stands alone. For existing ones use [keep, replace]."
        )
    if entry.clean is not None and Action.CLEAN not in actions:
        raise InputError("has `clean` settings, but `clean` is not among its actions.")
    diameter, roughness = network.links.diameter[links], network.links.roughness[links]
    unbuilt = [network.links.ids[link] for link in links[network.links.is_placeholder[links]]]
    if unbuilt and Action.CLEAN in actions:
        raise InputError(f"cannot clean {listing(unbuilt)}: the file gives no real diameter. Use `size`.")
    length = network.links.length[links]
    columns: list[tuple[float | Floats, ...]] = []
    for action in actions:
        if action is Action.KEEP:
            columns.append((action, diameter, roughness, 0, 0, 0))
        elif action is Action.CLEAN:
            if entry.clean is None:
                raise InputError("the action `clean` needs `clean: {price: ..., roughness: ...}`.")
            cleaned = checked_roughness(parse_typed(entry.clean.roughness), network)
            prices = _clean_prices(entry.clean, links, catalog, network)
            columns.append((action, diameter, cleaned, 0, 0, length * prices))
        else:
            for size in sizes:
                given = parse_typed(entry.roughness) if entry.roughness else size.roughness
                if given is None and action is not Action.SIZE:
                    raise InputError(f"`{action}` needs the `roughness` of the new pipe, here or in the catalog.")
                new = (size.diameter, checked_roughness(given, network) if given else roughness)
                pipes = (diameter, roughness, *new) if action is Action.DUPLICATE else (*new, 0, 0)
                columns.append((action, *pipes, length * size.price))
    tables = np.empty((len(_TABLES), len(links), len(columns)))
    for option, column in enumerate(columns):
        for table, values in enumerate(column):
            tables[table, :, option] = values
    return tables


def _clean_prices(cleaning: Cleaning, links: Indices, catalog: Catalog, network: Network) -> Floats:
    """Each pipe's cleaning price, or NaN where the catalog says that its size cannot be cleaned."""
    if cleaning.price is not None:
        price = parse_typed(cleaning.price)
        if price.value < 0:
            raise InputError("the cleaning price is negative.")
        return np.full(len(links), network.units.price(price.value, price.unit))
    if all(size.clean_price is None for size in catalog.sizes):
        raise InputError("`clean` needs a `price`, or a catalog with a cleaning price per size.")
    listed = np.array([size.diameter for size in catalog.sizes])
    mismatch = np.abs(listed / network.links.diameter[links, None] - 1)
    if unlisted := [network.links.ids[link] for link in links[mismatch.min(axis=1) > _SAME_SIZE]]:
        raise InputError(f"the catalog has no size that matches {listing(unlisted)}. Give `clean` a `price`.")
    prices = np.array([np.nan if size.clean_price is None else size.clean_price for size in catalog.sizes])
    return np.asarray(prices[mismatch.argmin(axis=1)])


def _weakest_first(tables: Floats, groups: Indices, names: list[str], network: Network) -> Floats:
    """Order each pipe's options by capacity. Those that it cannot take go last, with a cost of NaN."""
    _, diameter, roughness, twin_diameter, twin_roughness, cost = tables
    strength = capacity(diameter, roughness, network) + capacity(twin_diameter, twin_roughness, network)
    strength[np.isnan(cost)] = np.inf
    strength = np.add.reduceat(strength, np.unique(groups, return_index=True)[1])[groups]
    cost[np.isinf(strength)] = np.nan
    if stuck := [names[pipe] for pipe in np.flatnonzero(np.isnan(cost).all(axis=1))]:
        raise InputError(f"the catalog says that {listing(stuck)} cannot be cleaned, and there is no other action.")
    return np.take_along_axis(tables, np.argsort(strength, axis=1, kind="stable")[None], axis=2)


def _joined(blocks: Sequence[_Block]) -> Choices:
    width = max(block.tables.shape[2] for block in blocks)
    tables, points, option_counts = [], [], list[int]()
    for block in blocks:
        counts = np.isfinite(block.tables[-1]).sum(axis=1)
        filled = np.minimum(np.arange(width), counts[:, None] - 1)
        tables.append(np.take_along_axis(block.tables, filled[None], axis=2))
        points.append(len(option_counts) + block.groups)
        option_counts += counts[np.unique(block.groups, return_index=True)[1]].tolist()
    action, *others = np.ascontiguousarray(np.concatenate(tables, axis=1))
    links = np.concatenate([block.links for block in blocks])
    return Choices(links, np.concatenate(points), np.array(option_counts), action.astype(np.int64), *others)
