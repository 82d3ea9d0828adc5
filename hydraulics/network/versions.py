"""Repairs of the hydraulic data that EPANET 2.2 and 2.3 do not read alike."""

import re
from collections.abc import Iterator
from itertools import count

from hydraulics.network.fields import NUMBER, TIME_UNIT, is_keyword, word_at
from hydraulics.network.layouts import METRIC_FLOW_UNITS, STATUSES
from hydraulics.network.lines import extended, replaced
from hydraulics.network.model import Links
from hydraulics.network.repairs import Repair, left_out
from hydraulics.network.source import Source, number


def option(source: Source, keyword: str, values: str = "") -> int | None:
    """The position of the last line that sets an option, or sets it to one of some values."""
    lines = [(at, words) for at, words in source.entries("OPTIONS") if is_keyword(words[0], keyword)]
    return next((at for at, words in reversed(lines) if not values or is_keyword(word_at(words, 1), values)), None)


def is_for_2_3(source: Source) -> bool:
    """EPANET 2.3 writes both of these into every file, and no earlier version reads either."""
    return "LEAKAGE" in source.sections or option(source, "BACKflow") is not None


def pumps(source: Source) -> Iterator[Repair]:
    taken = source.first_lines("CURVES")
    free_names = (name for serial in count(1) if (name := f"pump-curve-{serial}") not in taken)
    for position, words in source.entries("PUMPS"):
        line, values = source.text(position), words[3:]
        keywords = range(3, len(words) - 1, 2)
        power = next((at + 1 for at in keywords if is_keyword(words[at], "POWER")), None)
        curve = next((at for at in keywords if is_keyword(words[at], "HEAD")), None)
        if values and all(map(NUMBER.fullmatch, values)):
            if len(values) == 1:
                note = "a pump in the form of EPANET 1, with one number, is read as a POWER."
                yield Repair(position, [replaced(line, 3, 4, ["POWER", *values])], note)
            elif len(values) == 2 or len(values) >= 5:
                heads_and_flows = values if len(values) == 2 else [values[0], "0", *values[1:5]]
                name = next(free_names)
                points = [f" {name} {flow} {head}" for head, flow in zip(*[iter(heads_and_flows)] * 2, strict=True)]
                note = "a pump in the form of EPANET 1, with heads and flows, gets a curve with those points."
                yield Repair(position, [replaced(line, 3, len(words), ["HEAD", name])], note, "CURVES", points)
        elif power and curve and not is_for_2_3(source):
            note = "a pump has a POWER and a HEAD curve. It runs at that power, as in EPANET 2.2. 2.3 takes the curve."
            yield Repair(position, [replaced(line, curve, curve + 2, [])], note)
        elif power and (value := re.fullmatch(f"({NUMBER.pattern}){_power_unit(source)}", words[power], re.IGNORECASE)):
            note = "the unit after a pump's power, which EPANET 2.3 refuses, is the file's own and is dropped."
            yield Repair(position, [replaced(line, power, power + 1, [value[1]])], note)


def _power_unit(source: Source) -> str:
    position = option(source, "UNITs")
    is_metric = position is not None and is_keyword(word_at(source.words(position), 1), METRIC_FLOW_UNITS)
    return "kW" if is_metric else "hp"


def pipes(source: Source) -> Iterator[Repair]:
    for position, words in source.entries("PIPES"):
        if len(words) > 8 and is_keyword(words[7], STATUSES):
            note = "words after a pipe's status make EPANET 2.2 drop its minor loss and status. They become a comment."
            yield Repair(position, [replaced(source.text(position), 8, len(words), [])], note)


def valves(source: Source) -> Iterator[Repair]:
    for position, words in source.entries("VALVES"):
        if len(words) == 5 and not is_keyword(words[4], "GPV"):
            yield Repair(position, [extended(source.text(position), ["0"])], "a valve has no setting, so it is 0.")
        elif NUMBER.fullmatch(word_at(words, 6)) and float(words[6]) < 0:
            note = "a valve's negative minor loss is read as 0, which is how it acts in EPANET 2.2."
            yield Repair(position, [replaced(source.text(position), 6, 7, ["0"])], note)


def controls(source: Source) -> Iterator[Repair]:
    for position, words in source.entries("CONTROLS"):
        is_timed = len(words) > 7 and is_keyword(words[4], "TIME CLOCKTIME")
        if is_timed and is_keyword(words[6], TIME_UNIT.keywords) and not is_keyword(words[-1], "DISABLED"):
            note = "words after a control's time make EPANET 2.2 take the time for 0. They become a comment."
            yield Repair(position, [replaced(source.text(position), 7, len(words), [])], note)


def junctions(source: Source) -> Iterator[Repair]:
    for position, words in source.entries("JUNCTIONS"):
        if len(words) == 1:
            yield Repair(position, [extended(source.text(position), ["0"])], "a junction has no elevation, so it is 0.")


def settings(source: Source) -> Iterator[Repair]:
    for position, words in source.entries("DEMANDS"):
        if len(words) > 1 and is_keyword(words[0], "MULTiply") and words[0] not in source.node_lines:
            # In its own place, because the last multiplier in the file wins.
            lines = ["[OPTIONS]", replaced(source.text(position), 0, 1, ["Demand Multiplier"]), "[DEMANDS]"]
            yield Repair(position, lines, "MULTIPLY, which EPANET 2.3 has dropped, is read as the Demand Multiplier.")
    for position, words in source.entries("OPTIONS"):
        if len(words) > 2 and is_keyword(words[0], "HYDRaulics") and is_keyword(words[1], "USE"):
            yield left_out(source, position, "saved hydraulics are not used, since every design is solved anew.")


def pipe_defaults(source: Source, links: Links) -> Iterator[Repair]:
    """Write out the values that EPANET 2.3 gave to a short line, which 2.2 would refuse."""
    places = {name: place for place, name in enumerate(links.ids)}
    for position, words in source.entries("PIPES"):
        if len(words) < 6:
            sizes = (column[places[words[0]]] for column in (links.length, links.diameter, links.roughness))
            yield Repair(position, [extended(source.text(position), [*map(number, sizes)][len(words) - 3 :])])
