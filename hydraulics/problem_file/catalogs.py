"""The `catalogs` of a problem file."""

from hydraulics.errors import InputError
from hydraulics.inputs.catalog import Catalog, Reading, Size, currency_of, make_catalog, read_catalog
from hydraulics.inputs.numbers import parse_typed
from hydraulics.problem_file.context import Context
from hydraulics.problem_file.schema import CatalogEntry, CatalogUnits, SizeEntry
from hydraulics.units import Units


def load_catalog(name: str, entry: CatalogEntry, context: Context) -> Catalog:
    units = context.network.units
    with context.document.at("catalogs", name):
        if entry.file is not None and entry.sizes is None:
            reading = Reading(
                entry.price_column, entry.diameter_column, entry.units.diameter, entry.units.price,
                entry.sheet, entry.encoding,
            )  # fmt: skip
            return read_catalog(context.file(entry.file), units, reading)
        if entry.file is not None or not entry.sizes:
            raise InputError("needs either a `file` or a list of `sizes`.")
        sizes = []
        for place, size in enumerate(entry.sizes):
            with context.document.at("catalogs", name, "sizes", place):
                sizes.append(_size(size, entry.units, units))
        currency = currency_of(entry.units.price or parse_typed(entry.sizes[0].price).unit)
        return make_catalog(sizes, currency, units)


def _size(entry: SizeEntry, listed_in: CatalogUnits, units: Units) -> Size:
    def price(text: str) -> float:
        typed = parse_typed(text)
        return units.price(typed.value, typed.unit if "/" in typed.unit else listed_in.price or "")

    diameter = parse_typed(entry.diameter)
    return Size(
        units.diameter(diameter.value, diameter.unit or listed_in.diameter or ""),
        price(entry.price),
        parse_typed(entry.roughness) if entry.roughness else None,
        price(entry.clean_price) if entry.clean_price else None,
    )
