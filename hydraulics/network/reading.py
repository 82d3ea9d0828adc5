"""Opening a network file in EPANET and asking it what the file holds."""

import contextlib
import hashlib
import os
from dataclasses import replace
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
from hydraulics.network.buffers import long_and_quoted_lines
from hydraulics.network.faults import Fault, explain, refuse
from hydraulics.network.graph import cut_off
from hydraulics.network.model import Control, Demands, Links, Network, Nodes, Pump, Times
from hydraulics.network.operation import actions, head_per_setting, speed_pattern, top_settings
from hydraulics.network.plausibility import pressure_notes, roughness_notes
from hydraulics.network.preparation import prepare
from hydraulics.network.repairs import repaired
from hydraulics.network.rule_actions import ignored_action_notes
from hydraulics.network.source import LINK_SECTIONS, Patch, Source
from hydraulics.network.tanks import bottomless_tank_notes
from hydraulics.network.versions import pipe_defaults
from hydraulics.units import FLOW_UNITS, Units, tidy

BUNDLED_PREFIX = "epyt:"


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
    link_count = sum(map(source.count, LINK_SECTIONS))
    if link_count > ceilings.LINKS:
        raise InputError(f"{path}: has {link_count:,} links, more than the limit of {ceilings.LINKS:,}.")
    source, notes = prepare(source, str(path), path.name)
    if text.guessed:
        notes.insert(
            0, f"{path.name} is not UTF-8, and is read as {text.encoding}. If its IDs look wrong, set `encoding`."
        )
    try:
        project = Project(source.to_bytes())
    except EpanetError as error:
        raise explain(error, source, str(path)) from None
    with project:
        links = _links(project, source)
        if source.count("RULES") and not project.time(codes.RULESTEP):
            # The default is a tenth of the hydraulic step in whole seconds, and EPANET divides by it.
            message = "rules need a time step, and a hydraulic step under 10 s gives them none. Under [TIMES], add "
            refuse([Fault(source.sections["RULES"][0], f"{message}Rule Timestep 0:00:01.")], source, str(path))
        if short := list(pipe_defaults(source, links)):
            names = listing([source.words(repair.position)[0] for repair in short])
            notes.append(f"{path.name} leaves the length, diameter or roughness of {names} to EPANET's defaults.")
            source, _ = repaired(source, path.name, lambda _: short, long_and_quoted_lines)
        network = _network(project, source, links, path.name, hashlib.sha256(data).hexdigest())
        notes += [*_island_notes(network, project, path), *roughness_notes(network), *pressure_notes(network)]
        notes += [*bottomless_tank_notes(network), *ignored_action_notes(network)]
    return replace(network, notes=tuple(notes))


def patched_network(network: Network, patch: Patch) -> Network:
    """The network that a patch of its source makes. It keeps the name, the hash and the notes of the user's file."""
    encoding, content = network.source.encoding, patch.to_bytes()
    source = Source.from_text(Text(content.decode(encoding), encoding, False))
    with Project(content) as project:
        changed = _network(project, source, _links(project, source), network.name, network.sha256)
    return replace(changed, notes=network.notes)


def _network(project: Project, source: Source, links: Links, name: str, sha256: str) -> Network:
    units = Units(list(FLOW_UNITS)[project.integer("getflowunits")], project.real("getoption", codes.SP_GRAVITY))
    nodes, pumps = _nodes(project, source.encoding), np.flatnonzero(links.kind == codes.LinkType.PUMP).tolist()
    return Network(
        name=name,
        source=source,
        sha256=sha256,
        units=units,
        formula=int(project.real("getoption", codes.HEADLOSSFORM)),
        viscosity=project.real("getoption", codes.SP_VISCOS),
        accuracy=project.real("getoption", codes.ACCURACY),
        trials=int(project.real("getoption", codes.TRIALS)),
        nodes=nodes,
        links=links,
        pumps=tuple(_pump(project, link, units) for link in pumps),
        controls=_controls(project),
        demands=read_demands(project, nodes.junction_count, units),
        times=read_times(project),
        notes=(),
        efficiency=project.real("getoption", codes.GLOBALEFFIC),
        demand_charge=project.real("getoption", codes.DEMANDCHARGE),
    )


