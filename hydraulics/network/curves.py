"""Curves whose x values do not rise, which EPANET 2.3 refuses wherever they are and 2.2 does not check."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from hydraulics.network.faults import Fault
from hydraulics.network.fields import NUMBER, Kind
from hydraulics.network.layouts import LAYOUTS
from hydraulics.network.lines import replaced
from hydraulics.network.repairs import Repair, left_out
from hydraulics.network.source import Source, number

_NUDGE = 1e-8


class Point(NamedTuple):
    position: int
    x: float
    y: float


def curves_in(source: Source) -> dict[str, list[Point]]:
    curves: dict[str, list[Point]] = {}
    for position, words in source.entries("CURVES"):
        if len(words) > 2 and all(map(NUMBER.fullmatch, words[1:3])):
            curves.setdefault(words[0], []).append(Point(position, float(words[1]), float(words[2])))
    return curves


def _used_in(source: Source, *sections: str) -> set[str]:
    return {
        word
        for section in sections
        for _, words in source.entries(section)
        for word, field in zip(words, LAYOUTS[section](words).fields, strict=False)
        if field.kind is Kind.CURVE
    }


def curve_repairs(source: Source) -> Iterator[Repair]:
    of_pumps = _used_in(source, "PUMPS")
    hydraulic = of_pumps | _used_in(source, "RESERVOIRS", "TANKS", "VALVES")
    for name, (last, *points) in curves_in(source).items():
        reach = last.x
        for point in points:
            if point.x > reach:
                reach = point.x
            elif name not in hydraulic:
                reason = f"a point of curve {name[:40]}, which no head depends on, is out of order and is ignored."
                yield left_out(source, point.position, reason)
            elif point[1:] == last[1:] and name not in of_pumps:
                yield left_out(source, point.position, "a curve's point is given twice.")
            elif point.x == last.x:
                reach += _NUDGE * max(abs(reach), 1)
                note = "a curve has two points at one x value, which EPANET 2.3 refuses. The second moves by a hair."
                yield Repair(point.position, [replaced(source.text(point.position), 1, 2, [number(reach)])], note)
            last = point


def curve_faults(source: Source) -> Iterator[Fault]:
    # EPANET would draw a line through a second point that is not there.
    need_a_slope = _used_in(source, "RESERVOIRS", "TANKS") | {
        words[5] for _, words in source.entries("VALVES") if words[4].upper().startswith("GPV")
    }
    for name, points in curves_in(source).items():
        if len(points) == 1 and name in need_a_slope:
            yield Fault(points[0].position, f"curve {name} has one point, and a tank or a GPV needs two. Add one.")
        for last, point in pairwise(points):
            if point.x <= last.x:
                message = f"the x value {point.x:g} of curve {name} follows {last.x:g}. Put its points in rising order."
                yield Fault(point.position, message)
                break
