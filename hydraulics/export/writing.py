"""Handing a design over as files, each of which has been opened and solved."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from hydraulics.arrays import Designs
from hydraulics.epanet.corrections import open_corrected
from hydraulics.errors import InputError, listing
from hydraulics.evaluation.certificate import Certificate, certify
from hydraulics.export.geojson import design_geojson
from hydraulics.export.new_files import is_taken, write_new_files
from hydraulics.inputs.file_names import file_stems
from hydraulics.inputs.table import as_text_cell
from hydraulics.patching.files import network_file
from hydraulics.problem.decisions.bill import bill_csv, csv_bytes
from hydraulics.problem.decisions.equipment import Equipment
from hydraulics.problem.model import Problem


def handover_files(problem: Problem, design: Designs, certificate: Certificate, suffix: str = "") -> dict[str, bytes]:
    """`best.inp` and a network per exported scenario, by relative path. Refuses a design that is not feasible."""
    if not certificate.feasible:
        raise InputError(f"The design is not feasible, so it is not exported: {certificate.violations[0].message}")
    files = {f"best{suffix}.inp": network_file(problem, design).content}
    with open_corrected(files[f"best{suffix}.inp"]) as project:
        next(project.steps())
    scenarios = certificate.scenarios
    names = (each.name.replace(", ", " - ") if each.contingency else each.name for each in scenarios)
    for stem, scenario in zip(file_stems(names), scenarios, strict=True):
        files[f"cases{suffix}/{stem}.inp"] = network_file(problem, design, scenario).content
    if problem.equipment and problem.has_schedules:
        files[f"schedule{suffix}.csv"] = _timetable_csv(problem.equipment, problem.equipment_options(design))
    if any(case.exempt for case in certificate.cases):
        files[f"exempt{suffix}.csv"] = csv_bytes(
            [("case", "outage", "junctions", "cut_off_demand"), *_exempt(problem, design)]
        )
    return files


def _timetable_csv(equipment: Equipment, options: Designs) -> bytes:
    repeats = {"repeats": equipment.repetition} if equipment.repetition else {}
    rows = (
        (as_text_cell(pump), start, stop, f"{hours:g}", f"{speed:g}", *repeats.values())
        for pump, start, stop, hours, speed in equipment.timetable(options)
    )
    return csv_bytes([("pump", "start", "stop", "hours", "speed", *repeats), *rows])


def _exempt(problem: Problem, design: Designs) -> Iterator[list[str]]:
    network, duplicated = problem.network, problem.duplicated(design)
    for case in problem.contingent_cases:
        assert case.contingencies is not None
        outages, demand = replace(case.contingencies, fires=()), case.demand_at(network).clip(min=0)
        for number in outages.numbers(duplicated).tolist():
            if len((contingency := outages.at(number, duplicated)).exempt):
                # A spreadsheet's cell holds no more than this many of the longest IDs.
                names = listing([network.nodes.ids[node] for node in np.sort(contingency.exempt)], most=900)
                yield [
                    *map(as_text_cell, (case.name, outages.name(number), names)),
                    f"{demand[contingency.dry].sum():.6g}",
                ]


def write_design(problem: Problem, design: Designs, folder: str | os.PathLike[str], *, geojson: bool) -> list[Path]:
    """The hand-over files with `design.csv` and `bill.csv`. If one exists or cannot be written, none is."""
    certificate = certify(problem, design)
    tables = problem.design_files(design) | {
        "bill.csv": bill_csv(problem.bill(design, certificate.cost, certificate.measures))
    }
    if geojson:
        tables["best.geojson"] = design_geojson(problem, design, certificate, {})
    files = {
        Path(folder, name): content for name, content in (handover_files(problem, design, certificate) | tables).items()
    }
    if existing := next((path for path in files if is_taken(path)), None):
        raise InputError(f"{existing}: exists already. Export to another folder.")
    write_new_files(files)
    return list(files)
