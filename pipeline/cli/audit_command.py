"""`antpipe audit`."""

import argparse
import json
from pathlib import Path
from typing import Any

from hydraulics.api import to_design
from hydraulics.audit.baseline import without_failing_junctions
from hydraulics.audit.cases import audit_cases
from hydraulics.audit.comparison import indicators
from hydraulics.audit.subject import Subject
from hydraulics.audit.survey import Audit, audit
from hydraulics.errors import InputError, listing
from hydraulics.export.audit_tables import AUDIT_FILES, audit_files, audit_summary
from hydraulics.network.reading import BUNDLED_PREFIX, network_path, read_network
from hydraulics.problem.model import AS_BUILT, Problem
from hydraulics.problem_file.loading import load_without_code, problem_document
from pipeline.cli import DONE
from pipeline.cli.design_source import design_source
from pipeline.cli.design_view import show_worse
from pipeline.cli.new_files import claim_folder, fill_folder
from pipeline.cli.scenario_bar import ScenarioBar
from pipeline.cli.terminal import say, show
from pipeline.executors.sizing import usable_cores
from pipeline.report.audit_page import audit_page
from pipeline.report.sections.audit import weakest_tables
from pipeline.tables import comparison_table

_PAGE, _MOST_ROWS = "audit.html", 5


def main(arguments: argparse.Namespace) -> int:
    folder: Path | None = arguments.output
    problem, subjects = _subjects(arguments)
    network = subjects[-1].network
    cases = audit_cases(
        network, problem, arguments.fire_flow, arguments.min_pressure, every_junction=arguments.nodes == "all"
    )
    if folder is not None:
        claim_folder(folder, (_PAGE, *AUDIT_FILES))  # Before the work, which may take minutes.
    audits, cases = [], without_failing_junctions(subjects, cases)
    for subject in subjects:
        with ScenarioBar(f"Auditing the {'design' if subject.is_design else 'network as built'}") as bar:
            audits.append(audit(subject, cases, usable_cores(), bar.update))
    if folder is not None:
        fill_folder(folder, audit_files(audits) | {_PAGE: audit_page(audits, arguments.typed)})
    if arguments.json:
        print(json.dumps(_json(audits), indent=2))
    else:
        _show(audits, folder)
    return DONE


def _subjects(arguments: argparse.Namespace) -> tuple[Problem | None, list[Subject]]:
    name, design = arguments.source, arguments.design
    if name.startswith(BUNDLED_PREFIX) or Path(name).suffix.lower() in (".inp", ".net"):
        if design is not None:
            raise InputError(f"{design}: a design needs its problem file in place of {name}. Or audit its best.inp.")
        problem, network = None, read_network(network_path(name, Path()), arguments.encoding)
    else:
        problem = load_without_code(problem_document(name), {})  # An audit reads no measure.
        network = problem.network
    unbuilt = [network.links.ids[link] for link in (network.links.is_placeholder & network.links.is_pipe).nonzero()[0]]
    if problem is not None and design not in (None, AS_BUILT):
        designed = Subject.designed(problem, to_design(problem, design_source(design, problem.name)))
        return problem, [designed] if unbuilt else [Subject.as_built(network), designed]
    if len(unbuilt) == network.links.is_pipe.sum() > 0:
        raise InputError(f"{network.name}: {listing(unbuilt)} have only placeholders for diameters. Give a design too.")
    return problem, [Subject.as_built(network)]


def _json(audits: list[Audit]) -> dict[str, Any]:
    network = audits[-1].subject.network
    units = {"flow_unit": network.units.flow_unit, "length_unit": network.units.length_unit}
    as_built = {"as_built": audit_summary(audits[0])} if len(audits) > 1 else {}
    return {"network": network.name} | units | audit_summary(audits[-1]) | as_built


def _show(audits: list[Audit], folder: Path | None) -> None:
    last, found = audits[-1], [each._asdict() for each in indicators(audits)]
    say(f"Audit of {last.subject.network.name}\n", "bold")
    show(comparison_table(found, "design" if last.subject.is_design else "as built"))
    show_worse(found)
    for table in weakest_tables(last, _MOST_ROWS):
        show(table, titled=True)
    say()
    for note in (*last.subject.network.notes, *last.notes):
        say(f"Note: {note}", "yellow")
    say(f"Wrote {folder / _PAGE}, with tables and GeoJSON." if folder else "For maps and tables, add -o FOLDER.")
