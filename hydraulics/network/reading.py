"""Opening a network file in EPANET and asking it what the file holds."""

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hydraulics import ceilings
from hydraulics.arrays import Floats
from hydraulics.epanet import codes
from hydraulics.epanet.corrections import power_probe
from hydraulics.epanet.library import bundled_network
from hydraulics.epanet.project import EpanetError, Project
from hydraulics.errors import InputError, listing
from hydraulics.inputs.text import Text, decode, read_bytes
from hydraulics.network.faults import explain, refuse_misread_lines
from hydraulics.network.graph import cut_off
from hydraulics.network.model import Control, Demands, Links, Network, Nodes, Pump, Times
from hydraulics.network.operation import actions, top_settings
from hydraulics.network.source import Source
from hydraulics.units import FLOW_UNITS, Units, tidy

BUNDLED_PREFIX = "epyt:"
_PIPE_WORDS = 6


def network_path(name: str, folder: Path) -> Path:
    if name.startswith(BUNDLED_PREFIX):
        return bundled_network(name.removeprefix(BUNDLED_PREFIX))
    return beside(name, folder)


def beside(name: str, folder: Path) -> Path:
    """A path from a problem file, which may have been written on Windows."""
    path = folder / os.path.expanduser(name)  # noqa: PTH111  Path.expanduser raises on a name like ~old.csv.
    return folder / name.replace("\\", "/") if "\\" in name and not path.exists() else path


def read_network(path: Path, encoding: str | None = None) -> Network:
    data = read_bytes(path, ceilings.NETWORK_BYTES)
    text = decode(data, str(path), encoding)
    source = Source.from_text(text)
    link_count = sum(map(source.count, ("PIPES", "PUMPS", "VALVES")))
    if link_count > ceilings.LINKS:
        raise InputError(f"{path}: has {link_count:,} links, more than the limit of {ceilings.LINKS:,}.")
    refuse_misread_lines(source, str(path))
    try:
        project = Project(source.to_bytes())
    except EpanetError as error:
        raise explain(error, source, str(path)) from None
    with project:
        flow_unit = list(FLOW_UNITS)[project.integer("getflowunits")]
        units = Units(flow_unit, project.real("getoption", codes.SP_GRAVITY))
        nodes, links = _nodes(project, source.encoding), _links(project, source.encoding)
        network = Network(
            name=path.name,
            source=source,
            sha256=hashlib.sha256(data).hexdigest(),
            units=units,
            formula=int(project.real("getoption", codes.HEADLOSSFORM)),
            viscosity=project.real("getoption", codes.SP_VISCOS),
            accuracy=project.real("getoption", codes.ACCURACY),
            trials=int(project.real("getoption", codes.TRIALS)),
            nodes=nodes,
            links=links,
            pumps=tuple(
                _pump(project, link, units) for link in np.flatnonzero(links.kind == codes.LinkType.PUMP).tolist()
            ),
            controls=_controls(project),
            demands=_demands(project, nodes.junction_count, units),
            times=_times(project),
            notes=tuple(_notes(path.name, text, source)),
        )
    if not nodes.junction_count:
        raise InputError(f"{path}: has no junctions, so there is no pressure to design for.")
    islands = [nodes.ids[node] for node in np.flatnonzero(cut_off(network, np.ones(len(links.ids), bool)))]
    if islands:
        raise InputError(
            f"{path}: cut off from every source: {listing(islands)}. "
            "Link them to a reservoir or a tank, or remove them."
        )
    return network


def _notes(name: str, text: Text, source: Source) -> Iterator[str]:
    if text.guessed:
        yield f"{name} is not UTF-8, and is read as {text.encoding}. If its IDs look wrong, set `encoding`."
    if short := [words[0] for _, words in source.entries("PIPES") if len(words) < _PIPE_WORDS]:
        yield f"{name} leaves the length, diameter or roughness of {listing(short)} to EPANET's defaults."


def _tidied(values: Floats) -> Floats:
    """The numbers as the file has them, without the noise of EPANET's conversion to feet and back."""
    return np.array([tidy(value) for value in values.tolist()])


def _names(project: Project, getter: str, count: int, encoding: str, *kind: int) -> tuple[str, ...]:
    return tuple(project.text(getter, *kind, index + 1).decode(encoding, "replace") for index in range(count))


