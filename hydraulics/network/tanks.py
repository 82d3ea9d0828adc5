"""Tanks that EPANET accepts without a word, though they then hold endless water, or less than none."""

import math
from collections.abc import Iterator
from itertools import pairwise

from hydraulics.network.curves import Point, curves_in
from hydraulics.network.faults import Fault
from hydraulics.network.fields import NUMBER, word_at
from hydraulics.network.lines import replaced
from hydraulics.network.model import Network
from hydraulics.network.repairs import Repair
from hydraulics.network.source import Source

# The places of the words in a tank's line.
_MIN_LEVEL, _MAX_LEVEL, DIAMETER, VOLUME_CURVE = 3, 4, 5, 7


def _tanks(source: Source) -> Iterator[tuple[int, list[str]]]:
    """EPANET tells a tank from a reservoir by the number of its words, in either section."""
    for section in ("TANKS", "RESERVOIRS"):
        yield from ((position, words) for position, words in source.entries(section) if len(words) > DIAMETER)


def _tanks_with_curves(source: Source) -> Iterator[tuple[int, list[str], list[Point]]]:
    curves = curves_in(source)
    for position, words in _tanks(source):
        if points := curves.get(word_at(words, VOLUME_CURVE)):
            yield position, words, points


def tank_repairs(source: Source) -> Iterator[Repair]:
    """EPANET takes a diameter of 0 for a reservoir, even with a volume curve. It ignores any other diameter then."""
    for position, words, points in _tanks_with_curves(source):
        height, volume = points[-1].x - points[0].x, points[-1].y - points[0].y
        if NUMBER.fullmatch(words[DIAMETER]) and not float(words[DIAMETER]) and height > 0 and volume > 0:
            mean_diameter = math.sqrt(4 * volume / height / math.pi)
            line = replaced(source.text(position), DIAMETER, DIAMETER + 1, [f"{mean_diameter:.4g}"])
            note = (
                f"the tank {words[0]} has a diameter of 0, so EPANET would let it supply water without end. "
                "It gets the mean diameter of its volume curve, which makes EPANET follow that curve."
            )
            yield Repair(position, [line], note)


def tank_faults(source: Source) -> Iterator[Fault]:
    for _, words, points in _tanks_with_curves(source):
        curve = f"curve {words[VOLUME_CURVE]}, the volume curve of the tank {words[0]},"
        advice = "Give each level the whole volume below it."
        if fall := next(((below, above) for below, above in pairwise(points) if above.y < below.y), None):
            yield Fault(fall[1].position, f"{curve} falls from {fall[0].y:g} to {fall[1].y:g}. {advice}")
        elif len(points) > 1 and points[0].y == points[-1].y:
            yield Fault(points[-1].position, f"{curve} has the same volume at every level. {advice}")


def bottomless_tank_notes(network: Network) -> Iterator[str]:
    """With no diameter and no curve, nothing says how much a tank holds."""
    for position, words in _tanks(network.source):
        if not float(words[DIAMETER]) and float(words[_MAX_LEVEL]) > float(words[_MIN_LEVEL]):
            yield (
                f"Warning: {network.name}, line {network.source.line_number(position)}: the tank {words[0]} has a "
                "diameter of 0, so its level never moves and it never runs dry. Give it its diameter."
            )
