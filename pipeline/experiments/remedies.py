"""The diagnosis of a problem that no run could meet, with a folder for each design that passes an eased problem."""

from contextlib import suppress
from typing import Any

from hydraulics.api import to_design
from hydraulics.arrays import Designs
from hydraulics.errors import InputError
from hydraulics.evaluation.certificate import Certificate
from hydraulics.problem.model import Problem
from hydraulics.problem_file.restating import file_text
from pipeline.running.conflicts import Attempt, diagnose
from pipeline.store.output import EASED, Output
from pipeline.store.parquet import MISSES, Row, read_rows


def write_diagnosis(
    output: Output, problem: Problem, run: Row, design: Designs, certificate: Certificate
) -> dict[str, Any]:
    """Returns the diagnosis as plain values, with the `folder` of each remedy."""
    misses = []
    with suppress(InputError):  # They only help, and the runs of earlier releases have none.
        misses = [to_design(problem, row["design"]) for row in read_rows(output.path / run["folder"] / MISSES)]
    diagnosis = diagnose(
        problem, Attempt(design, certificate, misses, run["evaluations"], run["seconds"], run["stopped"])
    )
    content = diagnosis.to_json()
    for number, (remedy, entry) in enumerate(zip(diagnosis.remedies, content["remedies"], strict=True), 1):
        entry["folder"] = folder = f"{EASED}{output.suffix(problem.name)}/{number}"
        changes = "".join(f"# {easing}\n" for easing in remedy.easings)
        text = f"# The design beside this file passes in it. It is {problem.name}, with these changes:\n{changes}"
        files = {"problem.yaml": (text + file_text(remedy.problem)).encode(errors="backslashreplace")}
        for name, file in (files | problem.design_files(remedy.design)).items():
            output.write(f"{folder}/{name}", file)
    return content