def _nodes(project: Project, encoding: str) -> Nodes:
    count = project.node_count
    junctions = count - project.integer("getcount", codes.TANKCOUNT)
    elevation = _tidied(project.node_values(codes.ELEVATION))

    def of_sources(quantity: int) -> Floats:
        values = [project.real("getnodevalue", node + 1, quantity) for node in range(junctions, count)]
        return np.concatenate([np.zeros(junctions), values])

    return Nodes(
        ids=_names(project, "getnodeid", count, encoding),
        junction_count=junctions,
        elevation=elevation,
        is_tank=np.array([project.integer("getnodetype", node + 1) == codes.TANK for node in range(count)]),
        start_head=elevation + of_sources(codes.TANKLEVEL),
        lowest_head=elevation + of_sources(codes.MINLEVEL),
        highest_head=elevation + of_sources(codes.MAXLEVEL),
        overflows=of_sources(codes.CANOVERFLOW) > 0,
        tank_diameter=of_sources(codes.TANKDIAM),
        head_pattern=of_sources(codes.PATTERN).astype(np.int64),
    )


def _links(project: Project, encoding: str) -> Links:
    count = project.link_count
    ends = np.array([project.results("getlinknodes", link + 1, kinds="ii") for link in range(count)]) - 1
    controlled = np.zeros(count, bool)
    controlled[[link for link, _ in actions(project)]] = True
    kinds = np.array([project.integer("getlinktype", link + 1) for link in range(count)])
    return Links(
        ids=_names(project, "getlinkid", count, encoding),
        kind=kinds,
        start=ends[:, 0].copy(),
        end=ends[:, 1].copy(),
        length=_tidied(project.link_values(codes.LENGTH)),
        diameter=_tidied(project.link_values(codes.DIAMETER)),
        roughness=_tidied(project.link_values(codes.ROUGHNESS)),
        minor_loss=_tidied(project.link_values(codes.MINORLOSS)),
        starts_closed=project.link_values(codes.INITSTATUS) == codes.CLOSED,
        controlled=controlled,
        top_setting=top_settings(project, kinds),
        tags=_names(project, "gettag", count, encoding, codes.LINK),
    )


def _controls(project: Project) -> tuple[Control, ...]:
    controls = []
    for index in range(1, project.integer("getcount", codes.CONTROLCOUNT) + 1):
        kind, link, _, node, level = project.results("getcontrol", index, kinds="iidid")
        controls.append(Control(kind, link - 1, node - 1, level, bool(project.integer("getcontrolenabled", index))))
    return tuple(controls)


def _pump(project: Project, link: int, units: Units) -> Pump:
    curve = int(project.real("getlinkvalue", link + 1, codes.PUMP_HCURVE))
    count = project.integer("getcurvelen", curve) if curve else 0
    points = [project.results("getcurvevalue", curve, point + 1, kinds="dd") for point in range(count)]
    power = project.real("getlinkvalue", link + 1, codes.PUMP_POWER)
    power /= power_probe().reported if power and units.metric else 1
    patterned = project.real("getlinkvalue", link + 1, codes.LINKPATTERN) > 0
    return Pump(link, power, tuple(flow for flow, _ in points), tuple(head for _, head in points), patterned)


def _demands(project: Project, junctions: int, units: Units) -> Demands:
    categories = [
        (node, category + 1)
        for node in range(1, junctions + 1)
        for category in range(project.integer("getnumdemands", node))
    ]
    default_pattern = int(project.real("getoption", codes.DEMANDPATTERN))
    patterns = [project.integer("getdemandpattern", *category) or default_pattern for category in categories]
    pressure_driven, _, required, _ = project.results("getdemandmodel", kinds="iddd")
    pressure_unit = codes.PRESSURE_UNITS[int(project.real("getoption", codes.PRESS_UNITS))]
    leaks = project.link_values(codes.LEAK_AREA).any() or project.link_values(codes.LEAK_EXPAN).any()
    emitters = project.node_values(codes.EMITTER)[:junctions] > 0
    return Demands(
        junction=np.array([node - 1 for node, _ in categories], np.int64),
        base=np.array([project.real("getbasedemand", *category) for category in categories]),
        pattern=np.array(patterns, np.int64),
        multiplier=project.real("getoption", codes.DEMANDMULT),
        required_pressure=units.head(required, pressure_unit) if pressure_driven else 0.0,
        pressure_driven=bool(pressure_driven),
        has_outflows=bool(leaks or emitters.any()),
        can_draw_in=emitters & bool(project.real("getoption", codes.EMITBACKFLOW)),
    )


def _times(project: Project) -> Times:
    patterns = [np.ones(1)]
    for pattern in range(1, project.integer("getcount", codes.PATCOUNT) + 1):
        periods = range(1, project.integer("getpatternlen", pattern) + 1)
        patterns.append(np.array([project.real("getpatternvalue", pattern, period) for period in periods] or [1.0]))
    return Times(
        duration=project.time(codes.DURATION),
        pattern_step=project.time(codes.PATTERNSTEP),
        pattern_start=project.time(codes.PATTERNSTART),
        start_clock=project.time(codes.STARTTIME),
        patterns=tuple(patterns),
    )
