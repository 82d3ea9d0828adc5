"""Handing a design over as files, each of which has been opened and solved."""

import os
from pathlib import Path

from hydraulics.arrays import Designs
from hydraulics.epanet.corrections import open_corrected
from hydraulics.errors import InputError
from hydraulics.evaluation.certificate import Certificate, certify
from hydraulics.export.names import file_stems
from hydraulics.patching.files import network_file
from hydraulics.problem.decisions.bill import bill_csv
from hydraulics.problem.model import Problem


def handover_files(problem: Problem, design: Designs, certificate: Certificate, suffix: str = "") -> dict[str, bytes]:
    """`best.inp` and one network per scenario, by relative path. Refuses a design that is not feasible."""
    # The certificate has solved the very bytes that become the files under cases/.
    if not certificate.feasible:
        raise InputError(f"The design is not feasible, so it is not exported: {certificate.violations[0].message}")
    files = {f"best{suffix}.inp": network_file(problem, design).content}
    with open_corrected(files[f"best{suffix}.inp"]) as project:
        next(project.steps())
    for stem, scenario in zip(file_stems(each.name for each in problem.scenarios), problem.scenarios, strict=True):
        files[f"cases{suffix}/{stem}.inp"] = network_file(problem, design, scenario).content
    return files


def write_design(problem: Problem, design: Designs, folder: str | os.PathLike[str]) -> list[Path]:
    """The hand-over files with `design.csv` and `bill.csv`. If any of them exists, none is written."""
    tables = problem.design_files(design) | {"bill.csv": bill_csv(problem.bill(design))}
    files = {
        Path(folder, name): content
        for name, content in (handover_files(problem, design, certify(problem, design)) | tables).items()
    }
    if existing := next((path for path in files if path.exists()), None):
        raise InputError(f"{existing}: exists already. Export to another folder.")
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(content)
    return list(files)
