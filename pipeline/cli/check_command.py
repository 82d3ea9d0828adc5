"""`antpipe check`."""

import argparse
import json

from hydraulics.api import to_design
from hydraulics.errors import listing
from hydraulics.evaluation.certificate import certify
from hydraulics.problem.model import AS_BUILT
from hydraulics.problem_file.loading import load_problem
from pipeline.cli import DONE, NOT_MET
from pipeline.cli.design_source import design_source
from pipeline.cli.scenario_bar import ScenarioBar
from pipeline.wording import money


def main(arguments: argparse.Namespace) -> int:
    problem = load_problem(arguments.problem)
    design = to_design(problem, design_source(arguments.design, problem.name))
    with ScenarioBar("Certifying") as bar:
        certificate = certify(problem, design, bar.update)
    notes = list(problem.notes)
    if arguments.design == AS_BUILT and (changed := problem.pipes.changed(design)):
        notes.append(
            f"The problem cannot keep {listing(changed)} as the file has them, so this verdict is on the "
            "nearest choice for each. Allow `keep` to judge the network as it stands."
        )
    if arguments.design == AS_BUILT and problem.equipment:
        today = certify(problem, None)
        energy = f", and its energy costs {money(today.energy_cost, problem.currency)}" * bool(problem.energy_case)
        notes.append(
            "This verdict is on the pumps, tanks, valves and schedules that are nearest to the file's. As it stands, "
            f"with its own controls, the file {'meets' if today.feasible else 'breaks'} the limits{energy}."
        )
    length_unit = problem.network.units.length_unit
    if arguments.json:
        context = {"length_unit": length_unit, "currency": problem.currency, "notes": [*notes, *certificate.notes]}
        print(json.dumps(certificate.to_json() | context, indent=2))
    else:
        from pipeline.cli.design_view import show_certificate
        from pipeline.cli.terminal import say

        for note in notes:
            say(f"Note: {note}")
        say(f"{problem.name}: {money(certificate.cost, problem.currency)}", "bold")
        if certificate.energy_cost is not None:
            parts = f"Capital {money(certificate.capital_cost)} and energy {money(certificate.energy_cost)}"
            say(f"{parts}, from {certificate.energy_kwh:,.0f} kWh in each period.")
        show_certificate(certificate.to_json(), length_unit)
    return DONE if certificate.feasible else NOT_MET
