"""How pipes and nodes look, on both maps.

Pipes are blue and nodes orange, and each scale runs from light to dark, so no reading depends on hue.
"""

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple

from pipeline.tables import ACTION_WORDS

INK, MUTED = "#1c2733", "#5b6875"
# More dots than this would hide the pipes, and slow a browser down. Those with the least margin get one.
MOST_JUNCTIONS = 2_000
_BLUES = ((134, 190, 226), (43, 123, 186), (8, 37, 92))
_DASHES = ((), (8, 4), (2, 2), (9, 2, 2, 2))
_UNCHANGED = {"keep": ("Existing pipe", "#b9c0c7", 1.3), "pump": ("Pump", INK, 1.3), "valve": ("Valve", MUTED, 1.3)}
_MARGIN_STEPS: dict[str, tuple[float, float, float]] = {
    "m": (1, 5, 15), "ft": (3, 15, 50), "psi": (1.5, 7, 20), "bar": (0.1, 0.5, 1.5), "kPa": (10, 50, 150),
    "MPa": (0.01, 0.05, 0.15),
}  # fmt: skip
_MARGIN_LOOKS = (("#c2410c", 9.0), ("#f59e42", 7.5), ("#fde3bd", 6.5), ("#ffffff", 5.5))


class Stroke(NamedTuple):
    label: str
    colour: str
    width: float
    dashes: tuple[float, ...]  # In pixels, and short enough to repeat within a legend's sample.
    links: list[int]


class Mark(NamedTuple):
    label: str
    colour: str
    size: float
    shape: str  # circle, x, square or diamond.
    nodes: list[int]


def strokes(actions: Sequence[str], diameters: Sequence[float], unit: str) -> list[Stroke]:
    """The links in groups that look alike. Shade and width show the size, and dashes tell actions apart."""
    groups: dict[tuple[str, float], list[int]] = {}
    for link, (action, diameter) in enumerate(zip(actions, diameters, strict=True)):
        groups.setdefault((action, 0 if action in _UNCHANGED else diameter), []).append(link)
    found = [Stroke(*look, (), groups.pop((kind, 0))) for kind, look in _UNCHANGED.items() if (kind, 0) in groups]
    sizes = sorted({diameter for _, diameter in groups})
    # The commonest action gets the solid line.
    order = sorted(ACTION_WORDS, key=lambda action: -actions.count(action))
    for action, diameter in sorted(groups, key=lambda key: (order.index(key[0]), key[1])):
        share = sizes.index(diameter) / (len(sizes) - 1) if len(sizes) > 1 else 0.5
        label, dashes = f"{ACTION_WORDS[action]} {diameter:g} {unit}", _DASHES[order.index(action)]
        found.append(Stroke(label, _blue(share), 1.8 + 4.2 * share, dashes, groups[action, diameter]))
    return found


def _blue(share: float) -> str:
    step = min(int(share * 2), 1)
    mixed = (low + (high - low) * (share * 2 - step) for low, high in zip(*_BLUES[step : step + 2], strict=True))
    return "#" + "".join(f"{round(part):02x}" for part in mixed)


def marks(margins: Sequence[float | None], is_tank: Sequence[bool], unit: str) -> list[Mark]:
    """The nodes in groups that look alike, those that matter most last. `margins` covers the junctions."""
    steps, limited = _MARGIN_STEPS[unit], any(margin is not None for margin in margins)
    spans = [f"{low} to {high}" for low, high in zip((0, *steps), steps, strict=False)] + [f"over {steps[-1]}"]
    bands = [
        Mark(f"Margin {span} {unit}", *look, "circle", []) for span, look in zip(spans, _MARGIN_LOOKS, strict=True)
    ]
    free = Mark("No minimum" if limited else "Junction", "#b9c0c7", 4, "circle", [])
    short = Mark("Below its minimum", "#7f0000", 11, "x", [])
    reservoirs, tanks = Mark("Reservoir", INK, 12, "square", []), Mark("Tank", INK, 12, "diamond", [])
    by_margin = sorted(enumerate(margins), key=lambda pair: math.inf if pair[1] is None else pair[1])
    for node, margin in by_margin[:MOST_JUNCTIONS]:
        mark = free if margin is None else short if margin < 0 else bands[bisect.bisect(steps, margin)]
        mark.nodes.append(node)
    for node in range(len(margins), len(is_tank)):
        (tanks if is_tank[node] else reservoirs).nodes.append(node)
    return [mark for mark in (free, *reversed(bands), short, reservoirs, tanks) if mark.nodes]


def symbol_scale(links: int) -> float:
    """Symbols shrink as a map fills up."""
    return min(1.25, max(0.4, 1.95 - 0.43 * math.log10(links)))
