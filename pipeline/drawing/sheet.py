"""All that is shown of one design, as plain values. A report needs no input file once this is saved."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from hydraulics.arrays import Designs
from hydraulics.audit.reasons import smaller_options
from hydraulics.epanet.codes import LinkType
from hydraulics.evaluation.certificate import Certificate
from hydraulics.evaluation.findings import Violation
from hydraulics.problem.decisions.pipe_options import ACTION_NAMES
from hydraulics.problem.model import Problem
from pipeline.drawing.geometry import geometry_of
from pipeline.store.parquet import FORMAT_VERSION

Sheet = dict[str, Any]
MOST_SAVED_VIOLATIONS = 100


def design_sheet(
    problem: Problem, design: Designs, certificate: Certificate, reasons: Mapping[int, Violation | None] | None = None
) -> Sheet:
    """`reasons` holds what fails when a decision point is one size smaller."""
    network, choices = problem.network, problem.choices
    nodes, links, geometry = network.nodes, network.links, geometry_of(network)
    actions, diameters = link_states(problem, design)
    costs = np.zeros(len(links.ids))
    costs[choices.link] = choices.cost[choices.cells(design)]
    title = next(network.source.entries("TITLE"), None)
    return {
        "format_version": FORMAT_VERSION,
        "problem": problem.name,
        "units": problem.unit_names | {"pressure": problem.pressure_unit},
        "certificate": certificate.to_json(MOST_SAVED_VIOLATIONS),
        "notes": list(problem.notes),
        "bill": [asdict(item) for item in problem.bill(design, certificate.cost, certificate.measures)],
        "network": {
            "file": network.name,
            "title": "" if title is None else network.source.lines[title[0]].strip(),
            "sha256": network.sha256,
            "placed_nodes": geometry.placed,
        },
        "nodes": {
            "id": list(nodes.ids),
            "place": geometry.nodes,
            "elevation": nodes.elevation.round(3).tolist(),
            "is_tank": nodes.is_tank.tolist(),
            "margin": junction_margins(certificate),
        },
        "links": {
            "id": list(links.ids),
            "start": links.start.tolist(),
            "end": links.end.tolist(),
            "vertices": [route[1:-1] for route in geometry.routes],
            "action": actions,
            "diameter": diameters,
            "former_diameter": links.diameter.round(6).tolist(),
            "length": links.length.round(3).tolist(),
            "cost": costs.round(2).tolist(),
            "reason": [] if reasons is None else _reasons(problem, design, reasons),
        },
    }


def _reasons(problem: Problem, design: Designs, reasons: Mapping[int, Violation | None]) -> list[dict[str, Any] | None]:
    smaller, by_link = (
        smaller_options(problem, design),
        list[dict[str, Any] | None]([None] * len(problem.network.links.ids)),
    )
    for link, point in zip(problem.choices.link.tolist(), problem.choices.point.tolist(), strict=True):
        if found := reasons.get(point):
            words = f"One size smaller, it fails in {found.message.removesuffix(f' {found.advice}')}"
            by_link[link] = {"case": found.case, "scenario": found.scenario, "element": found.element, "words": words}
        else:
            untried = (
                "There was no time to try one size smaller." if smaller[point] >= 0 else "No smaller size is offered."
            )
            by_link[link] = {
                "case": None,
                "words": "One size smaller passed the scenarios tried." if point in reasons else untried,
            }
    return by_link


def link_states(problem: Problem, design: Designs) -> tuple[list[str], list[float]]:
    """Each link's action, or else `pump` or `valve`, and the diameter that the design lists for it."""
    links, choices = problem.network.links, problem.choices
    cells = choices.cells(design)
    actions = np.where(links.is_pipe, "keep", np.where(links.kind == LinkType.PUMP, "pump", "valve")).astype(object)
    actions[choices.link] = ACTION_NAMES[choices.action[cells]]
    diameters = links.diameter.copy()
    diameters[choices.link] = choices.listed_diameter[cells]
    return actions.tolist(), diameters.round(6).tolist()


def shown_margins(sheet: Sheet) -> tuple[list[float | None], str]:
    """Each junction's margin in the unit of the problem's limits, and that unit."""
    unit, per_head = sheet["units"].get("pressure", (sheet["units"]["length"], 1))
    return [margin and margin * per_head for margin in sheet["nodes"]["margin"]], unit


def junction_margins(certificate: Certificate, per_head: float = 1.0) -> list[float | None]:
    """None where a junction has no minimum pressure, or where no load case could be solved."""
    return [margin * per_head if math.isfinite(margin) else None for margin in certificate.junction_margins.tolist()]
