"""`antpipe check`."""

import argparse
import json

from hydraulics.api import check
from hydraulics.problem.loading import load_problem
from pipeline.cli import DONE, NOT_MET


def main(arguments: argparse.Namespace) -> int:
    problem = load_problem(arguments.problem)
    certificate = check(problem, arguments.design)
    length_unit = problem.network.units.length_unit
    if arguments.json:
        print(
            json.dumps(
                certificate.to_json() | {"length_unit": length_unit, "currency": problem.currency}, indent=2
            )
        )
    else:
        from pipeline.cli.design_view import show_certificate
        from pipeline.cli.terminal import money, say

        for note in problem.notes:
            say(f"Note: {note}")
        say(f"{problem.name}: {money(certificate.cost, problem.currency)}", "bold")
        show_certificate(certificate.to_json(), length_unit)
    return DONE if certificate.feasible else NOT_MET
