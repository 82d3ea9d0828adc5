"""An audit as tables, in the network's units. Pressures are heads above the ground."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hydraulics.audit.contingencies import Outcome
from hydraulics.audit.survey import Audit
from hydraulics.export.geojson import geojson
from hydraulics.inputs.table import as_text_cell
from hydraulics.problem.decisions.bill import csv_bytes

Row = dict[str, Any]
# Each row comes with the node or link that it is about. Its first column names it.
Rows = list[tuple[int, Row]]
AUDIT_FILES = ("junctions.csv", "pipes.csv", "tanks.csv", "pumps.csv", "audit.geojson")
_SAME_AS_BUILT = ("junction", "pipe", "tank", "pump", "demand", "fire_flow", "length", "start_level")


def audit_tables(audits: Sequence[Audit]) -> dict[str, Rows]:
    """Those of the last audit. With two, the first one's columns stand beside them as `as_built_...`."""
    tables = {}
    for name, make in {"junctions": _junctions, "pipes": _pipes, "tanks": _tanks, "pumps": _pumps}.items():
        tables[name] = rows = list(make(audits[-1]))
        if len(audits) > 1:
            built = {next(iter(row.values())): row for _, row in make(audits[0])}
            for _, row in rows:
                other = built.get(next(iter(row.values())), {})
                row |= {f"as_built_{key}": other.get(key) for key in row if key not in _SAME_AS_BUILT}
    return tables


def audit_files(audits: Sequence[Audit]) -> dict[str, bytes]:
    tables, network = audit_tables(audits), audits[0].subject.network
    units = {"flow_unit": network.units.flow_unit, "length_unit": network.units.length_unit}
    files = {
        f"{name}.csv": csv_bytes([[*rows[0][1], *units], *([*map(_cell, (row | units).values())] for _, row in rows)])
        for name, rows in tables.items()
        if rows
    }
    links = [(link, {"id": row["pipe"]} | row) for link, row in tables["pipes"]]
    pumps, devices = dict(tables["pumps"]), np.flatnonzero(~network.links.is_pipe).tolist()
    links += [(link, pumps.get(link, {})) for link in devices]
    return files | {"audit.geojson": geojson(network, dict(tables["junctions"] + tables["tanks"]), links)}


def audit_summary(audit: Audit) -> dict[str, Any]:
    """What `antpipe audit --json` prints of one network."""
    tables, operation = audit_tables([audit]), audit.operation
    junctions, pipes, tanks, pumps = ([row for _, row in rows] for rows in tables.values())
    fires, outages = (
        {"tried": len(outcomes), "failing": sum(not outcome.passes for outcome in outcomes), "left_out": list(names)}
        for outcomes, names in zip((audit.fires, audit.outages), audit.cases.left_out, strict=True)
    )
    weakest = min(junctions, key=lambda row: row["available_fire_flow"])
    fastest = max(pipes, key=lambda row: row["max_velocity"], default={})
    return {
        "fires": fires | {"least_available_fire_flow": weakest["available_fire_flow"], "junction": weakest["junction"]},
        "outages": outages | {"most_cut_off_demand": _rounded(max(each.cut_off_demand for each in audit.outages))},
        "fastest": {"pipe": fastest.get("pipe"), "velocity": fastest.get("max_velocity")},
        "tanks": tanks,
        "pumps": pumps,
        "energy_kwh_per_day": _rounded(operation.daily_energy) if operation.duration else None,
        "notes": [*audit.subject.network.notes, *audit.notes],
    }


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return as_text_cell(value) if isinstance(value, str) else value


def _rounded(value: float) -> float | None:
    return float(f"{value:.6g}") + 0.0 if math.isfinite(value) else None


def _left_by(outcome: Outcome | None, audit: Audit) -> Row:
    ids = audit.subject.network.nodes.ids
    return {
        "least_pressure": outcome and _rounded(outcome.pressure),
        "critical_junction": None if outcome is None or outcome.junction is None else ids[outcome.junction],
        "passes": outcome and outcome.passes,
    }


def _junctions(audit: Audit) -> Iterator[tuple[int, Row]]:
    network, case = audit.subject.network, audit.cases.fires
    demand, fires = case.demand_at(network), case.contingencies.fires if case.contingencies else ()
    for (junction, flow), outcome in zip(fires, audit.fires, strict=True):
        yield junction, {
            "junction": network.nodes.ids[junction], "available_fire_flow": _rounded(outcome.available_flow),
            "fire_flow": _rounded(flow), **_left_by(outcome, audit), "demand": _rounded(demand[junction]),
            "normal_pressure": _rounded(audit.operation.pressures[junction]),
        }  # fmt: skip


def _pipes(audit: Audit) -> Iterator[tuple[int, Row]]:
    subject, links, contingencies = audit.subject, audit.subject.network.links, audit.cases.outages.contingencies
    outages = contingencies.outages if contingencies else ()
    outcomes = {tuple(outages[outcome.number]): outcome for outcome in audit.outages}
    for link in np.flatnonzero(links.is_pipe).tolist():
        pipes = [(links.ids[link], subject.diameters[link]), subject.duplicates.get(link)]
        for of_duplicate, (name, diameter) in enumerate(filter(None, pipes)):
            outcome = outcomes.get((link, bool(of_duplicate)))
            yield link, {
                "pipe": name, "cut_off_demand": outcome and _rounded(outcome.cut_off_demand),
                **_left_by(outcome, audit), "cut_off_junctions": outcome and outcome.cut_off_junctions,
                "max_velocity": _rounded(audit.operation.velocities[link]), "diameter": _rounded(diameter),
                "length": _rounded(links.length[link]),
            }  # fmt: skip


def _tanks(audit: Audit) -> Iterator[tuple[int, Row]]:
    nodes = audit.subject.network.nodes
    for tank, levels in zip(np.flatnonzero(nodes.is_tank).tolist(), np.transpose(audit.operation.levels), strict=False):
        end = levels[-1] if audit.operation.duration else math.nan
        values = {"start": levels[0], "end": end, "least": levels.min(), "greatest": levels.max()}
        yield tank, {"tank": nodes.ids[tank]} | {f"{key}_level": _rounded(value) for key, value in values.items()}


def _pumps(audit: Audit) -> Iterator[tuple[int, Row]]:
    network, operation = audit.subject.network, audit.operation
    for link in (pump.link for pump in network.pumps if operation.times):
        values = {"hours": operation.hours[link], "energy_kwh": operation.energy[link]}
        # The sums of a period that EPANET could not finish would pass for those of the whole.
        known = {key: _rounded(value) if operation.duration else None for key, value in values.items()}
        yield link, {"pump": network.links.ids[link]} | known