def _island_notes(network: Network, project: Project, path: Path) -> list[str]:
    """Refuse junctions with no path to a source, unless they draw nothing and EPANET solves the file with them."""
    is_island = cut_off(network, np.ones(len(network.links.ids), bool))
    if not is_island.any():
        return []
    names = [network.nodes.ids[node] for node in np.flatnonzero(is_island)]
    message = f"cut off from every source: {listing(names)}. Link them to a reservoir or a tank, or remove them."
    with contextlib.suppress(EpanetError):
        if not network.has_demand[is_island].any() and next(project.steps())[1] != codes.UNBALANCED:
            return [f"{network.name}: {message} They draw no water, and their heads mean nothing."]
    raise InputError(f"{path}, line {network.source.line_number(network.source.node_lines[names[0]])}: {message}")


def _tidied(values: Floats) -> Floats:
    """The numbers as the file has them, without the noise of EPANET's conversion to feet and back."""
    distinct, places = np.unique(values, return_inverse=True)
    return np.array([tidy(value) for value in distinct.tolist()])[places]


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


def _links(project: Project, source: Source) -> Links:
    count, encoding = project.link_count, source.encoding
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
        head_per_setting=head_per_setting(project),
        tags=_names(project, "gettag", count, encoding, codes.LINK) if source.count("TAGS") else ("",) * count,
        start_setting=_tidied(np.where(kinds >= codes.LinkType.PUMP, project.link_values(codes.INITSETTING), 0)),
        leak_area=_tidied(project.link_values(codes.LEAK_AREA)),
        leak_expansion=_tidied(project.link_values(codes.LEAK_EXPAN)),
    )


def _controls(project: Project) -> tuple[Control, ...]:
    controls = []
    for index in range(1, project.integer("getcount", codes.CONTROLCOUNT) + 1):
        kind, link, _, node, level = project.results("getcontrol", index, kinds="iidid")
        controls.append(Control(kind, link - 1, node - 1, level, bool(project.integer("getcontrolenabled", index))))
    return tuple(controls)


def _pump(project: Project, link: int, units: Units) -> Pump:
    def value(quantity: int) -> float:
        return project.real("getlinkvalue", link + 1, quantity)

    curve, power = project.curve(int(value(codes.PUMP_HCURVE))), value(codes.PUMP_POWER)
    return Pump(
        link, power / (power_probe().reported if power and units.metric else 1),
        tuple(flow for flow, _ in curve), tuple(head for _, head in curve), value(codes.LINKPATTERN) > 0,
        efficiency_curve=project.curve(int(value(codes.PUMP_ECURVE))),
        price=value(codes.PUMP_ECOST) or project.real("getoption", codes.GLOBALPRICE),
        price_pattern=int(value(codes.PUMP_EPAT) or project.real("getoption", codes.GLOBALPATTERN)),
        top_pattern_speed=max(speed_pattern(project, link), default=0.0),
    )  # fmt: skip


def read_demands(project: Project, junctions: int, units: Units) -> Demands:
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


def read_times(project: Project) -> Times:
    patterns = [np.ones(1)]
    for pattern in range(1, project.integer("getcount", codes.PATCOUNT) + 1):
        periods = range(1, project.integer("getpatternlen", pattern) + 1)
        patterns.append(np.array([project.real("getpatternvalue", pattern, period) for period in periods] or [1.0]))
    return Times(
        duration=project.time(codes.DURATION),
        pattern_step=project.time(codes.PATTERNSTEP),
        pattern_start=project.time(codes.PATTERNSTART),
        report_step=project.time(codes.REPORTSTEP),
        start_clock=project.time(codes.STARTTIME),
        patterns=tuple(patterns),
        hydraulic_step=project.time(codes.HYDSTEP),
        rule_step=project.time(codes.RULESTEP),
    )
